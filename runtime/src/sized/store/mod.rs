//! Where rows live.
//!
//! A [`Relation`] is a few [`Index`]es over the same rows. An index maps a key to a group of
//! chunks, and is split by key into shards so that threads can add to it without locks.

mod convert;
mod index;
mod phase;
mod policy;
mod probe;
mod range;
mod relation;
mod shard;
#[cfg(test)]
mod tests;
mod warm;

use super::{Float, Signed, Word, chunk, eval, program, values};

pub use convert::{Conversion, rows_of};
pub use index::Index;
pub use phase::PhaseCell;
pub use policy::Editor;
pub use probe::Sharding;
pub use range::Interval;
pub use relation::Relation;
pub use shard::{Cursor, Shape, ShapedJob, Shard};
