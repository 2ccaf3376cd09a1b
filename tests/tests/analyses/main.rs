//! Runs the programs in `programs/` through the `dlc` command.
//!
//! m-CFA and the lambda analyses also have property tests, in `examples/scheme-cfa`.

mod alias;
mod dataflow;
mod functional;

use std::collections::BTreeSet;
use std::path::PathBuf;

use dlc_tests::{Folder, Outcome, repository};

fn programs() -> PathBuf {
    repository().join("programs")
}

/// A shipped program, built as a standalone binary.
struct Analysis {
    name: &'static str,
    folder: Folder,
}

impl Analysis {
    /// Asserts that it builds with no warning.
    fn build(name: &'static str, flags: &[&str]) -> Analysis {
        let folder = Folder::new();
        let mut command = folder.command(["build", "--dev", "-o", "analysis"]);
        let outcome =
            Outcome::of(command.args(flags).arg(programs().join(format!("{name}.dl")))).succeeds();
        assert!(!outcome.stderr.contains("warning"), "{}", outcome.stderr);
        Analysis { name, folder }
    }

    fn on_sample(name: &'static str, flags: &[&str]) -> Analysis {
        let analysis = Analysis::build(name, flags);
        let facts = programs().join("facts").join(name);
        analysis.folder.run("analysis", &["-F", facts.to_str().unwrap()]).succeeds();
        analysis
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
        self.folder.run("analysis", &["-F", "facts"]).succeeds();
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
