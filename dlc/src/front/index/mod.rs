//! What each name in a program's text means, for editors.
//!
//! A **symbol** is one declaration, however many instances its component has. A **mention** is one
//! word that names it. A word in a macro or a component may mention several.

mod builder;
mod items;
mod rules;

use std::ops::Range;

use builder::Builder;
use dlc_core::ids;
use dlc_core::source::Sources;
use dlc_core::table::Table;
use rustc_hash::FxHashMap;

use super::declare::Declarations;
use super::dependencies::Dependencies;
use super::parse::Parsed;
use super::preprocess::MacroLog;

ids!(SymbolId, RuleId);

#[derive(Clone, Debug, Default)]
pub struct Index {
    pub symbols: Table<SymbolId, Symbol>,
    /// In the order of their places.
    pub mentions: Vec<Mention>,
    pub rules: Table<RuleId, Place>,
    /// By full name, in which the instance of a component that has none starts with `#`.
    pub names: FxHashMap<Kind, FxHashMap<String, SymbolId>>,
    /// For each component, what comes before the names in its first instance.
    pub prefixes: FxHashMap<SymbolId, String>,
    /// For each file with an item, the component that the first one is in.
    pub enclosing: FxHashMap<usize, Option<SymbolId>>,
    /// False if an error has hidden a part of the program, or its structure.
    pub is_whole: bool,
}

/// Some bytes of a file, which is given by its position in the sources.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Place {
    pub file: usize,
    pub start: usize,
    pub end: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    Relation,
    Type,
    Branch,
    Functor,
    Component,
    /// Of a component.
    Parameter,
    Instance,
    Macro,
    Variable,
}

#[derive(Clone, Debug)]
pub struct Symbol {
    pub kind: Kind,
    pub name: String,
    /// Its key in [`Index::names`], in its first instance.
    pub full_name: String,
    /// Where its name is spelt, or the call of the macro that pastes it together.
    pub place: Place,
    /// The whole declaration, or the call of the macro that makes it.
    pub extent: Place,
    /// The declaration on one line.
    pub heading: String,
    /// Its columns, fields or parameters: each with its name, and as the heading has it.
    pub fields: Vec<(String, String)>,
    /// For a relation, those that it stands for in the program.
    pub instances: Vec<Instance>,
    /// For a variable, those that it has in the alternatives and instances of its rule.
    pub types: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Instance {
    pub name: String,
    /// Counted from one, as `dlc graph` does.
    pub stratum: usize,
    pub is_recursive: bool,
    pub is_input: bool,
    pub is_output: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Mention {
    /// Where it is spelt, or else its site.
    pub place: Place,
    /// The same, or the outermost call of the macro whose definition spells it.
    pub site: Place,
    /// False if `##` or a parameter of a component has made the word.
    pub is_spelt: bool,
    pub symbol: SymbolId,
    pub role: Role,
    pub rule: Option<RuleId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    Declares,
    /// The head of a rule or a fact.
    Derives,
    /// An atom of a body.
    Reads,
    Names,
}

impl Index {
    /// Only a program that was `checked` has strata, and types for its variables.
    pub(super) fn of(
        parsed: &Parsed,
        macros: &MacroLog,
        sources: &Sources,
        checked: Option<(&Declarations, &Dependencies)>,
    ) -> Self {
        let mut builder = Builder::new(sources, &parsed.extents);
        builder.add_macros(macros);
        builder.add_items(&parsed.items);
        if let Some((declared, dependencies)) = checked {
            builder.add_strata(declared, dependencies);
            builder.add_types(declared);
        }
        Self { is_whole: checked.is_some(), ..builder.finish() }
    }

    /// Those that are spelt in a file.
    pub fn mentions_in(&self, file: usize) -> &[Mention] {
        let [start, end] =
            [file, file + 1].map(|file| self.mentions.partition_point(|it| it.place.file < file));
        &self.mentions[start..end]
    }
}

impl Symbol {
    /// Its name, or all of its extent if a macro elsewhere spells the name.
    pub fn selection(&self) -> Place {
        if self.extent.covers(self.place) { self.place } else { self.extent }
    }
}

impl Place {
    pub fn range(self) -> Range<usize> {
        self.start..self.end
    }

    pub fn covers(self, other: Self) -> bool {
        self.file == other.file && self.start <= other.start && other.end <= self.end
    }
}

impl Kind {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Relation => "relation",
            Self::Type => "type",
            Self::Branch => "branch",
            Self::Functor => "functor",
            Self::Component => "component",
            Self::Parameter => "parameter",
            Self::Instance => "instance",
            Self::Macro => "macro",
            Self::Variable => "variable",
        }
    }
}
