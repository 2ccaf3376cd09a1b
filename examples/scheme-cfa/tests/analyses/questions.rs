//! `--at`: what may this expression be?

use crate::command::{SAMPLE, output_in, run};

#[test]
fn the_answers_are_the_ones_in_the_manual() {
    let places = "--at 8:23 --at 8:24 --at 8:15 --at 4:35";
    let answers = run(SAMPLE, &format!("p.scm {places}")).unwrap();
    assert!(answers.starts_with("8:23-8:33 may be\n  square@2:1\n  circle@3:1\n"), "{answers}");
    let manual = include_str!("../../../../docs/analyses.md");
    assert!(manual.contains(&format!("shapes.scm {places}\n{answers}```")), "{answers}");
}

const BOTH: &str =
    "(define-syntax both (syntax-rules () ((_ x e) (list (let ((x 1)) e) (let ((x 2)) e)))))\n";

#[rustfmt::skip]
const ANSWERS: &[(&str, &str, &str)] = &[
    ("(if #t 'yes 'no)", "1:1", "1:1-1:16 may be 'yes"),
    ("(if #t 'yes 'no)", "1:3", "1:1-1:16 may be 'yes"),
    ("(if #t 'yes 'no)", "1:10", "1:8-1:11 may be 'yes"),
    ("(if #t 'yes 'no)", "1:13", "1:13-1:15 is never reached"),
    ("(list \"é\" (error))", "1:11", "1:11-1:17 never returns"),
    ("(define x 1)\n(set! x #f)", "1:9", "1:9-1:9 may be #f 1"),
    ("(lambda (unused) 1)", "1:10", "1:10-1:15 never has a value"),
    ("(map car\n  '((1)))", "1:1", "1:1-2:9 may be pair@1:1"),
    ("(map car '())", "1:2", "1:2-1:4 may be map"),
    ("(begin 1 2)", "1:1", "1:1-1:11 may be 2"),
    ("(begin (exit) 2)", "1:1", "1:1-1:16 never returns"),
    ("(list (let () (time 3)))", "1:7", "1:7-1:23 may be 3"),
    ("(car (mystery))", "1:1", "1:1-1:15 may be anything"),
];

fn answer(text: &str, flags: &str) -> String {
    run(text, &format!("p.scm {flags}")).unwrap().split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
fn the_smallest_expression_around_the_place_is_answered_for() {
    for (text, place, expected) in ANSWERS {
        assert_eq!(answer(text, &format!("--at {place}")), *expected, "{text}");
    }
}

#[test]
fn an_expression_that_a_macro_copies_has_the_values_of_all_copies() {
    let text = format!("{BOTH}(both n n)");
    assert_eq!(answer(&text, "--at 2:9 --at 2:1"), "2:9-2:9 may be 1 2 2:1-2:10 may be pair@2:1");
}

#[test]
fn every_analysis_answers_at_its_own_precision() {
    let text = "(define (id x) x)\n(id 1)\n(id 2)";
    for (flags, expected) in [
        ("--depth 0", "1 2"),
        ("--depth 1", "1"),
        ("--analysis 0cfa", "1 2"),
        ("--analysis kcfa", "1"),
        ("--analysis exact", "1"),
    ] {
        assert_eq!(
            answer(text, &format!("--at 2:1 {flags}")),
            format!("2:1-2:6 may be {expected}")
        );
    }
}

#[test]
fn a_place_without_an_expression_is_an_error() {
    let text = "(list 1\n 2) ; end";
    for (place, expected) in [
        ("2:6", "there is no expression here"),
        ("1:40", "the file has no such place"),
        ("3:1", "the file has no such place"),
    ] {
        let complaint = run(text, &format!("p.scm --at {place}")).unwrap_err();
        assert_eq!(complaint, format!("error: p.scm:{place}: {expected}\n"));
    }
    for place in ["0:1", "1", "1:x", "1:99999999999"] {
        let output =
            output_in(tempfile::tempdir().unwrap().path(), text, &format!("p.scm --at {place}"));
        assert_eq!(output.status.code(), Some(2));
        assert!(String::from_utf8_lossy(&output.stderr).contains("expected a line and a column"));
    }
}
