//! JSON and SQLite as other programs see them, and their faults.

use std::fs;

use dlc_tests::Folder;

use super::round_trip::FLAGS;
use super::{assert_silent, build_in};

const PROGRAM: &str = r#"
.type List = [head: symbol, tail: List]
.decl row(id: number, list: List)
.input row(IO=jsonfile, compress=true)
.output row(IO=jsonfile, filename="arrays.json")
.output row(IO=jsonfile, filename="objects.json", format=object)
.output row(IO=sqlite, filename="rows.db", name="a\"; DROP TABLE 'b")
.output row(compress=true)
.decl late(x: number)
late(1 / x) :- row(x, _), !row(-1, nil).
.output late(IO=sqlite, filename="./rows.db")
"#;

const READER: &str = r#"
.decl late(x: number)
.input late(IO=sqlite, filename="rows.db")
.decl row(id: number, list: symbol)
.input row(IO=sqlite, filename="rows.db", name="a\"; DROP TABLE 'b")
.output row(IO=json)
.output late(compress=true)
"#;

fn build() -> Folder {
    let folder = Folder::new();
    build_in(&folder, "program", PROGRAM, FLAGS);
    folder
}

#[test]
fn json_is_read_and_written_in_both_forms() {
    let folder = build();
    let input = r#"[[2, null], {"list": ["\u00e9\ud83d\udd29\"\/", {"tail": null, "head": "\u0001\n"}], "id": 1}]"#;
    folder.write("row.json", input).run("program", &[]).succeeds();
    let arrays = r#"[[1, ["é🔩\"/", ["\u0001\n", null]]],"#.to_owned() + "\n[2, null]]\n";
    assert_eq!(folder.read("arrays.json"), arrays);
    let objects: serde_json::Value = serde_json::from_str(&folder.read("objects.json")).unwrap();
    assert_eq!(objects[0]["list"]["tail"]["head"], "\u{1}\n");
    assert_eq!(objects[1], serde_json::json!({"id": 2, "list": null}));
}

#[test]
fn json_may_be_very_deep() {
    let (folder, depth) = (build(), dlc_tests::scaled(1_000_000));
    let input = format!("[[1, {}null{}]]\n", "[\"a\", ".repeat(depth), "]".repeat(depth));
    assert_silent(folder.write("row.json", &input).run("program", &[]));
    assert!(folder.read("arrays.json") == input);
}

#[test]
fn faults_in_json_are_shown_in_their_place() {
    let folder = build();
    for (input, place, message) in [
        ("", "1:1", "expected `[`, found the end of the file"),
        ("[[1, null],\n [1.5, null]]", "2:3", "`1.5` is not a number"),
        ("[[1]]", "1:4", "expected a value for `list`"),
        ("[[1, null, 2]]", "1:10", "expected `]`"),
        ("[[1, [2, null]]]", "1:7", "expected a string"),
        (r#"[{"id": 1, "id": 2}]"#, "1:12", "unknown or repeated"),
        (r#"[[1, ["\ud83d", null]]]"#, "1:8", "escape is not valid"),
        ("[[1, null]] []", "1:13", "expected the end of the file"),
    ] {
        let place = format!("row.json:{place}\n");
        folder
            .write("row.json", input)
            .run("program", &[])
            .exits_with(1)
            .says(&place)
            .says(message);
    }
}

#[test]
fn a_database_changes_only_when_the_run_succeeds() {
    let folder = build();
    build_in(&folder, "reader", READER, FLAGS);
    let run = |rows| folder.write("row.json", rows).run("program", &[]);
    run("[[0, null]]").exits_with(1);
    folder.run("reader", &[]).exits_with(1).says("there is no file ./rows.db");

    assert_silent(run("[[5, null]]"));
    assert_silent(run(r#"[[1, ["a", null]]]"#));
    run("[[0, null]]").exits_with(1);
    assert_eq!(
        folder.run("reader", &[]).succeeds().stdout,
        r#"[[1, "[\"a\", nil]"]]"#.to_owned() + "\n"
    );

    folder.write("rows.db", "Notes that are worth keeping, under an unlucky name.");
    run("[[1, null]]").exits_with(1).says("not a database");
    assert!(folder.read("rows.db").starts_with("Notes"));
    fs::write(folder.path("rows.db"), "").unwrap();
    folder.run("reader", &[]).exits_with(1).says("no such table");
}
