//! What passes between operators: the records of one time.

use std::collections::BTreeMap;

use differential_dataflow::AsCollection;
use differential_dataflow::collection::containers::{Enter, Leave, ResultsIn};
use dlc_runtime::flow::{COUNT_CELLS, Cell, count_cells};
use timely::Accountable;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::Operator;

use super::parcel::Parcel;
use super::strands::Strand;
use super::{Epoch, Inner, Time};
use crate::rows::{Combiner, Cursor, Round};

/// An outbox is full at this many cells. Its list then has room for the last matches without doubling.
const FULL: usize = 7 << 12;
/// Whatever makes messages lets later operators take them in after this many.
pub const MESSAGES_IN_A_TURN: usize = 2;
/// The library's join does that after this many of what a message counts as its records.
const JOIN_FUEL: usize = 1_000_000;

pub type Collection<'scope, T> = differential_dataflow::Collection<'scope, T, Updates>;

#[derive(Clone, Default)]
pub struct Updates {
    pub epoch: Epoch,
    pub round: Round,
    /// Only in a loop that shares its operators.
    pub strand: Strand,
    pub records: Vec<Cell>,
    /// Only if it goes to another process, or has come from one.
    pub parcel: Option<Parcel>,
}

impl Updates {
    /// Other records of the same time and strand.
    pub fn with(&self, records: Vec<Cell>) -> Self {
        Self { epoch: self.epoch, round: self.round, strand: self.strand, records, parcel: None }
    }
}

/// Any measure does that an exchange keeps. This one bounds the memory of what is in flight.
impl Accountable for Updates {
    fn record_count(&self) -> i64 {
        (self.records.len() * JOIN_FUEL.div_ceil(FULL * MESSAGES_IN_A_TURN)) as i64
    }
}

impl Enter<Epoch, Inner> for Updates {
    type InnerContainer = Self;

    fn enter(self) -> Self {
        self
    }
}

impl Leave<Inner, Epoch> for Updates {
    type OuterContainer = Self;

    fn leave(self) -> Self {
        Self { round: 0, ..self }
    }
}

impl ResultsIn<Inner> for Updates {
    fn results_in(self, step: &Inner) -> Self {
        Self { round: self.round + step.inner, ..self }
    }
}

/// Sorts an operator's records by their rounds.
pub struct Outbox {
    epoch: Epoch,
    /// Earlier rounds become this one, which most records have.
    first: Round,
    present: Vec<Cell>,
    later: BTreeMap<Round, Vec<Cell>>,
    /// At least how many cells it has for later rounds.
    later_cells: usize,
    combiner: Combiner,
}

impl Outbox {
    pub fn new(time: &impl Time) -> Self {
        let (present, later, combiner) = Default::default();
        Self { epoch: time.epoch(), first: time.round(), present, later, later_cells: 0, combiner }
    }

    /// Where this many cells of records for a round are to be added.
    #[inline]
    pub fn of(&mut self, round: Round, cells: usize) -> &mut Vec<Cell> {
        if round <= self.first {
            return &mut self.present;
        }
        self.later_cells += cells;
        self.later.entry(round).or_default()
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.present.len() + self.later_cells >= FULL
    }

    /// Whether it is no longer full once its equal rows, of `width` cells, have been added up.
    pub fn make_room(&mut self, width: usize) -> bool {
        self.later.is_empty() && self.combiner.shorten(&mut self.present, width) && !self.is_full()
    }

    /// The next records of a run, until there are none.
    pub fn unpack(&mut self, cursor: &mut Cursor) -> Option<Updates> {
        while cursor.is_valid() && !self.is_full() {
            let records = self.of(cursor.round(), cursor.row().len() + COUNT_CELLS);
            cursor.row().iter().for_each(|&cell| records.push(cell));
            records.extend_from_slice(&count_cells(cursor.count()));
            cursor.step();
        }
        self.take()
    }

    /// One round's records. It stays full until the last of the later rounds has been taken.
    pub fn take(&mut self) -> Option<Updates> {
        self.combiner.start_again();
        let present = || (self.first, std::mem::take(&mut self.present));
        let (round, records) = self.later.pop_last().unwrap_or_else(present);
        if self.later.is_empty() {
            self.later_cells = 0;
        }
        (!records.is_empty()).then_some(Updates {
            epoch: self.epoch,
            round,
            strand: 0,
            records,
            parcel: None,
        })
    }
}

/// Adds to its second argument what it makes of the records in the first.
pub type Mapping = Box<dyn FnMut(&[Cell], &mut Vec<Cell>)>;

pub fn map<'scope, T: Time>(
    input: Collection<'scope, T>,
    mut logic: Mapping,
) -> Collection<'scope, T> {
    let output = input.inner.unary(Pipeline, "Map", |_, _| {
        move |input, output| {
            input.for_each(|time, updates| {
                let mut records = Vec::with_capacity(updates.records.len());
                logic(&updates.records, &mut records);
                output.session(&time).give_container(&mut updates.with(records));
            });
        }
    });
    output.as_collection()
}
