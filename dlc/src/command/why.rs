//! `dlc why`, `--print` and Soufflé's `-t explain`. The runtime reads and answers the queries.

use std::num::NonZeroUsize;

use clap::{Args, ValueEnum};
use dlc_core::Program;

use super::Failure;

/// What `dlc why` asks.
#[derive(Args)]
pub struct Question {
    /// A row as the program would write it, with `_` for any value: 'path("a", _)'
    query: String,
    /// Show only N levels of a proof
    #[arg(long, value_name = "N")]
    depth: Option<NonZeroUsize>,
    /// Prove at most N of the rows that match [default: 10]
    #[arg(long, value_name = "N")]
    limit: Option<NonZeroUsize>,
    /// How to write the answer
    #[arg(long, value_name = "FORMAT", default_value = "text", value_parser = ["text", "json", "dot"])]
    format: String,
}

/// The words that go ahead of a run's flags.
pub fn arguments(printed: &[String], question: Option<&Question>) -> Vec<String> {
    let settings = question.into_iter().flat_map(|Question { query, depth, limit, format }| {
        [
            ("setdepth", depth.map(|depth| depth.to_string())),
            ("setlimit", limit.map(|limit| limit.to_string())),
            ("format", Some(format.clone())),
            ("explain", Some(query.clone())),
        ]
    });
    let commands = printed.iter().map(|pattern| ("print", Some(pattern.clone()))).chain(settings);
    let words = |(command, value): (&str, _)| Some(["--ask".into(), command.into(), value?]);
    commands.filter_map(words).flatten().collect()
}

/// The name with which a pattern starts.
pub fn relation_of(pattern: &str) -> String {
    pattern.split('(').next().unwrap_or_default().trim().to_owned()
}

/// `dlc why` prints its answer and nothing else.
pub fn drop_outputs(program: &mut Program) {
    for id in program.relations.ids() {
        program.relations[id].outputs.clear();
        program.relations[id].print_size = false;
    }
}

/// The values of Soufflé's `-t`.
#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Provenance {
    /// Only run
    None,
    /// Read `explain ATOM` lines from standard input after the run
    #[value(alias = "explore")]
    Explain,
}

impl Provenance {
    /// Whether the flag, or else the program's pragma, asks for explanations.
    pub fn is_wanted(flag: Option<Self>, pragmas: &[(String, String)]) -> Result<bool, Failure> {
        let pragma = pragmas.iter().rfind(|pragma| pragma.0 == "provenance");
        let mode = match (flag, pragma) {
            (None, Some((_, value))) => Some(Self::from_str(value, false).map_err(|_| {
                Failure::Refused(format!(
                    "the pragma `provenance` is `{value}`, not `explain` or `none`"
                ))
            })?),
            _ => flag,
        };
        Ok(mode == Some(Self::Explain))
    }
}
