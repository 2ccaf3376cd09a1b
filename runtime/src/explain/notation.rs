//! Values and rows as a program would write them, and the order in which they are shown.

use std::cmp::Ordering;

use dlc_core::source::{Sources, Span};
use dlc_core::{RelationId, Sort};

use super::Word;
use super::io::print::Printer;
use super::io::sort::compare;
use super::model::Model;
use crate::embed::quoted;

/// A line of the program.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place<'a> {
    file: &'a str,
    pub line: usize,
}

/// A rule as it was written. Each of its heads and alternatives is a core rule.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Source<'a> {
    pub place: Place<'a>,
    text: &'a str,
}

impl<'a> Place<'a> {
    pub fn of(span: Span, sources: &'a Sources) -> Self {
        Self { file: &sources.files()[sources.file_of(span)].name, line: sources.line(span) }
    }

    pub fn file(self) -> String {
        printable(self.file)
    }
}

impl std::fmt::Display for Place<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{}:{}", self.file(), self.line)
    }
}

impl<'a> Source<'a> {
    pub fn of(span: Span, sources: &'a Sources) -> Self {
        Self { place: Place::of(span, sources), text: sources.text(span) }
    }

    pub fn lines(self) -> impl Iterator<Item = String> {
        self.text.lines().map(printable)
    }
}

/// One line that cannot act on a terminal.
fn printable(line: &str) -> String {
    line.replace('\t', "    ").replace(char::is_control, "?")
}

impl Model<'_> {
    pub fn value_text(&self, word: Word, sort: Sort) -> String {
        let mut text = Vec::new();
        let mut quote = |out: &mut Vec<u8>, symbol: &[u8]| out.extend(quoted(symbol).bytes());
        Printer::new(self.program, &self.database.values).print(&mut text, word, sort, &mut quote);
        String::from_utf8_lossy(&text).into_owned()
    }

    pub fn value_texts(&self, relation: RelationId, row: &[Word]) -> Vec<String> {
        let columns = &self.program.relations[relation].columns;
        row.iter().zip(columns).map(|(&word, column)| self.value_text(word, column.sort)).collect()
    }

    pub fn row_text(&self, relation: RelationId, row: &[Word]) -> String {
        let name = &self.program.relations[relation].name;
        format!("{name}({})", self.value_texts(relation, row).join(", "))
    }

    /// By value, since the ids of symbols and terms vary with the number of threads.
    pub fn compare_rows(&self, relation: RelationId, left: &[Word], right: &[Word]) -> Ordering {
        let columns = left.iter().zip(right).zip(&self.program.relations[relation].columns);
        let mut differences = columns.filter(|((left, right), _)| left != right);
        differences.next().map_or(Ordering::Equal, |((&left, &right), column)| {
            compare(self.program, &self.database.values, column.sort, left, right)
        })
    }
}
