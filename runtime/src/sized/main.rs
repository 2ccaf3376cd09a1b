//! The `main` function of a compiled program: the one place where the runtime prints or exits.

use std::ffi::OsString;
use std::io::Write;
use std::path::Path;
use std::process::ExitCode;
use std::time::Instant;

use super::io::{Outputs, load_inputs};
use super::{Host, Loader, Program, Rows, Settings, evaluate};
use crate::Error;
use crate::arguments::{self, Arguments, Request};
use crate::schema::Schema;

/// Runs `program` as the command line says. `default_arguments` are read before it.
pub fn main(program: &'static Program, default_arguments: &[&str]) -> ExitCode {
    let mut given = std::env::args_os();
    let invoked = given.next().unwrap_or_default();
    let command = Path::new(&invoked).file_name().unwrap_or_default().to_string_lossy();
    let words = default_arguments.iter().map(OsString::from).chain(given).collect();
    let outcome = match arguments::parse(words) {
        Ok(Request::Run(arguments)) => run(program, &arguments),
        Ok(Request::Help) => print(&arguments::help(&command, program.schema)),
        Ok(Request::Version) => print(concat!("dlc ", env!("CARGO_PKG_VERSION"), "\n")),
        Err(error) => Err(Error::new(format!("{error}\n  = help: `--help` lists the options"))),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            say("error", &error.to_string());
            ExitCode::FAILURE
        }
    }
}

fn run(program: &'static Program, arguments: &Arguments) -> Result<(), Error> {
    crate::signals::watch();
    for flag in arguments.ignored.iter().filter(|_| arguments.warnings) {
        say("note", &format!("`{flag}` has no effect on a program that is already compiled"));
    }
    let outputs = Outputs::prepare(program.schema, arguments.output.as_deref())?;
    let mut host = Command { schema: program.schema, arguments, outputs, start: Instant::now() };
    let settings = Settings { threads: arguments.threads };
    match evaluate(program, &settings, &mut host) {
        // The process is about to end, which frees memory sooner than dropping does.
        Ok(database) => std::mem::forget(database),
        Err(_) if host.outputs.is_unwanted() => return Ok(()),
        Err(error) => return Err(error),
    }
    host.outputs.commit()
}

struct Command<'a> {
    schema: &'static Schema,
    arguments: &'a Arguments,
    outputs: Outputs,
    start: Instant,
}

impl Command<'_> {
    fn log(&self, verb: &str, relation: usize, rows: u64) {
        if self.arguments.verbose {
            let (name, seconds) = (self.schema.relations[relation].name, self.start.elapsed());
            let seconds = seconds.as_secs_f64();
            say("note", &format!("{seconds:.3} s: {verb} {rows} rows of `{name}`"));
        }
    }
}

impl Host for Command<'_> {
    fn load(&mut self, relation: usize, loader: &mut Loader) -> Result<(), Error> {
        let (schema, folder) = (self.schema, &self.arguments.facts);
        let rows = load_inputs(schema, relation, folder, loader, &mut |text| self.warn(text))?;
        self.log("read", relation, rows);
        Ok(())
    }

    fn complete(&mut self, relation: usize, rows: &Rows) -> Result<(), Error> {
        self.log("computed", relation, rows.len());
        for warning in self.outputs.write(relation, rows)? {
            self.warn(&warning);
        }
        self.log("wrote", relation, rows.len());
        Ok(())
    }

    fn warn(&mut self, message: &str) {
        if self.arguments.warnings {
            say("warning", message);
        }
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

/// Unlike `eprintln!`, does not panic when nobody is listening.
fn say(level: &str, message: &str) {
    let _ = std::io::stderr().write_all(format!("{level}: {message}\n").as_bytes());
}
