//! The text of a program, and places in it.

/// A stretch of program text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    source: u32,
    start: u32,
    end: u32,
}
