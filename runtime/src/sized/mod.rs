//! The part of the runtime that depends on the size of a word.

mod chunk;
pub mod embed;
mod eval;
#[cfg(feature = "explain")]
pub mod explain;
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

    /// Gives a literal its type.
    #[inline(always)]
    pub fn word(value: Word) -> Word {
        value
    }

    /// Runs loops that `return` at their first match.
    #[inline(always)]
    pub fn exists(search: impl FnOnce() -> bool) -> bool {
        search()
    }

    /// Runs an aggregate whose group comes only once.
    #[inline(always)]
    pub fn ungrouped(compute: impl FnOnce() -> Option<Word>) -> Option<Word> {
        compute()
    }
}
