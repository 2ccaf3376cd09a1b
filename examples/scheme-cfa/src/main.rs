//! The `scheme-cfa` command.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;
use scheme_cfa::{Analysis, Error, Report, SourceError};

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
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run(arguments: &Arguments) -> Result<(), Error> {
    let text = match (&arguments.file, arguments.worst_case.as_deref()) {
        (Some(file), _) => {
            analyse(file, arguments).map_err(|error| match error.downcast::<SourceError>() {
                Ok(error) => format!("{}:{error}", file.display()).into(),
                Err(error) => error,
            })?
        }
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
    if let Some(folder) = &arguments.facts {
        analysis.save_facts(&tree, depth, folder)?;
        return Ok(String::new());
    }
    let report = Report { tree: &tree, findings: &analysis.run(&tree, depth)? };
    Ok(if arguments.dot { report.dot() } else { report.text() })
}
