//! Programs and values that are far larger than usual must still work.

use std::ops::Range;

use dlc_tests::{Folder, scaled};

fn lines(numbers: Range<usize>, line: impl Fn(usize) -> String) -> String {
    numbers.map(|number| line(number) + "\n").collect()
}

#[test]
fn a_program_holds_very_many_facts() {
    let count = scaled(100_000);
    let facts = lines(0..count, |n| format!("fact({n}, \"name {n}\", [{}, nil]).", n % 7));
    let rules = "
        .type List = [head: number, tail: List]
        .decl fact(n: number, name: symbol, list: List)
        .decl chosen(n: number, name: symbol)
        .output chosen
        chosen(n, name) :- fact(n, name, [3, _]).
    ";
    let folder = Folder::new();
    let chosen = String::from_iter((3..count).step_by(7).map(|n| format!("{n}\tname {n}\n")));
    for outcome in folder.write("p.dl", facts + rules).each_way(&["p.dl"]) {
        outcome.succeeds();
        assert!(folder.read("chosen.csv") == chosen);
    }
}

/// Multiplied out, each of these rules would be a million.
#[test]
fn a_body_holds_20_disjunctions() {
    let tests = lines(0..20, |bit| format!("(n band {} = 0; allowed(n, {bit})),", 1 << bit));
    let steps = lines(0..20, |n| format!("(step(x{n}, x{0}); step(x{0}, x{n})),", n + 1));
    let program = format!(
        ".decl candidate(n: number)
        candidate(0). candidate(5). candidate(7). candidate(524289). candidate(524290).
        .decl allowed(n: number, bit: number)
        allowed(n, bit) :- candidate(n), (bit = 0; bit = 2; bit = 19).
        .decl passes(n: number)
        passes(n) :- candidate(n), {tests} n >= 0.

        .decl step(from: number, to: number)
        step(n, n + 1) :- n = range(0, 30).
        .decl ends_at(n: number)
        ends_at(x20) :- x0 = 0, {steps} x20 >= 0.
        .output passes, ends_at"
    );
    let folder = Folder::new();
    for outcome in folder.write("p.dl", program).each_way(&["p.dl"]) {
        outcome.succeeds();
        assert_eq!(folder.read("passes.csv"), "0\n5\n524289\n");
        assert_eq!(folder.read("ends_at.csv"), lines(0..11, |n| (2 * n).to_string()));
    }
}

#[test]
fn a_very_deep_list_is_made_written_and_read_back() {
    let depth = scaled(1_000_000);
    let program = "
        .type List = [head: number, tail: List]
        .decl grown(length: number, list: List)
        grown(0, nil).
        grown(n + 1, [n, list]) :- grown(n, list), n < DEPTH.

        // Two rows, so that they have to be sorted.
        .decl made(list: List)
        made(list) :- grown(DEPTH, list).
        made([DEPTH - 1, tail]) :- grown(DEPTH - 2, tail).

        .decl given, both(list: List)
        both(list) :- given(list), made(list).
        .input given
        .output made
        .printsize both
    ";
    let folder = Folder::new();
    folder.write("p.dl", format!("#define DEPTH {depth}{program}")).write("given.facts", "");
    folder.dlc(["build", "--dev", "p.dl", "-o", "p"]).succeeds();
    assert_eq!(folder.run("p", &[]).succeeds().stdout, "both\t0\n");

    let list = |heads: Vec<usize>| {
        let opening = String::from_iter(heads.iter().rev().map(|head| format!("[{head}, ")));
        format!("{opening}nil{}\n", "]".repeat(heads.len()))
    };
    let shorter = list((0..depth - 2).chain([depth - 1]).collect());
    let expected = shorter + &list((0..depth).collect());
    assert!(folder.read("made.csv") == expected);

    folder.write("given.facts", expected);
    assert_eq!(folder.run("p", &["-j2"]).succeeds().stdout, "both\t2\n");
    assert_eq!(folder.dlc(["run", "p.dl"]).succeeds().stdout, "both\t2\n");
}

/// Building these takes too long for every run of the tests, so their Rust is only generated.
#[test]
fn a_program_holds_very_many_rules() {
    let count = scaled(5_000);
    let one_relation = lines(0..count, |n| format!("r0(x + {n}) :- start(x), x != {n}."));
    let link = |n| format!("r{n}(x + 1) :- r{0}(x). .decl r{0}(x: number)", n + 1);
    let chain = lines(0..count, link) + &format!("r{count}(x) :- start(x).\n");
    let recursion = format!("{chain}r{count}(x) :- r0(x), x < {count}.\n");
    // From -1, the chain gives one less than its length, and the recursion takes it once more.
    for (rules, rows) in [(one_relation, count), (chain, 1), (recursion, 2)] {
        let folder = Folder::new();
        folder.write("p.dl", rules + ".decl start, r0(x: number)\n.input start\n.output r0\n");
        assert_eq!(folder.write("start.facts", "-1\n").dlc(["run", "p.dl"]).succeeds().stderr, "");
        assert_eq!(folder.read("r0.csv").lines().count(), rows);
        let rust = folder.dlc(["emit", "p.dl"]).succeeds().stdout;
        for line in [1, count / 2, count] {
            assert!(rust.contains(&format!("p.dl:{line}")), "no rule is marked with line {line}");
        }
    }
}
