//! Which programs are accepted, and what the core rules of some of them look like.

use dlc_core::{
    Comparison, Constant, Format, GoalKind, Place, Predicate, Program, Relation, Sort, WordSize,
};

use super::{accepted, analyse, analyse_files, errors, rendered};
use crate::front::Options;

const DECLARATIONS: &str = "
    .type Even <: number  .type Odd <: number  .type Zero <: Even  .type Whole = Even | Odd
    .type Pair = [left: number, right: number]  .type Same = Pair
    .type Tree = Leaf {} | Node { left: Tree, size: Even }
    .decl n, m(x: number)  .decl u(x: unsigned)  .decl f(x: float)  .decl s(x: symbol)
    .decl even(x: Even)  .decl odd(x: Odd)  .decl zero(x: Zero)  .decl whole(x: Whole)
    .decl pair(x: Pair)  .decl same(x: Same)  .decl tree(x: Tree)  .decl e(x: number, y: number)
    .decl small(x: number) inline  small(x) :- x < 10.
    .decl first(p: Pair, x: number) inline  first([x, y], x) :- y = x + 1.
    .functor grow(tree: Tree, by: Even): Tree
";

#[test]
fn types_and_grounding() {
    for (rule, expected) in [
        ("whole(x) :- zero(x); odd(x).", None),
        ("even(x) :- whole(x).", Some("type-mismatch")),
        ("even(x) :- whole(x), zero(x).", None),
        ("even(x) :- n(x).", Some("type-mismatch")),
        ("even(x + 1) :- odd(x).", None),
        ("even(as(x, Even)) :- odd(x).", None),
        ("even(x) :- even(x), !odd(x).", None),
        ("n(x) :- even(x), odd(y), x < y.", Some("type-mismatch")),
        ("n(1) :- (s(x); f(x)), x = x.", None),
        ("u(x) :- x = 4294967295.", None),
        ("u(-x) :- u(x).", Some("type-mismatch")),
        ("f(x % 2) :- f(x).", Some("type-mismatch")),
        ("f(as(1, Even)).", Some("type-mismatch")),
        ("n(-2147483648). n(0x7FFFFFFF).", None),
        ("n(0xFFFFFFFF).", Some("out-of-range")),
        ("s(x + \"s\") :- s(x).", None),
        ("s(min x : s(x)) :- true.", Some("unstratifiable")),
        ("f(mean x : n(x)).", Some("type-mismatch")),
        ("same(p) :- pair(p), p != nil, p != [1, 2].", None),
        ("n(1) :- pair(p), pair(q), p < q.", Some("type-mismatch")),
        ("n(1) :- pair(p), p != [1, _].", Some("ungrounded")),
        ("n(x) :- m(x), !pair([x + 1, _]), !tree($Node($Node(_, _), 2)).", None),
        ("tree(@grow(t, 2)) :- tree(t), t != $Leaf().", None),
        ("tree(nil).", Some("type-mismatch")),
        ("e(a, b) :- [a, 1] = [2, b].", None),
        ("e(a, b) :- p = [1, [2, \"x\"]], q = p, q = [a, [b, _]].", None),
        ("n(a) :- e(a, b), p = [a, b], p != [1, 2].", None),
        ("n(1) :- p = [p].", Some("ambiguous-type")),
        ("n(x) :- m(x), small(x), !small(x + 5).", None),
        ("n(x) :- small(x).", Some("ungrounded")),
        ("n(y) :- m(x), first([x, y], _).", None),
        ("n(x) :- x = range(0, y), y = range(0, 3).", None),
        ("n(x) :- x = count : m(x).", None),
        ("u(autoinc()), n(recursive_iteration_cnt()) :- m(_).", None),
        ("s(autoinc()) :- m(_).", Some("type-mismatch")),
        ("n(w) :- _ = max x : e(x, w).", None),
        ("n(w) :- _ = sum x : e(x, w).", Some("ungrounded")),
        ("n(w) :- _ = count : { m(x), x > min y : e(y, w) }.", None),
    ] {
        let analysis = analyse(&format!("{DECLARATIONS}{rule}"));
        assert_eq!(errors(&analysis), expected.as_slice(), "{rule}\n{}", rendered(&analysis));
    }
}

#[test]
fn a_chain_of_disjunctions_keeps_subtypes_and_sorts() {
    let tests = "(x < 1; x > 2), ".repeat(8);
    for (rule, expected) in [
        (format!("whole(x) :- (zero(x); odd(x)), {tests} true."), None),
        (format!("even(x) :- (zero(x); odd(x)), {tests} true."), Some("type-mismatch")),
        (format!("f(x) :- (x = 1; x = 3), {tests} true."), None),
    ] {
        assert_eq!(
            errors(&analyse(&format!("{DECLARATIONS}{rule}"))),
            expected.as_slice(),
            "{rule}"
        );
    }
}

fn relation<'a>(program: &'a Program, name: &str) -> &'a Relation {
    program.relations.values().find(|relation| relation.name == name).unwrap()
}

#[test]
fn constants_take_their_columns_sort_and_the_word_size() {
    let text = b".decl a(n: number, u: unsigned, f: float)\na(-1, 0b11, -2).";
    for (word_size, expected) in [
        (WordSize::Bits32, [u32::MAX.into(), 3, (-2.0_f32).to_bits().into()]),
        (WordSize::Bits64, [u64::MAX, 3, (-2.0_f64).to_bits()]),
    ] {
        let options = Options { word_size, ..Options::default() };
        let program = analyse_files(&[("program.dl", text)], &options).program.unwrap();
        let values =
            relation(&program, "a").facts[0].values.iter().map(|&id| program.constants[id].clone());
        assert_eq!(values.collect::<Vec<_>>(), expected.map(Constant::Bits));
    }
}

#[test]
fn the_heads_of_one_rule_share_their_body() {
    let program =
        accepted(".decl a, b, c(x: number)\na(x + 1), b(x * 2) :- c(x), x < count : c(_).");
    assert_eq!(program.rules[0].body, program.rules[1].body);
    assert_ne!(program.rules[0].head_goals, program.rules[1].head_goals);
}

#[test]
fn a_float_equation_is_a_test_only_when_it_binds_and_joins_nothing() {
    for (body, is_test) in [
        ("f(x), x = 0.0", true),
        ("x = 0.0", false),
        ("f(x), f(y), x = y", false),
        ("f(x), f(y), x = y + 1", true),
    ] {
        let program = accepted(&format!(".decl f(x: float)\nf(x) :- {body}."));
        let ieee = Predicate::Compare(Comparison::Equal, Sort::Float);
        let mut goals = program.rules[0].goals();
        assert_eq!(
            goals.any(
                |goal| matches!(goal.kind, GoalKind::Test { predicate, .. } if predicate == ieee)
            ),
            is_test,
            "{body}"
        );
    }
}

#[test]
fn relations_that_stand_alone_are_kept_for_proofs() {
    let text = b".decl e, out(x: number)\n.decl whole, part(x: number) inline
        whole(x) :- e(x).  part(x) :- x < 3.  out(x) :- whole(x), part(x).";
    for (keep_inline, expected) in [(false, "e"), (true, "whole")] {
        let options = Options { explains: keep_inline, ..Options::default() };
        let program = analyse_files(&[("program.dl", text)], &options).program.unwrap();
        let atoms = program
            .rules
            .last()
            .unwrap()
            .atoms()
            .map(|atom| &program.relations[atom.relation].name);
        assert_eq!(atoms.collect::<Vec<_>>(), [expected]);
    }
}

#[test]
fn doc_comments_reach_what_they_document() {
    let program = accepted(
        "/// A shape.\n.type Shape =\n  /// No size.\n  Dot {}\n  /// Round.\n  | Circle {\n /// In metres.\n radius: number }
         ////////////\n/// Two\n/// lines.\n@[note = [1]]\n.decl shape(\n  /// Which.\n  it: Shape)",
    );
    let docs: Vec<&str> = program.constructors.values().map(|branch| branch.doc.as_str()).collect();
    assert_eq!(docs, ["Round.", "No size."]);
    assert_eq!(program.constructors.values().next().unwrap().fields[0].doc, "In metres.");
    assert_eq!(program.types.values().next().unwrap().doc, "A shape.");
    let shape = relation(&program, "shape");
    assert_eq!((shape.doc.as_str(), shape.columns[0].doc.as_str()), ("Two\nlines.", "Which."));
}

#[test]
fn directives_get_their_default_files() {
    let program = accepted(
        ".comp C { .decl r(x: number)\n.input r\n.output r, r\n.output r(compress=true)\n.output r(IO=sqlite)
         .output r(IO=jsonfile, name=other)\n.output r(IO=json, format=object) }\n.init c = C",
    );
    let relation = relation(&program, "c.r");
    let places = relation.inputs.iter().chain(&relation.outputs).map(|io| io.place.clone());
    let files = ["c.r.facts", "c.r.csv", "c.r.csv.gz", "c.r.sqlite", "other.json"]
        .map(|name| Place::File(name.to_owned()));
    assert_eq!(places.collect::<Vec<_>>(), [&files[..], &[Place::Standard]].concat());
    assert_eq!(relation.outputs[4].format, Format::Json { objects: true });
}
