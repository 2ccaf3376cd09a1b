//! Each feature of the language, in a proof and in the answer for an absent row.

use super::converse;

/// The later lines of a rule's text are indented past its place, and further than any proof here.
const RULE_MARGIN: &str = "                ";

/// The answer without the text of the rules.
#[track_caller]
fn answers(query: &str, expected: &str) {
    let answer = converse(&format!("explain {query}")).succeeds().stdout;
    let is_shown = |line: &&str| {
        !line.is_empty() && !line.starts_with("program.dl:") && !line.starts_with(RULE_MARGIN)
    };
    assert_eq!(Vec::from_iter(answer.lines().filter(is_shown)).join("\n"), expected.trim_start());
}

#[test]
fn leaves_tell_input_from_facts() {
    answers("mixed(1)", "mixed(1)  [input]");
    answers(
        "mixed(4)",
        "
mixed(4)  [program.dl:11]
├─ mixed(2)  [fact at program.dl:10]
├─ 2 < 3
└─ 4 = 2 + 2",
    );
    answers(
        "edge(0x1, -0b10)",
        "No row matches edge(0x1, -0b10).\nIt is not in the input.\nThe relation has no rules.",
    );
}

#[test]
fn conditions_have_their_values() {
    answers(
        "sink(_, _)",
        "
sink(5, 4)  [program.dl:14]
├─ !edge(5, _)
├─ edge(4, 5)  [input]
├─ 4 = count : { path(_, 5) }
└─ 4 * (5 - 1) > 1",
    );
    answers("sink(4, _)", "No row matches sink(4, _).\n  fails  !edge(x, _), which is !edge(4, _)");
    answers(
        "last(_, _)",
        "last(5, 4)  [program.dl:21]\n├─ 5 = max y : { edge(x, y) }\n└─ edge(4, 5)  [input]",
    );
}

#[test]
fn a_negated_disjunction_in_a_macro_is_shown_as_what_holds() {
    answers(
        "upward(1, 2)",
        "upward(1, 2)  [program.dl:18]\n├─ edge(1, 2)  [input]\n├─ 1 <= 2\n└─ !edge(2, 1)",
    );
}

#[test]
fn terms_may_hold_wildcards() {
    answers(
        "named($Line(_, [4, [5, _]]))",
        r#"
named($Line("l4", [4, [5, nil]]))  [program.dl:29]
├─ shape($Line("l4", [4, [5, nil]]))  [program.dl:27]
│  ├─ edge(4, 5)  [input]
│  ├─ 4 > 3
│  └─ "l4" = cat("l", to_string(4))
└─ $Line("l4", [4, [5, nil]]) != $Dot"#,
    );
    answers(
        r#"named($Line("l3", _))"#,
        "No row matches named($Line(\"l3\", _)).\n  fails  shape($Line(\"l3\", _))",
    );
    answers(
        "shape($Line(_, nil))",
        "
No row matches shape($Line(_, nil)).
It is not among the program's facts.
No rule's head matches it.",
    );
}

#[test]
fn an_equivalence_rests_on_the_pairs_that_it_was_given() {
    answers(r#"same("b", "a")"#, "same(\"b\", \"a\")  [symmetry]\n└─ same(\"a\", \"b\")  [input]");
    answers(
        r#"same("a", "d")"#,
        r#"
same("a", "d")  [transitivity]
├─ same("a", "b")  [input]
├─ same("c", "b")  [fact at program.dl:33]
└─ same("c", "d")  [program.dl:34]
   └─ edge(1, 2)  [input]"#,
    );
}

#[test]
fn components_and_inline_relations_keep_their_names() {
    answers(
        "start()",
        "
start()  [program.dl:46]
├─ first(1)  [program.dl:42]
│  ├─ outer.node(1)  [program.dl:38]
│  │  └─ edge(1, 2)  [input]
│  └─ 1 < 2
└─ 1 < 9",
    );
}

#[test]
fn a_rule_with_many_disjunctions_is_one_step() {
    answers(
        "many(_)",
        "
many(1)  [program.dl:49]
├─ edge(1, 2)  [input]
├─ edge(2, 3)  [input]
├─ 1 < 2
└─ mixed(1)  [input]",
    );
    answers(
        "many(2)",
        "
No row matches many(2).
  holds  edge(2, 3)
  holds  x = 2
  fails  y = 2, which is 3 = 2",
    );
}

#[test]
fn a_query_cannot_make_a_division_fatal() {
    answers("ratio(0)", "No row matches ratio(0).\n  fails  edge(0, y)");
}

#[test]
fn what_cannot_be_recomputed_is_marked() {
    answers(
        "cost(2, 1)",
        "
cost(2, 1)  [program.dl:63]
├─ cost(1, 0)  [no proof from the rows that remain]
└─ 1 = 0 + 1",
    );
    answers("numbered(_, _)", "numbered(4, 0)  [no proof: program.dl:67 reads a counter]");
    answers(
        "numbered(4, 7)",
        "
No row matches numbered(4, 7).
  holds  edge(4, 5)
  needs  a counter, which cannot be read again",
    );
}

#[test]
fn a_row_that_was_not_kept_says_what_kept_it_out() {
    answers(
        "cost(1, 9)",
        "
No row matches cost(1, 9).
It is in the input or among the program's facts.
No rule's head matches it.
It was kept out by subsumption.",
    );
    answers(
        "pick(4, 5)",
        "
No row matches pick(4, 5).
It was kept out by a choice domain.
  holds  edge(4, 5)
  gives  the row, which was not kept",
    );
}
