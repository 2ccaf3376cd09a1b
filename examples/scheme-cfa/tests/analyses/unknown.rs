//! Names that nothing defines: procedures are analysed soundly, and macros are refused.

use scheme_cfa::Analysis::Mcfa;

use crate::command::{output_in, run};
use crate::results;

#[test]
fn one_warning_names_them_all_as_in_the_manual() {
    let text =
        "(define (before? a b) (fl< a b))\n(define (unused) 0)\n(car (sort (list pi 3) before?))\n";
    let output = output_in(tempfile::tempdir().unwrap().path(), text, "p.scm");
    let [warning, report] =
        [output.stderr, output.stdout].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(output.status.code(), Some(0));
    assert_eq!(warning.lines().count(), 1);
    assert!(warning.ends_with(": `fl<` at 1:23, `sort` at 3:6, `pi` at 3:18\n"), "{warning}");
    assert!(report.contains("3:6 calls unknown code, before?@1:1\n"), "{report}");
    assert!(report.contains("Never reached\n  2:1 body of unused\nMost"), "{report}");
    let manual = include_str!("../../../../docs/analyses.md");
    assert!(
        manual.contains(&format!("{text}$ scheme-cfa p.scm\n{warning}{report}```")),
        "{warning}{report}"
    );
}

#[test]
fn the_warning_names_the_option_that_the_facts_need() {
    let output = output_in(tempfile::tempdir().unwrap().path(), "(mystery)", "p.scm --facts out");
    let warning = String::from_utf8(output.stderr).unwrap();
    assert!(warning.ends_with("at 1:1. Run mcfa.dl with -M UNKNOWN_CODE\n"), "{warning}");
}

/// Whether the use may call `f`, which is the only way for the program to return `'called`.
fn calls_f(uses: &str) -> bool {
    let text = format!("(define seen 'no) (define (f . all) (set! seen 'called)) {uses} seen");
    let [coarse, fine] =
        [0, 2].map(|depth| results(&text, Mcfa, depth).contains(&"'called".to_owned()));
    assert_eq!(coarse, fine, "{uses}");
    fine
}

#[test]
fn a_closure_that_unknown_code_can_reach_counts_as_called() {
    for uses in [
        "(mystery f)",
        "(undefined f)",
        "(mystery (list 1 (vector (cons 2 f))))",
        "(mystery (lambda () f))",
        "(mystery (lambda (callback) (callback f)))",
        "(let ((cell (list 1))) (mystery cell) (set-car! cell f))",
        "(set-cdr! (mystery) f)",
        "(vector-set! table 0 f)",
        "((car (mystery)) f)",
        "(apply mystery (list 1 2 3 4 5 6 f))",
        "(for-each mystery (list f))",
        "(apply (lambda (a b c d e . more) ((list-ref more 3) f)) (mystery))",
        "(if (mystery) 1 (f))",
        "(if (string? (mystery)) (f))",
        "(if (call/cc (lambda (k) (mystery k) #t)) 1 (f))",
        "(call-with-values (lambda () (call/cc (lambda (k) (k 1 f)))) (lambda (a b) (b)))",
        "(catching (lambda () (error \"failed\" f)))",
    ] {
        assert!(calls_f(uses), "{uses}");
    }
}

#[test]
fn a_closure_that_it_cannot_reach_does_not() {
    for uses in [
        "(mystery 1)",
        "(mystery (lambda () (list f) 1))",
        "(sort (car (list 1 f)))",
        "(mystery (length (list 1 f)))",
        "(define (ignore x) 1) (mystery (ignore f))",
        "(mystery (procedure? f))",
        "(list mystery f)",
        "(if #f (mystery f))",
    ] {
        assert!(!calls_f(uses), "{uses}");
    }
}

#[test]
fn unknown_code_may_change_the_data_that_it_is_given_and_no_other() {
    let text = |read| format!("(define a (list 1)) (define b (list 2)) (sort! a <) {read}");
    assert_eq!(results(&text("(car a)"), Mcfa, 1), ["1", "anything"]);
    assert_eq!(results(&text("a"), Mcfa, 1), ["pair@1:11"]);
    assert_eq!(results(&text("(car b)"), Mcfa, 1), ["2"]);
}

#[test]
fn a_use_that_may_be_a_macro_is_refused() {
    let (known, named, used) = (
        "is not supported",
        "is not defined, and is named like a macro",
        "is not defined, and is used like a macro",
    );
    for (text, expected) in [
        ("(delay (f))", known),
        ("(assert (f))", known),
        ("(fluid-let ((f 1)) 2)", known),
        ("(swap! f f)", known),
        ("(with-exception-handler f f)", known),
        ("(define-thing car 1)", named),
        ("(let/cc k 1)", named),
        ("(with-lock (f))", named),
        ("(bind ((x 1)) x)", used),
        ("(bind ((f car)) (f 1))", used),
        ("(times (i 10) (display i))", used),
        ("(times (f 10) (display f))", used),
        ("(each x in '(1) (display x))", used),
        ("(function () 1)", used),
        ("(function (a . b) 1)", used),
        ("(select 1 ((1 2) 3))", used),
        ("(select 1 (else 3))", used),
        ("(destructure 1 ((a b) (+ a b)))", used),
        ("(section f _ 1)", used),
        ("(scope (define x 1) 2)", used),
    ] {
        let name = text[1..].split(' ').next().unwrap();
        let error = scheme_cfa::parse(&format!("(define (f) 1)\n{text}")).unwrap_err();
        assert_eq!(error.to_string(), format!("2:1: `{name}` {expected}"));
    }
}

#[test]
fn a_macro_that_passes_for_a_call_is_still_covered() {
    assert_eq!(results("(define a 1) (define b 2) (exchange a b) a", Mcfa, 1), ["1", "anything"]);
    assert_eq!(results("(either 1 (error \"unused\")) 2", Mcfa, 1), ["2"]);
    let rebinds = "(define (k) 1)\n(function (k) (if (k) 2 3))";
    assert_eq!(run(rebinds, "p.scm --at 2:25").unwrap(), "2:25-2:25 may be\n  3\n");
}

#[test]
fn a_macro_may_take_its_operands_apart() {
    for place in ["(car p)", "(cadr p)", "(car (cdr p))", "(list-ref p 1)"] {
        let text = format!("(define p (list 1 2)) (define q p) (increment {place}) (cadr q)");
        assert_eq!(results(&text, Mcfa, 1), ["2", "anything"], "{place}");
    }
    let text = "(define v (vector 1)) (increment (vector-ref v 0)) (vector-ref v 0)";
    assert_eq!(results(text, Mcfa, 1), ["1", "anything"]);
    for clause in ["((< 1 2) 0 f)", "(flag f)", "((and flag f))"] {
        assert!(calls_f(&format!("(define flag #t) ((choose {clause}))")), "{clause}");
    }
}

#[test]
fn a_macro_may_rebind_any_name() {
    for uses in [
        "(bind ((list f)) (list))",
        "(each list '((1)) (begin (car list) (f)))",
        "(function (list) (begin (car list) (f)))",
        "(function (g list) (begin (car list) (f)))",
        "(define x #f) (function (list x) (if x (f) list))",
        "(define x #f) (select '(1) ((list x) (if x (f))))",
        "(define x #f) (select '((1)) ((list (list x)) (x (lambda () 1) f) 0))",
    ] {
        assert!(calls_f(uses), "{uses}");
    }
}

#[test]
fn what_is_written_to_unknown_data_is_read_back_as_anything() {
    assert_eq!(results("(set-car! table 1) (car other)", Mcfa, 1), ["anything"]);
}

#[test]
fn a_name_that_is_used_as_a_value_is_no_macro() {
    assert_eq!(results("(define a 1) ((begin with-lock) a) a", Mcfa, 1), ["1"]);
}

#[test]
fn the_graph_draws_unknown_code() {
    let graph = run("(mystery (lambda () 1))", "p.scm --dot").unwrap();
    for callee in ["unknown code", "lambda@1:10"] {
        assert!(graph.contains(&format!("program -> \"{callee}\" [label=\" 1:1\"]")), "{graph}");
    }
}
