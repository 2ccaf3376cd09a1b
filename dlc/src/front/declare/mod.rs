//! Reads every declaration into the program's tables, so that rules can then be read in any order.

mod directives;
mod functors;
mod relations;
mod types;

use std::rc::Rc;

use dlc_core::source::Span;
use dlc_core::table::Table;
use dlc_core::{ConstructorId, FunctorId, RelationId, Sort};
use rustc_hash::FxHashMap;

use super::Options;
use super::ast::{Attribute, Expression, Item, Name};
use super::components::Placed;
use super::report::Report;
use super::scope::{Scope, bound};
use super::types::{Type, Types};
use crate::diagnostic::Code;

/// The program that is being built, and what only the front end needs to know about it.
pub struct Declarations {
    pub program: dlc_core::Program,
    pub types: Types,
    pub type_names: FxHashMap<String, TypeName>,
    pub branch_names: FxHashMap<String, (ConstructorId, Span)>,
    pub relation_names: FxHashMap<String, RelationId>,
    pub functor_names: FxHashMap<String, FunctorId>,
    pub relations: Table<RelationId, RelationSignature>,
    pub constructors: Table<ConstructorId, Signature>,
    pub functors: Table<FunctorId, Signature>,
    /// By the full name of the type.
    lattices: FxHashMap<String, Option<Lattice>>,
    /// The text of each plan, by its rule and its version.
    pub plan_spans: FxHashMap<(Span, usize), Span>,
    /// If they are wanted, the type of each named variable of each core rule, by its first place.
    pub inferred: Option<Vec<(Span, Type)>>,
}

pub struct TypeName {
    pub full_name: String,
    /// `None` for the primitives.
    span: Option<Span>,
    /// `None` if its declaration has an error.
    pub meaning: Option<Type>,
}

/// The declared type of a column, a field, a parameter or a result.
#[derive(Clone)]
pub struct Slot {
    /// `None` after an error, when nothing is checked against it.
    pub declared: Option<Type>,
    pub span: Span,
}

/// The types that a constructor or a functor takes and gives.
pub struct Signature {
    pub parameters: Vec<Slot>,
    pub result: Slot,
}

#[derive(Default)]
pub struct RelationSignature {
    pub columns: Vec<Slot>,
    /// One for each of the last columns that are marked with `<>`.
    pub lattices: Vec<Lattice>,
    pub inline: bool,
    /// `no_inline`, or `no_magic`, which implies it. Either wins over `inline`.
    pub no_inline: bool,
    /// `btree`, `btree_delete`, `brie` or `eqrel`.
    pub storage: Option<Name>,
    pub is_delta: bool,
    /// Some fact or rule has it as its head, even one with an error.
    pub is_derived: bool,
    /// One of its rules only copies it to itself, or holds `false`, so its emptiness is no news.
    pub may_be_empty: bool,
    pub is_subsumed: bool,
    /// For a relation that holds a part of a rule's body: the head of that rule.
    pub owner: Option<RelationId>,
}

#[derive(Clone)]
pub struct Lattice {
    join: FunctorId,
    /// Without these, a lattice column in a body is matched like any other.
    pub meet_and_bottom: Option<(FunctorId, Expression, Rc<Scope>)>,
}

pub fn declare(placed: &[Placed], options: &Options, report: &mut Report) -> Declarations {
    let word_size = options.word_size;
    let mut declared = Declarations {
        program: dlc_core::Program { word_size, ..dlc_core::Program::default() },
        types: Types::new(),
        type_names: FxHashMap::default(),
        branch_names: FxHashMap::default(),
        relation_names: FxHashMap::default(),
        functor_names: FxHashMap::default(),
        relations: Table::default(),
        constructors: Table::default(),
        functors: Table::default(),
        lattices: FxHashMap::default(),
        plan_spans: FxHashMap::default(),
        inferred: options.indexes.then(Vec::new),
    };
    declared.declare_types(placed, report);
    // Each round needs only what the rounds before it have declared.
    for round in 0..4 {
        for Placed { item, scope } in placed {
            match (round, item) {
                (0, Item::Functor(functor)) => declared.declare_functor(functor, scope, report),
                (1, Item::Lattice(lattice)) => declared.declare_lattice(lattice, scope, report),
                (2, Item::Relation(relation)) => declared.declare_relation(relation, scope, report),
                (3, Item::Relation(relation)) => declared.define_delta(relation, scope, report),
                _ => {}
            }
        }
    }
    declared.apply_directives(placed, report);
    declared
}

impl Declarations {
    pub fn find_relation(
        &self,
        name: &Name,
        scope: &Scope,
        report: &mut Report,
    ) -> Option<RelationId> {
        let found = scope.find(&name.text, &self.relation_names).copied();
        if found.is_none() {
            let kind = (Code::UnknownRelation, "relation", "declare it with `.decl`");
            report.unknown(kind, name, scope.visible(&self.relation_names));
        }
        found
    }

    pub fn find_functor(&self, name: &Name, report: &mut Report) -> Option<FunctorId> {
        let found = self.functor_names.get(&*name.text).copied();
        if found.is_none() {
            let how = if self.branch_names.contains_key(&*name.text) {
                &format!("the branch of this name is written `${name}(…)`")
            } else {
                "declare it with `.functor`"
            };
            let kind = (Code::UnknownFunctor, "functor", how);
            report.unknown(kind, name, self.functor_names.keys().map(String::as_str));
        }
        found
    }

    fn find_type_name(&self, name: &Name, scope: &Scope, report: &mut Report) -> Option<&TypeName> {
        let found = scope.find_type(&name.text, &self.type_names);
        if found.is_none() {
            let how = "declare it with `.type`, or use `number`, `unsigned`, `float` or `symbol`";
            let name = Name::new(bound(&scope.binding, &name.text).clone(), name.span);
            report.unknown(
                (Code::UnknownType, "type", how),
                &name,
                scope.visible(&self.type_names),
            );
        }
        found
    }

    pub fn slot(&self, type_name: &Name, scope: &Scope, report: &mut Report) -> Slot {
        let declared =
            self.find_type_name(type_name, scope, report).and_then(|found| found.meaning.clone());
        Slot { declared, span: type_name.span }
    }

    pub fn sort(&self, slot: &Slot) -> Sort {
        slot.declared.as_ref().map_or(Sort::Number, |declared| self.types.sort(declared))
    }

    fn fields(
        &self,
        attributes: &[Attribute],
        scope: &Scope,
        report: &mut Report,
    ) -> (Vec<dlc_core::Field>, Vec<Slot>) {
        let field = |attribute: &Attribute| {
            let slot = self.slot(&attribute.type_name, scope, report);
            let (name, doc) = (attribute.name.text.to_string(), attribute.doc.clone());
            let declared = scope.find_type(&attribute.type_name.text, &self.type_names);
            let type_name = declared.map(|found| found.full_name.clone()).unwrap_or_default();
            (dlc_core::Field { name, doc, sort: self.sort(&slot), type_name }, slot)
        };
        attributes.iter().map(field).unzip()
    }
}

/// `what` is a plural: columns or fields.
fn check_distinct(attributes: &[Attribute], what: &str, report: &mut Report) {
    let mut seen = FxHashMap::default();
    for Attribute { name, .. } in attributes {
        if let Some(first) = seen.insert(&name.text, name.span) {
            report.redefinition(format!("two {what} are called `{name}`"), first, name.span);
        }
    }
}
