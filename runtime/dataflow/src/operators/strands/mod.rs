//! Operators that each do the work of many nodes, for a loop that shares them.
//!
//! Timely spends a little on every operator of a loop in every round, even on one that has no rows.
//! So here a loop has one operator of each kind, and the rows of each node pass in a **strand** of
//! their own.

mod arrange;
mod bundle;
mod distinct;
mod join;
mod switch;

use std::collections::BTreeMap;
use std::rc::Rc;

pub use switch::{mark, switch};

use super::{Collection, Inner, Router, Shape};

pub type Strand = usize;

/// What a round does with the rows that come into it.
#[derive(Default)]
pub struct Agenda {
    pub intakes: BTreeMap<Strand, Intake>,
    /// For the strands of the intakes, and those of their sets.
    pub readings: BTreeMap<Strand, Vec<Reading>>,
}

/// How a strand is arranged.
pub struct Intake {
    pub router: Router,
    /// The strand that has each of its rows once, if there is one.
    pub set: Option<Strand>,
}

/// One use of an arranged strand.
pub enum Reading {
    /// Its rows are given as they are.
    Rows,
    /// It is the left or the right side of a join, whose rows are given in the strand `result`.
    Side { side: usize, other: Strand, shape: Rc<Shape>, result: Strand },
}

impl Agenda {
    /// Arranges each strand of the input, and gives what the readings make of them.
    pub fn carry_out(self, input: Collection<'_, Inner>) -> Collection<'_, Inner> {
        let agenda = Rc::new(self);
        join::join(distinct::distinct(arrange::arrange(input, &agenda), &agenda), agenda)
    }

    fn readings(&self, strand: Strand) -> &[Reading] {
        self.readings.get(&strand).map_or(&[], Vec::as_slice)
    }
}
