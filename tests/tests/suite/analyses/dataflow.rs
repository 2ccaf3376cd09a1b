//! The first-order programs, on their samples and on the cases that the printed rules get wrong.

use dlc_tests::Folder;

use super::Analysis;

#[test]
fn ancestors_finds_every_generation() {
    Analysis::on_sample("ancestors", &[]).has(
        "ancestor",
        "Mary Emily; Mary Grace; Mary Clair; Emily Grace; Emily Clair; Grace Clair; Michelle Beth",
    );
}

#[test]
fn linear_and_non_linear_closure_agree() {
    let folder = Folder::new();
    folder.write(
        "closure.dl",
        ".decl edge, linear, doubling(from: number, to: number)
         .output linear, doubling
         edge(n, n + 1) :- n = range(1, 100).
         linear(a, b), doubling(a, b) :- edge(a, b).
         linear(a, c) :- edge(a, b), linear(b, c).
         doubling(a, c) :- doubling(a, b), doubling(b, c).",
    );
    folder.dlc(["run", "--dev", "closure.dl"]).succeeds();
    let pairs: String =
        (1..=100).flat_map(|a| (a + 1..=100).map(move |b| format!("{a}\t{b}\n"))).collect();
    assert!(folder.read("linear.csv") == pairs && folder.read("doubling.csv") == pairs);
}

#[test]
fn two_relations_defined_by_each_others_absence_are_refused() {
    let rules = ["odd(x) :- thing(x), !even(x).", "even(x) :- thing(x), !odd(x)."];
    let folder = Folder::new();
    folder.write(
        "p.dl",
        format!(
            ".decl thing, odd, even(x: number)\n.input thing\n.output odd\n{}",
            rules.join("\n")
        ),
    );
    folder.dlc(["check", "p.dl"]).exits_with(1).says(rules[0]).says(rules[1]);
}

#[test]
fn points_to_keeps_fields_and_their_owners_apart() {
    let analysis = Analysis::on_sample("points-to", &[]);
    analysis
        .has("points_to", "list node; item apple; last end; cursor node; cursor end; found apple")
        .has("field_points_to", "node value apple; node next end");
    analysis.run_on("allocate a A; allocate b B; store a f b; store b f a; load x a f; load y a g");
    analysis.has("points_to", "a A; b B; x B");
}

#[test]
fn a_definition_reaches_past_itself_and_no_further_than_the_next() {
    let analysis = Analysis::on_sample("reaching-definitions", &[]);
    analysis
        .has("reaches_before", "5 y 3; 6 y 3; 6 x 5; 7 y 6; 7 x 5; 7 x 8; 8 y 6; 8 x 5; 8 x 8; 9 y 6; 9 x 5; 9 x 8")
        .has("reaches_after", "3 y 3; 5 y 3; 5 x 5; 6 y 6; 6 x 5; 7 y 6; 7 x 5; 7 x 8; 8 y 6; 8 x 8; 9 y 6; 9 x 5; 9 x 8")
        .has("unassigned_read", "");
    analysis.run_on(
        "entry 1; flow 1 2; flow 2 3; flow 1 3; assigns 1 a; assigns 2 b; reads 3 a; reads 3 b",
    );
    analysis.has("unassigned_read", "3 b");
}

#[test]
fn a_variable_is_live_across_statements_that_do_not_read_it() {
    Analysis::on_sample("live-variables", &[])
        .has("live_before", "5 y; 6 x; 7 x; 8 x")
        .has("live_after", "3 y; 5 x; 6 x; 7 x; 8 x");
}

#[test]
fn line_6_is_the_only_dead_store() {
    Analysis::on_sample("dead-stores", &[]).has("dead_store", "6");
}

#[test]
fn an_expression_is_available_only_if_every_path_leaves_it_so() {
    Analysis::on_sample("available-expressions", &[])
        .has("available_before", "2 w*h; 3 w+h; 4 w+h; 6 w+h")
        .has("available_after", "1 w*h; 2 w*h; 2 w+h; 3 w+h; 5 w+h; 6 w*h; 6 w+h");
}

#[test]
fn an_expression_is_very_busy_only_if_every_path_computes_it_unchanged() {
    Analysis::on_sample("very-busy-expressions", &[])
        .has("busy_before", "1 a-b; 2 a-b; 2 a+b; 3 a+b; 4 a-b; 5 a+b")
        .has("busy_after", "1 a-b; 2 a+b; 4 a+b");
}
