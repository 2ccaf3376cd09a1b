//! Words what is wrong with a fact file: where it is, and its likely cause and cure.

use std::ops::Range;

use memchr::{memchr_iter, memmem, memrchr};

use super::blocks::Block;
use super::encoding::UTF8_MARK;
use super::layout::{Flaw, Layout, Malformed, Table};
use super::numbers::parse_integer;
use crate::schema::Sort;

/// How many bytes of a long line or value are shown.
const EXCERPT_BYTES: usize = 60;

const ADD_HEADERS: &str = "if this row is a header, add `headers=true` to the `.input` directive";

const MIXED_LINE_ENDS: &str = "if the file mixes kinds of line end, save it with one kind";

/// A text that does not spell a value of its type.
#[derive(Debug)]
pub struct Misread {
    /// Within that text.
    pub span: Range<usize>,
    pub message: String,
    pub help: Option<String>,
}

impl Misread {
    pub fn new(span: Range<usize>, message: impl ToString) -> Box<Self> {
        Box::new(Self { span, message: message.to_string(), help: None })
    }

    /// Counts the span from `offset` bytes earlier.
    pub fn shifted(mut self: Box<Self>, offset: usize) -> Box<Self> {
        self.span = self.span.start + offset..self.span.end + offset;
        self
    }

    #[cold]
    pub fn not_a_number(text: &[u8], sort: Sort) -> Box<Self> {
        let kind = match sort {
            Sort::Unsigned => "an unsigned number",
            Sort::Float => "a float",
            _ => "a number",
        };
        let message = match text {
            [] => format!("expected {kind}, but the field is empty"),
            _ => format!("`{}` is not {kind}", excerpt(text)),
        };
        let help = misspelling(&String::from_utf8_lossy(text), sort).map(str::to_owned);
        Box::new(Self { span: 0..text.len(), message, help })
    }

    /// `text` spells a number that a word of `bits` bits cannot hold.
    #[cold]
    pub fn out_of_range(text: &[u8], sort: Sort, bits: u32) -> Box<Self> {
        let value = parse_integer(text, true).unwrap_or(0);
        let (kind, fits_wider) = match sort {
            Sort::Unsigned => ("an unsigned number", u64::try_from(value).is_ok()),
            Sort::Float => {
                ("a float", String::from_utf8_lossy(text).parse().is_ok_and(f64::is_normal))
            }
            _ => ("a number", i64::try_from(value).is_ok()),
        };
        let help = if sort == Sort::Unsigned && value < 0 {
            "declare the column as `number` to hold negative values"
        } else if fits_wider {
            "it is too large or too small; compile the program with `--word-size 64`"
        } else {
            "it is too large or too small; declare the column as `symbol` to keep it as text"
        };
        let message = format!("`{}` does not fit in {kind} of {bits} bits", excerpt(text));
        Box::new(Self { span: 0..text.len(), message, help: Some(help.to_owned()) })
    }
}

/// Advice on a number that is written in some other convention.
fn misspelling(text: &str, sort: Sort) -> Option<&'static str> {
    let has_digit = text.contains(|c: char| c.is_ascii_digit());
    let digits_and = |others: &str| {
        has_digit && text.chars().all(|c| c.is_ascii_digit() || c == '-' || others.contains(c))
    };
    let commas = text.matches(',').count();
    Some(if text.is_empty() {
        "every row needs a value in every column; look also for a doubled delimiter"
    } else if text.starts_with(['"', '\'']) && has_digit {
        "if the fields are quoted, add `rfc4180=true` and the `delimiter` to the `.input` directive"
    } else if text.contains('\r') {
        MIXED_LINE_ENDS
    } else if text.starts_with(['\u{2212}', '\u{2013}']) {
        "write the minus sign as the ASCII `-`"
    } else if sort == Sort::Float && commas == 1 && digits_and(",. \u{a0}\u{202f}") {
        "write a decimal point, not a decimal comma, and no thousands separator"
    } else if sort != Sort::Float && text.parse::<f64>().is_ok() {
        "write a whole number in plain digits, or declare the column as `float`"
    } else if commas > 0 && digits_and(",.") {
        "write a whole number, with no thousands separator or decimal comma"
    } else if digits_and(".' _\u{a0}\u{202f}\u{2019}") && text.rfind('-').unwrap_or(0) == 0 {
        "write the digits with no thousands separator"
    } else if sort == Sort::Number && parse_integer(text.as_bytes(), true).is_some() {
        "only `unsigned` columns take `0x` and `0b`; write the number in decimal"
    } else {
        return None;
    })
}

/// A block of a fact file, about which there is something to say.
pub struct Scene<'a> {
    pub file: &'a str,
    pub layout: &'a Layout,
    pub block: &'a Block,
}

impl Scene<'_> {
    pub fn malformed(&self, Malformed { row, span, flaw }: Malformed) -> String {
        let quoting = "inside a quoted field a quote is written twice, as `\"\"`";
        let (message, help) = match flaw {
            Flaw::TooFewFields(found) => {
                let message = format!("expected {} fields, found {found}", self.layout.width());
                let cause = self.stray_line(row).or_else(|| self.other_delimiter(row));
                let fallback = "every row needs a value in every column, and must be on one line";
                (message, cause.unwrap_or_else(|| fallback.to_owned()))
            }
            Flaw::UnclosedQuote => ("this quote is never closed".to_owned(), quoting.to_owned()),
            Flaw::TextAfterQuote => (
                "a quoted field is followed by more text".to_owned(),
                self.other_delimiter(row).unwrap_or_else(|| quoting.to_owned()),
            ),
            Flaw::UnbalancedBracket => (
                "this bracket has no partner".to_owned(),
                "with a comma as delimiter, brackets enclose records; \
                 add `rfc4180=true` to the `.input` directive to read them as text"
                    .to_owned(),
            ),
        };
        self.report(&message, span, &self.relation_note(), &help)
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
        let is_verbatim = self.layout.content(text).len() == text.len();
        let fault = fault.shifted(cell.start);
        let span = if is_verbatim { fault.span } else { cell };
        let is_wordy = text.iter().any(|byte| byte.is_ascii_alphabetic() || !byte.is_ascii());
        let help = (self.stray_line(row).or(fault.help))
            .or_else(|| (is_wordy && self.may_be_header(row)).then(|| ADD_HEADERS.to_owned()))
            .or_else(|| self.other_delimiter(row))
            .unwrap_or_else(|| {
                let sort = self.layout.schema.sort_name(sort);
                format!("correct the value, or give `{name}` another type than `{sort}`")
            });
        let note = format!("column `{name}` of {}", self.relation_note());
        self.report(&fault.message, span, &note, &help)
    }

    /// The warning for a field that the relation has no column for, unless `columns` leaves it out.
    pub fn surplus(&self, table: &Table) -> Option<String> {
        let span = table.surplus.clone()?;
        if !self.layout.format.columns.is_empty() || self.layout.wanted.is_empty() {
            return None;
        }
        let positions: Vec<_> = (0..self.layout.width()).map(|index| index.to_string()).collect();
        let help = format!(
            "if that is meant, add `columns=\"{}\"` to the `.input` directive",
            positions.join(":")
        );
        let message = "extra columns are ignored, here and in later rows";
        Some(self.report(message, span, &self.relation_note(), &help))
    }

    /// The warning for a first row that can be read, but is probably not meant as it is read.
    pub fn doubtful_start(&self, table: &Table) -> Option<String> {
        let row = *table.rows.first().filter(|_| self.block.is_first)?;
        let Layout { relation, wanted, format, .. } = self.layout;
        let cells = table.cells.iter().map(|cell| &self.block.text[cell.clone()]);
        let mut symbols = (cells.zip(wanted))
            .filter(|&(_, &(_, column))| relation.columns[column].1 == Sort::Symbol)
            .peekable();
        symbols.peek()?;
        let (message, help) = if self.names_columns(row) && !format.headers {
            ("the first row is read as data, but it holds the names of the columns", ADD_HEADERS)
        } else if !format.rfc4180 && symbols.all(|(text, _)| matches!(text, [b'"', .., b'"'])) {
            (
                "these quotes are read as part of the symbols",
                "to remove them, add `rfc4180=true` and the `delimiter` to the `.input` directive",
            )
        } else if !format.rfc4180 && self.line(row).contains(&b'\r') {
            ("a carriage return is read as part of a symbol", MIXED_LINE_ENDS)
        } else {
            return None;
        };
        Some(self.report(message, self.block.line_at(row).span, &self.relation_note(), help))
    }

    fn relation_note(&self) -> String {
        format!("`{}`", self.layout.schema.signature(self.layout.relation))
    }

    fn line(&self, row: usize) -> &[u8] {
        &self.block.text[self.block.line_at(row).span]
    }

    fn may_be_header(&self, row: usize) -> bool {
        self.block.is_first
            && !self.layout.format.headers
            && row == self.layout.first_row(self.block)
    }

    /// Whether the row spells the names of the columns. Single letters may well be data.
    fn names_columns(&self, row: usize) -> bool {
        let line = String::from_utf8_lossy(self.line(row));
        let delimiter = String::from_utf8_lossy(self.layout.format.delimiter);
        let words: Vec<_> =
            line.split(&*delimiter).map(|word| word.trim_matches([' ', '"'])).collect();
        let Layout { relation, wanted, .. } = self.layout;
        relation.columns.iter().any(|(name, _)| name.len() > 1)
            && wanted.iter().all(|&(position, column)| {
                let name = relation.columns[column].0;
                words.get(position).is_some_and(|word| word.eq_ignore_ascii_case(name))
            })
    }

    fn fields_with(&self, row: usize, delimiter: &[u8]) -> usize {
        memmem::find_iter(self.line(row), delimiter).count() + 1
    }

    /// Advice on a line that is not meant as a row.
    fn stray_line(&self, row: usize) -> Option<String> {
        let line = self.line(row);
        let is_full =
            |row| self.fields_with(row, self.layout.format.delimiter) >= self.layout.width();
        let after = self.block.line_at(row).next;
        let next = self.block.text.len() - self.block.text[after..].trim_ascii_start().len();
        let advice = if line.starts_with(b"#") || line.starts_with(b"//") {
            "fact files have no comments; remove this line"
        } else if line.starts_with(b"sep=") {
            "remove this line, and give the `delimiter` in the `.input` directive"
        } else if line.starts_with(UTF8_MARK) {
            "a byte-order mark starts this line, as when files are joined; remove it"
        } else if self.may_be_header(row) && !is_full(row) && is_full(next) {
            "if this line is a title, remove it, or skip one line with `headers=true`"
        } else if self.names_columns(row) && self.may_be_header(row) {
            ADD_HEADERS
        } else if self.names_columns(row) {
            "this row is a header; only one, on the first line, can be skipped, with `headers=true`"
        } else {
            return None;
        };
        Some(advice.to_owned())
    }

    /// Advice on a row that has enough fields, but between other delimiters.
    fn other_delimiter(&self, row: usize) -> Option<String> {
        const DELIMITERS: [(&str, &str); 5] =
            [("\t", "tabs"), (";", "semicolons"), (",", "commas"), ("|", "bars"), (" ", "spaces")];
        let (width, declared) = (self.layout.width().max(2), self.layout.format.delimiter);
        if self.fields_with(row, declared) >= width {
            return None;
        }
        let (found, name) = DELIMITERS.into_iter().find(|(delimiter, _)| {
            self.fields_with(row, delimiter.as_bytes()) + self.fields_with(row, declared) > width
                && delimiter.as_bytes() != declared
        })?;
        let expected = match DELIMITERS.iter().find(|(known, _)| known.as_bytes() == declared) {
            Some((_, name)) => (*name).to_owned(),
            None => format!("`{}`", excerpt(declared)),
        };
        let quoted = !self.layout.format.rfc4180 && self.line(row).contains(&b'"');
        Some(format!(
            "the fields seem to be separated by {name}, not {expected}: \
             add `{}delimiter={found:?}` to the `.input` directive",
            if quoted { "rfc4180=true, " } else { "" }
        ))
    }

    fn report(&self, message: &str, span: Range<usize>, note: &str, help: &str) -> String {
        let Block { text, terminator, lines_before, .. } = self.block;
        let passage =
            Passage { file: self.file, text, terminator: *terminator, lines_before: *lines_before };
        passage.report(message, span, note, Some(help))
    }
}

/// Some whole lines of a file.
pub struct Passage<'a> {
    pub file: &'a str,
    pub text: &'a [u8],
    pub terminator: u8,
    pub lines_before: usize,
}

impl Passage<'_> {
    /// Lays out a message as the compiler does, with `span` underlined and `note` beside it.
    pub fn report(
        &self,
        message: &str,
        span: Range<usize>,
        note: &str,
        help: Option<&str>,
    ) -> String {
        let (earlier, later) = self.text.split_at(span.start);
        let line = self.lines_before + memchr_iter(self.terminator, earlier).count() + 1;
        let before = &earlier[memrchr(self.terminator, earlier).map_or(0, |end| end + 1)..];
        let later = later.split(|&byte| byte == self.terminator).next().unwrap_or(later);
        let later = later.strip_suffix(b"\r").unwrap_or(later);
        let (marked, after) = later.split_at(span.len().min(later.len()));
        let column = String::from_utf8_lossy(before).chars().count() + 1;
        let before = match before.len().checked_sub(EXCERPT_BYTES) {
            Some(cut @ 1..) => format!("...{}", visible(&before[cut..])),
            _ => visible(before),
        };
        let (marked, after) = (excerpt(marked), excerpt(after));
        let indent = " ".repeat(before.chars().count());
        let carets = "^".repeat(marked.chars().count().max(1));
        let margin = " ".repeat(line.to_string().len());
        let help = help.map(|help| format!("\n{margin} = help: {help}")).unwrap_or_default();
        format!(
            "{message}\n{margin}--> {}:{line}:{column}\n{margin} |\n\
             {line} | {before}{marked}{after}\n{margin} | {indent}{carets} {note}{help}",
            self.file
        )
    }
}

/// The start of `text`, safe to print.
pub fn excerpt(text: &[u8]) -> String {
    match text.split_at_checked(EXCERPT_BYTES) {
        Some((start, [_, ..])) => visible(start) + "...",
        _ => visible(text),
    }
}

/// Spells out tabs, and whatever else cannot be seen or would act on a terminal.
fn visible(text: &[u8]) -> String {
    let mut shown = String::new();
    for character in String::from_utf8_lossy(text).chars() {
        match character {
            '"' | '\'' | '\\' => shown.push(character),
            _ => shown.extend(character.escape_debug()),
        }
    }
    shown
}
