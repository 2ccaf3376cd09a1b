//! Core rules: a checked program with its sugar gone and its names turned into ids.
//!
//! There are no disjunctions, components, nested expressions or subtypes here, and nothing about
//! Ascent or Rust. Every value is one machine word. A `Program` that leaves the front end is well
//! typed, grounded and stratified, so the later stages cannot fail.

mod io;
mod rule;

pub use io::{Format, Io, Place, Text};
pub use rule::{
    Aggregate, Atom, Builtin, Comparison, Effect, Fold, Function, Goal, GoalKind, Operand,
    Predicate, Rule, Variable,
};

use indexmap::IndexSet;

use crate::source::Span;
use crate::table::{Id, Table, ids};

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

/// How a word is to be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Sort {
    Number,
    Unsigned,
    Float,
    Symbol,
    Term(TypeId),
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
pub struct Constants(IndexSet<Constant>);

impl Constants {
    pub fn intern(&mut self, constant: Constant) -> ConstantId {
        ConstantId::new(self.0.insert_full(constant).0)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Constant> {
        self.0.iter()
    }
}

impl std::ops::Index<ConstantId> for Constants {
    type Output = Constant;

    fn index(&self, id: ConstantId) -> &Constant {
        &self.0[id.index()]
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
    /// Made by the compiler, and never shown to the user as a relation.
    pub synthetic: bool,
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
            facts: Vec::new(),
            equivalence: false,
            choice_domains: Vec::new(),
            lattice_joins: Vec::new(),
            size_limit: None,
            inputs: Vec::new(),
            outputs: Vec::new(),
            print_size: false,
            synthetic: false,
        }
    }
}
