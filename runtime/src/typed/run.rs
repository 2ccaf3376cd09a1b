//! What the methods of a generated `Program` call. No panic gets past them.

use std::any::Any;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;

use super::{Output, Parts, Row, Terms, View};
use crate::Error;

/// The rows of one input.
pub trait Table {
    /// `None` after the last.
    fn row(&self, index: usize) -> Option<&dyn Parts>;
}

/// A compiled program of either word size. Relations are named by their positions in its schema.
pub trait Engine {
    fn run(
        &'static self,
        inputs: &[(usize, &dyn Table)],
        threads: usize,
    ) -> Result<Arc<dyn Finished>, Error>;

    /// Takes the inputs from files, of which those of the `optional` relations may be missing.
    fn load(&'static self, folder: &Path, optional: &[usize]) -> Result<Arc<dyn Finished>, Error>;
}

/// The outputs of a run.
pub trait Finished: Send + Sync {
    fn terms(&self) -> &dyn Terms;

    fn warnings(&self) -> &[String];

    fn len(&self, relation: usize) -> usize;

    fn contains(&self, relation: usize, row: &mut dyn Iterator<Item = View<'_>>) -> bool;

    /// Overwrites `words` with the rows at `positions` in sorted order, one after another.
    fn copy_rows(&self, relation: usize, positions: Range<usize>, words: &mut Vec<u64>);

    /// Facts are written to be read back, and other rows as the command writes them.
    fn save(&self, folder: &Path, as_facts: bool) -> Result<(), Error>;
}

#[derive(Clone)]
pub struct Run(Arc<dyn Finished>);

impl Run {
    /// Zero threads means one for each core.
    pub fn new(
        engine: &'static dyn Engine,
        inputs: &[(usize, &dyn Table)],
        threads: usize,
    ) -> Result<Self, Error> {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        guarded(|| engine.run(inputs, if threads == 0 { cores() } else { threads })).map(Self)
    }

    pub fn load(
        engine: &'static dyn Engine,
        folder: &Path,
        optional: &[usize],
    ) -> Result<Self, Error> {
        guarded(|| engine.load(folder, optional)).map(Self)
    }

    pub fn output<R: Row>(&self, relation: usize) -> Output<R> {
        Output::new(Arc::clone(&self.0), relation)
    }

    pub fn warnings(&self) -> &[String] {
        self.0.warnings()
    }

    pub fn save(&self, folder: &Path) -> Result<(), Error> {
        guarded(|| self.0.save(folder, false))
    }

    pub fn save_as_facts(&self, folder: &Path) -> Result<(), Error> {
        guarded(|| self.0.save(folder, true))
    }
}

impl std::fmt::Debug for Run {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Run").field("warnings", &self.warnings()).finish()
    }
}

/// Whatever `work` changes is its own, and is dropped with it.
fn guarded<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        Err(Error::new(format!("dlc's runtime panicked: {}", panic_message(&*panic))))
    })
}

pub fn panic_message(panic: &(dyn Any + Send)) -> &str {
    let formatted = panic.downcast_ref::<String>().map(String::as_str);
    formatted.or_else(|| panic.downcast_ref::<&str>().copied()).unwrap_or("no message")
}
