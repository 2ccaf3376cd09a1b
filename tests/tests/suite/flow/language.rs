//! Programs give the files of a plain run, or are refused for a reason that is shown.

use std::collections::BTreeMap;
use std::path::Path;

use dlc_tests::{Folder, Outcome, repository};

/// The cases whose rows depend on the order of evaluation.
const REFUSED: [&str; 6] = [
    "choice",
    "constant-propagation",
    "directives",
    "iteration-counter",
    "order-of-ids",
    "symbol-ids",
];
/// This back end holds all nine million pairs of its class, which takes minutes unoptimised.
const TOO_LARGE: &str = "large-equivalence";

fn names(folder: &Path) -> Vec<String> {
    let mut names = Vec::from_iter(
        folder.read_dir().unwrap().map(|it| it.unwrap().file_name().into_string().unwrap()),
    );
    names.sort();
    names
}

/// The sorted lines of standard output, and every file.
fn run(place: &Path, arguments: &[&str]) -> (Outcome, BTreeMap<String, Vec<u8>>) {
    let out = Folder::new();
    let mut command = out.command(["run", "-w", "-D"]);
    let input = std::fs::read(place.join("stdin")).unwrap_or_default();
    let mut outcome =
        Outcome::with_input(command.arg(out.root()).current_dir(place).args(arguments), &input);
    let mut lines = Vec::from_iter(outcome.stdout.lines());
    lines.sort_unstable();
    outcome.stdout = lines.join("\n");
    let files =
        walkdir::WalkDir::new(out.root()).into_iter().flatten().filter(|it| it.path().is_file());
    let files =
        files.map(|it| (it.file_name().display().to_string(), std::fs::read(it.path()).unwrap()));
    (outcome, files.collect())
}

fn assert_agrees(place: &Path, arguments: &[&str]) {
    let (plain, expected) = run(place, arguments);
    for processes in ["--processes=1", "--processes=3"] {
        let (outcome, files) = run(place, &[arguments, &[processes]].concat());
        let what = format!("{} {arguments:?} {processes}: {}", place.display(), outcome.stderr);
        assert_eq!((outcome.code, &outcome.stdout), (plain.code, &plain.stdout), "{what}");
        assert!(files == expected, "the files differ for {what}");
    }
}

#[test]
fn every_case_runs_or_is_refused() {
    let cases = repository().join("tests/cases");
    for name in names(&cases).into_iter().filter(|name| name != TOO_LARGE) {
        let flags = std::fs::read_to_string(cases.join(&name).join("flags")).unwrap_or_default();
        let mut arguments = vec!["program.dl", "-F", "facts"];
        arguments.extend(flags.lines().next().unwrap_or_default().split_whitespace());
        if REFUSED.contains(&name.as_str()) {
            arguments.push("--processes=2");
            run(&cases.join(name), &arguments).0.exits_with(1).says("error[order-dependent]");
        } else {
            assert_agrees(&cases.join(name), &arguments);
        }
    }
}

#[test]
fn every_shipped_program_runs() {
    let programs = repository().join("programs");
    for file in names(&programs) {
        if let Some(name) = file.strip_suffix(".dl") {
            assert_agrees(&programs, &[&file, "-F", &format!("facts/{name}")]);
        }
    }
}

#[test]
fn a_refusal_shows_the_rule_and_says_why() {
    let folder = Folder::new();
    for (text, culprit, why) in [
        (
            ".decl b(x: number) choice-domain x\nb(x) :- a(x, _).",
            "`choice-domain`",
            "whichever row comes first",
        ),
        (
            ".decl b(x: number)\n.limitsize b(n=3)\nb(x) :- a(x, _).",
            "`.limitsize`",
            "rows that come first",
        ),
        (".decl b(x: number)\nb(autoinc()) :- a(_, _).", "`autoinc()`", "numbers rows"),
        (".decl b(x: number)\nb(ord(s)) :- a(_, s).", "`ord`", "numbers values"),
        (".decl b(x: number)\nb(as(s, number)) :- a(_, s).", "this cast", "the id of a value"),
        (
            ".decl b(x: number)\nb(0).\nb(recursive_iteration_cnt()) :- b(x), a(x, _).",
            "the iteration counter",
            "which round",
        ),
    ] {
        let program = format!(".decl a(x: number, s: symbol)\n.input a\n{text}\n");
        folder.write("p.dl", format!("{program}.output b"));
        let refusal = folder.dlc(["run", "--changes", "p.dl"]).exits_with(1);
        refusal
            .says(&format!("error[order-dependent]: {culprit} cannot"))
            .says(why)
            .says(text.lines().last().unwrap());
        // What no output needs is no obstacle.
        folder.write("p.dl", format!("{program}.output a")).write("a.facts", "");
        folder.dlc(["run", "--changes", "p.dl"]).succeeds();
    }
}
