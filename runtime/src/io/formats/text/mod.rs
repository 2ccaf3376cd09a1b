//! Relations as delimited text.
//!
//! It comes in through [`blocks`] (whole rows, a thread's share at a time) and [`layout`] (fields).
//! What goes wrong, or may have, is explained by [`scene`] and [`doubts`].

mod blocks;
mod doubts;
mod layout;
mod read;
mod scene;
mod separators;
mod write;

pub use read::read;
pub use write::write;

use super::{
    Allocator, Input, Intake, Values, Word, hand_over, listing, mistakes, outputs, parse, print,
};
