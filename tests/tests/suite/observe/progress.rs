//! The progress line, on a pseudo-terminal.

use std::io::{Read, Write};
use std::process::{Child, Command, Stdio};

use super::*;

const ERASE: &str = "\r\x1b[K";

struct Terminal {
    child: Child,
    shown: Vec<u8>,
}

impl Terminal {
    /// The timeout only keeps a failing test from running for ever.
    fn start(folder: &Folder, flags: &str) -> Self {
        let mut command = folder.on_terminal(&format!("{RUN} --timeout 5m {flags}"));
        let child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        Self { child, shown: Vec::new() }
    }

    fn wait_for(&mut self, text: &str) {
        let output = self.child.stdout.as_mut().unwrap();
        while !self.shown.ends_with(text.as_bytes()) {
            let mut byte = [0];
            let read = output.read_exact(&mut byte);
            assert!(read.is_ok(), "no {text:?} in {:?}", String::from_utf8_lossy(&self.shown));
            self.shown.extend(byte);
        }
    }

    /// The exit code, and all that was shown.
    fn finish(mut self) -> (Option<i32>, String) {
        self.child.stdout.take().unwrap().read_to_end(&mut self.shown).unwrap();
        (self.child.wait().unwrap().code(), String::from_utf8(self.shown).unwrap())
    }
}

#[test]
fn a_long_run_shows_its_stratum_until_it_is_interrupted() {
    let folder = endless("count");
    let mut terminal = Terminal::start(&folder, "");
    terminal.wait_for("B  stratum ");
    terminal.wait_for("/5  natural ");
    terminal.wait_for(" rows\x1b[K");
    terminal.child.stdin.as_mut().unwrap().write_all(b"\x03").unwrap();
    let (code, shown) = terminal.finish();
    assert_eq!(code, Some(130), "{shown:?}");
    assert!(shown.contains(&format!("{ERASE}error: interrupted after")), "{shown:?}");
    assert!(shown.contains("recursive rule at p.dl:10"), "{shown:?}");
    assert_outputs_untouched(&folder);
}

#[test]
fn the_line_is_erased_before_results_and_messages() {
    for (flags, first) in [("-D-", "---------------\r\nearly"), ("-v", "note: ")] {
        let folder = endless("");
        fs::remove_file(folder.path("task.facts")).unwrap();
        Outcome::of(Command::new("mkfifo").arg(folder.path("task.facts"))).succeeds();
        let mut terminal = Terminal::start(&folder, flags);
        terminal.wait_for("reading task 0 rows\x1b[K");
        folder.write("task.facts", "nothing");
        let (code, shown) = terminal.finish();
        assert_eq!(code, Some(0), "{shown:?}");
        assert!(shown.contains(&format!("rows\x1b[K{ERASE}{first}")), "{shown:?}");
        assert!(shown.ends_with('\n') || shown.ends_with(ERASE), "{shown:?}");
    }
}

#[test]
fn a_quiet_run_shows_no_progress() {
    let (code, shown) = Terminal::start(&endless("spin"), "--quiet --timeout 2").finish();
    assert_eq!(code, Some(124), "{shown:?}");
    assert!(shown.contains("error: stopped") && !shown.contains('\x1b'), "{shown:?}");
}
