//! The `main` function of a compiled program: the one place where the runtime prints or exits.

use std::ffi::OsString;
use std::io::{IsTerminal, Write};
use std::mem::ManuallyDrop;
use std::path::Path;
use std::process::ExitCode;

use super::io::{Outputs, load_inputs};
use super::program::Stratum;
use super::{Database, Host, Loader, Program, Rows, Settings, evaluate};
use crate::Error;
use crate::arguments::{self, Arguments, Request};
use crate::outline::Outline;
use crate::schema::{Place, Schema};
use crate::watch::{Activity, Ending, Line, Monitor, Watcher};

/// Runs `program` as the command line says. `default_arguments` are read before it.
pub fn main(
    program: &'static Program,
    outline: &'static Outline,
    default_arguments: &[&str],
) -> ExitCode {
    main_with(program, outline, default_arguments, std::env::args_os().collect(), None)
}

/// Work that follows a run, and for which every relation is kept.
pub(super) trait Sequel {
    fn prepare(&mut self) -> Result<(), Error>;
    /// Called when the relation holds its input and nothing else.
    fn loaded(&mut self, relation: usize, loader: &Loader<'_>);
    /// Called once the outputs are in place.
    fn finish(&mut self, database: &mut Database) -> Result<(), Error>;
}

pub(super) fn main_with(
    program: &'static Program,
    outline: &'static Outline,
    default_arguments: &[&str],
    given: Vec<OsString>,
    sequel: Option<&mut (dyn Sequel + 'static)>,
) -> ExitCode {
    let mut given = given.into_iter();
    let invoked = given.next().unwrap_or_default();
    let command = Path::new(&invoked).file_name().unwrap_or_default().to_string_lossy();
    let words = default_arguments.iter().map(OsString::from).chain(given).collect();
    let outcome = match arguments::parse(words) {
        Ok(Request::Run(arguments)) => run(program, outline, &arguments, sequel),
        Ok(Request::Help) => print(&arguments::help(&command, program.schema)),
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

fn run(
    program: &'static Program,
    outline: &'static Outline,
    arguments: &Arguments,
    mut sequel: Option<&mut (dyn Sequel + 'static)>,
) -> Result<(), Error> {
    sequel.as_mut().map_or(Ok(()), |sequel| sequel.prepare())?;
    let settings = Settings { threads: arguments.threads };
    let profiled_threads =
        if arguments.profile.is_some() { settings.threads_for(program) } else { 0 };
    let strata = program.strata.iter().map(Stratum::adds_to).collect();
    let monitor = Monitor::new(program.schema, outline, strata, profiled_threads);
    let watcher = Watcher::start(monitor, arguments)?;
    for flag in arguments.ignored.iter().filter(|_| arguments.warnings) {
        let note = format!("`{flag}` has no effect on a program that is already compiled");
        watcher.line.say("note", &note);
    }
    let outputs = Outputs::prepare(program.schema, arguments.output.as_deref())?;
    let mut host = Command { schema: program.schema, arguments, outputs, watcher, sequel };
    // The process is about to end, which frees memory sooner than dropping does.
    let evaluation = evaluate(program, &settings, &mut host).map(ManuallyDrop::new);
    watcher.retire(evaluation.is_err());
    let outcome = match evaluation {
        Ok(database) => host.outputs.commit().map(|()| Some(database)),
        Err(_) if host.outputs.is_unwanted() => Ok(None),
        Err(error) => Err(error),
    };
    let saved =
        watcher.save_profile(if outcome.is_ok() { Ending::Finished } else { Ending::Failed });
    let database = outcome?;
    saved?;
    let Some((sequel, mut database)) = host.sequel.zip(database) else { return Ok(()) };
    watcher.watch_sequel();
    sequel.finish(&mut database)
}

struct Command<'a> {
    schema: &'static Schema,
    arguments: &'a Arguments,
    outputs: Outputs,
    watcher: &'static Watcher,
    sequel: Option<&'a mut (dyn Sequel + 'static)>,
}

impl Command<'_> {
    fn log(&self, verb: &str, relation: usize, rows: u64) {
        if self.arguments.verbose {
            let name = self.schema.relations[relation].name;
            let seconds = self.watcher.monitor.elapsed().as_secs_f64();
            self.watcher
                .line
                .say("note", &format!("{seconds:.3} s: {verb} {rows} rows of `{name}`"));
        }
    }
}

impl Host for Command<'_> {
    fn load(&mut self, relation: usize, loader: &mut Loader) -> Result<(), Error> {
        let (schema, folder) = (self.schema, &self.arguments.facts);
        let mut inputs = schema.relations[relation].inputs.iter();
        let typed = inputs.any(|input| matches!(input.place, Place::Standard))
            && std::io::stdin().is_terminal();
        self.watcher.monitor.begin(Activity::Reading { relation });
        self.watcher.line.hide(typed);
        let rows = load_inputs(schema, relation, folder, loader, &mut |text| self.warn(text))?;
        self.watcher.line.hide(false);
        self.log("read", relation, rows);
        self.sequel.iter_mut().for_each(|sequel| sequel.loaded(relation, loader));
        Ok(())
    }

    fn complete(&mut self, relation: usize, rows: &Rows) -> Result<(), Error> {
        self.log("computed", relation, rows.len());
        self.watcher.monitor.begin(Activity::Writing { relation });
        self.watcher.line.hide(self.outputs.may_show(relation));
        for warning in self.outputs.write(relation, rows)? {
            self.warn(&warning);
        }
        self.watcher.line.hide(false);
        self.log("wrote", relation, rows.len());
        Ok(())
    }

    fn warn(&mut self, message: &str) {
        if self.arguments.warnings {
            self.watcher.line.say("warning", message);
        }
    }

    fn keeps(&self, _relation: usize) -> bool {
        self.sequel.is_some()
    }

    fn monitor(&self) -> Option<&'static Monitor> {
        Some(&self.watcher.monitor)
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
