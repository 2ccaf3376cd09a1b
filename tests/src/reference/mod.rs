//! A second implementation of Datalog, against which the compiler's answers are checked.
//!
//! It shares no code with the compiler and makes no attempt at speed: it applies every rule to every
//! row until nothing changes. A [`Program`] prints as Datalog, and [`Database::of`] evaluates it.

mod database;
mod functors;
mod print;
mod solve;
mod syntax;
mod value;

pub use database::{Database, Limits};
pub use print::type_declarations;
pub use solve::Bindings;
pub use syntax::{
    Aggregate, Atom, Expression, Fold, Functor, Literal, Predicate, Program, Qualifier, Relation,
    Rule, Stratum, Subsumption,
};
pub use value::{Constructor, Row, Sort, Value, WordSize};

/// Why the evaluator gives no answer for a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// It passes the [`Limits`], and perhaps never ends.
    TooLarge,
    /// It divides by zero, or its answer depends on the order in which floats are added.
    Undefined,
}
