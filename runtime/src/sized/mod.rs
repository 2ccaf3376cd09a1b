//! The part of the runtime that depends on the size of a word.

mod chunk;
mod eval;
mod functors;
pub mod io;
mod main;
pub mod program;
mod store;
mod values;

use super::{Float, Signed, Word};

pub use eval::{Database, Host, Loader, Rows, Settings, evaluate};
pub use main::main;
pub use program::Program;
pub use values::{Allocator, Values};

/// Everything that generated rules name.
pub mod rules {
    pub use super::super::Word;
    pub use super::chunk::{Bits, Chunk, one};
    pub use super::eval::{DeltaIndex, HeadIndex, Link, Phase, Port, Solutions, Worker};
    pub use super::functors::{FloatSum, float, number, symbol, unsigned};
    pub use super::store::Interval;
    pub use crate::schema::Sort;
    pub use crate::store;
}
