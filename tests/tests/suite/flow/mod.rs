//! The back end on Differential Dataflow. Random programs try its rules, in `tests/random.rs`.

mod changes;
mod cluster;
mod language;
mod library;
#[cfg(target_os = "linux")]
mod network;
mod watch;

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use dlc_tests::Folder;

/// Only a test that fails waits this long.
const PATIENCE: Duration = Duration::from_secs(120);

const PATHS: &str = ".decl edge, path(from: symbol, to: symbol)
.input edge
.output path
path(x, y) :- edge(x, y).
path(x, z) :- path(x, y), edge(y, z).
";

/// Without its row of `last`, it would count for hours.
const STEPS: &str = ".decl parts, last, step(n: number)
.input parts
.output step
last(12 / n) :- parts(n).
step(0).
step(i + 1) :- step(i), !last(i).
";

fn with_paths() -> Folder {
    let folder = Folder::new();
    folder.write("p.dl", PATHS).write("edge.facts", "a\tb\nb\tc\n");
    folder
}

/// A process whose messages are read as they come. Dropping it kills it.
struct Running {
    child: Child,
    lines: Receiver<String>,
    heard: String,
}

impl Running {
    fn start(command: &mut Command) -> Self {
        let mut child = command.stdin(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let (messages, (sender, lines)) =
            (BufReader::new(child.stderr.take().unwrap()), mpsc::channel());
        std::thread::spawn(move || {
            messages.lines().try_for_each(|line| sender.send(line.ok()?).ok())
        });
        Self { child, lines, heard: String::new() }
    }

    /// Passes over messages until one holds `text`.
    #[track_caller]
    fn hear(&mut self, text: &str) -> &mut Self {
        while let Ok(line) = self.lines.recv_timeout(PATIENCE) {
            self.heard += &format!("{line}\n");
            if line.contains(text) {
                return self;
            }
        }
        panic!("expected {text:?} after:\n{}", self.heard);
    }

    #[track_caller]
    fn exits_with(&mut self, code: i32) {
        let ending = loop {
            match self.lines.recv_timeout(PATIENCE) {
                Ok(line) => self.heard += &format!("{line}\n"),
                Err(ending) => break ending,
            }
        };
        assert_eq!(
            ending,
            mpsc::RecvTimeoutError::Disconnected,
            "it goes on after:\n{}",
            self.heard
        );
        assert_eq!(self.child.wait().unwrap().code(), Some(code), "{}", self.heard);
        assert!(!self.heard.contains("panicked"), "{}", self.heard);
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        drop((self.child.kill(), self.child.wait()));
    }
}
