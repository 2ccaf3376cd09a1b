//! The tests are one binary, so that the analyses are linked once.

mod command;
mod generate;
mod interpreter;
mod language;
mod precision;
mod primitives;
mod soundness;

use scheme_cfa::{Analysis, Report};

/// What the program may return, as the report words it.
fn results(text: &str, analysis: Analysis, depth: u32) -> Vec<String> {
    let tree = scheme_cfa::parse(text).unwrap();
    let findings = analysis.run(&tree, depth).unwrap();
    let report = Report { tree: &tree, findings: &findings };
    findings.results.iter().map(|value| report.describe(value)).collect()
}
