//! Programs just inside the limits are read, and those past them are refused.

use super::{accepted, analyse, analyse_files, errors};
use crate::front::{Options, limits};

fn repeat(count: usize, separator: &str, part: impl Fn(usize) -> String) -> String {
    (0..count).map(part).collect::<Vec<_>>().join(separator)
}

#[track_caller]
fn assert_too_large(program: &str) {
    assert_eq!(errors(&analyse(program)), ["limit-exceeded"]);
}

#[test]
fn many_facts_and_rules() {
    let facts = repeat(100_000, "\n", |index| format!("r0({index})."));
    let rules = repeat(5_000, "\n", |index| {
        format!(".decl r{0}(x: number)\nr{0}(x) :- r{index}(x).", index + 1)
    });
    let program = accepted(&format!(".decl r0(x: number)\n{facts}\n{rules}"));
    assert_eq!(program.relations.values().next().unwrap().facts.len(), 100_000);
    assert_eq!(program.rules.len(), 5_000);
}

#[test]
fn disjunctions_cost_no_more_than_their_text() {
    let shapes: [fn(usize) -> String; 4] = [
        |index| format!("(a(x0, {index}); b(x0, {index}))"),
        |index| format!("(a(x{index}, x{0}); b(x{index}, x{0}))", index + 1),
        |index| format!("(x0 < {index}; a(x0, y{index}), !b(y{index}, _))"),
        |index| format!("!(a(x0, {index}), x0 = count : b(local, {index}))"),
    ];
    for shape in shapes {
        let body = repeat(40, ", ", shape);
        let program = accepted(&format!(
            ".decl a, b, c(x: number, y: number)\nc(x0, 0) :- {body}, b(x0, _)."
        ));
        assert!(program.rules.len() <= 100, "{} rules from {body}", program.rules.len());
    }
}

#[test]
fn disjunctions_that_must_be_multiplied_out() {
    let body = repeat(13, ", ", |index| format!("(x < {index}; y > {index})"));
    assert_too_large(&format!(".decl a(x: number)\na(x) <= a(y) :- {body}."));
}

#[test]
fn nesting() {
    let shapes = [
        ("l(", "[0, ", "nil", "]", ")."),
        ("n(", "1 + ", "1", "", ")."),
        ("n(", "bnot ", "1", "", ")."),
        ("n(0) :- ", "!", "0 < 1", "", "."),
        ("n(0) :- ", "(0 < 1; ", "0 < 1", ")", "."),
        ("n(0) :- l(x), x = ", "[_, ", "_", "]", "."),
    ];
    for (before, open, middle, close, after) in shapes {
        let program = |depth: usize| {
            let nested = [open.repeat(depth), close.repeat(depth)].join(middle);
            format!(
                ".type L = [head: number, tail: L]\n.decl l(x: L)\n.decl n(x: number)\n{before}{nested}{after}"
            )
        };
        assert_eq!(errors(&analyse(&program(limits::NESTING - 5))), [""; 0], "{open}");
        assert_too_large(&program(100_000));
    }
    assert_too_large(&repeat(100_000, "", |index| format!(".comp C{index} {{")));
    assert_too_large(
        &(repeat(3_000, "\n", |index| format!(".type T{index} <: T{}", index + 1))
            + "\n.type T3000 <: number"),
    );
}

#[test]
fn macros_that_double_their_text() {
    let doubling = repeat(40, "\n", |index| format!("#define M{} M{index} M{index}", index + 1));
    assert_too_large(&format!("{doubling}\nM40"));
    assert_too_large(&format!("#define M0\n{doubling}\nM40"));
    let nested = |depth: usize| format!("{}a{}", "F(".repeat(depth), ")".repeat(depth));
    assert_too_large(&format!("#define J(x) x##x\n#define F(x) J(x)\n{}", nested(60)));
    assert_too_large(&format!("#define F(x) x\n{}", nested(1_000)));
    assert_too_large(&format!("#if {}1\n#endif", "(!".repeat(100_000)));
}

#[test]
fn includes_that_double() {
    let texts: Vec<_> = (0..40)
        .map(|index| (index.to_string(), format!("#include \"{}\"\n", index + 1).repeat(2)))
        .collect();
    let files = texts.iter().map(|(name, text)| (name.as_str(), text.as_bytes()));
    let files: Vec<_> = files.chain([("40", &b""[..])]).collect();
    assert_eq!(errors(&analyse_files(&files, &Options::default())), ["limit-exceeded"]);
}

#[test]
fn components_that_double() {
    for body in ["{ .init a = BASE .init b = BASE }", ": BASE, BASE {}"] {
        let levels = repeat(40, "\n", |index| {
            format!(".comp C{} {}", index + 1, body.replace("BASE", &format!("C{index}")))
        });
        assert_too_large(&format!(".comp C0 {{}}\n{levels}\n.init top = C40"));
    }
}

#[test]
fn inlining_that_doubles() {
    let program = |base: &str| {
        let level = |index: usize| {
            format!(".decl r{0}(x: number) inline\nr{0}(x) :- r{index}(x), r{index}(x).", index + 1)
        };
        format!(
            ".decl n(x: number)\n.decl r0(x: number) inline\nr0(x) :- {base}.\n{}\nn(x) :- n(x), r40(x).",
            repeat(40, "\n", level)
        )
    };
    assert!(accepted(&program("n(x)")).rules.iter().all(|rule| rule.body.len() < 500));
    assert_too_large(&program("x < 3"));
}

#[test]
fn aliases_and_witnesses_that_double() {
    let aliases = repeat(40, ", ", |index| format!("x{} = [x{index}, x{index}]", index + 1));
    assert_too_large(&format!(".decl n(x: number)\nn(1) :- x0 = 1, {aliases}, x40 = x40."));
    let open = repeat(40, "", |index| format!("w{index} > 0, _ = min x : {{ n(x, w{index}), "));
    assert_too_large(&format!(
        ".decl n(x: number, w: number)\n.decl r()\nr() :- {open} true {}.",
        "}".repeat(40)
    ));
}

#[test]
fn errors_stop_at_a_thousand() {
    let errors = errors(&analyse(&"a(1) :- .\n".repeat(50_000)));
    assert_eq!((errors.len(), errors.last()), (limits::DIAGNOSTICS + 1, Some(&"limit-exceeded")));
}
