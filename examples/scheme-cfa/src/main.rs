//! The `scheme-cfa` command.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;
use scheme_cfa::{Analysis, Error, Place, Question, Report, SourceError, SourceErrors, Tree};

const DEFAULT_DEPTH: u32 = 1;

/// Reports what each call in a Scheme program may invoke, what the program may return, and which
/// code is never reached.
#[derive(Parser)]
struct Arguments {
    /// The Scheme program
    #[arg(required_unless_present = "worst_case")]
    file: Option<PathBuf>,

    #[arg(long, value_enum, default_value = "mcfa")]
    analysis: Analysis,

    /// How many calls a context remembers: the m of m-CFA or the k of kCFA [default: 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(..=64))]
    depth: Option<u32>,

    /// Print the call graph for Graphviz instead of the report
    #[arg(long)]
    dot: bool,

    /// Print what the expression or variable at this place may be instead of the report. May be
    /// repeated
    #[arg(long, value_name = "LINE:COLUMN", conflicts_with_all = ["dot", "facts"])]
    at: Vec<Place>,

    /// Write the input of the standalone analysis to this folder instead of analysing
    #[arg(long, value_name = "DIR", conflicts_with = "dot")]
    facts: Option<PathBuf>,

    /// Print the m-CFA paper's term: N calls of a function that adds K copies of its parameter
    /// inside PADDING more calls
    #[arg(long, num_args = 3, value_names = ["N", "K", "PADDING"], exclusive = true)]
    worst_case: Option<Vec<u16>>,
}

fn main() -> ExitCode {
    match run(&Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            error.to_string().lines().for_each(|line| eprintln!("error: {line}"));
            ExitCode::FAILURE
        }
    }
}

fn run(arguments: &Arguments) -> Result<(), Error> {
    let text = match (&arguments.file, arguments.worst_case.as_deref()) {
        (Some(file), _) => analyse(file, arguments).map_err(|error| in_file(file, error))?,
        (None, Some(&[calls @ 1..=u16::MAX, summands @ 1..=u16::MAX, padding])) => {
            scheme_cfa::worst_case(calls.into(), summands.into(), padding.into())
        }
        (None, _) => return Err("--worst-case needs N and K to be at least 1".into()),
    };
    match io::stdout().write_all(text.as_bytes()) {
        // The reader, such as `head`, has all that it wants.
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => Ok(written?),
    }
}

/// Puts the file's name before the place of each error that has one.
fn in_file(file: &Path, error: Error) -> Error {
    let located = |error: &SourceError| format!("{}:{error}", file.display());
    if let Some(errors) = error.downcast_ref::<SourceErrors>() {
        errors.iter().map(located).collect::<Vec<_>>().join("\n").into()
    } else {
        error.downcast_ref().map(located).map_or(error, Error::from)
    }
}

fn analyse(file: &Path, arguments: &Arguments) -> Result<String, Error> {
    let analysis = arguments.analysis;
    let depth = match arguments.depth {
        Some(0) if analysis == Analysis::ZeroCfa => 0,
        Some(_) if !analysis.has_depth() => return Err("--depth is for mcfa and kcfa".into()),
        depth => depth.unwrap_or(DEFAULT_DEPTH),
    };
    let text = std::fs::read_to_string(file)
        .map_err(|error| format!("cannot read {}: {error}", file.display()))?;
    let tree = scheme_cfa::parse(&text)?;
    if analysis == Analysis::Mcfa {
        warn_of_unknown_names(file, &tree, arguments.facts.is_some());
    }
    if let Some(folder) = &arguments.facts {
        analysis.save_facts(&tree, depth, folder)?;
        return Ok(String::new());
    }
    let questions = arguments.at.iter().map(|&place| question(&text, &tree, place));
    let questions = questions.collect::<Result<Vec<_>, _>>()?;
    let asked: Vec<_> = questions.iter().flat_map(Question::nodes).collect();
    let report = Report { tree: &tree, findings: &analysis.ask(&tree, depth, &asked)? };
    Ok(match (arguments.dot, questions.as_slice()) {
        (true, _) => report.dot(),
        (false, []) => report.text(),
        (false, _) => questions.iter().map(|question| question.answer(&report)).collect(),
    })
}

/// A place beyond the end of its line is a slip, though a form may span that line.
fn question(text: &str, tree: &Tree, place: Place) -> Result<Question, SourceError> {
    let line = text.lines().nth(place.line as usize - 1);
    if line.is_none_or(|line| line.chars().count() < place.column as usize) {
        return Err(SourceError { place, message: "the file has no such place".to_owned() });
    }
    Question::at(tree, place)
}

fn warn_of_unknown_names(file: &Path, tree: &Tree, for_standalone: bool) {
    let names = tree.unknown_names();
    if !names.is_empty() {
        let names: Vec<_> =
            names.iter().map(|(place, name)| format!("`{name}` at {place}")).collect();
        let advice = if for_standalone { ". Run mcfa.dl with -M UNKNOWN_CODE" } else { "" };
        eprintln!(
            "warning: {}: not defined, so taken for unknown code that may call, change or return \
             whatever it is given: {}{advice}",
            file.display(),
            names.join(", ")
        );
    }
}
