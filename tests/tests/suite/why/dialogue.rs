//! Commands, formats, mistakes and sizes.

use std::process::{Command, Stdio};

use dlc_tests::Folder;
use serde_json::{Value, json};

use super::{BUILT, converse};

const AWKWARD: &str = r#""say \"hi\" \\ &lt; \x1b[0m \xff""#;

#[test]
fn depth_folds_and_limit_picks_the_first_rows() {
    let answer = converse("setdepth 1\nsetlimit 2\n\nexplain path(_, _)\nq\nnonsense").succeeds();
    let expected = "\
20 rows match path(_, _). These are the first 2.

path(1, 1)  [program.dl:6]
├─ edge(1, 2)  [input]
└─ path(2, 1)  [folded, of height 3]

path(1, 2)  [program.dl:5]
└─ edge(1, 2)  [input]

program.dl:5  path(x, y) :- edge(x, y).
program.dl:6  path(x, z) :- edge(x, y), path(y, z).
";
    assert_eq!(answer.stdout, expected);
}

#[test]
fn a_shared_proof_is_shown_once_and_symbols_are_escaped_in_every_format() {
    let text = converse("explain twice(2)").succeeds().stdout;
    assert!(text.contains("├─ path(2, 3)  [see above]\n") && text.contains(AWKWARD), "{text}");

    let json = converse(&format!("format json\nexplain text({AWKWARD})")).succeeds().stdout;
    let json: Value = serde_json::from_str(&json).unwrap();
    assert_eq!(json["steps"][0]["values"], json!([AWKWARD]));

    let dot = converse("format dot\nexplain twice(2)").succeeds().stdout;
    let label = r#"[label="text(\"say \\\"hi\\\" \\\\ &amp;lt; \\x1b[0m \\xff\")\linput\l"];"#;
    assert!(dot.contains(label) && dot.matches("step0 -> step1;").count() == 2, "{dot}");
}

#[test]
fn deep_proofs_and_deep_terms_need_no_stack() {
    let text = converse("explain count_up(50000)").succeeds().stdout;
    assert_eq!(text.matches("[program.dl:82]").count(), 50_000);
    assert!(text.lines().all(|line| line.chars().count() < 150));

    let list = String::from_iter((0..50_000).rev().map(|head| format!("[{head}, ")));
    let list = list + "nil" + &"]".repeat(50_000);
    let text = converse(&format!("setdepth 1\nexplain nested(_, {list})")).succeeds().stdout;
    assert!(text.starts_with(&format!("nested(50000, {list})")));
    assert!(text.contains("[folded, of height 49999]"));
}

#[test]
fn each_mistake_is_named_and_the_dialogue_goes_on() {
    let mistakes = [
        ("explain", "expected the name of a relation"),
        ("explain node(1)", "the nearest names are `outer.node`"),
        ("explain small(1)", "`small` has no rows of its own"),
        ("explain path(1)", "`path` takes (from: number, to: number)"),
        ("explain path(1, 2, 3)", "expected `)`, found `,`"),
        ("explain path(1, 2) é", "expected the end of the query, found `é`"),
        ("explain path(x, 2)", "`x` is not a number"),
        ("explain path(1, 99999999999)", "does not fit in a number of 32 bits"),
        ("explain same(a, _)", "a symbol in double quotes"),
        ("explain same(\"a, _)", "no closing quote"),
        ("explain same(\"\\d\", _)", "unknown escape"),
        ("explain shape($Lime)", "`Shape` has no branch `Lime`"),
        ("explain shape($Line)", "the fields of `$Line`"),
        ("setdepth 0", "a number from 1 up"),
        ("format xml", "text, json or dot"),
        ("subproof", "unknown command `subproof`"),
    ];
    let lines = String::from_iter(mistakes.map(|(line, _)| format!("{line}\n")));
    let outcome = converse(&(lines + "explain edge(1, 2).")).exits_with(1);
    assert_eq!(outcome.stdout, "edge(1, 2)  [input]\n");
    mistakes.iter().fold(outcome, |outcome, (_, message)| outcome.says(message)).says("16 of the");
}

#[test]
fn a_timeout_ends_a_dialogue_whose_input_stays_open() {
    let (output, mut command) = (Folder::new(), Command::new(BUILT.path("explainer")));
    command.current_dir(BUILT.root()).args(["--timeout", "2s", "-D"]).arg(output.root());
    let mut child = command.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let _input = child.stdin.take();
    assert_eq!(child.wait().unwrap().code(), Some(124));
}

#[test]
fn why_writes_no_output_and_reads_the_query_before_the_facts() {
    let folder = Folder::new();
    let program = ".decl a, b(x: number)\n.input a\n.output b\n.printsize b\nb(x) :- a(x).";
    folder.write("p.dl", program).write("facts/a.facts", "1\n2\n");
    let why = |arguments: &str| folder.dlc(format!("why --dev p.dl {arguments}").split(' '));
    let answer = why("b(_) -F facts --limit 1 --format json").succeeds().stdout;
    let answer: Value = serde_json::from_str(&answer).unwrap();
    assert_eq!((&answer["matches"], &answer["roots"]), (&json!(2), &json!([0])));
    assert!(!folder.path("b.csv").exists());
    why("c(1) -F missing").exits_with(1).says("no relation is called `c`");
    why("b(1) --depth 0").exits_with(2);
}
