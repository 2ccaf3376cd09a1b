//! The `dlc` command: one short function for each thing that it does.

mod arguments;
mod destination;
#[cfg(feature = "dataflow")]
mod flow;
mod format;
mod functors;
mod generate;
mod install;
mod launch;
mod macros;
mod messages;
mod rehearsal;
mod report;
mod run;
mod souffle;
mod stand_in;
mod why;

use std::io::{ErrorKind, Write};
use std::path::Path;
use std::process::ExitCode;

use arguments::{Arguments, Command, Input, SourceFlags};
use clap::CommandFactory;
use destination::Destination;
use dlc_core::source::Sources;
pub use dlc_runtime::system::exhaustion::Allocator;
use macros::BareQuotes;
use messages::Messages;
use run::{Goal, carry_out};

use crate::build::{self, Cache};
use crate::emit;
use crate::front::{self, Analysis};

/// The exit code for a fault in the program, in its input or in the machine.
const FAILED: u8 = 1;
/// The exit code for a wrong command line, which is also clap's.
const MISUSED: u8 = 2;
/// The exit code for a fault in dlc, which is also that of a panic.
const BUG: u8 = 101;

/// Why a command did not finish.
enum Failure {
    /// The program has errors, which have been shown.
    Diagnosed,
    Refused(String),
    Usage(String),
    Build(build::Error),
}

impl Failure {
    fn report(self, messages: &Messages) -> ExitCode {
        let (code, text) = match self {
            Self::Diagnosed => return FAILED.into(),
            Self::Refused(text) => (FAILED, text),
            Self::Usage(text) => (MISUSED, text),
            Self::Build(error) => (if error.is_bug() { BUG } else { FAILED }, error.to_string()),
        };
        messages.error(&text);
        code.into()
    }
}

impl From<dlc_runtime::Error> for Failure {
    fn from(error: dlc_runtime::Error) -> Self {
        Self::Refused(error.to_string())
    }
}

impl From<build::Error> for Failure {
    fn from(error: build::Error) -> Self {
        Self::Build(error)
    }
}

/// The whole of the `dlc` binary. It is no part of the library's interface.
pub fn run_command() -> ExitCode {
    let arguments = Arguments::read();
    let flags = match &arguments.command {
        None => Some(&arguments.flags.source),
        Some(
            Command::Run { flags, .. } | Command::Build { flags, .. } | Command::Why { flags, .. },
        ) => Some(&flags.source),
        Some(Command::Check(input) | Command::Emit { input, .. } | Command::Graph(input)) => {
            Some(&input.flags)
        }
        Some(_) => None,
    };
    let messages = Messages::new(flags.map(|flags| &flags.messages));
    dispatch(&arguments, &messages).unwrap_or_else(|failure| failure.report(&messages))
}

fn dispatch(arguments: &Arguments, messages: &Messages) -> Result<ExitCode, Failure> {
    let running = Goal { runs: true, ..Goal::default() };
    match &arguments.command {
        None => {
            let program = arguments.program.as_ref().expect("required when there is no command");
            let (output, flags) = (arguments.output.as_deref(), &arguments.flags);
            let goal = Goal { output, runs: output.is_none() || flags.compile, ..Goal::default() };
            return carry_out(program, flags, goal, messages);
        }
        #[cfg(feature = "dataflow")]
        Some(Command::Run { program, flags, flow }) if flow.is_asked() => {
            flow.carry_out(program, flags, messages)
        }
        Some(Command::Run { program, flags, .. }) => {
            return carry_out(program, flags, running, messages);
        }
        Some(Command::Build { program, output, tune, flags }) => {
            let output = output.clone().unwrap_or_else(|| Destination::default_for(program));
            let goal =
                Goal { output: Some(&output), tuning_facts: tune.as_deref(), ..Goal::default() };
            return carry_out(program, flags, goal, messages);
        }
        Some(Command::Why { program, question, flags }) => {
            return carry_out(
                program,
                flags,
                Goal { question: Some(question), ..running },
                messages,
            );
        }
        Some(Command::Check(Input { program, flags })) => {
            check(program, flags, &flags.options(), messages).map(drop)
        }
        Some(Command::Fmt(flags)) => flags.carry_out(messages),
        Some(Command::Lsp { .. }) => {
            return Ok(if crate::ide::serve() { ExitCode::SUCCESS } else { FAILED.into() });
        }
        Some(Command::Emit { fact_dir: Some(facts), input, functors, .. }) => {
            rehearsal::account(input, functors, facts, messages).and_then(print)
        }
        Some(Command::Emit { image: true, input, .. }) => image(input, messages),
        Some(Command::Emit { plan, input, .. }) => emit(input, *plan, messages),
        Some(Command::Graph(input)) => graph(input, messages),
        Some(Command::Report { profile, output }) => report::write(profile, output.as_deref()),
        Some(Command::InstallSouffle { prefix, word_size }) => {
            install::install(prefix, (*word_size).into())
        }
        Some(Command::Clean) => clean(),
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Arguments::command(), "dlc", &mut script);
            print(script)
        }
    }
    .map(|()| ExitCode::SUCCESS)
}

/// A program with no errors.
struct Checked {
    program: dlc_core::Program,
    sources: Sources,
    pragmas: Vec<(String, String)>,
}

impl Checked {
    fn of(analysis: Analysis, messages: &Messages) -> Result<Self, Failure> {
        messages.diagnostics(&analysis);
        let Analysis { program, sources, pragmas, .. } = analysis;
        Ok(Self { program: program.ok_or(Failure::Diagnosed)?, sources, pragmas })
    }
}

fn analyse(path: &Path, flags: &SourceFlags, options: &front::Options) -> Analysis {
    let analysis = front::analyse(path, options);
    // To Soufflé, `-M 'N="3"'` is a number. That reading is tried where a string does not fit.
    let macros = flags.macros(BareQuotes::Removed);
    if analysis.program.is_none() && macros != options.macros {
        let other = front::analyse(path, &front::Options { macros, ..options.clone() });
        if other.program.is_some() {
            return other;
        }
    }
    analysis
}

fn check(
    path: &Path,
    flags: &SourceFlags,
    options: &front::Options,
    messages: &Messages,
) -> Result<Checked, Failure> {
    Checked::of(analyse(path, flags, options), messages)
}

fn emit(
    Input { program, flags }: &Input,
    as_plan: bool,
    messages: &Messages,
) -> Result<(), Failure> {
    let Checked { program, sources, .. } = check(program, flags, &flags.options(), messages)?;
    let plan = crate::stack::plan(program, dlc_plan::Purpose::default());
    print(if as_plan {
        dlc_plan::describe(&plan)
    } else {
        emit::single_file(&plan, &functors::assumed_linkage(&plan), &sources)
    })
}

fn image(Input { program, flags }: &Input, messages: &Messages) -> Result<(), Failure> {
    let Checked { program, .. } = check(program, flags, &flags.options(), messages)?;
    let purpose = dlc_plan::Purpose::default();
    print(generate::encoded(dlc_capi::Image { program, purpose, defaults: Vec::new() }))
}

/// The graph of a program that cannot be stratified is what explains its error, so it is printed.
fn graph(input: &Input, messages: &Messages) -> Result<(), Failure> {
    let options = front::Options { draws: true, ..input.flags.options() };
    let analysis = analyse(&input.program, &input.flags, &options);
    messages.diagnostics(&analysis);
    print(analysis.graph.ok_or(Failure::Diagnosed)?)
}

fn clean() -> Result<(), Failure> {
    let cache = Cache::locate()?;
    let megabytes = cache.clean()?.div_ceil(1 << 20);
    print(format!("Removed {megabytes} MB from {}\n", cache.root().display()))
}

/// A reader that stops early, as `head` does, is no fault.
fn print(text: impl AsRef<[u8]>) -> Result<(), Failure> {
    let mut output = std::io::stdout().lock();
    match output.write_all(text.as_ref()).and_then(|()| output.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::Refused(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}
