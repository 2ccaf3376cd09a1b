//! Looks at the lines around a fault in delimited text, to name its likely cause and cure. Guesses
//! only ever choose the words of a message: they never change what is read.

use std::ops::Range;

use dlc_core::{Field, Sort};
use memchr::memmem;

use super::blocks::Block;
use super::layout::{Flaw, Layout, Malformed};
use super::mistakes::{Misread, Passage};
use crate::error::excerpt;
use crate::streams::encoding::UTF8_MARK;

pub const ADD_HEADERS: &str =
    "if this row is a header, add `headers=true` to the `.input` directive";
pub const ADD_QUOTING: &str =
    "if fields are quoted, add `rfc4180=true` and the `delimiter` to the `.input` directive";
pub const REMOVE_SPACE: &str =
    "a quote encloses a field only if it comes first: remove the space before it";
const DOUBLE_QUOTES: &str = "inside a quoted field a quote is written twice, as `\"\"`";

const DELIMITERS: [(&str, &str); 5] =
    [("\t", "tabs"), (";", "semicolons"), (",", "commas"), ("|", "bars"), (" ", "spaces")];

/// A block of a fact file, about which there is something to say.
pub struct Scene<'a> {
    pub file: &'a str,
    pub layout: &'a Layout<'a>,
    pub block: &'a Block,
}

impl Scene<'_> {
    pub fn malformed(&self, Malformed { row, span, flaw }: Malformed) -> String {
        let mut column = None;
        let (message, cause, fallback) = match flaw {
            Flaw::TooFewFields(found) => {
                let cause = self.stray_line(row).or_else(|| self.other_delimiter(row));
                let absent = self.layout.wanted.iter().find(|&&(position, _)| position >= found);
                let lacked =
                    self.column_not_in_header().filter(|_| self.header_width() == Some(found));
                column = lacked.or(absent.map(|&(_, column)| column)).filter(|_| cause.is_none());
                (
                    format!("expected {} fields, found {found}", self.layout.width()),
                    cause.or_else(|| Some(self.add_to_file(lacked?))),
                    "every row needs a value in every column, and must be on one line",
                )
            }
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
        let column = column.map(|column| self.layout.relation.columns[column].name.as_str());
        self.report(&message, span, column, cause.as_deref().unwrap_or(fallback))
    }

    /// `cell`, in the row that starts at `row`, is not a value for `column`.
    pub fn misread(
        &self,
        row: usize,
        cell: Range<usize>,
        column: usize,
        fault: Box<Misread>,
    ) -> String {
        let Field { ref name, sort, .. } = self.layout.relation.columns[column];
        let text = &self.block.text[cell.clone()];
        let fault = fault.shifted(cell.start);
        let span = if self.layout.content(text).len() == text.len() { fault.span } else { cell };
        let help = (self.stray_line(row))
            .or_else(|| self.split_number(row).map(|(.., help)| help.to_owned()))
            .or(fault.help)
            .or_else(|| self.wordy_first_row(row))
            .or_else(|| self.other_delimiter(row))
            .or_else(|| self.other_order())
            .or_else(|| Some(self.add_to_file(self.column_not_in_header()?)))
            .or_else(|| self.shifted_fields(row))
            .unwrap_or_else(|| {
                let sort = self.layout.program.sort_name(sort);
                format!("correct the value, or give `{name}` another type than `{sort}`")
            });
        self.report(&fault.message, span, Some(name), &help)
    }

    /// Advice on a line that is not meant as a row.
    fn stray_line(&self, row: usize) -> Option<String> {
        let line = self.line(row);
        let is_first = self.first_line() == Some(row);
        let is_full =
            |line: &[u8]| fields(line, &self.layout.format.delimiter[..]) >= self.layout.width();
        let mut following = self.block.text[row..].split(|&byte| byte == self.block.terminator);
        let opens_quote = line.iter().filter(|&&byte| byte == b'"').count() % 2 == 1;
        let advice = if line.starts_with(b"#") || line.starts_with(b"//") {
            "fact files have no comments; remove this line"
        } else if line.starts_with(b"sep=") {
            "remove this line, and give the `delimiter` in the `.input` directive"
        } else if line.starts_with(UTF8_MARK) {
            "a byte-order mark starts this line, as when files are joined; remove it"
        } else if self.space_before_quote(row).is_some() {
            REMOVE_SPACE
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
        let (line, declared) = (self.line(row), &self.layout.format.delimiter[..]);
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
    pub fn other_order(&self) -> Option<String> {
        let positions: Vec<usize> = self.header_positions()?.into_iter().collect::<Option<_>>()?;
        let differs = !positions.iter().copied().eq(0..positions.len());
        differs.then(|| format!("to follow the header, {}", add_columns(positions.into_iter())))
    }

    /// A column for which the header has no field, or no name though it names other columns.
    pub fn column_not_in_header(&self) -> Option<usize> {
        let positions = self.header_positions()?;
        if positions.iter().any(Option::is_some) {
            return positions.iter().position(Option::is_none);
        }
        self.header_width().filter(|&width| width < positions.len())
    }

    pub fn header_lacks(&self, column: usize) -> String {
        format!("the header has no column `{}`", self.layout.relation.columns[column].name.as_str())
    }

    fn add_to_file(&self, column: usize) -> String {
        self.header_lacks(column) + ": add that to the file, or remove it from the declaration"
    }

    /// Where the header names each column, unless `columns` has settled that.
    fn header_positions(&self) -> Option<Vec<Option<usize>>> {
        let Layout { relation, format, .. } = self.layout;
        let header = self.header_width().map(|_| self.words_of(&self.block.header));
        let header = header.filter(|_| format.columns.is_empty())?;
        let find = |(column, Field { name, .. }): (usize, &Field)| {
            // Its own place comes first, since two columns may differ only in their case.
            let mut places = [column].into_iter().chain(0..header.len());
            places.find(|&place| header.get(place).is_some_and(|word| spells(word, name)))
        };
        Some(relation.columns.iter().enumerate().map(find).collect())
    }

    pub fn header_width(&self) -> Option<usize> {
        let header = &self.block.header;
        (!header.is_empty()).then(|| fields(header, &self.layout.format.delimiter[..]))
    }

    /// The first field of a row whose opening quote comes after a space.
    pub fn space_before_quote(&self, row: usize) -> Option<Range<usize>> {
        let fields = self.layout.format.rfc4180.then(|| self.layout.fields(self.block, row))?;
        fields.into_iter().find(|field| self.is_spaced_quote(field))
    }

    pub fn is_spaced_quote(&self, field: &Range<usize>) -> bool {
        let text = &self.block.text[field.clone()];
        text.starts_with(b" ") && text.trim_ascii_start().starts_with(b"\"")
    }

    /// In a row with too many fields, a number that goes on in the next one, its column, and advice.
    pub fn split_number(&self, row: usize) -> Option<(Range<usize>, &str, &'static str)> {
        let Layout { relation, format, wanted, .. } = self.layout;
        let is_plain = format.delimiter == b"," && format.columns.is_empty();
        let fields = is_plain.then(|| self.layout.fields(self.block, row))?;
        let declared = self.header_width().unwrap_or(0).max(wanted.len());
        let digits = |text: &[u8]| text.iter().all(u8::is_ascii_digit).then_some(text.len());
        let pairs = fields.windows(2).filter(|_| fields.len() > declared);
        let mut found =
            pairs.zip(&relation.columns).filter_map(|(pair, &Field { ref name, sort, .. })| {
                let [whole, rest] = [0, 1].map(|side| &self.block.text[pair[side].clone()]);
                let whole = whole.trim_ascii_start();
                let whole = digits(whole.strip_prefix(b"-").unwrap_or(whole))?;
                let group = digits(rest.split(|&byte| byte == b'.').next()?)?;
                let help = match (sort, whole, group) {
                    (Sort::Symbol | Sort::Term(_), ..) => return None,
                    (_, 1..=3, 3) => "write the number with no thousands separator",
                    (Sort::Float, 1.., 1..) => "write a decimal point, not a decimal comma",
                    _ => return None,
                };
                Some((pair[0].start..pair[1].end, name.as_str(), help))
            });
        found.next()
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
    pub fn first_line(&self) -> Option<usize> {
        self.block.is_first.then(|| self.layout.first_row(self.block))
    }

    pub fn line(&self, row: usize) -> &[u8] {
        &self.block.text[self.block.line_at(row).span]
    }

    /// Roughly the fields of a line.
    fn words(&self, row: usize) -> Vec<String> {
        self.words_of(self.line(row))
    }

    fn words_of(&self, line: &[u8]) -> Vec<String> {
        let delimiter = String::from_utf8_lossy(&self.layout.format.delimiter[..]);
        let line = String::from_utf8_lossy(line);
        line.split(&*delimiter).map(|word| word.trim_matches([' ', '"']).to_owned()).collect()
    }

    /// Those that are in the places of numeric columns.
    pub fn numeric_words(&self, row: usize) -> Vec<String> {
        let (words, columns) = (self.words(row), &self.layout.relation.columns);
        (self.layout.wanted.iter())
            .filter(|&&(_, column)| !matches!(columns[column].sort, Sort::Symbol | Sort::Term(_)))
            .filter_map(|&(position, _)| words.get(position).cloned())
            .collect()
    }

    /// Whether the row spells the names of the columns. Single letters may well be data.
    pub fn names_columns(&self, row: usize) -> bool {
        let (words, columns) = (self.words(row), &self.layout.relation.columns);
        columns.iter().any(|column| column.name.len() > 1)
            && self.layout.wanted.iter().all(|&(position, column)| {
                words.get(position).is_some_and(|word| spells(word, columns[column].name.as_str()))
            })
    }

    pub fn report(
        &self,
        message: &str,
        span: Range<usize>,
        column: Option<&str>,
        help: &str,
    ) -> String {
        let &Block { ref text, terminator, lines_before, .. } = self.block;
        let column = column.map(|name| format!("column `{name}` of ")).unwrap_or_default();
        let note = format!("{column}`{}`", self.layout.program.signature(self.layout.relation));
        Passage { file: self.file, text, terminator, lines_before }.report(
            message,
            span,
            &note,
            Some(help),
        )
    }
}

/// Whether `word` is `name` as a heading might have it: `First name` for `?first_name`.
fn spells(word: &str, name: &str) -> bool {
    let letters = |text: &str| -> String {
        text.chars().filter(|next| next.is_alphanumeric()).flat_map(char::to_lowercase).collect()
    };
    letters(word) == letters(name) && !letters(name).is_empty()
}

fn fields(line: &[u8], delimiter: &[u8]) -> usize {
    memmem::find_iter(line, delimiter).count() + 1
}

pub fn add_columns(positions: impl Iterator<Item = usize>) -> String {
    let positions: Vec<_> = positions.map(|position| position.to_string()).collect();
    format!("add `columns=\"{}\"` to the `.input` directive", positions.join(":"))
}
