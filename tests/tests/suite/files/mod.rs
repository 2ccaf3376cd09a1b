//! What compiled programs do with files: reading, writing, faults and flags.

#[cfg(unix)]
mod databases;
mod doubts;
#[cfg(unix)]
mod faults;
mod formats;
mod reading;
mod round_trip;
mod writing;

use dlc_tests::{Folder, Outcome};

/// A folder in which `program` has been built as `program`. The cache makes a second build cheap.
fn build(program: &str) -> Folder {
    let folder = Folder::new();
    build_in(&folder, "program", program, &[]);
    folder
}

fn build_in(folder: &Folder, name: &str, program: &str, flags: &[&str]) {
    let source = format!("{name}.dl");
    folder.write(&source, program);
    folder.dlc(["build", "--dev", &source, "-o", name].iter().chain(flags)).succeeds();
}

#[track_caller]
fn assert_silent(outcome: Outcome) {
    assert_eq!(outcome.succeeds().stderr, "");
}
