//! What passes between operators: the records of one time.

use std::collections::BTreeMap;
use std::io::Write;

use differential_dataflow::AsCollection;
use differential_dataflow::collection::containers::{Enter, Leave, ResultsIn};
use dlc_runtime::flow::{COUNT_CELLS, Cell, count_cells};
use timely::Accountable;
use timely::dataflow::channels::ContainerBytes;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::Operator;

use super::{Epoch, Inner, Time};
use crate::rows::{Combiner, Cursor, Round};

/// An outbox is full at this many cells.
const FULL: usize = 1 << 15;
/// Whatever makes messages lets later operators take them in after this many.
pub const MESSAGES_IN_A_TURN: usize = 2;
/// The library's join does that after this many of what a message counts as its records.
const JOIN_FUEL: usize = 1_000_000;

pub type Collection<'scope, T> = differential_dataflow::Collection<'scope, T, Updates>;

#[derive(Clone, Default)]
pub struct Updates {
    pub epoch: Epoch,
    pub round: Round,
    pub records: Vec<Cell>,
    /// If the records have the ids of another process: that process, and the values of the ids
    /// that it has not sent this way before.
    pub foreign: Option<(usize, Vec<u8>)>,
}

impl Updates {
    /// Other records of the same time.
    pub fn with(&self, records: Vec<Cell>) -> Self {
        Self { epoch: self.epoch, round: self.round, records, foreign: None }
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

/// The epoch, the round, the process counted from one, and the lengths of the two lists.
type Header = [[u8; 8]; 5];

impl ContainerBytes for Updates {
    fn from_bytes(bytes: timely::bytes::arc::Bytes) -> Self {
        let (header, rest) = bytes.split_at(size_of::<Header>());
        let header: Header = header.as_chunks().0.try_into().expect("it has that size");
        let [epoch, round, process, cells, length] = header.map(u64::from_le_bytes);
        let (records, rest) = rest.split_at(cells as usize * size_of::<Cell>());
        let records = records.as_chunks().0.iter().copied().map(Cell::from_le_bytes).collect();
        let foreign = |process: u64| (process as usize, rest[..length as usize].to_vec());
        Self { epoch, round: round as Round, records, foreign: process.checked_sub(1).map(foreign) }
    }

    fn length_in_bytes(&self) -> usize {
        let definitions = self.foreign.as_ref().map_or(0, |(_, bytes)| bytes.len());
        (size_of::<Header>() + size_of_val(&self.records[..]) + definitions).next_multiple_of(8)
    }

    fn into_bytes<W: Write>(&self, writer: &mut W) {
        let (process, definitions) =
            self.foreign.as_ref().map_or((0, &[][..]), |it| (it.0 + 1, &it.1));
        let [process, cells, length] =
            [process, self.records.len(), definitions.len()].map(|it| it as u64);
        let header: Header =
            [self.epoch, self.round.into(), process, cells, length].map(u64::to_le_bytes);
        let records = Vec::from_iter(self.records.iter().map(|cell| cell.to_le_bytes()));
        let parts = [header.as_flattened(), records.as_flattened(), definitions];
        let padding = self.length_in_bytes() - parts.iter().map(|part| part.len()).sum::<usize>();
        for part in parts.into_iter().chain([&[0; 8][..padding]]) {
            writer.write_all(part).expect("timely has made room");
        }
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
            records,
            foreign: None,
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
