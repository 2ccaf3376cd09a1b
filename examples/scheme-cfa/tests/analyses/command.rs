//! The command, as its users run it.

use std::fs;
use std::path::Path;
use std::process::{Command, Output};

pub const SAMPLE: &str = include_str!("../../samples/shapes.scm");

/// Runs it on `text`, saved as `p.scm`. Gives its output, or its complaint if it fails.
fn run_in(folder: &Path, text: &str, arguments: &str) -> Result<String, String> {
    let output = output_in(folder, text, arguments);
    match output.status.code() {
        Some(0) => Ok(String::from_utf8(output.stdout).unwrap()),
        Some(1) => Err(String::from_utf8(output.stderr).unwrap()),
        _ => panic!("{output:?}"),
    }
}

pub fn output_in(folder: &Path, text: &str, arguments: &str) -> Output {
    fs::write(folder.join("p.scm"), text).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_scheme-cfa"));
    command.current_dir(folder).args(arguments.split(' ')).output().unwrap()
}

pub fn run(text: &str, arguments: &str) -> Result<String, String> {
    run_in(tempfile::tempdir().unwrap().path(), text, arguments)
}

#[test]
fn the_report_is_the_one_in_the_manual() {
    let report = run(SAMPLE, "p.scm --analysis mcfa --depth 1").unwrap();
    assert!(report.contains("8:22 calls square@2:1, circle@3:1\n"), "{report}");
    let manual = include_str!("../../../../docs/analyses.md");
    assert!(manual.contains(&format!("shapes.scm\n{report}```")), "{report}");
}

#[test]
fn the_graph_is_the_one_in_the_manual() {
    let graph = run(SAMPLE, "p.scm --dot").unwrap();
    assert_eq!(graph, include_str!("../../../../docs/call-graph.dot"));
}

#[test]
fn a_call_of_no_procedure_and_the_code_after_it_are_reported() {
    let report = run("(if #t (5) (display 1))\n(newline)", "p.scm").unwrap();
    let expected = "Calls\n  1:8 calls nothing\nMay return\n  nothing\n\
                    Never reached\n  1:12 expression\n  2:1 expression\n";
    assert!(report.starts_with(expected), "{report}");
}

#[test]
fn the_lambda_analyses_report_in_the_same_way() {
    let text = "(define (id x) x)\n(id 1)\n(id 2)";
    let report = |results| {
        format!(
            "Calls\n  2:1 calls id@1:1\n  3:1 calls id@1:1\nMay return\n{results}Never reached\n  nothing\n"
        )
    };
    assert_eq!(run(text, "p.scm --analysis 0cfa"), Ok(report("  1\n  2\n")));
    assert_eq!(run(text, "p.scm --analysis kcfa --depth 1"), Ok(report("  2\n")));
}

#[test]
fn facts_are_written_for_the_standalone_programs() {
    let folder = tempfile::tempdir().unwrap();
    let read = |name: &str| fs::read_to_string(folder.path().join(name)).unwrap();
    for arguments in ["p.scm --facts scheme", "p.scm --analysis kcfa --facts pure"] {
        assert_eq!(run_in(folder.path(), "(lambda (x) x)", arguments), Ok(String::new()));
    }
    assert_eq!(read("scheme/lambda.facts"), "1:1#1\t1:1#1/parameters\t1:13#0\n");
    assert_eq!(read("scheme/callcc.facts"), "");
    assert_eq!(read("pure/abstraction.facts"), "1:1#1\tx#0\t1:13#0\n");
}

#[test]
fn the_worst_case_term_is_printed() {
    let expected = "((lambda (f)\n   (let ((m0 (f 0))\n         (m1 (f 1)))\n     m0))\n \
                    (lambda (z)\n   ((lambda (x) (+ z (+ z z))) (lambda (y) y))))\n";
    assert_eq!(run("", "--worst-case 2 3 1").unwrap(), expected);
}

#[test]
fn mistakes_are_explained() {
    let complaint = |text, arguments| run(text, arguments).unwrap_err();
    assert_eq!(complaint("\n (let)", "p.scm"), "error: p.scm:2:2: malformed `let`\n");
    assert_eq!(
        complaint("(let)\n(delay 1)", "p.scm"),
        "error: p.scm:1:1: malformed `let`\nerror: p.scm:2:1: `delay` is not supported\n"
    );
    assert_eq!(
        complaint("1", "p.scm --analysis 0cfa --depth 2"),
        "error: --depth is for mcfa and kcfa\n"
    );
    assert_eq!(
        complaint("", "--worst-case 0 1 1"),
        "error: --worst-case needs N and K to be at least 1\n"
    );
    assert!(complaint("", "absent.scm").starts_with("error: cannot read absent.scm: "));
}

#[test]
fn deep_nesting_is_analysed_or_refused_but_never_a_crash() {
    let nested = |depth| "(let () (cond (else ".repeat(depth) + "1" + &")))".repeat(depth);
    assert!(run(&nested(166), "p.scm").unwrap().contains("May return\n  1\n"));
    assert!(run(&nested(100_000), "p.scm").unwrap_err().contains("nest more than 500 deep"));
}
