//! The thread that watches a command's run: it shows progress, and stops the run on an interrupt
//! or at a limit. A library has no such thread.
//!
//! It reads only the [`Monitor`], and ends the process without the help of the evaluating threads.
//! Nothing waits for it.

mod choices;
mod line;
mod monitor;
mod profile;
mod status;

use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

pub use choices::Tried;
pub use line::Line;
pub use monitor::{Activity, Cost, Monitor};
#[cfg(feature = "instance")]
pub use profile::{prepare as prepare_profile, save as save_profile};
use status::Sample;

use crate::Error;
use crate::cli::arguments::Arguments;
use crate::system::leftovers::abandon_and_exit;
use crate::system::{exhaustion, signals, usage};
use crate::threads::lock;

const TICK: Duration = Duration::from_millis(100);
/// A run can take up some megabytes in this time.
const TICK_FOR_MEMORY: Duration = Duration::from_millis(5);
const SILENCE_BEFORE_PROGRESS: Duration = Duration::from_secs(1);
/// A relation is growing if it has gained rows since one or two of these ago.
const SAMPLE_PERIOD: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Finished,
    Failed,
    Signal(i32),
    Timeout,
    MemoryLimit,
    /// The system has refused to give more.
    OutOfMemory,
}

impl Ending {
    fn exit_code(self) -> i32 {
        match self {
            Self::Finished => 0,
            Self::Failed => 1,
            Self::MemoryLimit | Self::OutOfMemory => exhaustion::EXIT_CODE,
            // As from the command `timeout`.
            Self::Timeout => 124,
            Self::Signal(signal) => 128 + signal,
        }
    }
}

pub struct Watcher {
    pub monitor: Arc<Monitor>,
    pub line: Line,
    timeout: Option<Duration>,
    max_memory: Option<u64>,
    profile: Option<PathBuf>,
    quiet: bool,
    /// Whether the run has got to its own end. The watcher holds the lock while it stops a run,
    /// so outputs are either put in place or reported as abandoned, and never both.
    ended: Mutex<bool>,
    /// What the process is doing, once it has gone on from the run to other work.
    sequel: OnceLock<&'static str>,
}

impl Watcher {
    /// The watcher lasts as long as the process.
    pub fn start(monitor: Monitor, arguments: &Arguments) -> Result<&'static Self, Error> {
        if arguments.max_memory.is_some() && usage::memory().is_none() {
            return Err(Error::new("`--max-memory` cannot measure memory on this system"));
        }
        if let Some(path) = &arguments.profile {
            profile::prepare(path)?;
        }
        let watcher: &'static Self = Box::leak(Box::new(Self {
            monitor: Arc::new(monitor),
            line: Line::new(!arguments.quiet),
            timeout: arguments.timeout,
            max_memory: arguments.max_memory,
            profile: arguments.profile.clone(),
            quiet: arguments.quiet,
            ended: Mutex::new(false),
            sequel: OnceLock::new(),
        }));
        let (sender, interrupts) = mpsc::channel();
        signals::watch(sender.clone());
        let thread = std::thread::Builder::new().spawn(move || {
            // Waiting on a channel with no sender would return at once.
            let _sender = sender;
            exhaustion::open_reserve();
            watcher.watch(&interrupts);
            exhaustion::set_watched(false);
        });
        exhaustion::set_watched(thread.is_ok());
        match thread {
            Err(error) if watcher.timeout.is_some() || watcher.max_memory.is_some() => {
                Err(Error::new(format!("cannot start the thread that enforces limits: {error}")))
            }
            _ => Ok(watcher),
        }
    }

    /// Ends the progress line and the limits. Does not return if the run is being stopped.
    pub fn retire(&self, has_failed: bool) {
        // An interrupt also ends child processes, and a library reports a refusal as an error.
        if let Some(ending) = alarm().filter(|_| has_failed) {
            exhaustion::open_reserve();
            self.stop(ending, &Sample::of(&self.monitor));
        }
        *lock(&self.ended) = true;
        self.line.hide(true);
    }

    /// Lets interrupts and limits end the work that follows a finished run.
    pub fn watch_sequel(&self, doing: &'static str) {
        self.sequel.get_or_init(|| doing);
    }

    /// Writes and sums up the profile, if one was asked for.
    pub fn save_profile(&self, ending: Ending) -> Result<(), Error> {
        let Some(path) = &self.profile else { return Ok(()) };
        let costs = self.monitor.costs();
        profile::save(&self.monitor, &costs, ending, path)?;
        if !self.quiet {
            self.line.say("note", &profile::summary(&self.monitor, &costs, path));
        }
        Ok(())
    }

    fn watch(&self, interrupts: &Receiver<()>) {
        let tick = if self.max_memory.is_some() { TICK_FOR_MEMORY } else { TICK };
        let mut samples = [Sample::of(&self.monitor), Sample::of(&self.monitor)];
        let mut last_update = Duration::ZERO;
        loop {
            let left = self.timeout.map_or(tick, |end| end.saturating_sub(self.monitor.elapsed()));
            // An interrupt only cuts the wait short.
            let _ = interrupts.recv_timeout(tick.min(left));
            let now = self.monitor.elapsed();
            if let Some(ending) = alarm().or_else(|| self.limit_reached(now)) {
                return self.stop(ending, &samples[0]);
            }
            if now < last_update + TICK {
                continue;
            }
            last_update = now;
            self.monitor.set_due(true);
            if now >= samples[1].time + SAMPLE_PERIOD {
                samples[0] = std::mem::replace(&mut samples[1], Sample::of(&self.monitor));
            }
            if now >= SILENCE_BEFORE_PROGRESS {
                self.line.draw(|| status::progress(&self.monitor));
            }
        }
    }

    fn limit_reached(&self, now: Duration) -> Option<Ending> {
        if self.timeout.is_some_and(|end| now >= end) {
            return Some(Ending::Timeout);
        }
        let most = self.max_memory?;
        (usage::memory()?.now > most).then_some(Ending::MemoryLimit)
    }

    /// Returns only if the run has already ended.
    fn stop(&self, ending: Ending, earlier: &Sample) {
        if let Some(doing) = self.sequel.get() {
            self.line.say("error", &format!("{} while {doing}", status::cause(ending)));
            abandon_and_exit(ending.exit_code())
        }
        let ended = lock(&self.ended);
        if *ended {
            return;
        }
        self.line.say("error", &status::stopped(&self.monitor, ending, earlier));
        if let Err(error) = self.save_profile(ending) {
            self.line.say("error", &error.to_string());
        }
        abandon_and_exit(ending.exit_code())
    }
}

/// What has happened to the process that must end its run.
fn alarm() -> Option<Ending> {
    let refusal = exhaustion::has_run_out().then_some(Ending::OutOfMemory);
    signals::interrupt().map(Ending::Signal).or(refusal)
}
