//! The planner makes every decision about speed.
//!
//! `guess` makes a whole plan from the shape of the rules, which is what gets compiled. While the
//! program runs, `revise` replaces the parts of it that the data shows to be bad. Both choose an
//! [`Order`] for a [`Clause`], and `lower` turns that into steps. `wiring` makes a circuit instead,
//! for rows that change.

mod clause;
#[cfg(feature = "guess")]
mod guess;
mod indexes;
mod lower;
mod order;
mod passage;
#[cfg(feature = "guess")]
mod query;
mod reach;
mod revise;
#[cfg(feature = "guess")]
mod stratum;
#[cfg(feature = "circuit")]
pub(crate) mod wiring;

pub use clause::Clause;
#[cfg(feature = "guess")]
pub use guess::{climbing, needed_relations, plan, tuned};
pub use order::Order;
#[cfg(feature = "guess")]
pub use query::{Query, QueryPlanner};
pub use revise::{Change, Data, Experience, Prospect, Reviser, TELLING_ROWS, Tuning, Verdict};
