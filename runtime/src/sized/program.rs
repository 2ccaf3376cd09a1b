//! The plan of a compiled program, as tables in the generated code.
//!
//! Rules refer to relations, indexes and constants by their positions in the lists of their own
//! [`Stratum`], so that the code of one stratum stays the same when another is edited.

use super::Word;
use super::eval::Worker;
use crate::schema::{Schema, Sort};

pub struct Program {
    pub schema: &'static Schema,
    pub constants: &'static [Constant],
    /// One for each of the schema's relations.
    pub stores: &'static [Store],
    pub strata: &'static [Stratum],
    /// Symbols get their ids in the order in which they are read, because a rule uses `ord`.
    pub keeps_symbol_order: bool,
    /// Results depend on the order of evaluation, so one thread does all of it.
    pub sequential: bool,
}

pub enum Constant {
    Bits(Word),
    Symbol(&'static [u8]),
    /// A constructor and the constants for its fields, which come earlier.
    Term(usize, &'static [u32]),
}

pub struct Store {
    /// The first holds the relation from the start. A dead relation has none.
    pub indexes: &'static [Layout],
    pub policy: Policy,
    /// Constants, row after row. A nullary row takes one.
    pub facts: &'static [u32],
    pub size_limit: Option<u64>,
}

/// How an index arranges rows. A nullary relation is stored as the one column `[0]`.
#[derive(Clone, Copy)]
pub struct Layout {
    /// The columns of the key, and then the rest. The last is stored as bit masks.
    pub order: &'static [usize],
    pub key: usize,
    pub grouping: Grouping,
}

/// How the rows that share a key are kept.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Grouping {
    /// A hash set, which can be asked for one row.
    Set,
    /// A hash set while the relation grows, and a list once it is complete.
    SetThenList,
    List,
    /// A list in the order of the last column. Only for a complete relation.
    Sorted(Sort),
}

/// What adding a row means. The indexes named here exist from the start.
pub enum Policy {
    Set,
    /// A row is refused if one of these indexes already has its key.
    Choice(&'static [usize]),
    /// Rows with one key in the first index are folded into one, the other columns by `joins`.
    Lattice(&'static [LatticeJoin]),
    /// Adding `(a, b)` unites their classes. What is stored is `(member, leader)`, by member in
    /// the first index and by leader in the second.
    Equivalence,
}

pub type LatticeJoin = fn(&Worker<'_>, Word, Word) -> Word;

/// One Ascent program.
pub enum Rules {
    Whole(fn(&Worker<'_>)),
    /// A part of a very large stratum, and its positions in the stratum's lists.
    Part(fn(&Worker<'_>, &[usize]), &'static [usize]),
}

/// A relation, and one of its indexes.
pub type IndexName = (usize, usize);

pub struct Stratum {
    /// The relations that are complete after this stratum.
    pub defines: &'static [usize],
    pub heads: &'static [Head],
    pub indexes: &'static [IndexName],
    pub scans: &'static [Scan],
    pub constants: &'static [u32],
    /// Where each rule was written, as `file:line`.
    pub sites: &'static [&'static str],
    /// The rules that read only earlier strata.
    pub seeds: &'static [Rules],
    /// The rules that read this stratum, with one Ascent rule for each such atom.
    pub fixpoint: &'static [Rules],
    pub rounds: Rounds,
    /// The indexes that no later stratum reads.
    pub frees: &'static [IndexName],
}

impl Stratum {
    pub const WITHOUT_RULES: Self = Self {
        defines: &[],
        heads: &[],
        indexes: &[],
        scans: &[],
        constants: &[],
        sites: &[],
        seeds: &[],
        fixpoint: &[],
        rounds: Rounds::Batched,
        frees: &[],
    };
}

/// A relation that a stratum's rules add to.
pub struct Head {
    pub relation: usize,
    pub delta: Delta,
}

/// How recursive rules read a relation's new rows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Delta {
    Unread,
    ByRow,
    /// A mask at a time, so it pays to merge the masks that wait for their turn.
    ByMask,
}

/// The outermost loop of a seed rule, which is run in batches and shared between the threads.
pub struct Scan {
    /// A position in [`Stratum::indexes`].
    pub index: usize,
    /// Constants that pick one group. With none, the whole index is read.
    pub key: &'static [u32],
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rounds {
    /// Any few of the new rows make a round, and all threads take part.
    Batched,
    /// A round is all the rows that the last one found, on one thread, since rules can tell.
    Whole,
    /// Whole rounds in the order of the rows' words, since the first row to come wins.
    Ordered,
    /// Whole rounds, each after two that remove subsumed rows.
    Subsuming,
}
