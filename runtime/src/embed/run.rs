//! An engine of either word size, and what the methods of a `Program` call. No panic gets past them.
//!
//! Relations and constructors are named by their positions in the program.

use std::ffi::OsString;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::{Interner, Output, Row, Terms, panic_message};
use crate::Error;

/// The rows of one input.
pub trait Table {
    fn rows(&self) -> usize;

    /// Appends the columns of these rows to `words`. `None` comes from the interner.
    fn write(
        &self,
        rows: Range<usize>,
        interner: &mut dyn Interner,
        words: &mut Vec<u64>,
    ) -> Option<()>;
}

pub type Inputs<'a> = &'a [(usize, &'a dyn Table)];

/// Gives the words of some values, or `None` if the interner lacks one.
pub type Columns<'a> = &'a dyn Fn(&mut dyn Interner) -> Option<Vec<u64>>;

pub trait Engine: Send + Sync {
    /// Fails soon after `stop` is set, and sets it on a fault.
    fn run(&self, inputs: Inputs<'_>, threads: usize, stop: &AtomicBool) -> Result<Run, Error>;

    /// Takes the inputs from files, of which those of the `optional` relations may be missing.
    fn load(&self, folder: &Path, optional: &[usize]) -> Result<Run, Error>;

    /// Runs as a command: prints its messages, and may end the process. `given` starts with the
    /// command's name, and `defaults` are read before the rest.
    fn main(&self, defaults: &[&str], given: Vec<OsString>) -> ExitCode;
}

/// The relations that a run has kept.
pub trait Finished: Send + Sync {
    fn terms(&self) -> &dyn Terms;
    fn warnings(&self) -> &[String];
    fn name(&self, relation: usize) -> &str;
    fn len(&self, relation: usize) -> usize;

    /// Only for a relation with an output.
    fn contains(&self, relation: usize, row: Columns<'_>) -> bool;

    /// The positions in sorted order of the rows that start with these columns.
    fn starting_with(&self, relation: usize, columns: Columns<'_>) -> Range<usize>;

    /// Overwrites `words` with the rows at `positions` in sorted order, one after another.
    fn copy_rows(&self, relation: usize, positions: Range<usize>, words: &mut Vec<u64>);

    /// Facts are written to be read back, and other rows as the command writes them.
    fn save(&self, folder: &Path, as_facts: bool) -> Result<(), Error>;

    /// What `dlc why` would print. The plan must be one that explains.
    fn why(&self, query: &str) -> Result<String, Error>;
}

#[derive(Clone)]
pub struct Run(pub Arc<dyn Finished>);

impl Run {
    /// Zero threads means one for each core.
    pub fn new(
        engine: &dyn Engine,
        inputs: Inputs<'_>,
        threads: usize,
        stop: &AtomicBool,
    ) -> Result<Self, Error> {
        guarded(|| engine.run(inputs, thread_count(threads), stop))
    }

    pub fn load(engine: &dyn Engine, folder: &Path, optional: &[usize]) -> Result<Self, Error> {
        guarded(|| engine.load(folder, optional))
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

    pub fn why(&self, query: &str) -> Result<String, Error> {
        guarded(|| self.0.why(query))
    }
}

impl std::fmt::Debug for Run {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Run").field("warnings", &self.warnings()).finish()
    }
}

/// Zero asks for one thread for each core.
pub fn thread_count(asked: usize) -> usize {
    if asked == 0 { std::thread::available_parallelism().map_or(1, usize::from) } else { asked }
}

/// For a [`Runnable`](super::Runnable) of another crate.
pub fn failure(message: String) -> Error {
    Error::new(message)
}

/// Makes an error of a panic. Whatever `work` changes must bear being left halfway.
pub fn guarded<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        Err(Error::new(format!("dlc's runtime panicked: {}", panic_message(&*panic))))
    })
}
