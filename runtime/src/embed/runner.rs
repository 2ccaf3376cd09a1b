//! Runs that can be cut short, by a time limit or from another thread.

use std::fmt;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use crate::Error;

/// How often a run looks at its cancellation.
const TICK: Duration = Duration::from_millis(2);

/// Runs a program on some threads, within a time limit, or until it is cancelled.
///
/// ```text
/// let runner = Runner::new().threads(4).time_limit(Duration::from_secs(10));
/// match runner.run(&program) {
///     Ok(results) => println!("{} paths", results.path.len()),
///     Err(RunError::TimedOut) => println!("too slow"),
///     Err(other) => return Err(other.into()),
/// }
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Runner {
    threads: usize,
    time_limit: Option<Duration>,
    cancellation: Option<Cancellation>,
}

/// A way for any thread to stop the runs that were given it. Its clones are the same cancellation.
#[derive(Clone, Debug, Default)]
pub struct Cancellation(Arc<AtomicBool>);

/// Why a [`Runner`] has no results.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RunError {
    /// The time limit was reached.
    TimedOut,
    /// [`Cancellation::cancel`] was called.
    Cancelled,
    /// A rule or a functor failed.
    Failed(Error),
}

/// A program that a [`Runner`] can run. dlc implements it for each of its `Program` types.
pub trait Runnable {
    /// What a run gives.
    type Results;

    /// Fails soon after `stop` is set, and sets it on a fault.
    #[doc(hidden)]
    fn __run(&self, threads: usize, stop: &AtomicBool) -> Result<Self::Results, Error>;
}

impl Cancellation {
    /// One that has not been cancelled.
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops the runs that have this, and any that start with it later.
    pub fn cancel(&self) {
        self.0.store(true, Relaxed);
    }
}

impl Default for Runner {
    fn default() -> Self {
        Self::new()
    }
}

impl Runner {
    /// One thread, and no limit.
    pub fn new() -> Self {
        Self { threads: 1, time_limit: None, cancellation: None }
    }

    /// Uses this many threads, or with zero one for each core.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Gives up after this time. A functor that is running is not interrupted.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }

    /// Gives up when `cancellation` is cancelled.
    pub fn cancellation(self, cancellation: &Cancellation) -> Self {
        Self { cancellation: Some(cancellation.clone()), ..self }
    }

    /// Evaluates the rules afresh from the program's inputs, which stay as they are.
    ///
    /// # Errors
    ///
    /// The run was cut short, or a rule or a functor failed.
    pub fn run<P: Runnable>(&self, program: &P) -> Result<P::Results, RunError> {
        let mut results = None;
        self.watch(&mut |stop| program.__run(self.threads, stop).map(|it| results = Some(it)))?;
        Ok(results.expect("a run that did not fail has results"))
    }

    fn watch(&self, run: &mut dyn FnMut(&AtomicBool) -> Result<(), Error>) -> Result<(), RunError> {
        let (start, stop) = (Instant::now(), &AtomicBool::new(false));
        if self.time_limit.is_none() && self.cancellation.is_none() {
            return run(stop).map_err(RunError::Failed);
        }
        self.reason_to_stop(start).map_or(Ok(()), Err)?;
        let (running, ended) = mpsc::channel::<()>();
        let watch = move || loop {
            if ended.recv_timeout(TICK) == Err(mpsc::RecvTimeoutError::Disconnected) {
                return None;
            }
            if let Some(reason) = self.reason_to_stop(start) {
                // A run that has already failed keeps its own fault.
                return (!stop.swap(true, Relaxed)).then_some(reason);
            }
        };
        std::thread::scope(|scope| {
            let watcher =
                std::thread::Builder::new().spawn_scoped(scope, watch).map_err(|why| {
                    Error::new(format!("cannot start the thread that enforces limits: {why}"))
                })?;
            let outcome = run(stop);
            drop(running);
            let reason = watcher.join().ok().flatten();
            outcome.map_err(|error| reason.unwrap_or(RunError::Failed(error)))
        })
    }

    fn reason_to_stop(&self, start: Instant) -> Option<RunError> {
        if self.cancellation.as_ref().is_some_and(|it| it.0.load(Relaxed)) {
            return Some(RunError::Cancelled);
        }
        self.time_limit.is_some_and(|limit| start.elapsed() >= limit).then_some(RunError::TimedOut)
    }
}

impl fmt::Display for RunError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TimedOut => formatter.write_str("the run reached its time limit"),
            Self::Cancelled => formatter.write_str("the run was cancelled"),
            Self::Failed(error) => error.fmt(formatter),
        }
    }
}

impl std::error::Error for RunError {}

impl From<Error> for RunError {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl From<RunError> for Error {
    fn from(error: RunError) -> Self {
        Self::new(error.to_string())
    }
}
