//! Many random programs in one file, so that one build tests them all.

use std::collections::BTreeSet;
use std::fmt::Write;

use super::Sample;
use crate::Folder;
use crate::reference::type_declarations;

/// How many rows a report shows, of a fact file or of a difference.
const ROWS_SHOWN: usize = 40;

/// Programs and their answers.
pub struct Batch(pub Vec<Sample>);

impl Batch {
    /// Writes `program.dl`, and its input under `facts`.
    pub fn write(&self, folder: &Folder) {
        let programs = self.0.iter().map(|sample| sample.program.to_string());
        folder.write("program.dl", type_declarations() + &String::from_iter(programs));
        for (name, text) in self.0.iter().flat_map(|sample| sample.program.fact_files()) {
            folder.write(format!("facts/{name}"), text);
        }
    }

    /// The name of each output relation.
    pub fn outputs(&self) -> impl Iterator<Item = String> {
        self.0.iter().flat_map(|Sample { program, .. }| {
            let outputs = program.relations.iter().enumerate().filter(|(_, it)| it.is_output);
            outputs.map(|(index, _)| program.relation_name(index))
        })
    }

    /// A report on each program whose files under `output` are not its answer.
    pub fn mismatches(&self, folder: &Folder, output: &str) -> Vec<String> {
        self.0.iter().filter_map(|sample| sample.mismatch(folder, output)).collect()
    }
}

impl Sample {
    /// Only the first wrong relation is reported, since the later ones may follow from it.
    fn mismatch(&self, folder: &Folder, output: &str) -> Option<String> {
        let relations = self.program.strata.iter().flat_map(|stratum| &stratum.relations);
        let mut outputs = relations.filter(|&&relation| self.program.relations[relation].is_output);
        let difference = outputs.find_map(|&relation| {
            let name = self.program.relation_name(relation);
            let written = folder.read(format!("{output}/{name}.csv"));
            Some(format!("{name} is wrong.\n{}", self.difference(relation, &written)?))
        })?;
        let mut report = format!("{difference}\n{}{}\n", type_declarations(), self.program);
        for (name, text) in self.program.fact_files() {
            report += &excerpt(&name, text.lines());
        }
        Some(report)
    }

    fn difference(&self, relation: usize, written: &str) -> Option<String> {
        let rows = self.answer.rows(relation).iter();
        let lines = Vec::from_iter(rows.map(|row| self.program.word_size.line(row)));
        let expected = BTreeSet::from_iter(lines.iter().map(String::as_str));
        let mut found = BTreeSet::new();
        let repeated = Vec::from_iter(written.lines().filter(|line| !found.insert(*line)));
        (found != expected || !repeated.is_empty()).then(|| {
            excerpt("Missing", expected.difference(&found).copied())
                + &excerpt("Unexpected", found.difference(&expected).copied())
                + &excerpt("Repeated", repeated.into_iter())
        })
    }
}

fn excerpt<'a>(title: &str, rows: impl Iterator<Item = &'a str>) -> String {
    let rows = Vec::from_iter(rows);
    let mut text = format!("{title} ({} rows):\n", rows.len());
    for row in rows.iter().take(ROWS_SHOWN) {
        writeln!(text, "    {row}").expect("a string takes any text");
    }
    text
}
