//! Sorted and compressed collections of rows, which know nothing of dataflow.
//!
//! An **update** is a row's cells and then one for a round of a loop, with a count. Outside a loop
//! the round is zero.

mod bag;
mod combine;
pub mod count;
mod merge;
mod pack;
mod run;
mod sort;
#[cfg(test)]
mod tests;

pub use bag::{Bag, Collector};
pub use combine::Combiner;
pub use merge::{Merging, least, merged};
pub use pack::{cell_sizes, pack, packed_length, unpack};
pub use run::{Cursor, Run, Writer, compare, copy};

pub type Round = dlc_runtime::flow::Cell;
