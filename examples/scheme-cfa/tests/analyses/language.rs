//! Each form must mean what Scheme says, and m-CFA must follow it. Anything else must be an error.

use scheme_cfa::{Analysis, Report};

use crate::soundness::missed;
use crate::{analyse, interpreter};

#[rustfmt::skip]
const PROGRAMS: &[(&str, &str)] = &[
    ("(define (even? n) (if (= n 0) #t (odd? (- n 1)))) (define (odd? n) (if (= n 0) #f (even? (- n 1)))) (even? 5)", "#f"),
    ("(define x 1) (begin (define x (+ x 1)) (define y x)) y", "2"),
    ("(define x 1)", "unspecified"),
    ("(let ((x 1)) (let ((x 2) (y x)) y))", "1"),
    ("(let* ((x 1) (x (+ x 1)) (y x)) y)", "2"),
    ("(let () (let* () 3))", "3"),
    ("(letrec ((f (lambda (n) (if (= n 0) 1 (* n (f (- n 1))))))) (f 5))", "120"),
    ("(let ((again 4)) (let again ((n again) (sum 0)) (if (= n 0) sum (again (- n 1) (+ sum n)))))", "10"),
    ("(do ((i 0 (+ i 1)) (sum 0)) ((= i 4) sum) (set! sum (+ sum i)))", "6"),
    ("(do ((i 0 (+ i 1))) ((= i 1)))", "unspecified"),
    ("(cond (#f 1) ((assq 'b '((a . 1) (b . 2))) => cdr) (else 3))", "2"),
    ("(cond (#f) (7) (else 3))", "7"),
    ("(cond (#f 1))", "unspecified"),
    ("(case (* 2 3) ((2 3 5) 'prime) ((4 6) 'composite) (else 'other))", "'composite"),
    ("(case 'z ((a) 1) (else 2))", "2"),
    ("(case (+ 1 1) ((1) 0) ((2) => (lambda (n) (* n 4))))", "8"),
    ("(case 'z ((a) 1) (else => (lambda (key) key)))", "'z"),
    ("(define n 1) (time (set! n (+ n 1)) n)", "2"),
    ("(define (f) (time 1 2)) (define (time a b) a) (f)", "1"),
    ("(+ (when #t 1 2) (unless #f 3))", "5"),
    ("(if (and) (and 1 2) 0)", "2"),
    ("(or (or) (and 1 #f (car '())) 3 (car '()))", "3"),
    ("(let ((if list) (cons 0)) (cadr (if 1 (cdr '(1 . 2)) 3)))", "2"),
    ("(let ((else #f)) (cond (else 1) (#t 2)))", "2"),
    ("(caddr `(1 ,@(list 2 (+ 1 2)) 4))", "3"),
    ("(cdr `(1 . ,(+ 1 1)))", "2"),
    ("(vector-ref `#(1 ,(+ 1 1)) 1)", "2"),
    ("(vector-ref #(a (b) c) 2)", "'c"),
    ("(define (f a . more) (cadr more)) (f 1 2 3)", "3"),
    ("((lambda all (length all)))", "0"),
    ("(apply (lambda all (list-ref all 7)) 0 1 '(2 3 4 5 6 7 8))", "7"),
    ("(cadr (apply list '(1 2 3 4 5 6 7 8)))", "2"),
    ("(apply apply (list + '(1 2)))", "3"),
    ("(cadr (map + '(1 2) '(10 20)))", "22"),
    ("(define n 0) (for-each (lambda (x) (set! n (+ n x))) '(1 2 3)) n", "6"),
    ("(car (filter pair? '(1 (2))))", "pair@1:24"),
    ("((car (reverse (append '(1) '() (list 2 (lambda () 3))))))", "3"),
    ("((car (vector->list (list->vector (list (lambda () 4))))))", "4"),
    ("(vector-ref (vector-map (lambda (x) (+ x 1)) #(1 2)) 1)", "3"),
    ("(vector-for-each (lambda (x) x) #(1))", "unspecified"),
    ("(car (list-copy (vector->list (vector-copy #(6) 0) 0 1)))", "6"),
    ("(cadr (member 2 '(1 2 3)))", "3"),
    ("(car (member 1 '(1 2 3) <))", "2"),
    ("(cdr (assoc 2 '((1 . a) (2 . b))))", "'b"),
    ("(or (memq 'z '(a)) (assv 3 '((1))) (car (last-pair (memv 1 '(1 5)))))", "5"),
    ("(+ 1 (call-with-current-continuation (lambda (k) (+ 10 (k 1)))))", "2"),
    ("#| a #| nested |# comment |# [+ #;(skipped) -1 +3] ; the end", "2"),
    (r#"(cadr '(#\) "a \" ) string"))"#, "any string"),
    (r"(car '(#\space))", "any character"),
    ("(cadr '(1+ -1.5e3 1/2 99999999999))", "any number"),
    ("(car '(1+ - ...))", "'1+"),
];

#[test]
fn forms_mean_what_scheme_says_and_mcfa_follows_them() {
    PROGRAMS.iter().for_each(|(text, expected)| assert_means(text, expected));
}

/// Asserts that a run returns `expected`, and that m-CFA covers the run.
#[track_caller]
pub fn assert_means(text: &str, expected: &str) {
    let tree = scheme_cfa::parse(text).unwrap_or_else(|error| panic!("{error} in {text}"));
    let run = interpreter::run(&tree, 10_000);
    let report = Report { tree: &tree, findings: &run };
    let results = Vec::from_iter(run.results.iter().map(|value| report.describe(value)));
    assert_eq!(results, [expected], "{text}");
    for depth in 0..=1 {
        assert_eq!(missed(&run, &analyse(&tree, Analysis::Mcfa, depth)), [""; 0], "{text}");
    }
}

#[test]
fn every_library_procedure_expands() {
    let library = include_str!("../../src/expand/library.scm");
    let names = library.lines().filter_map(|line| line.strip_prefix("(define ")?.split(' ').next());
    let text = format!("(list {})", names.collect::<Vec<_>>().join(" "));
    assert_eq!(scheme_cfa::parse(&text).unwrap().unknown_names(), []);
    assert_eq!(crate::results(&text, Analysis::Mcfa, 0), ["pair@1:1"]);
}

#[rustfmt::skip]
const ERRORS: &[(&str, &str)] = &[
    ("", "1:1: expected at least one expression"),
    ("(car (cdr x)", "1:1: this list is never closed"),
    ("(list 1]", "1:8: unexpected `]`"),
    ("1)", "1:2: unexpected `)`"),
    ("'", "1:2: unexpected end of file"),
    ("\n  \"é", "2:3: this string is never closed"),
    ("#| 1", "1:1: this comment is never closed"),
    ("'(1 . 2 3)", "1:9: expected `)`"),
    ("#lang racket", "1:1: `#lang` is not supported"),
    ("(list \"é\" eval)", "1:11: `eval` is not supported"),
    ("(time)", "1:1: malformed `time`"),
    ("(if 1)", "1:1: malformed `if`"),
    ("(define x 1 2)", "1:1: malformed `define`"),
    ("(list if)", "1:7: `if` is not a value"),
    ("(lambda (x x) x)", "1:12: `x` is bound twice"),
    ("(letrec ((x 1) (x 2)) x)", "1:17: `x` is bound twice"),
    ("(lambda (x))", "1:1: expected at least one expression"),
    ("(let ((x)) x)", "1:7: expected `(name value)`"),
    ("(cond (else 1) (#t 2))", "1:16: no clause may follow `else`"),
    ("(set! car cdr)", "1:7: `car` is not a variable of this program"),
    ("(list (define x 1))", "1:7: a definition belongs in a body or at the top level"),
    ("(define old car) (define (car x) x)", "1:13: `car` is used before its definition"),
    ("`(1 `(2 ,3))", "1:5: nested `quasiquote`, and `,@` outside a list, are not supported"),
];

#[test]
fn bad_or_unsupported_scheme_is_an_error_at_its_place() {
    for (text, expected) in ERRORS {
        assert_eq!(scheme_cfa::parse(text).unwrap_err().to_string(), *expected, "{text}");
    }
}

#[test]
fn every_error_is_reported_at_once() {
    let text = "(define-record-type point (make-point x) point? (x point-x))
(define (f p) (let-values (((a b) (g #:key p))) (delay '(guard a))))
(define)
(define (g) (list (if) (match (h) (_ #u8(1)))))
(define-macro (twice e) `(begin ,e ,e))
(twice (f (lambda (x x) (parameterize () x))))
(recur loop ((n 1)) (loop (delay n)))";
    let expected = [
        "1:1: `define-record-type` is not supported",
        "2:15: `let-values` is not supported",
        "2:38: `#:key` is not supported",
        "2:49: `delay` is not supported",
        "3:1: malformed `define`",
        "4:19: malformed `if`",
        "4:24: `match` is not supported",
        "4:38: `#u8` is not supported",
        "5:1: `define-macro` is not supported",
        "6:25: `parameterize` is not supported",
        "7:1: `recur` is not supported",
        "7:27: `delay` is not supported",
    ];
    assert_eq!(scheme_cfa::parse(text).unwrap_err().to_string(), expected.join("\n"));

    let tree = scheme_cfa::parse("(lambda (x) (set! x (or x x x)))").unwrap();
    let error = Analysis::Kcfa.run(&tree, 0).unwrap_err().to_string();
    let refused = error.lines().map(|line| line.split(" is ").next().unwrap());
    assert_eq!(Vec::from_iter(refused), ["1:13: `set!`", "1:21: a conditional"]);
}

#[test]
fn the_lambda_analyses_refuse_what_they_cannot_encode() {
    for (text, expected) in [
        ("(lambda (x) (if x 1 2))", "1:13: a conditional"),
        ("(lambda (x) (set! x 1))", "1:13: `set!`"),
        ("(lambda (x) (map x x))", "1:13: `map`"),
        ("(lambda (x) (+ x x))", "1:13: `+`"),
        ("(lambda (x) (mystery x))", "1:13: `mystery`"),
        ("(lambda all all)", "1:1: a rest parameter"),
        ("(define (f) (f)) (f)", "1:14: a recursive or early use of `f`"),
        ("(define x 1) (define x 2) x", "1:24: a second definition of `x`"),
    ] {
        let error = Analysis::ZeroCfa.run(&scheme_cfa::parse(text).unwrap(), 0).unwrap_err();
        assert_eq!(
            error.to_string(),
            format!("{expected} is outside the pure lambda calculus; use `--analysis mcfa`")
        );
    }
}

#[test]
fn the_lambda_analyses_take_any_arity_and_plain_bindings() {
    let text =
        "(define (second a b) b) (let* ((one (lambda () 1)) (x (let () (one)))) (second 0 x))";
    let tree = scheme_cfa::parse(text).unwrap();
    let run = interpreter::run(&tree, 1000);
    for analysis in [Analysis::ZeroCfa, Analysis::Kcfa, Analysis::Exact] {
        assert_eq!(analyse(&tree, analysis, 1), run, "{analysis:?}");
    }
}
