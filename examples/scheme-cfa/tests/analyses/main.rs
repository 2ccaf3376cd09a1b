//! The tests are one binary, so that the analyses are linked once.

mod command;
mod flow_graph;
mod generate;
mod interpreter;
mod language;
mod macros;
mod precision;
mod primitives;
mod questions;
mod soundness;
mod unknown;

use scheme_cfa::{Analysis, Findings, Report, Tree};

/// How many random programs a test takes: a quarter of `all`, unless `DLC_TEST_THOROUGH` is set.
fn share_of(all: u64) -> u64 {
    if std::env::var_os("DLC_TEST_THOROUGH").is_some() { all } else { all / 4 }
}

/// The findings, with the values of every expression.
fn analyse(tree: &Tree, analysis: Analysis, depth: u32) -> Findings {
    analysis.ask(tree, depth, &Vec::from_iter(tree.ids())).unwrap()
}

/// What the program may return, as the report words it.
fn results(text: &str, analysis: Analysis, depth: u32) -> Vec<String> {
    let tree = scheme_cfa::parse(text).unwrap();
    let findings = analysis.run(&tree, depth).unwrap();
    let report = Report { tree: &tree, findings: &findings };
    findings.results.iter().map(|value| report.describe(value)).collect()
}
