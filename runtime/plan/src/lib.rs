//! Plans, and the planner that makes them. The emitter prints a plan, and the interpreter runs one.
//! Nothing here does IO, or knows a store.
//!
//! This crate is a part of dlc, and has no stable interface of its own.

#![forbid(unsafe_code)]

#[cfg(feature = "circuit")]
pub mod circuit;
mod describe;
mod index;
mod plan;
mod planner;
mod step;

pub use describe::Wording;
#[cfg(feature = "guess")]
pub use describe::describe;
pub use index::{Grouping, IndexId, Layout};
pub use plan::{Delta, Outline, Plan, Purpose, Rounds, Scan, Store, Stratum, Target};
pub use planner::{
    Change, Clause, Data, Experience, Order, Prospect, Reviser, TELLING_ROWS, Tuning, Verdict,
};
#[cfg(feature = "guess")]
pub use planner::{Query, QueryPlanner, climbing, needed_relations, plan, tuned};
pub use step::{
    BatchLookup, Condition, Head, Limit, Narrowing, Phase, Recipe, Reduction, Shift, Source, Step,
    Temporary, Variant,
};
