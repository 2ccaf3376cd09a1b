//! Progress, stopped runs, profiles and reports.

mod profile;
#[cfg(target_os = "linux")]
mod progress;
mod report;
mod stopping;

use std::fs;

use dlc_tests::{Folder, Outcome, ways};
use serde_json::Value;

/// Does whatever its input `task` says, so that one build serves many tests.
const ENDLESS: &str = r#".decl task(name: symbol)
.input task
.decl early(x: number)
.output early
early(1) :- task(_).

.decl natural(x: number)
.output natural
natural(x) :- early(x), task("count").
natural(x + 1) :- natural(x).

.decl word(text: symbol)
.printsize word
word("a") :- early(_), task("grow").
word(cat(text, "a")) :- word(text).

.decl stuck(x: number)
.output stuck
stuck(x) :- task("spin"), x = range(0, 2000000000), y = range(0, 2000000000), early((x bxor y) bor 2).
stuck(1 / (x - 1)) :- task("fail"), early(x).
"#;

/// A folder with [`ENDLESS`] and one task, and an earlier output in `out`.
fn endless(task: &str) -> Folder {
    let folder = Folder::new();
    folder.write("p.dl", ENDLESS).write("task.facts", task).write("out/early.csv", "old\n");
    folder
}

const RUN: &str = "run p.dl -D out";

fn run(folder: &Folder, flags: &str) -> Outcome {
    folder.dlc(RUN.split(' ').chain(flags.split_whitespace()))
}

/// Like [`run`], in each of the [`ways`].
fn run_each_way<'a>(folder: &'a Folder, flags: &'a str) -> impl Iterator<Item = Outcome> + 'a {
    ways().iter().map(move |way| run(folder, &format!("{flags} {}", way.join(" "))))
}

#[track_caller]
fn assert_outputs_untouched(folder: &Folder) {
    let entries = fs::read_dir(folder.path("out")).unwrap();
    let names: Vec<_> = entries.map(|entry| entry.unwrap().file_name()).collect();
    assert_eq!(names, ["early.csv"]);
    assert_eq!(folder.read("out/early.csv"), "old\n");
}

fn read_json(folder: &Folder, name: &str) -> Value {
    serde_json::from_str(&folder.read(name)).unwrap()
}

/// The item of one of a profile's lists whose `field` starts with `text`.
#[track_caller]
fn find<'a>(list: &'a Value, field: &str, text: &str) -> &'a Value {
    let mut items = list.as_array().unwrap().iter();
    let found = items.find(|item| item[field].as_str().unwrap().starts_with(text));
    found.unwrap_or_else(|| panic!("no {text} in {list:#}"))
}
