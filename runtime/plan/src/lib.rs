//! Plans, and the planner that makes them. The emitter prints a plan, and the interpreter runs one.
//! Nothing here does IO, or knows a store.
//!
//! This crate is a part of dlc, and has no stable interface of its own.

#![forbid(unsafe_code)]

#[cfg(feature = "planner")]
mod describe;
mod index;
mod plan;
#[cfg(feature = "planner")]
mod planner;
mod step;

#[cfg(feature = "planner")]
pub use describe::describe;
pub use index::{Grouping, IndexId, Layout};
pub use plan::{Delta, Plan, Purpose, Rounds, Scan, Store, Stratum, Target};
#[cfg(feature = "planner")]
pub use planner::{Query, QueryPlanner, Sample, Statistics, plan};
pub use step::{Condition, Head, Narrowing, Phase, Prefetch, Reduction, Source, Step, Variant};
