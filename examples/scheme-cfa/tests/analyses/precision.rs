//! The m-CFA paper's results, the faults of its appendix, and what each step of depth gains.

use scheme_cfa::Analysis::{Exact, Kcfa, Mcfa, ZeroCfa};

use crate::results;

#[test]
fn figure_6_takes_both_branches_only_at_depth_0() {
    let text = "(let ([same (lambda (v) v)]) (let ([yes (same #t)] [no (same #f)]) (if yes 4 5)))";
    assert_eq!(results(text, Mcfa, 0), ["4", "5"]);
    assert_eq!(results(text, Mcfa, 1), ["4"]);
}

/// The paper's machine builds a result for each choice of summands, which is N to the power K where
/// the N numbers meet in one context and N where they do not.
#[test]
fn table_1_confuses_the_numbers_exactly_where_the_padding_reaches_the_depth() {
    for depth in 0..=3 {
        for padding in 0..=3 {
            let tree = scheme_cfa::parse(&scheme_cfa::worst_case(6, 3, padding)).unwrap();
            let expected = if padding >= depth as usize { 6 } else { 1 };
            let found = Mcfa.run(&tree, depth).unwrap().most_values;
            assert_eq!(found, Some(expected), "m = {depth}, padding = {padding}");
        }
    }
}

/// Passes 1 and then 2 through `layers` nested calls, and returns the second.
fn layered_identity(layers: u32) -> String {
    let wrappers: String =
        (1..layers).map(|layer| format!("(define (f{layer} x) (f{} x))", layer - 1)).collect();
    format!("(define (f0 x) x) {wrappers} (f{0} 1) (f{0} 2)", layers - 1)
}

#[test]
fn each_step_of_depth_sees_through_one_more_call() {
    for layers in 1..=3 {
        let text = layered_identity(layers);
        for analysis in [Mcfa, Kcfa] {
            assert_eq!(results(&text, analysis, layers - 1), ["1", "2"], "{analysis:?} on {text}");
            assert_eq!(results(&text, analysis, layers), ["2"], "{analysis:?} on {text}");
        }
        assert_eq!(results(&text, ZeroCfa, 0), ["1", "2"]);
        assert_eq!(results(&text, Exact, 0), ["2"]);
    }
}

#[test]
fn depth_keeps_captured_variables_apart() {
    let text = "(define (constant x) (lambda () x)) (define (force f) (f))
                (force (constant 1)) (force (constant 2))";
    assert_eq!(results(text, Mcfa, 1), ["1", "2"]);
    assert_eq!(results(text, Mcfa, 2), ["2"]);
    assert_eq!(results(text, Kcfa, 2), ["2"]);
}

#[test]
fn the_faults_of_the_appendix_are_gone() {
    let cases: [(&str, &[&str]); 6] = [
        ("(if (< 1 2) 'less 'more)", &["'less", "'more"]),
        ("(let count ((n 0)) (if (< n 9) (count (+ n 1)) n))", &["0", "any number"]),
        ("((lambda (a b) b) 1 2)", &["2"]),
        ("((lambda () 7))", &["7"]),
        (
            "(let ((x 1)) (let ((get (lambda () x)) (put (lambda () (set! x 2)))) (put) (get)))",
            &["1", "2"],
        ),
        ("((lambda (a b) b) 1)", &[]),
    ];
    for (text, expected) in cases {
        for depth in 0..=3 {
            assert_eq!(results(text, Mcfa, depth), expected, "m = {depth} on {text}");
        }
    }
}

#[test]
fn an_assignment_stays_within_its_own_binding() {
    let text = "(define (cell x) (lambda (y) (set! x y) x))
                ((cell 1) 2) ((cell 3) 4)";
    assert_eq!(results(text, Mcfa, 1), ["3", "4"]);
}

#[test]
fn a_continuation_may_be_entered_again_and_captured_by_another() {
    let again = "(define k #f) (define x (call/cc (lambda (c) (set! k c) 1))) (if k (k 2) x)";
    assert_eq!(results(again, Mcfa, 1), ["1", "2"]);
    assert_eq!(results("((call/cc call/cc) (lambda (x) 5))", Mcfa, 2), ["5"]);
    assert_eq!(results("(call/cc (lambda (k) (k 1) 2))", Mcfa, 0), ["1"]);
}

#[test]
fn pairs_keep_their_fields_apart_and_library_calls_their_arguments() {
    assert_eq!(results("((cadr (list (lambda () 1) (lambda () 2))))", Mcfa, 0), ["2"]);
    assert_eq!(results("(map car '((1))) (car (map cdr '((2 . 3))))", Mcfa, 0), ["3"]);
}

#[test]
fn data_from_read_may_be_anything_and_may_be_given_a_procedure() {
    let text = "(define d (read)) (set-car! (cdr d) (lambda () 1)) (if (vector? d) 2 ((cadr d)))";
    assert_eq!(results(text, Mcfa, 1), ["1", "2"]);
}

#[test]
fn case_and_its_cond_take_only_the_clauses_that_can_match() {
    let cases: [(&str, &[&str]); 7] = [
        ("'a", &["1"]),
        ("7", &["2"]),
        ("#f", &["2"]),
        ("car", &["3"]),
        ("(if (read) 'b 'z)", &["1", "3"]),
        ("(+ 3 4)", &["2", "3"]),
        ("(string->symbol \"a\")", &["1", "3"]),
    ];
    for (key, expected) in cases {
        let case = format!("(case {key} ((a b) 1) ((7 #f) 2) (else 3))");
        let cond = format!(
            "(let ((k {key}))
               (cond ((or (eqv? k 'a) (eqv? k 'b)) 1) ((or (eqv? k 7) (eqv? k #f)) 2) (else 3)))"
        );
        assert_eq!(results(&case, Mcfa, 0), expected, "{case}");
        assert_eq!(results(&cond, Mcfa, 0), expected, "{cond}");
    }
}

#[test]
fn equality_is_decided_only_where_every_implementation_agrees() {
    let either: &[&str] = &["#f", "#t"];
    let cases: [(&str, &[&str]); 12] = [
        ("(eq? 'a 'a)", &["#t"]),
        ("(equal? '() '())", &["#t"]),
        ("(eqv? 5 5)", &["#t"]),
        ("(eq? 'a '(a))", &["#f"]),
        ("(apply eq? '(a b))", &["#f"]),
        ("(eq? 5 5)", either),
        ("(eqv? 16 #x10)", either),
        ("(eq? map map)", either),
        ("(equal? '(1) (list 1))", either),
        ("(define (f) '(1)) (eq? (f) (f))", either),
        ("(eqv? #\\a #\\b)", either),
        ("(eq? 'a (mystery))", either),
    ];
    for (text, expected) in cases {
        assert_eq!(results(text, Mcfa, 1), expected, "{text}");
    }
}
