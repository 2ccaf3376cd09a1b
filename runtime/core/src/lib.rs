//! The one description of a Datalog program: its types, relations, rules, files and source text.
//!
//! The front end makes it. The planner, the emitter, the interpreter, `why` and the profile read
//! it, and a built binary carries it. It knows nothing of plans, stores, Ascent or Rust.
//!
//! This crate is a part of dlc, and has no stable interface of its own.

#![forbid(unsafe_code)]

mod builtin;
mod io;
pub mod json;
mod program;
mod rule;
pub mod source;
pub mod stack;
pub mod table;
pub mod wire;

pub use builtin::{Builtin, INTEGERS, NUMBERS, Notation, ORDERED, Reach, Typing};
pub use io::{BadOption, DirectiveOptions, Flaw, Format, IO_OPTIONS, Io, Place, Request, Text};
pub use program::{
    Constant, ConstantId, Constants, Constructor, ConstructorId, Fact, Field, FixedColumn, Functor,
    FunctorId, Magic, Program, Relation, RelationId, Shape, Sort, TermType, TypeId, VariableId,
    WordSize,
};
pub use rule::{
    Aggregate, Atom, Comparison, Effect, Fold, Function, Goal, GoalKind, Operand, Predicate, Rule,
    Variable,
};
