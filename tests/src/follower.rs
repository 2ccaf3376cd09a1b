//! The other end of `dlc run --changes`.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

/// A run that is following changes. Dropping it ends the run.
pub struct Follower {
    child: Child,
    answers: BufReader<ChildStdout>,
}

/// The rows of some relations, as the lines of a run have added and removed them.
#[derive(Default)]
pub struct Mirror(pub BTreeMap<String, BTreeSet<String>>);

impl Follower {
    /// Adds `--changes` to a `dlc run`. Also returns the lines for the first load.
    pub fn start(command: &mut Command) -> (Self, Vec<String>) {
        command.arg("--changes").stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.spawn().expect("starting a process");
        let answers = BufReader::new(child.stdout.take().expect("it was piped"));
        let mut follower = Self { child, answers };
        let first = follower.answer();
        (follower, first)
    }

    /// Sends some whole lines and a `commit`, and returns the lines of the answer.
    pub fn commit(&mut self, lines: &str) -> Vec<String> {
        let input = self.child.stdin.as_mut().expect("it was piped");
        input.write_all(format!("{lines}commit\n").as_bytes()).expect("the run goes on");
        self.answer()
    }

    fn answer(&mut self) -> Vec<String> {
        let mut lines = (&mut self.answers).lines();
        let next = || lines.next().expect("the run goes on").ok().filter(|line| line != "commit");
        std::iter::from_fn(next).collect()
    }

    /// Its resident memory in kilobytes, on Linux.
    pub fn memory(&self) -> Option<u64> {
        crate::resident_kilobytes(&self.child)
    }
}

impl Drop for Follower {
    fn drop(&mut self) {
        drop((self.child.kill(), self.child.wait()));
    }
}

impl Mirror {
    /// Asserts that each line is news: that it adds a row that is absent, or removes one that is there.
    #[track_caller]
    pub fn apply(&mut self, lines: &[String]) {
        for line in lines.iter().filter(|line| !line.starts_with("size\t")) {
            let (name, row) = line[1..].split_once('\t').unwrap_or((&line[1..], "()"));
            let rows = self.0.entry(name.to_owned()).or_default();
            let is_news = match &line[..1] {
                "+" => rows.insert(row.to_owned()),
                "-" => rows.remove(row),
                _ => false,
            };
            assert!(is_news, "unexpected line {line:?}");
        }
    }

    /// A relation's rows as an output file would have them, though in the order of their text.
    pub fn text(&self, relation: &str) -> String {
        self.0.get(relation).into_iter().flatten().map(|row| format!("{row}\n")).collect()
    }
}
