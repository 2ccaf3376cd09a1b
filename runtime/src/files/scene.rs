//! Looks at the lines around a fault in delimited text, to name its likely cause and cure. Guesses
//! only ever choose the words of a message: they never change what is read.

use std::ops::Range;

use memchr::memmem;

use super::blocks::Block;
use super::encoding::UTF8_MARK;
use super::layout::{Flaw, Layout, Malformed, Table};
use super::mistakes::{MIXED_LINE_ENDS, Misread, Passage, excerpt};
use crate::schema::Sort;

const ADD_HEADERS: &str = "if this row is a header, add `headers=true` to the `.input` directive";
const ADD_QUOTING: &str =
    "if fields are quoted, add `rfc4180=true` and the `delimiter` to the `.input` directive";
const DOUBLE_QUOTES: &str = "inside a quoted field a quote is written twice, as `\"\"`";

const DELIMITERS: [(&str, &str); 5] =
    [("\t", "tabs"), (";", "semicolons"), (",", "commas"), ("|", "bars"), (" ", "spaces")];

/// A block of a fact file, about which there is something to say.
pub struct Scene<'a> {
    pub file: &'a str,
    pub layout: &'a Layout,
    pub block: &'a Block,
}

impl Scene<'_> {
    pub fn malformed(&self, Malformed { row, span, flaw }: Malformed) -> String {
        let (message, cause, fallback) = match flaw {
            Flaw::TooFewFields(found) => (
                format!("expected {} fields, found {found}", self.layout.width()),
                self.stray_line(row).or_else(|| self.other_delimiter(row)),
                "every row needs a value in every column, and must be on one line",
            ),
            Flaw::UnclosedQuote => ("this quote is never closed".to_owned(), None, DOUBLE_QUOTES),
            Flaw::TextAfterQuote => {
                let message = "a quoted field is followed by more text".to_owned();
                (message, self.other_delimiter(row), DOUBLE_QUOTES)
            }
            Flaw::UnbalancedBracket => (
                "this bracket has no partner".to_owned(),
                None,
                "with a comma as delimiter, brackets enclose records; \
                 add `rfc4180=true` to the `.input` directive to read them as text",
            ),
        };
        self.report(&message, span, None, cause.as_deref().unwrap_or(fallback))
    }

    /// `cell`, in the row that starts at `row`, is not a value for `column`.
    pub fn misread(
        &self,
        row: usize,
        cell: Range<usize>,
        column: usize,
        fault: Box<Misread>,
    ) -> String {
        let (name, sort) = self.layout.relation.columns[column];
        let text = &self.block.text[cell.clone()];
        let fault = fault.shifted(cell.start);
        let span = if self.layout.content(text).len() == text.len() { fault.span } else { cell };
        let help = (self.stray_line(row).or(fault.help))
            .or_else(|| self.wordy_first_row(row))
            .or_else(|| self.other_delimiter(row))
            .or_else(|| self.other_order())
            .or_else(|| self.shifted_fields(row))
            .unwrap_or_else(|| {
                let sort = self.layout.schema.sort_name(sort);
                format!("correct the value, or give `{name}` another type than `{sort}`")
            });
        self.report(&fault.message, span, Some(name), &help)
    }

    /// The warning for a field that the relation has no column for, unless `columns` leaves it out.
    pub fn surplus(&self, table: &Table) -> Option<String> {
        let span = table.surplus.clone()?;
        if !self.layout.format.columns.is_empty() || self.layout.wanted.is_empty() {
            return None;
        }
        let help = format!("if that is meant, {}", add_columns(0..self.layout.width()));
        Some(self.report("extra columns are ignored, here and in later rows", span, None, &help))
    }

    /// The warning for a first line that can be read, but is probably not meant as it is read.
    pub fn doubtful_start(&self, table: &Table) -> Option<String> {
        let first = self.first_line()?;
        let (message, help) = if self.layout.format.headers {
            self.doubtful_header(first)?
        } else {
            let (message, help) = self.doubtful_row(table)?;
            (message, help.to_owned())
        };
        Some(self.report(message, self.block.line_at(first).span, None, &help))
    }

    fn doubtful_header(&self, header: usize) -> Option<(&'static str, String)> {
        if let Some(help) = self.other_order() {
            return Some(("columns are read by position, but the header has another order", help));
        }
        let numbers = self.numeric_words(header);
        let is_data = !numbers.is_empty() && numbers.iter().all(|word| word.parse::<f64>().is_ok());
        let help = "if the file has no header, remove `headers=true` from the `.input` directive";
        is_data.then(|| ("this line is skipped as a header, but looks like data", help.to_owned()))
    }

    fn doubtful_row(&self, table: &Table) -> Option<(&'static str, &'static str)> {
        let row = *table.rows.first()?;
        let Layout { relation, wanted, format, .. } = self.layout;
        let cells = table.cells.iter().map(|cell| &self.block.text[cell.clone()]);
        let mut symbols = (cells.zip(wanted))
            .filter(|&(_, &(_, column))| relation.columns[column].1 == Sort::Symbol)
            .peekable();
        symbols.peek()?;
        Some(if self.names_columns(row) {
            ("the first row is read as data, but it holds the names of the columns", ADD_HEADERS)
        } else if !format.rfc4180 && symbols.all(|(text, _)| matches!(text, [b'"', .., b'"'])) {
            ("these quotes are read as part of the symbols", ADD_QUOTING)
        } else if !format.rfc4180 && self.line(row).contains(&b'\r') {
            ("a carriage return is read as part of a symbol", MIXED_LINE_ENDS)
        } else {
            return None;
        })
    }

    /// Advice on a line that is not meant as a row.
    fn stray_line(&self, row: usize) -> Option<String> {
        let line = self.line(row);
        let is_first = self.first_line() == Some(row);
        let is_full =
            |line: &[u8]| fields(line, self.layout.format.delimiter) >= self.layout.width();
        let mut following = self.block.text[row..].split(|&byte| byte == self.block.terminator);
        let opens_quote = line.iter().filter(|&&byte| byte == b'"').count() % 2 == 1;
        let advice = if line.starts_with(b"#") || line.starts_with(b"//") {
            "fact files have no comments; remove this line"
        } else if line.starts_with(b"sep=") {
            "remove this line, and give the `delimiter` in the `.input` directive"
        } else if line.starts_with(UTF8_MARK) {
            "a byte-order mark starts this line, as when files are joined; remove it"
        } else if opens_quote && !is_full(line) && !self.layout.format.rfc4180 {
            ADD_QUOTING
        } else if is_first && !is_full(line) && following.any(is_full) {
            "if this line is a title, remove it, or skip one line with `headers=true`"
        } else if self.names_columns(row) && is_first {
            ADD_HEADERS
        } else if self.names_columns(row) {
            "this row is a header, but `headers=true` skips only the first line; \
             remove any title and any second header"
        } else {
            return None;
        };
        Some(advice.to_owned())
    }

    /// Advice on a first row that has words wherever numbers belong.
    fn wordy_first_row(&self, row: usize) -> Option<String> {
        let is_wordy = self.numeric_words(row).iter().all(|word| word.parse::<f64>().is_err());
        (self.first_line() == Some(row) && is_wordy).then(|| ADD_HEADERS.to_owned())
    }

    /// Advice on a row that has enough fields, but between other delimiters.
    fn other_delimiter(&self, row: usize) -> Option<String> {
        let (line, declared) = (self.line(row), self.layout.format.delimiter);
        let missing = self.layout.width().max(2).checked_sub(fields(line, declared))?;
        let (found, name) = DELIMITERS.into_iter().find(|(other, _)| {
            missing > 0 && other.as_bytes() != declared && fields(line, other.as_bytes()) > missing
        })?;
        let expected = match DELIMITERS.iter().find(|(known, _)| known.as_bytes() == declared) {
            Some((_, name)) => (*name).to_owned(),
            None => format!("`{}`", excerpt(declared)),
        };
        let quoted = !self.layout.format.rfc4180 && line.contains(&b'"');
        let options = format!("{}delimiter={found:?}", if quoted { "rfc4180=true, " } else { "" });
        Some(format!(
            "unless a value is missing, the fields are separated by {name}, not {expected}: \
             change them, or add `{options}` to the `.input` directive"
        ))
    }

    /// Advice on a header that has the names of the columns, but not where they are read.
    fn other_order(&self) -> Option<String> {
        let Layout { relation, format, .. } = self.layout;
        let header = self.words(self.first_line()?);
        let find = |&(name, _): &(&str, Sort)| header.iter().position(|word| word == name);
        let positions: Vec<usize> = relation.columns.iter().map(find).collect::<Option<_>>()?;
        let differs = !positions.iter().copied().eq(0..positions.len());
        (format.headers && format.columns.is_empty() && differs)
            .then(|| format!("to follow the header, {}", add_columns(positions.into_iter())))
    }

    fn shifted_fields(&self, row: usize) -> Option<String> {
        let (found, width) = (self.words(row).len(), self.layout.width());
        (found > width && !self.layout.format.rfc4180).then(|| {
            format!(
                "the row has {found} fields, not {width}; a symbol that holds the delimiter needs \
                 quotes, and `rfc4180=true` in the `.input` directive"
            )
        })
    }

    /// Where the file's first line that is not blank starts, if that is in this block.
    fn first_line(&self) -> Option<usize> {
        self.block.is_first.then(|| self.layout.first_row(self.block))
    }

    fn line(&self, row: usize) -> &[u8] {
        &self.block.text[self.block.line_at(row).span]
    }

    /// Roughly the fields of a line.
    fn words(&self, row: usize) -> Vec<String> {
        let delimiter = String::from_utf8_lossy(self.layout.format.delimiter);
        let line = String::from_utf8_lossy(self.line(row));
        line.split(&*delimiter).map(|word| word.trim_matches([' ', '"']).to_owned()).collect()
    }

    /// Those that are in the places of numeric columns.
    fn numeric_words(&self, row: usize) -> Vec<String> {
        let (words, columns) = (self.words(row), self.layout.relation.columns);
        (self.layout.wanted.iter())
            .filter(|&&(_, column)| !matches!(columns[column].1, Sort::Symbol | Sort::Term(_)))
            .filter_map(|&(position, _)| words.get(position).cloned())
            .collect()
    }

    /// Whether the row spells the names of the columns. Single letters may well be data.
    fn names_columns(&self, row: usize) -> bool {
        let (words, columns) = (self.words(row), self.layout.relation.columns);
        columns.iter().any(|(name, _)| name.len() > 1)
            && self.layout.wanted.iter().all(|&(position, column)| {
                words.get(position).is_some_and(|word| word.eq_ignore_ascii_case(columns[column].0))
            })
    }

    fn report(
        &self,
        message: &str,
        span: Range<usize>,
        column: Option<&str>,
        help: &str,
    ) -> String {
        let &Block { ref text, terminator, lines_before, .. } = self.block;
        let column = column.map(|name| format!("column `{name}` of ")).unwrap_or_default();
        let note = format!("{column}`{}`", self.layout.schema.signature(self.layout.relation));
        Passage { file: self.file, text, terminator, lines_before }.report(
            message,
            span,
            &note,
            Some(help),
        )
    }
}

fn fields(line: &[u8], delimiter: &[u8]) -> usize {
    memmem::find_iter(line, delimiter).count() + 1
}

fn add_columns(positions: impl Iterator<Item = usize>) -> String {
    let positions: Vec<_> = positions.map(|position| position.to_string()).collect();
    format!("add `columns=\"{}\"` to the `.input` directive", positions.join(":"))
}
