//! Scripts and files that were written for release 0.1.0 of the command. `tests/released` has the
//! same for the library, and holds the files.

use std::fs;
use std::path::PathBuf;

use dlc_tests::{Folder, Outcome, repository};
use serde_json::{Value, json};

fn released(name: &str) -> PathBuf {
    repository().join("tests/released").join(name)
}

#[test]
fn stored_files_are_read_and_written_alike() {
    let folder = Folder::new();
    let mut command = folder.command(["run", "--dev", "--word-size", "64"]);
    command.arg(released("programs/formats.dl")).arg("-F").arg(released("stored/64"));
    assert_eq!(Outcome::of(&mut command).succeeds().stderr, "");
    for name in ["plain.facts", "delimited.txt", "quoted.csv", "arrays.json", "objects.json"] {
        let stored = fs::read_to_string(released("stored/64").join(name)).unwrap();
        assert_eq!(folder.read(name), stored, "{name}");
    }
}

#[test]
fn a_stored_profile_opens_whole() {
    let mut command = Folder::new().command(["report", "-o", "-"]);
    command.current_dir(released("stored")).arg("profile.json");
    let page = Outcome::of(&mut command).succeeds().stdout;
    for shown in ["profiled.dl:7", "path(a, c) :- path(a, b), edge(b, c).", ">190<", ">210<"] {
        assert!(page.contains(shown), "no {shown} in:\n{page}");
    }
}

const PROGRAM: &str = "#include \"part.dl\"\n.output b\nb(FACTOR / x) :- a(x).\n";
const PART: &str = ".decl a, b(x: number)\n.input a\n";

#[test]
fn flags_and_exit_codes_keep_their_meanings() {
    let folder = Folder::new();
    folder.write("p.dl", PROGRAM).write("parts/part.dl", PART).write("in/a.facts", "2\n");
    let dlc = |line: &str| folder.dlc(line.split(' '));
    let short = "-I parts -M FACTOR=6 -P jobs:2 -w -W var-appears-once -v -q -j auto -F in -D out \
                 -L . -l functors -t none --dev";
    let long = "--include-dir parts --macro FACTOR=6 --pragma jobs:2 --no-warn --wno all --warn all \
                --verbose --quiet --jobs 1 --fact-dir in --output-dir out --library-dir . \
                --libraries functors --provenance none --word-size 32 --legacy --deny-warnings \
                --color never --message-format human --timeout 1h --max-memory 1T --dev";
    let ignored = "-a x -m x -N x -z x --emit-statistics --inline-exclude x --live-profile \
                   --magic-transform-exclude x --preprocessor x --profile-frequency";
    for line in [
        format!("run p.dl {short}"),
        format!("run p.dl {long}"),
        format!("{short} {ignored} p.dl"),
        format!("-c -o built {short} p.dl"),
        format!("--compile --dl-program built {short} p.dl"),
    ] {
        folder.write("out/b.csv", "old");
        dlc(&line).succeeds();
        assert_eq!(folder.read("out/b.csv"), "3\n", "{line}");
    }
    dlc(&format!("build p.dl --output built {short}")).succeeds();
    let binary = |line: &str| folder.run("built", &Vec::from_iter(line.split(' ')));
    binary("--facts in --output other -j 0 -w -v -q --timeout 0 --max-memory 0 -c -I x").succeeds();
    assert_eq!(folder.read("other/b.csv"), "3\n");
    binary("--help").succeeds();
    binary("--version").succeeds();
    binary("--unknown").exits_with(1);
    binary("-F nowhere").exits_with(1);

    for command in ["check", "emit", "emit --plan", "graph"] {
        dlc(&format!("{command} p.dl -I parts -M FACTOR --deny-warnings")).succeeds();
        dlc(&format!("{command} p.dl --no-preprocessor")).exits_with(1);
        dlc(&format!("{command} p.dl --unknown")).exits_with(2);
    }
    dlc("completions bash").succeeds();
}

#[test]
fn messages_keep_their_fields() {
    let folder = Folder::new();
    folder.write("p.dl", ".decl a(x: number)\n.output a\na(x) :- missing(x).\n");
    let said = folder.dlc(["check", "p.dl", "--message-format", "json"]).exits_with(1).stderr;
    let message: Value = serde_json::from_str(said.lines().next().unwrap()).unwrap();
    assert_eq!([&message["severity"], &message["code"]], ["error", "unknown-relation"]);
    assert!(message["message"].is_string() && message["notes"].is_array());
    assert!(message["rendered"].as_str().unwrap().contains("p.dl:3:9"));
    let label = &message["labels"][0];
    let fields = ["file", "line", "column", "end_line", "end_column", "primary"];
    assert_eq!(json!(fields.map(|field| &label[field])), json!(["p.dl", 3, 9, 3, 16, true]));
    assert!(label["message"].is_string());
}
