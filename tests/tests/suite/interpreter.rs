//! What `dlc` does by itself, with no tools and no cache. The rows that it finds are checked by the
//! cases and by the random programs.

use std::fs;
use std::process::Command;

use dlc_tests::{Folder, Outcome};

const PATHS: &str = r#".decl edge, path(from: number, to: number)
.input edge
path(x, y) :- edge(x, y).
path(x, z) :- path(x, y), edge(y, z).
.decl start(node: number)
.output start
start(x) :- edge(x, _), !edge(_, x).
.decl named(name: symbol) inline
named("one") :- edge(1, _).
"#;

fn with_paths() -> Folder {
    let folder = Folder::new();
    folder.write("p.dl", PATHS).write("edge.facts", "2\t3\n1\t2\n");
    folder
}

/// Runs a copy of `dlc` that has no environment at all.
fn alone(folder: &Folder, arguments: &str, input: &str) -> Outcome {
    if !folder.path("dlc").exists() {
        folder.shell("cp \"$DLC\" dlc").succeeds();
    }
    let mut command = Command::new(folder.path("dlc"));
    command.current_dir(folder.root()).env_clear().env("PATH", "").env("HOME", "home");
    let outcome = Outcome::with_input(command.args(arguments.split(' ')), input.as_bytes());
    assert!(!folder.path("home").exists(), "there is to be no cache");
    outcome
}

#[cfg(unix)]
#[test]
fn the_binary_alone_runs_explains_and_profiles() {
    let folder = with_paths();
    alone(&folder, "p.dl -j2 --profile profile.json", "").succeeds();
    assert_eq!(folder.read("start.csv"), "1\n");
    assert!(folder.read("profile.json").contains("start(x) :- edge(x, _)"));
    let proof = alone(&folder, "why p.dl path(1,3)", "").succeeds().stdout;
    assert!(proof.contains("edge(2, 3)  [input]"), "{proof}");
    let dialogue = alone(&folder, "-t explain p.dl", "explain path(1, 3)\n").succeeds().stdout;
    assert!(dialogue.contains(proof.trim_end()), "{dialogue}");
}

#[cfg(unix)]
#[test]
fn the_binary_alone_writes_and_reads_every_format_in_each_word_size() {
    let formats = [
        r#"filename="rows.gz", compress=true"#,
        r#"IO=jsonfile, filename="rows.json""#,
        r#"IO=sqlite, dbname="rows.db""#,
        r#"filename="rows.txt", rfc4180=true, headers=true"#,
    ];
    let declaration = ".decl rows(n: number, text: symbol)\n";
    let folder = Folder::new();
    for (bits, number) in [("32", "2147483647"), ("64", "9223372036854775807")] {
        for format in formats {
            let facts = format!("rows({number}, \"a, b\").\n.output rows({format})\n");
            folder.write("write.dl", declaration.to_owned() + &facts);
            folder.write("read.dl", format!("{declaration}.input rows({format})\n.output rows\n"));
            for program in ["write.dl", "read.dl"] {
                alone(&folder, &format!("{program} --word-size {bits}"), "").succeeds();
            }
            assert_eq!(folder.read("rows.csv"), format!("{number}\ta, b\n"), "{format}");
            fs::remove_file(folder.path("rows.csv")).unwrap();
        }
    }
    assert!(fs::read(folder.path("rows.gz")).unwrap().starts_with(b"\x1f\x8b"));
}

/// A relation as `-D -` shows it.
fn table(name: &str, columns: &str, rows: &str) -> String {
    format!("---------------\n{name}\n{columns}\n===============\n{rows}===============\n")
}

fn paths(rows: &str) -> String {
    table("path", "from\tto", rows)
}

#[test]
fn print_shows_any_relation_beside_the_outputs() {
    let folder = with_paths();
    for outcome in folder.each_way(&["run", "p.dl", "--print", "path", "--print", "start"]) {
        let expected = paths("1\t2\n1\t3\n2\t3\n") + &table("start", "node", "1\n");
        assert_eq!(outcome.succeeds().stdout, expected);
        assert_eq!(folder.read("start.csv"), "1\n");
        assert!(!folder.path("path.csv").exists());
    }
}

#[test]
fn print_shows_the_rows_that_match_a_pattern() {
    let folder = with_paths();
    let printed = |pattern| folder.dlc(["run", "p.dl", "--print", pattern]).succeeds().stdout;
    assert_eq!(printed("path(1, _)"), paths("1\t2\n1\t3\n"));
    assert_eq!(printed("path(_, 3)"), paths("1\t3\n2\t3\n"));
    assert_eq!(printed("path(3, _)"), paths(""));
    assert_eq!(printed("named"), table("named", "name", "one\n"));
}

#[test]
fn a_wrong_pattern_is_refused_before_any_fact_is_read() {
    let folder = with_paths();
    let print = |pattern| folder.dlc(["run", "p.dl", "-F", "missing", "--print", pattern]);
    print("paht").exits_with(1).says("no relation is called `paht`").says("`path`");
    print("path(1)").exits_with(1).says("`path` takes (from: number, to: number)");
    print("path(\"a\", _)").exits_with(1).says("number");
    folder.dlc(["build", "p.dl", "--print", "path"]).exits_with(2).says("`dlc run`");
}
