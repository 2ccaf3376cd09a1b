//! `dlc run --watch`.

use std::io::Write;
use std::time::Duration;

use dlc_tests::Folder;

use super::{PATHS, Running, STEPS, with_paths};

const UP_TO_DATE: &str = "the outputs are up to date";

fn watch(folder: &Folder) -> Running {
    Running::start(&mut folder.command(["run", "--watch", "p.dl", "-D", "out"]))
}

/// In one step, so that the run never sees a part of it.
fn replace(folder: &Folder, name: &str, text: &str) {
    folder.write("new", text);
    std::fs::rename(folder.path("new"), folder.path(name)).unwrap();
}

#[test]
fn outputs_follow_the_facts_and_only_those_that_change_are_written() {
    let folder = with_paths();
    folder
        .write("p.dl", format!("{PATHS}.decl other(n: number)\n.input other\n.output other"))
        .write("other.facts", "1");
    let mut run = watch(&folder);
    run.hear(UP_TO_DATE);
    assert_eq!(folder.read("out/path.csv"), "a\tb\na\tc\nb\tc\n");
    folder.write("out/other.csv", "untouched");
    replace(&folder, "edge.facts", "a\tb\nb\td\n");
    run.hear(UP_TO_DATE);
    assert_eq!(folder.read("out/path.csv"), "a\tb\na\td\nb\td\n");
    assert_eq!(folder.read("out/other.csv"), "untouched");
    // This file has never ended with a line break.
    replace(&folder, "other.facts", "2");
    run.hear(UP_TO_DATE);
    assert_eq!(folder.read("out/other.csv"), "2\n");
}

#[test]
fn a_bad_file_is_reported_and_the_last_good_outputs_stay() {
    let folder = with_paths();
    let rules = ".decl n, share(x: number)\n.input n\n.output share\nshare(6 / x) :- n(x).";
    folder.write("p.dl", format!("{PATHS}{rules}"));
    let mut run = watch(&folder);
    run.hear("there is no file");
    replace(&folder, "n.facts", "2\n");
    run.hear(UP_TO_DATE);
    for (text, complaint) in
        [("2\n1", "seems half-written"), ("2\nx\n", "n.facts:2"), ("0\n", "division by zero")]
    {
        replace(&folder, "n.facts", text);
        run.hear(complaint);
        assert_eq!(folder.read("out/share.csv"), "3\n");
    }
    // A good change to another file waits for the bad one to be mended.
    replace(&folder, "edge.facts", "x\ty\n");
    run.hear("division by zero");
    assert_eq!(folder.read("out/path.csv"), "a\tb\na\tc\nb\tc\n");
    replace(&folder, "n.facts", "3\n");
    run.hear(UP_TO_DATE);
    assert_eq!([folder.read("out/share.csv"), folder.read("out/path.csv")], ["2\n", "x\ty\n"]);
}

#[test]
fn an_edit_of_the_program_or_of_what_it_includes_starts_it_again() {
    let folder = with_paths();
    folder.write("p.dl", format!("{PATHS}#include \"more.dl\"")).write("more.dl", "");
    let mut run = watch(&folder);
    run.hear(UP_TO_DATE);
    replace(&folder, "more.dl", "path(x, x) :- egde(x, _).");
    run.hear("error[unknown-relation]").hear("until the program changes");
    assert_eq!(folder.read("out/path.csv"), "a\tb\na\tc\nb\tc\n");
    replace(&folder, "more.dl", "path(\"z\", \"z\").");
    run.hear(UP_TO_DATE);
    assert_eq!(folder.read("out/path.csv"), "a\tb\na\tc\nb\tc\nz\tz\n");
}

#[test]
fn a_file_is_still_half_written_after_an_edit_of_the_program() {
    let folder = with_paths();
    let mut run = watch(&folder);
    run.hear(UP_TO_DATE);
    replace(&folder, "edge.facts", "a\tb\nb\td");
    run.hear("seems half-written");
    replace(&folder, "p.dl", &format!("{PATHS}// Edited."));
    run.hear("seems half-written");
    assert_eq!(folder.read("out/path.csv"), "a\tb\na\tc\nb\tc\n");
}

#[test]
fn a_recursion_that_does_not_end_gives_way_to_the_next_edit() {
    let folder = Folder::new();
    folder.write("parts.facts", "12\n").write("p.dl", STEPS.replace(", !last(i)", ""));
    let (mut run, while_it_counts) = (watch(&folder), Duration::from_millis(500));
    std::thread::sleep(while_it_counts);
    replace(&folder, "p.dl", STEPS);
    run.hear(UP_TO_DATE);
    replace(&folder, "parts.facts", "");
    std::thread::sleep(while_it_counts);
    replace(&folder, "parts.facts", "6\n");
    run.hear(UP_TO_DATE);
    assert_eq!(folder.read("out/step.csv"), "0\n1\n2\n");
    assert!(!run.heard.contains("error"), "{}", run.heard);
}

#[test]
fn a_file_that_changes_during_the_first_load_is_read_again_and_no_warning_is_lost() {
    let folder = Folder::new();
    let rules = ".decl n(x: number)\n.decl cut(x: number, s: symbol)\n.input n\n.output cut\n\
        cut(x, substr(\"ab\", x, 1)) :- n(x).";
    folder.write("p.dl", rules).shell("mkfifo n.facts").succeeds();
    let mut run = watch(&folder);
    // The pipe opens once the run reads it, and holds the run there.
    let mut pipe = std::fs::File::create(folder.path("n.facts")).unwrap();
    replace(&folder, "n.facts", "1\n9\n");
    pipe.write_all(b"9\n").unwrap();
    drop(pipe);
    run.hear("substr").hear(UP_TO_DATE);
    assert_eq!(folder.read("out/cut.csv"), "1\tb\n9\t\n");
    assert!(!run.heard.contains("error"), "{}", run.heard);
}

#[test]
fn an_output_that_could_not_be_written_is_tried_again() {
    let folder = with_paths();
    folder.write("out", "a file in the way");
    let mut run = watch(&folder);
    run.hear("cannot write");
    std::fs::remove_file(folder.path("out")).unwrap();
    replace(&folder, "edge.facts", "b\tc\na\tb\n");
    run.hear(UP_TO_DATE);
    assert_eq!(folder.read("out/path.csv"), "a\tb\na\tc\nb\tc\n");
}

#[test]
fn a_time_limit_ends_it() {
    with_paths()
        .dlc(["run", "--watch", "--timeout=200ms", "p.dl"])
        .exits_with(124)
        .says("while watching");
}
