//! Writes sorted rows as delimited text.

use std::io;
use std::ops::Range;
use std::path::Path;
use std::sync::Mutex;

use dlc_core::{Field, Relation, Sort, Text};
use memchr::{memchr2, memmem};

use super::Word;
use super::listing::{Listing, Parts};
use super::outputs::{Files, STANDARD_OUTPUT};
use super::print::{Printer, print_number, print_quoted};
use crate::Error;
use crate::error::excerpt;
use crate::streams::sink::Writer;
use crate::threads::lock;

/// With this many rows for each symbol, the symbols are checked and not the text.
const REPEATS: usize = 4;

/// Writes to `path`, or else to standard output in a frame. Returns a warning, if there is one.
pub fn write(
    files: &mut Files,
    path: Option<&Path>,
    heading: &str,
    format: &Text,
    parts: &mut dyn Parts,
) -> Result<Option<String>, Error> {
    const RULE: &[u8] = b"===============\n";
    let ambiguous = &Mutex::new(None);
    let (framed, headers) = (path.is_none(), format.headers || files.are_shown);
    files.send(path, format.gzip && !framed, &mut |out| {
        if framed {
            write!(out, "---------------\n{heading}\n")?;
        }
        if headers {
            write_header(out, parts.relation(), format)?;
        }
        let rule = if framed { RULE } else { &[] };
        out.write_all(rule)?;
        parts.try_for_each(|listing| TextWriter { listing, format, ambiguous }.write_rows(out))?;
        out.write_all(rule)
    })?;
    let name = path.unwrap_or(Path::new(STANDARD_OUTPUT)).display();
    Ok(lock(ambiguous).as_deref().map(excerpt).map(|symbol| {
        format!(
            "{name} will not read back as it was written: the symbol `{symbol}` of `{}` holds the \
             delimiter or a line break\n  \
             = help: add `rfc4180=true` to the `.output` directive to have symbols quoted",
            parts.relation().name
        )
    }))
}

fn write_header(writer: Writer, relation: &Relation, format: &Text) -> io::Result<()> {
    let names = Vec::from_iter(relation.columns.iter().map(|column| column.name.as_bytes()));
    writer.write_all(&names.join(&format.delimiter[..]))?;
    writer.write_all(b"\n")
}

struct TextWriter<'a> {
    listing: &'a Listing<'a>,
    format: &'a Text,
    /// The least symbol that will not read back as it was written.
    ambiguous: &'a Mutex<Option<Vec<u8>>>,
}

impl TextWriter<'_> {
    fn write_rows(&self, writer: Writer) -> io::Result<()> {
        let needs_no_check = self.format.rfc4180 || self.check_each_symbol_once();
        self.listing.write_rows(writer, &|rows, out| {
            self.format_rows(rows.clone(), out, false);
            // Counting is much quicker than looking into every symbol, and nearly always enough.
            if !needs_no_check
                && self.count_separators(out) != rows.len() * self.separators_in_row()
            {
                out.clear();
                self.format_rows(rows, out, true);
            }
        })
    }

    /// Does so if the rows repeat their symbols often and hold no others, and says whether it has.
    fn check_each_symbol_once(&self) -> bool {
        let Listing { program, relation, values, ref rows, .. } = *self.listing;
        let has_terms = relation.columns.iter().any(|column| program.holds_terms(column.sort));
        let pays = !has_terms && rows.symbols().len() * REPEATS <= rows.len();
        rows.symbols().iter().filter(|_| pays).for_each(|&id| self.check(values.symbol(id)));
        pays
    }

    fn count_separators(&self, text: &[u8]) -> usize {
        let first = self.format.delimiter[0];
        let is_separator = |byte| (byte == first) | (byte == b'\n') | (byte == b'\r');
        // Sums that fit a byte are made many at a time.
        let count = |part: &[u8]| part.iter().map(|&byte| u8::from(is_separator(byte))).sum::<u8>();
        text.chunks(192).map(|part| usize::from(count(part))).sum()
    }

    fn separators_in_row(&self) -> usize {
        let delimiters = self.listing.relation.columns.len().saturating_sub(1);
        delimiters * self.count_separators(&self.format.delimiter) + 1
    }

    fn format_rows(&self, rows: Range<usize>, out: &mut Vec<u8>, checks_symbols: bool) {
        let Listing { program, relation, values, .. } = *self.listing;
        let mut printer = Printer::new(program, values);
        let mut print_symbol = |out: &mut Vec<u8>, symbol: &[u8]| {
            if checks_symbols {
                self.check(symbol);
            }
            out.extend_from_slice(symbol);
        };
        self.listing.for_each_row(rows, |row| {
            for (column, (&word, &Field { sort, .. })) in
                row.iter().zip(&relation.columns).enumerate()
            {
                match &self.format.delimiter[..] {
                    _ if column == 0 => {}
                    &[byte] => out.push(byte),
                    delimiter => out.extend_from_slice(delimiter),
                }
                match sort {
                    _ if self.format.rfc4180 => self.format_quoted(out, &mut printer, word, sort),
                    Sort::Symbol => print_symbol(out, values.symbol(word)),
                    Sort::Term(_) if self.listing.quotes_inner_symbols => {
                        printer.print(out, word, sort, &mut |out, symbol| {
                            self.check(symbol);
                            print_quoted(out, symbol);
                        });
                    }
                    Sort::Term(_) => printer.print(out, word, sort, &mut print_symbol),
                    _ => print_number(out, word, sort),
                }
            }
            if row.is_empty() {
                out.extend_from_slice(b"()");
            }
            out.push(b'\n');
        });
    }

    /// Symbols and terms are always quoted, and a number only if it holds the delimiter.
    fn format_quoted(&self, out: &mut Vec<u8>, printer: &mut Printer, word: Word, sort: Sort) {
        if sort == Sort::Symbol {
            return write_quoted(out, self.listing.values.symbol(word));
        }
        let start = out.len();
        printer.print(out, word, sort, &mut print_quoted);
        if matches!(sort, Sort::Term(_)) || out[start..].contains(&self.format.delimiter[0]) {
            let field = out.split_off(start);
            write_quoted(out, &field);
        }
    }

    fn check(&self, symbol: &[u8]) {
        let breaks_line = memchr2(b'\n', b'\r', symbol).is_some();
        if breaks_line || memmem::find(symbol, &self.format.delimiter).is_some() {
            let mut least = lock(self.ambiguous);
            if least.as_deref().is_none_or(|least| symbol < least) {
                *least = Some(symbol.to_vec());
            }
        }
    }
}

/// Writes a field as RFC 4180 quotes it.
fn write_quoted(out: &mut Vec<u8>, field: &[u8]) {
    out.push(b'"');
    for part in field.split_inclusive(|&byte| byte == b'"') {
        out.extend_from_slice(part);
        if part.ends_with(b"\"") {
            out.push(b'"');
        }
    }
    out.push(b'"');
}
