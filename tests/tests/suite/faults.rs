//! An operation that fails at run time names its rule and its values, and nothing is written.

use dlc_tests::{Folder, Outcome, is_thorough};

/// The first column of `operands` chooses the rule, so one binary serves every check.
const PROGRAM: &str = r#".decl operands(rule: symbol, a: number, b: number, text: symbol)
.input operands
.decl result(value: number)
.output result
result(a / b) :- operands("divide", a, b, _).
result(r) :- operands("remainder", a, b, _), r = a % b.
result(to_number(to_unsigned(a) / to_unsigned(b))) :- operands("unsigned", a, b, _).
result(to_number(text)) :- operands("number", _, _, text).
result(to_number(to_unsigned(text))) :- operands("natural", _, _, text).
result(to_number(to_float(text))) :- operands("float", _, _, text).
result(n) :- n = sum a / b : { operands("aggregate", a, b, _) }, n > 0.
result(n - 1) :- result(n), operands("recursion", a, _, _), a / n > 0.
result(n) :- operands("recursion", _, n, _).
result(a / n) :- operands("many", a, b, _), many(n), n < b.
result(strlen(substr(text, a, b))) :- operands("substr", a, b, text).
result(1) :- operands("pattern", _, _, text), (match(text, "a"); !match(text, "a")).
.decl many(n: number)
many(range(-50000, 50000)).
.decl same(a: number, b: number) eqrel
same(0, range(0, a)) :- operands("count", a, _, _).
result(n) :- operands("count", _, _, _), n = count : same(_, _).
"#;

/// A row of `operands`, the line of the rule that it makes fail, and the values to be named.
const FAULTS: &[(&str, usize, &str)] = &[
    ("divide\t7\t0\t", 5, "division by zero: 7 / 0"),
    ("divide\t-2147483648\t-1\t", 5, "-2147483648 / -1"),
    ("remainder\t-7\t0\t", 6, "division by zero: -7 % 0"),
    ("unsigned\t-1\t0\t", 7, "4294967295 / 0"),
    ("number\t0\t0\tseven", 8, "\"seven\""),
    ("number\t0\t0\t", 8, "\"\""),
    ("number\t0\t0\t99999999999", 8, "99999999999"),
    ("natural\t0\t0\t-1", 9, "\"-1\""),
    ("float\t0\t0\tx1.5", 10, "\"x1.5\""),
    ("aggregate\t9\t0\t", 11, "9 / 0"),
    ("recursion\t100\t3\t", 12, "100 / 0"),
    ("many\t8\t1\t", 14, "8 / 0"),
];

/// The file's name is part of the generated code, where it must stay text.
const NAME: &str = "a {0} \"*\\.dl";

#[test]
fn interpreted_rules_name_themselves_and_their_values() {
    let folder = Folder::new();
    check(folder.write(NAME, PROGRAM), &|jobs| folder.dlc(["run", NAME, "-j", jobs]));
}

#[test]
fn compiled_rules_name_themselves_and_their_values() {
    let folder = Folder::new();
    folder.write(NAME, PROGRAM).dlc(["build", "--dev", NAME, "-o", "program"]).succeeds();
    check(&folder, &|jobs| folder.run("program", &["-j", jobs]));
}

fn check(folder: &Folder, start: &dyn Fn(&str) -> Outcome) {
    let run = |row: &str, jobs| {
        folder.write("operands.facts", format!("{row}\n"));
        start(jobs)
    };

    let fails = |(row, line, values)| {
        for jobs in ["1", "3"] {
            run(row, jobs).exits_with(1).says(&format!("{NAME}:{line}")).says(values);
            assert_eq!(folder.read("result.csv"), "3\n", "after {row:?}");
        }
    };

    run("divide\t7\t2\t", "1").succeeds();
    FAULTS.iter().copied().for_each(fails);

    // Each of these counts two billion pairs.
    if is_thorough() {
        let overflow = "`count` is over 2147483647, the largest `number`; \
                        compile the program with `--word-size 64`";
        fails(("count\t46341\t0\t", 21, overflow));
        run("count\t46340\t0\t", "1").succeeds();
        assert_eq!(folder.read("result.csv"), "2147395600\n");
    }
    run("substr\t6\t1\thello", "1").succeeds().says("warning").says(&format!("{NAME}:15"));
    assert_eq!(folder.read("result.csv"), "0\n");
    run("pattern\t0\t0\t(", "1").succeeds().says("warning").says(&format!("{NAME}:16"));
    assert_eq!(folder.read("result.csv"), "");
}
