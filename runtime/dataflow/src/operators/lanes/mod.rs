//! Operators that each do the work of many nodes, for a loop that shares them.
//!
//! Timely spends a little on every operator of a loop in every round, even on one that has no rows.
//! So here a loop has one operator of each kind, and the rows of each node pass in a **lane** of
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

pub type Lane = usize;

/// What a round does with the rows that come into it.
#[derive(Default)]
pub struct Agenda {
    pub intakes: BTreeMap<Lane, Intake>,
    /// For the lanes of the intakes, and those of their sets.
    pub readings: BTreeMap<Lane, Vec<Reading>>,
}

/// How a lane is arranged.
pub struct Intake {
    pub router: Router,
    /// The lane that has each of its rows once, if there is one.
    pub set: Option<Lane>,
}

/// One use of an arranged lane.
pub enum Reading {
    /// Its rows are given as they are.
    Rows,
    /// It is the left or the right side of a join, whose rows are given in the lane `result`.
    Side { side: usize, other: Lane, shape: Rc<Shape>, result: Lane },
}

impl Agenda {
    /// Arranges each lane of the input, and gives what the readings make of them.
    pub fn carry_out(self, input: Collection<'_, Inner>) -> Collection<'_, Inner> {
        let agenda = Rc::new(self);
        join::join(distinct::distinct(arrange::arrange(input, &agenda), &agenda), agenda)
    }

    fn readings(&self, lane: Lane) -> &[Reading] {
        self.readings.get(&lane).map_or(&[], Vec::as_slice)
    }
}
