//! What rules call: the built-in functors and constraints, with Soufflé's results in the corners,
//! and the user's own.
//!
//! There is a module for each sort. A functor whose reach is `Pure` is a function of words. Any
//! other takes a [`Site`] first, and returns `None` once it has reported a fault there.

mod caller;
mod folds;
pub mod kernel;
mod numbers;
#[cfg(feature = "regex")]
mod pattern;
mod ranges;
pub mod symbol;
mod user;

#[cfg(feature = "flow")]
pub use caller::Learnt;
pub use caller::{Caller, Faults, Site, Surroundings};
pub use folds::FloatSum;
pub use numbers::{float, number, unsigned};
pub use user::{UserFunctors, report_panics};

use super::{Float, Signed, Word, values};
