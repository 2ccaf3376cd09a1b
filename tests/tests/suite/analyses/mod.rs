//! Runs the programs in `programs/` through the `dlc` command.
//!
//! m-CFA and the lambda analyses also have property tests, in `examples/scheme-cfa`.

mod alias;
mod dataflow;
mod functional;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use dlc_tests::{Folder, Outcome, is_thorough, repository};

fn programs() -> PathBuf {
    repository().join("programs")
}

/// A shipped program. It is interpreted, and in a thorough run built as a standalone binary.
struct Analysis {
    name: &'static str,
    flags: &'static [&'static str],
    folder: Folder,
}

impl Analysis {
    /// Asserts that it has no warning.
    fn new(name: &'static str, flags: &'static [&'static str]) -> Analysis {
        let analysis = Analysis { name, flags, folder: Folder::new() };
        let outcome = match is_thorough() {
            true => analysis.dlc(&["build", "--dev", "-o", "analysis"]),
            false => analysis.dlc(&["check"]),
        };
        assert!(!outcome.stderr.contains("warning"), "{}", outcome.stderr);
        analysis
    }

    fn on_sample(name: &'static str, flags: &'static [&'static str]) -> Analysis {
        let analysis = Analysis::new(name, flags);
        analysis.run(&programs().join("facts").join(name));
        analysis
    }

    fn dlc(&self, arguments: &[&str]) -> Outcome {
        let program = programs().join(format!("{}.dl", self.name));
        Outcome::of(self.folder.command(arguments).args(self.flags).arg(program)).succeeds()
    }

    fn run(&self, facts: &Path) {
        let facts = facts.to_str().unwrap();
        match is_thorough() {
            true => self.folder.run("analysis", &["-F", facts]).succeeds(),
            false => self.dlc(&["run", "-F", facts]),
        };
    }

    /// Runs it again, on rows written as `relation column column; ...`. Other relations are empty.
    fn run_on(&self, rows: &str) {
        let rows: Vec<Vec<_>> =
            rows.split(';').map(|row| row.split_whitespace().collect()).collect();
        for file in programs().join("facts").join(self.name).read_dir().unwrap() {
            let file = file.unwrap().file_name().into_string().unwrap();
            let own = rows.iter().filter(|row| {
                row.first().copied() == file.strip_suffix(".facts") && !row.is_empty()
            });
            self.folder.write(
                format!("facts/{file}"),
                own.map(|row| row[1..].join("\t") + "\n").collect::<String>(),
            );
        }
        self.run(Path::new("facts"));
    }

    /// The rows of an output, with a space between the columns.
    fn rows(&self, relation: &str) -> BTreeSet<String> {
        self.folder
            .read(format!("{relation}.csv"))
            .lines()
            .map(|row| row.replace('\t', " "))
            .collect()
    }

    /// Asserts that an output has exactly these rows, which semicolons separate.
    #[track_caller]
    fn has(&self, relation: &str, expected: &str) -> &Self {
        let expected = expected.split_terminator(';').map(|row| row.trim().to_owned()).collect();
        assert_eq!(self.rows(relation), expected, "{relation} of {}", self.name);
        self
    }
}
