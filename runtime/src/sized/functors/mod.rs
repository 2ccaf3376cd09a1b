//! The built-in functors and constraints, on words, with Soufflé's results in the corners.
//!
//! There is a module for each sort. A function that can fail takes a site, reports the fault
//! there and returns `None`.

pub mod float;
mod integers;
#[cfg(feature = "regex")]
mod pattern;
pub mod symbol;

use super::eval::{Site, Worker};
use super::{Float, Signed, Word};

pub use float::FloatSum;
pub use integers::{number, unsigned};
#[cfg(feature = "regex")]
pub use pattern::Patterns;
