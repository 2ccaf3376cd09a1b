//! A command as the host of a run, be it `dlc` or a built binary: files in, and files out.

use std::ffi::OsString;
use std::io::{IsTerminal, Write};
use std::mem::ManuallyDrop;
use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use dlc_core::{Place, Program, RelationId};

use super::Engine;
use super::eval::{Database, Host, Loader, Revision, Rows, evaluate, threads_for};
use super::io::{Outputs, load_inputs};
use crate::Error;
use crate::cli::arguments::{self, Arguments, Request};
use crate::system::calls::fit_allocator;
use crate::system::usage;
use crate::watch::{Activity, Ending, Line, Monitor, Watcher};

/// A relation with this many rows may have made the process much larger.
const NOTABLE_ROWS: u64 = 1 << 17;

/// Work that follows a run, once its outputs are in place.
type Sequel = Option<Box<dyn FnOnce(&Database) -> Result<(), Error>>>;

pub fn main(engine: &Engine, defaults: &[&str], mut given: Vec<OsString>) -> ExitCode {
    #[cfg(feature = "explain")]
    let sequel = super::explain::Questions::take_from(&mut given, &engine.plan).map(|questions| {
        questions.map(|it| -> Box<dyn FnOnce(&Database) -> _> { Box::new(|run| it.answer(run)) })
    });
    #[cfg(not(feature = "explain"))]
    let sequel = Ok(None);

    let invoked = given.drain(..given.len().min(1)).next().unwrap_or_default();
    let command = Path::new(&invoked).file_name().unwrap_or_default().to_string_lossy();
    let outcome = match arguments::parse(defaults.iter().map(OsString::from).chain(given).collect())
    {
        Ok(Request::Run(arguments)) => sequel.and_then(|sequel| run(engine, &arguments, sequel)),
        Ok(Request::Help) => print(&arguments::help(&command, &engine.plan.program)),
        Ok(Request::Version) => print(concat!("dlc ", env!("CARGO_PKG_VERSION"), "\n")),
        Err(error) => Err(Error::new(format!("{error}\n  = help: `--help` lists the options"))),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            Line::new(false).say("error", &error.to_string());
            ExitCode::FAILURE
        }
    }
}

fn run(engine: &Engine, arguments: &Arguments, sequel: Sequel) -> Result<(), Error> {
    let (plan, is_profiled) = (&engine.plan, arguments.profile.is_some());
    if is_profiled && !plan.purpose.profiles {
        return Err(Error::new(
            "this program was not built for profiling\n  \
             = help: build it again with `dlc build --profile FILE`",
        ));
    }
    let profiled_threads = if is_profiled { threads_for(plan, arguments.threads) } else { 0 };
    let watcher = Watcher::start(Monitor::new(Arc::clone(plan), profiled_threads), arguments)?;
    for flag in arguments.ignored.iter().filter(|_| arguments.warnings) {
        let note = format!("`{flag}` has no effect on a program that is already compiled");
        watcher.line.say("note", &note);
    }
    let outputs = Outputs::prepare(&plan.program, arguments.output.as_deref())?;
    let mut host = Command { program: &plan.program, arguments, outputs, watcher };

    fit_allocator(0);
    let evaluation = evaluate(engine, arguments.threads, &AtomicBool::new(false), &mut host);
    watcher.retire(evaluation.is_err());
    let outcome = match evaluation {
        // The process is about to end, which frees memory sooner than dropping does.
        Ok(database) => host.outputs.commit().map(|()| Some(ManuallyDrop::new(database))),
        Err(_) if host.outputs.is_unwanted() => Ok(None),
        Err(error) => Err(error),
    };
    let saved =
        watcher.save_profile(if outcome.is_ok() { Ending::Finished } else { Ending::Failed });
    let database = outcome?;
    saved?;
    let Some((sequel, database)) = sequel.zip(database) else { return Ok(()) };
    watcher.watch_sequel("answering queries");
    sequel(&database)
}

struct Command<'a> {
    program: &'a Program,
    arguments: &'a Arguments,
    outputs: Outputs<'a>,
    watcher: &'a Watcher,
}

impl Command<'_> {
    /// Warns of the text in a file.
    fn doubt(&self, message: &str) {
        if self.arguments.warns_of_files() {
            self.watcher.line.say("warning", message);
        }
    }

    fn log(&self, verb: &str, relation: RelationId, rows: impl FnOnce() -> u64) {
        if self.arguments.verbose {
            let (name, rows) = (&self.program.relations[relation].name, rows());
            let seconds = self.watcher.monitor.elapsed().as_secs_f64();
            self.watcher
                .line
                .say("note", &format!("{seconds:.3} s: {verb} {rows} rows of `{name}`"));
        }
    }
}

impl Host for Command<'_> {
    fn load(&mut self, relation: RelationId, loader: &mut Loader) -> Result<(), Error> {
        let (program, folder) = (self.program, &self.arguments.facts);
        let declared = &program.relations[relation];
        let typed = declared.inputs.iter().any(|input| input.place == Place::Standard)
            && std::io::stdin().is_terminal();
        self.watcher.monitor.begin(Activity::Reading { relation });
        self.watcher.line.hide(typed);
        let rows = load_inputs(program, declared, folder, loader, &mut |text| self.doubt(text))?;
        self.watcher.line.hide(false);
        self.log("read", relation, || rows);
        Ok(())
    }

    fn complete(&mut self, relation: RelationId, rows: &Rows) -> Result<(), Error> {
        let declared = &self.program.relations[relation];
        if rows.stored() >= NOTABLE_ROWS {
            usage::memory().inspect(|memory| fit_allocator(memory.peak));
        }
        if !declared.is_shown() {
            return Ok(());
        }
        self.log("computed", relation, || rows.len());
        self.watcher.monitor.begin(Activity::Writing { relation });
        self.watcher.line.hide(self.outputs.may_show(declared));
        for warning in self.outputs.write(declared, rows)? {
            self.doubt(&warning);
        }
        self.watcher.line.hide(false);
        self.log("wrote", relation, || rows.len());
        Ok(())
    }

    fn warn(&mut self, message: &str) {
        if self.arguments.warnings {
            self.watcher.line.say("warning", message);
        }
    }

    fn revised(&mut self, revision: &Revision) {
        let (span, news) = match *revision {
            Revision::HandedOver(span) => {
                (span, "was planned again from the data, and interpreted")
            }
            Revision::Overruled(span) => (span, "left its `.plan` for a far better order"),
        };
        if self.arguments.verbose {
            let place = self.program.sources.place(span);
            self.watcher.line.say("note", &format!("the rule at {place} {news}"));
        }
    }

    fn monitor(&self) -> Option<Arc<Monitor>> {
        Some(Arc::clone(&self.watcher.monitor))
    }
}

fn print(text: &str) -> Result<(), Error> {
    match std::io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Error::new(format!("cannot write standard output: {error}")))
        }
        _ => Ok(()),
    }
}
