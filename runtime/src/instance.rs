//! Relations that outlast a run, as the C API has them, for either size of word.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use dlc_core::{Program, RelationId, WordSize};
use dlc_plan::Plan;

use crate::Error;
use crate::embed::{Functors, Vocabulary};

/// A set of rows for each relation of one program, and the values in them. A run adds to the rows.
///
/// A call that fails leaves every relation as it was. A row must have its relation's columns.
pub trait Contents: Send {
    fn vocabulary(&self) -> Arc<dyn Vocabulary>;

    fn insert(&mut self, relation: RelationId, row: &[u64]);
    fn contains(&mut self, relation: RelationId, row: &[u64]) -> bool;
    fn len(&mut self, relation: RelationId) -> usize;
    fn has_rows(&self, relation: RelationId) -> bool;
    fn purge(&mut self, relation: RelationId);

    /// The rows that the relation has now.
    fn snapshot(&mut self, relation: RelationId) -> Arc<dyn Snapshot>;

    /// Adds what the `.input` directives read. An input that `plan` does not need may be unreadable.
    fn load(&mut self, plan: &Plan, folder: &Path, job: Job<'_>) -> Result<(), Error>;

    /// Afterwards only the relations that `plan` keeps have rows. It must be for the same program,
    /// with an input for each relation that has any now.
    fn run(
        &mut self,
        plan: Arc<Plan>,
        functors: Functors,
        profile: Option<&Path>,
        job: Job<'_>,
    ) -> Result<(), Error>;

    /// Carries out `.output` and `.printsize`. With no folder, all goes to standard output.
    fn save(&mut self, folder: Option<&Path>, job: Job<'_>) -> Result<(), Error>;

    /// Prints a relation under its name.
    fn show(&mut self, relation: RelationId) -> Result<(), Error>;
}

#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub threads: usize,
    pub warn: &'a dyn Fn(&str),
}

/// Rows in the order of their values.
pub trait Snapshot: Send + Sync {
    fn rows(&self) -> usize;

    /// The words of these rows, one row after another.
    fn words(&self, positions: Range<usize>) -> Vec<u64>;
}

/// Every relation is empty at first.
pub fn contents(program: Arc<Program>) -> Result<Box<dyn Contents>, Error> {
    Ok(match program.word_size {
        WordSize::Bits32 => Box::new(crate::bits32::Holdings::new(program)?),
        WordSize::Bits64 => Box::new(crate::bits64::Holdings::new(program)?),
    })
}
