//! The `dlc` command: one short function for each thing that it does.

mod arguments;
mod destination;
mod functors;
mod launch;
mod macros;
mod messages;
mod report;
mod souffle;
mod why;

use std::io::{ErrorKind, Write};
use std::path::Path;
use std::process::ExitCode;

use clap::CommandFactory;

use crate::build::{self, Cache};
use crate::front::{self, Analysis};
use crate::plan;
use crate::source::Sources;
use crate::{emit, ir};
use arguments::{Arguments, Command, CompileFlags, Input, SourceFlags};
use destination::Destination;
use functors::Functors;
use launch::Settings;
use macros::BareQuotes;
use messages::Messages;
use why::{Provenance, Question};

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
        Some(Command::Report { .. } | Command::Clean | Command::Completions { .. }) => None,
    };
    let messages = Messages::new(flags.map(|flags| &flags.messages));
    let (code, text) = match dispatch(&arguments, &messages) {
        Ok(()) => return ExitCode::SUCCESS,
        Err(Failure::Diagnosed) => return FAILED.into(),
        Err(Failure::Refused(text)) => (FAILED, text),
        Err(Failure::Usage(text)) => (MISUSED, text),
        Err(Failure::Build(error)) => {
            (if error.is_bug() { BUG } else { FAILED }, error.to_string())
        }
    };
    messages.error(&text);
    code.into()
}

fn dispatch(arguments: &Arguments, messages: &Messages) -> Result<(), Failure> {
    match &arguments.command {
        None => {
            let program = arguments.program.as_ref().expect("required when there is no command");
            let output = arguments.output.as_deref();
            let goal = Goal { output, run: output.is_none() || arguments.compile, question: None };
            compile(program, &arguments.flags, goal, messages)
        }
        Some(Command::Run { program, flags }) => {
            compile(program, flags, Goal { output: None, run: true, question: None }, messages)
        }
        Some(Command::Build { program, output, flags }) => {
            let output = output.clone().unwrap_or_else(|| Destination::default_for(program));
            compile(
                program,
                flags,
                Goal { output: Some(&output), run: false, question: None },
                messages,
            )
        }
        Some(Command::Why { program, question, flags }) => {
            let goal = Goal { output: None, run: true, question: Some(question) };
            compile(program, flags, goal, messages)
        }
        Some(Command::Check(input)) => {
            check(&input.program, &input.flags, false, messages).map(drop)
        }
        Some(Command::Emit { plan, input }) => emit(input, *plan, messages),
        Some(Command::Graph(input)) => graph(input, messages),
        Some(Command::Report { profile, output }) => report::write(profile, output.as_deref()),
        Some(Command::Clean) => clean(),
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Arguments::command(), "dlc", &mut script);
            print(script)
        }
    }
}

/// A program with no errors.
struct Checked {
    program: ir::Program,
    sources: Sources,
    pragmas: Vec<(String, String)>,
}

/// `explains` is whether proofs of rows will be asked for.
fn analyse(path: &Path, flags: &SourceFlags, explains: bool) -> Analysis {
    let options = front::Options { explains, ..flags.options() };
    let analysis = front::analyse(path, &options);
    // To Soufflé, `-M 'N="3"'` is a number. That reading is tried where a string does not fit.
    let macros = flags.macros(BareQuotes::Removed);
    if analysis.program.is_none() && macros != options.macros {
        let other = front::analyse(path, &front::Options { macros, ..options });
        if other.program.is_some() {
            return other;
        }
    }
    analysis
}

fn check(
    path: &Path,
    flags: &SourceFlags,
    explains: bool,
    messages: &Messages,
) -> Result<Checked, Failure> {
    let analysis = analyse(path, flags, explains);
    messages.diagnostics(&analysis);
    let Analysis { program, sources, pragmas, .. } = analysis;
    Ok(Checked { program: program.ok_or(Failure::Diagnosed)?, sources, pragmas })
}

/// What becomes of a binary.
struct Goal<'a> {
    output: Option<&'a Path>,
    run: bool,
    question: Option<&'a Question>,
}

fn compile(
    path: &Path,
    flags: &CompileFlags,
    goal: Goal,
    messages: &Messages,
) -> Result<(), Failure> {
    flags.souffle.notes()?.iter().for_each(|note| messages.note(note));
    let is_asked = goal.question.is_some() || flags.provenance == Some(Provenance::Explain);
    let Checked { mut program, sources, pragmas } = check(path, &flags.source, is_asked, messages)?;
    if goal.question.is_some() {
        why::drop_outputs(&mut program);
    }
    let explains = goal.question.is_some() || Provenance::is_wanted(flags.provenance, &pragmas)?;
    let planner = if explains { plan::explainable } else { plan::plan };
    let settings = Settings::new(flags, &pragmas)?;
    let destination = goal.output.map(|output| Destination::check(output, &sources)).transpose()?;
    // A binary that is only run has no defaults, so that one build serves every `-F` and `-D`.
    let defaults = if destination.is_some() { settings.defaults()? } else { Vec::new() };

    let purpose = match &settings.profile {
        Some(profile) if destination::is_source(profile, &sources) => {
            let profile = profile.display();
            let refusal = format!("cannot write the profile to `{profile}`: it is a source file");
            return Err(Failure::Refused(refusal));
        }
        Some(_) => plan::Purpose::Profile,
        None => plan::Purpose::Run,
    };

    let plan = planner(&program, purpose);
    let functors = Functors::find(&flags.functors, &pragmas, &plan, &sources, messages)?;
    let package = emit::package(&plan, &functors.linkage, &sources, &defaults);
    let title = path.file_name().unwrap_or_default().to_string_lossy();
    let title = (!flags.run.has(&dlc_runtime::flags::QUIET)).then_some(&*title);
    let binary = build::build(&package, functors.foreign(), flags.effort(), title)
        .map_err(|error| functors.explain(error, &package))?;
    if let Some(destination) = destination {
        destination.install(&binary.path)?;
    }
    let question = goal.question.map(Question::arguments).unwrap_or_default();
    if goal.run { Err(settings.launch(binary, path, &question)) } else { Ok(()) }
}

fn emit(input: &Input, as_plan: bool, messages: &Messages) -> Result<(), Failure> {
    let Checked { program, sources, .. } = check(&input.program, &input.flags, false, messages)?;
    let plan = plan::plan(&program, plan::Purpose::Run);
    print(if as_plan {
        plan::describe(&plan, &sources)
    } else {
        emit::single_file(&plan, &functors::assumed_linkage(&plan), &sources)
    })
}

/// The graph of a program that cannot be stratified is what explains its error, so it is printed.
fn graph(input: &Input, messages: &Messages) -> Result<(), Failure> {
    let analysis = analyse(&input.program, &input.flags, false);
    messages.diagnostics(&analysis);
    print(analysis.graph().ok_or(Failure::Diagnosed)?)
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
