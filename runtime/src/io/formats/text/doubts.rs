//! The warnings about delimited text that can be read, but is probably not meant as it is read.

use std::ops::Range;

use dlc_core::Sort;
use memchr::memmem;

use super::layout::Table;
use super::mistakes::MIXED_LINE_ENDS;
use super::scene::{ADD_HEADERS, ADD_QUOTING, REMOVE_SPACE, Scene, add_columns};
use crate::streams::encoding::UTF8_MARK;

/// How far down a header is looked for, below a title.
const TITLE_ROWS: usize = 10;

/// A file gets at most one warning of each kind, for the first place.
#[derive(Clone, Copy)]
pub enum Doubt {
    Header,
    FirstRow,
    JoinedFiles,
    SpaceBeforeQuote,
    SplitNumber,
    ExtraColumns,
    EmptyRow,
}

impl Doubt {
    pub const ALL: [Self; 7] = [
        Self::Header,
        Self::FirstRow,
        Self::JoinedFiles,
        Self::SpaceBeforeQuote,
        Self::SplitNumber,
        Self::ExtraColumns,
        Self::EmptyRow,
    ];
}

impl Scene<'_> {
    /// The warning of one kind for this block, whose fields are in `table`.
    pub fn doubt(&self, doubt: Doubt, table: &Table) -> Option<String> {
        match doubt {
            Doubt::Header => self.late_header(table).or_else(|| self.doubtful_header()),
            Doubt::FirstRow => self.doubtful_first_row(table),
            Doubt::JoinedFiles => self.joined_files(table),
            Doubt::SpaceBeforeQuote => self.spaced_quote(table),
            Doubt::SplitNumber => self.separated_digits(table),
            Doubt::ExtraColumns => self.extra_columns(table),
            Doubt::EmptyRow => self.empty_row(table),
        }
    }

    fn late_header(&self, table: &Table) -> Option<String> {
        self.first_line()
            .filter(|&first| self.layout.format.headers && !self.names_columns(first))?;
        let &row = table.rows.iter().take(TITLE_ROWS).find(|&&row| self.names_columns(row))?;
        let help = "`headers=true` skips only the first line; remove the lines above this one";
        Some(self.report("this header is read as data", self.block.line_at(row).span, None, help))
    }

    fn doubtful_header(&self) -> Option<String> {
        let header = self.first_line().filter(|_| !self.block.header.is_empty())?;
        let numbers = self.numeric_words(header);
        let (message, help) = if let Some(help) = self.other_order() {
            ("columns are read by position, but the header has another order".to_owned(), help)
        } else if !numbers.is_empty() && numbers.iter().all(|word| word.parse::<f64>().is_ok()) {
            let help =
                "if the file has no header, remove `headers=true` from the `.input` directive";
            ("this line is skipped as a header, but looks like data".to_owned(), help.to_owned())
        } else {
            let column = self.column_not_in_header()?;
            let help = format!(
                "columns are read by position, so `{}` is read from field {}: correct the header, \
                 or if that is meant, {}",
                self.layout.relation.columns[column].name.as_str(),
                column + 1,
                add_columns(0..self.layout.width())
            );
            (self.header_lacks(column), help)
        };
        Some(self.report(&message, self.block.line_at(header).span, None, &help))
    }

    fn doubtful_first_row(&self, table: &Table) -> Option<String> {
        let (row, format) =
            (*table.rows.first().filter(|_| self.block.is_first)?, self.layout.format);
        let symbols: Vec<Range<usize>> = (table.cells.iter().zip(&self.layout.wanted))
            .filter(|&(_, &(_, column))| self.layout.relation.columns[column].sort == Sort::Symbol)
            .map(|(cell, _)| cell.clone())
            .collect();
        symbols.first()?;
        let is_quoted =
            |cell: &Range<usize>| matches!(self.block.text[cell.clone()], [b'"', .., b'"']);
        let (message, help) = if !format.headers && self.names_columns(row) {
            ("the first row is read as data, but it holds the names of the columns", ADD_HEADERS)
        } else if !format.rfc4180 && symbols.iter().all(is_quoted) {
            ("these quotes are read as part of the symbols", ADD_QUOTING)
        } else if !format.rfc4180 && self.line(row).contains(&b'\r') {
            ("a carriage return is read as part of a symbol", MIXED_LINE_ENDS)
        } else if symbols.iter().any(|cell| cell.start > row) && self.is_padded(row) {
            let help =
                "remove the spaces, or end the `delimiter` in the `.input` directive with one";
            ("the space after each delimiter is read as part of a symbol", help)
        } else {
            return None;
        };
        Some(self.report(message, self.block.line_at(row).span, None, help))
    }

    /// Whether a row is typed as prose is: `a, b, c`.
    fn is_padded(&self, row: usize) -> bool {
        let is_padded = |field: &Range<usize>| self.block.text[field.start] == b' ';
        matches!(&self.layout.format.delimiter[..], b"," | b";")
            && self.layout.fields(self.block, row).iter().skip(1).all(is_padded)
            && self.space_before_quote(row).is_none()
    }

    fn joined_files(&self, table: &Table) -> Option<String> {
        let (text, header) = (&self.block.text[..], &self.block.header[..]);
        let starts_row = |at: &usize| table.rows.binary_search(at).is_ok();
        let header_at = |at: usize| !header.is_empty() && self.line(at) == header;
        // A file with no last line end leaves the next one's mark in the middle of a row.
        let is_seam = |&at: &usize| {
            starts_row(&at) || header_at(at + UTF8_MARK.len()) || self.has_surplus_at(table, at)
        };
        let mark = memmem::find_iter(text, UTF8_MARK).find(is_seam);
        let (span, message, help) = match mark {
            Some(at) => (
                at..at + UTF8_MARK.len(),
                "a byte-order mark is read as part of a symbol",
                match header_at(at + UTF8_MARK.len()) {
                    true => "it starts a file that was joined to another; remove it and its header",
                    false => "it starts a file that was joined to another; remove it",
                },
            ),
            None if header.is_empty() => return None,
            None => {
                let at =
                    memmem::find_iter(text, header).find(|at| starts_row(at) && header_at(*at))?;
                let help = "`headers=true` skips only the first; remove it if files were joined";
                (at..at + header.len(), "a second header is read as data", help)
            }
        };
        Some(self.report(message, span, None, help))
    }

    /// Whether the row around this position has extra fields.
    fn has_surplus_at(&self, table: &Table, position: usize) -> bool {
        let row = table.rows[..table.rows.partition_point(|&row| row <= position)].last();
        row.is_some_and(|row| table.surplus.binary_search_by_key(row, |(row, _)| *row).is_ok())
    }

    fn spaced_quote(&self, table: &Table) -> Option<String> {
        memmem::find(&self.block.text, b" \"").filter(|_| self.layout.format.rfc4180)?;
        let cell = table.cells.iter().find(|&cell| self.is_spaced_quote(cell))?;
        let message = "a quote after a space is read as text, and does not enclose the field";
        Some(self.report(message, cell.clone(), None, REMOVE_SPACE))
    }

    fn separated_digits(&self, table: &Table) -> Option<String> {
        let mut rows = table.surplus.iter().take_while(|_| self.has_exact_rows(table));
        let (span, column, help) = rows.find_map(|&(row, _)| self.split_number(row))?;
        let message =
            "the comma in this number is read as a delimiter, and an extra field is ignored";
        Some(self.report(message, span, Some(column), help))
    }

    /// A spreadsheet saves a blank row as its commas. With tabs, a program has more likely meant it.
    fn empty_row(&self, table: &Table) -> Option<String> {
        let &[delimiter @ (b',' | b';')] = &self.layout.format.delimiter[..] else { return None };
        let is_empty = |row: usize| {
            self.block.text[row] == delimiter && self.line(row).iter().all(|&it| it == delimiter)
        };
        let &row = table.rows.iter().find(|&&row| is_empty(row))?;
        let help = "remove the blank row, or if it is meant, write `\"\"` for its first symbol";
        let help = if self.layout.format.rfc4180 { help } else { "remove it, unless it is meant" };
        let span = self.block.line_at(row).span;
        Some(self.report("this line is read as a row of empty symbols", span, None, help))
    }

    /// Whether the header, or any row of the block, has no more fields than the relation takes.
    fn has_exact_rows(&self, table: &Table) -> bool {
        table.surplus.len() < table.rows.len() || self.header_width() == Some(self.layout.width())
    }

    /// For a field that the relation has no column for, unless `columns` leaves it out or another
    /// warning gives its cause.
    fn extra_columns(&self, table: &Table) -> Option<String> {
        if !self.layout.format.columns.is_empty() || self.layout.wanted.is_empty() {
            return None;
        }
        let (_, span) = table.surplus.iter().find(|&&(row, _)| {
            self.space_before_quote(row).is_none()
                && !(self.has_exact_rows(table) && self.split_number(row).is_some())
                && memmem::find(self.line(row), UTF8_MARK).is_none()
        })?;
        let help = format!("if that is meant, {}", add_columns(0..self.layout.width()));
        let message = "extra columns are ignored, here and in later rows";
        Some(self.report(message, span.clone(), None, &help))
    }
}
