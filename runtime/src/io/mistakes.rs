//! Words what is wrong with a value in a file, and shows it in its place.

use std::ops::Range;

use dlc_core::Sort;
use memchr::{memchr_iter, memrchr};

use super::numbers::parse_integer;
use crate::error::{EXCERPT_BYTES, excerpt, visible};

pub const MIXED_LINE_ENDS: &str = "if the file mixes kinds of line end, save it with one kind";

/// What spreadsheets and databases write where there is no value.
const PLACEHOLDERS: [&str; 8] = ["na", "n/a", "null", "none", "nil", "\\n", "-", "?"];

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
    } else if text.starts_with('#') || PLACEHOLDERS.contains(&&*text.to_lowercase()) {
        "this seems to stand for a missing value, which Datalog does not have; remove the row"
    } else if digits_and("().,") && (text.starts_with('(') || text.ends_with('-')) {
        "write a negative number with `-` in front"
    } else if text.contains(|c: char| c.is_numeric() && !c.is_ascii()) {
        "write the number in ASCII digits"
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
    } else if text.starts_with(|c: char| c.is_ascii_digit() || "$€£¥~<>\u{a0}".contains(c)) {
        "write the number alone, with no unit or other mark, or declare the column as `symbol`"
    } else {
        return None;
    })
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
