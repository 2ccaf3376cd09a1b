//! A checked program, with its sugar gone and its names turned into ids.
//!
//! There are no disjunctions, components, nested expressions or subtypes here. Every value is one
//! machine word. A `Program` that leaves the front end is well typed, grounded and stratified, so
//! the later stages cannot fail.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use crate::source::{Sources, Span};
use crate::table::Table;
use crate::wire::Wire;
use crate::{Io, Rule, ids, wire};

ids!(RelationId, TypeId, ConstructorId, ConstantId, FunctorId, VariableId);

#[derive(Clone, Debug, Default)]
pub struct Program {
    pub word_size: WordSize,
    pub types: Table<TypeId, TermType>,
    pub constructors: Table<ConstructorId, Constructor>,
    pub constants: Constants,
    pub functors: Table<FunctorId, Functor>,
    /// In the order of their declarations.
    pub relations: Table<RelationId, Relation>,
    /// In the order in which they were written.
    pub rules: Vec<Rule>,
    /// The text that every span refers to.
    pub sources: Sources,
}

/// The width of every `number`, `unsigned` and `float` in a program.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum WordSize {
    /// 32 bits, as in a standard build of Soufflé.
    #[default]
    Bits32,
    /// 64 bits.
    Bits64,
}

impl WordSize {
    #[doc(hidden)]
    pub fn bits(self) -> u32 {
        match self {
            Self::Bits32 => 32,
            Self::Bits64 => 64,
        }
    }
}

/// How a word is to be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Sort {
    Number,
    Unsigned,
    Float,
    Symbol,
    Term(TypeId),
}

impl Sort {
    /// Whether its words may be ids, which a run hands out in the order in which it meets values.
    pub fn has_ids(self) -> bool {
        matches!(self, Self::Symbol | Self::Term(_))
    }
}

/// A record type or an algebraic data type.
#[derive(Clone, Debug)]
pub struct TermType {
    pub name: String,
    pub doc: String,
    pub shape: Shape,
    /// A record has one. Branches are sorted by name, which is how Soufflé numbers them.
    pub constructors: Vec<ConstructorId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// A value is a term, or `nil`, which is the word zero.
    Record,
    /// A value is a term.
    Sum,
    /// No branch has fields, so a value is the position of its branch and never a term.
    Enumeration,
}

#[derive(Clone, Debug)]
pub struct Constructor {
    pub name: String,
    pub doc: String,
    pub owner: TypeId,
    pub fields: Vec<Field>,
}

/// A column of a relation, a field of a constructor or a parameter of a functor.
#[derive(Clone, Debug)]
pub struct Field {
    pub name: String,
    pub doc: String,
    pub sort: Sort,
    /// The full name of the type that it is declared with. Empty if the compiler made it.
    pub type_name: String,
}

impl Field {
    /// One that is not in the program's text.
    pub fn new(name: String, sort: Sort) -> Self {
        Self { name, doc: String::new(), sort, type_name: String::new() }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Constant {
    /// A number, `nil` or a branch of an enumeration: the word's bits, extended with zeros.
    Bits(u64),
    Symbol(Vec<u8>),
    /// The fields have lower ids than the term.
    Term(ConstructorId, Vec<ConstantId>),
}

/// Each constant once, so that equal ids mean equal words. Symbols get their `ord` in this order.
#[derive(Clone, Debug, Default)]
pub struct Constants {
    constants: Table<ConstantId, Constant>,
    /// The other way round. It is filled by [`Self::intern`], which a run never calls.
    ids: FxHashMap<Constant, ConstantId>,
}

impl Constants {
    pub fn intern(&mut self, constant: Constant) -> ConstantId {
        if self.ids.len() < self.constants.len() {
            self.ids = self.constants.iter().map(|(id, known)| (known.clone(), id)).collect();
        }
        *self.ids.entry(constant).or_insert_with_key(|new| self.constants.push(new.clone()))
    }

    pub fn find(&self, wanted: &Constant) -> Option<ConstantId> {
        self.constants.iter().find(|(_, constant)| *constant == wanted).map(|(id, _)| id)
    }

    pub fn iter(&self) -> std::slice::Iter<'_, Constant> {
        self.constants.values()
    }
}

impl std::ops::Index<ConstantId> for Constants {
    type Output = Constant;

    fn index(&self, id: ConstantId) -> &Constant {
        &self.constants[id]
    }
}

/// A function that the user declares with `.functor` and supplies in Rust or C.
#[derive(Clone, Debug)]
pub struct Functor {
    pub name: String,
    pub span: Span,
    pub parameters: Vec<Field>,
    pub result: Sort,
    pub stateful: bool,
}

#[derive(Clone, Debug)]
pub struct Relation {
    pub name: String,
    pub doc: String,
    pub span: Span,
    pub columns: Vec<Field>,
    /// The declared columns that the planner has taken out of those, from the left.
    pub fixed: Vec<FixedColumn>,
    /// Rows written in the program as plain constants, in their order there.
    pub facts: Vec<Fact>,
    /// Closed under reflexivity, symmetry and transitivity (`eqrel`).
    pub equivalence: bool,
    /// Sets of columns, on each of which no two rows may agree (`choice-domain`).
    pub choice_domains: Vec<Vec<usize>>,
    /// The least upper bound of each lattice column. These are the last columns.
    pub lattice_joins: Vec<FunctorId>,
    /// Its stratum stops after the round that brings it to this size (`.limitsize`).
    pub size_limit: Option<u64>,
    pub inputs: Vec<Io>,
    pub outputs: Vec<Io>,
    pub print_size: bool,
    /// Computed even if no output needs it, and still there when the run ends.
    pub kept: bool,
    /// If it is kept, that is only to list its rows. So it can be stored in any form, as an output can.
    pub only_listed: bool,
    /// Made by the compiler, and never shown to the user as a relation.
    pub synthetic: bool,
    /// For such a one that has a row for each row of a declared relation, that relation.
    pub stands_for: Option<RelationId>,
    /// Computed with all others of its kind, a level at a time, to find the heights of proofs.
    pub climbs: bool,
    pub magic: Magic,
}

/// A column that is not stored, since every row has the same value in it.
#[derive(Clone, Debug)]
pub struct FixedColumn {
    /// Among the declared columns.
    pub position: usize,
    pub field: Field,
    pub value: ConstantId,
}

/// Whether to compute only the rows of a relation that its readers ask for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Magic {
    /// Where it clearly pays.
    Open,
    Asked,
    Refused,
}

#[derive(Clone, Debug)]
pub struct Fact {
    pub values: Vec<ConstantId>,
    pub span: Span,
}

impl Relation {
    /// A plain set of rows, with no facts, input or output.
    pub fn new(name: String, span: Span, columns: Vec<Field>) -> Self {
        Self {
            name,
            doc: String::new(),
            span,
            columns,
            fixed: Vec::new(),
            facts: Vec::new(),
            equivalence: false,
            choice_domains: Vec::new(),
            lattice_joins: Vec::new(),
            size_limit: None,
            inputs: Vec::new(),
            outputs: Vec::new(),
            print_size: false,
            kept: false,
            only_listed: false,
            synthetic: false,
            stands_for: None,
            climbs: false,
            magic: Magic::Open,
        }
    }

    /// The same with its fixed columns back in their places, and no facts: what its outputs show.
    pub fn as_declared(&self) -> Cow<'_, Self> {
        if self.fixed.is_empty() {
            return Cow::Borrowed(self);
        }
        let mut columns = self.columns.clone();
        self.fixed.iter().for_each(|it| columns.insert(it.position, it.field.clone()));
        Cow::Owned(Self { columns, fixed: Vec::new(), facts: Vec::new(), ..self.clone() })
    }

    /// Whether a run writes it or counts it.
    pub fn is_shown(&self) -> bool {
        self.print_size || !self.outputs.is_empty()
    }

    /// Whether rows are looked up in it after the run, which needs them stored as they are declared.
    pub fn is_searched_later(&self) -> bool {
        self.kept && !self.only_listed
    }

    /// Whether a user can tell which of its rows came first. The planner's own choices never show.
    pub fn chooses(&self) -> bool {
        !self.choice_domains.is_empty() && !self.synthetic
    }

    /// How many words a stored row takes. One with no columns is the single word zero.
    pub fn width(&self) -> usize {
        self.columns.len().max(1)
    }
}

impl Program {
    /// A program with the same values, and nothing else.
    pub fn types_alone(&self) -> Self {
        let (types, constructors) = (self.types.clone(), self.constructors.clone());
        Self { word_size: self.word_size, types, constructors, ..Self::default() }
    }

    pub fn relation_named(&self, name: &str) -> Option<RelationId> {
        self.relations.iter().find(|(_, relation)| relation.name == name).map(|(id, _)| id)
    }

    pub fn sort_name(&self, sort: Sort) -> &str {
        match sort {
            Sort::Number => "number",
            Sort::Unsigned => "unsigned",
            Sort::Float => "float",
            Sort::Symbol => "symbol",
            Sort::Term(id) => &self.types[id].name,
        }
    }

    /// Fields as a declaration lists them: `from: number, to: number`.
    pub fn field_list(&self, fields: &[Field]) -> String {
        let spelt = |field: &Field| format!("{}: {}", field.name, self.sort_name(field.sort));
        Vec::from_iter(fields.iter().map(spelt)).join(", ")
    }

    /// The relation much as it was declared: `edge(from: number, to: number)`.
    pub fn signature(&self, relation: &Relation) -> String {
        format!("{}({})", relation.name, self.field_list(&relation.as_declared().columns))
    }

    /// Whether values of this sort are ids of terms, or else `nil`.
    pub fn holds_terms(&self, sort: Sort) -> bool {
        matches!(sort, Sort::Term(id) if self.types[id].shape != Shape::Enumeration)
    }
}

impl Wire for Constants {
    fn write(&self, out: &mut Vec<u8>) {
        self.constants.write(out);
    }

    fn read(bytes: &mut &[u8]) -> Option<Self> {
        Some(Self { constants: Wire::read(bytes)?, ids: FxHashMap::default() })
    }
}

wire! {
    struct Program { word_size, types, constructors, constants, functors, relations, rules, sources }
    enum WordSize { Bits32, Bits64 }
    enum Sort { Number, Unsigned, Float, Symbol, Term(id) }
    struct TermType { name, doc, shape, constructors }
    enum Shape { Record, Sum, Enumeration }
    struct Constructor { name, doc, owner, fields }
    struct Field { name, doc, sort, type_name }
    enum Constant { Bits(bits), Symbol(text), Term(constructor, fields) }
    struct Functor { name, span, parameters, result, stateful }
    struct Relation {
        name, doc, span, columns, fixed, facts, equivalence, choice_domains, lattice_joins,
        size_limit, inputs, outputs, print_size, kept, only_listed, synthetic, stands_for, climbs,
        magic,
    }
    struct FixedColumn { position, field, value }
    enum Magic { Open, Asked, Refused }
    struct Fact { values, span }
}
