//! `dlc fmt`.

mod files;
mod style;

use dlc_tests::{Folder, Outcome};

/// Also asserts that a second run changes nothing.
#[track_caller]
fn formatted(text: &str, flags: &[&str]) -> String {
    let folder = Folder::new();
    let run = |text: &str| {
        Outcome::with_input(folder.command(["fmt"]).args(flags), text.as_bytes()).succeeds().stdout
    };
    let once = run(text);
    assert_eq!(run(&once), once, "a second run changes it");
    once
}
