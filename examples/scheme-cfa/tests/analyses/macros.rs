//! `syntax-rules`: its patterns, its hygiene, its errors and its limits.

use crate::command::run;
use crate::language::assert_means;

/// A program that defines the macro `m`, by what follows `syntax-rules`, and then uses it.
fn with_macro(rules: &str, uses: &str) -> String {
    format!("(define-syntax m (syntax-rules {rules}))\n{uses}")
}

#[rustfmt::skip]
const PATTERNS: &[(&str, &str, &str)] = &[
    ("() ((_) 0) ((_ a b ...) (+ a (m b ...)))", "(m 1 2 3)", "6"),
    ("() ((_ a ... y z) (- y z))", "(m 0 0 9 2)", "7"),
    ("() ((_ _ _ x) x)", "(m 1 2 3)", "3"),
    ("() ((_ f . rest) (f . rest))", "(m + 1 2)", "3"),
    ("() ((_ (a ... . z)) 'z)", "(m (1 2 . end))", "'end"),
    ("() ((_ (a ... . z)) 'z)", "(m end)", "'end"),
    ("() ((_ (a ... . z)) 'z)", "(m (1 2))", "'()"),
    ("() ((_ a . z) 'z)", "(m 1 . end)", "'end"),
    ("() ((_ #(a b ...)) (vector-ref #(b ... a) 0))", "(m #(1 2 3))", "2"),
    ("() ((_ (a)) 1) ((_ #(a)) 2)", "(m #(0))", "2"),
    ("() ((_ (a b ...) ...) (length '(b ... ... a ...)))", "(m (1 2 3) (4) (5 6))", "6"),
    ("() ((_ (a b ...) ...) (cadr (cadr '((b ... a) ...))))", "(m (1 2) (3 4))", "3"),
    ("() ((_ ((a ...) ...) ...) (list-ref '(a ... ... ...) 3))", "(m ((1) (2 3)) () ((4)))", "4"),
    ("() ((_ (a b ...) ...) (list-ref (list (- a b) ... ...) 2))", "(m (10 1 2) (20 3))", "17"),
    ("() ((_ (a ...) (b ...)) (caddr (cadr '((a b ...) ...))))", "(m (1 2) (3 4 5))", "4"),
    ("() ((_ x (y ...)) (cadr (list (+ x y) ...)))", "(m 10 (1 2))", "12"),
    ("() ((_) '(... ...))", "(m)", "'..."),
    ("etc () ((_ ... a etc) (+ ... a etc))", "(m 1 2)", "3"),
    ("(... _) ((m ...) 1) ((m _) 2) ((m x) 3)", "(+ (m ...) (* (m _) (m 0)))", "7"),
    ("() ((_ 1) 'one) ((_ #f) 'no) ((_ \"a\") 'a) ((_ \"b\") 'b)", "(m \"b\")", "'b"),
    (r"() ((_ #\a) 1) ((_ #\space) 2) ((_ #\b) 3)", r"(m #\b)", "3"),
    ("() ((_ 1) 1) ((_ 1.5) 2) ((_ 1.0) 3)", "(m 1.00)", "3"),
    ("() ((_ x) `(1 ,x ,@(list x)))", "(caddr (m (+ 1 1)))", "2"),
];

#[test]
fn patterns_and_templates_follow_the_standard() {
    for (rules, uses, expected) in PATTERNS {
        assert_means(&with_macro(rules, uses), expected);
    }
}

#[rustfmt::skip]
const HYGIENE: &[(&str, &str, &str)] = &[
    // The macro's bindings do not capture its user's names.
    ("() ((_ a b) (let ((t a)) (if t t b)))", "(let ((t 5)) (m #f t))", "5"),
    ("() ((_ a b) (let ((t a)) (set! a b) (set! b t)))", "(let ((t 1) (u 2)) (m t u) (- t u))", "1"),
    ("() ((_ e) (define t e))", "(define t 1) (m 2) t", "1"),
    ("() ((_ x) (lambda (x t) x))", "((m t) 1 2)", "1"),
    ("() ((_ () (t ...)) (- t ...)) ((_ (e . more) (t ...)) (let ((u e)) (m more (t ... u))))", "(m (5 3) ())", "2"),
    // Its user's bindings do not capture the macro's names.
    ("() ((_ a) (if a (car '(1)) 2))", "(let ((if list) (car 0) (quote 0)) (m #t))", "1"),
    ("() ((_) (cond (#f 1) (else 2)))", "(let ((else #f)) (m))", "2"),
    ("() ((_) later)", "(define (f later) (m)) (define later 1) (f 2)", "1"),
    ("() ((_) (set! n 3))", "(define n 1) (let ((n 2)) (m)) n", "3"),
    // A keyword matches by its binding.
    ("(in) ((_ in) 1) ((_ x) 2)", "(m in)", "1"),
    ("(in) ((_ in) 1) ((_ x) 2)", "(let ((in 0)) (m in))", "2"),
    ("(in) ((_ in) 1) ((_ x) (m in))", "(let ((in 0)) (m in))", "1"),
    // Macros make definitions, and macros.
    ("() ((_ f g) (begin (define (f) (g)) (define (g) hidden) (define hidden 4)))", "(m a b) (a)", "4"),
    ("() ((_ get v) (begin (define t v) (define-syntax get (syntax-rules () ((_) t)))))", "(m a 5) (m b 2) (- (a) (b))", "3"),
    ("() ((_ name) (define-syntax name (syntax-rules () ((_ e (... ...)) (begin e (... ...))))))", "(m seq) (seq 1 2)", "2"),
    ("() ((_ x) (let-syntax ((n (syntax-rules () ((_ y) 'x)))) (n z)))", "(m y)", "'y"),
    // Scopes.
    ("() ((_) 1)", "(let ((m (lambda () 2))) (m))", "2"),
    ("() ((_) 1)", "(let-syntax ((m (syntax-rules () ((_) (+ 1 (m)))))) (m))", "2"),
    ("() ((_ . x) 0)", "(letrec-syntax ((m (syntax-rules () ((_) 1) ((_ a . b) (+ a (m . b)))))) (m 2 3))", "6"),
    ("() ((_) 1)", "(define x 1) (let-syntax () (define x 2) x) x", "1"),
    ("() ((_) 1)", "(define (f) (m)) (define-syntax m (syntax-rules () ((_) 5))) (- (m) (f))", "4"),
    ("() ((_) 1)", "(define (f) (define (g) (n)) (define-syntax n (syntax-rules () ((_) 7))) (g)) (f)", "7"),
    ("() ((_) 1)", "(define-syntax if (syntax-rules () ((_ a b c) c))) (if #t 1 (when #t 2))", "2"),
    ("() ((_) 1)", "", "unspecified"),
];

#[test]
fn macros_are_hygienic() {
    for (rules, uses, expected) in HYGIENE {
        assert_means(&with_macro(rules, uses), expected);
    }
}

#[rustfmt::skip]
const ERRORS: &[(&str, &str, &str)] = &[
    ("", "(m)", "1:18: malformed `syntax-rules`"),
    ("() (m 1)", "(m)", "1:35: expected `((name pattern ...) template)`"),
    ("() ((_ a a) 1)", "(m)", "1:41: `a` is bound twice"),
    ("() ((_ a ... b ...) 1)", "", "1:47: a list may have one ellipsis, after a pattern"),
    ("() ((_ ...) 1)", "", "1:39: a list may have one ellipsis, after a pattern"),
    ("() ((_ a ...) a)", "", "1:46: `a` needs as many ellipses as it has in the pattern"),
    ("() ((_ a) (a ...))", "", "1:45: no pattern variable repeats with this ellipsis"),
    ("() ((_ a) ...)", "", "1:42: this ellipsis follows nothing"),
    ("() ((_ a) a)", "(m)", "2:1: no rule of the macro `m` matches this use"),
    ("() ((_ (a ...) (b ...)) '((a b) ...))", "(m (1) ())", "2:1: the macro repeats lists of different lengths together"),
    ("() ((_ 16) 1)", "(m #x10)", "2:4: cannot tell whether #x10 matches the pattern 16"),
    ("() ((_) (if))", "(list (m))", "2:7: malformed `if`"),
    ("() ((_) 1)", "(list m)", "2:7: `m` is not a value"),
    ("() ((_) 1)", "(set! m 1)", "2:7: `m` is not a variable of this program"),
    ("() ((_) 1)", "(define-syntax n (lambda (x) x)) (n ())", "2:18: only `syntax-rules` macros are supported"),
];

#[test]
fn a_bad_macro_or_use_is_an_error_at_its_place() {
    for (rules, uses, expected) in ERRORS {
        let text = with_macro(rules, uses);
        assert_eq!(scheme_cfa::parse(&text).unwrap_err().to_string(), *expected, "{text}");
    }
}

#[test]
fn an_expansion_that_runs_away_is_one_error() {
    let endless = "the expansion of `m` does not end, or is too large";
    let deep = "macros nest forms more than 4000 deep here, so their expansion may never end";
    for (template, expected) in [
        ("(m x ...)", endless),
        ("(m x ... x ...)", endless),
        ("(m (x ...))", endless),
        ("(m (x ... x ...))", endless),
        ("(begin 1 (m x ...))", deep),
        ("(list (m x ...) (m x ...))", deep),
        ("(let loop () (cond (else (m x ...))))", deep),
    ] {
        let text = with_macro(&format!("() ((_ x ...) {template})"), "(m 1)\n(m 2)");
        assert_eq!(run(&text, "p.scm"), Err(format!("error: p.scm:2:1: {expected}\n")), "{text}");
    }
}

#[test]
fn a_long_recursion_that_ends_is_expanded() {
    let rules = "() ((_ e) e) ((_ e more ...) (let ((t e)) (if t t (m more ...))))";
    let text = with_macro(rules, &format!("(m {}7)", "#f ".repeat(600)));
    assert!(run(&text, "p.scm").unwrap().contains("May return\n  7\n"));
}

#[test]
fn the_report_speaks_of_the_use_and_of_all_copies_of_an_operand() {
    let rules = "() ((_ f e) (if (f) e (list e (lambda () 1))))";
    let uses = "(define (no) #f)\n(m no (lambda () 2))\n(if #f (m no 3))";
    let expected = "Calls\n  3:1 calls no@2:1\nMay return\n  unspecified\nNever reached\n  \
                    3:1 body of lambda\n  3:7 body of lambda\n  4:8 expression\n";
    let report = run(&with_macro(rules, uses), "p.scm").unwrap();
    assert!(report.starts_with(expected), "{report}");
}
