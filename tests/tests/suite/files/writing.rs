//! The order and the form of output, and the flags of a compiled program.

use std::process::Command;

use dlc_tests::{Folder, Outcome};

use super::{assert_silent, build};

const PROGRAM: &str = r#"
.type Shape = Square {side: number} | Circle {name: symbol} | Point {}
.decl signed(x: number)
signed(10). signed(-2147483648). signed(9). signed(2147483647). signed(-1).
.decl natural(x: unsigned)
natural(4294967295). natural(2147483648). natural(1).
.decl real(x: float)
real(0.1). real(-2.0). real(-1.0). real(1000000000.0). real(0.0).
.decl text(x: symbol)
text("é"). text("a"). text("Z"). text("ab"). text("10"). text("9").
.decl shape(x: Shape)
shape($Square(10)). shape($Square(-1)). shape($Point()). shape($Circle("b")). shape($Circle("a")).
.output signed, natural, real, text, shape

.decl line(name: symbol, size: number)
.input line(IO=stdin, delimiter=";")
.output line(IO=stdout)
.output line(filename="nested/line.txt", delimiter="::", headers=true)
.printsize line
"#;

fn run(folder: &Folder, flags: &[&str], input: &str) -> Outcome {
    let mut command = Command::new(folder.path("program"));
    Outcome::with_input(command.current_dir(folder.root()).args(flags), input.as_bytes())
}

#[test]
fn rows_are_sorted_by_value() {
    let folder = build(PROGRAM);
    assert_silent(run(&folder, &["-D", "new/folder"], ""));
    for (relation, expected) in [
        ("signed", "-2147483648 -1 9 10 2147483647 "),
        ("natural", "1 2147483648 4294967295 "),
        ("real", "-2 -1 0 0.100000001 1e+09 "),
        ("text", "10 9 Z a ab é "),
        ("shape", "$Circle(a) $Circle(b) $Point $Square(-1) $Square(10) "),
    ] {
        assert_eq!(folder.read(format!("new/folder/{relation}.csv")).replace('\n', " "), expected);
    }
}

#[test]
fn standard_input_and_output_are_used() {
    let folder = build(PROGRAM);
    let outcome = run(&folder, &[], "b;1\na;2\n").succeeds();
    let table = "===============\na\t2\nb\t1\n===============\n";
    assert_eq!(outcome.stdout, format!("---------------\nline\n{table}line\t2\n"));
    assert_eq!(folder.read("nested/line.txt"), "name::size\na::2\nb::1\n");

    let folder = build(PROGRAM);
    let outcome = run(&folder, &["-D-"], "b;1\na;2\n").succeeds();
    assert!(outcome.stdout.contains(&format!("---------------\nline\nname\tsize\n{table}")));
    assert!(outcome.stdout.contains("natural\nx\n===============\n1\n"));
    assert!(!folder.path("natural.csv").exists() && !folder.path("nested").exists());
}

#[test]
fn a_symbol_that_holds_the_delimiter_draws_one_warning() {
    let folder = build(PROGRAM);
    let outcome = run(&folder, &[], "a::b;1\nc::d;2\ne:f;3\n").succeeds();
    assert_eq!(outcome.says("`a::b`").says("`rfc4180=true`").stderr.matches("warning").count(), 1);
    assert_eq!(folder.read("nested/line.txt"), "name::size\na::b::1\nc::d::2\ne:f::3\n");
}

#[test]
fn flags_are_understood() {
    let folder = build(PROGRAM);
    let help = run(&folder, &["--help"], "").succeeds().stdout;
    assert!(help.contains("Usage: program") && help.contains("shape(x: Shape)"), "{help}");
    let version = run(&folder, &["--version"], "").succeeds().stdout;
    assert_eq!(version, folder.dlc(["--version"]).stdout);
    run(&folder, &["-v", "-j", "auto"], "a;1\nb;2").succeeds().says("read 2 rows of `line`");
    run(&folder, &["--legacy", "--output-dir=long"], "")
        .succeeds()
        .says("`--legacy` has no effect");
    assert!(folder.path("long/real.csv").exists());
    run(&folder, &["--fast"], "").exits_with(1).says("unknown option `--fast`").says("--help");
}

#[test]
fn an_output_that_is_too_large_to_keep_in_the_cache_is_whole() {
    let names = Vec::from_iter((0..100).map(|n| format!("{n:04}").repeat(1_100)));
    let program = ".decl name(a: symbol) .input name
                   .decl pair(a: symbol, b: symbol) .output pair
                   pair(a, b) :- name(a), name(b).";
    let folder = Folder::new();
    folder.write("p.dl", program).write("name.facts", names.join("\n")).dlc(&["p.dl"]).succeeds();
    let rows = names.iter().flat_map(|a| names.iter().map(move |b| format!("{a}\t{b}\n")));
    assert!(folder.read("pair.csv") == String::from_iter(rows));
}
