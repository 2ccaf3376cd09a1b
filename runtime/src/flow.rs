//! What the back end on Differential Dataflow needs of the engine, for either size of word.
//!
//! That back end moves rows as **cells** of 32 bits: one for a narrow word, and for a wide one two,
//! the upper half first. A **record** is a row's cells and then two for a count, which may be
//! negative. A relation's row with no columns is the single word zero.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use dlc_core::source::Span;
use dlc_core::{ConstantId, Program, RelationId, WordSize};
use dlc_plan::circuit::{Folding, Recipe};

use crate::Error;
use crate::cli::arguments::Arguments;
use crate::embed::{Functors, Inputs, Run, Vocabulary};
use crate::instance::Snapshot;
pub use crate::streams::share::Share;
pub use crate::system::calls::fit_allocator;
pub use crate::system::leftovers::abandon_and_exit;
pub use crate::system::shake_seed;
pub use crate::threads::{lock, stack_size};
use crate::watch::{Line, Monitor, Watcher};

pub type Cell = u32;

/// How many cells a record has for its count.
pub const COUNT_CELLS: usize = 2;

#[inline]
pub fn count_cells(count: i64) -> [Cell; COUNT_CELLS] {
    [count as Cell, (count >> Cell::BITS) as Cell]
}

/// A record's row and its count.
#[inline]
pub fn split(record: &[Cell]) -> (&[Cell], i64) {
    let (row, [low, high]) = record.split_last_chunk().expect("a record has a count");
    (row, (u64::from(*high) << Cell::BITS | u64::from(*low)) as i64)
}

pub fn cells_per_word(word_size: WordSize) -> usize {
    (word_size.bits() / Cell::BITS) as usize
}

#[inline]
pub fn word(cells: &[Cell]) -> u64 {
    cells.iter().fold(0, |word, &cell| word << Cell::BITS | u64::from(cell))
}

/// The other way round, for a word of `count` cells.
#[inline]
pub fn cells(word: u64, count: usize) -> impl Iterator<Item = Cell> {
    (0..count as u32).rev().map(move |position| (word >> (position * Cell::BITS)) as Cell)
}

/// How a row is spelt on one line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spelling {
    /// Each field after a tab.
    Tabs,
    /// An array.
    Json,
}

/// The values of one program, and all that needs to know them. They are never freed.
pub trait Domain: Send + Sync {
    fn vocabulary(&self) -> &dyn Vocabulary;
    fn constant(&self, constant: ConstantId) -> u64;

    /// For one thread.
    fn evaluator(self: Arc<Self>) -> Box<dyn Evaluator>;

    /// Hands the rows of a relation's `.input` directives to `take`, some at a time.
    fn read(
        &self,
        input: (RelationId, &Path),
        share: Option<&Share>,
        warn: &mut dyn FnMut(&str),
        take: &mut dyn FnMut(&[Cell]),
    ) -> Result<(), Error>;

    /// The rows of each of a Rust program's tables.
    fn intern(&self, tables: Inputs<'_>) -> Result<Vec<Vec<Cell>>, Error>;

    fn parse(
        &self,
        relation: RelationId,
        text: &[u8],
        spelling: Spelling,
    ) -> Result<Vec<Cell>, String>;

    /// Hands each of some distinct rows to `line`, in the order of their values.
    fn print(
        &self,
        relation: RelationId,
        rows: &[Cell],
        spelling: Spelling,
        line: &mut dyn FnMut(&[u8]),
    );

    fn compare(&self, relation: RelationId, left: &[Cell], right: &[Cell]) -> Ordering;
    fn sorted(&self, relation: RelationId, rows: Vec<Cell>) -> Box<dyn Snapshot>;

    /// Carries out the `.output` and `.printsize` directives of `program`, which has this one's
    /// relations. With no folder, all goes to standard output.
    fn save(
        &self,
        program: &Program,
        folder: Option<&Path>,
        shown: &mut dyn Shown,
    ) -> Result<(), Error>;

    /// The distinct rows of each relation, as a Rust program reads them.
    fn results(self: Arc<Self>, rows: Vec<(RelationId, Vec<Cell>)>, warnings: Vec<String>) -> Run;
}

/// The rows that are to be saved.
pub trait Shown {
    /// Called once the files are known to be writable. It may compute the rows.
    fn begin(&mut self) -> Result<(), Error> {
        Ok(())
    }

    fn size(&mut self, relation: RelationId) -> u64;

    /// Distinct rows, all greater than those of the parts before. Part zero is there even if it is
    /// empty, and to ask for it starts the relation again.
    fn part(&mut self, relation: RelationId, number: usize) -> Option<Vec<Cell>>;

    fn warn(&mut self, message: &str);

    /// Called once all is written, and before any file is replaced.
    fn end(&mut self) -> Result<(), Error> {
        Ok(())
    }
}

/// Runs the operations of a circuit.
pub trait Evaluator {
    /// Adds to `out` the records that `recipe` makes of `records`, whose rows have `width` cells.
    fn map(&mut self, recipe: &Recipe, width: usize, records: &[Cell], out: &mut Vec<Cell>);

    /// Adds to `out` what follows a group in its row of the result, if it has one. `members` are
    /// records of a tag and a value, with counts above zero.
    fn fold(&mut self, folding: &Folding, group: &[Cell], members: &[Cell], out: &mut Vec<Cell>);

    /// The first that a row has raised since the last call.
    fn take_fault(&mut self) -> Option<String>;
    fn take_warnings(&mut self) -> Warnings;
}

/// The first warning of each rule.
pub type Warnings = BTreeMap<Span, String>;

pub fn domain(program: Arc<Program>, functors: Functors) -> Result<Arc<dyn Domain>, Error> {
    Ok(match program.word_size {
        WordSize::Bits32 => Arc::new(crate::bits32::Universe::new(program, functors)?),
        WordSize::Bits64 => Arc::new(crate::bits64::Universe::new(program, functors)?),
    })
}

/// Has interrupts and the limits of `arguments` end the process, which is then said to be `doing` this.
pub fn supervise(arguments: &Arguments, doing: &'static str) -> Result<(), Error> {
    let plan = dlc_plan::plan(Program::default(), dlc_plan::Purpose::default());
    let watcher = Watcher::start(Monitor::new(Arc::new(plan), 0), arguments)?;
    watcher.retire(false);
    watcher.watch_sequel(doing);
    Ok(())
}

/// Writes a message of a run to standard error.
pub fn say(level: &str, message: &str) {
    Line::new(false).say(level, message);
}
