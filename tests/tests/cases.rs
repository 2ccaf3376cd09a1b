//! Runs each folder under `tests/cases` as one test, with `dlc run` in a copy of that folder.
//!
//! | File | Meaning |
//! |---|---|
//! | `program.dl` | The program |
//! | `facts/` | Its input, passed as `-F` |
//! | `expected/` | Every file that it must write, byte for byte |
//! | `stdout`, `stderr` | What it must print. A missing file means nothing |
//! | `exit-code` | 0 if missing |
//! | `stdin` | Its standard input |
//! | `flags` | More flags. Each line is one run, and all must give the same results |
//!
//! Only `program.dl` must exist. With no `flags`, a case runs with `--dev` and with `--dev -j2`.
//! Every run is made twice: interpreted, and compiled with `-c`.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use dlc_tests::{Folder, Outcome, repository};
use libtest_mimic::{Arguments, Trial};
use walkdir::WalkDir;

const DEFAULT_FLAGS: &str = "--dev\n--dev -j2";

fn main() -> std::process::ExitCode {
    let cases = WalkDir::new(repository().join("tests/cases")).min_depth(1).max_depth(1);
    let trials = cases.sort_by_file_name().into_iter().map(|case| {
        let case = case.expect("listing the cases");
        Trial::test(case.file_name().display().to_string(), move || {
            let flags = fs::read_to_string(case.path().join("flags"));
            let runs = flags.as_deref().unwrap_or(DEFAULT_FLAGS).lines().collect::<Vec<_>>();
            assert!(!runs.is_empty(), "`flags` must have a line");
            for flags in runs {
                run(case.path(), flags);
                run(case.path(), &format!("-c {flags}"));
            }
            Ok(())
        })
    });
    libtest_mimic::run(&Arguments::from_args(), trials.collect()).exit_code()
}

fn run(case: &Path, flags: &str) {
    let folder = Folder::new();
    for (name, content) in files(case) {
        folder.write(name, content);
    }
    let text = |name| fs::read_to_string(case.join(name)).unwrap_or_default();
    let mut command = folder.command(["run", "program.dl", "-F", "facts", "-D", "written"]);
    let input = fs::read(case.join("stdin")).unwrap_or_default();
    let outcome = Outcome::with_input(command.args(flags.split_whitespace()), &input);

    let outcome = outcome.exits_with(text("exit-code").trim().parse().unwrap_or(0));
    compare("standard error", flags, outcome.stderr.as_bytes(), text("stderr").as_bytes());
    compare("standard output", flags, outcome.stdout.as_bytes(), text("stdout").as_bytes());
    let (written, expected) = (files(&folder.path("written")), files(&case.join("expected")));
    assert_eq!(Vec::from_iter(written.keys()), Vec::from_iter(expected.keys()), "with {flags}");
    for (name, content) in &written {
        compare(&name.to_string_lossy(), flags, content, &expected[name]);
    }
}

fn compare(what: &str, flags: &str, found: &[u8], expected: &[u8]) {
    let [shown, wanted] = [found, expected].map(String::from_utf8_lossy);
    assert!(found == expected, "with {flags}, {what} is:\n{shown}\nand should be:\n{wanted}");
}

/// Every file under `folder`, which need not exist.
fn files(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let entries = WalkDir::new(folder).into_iter().flatten();
    let files = entries.filter(|entry| entry.path().is_file()).map(|entry| {
        let name = entry.path().strip_prefix(folder).expect("it was found there").to_owned();
        (name, fs::read(entry.path()).expect("reading a file"))
    });
    files.collect()
}
