//! Writes sorted rows as delimited text.

use std::io;
use std::ops::Range;
use std::sync::Mutex;

use memchr::{memchr3, memmem};

use super::super::Values;
use super::print::{Printer, print_number, print_quoted};
use super::sort::SortedRows;
use crate::files::mistakes::excerpt;
use crate::files::sink::Writer;
use crate::files::threads::{lock, write_in_order};
use crate::schema::{Relation, Schema, Sort, Text};

/// How many values a thread formats before it writes them.
const PIECE_VALUES: usize = 1 << 13;

/// A complete relation, ready to be written in any format.
pub struct Listing<'a> {
    pub schema: &'static Schema,
    pub relation: &'static Relation,
    pub values: &'a Values,
    pub rows: SortedRows,
    pub threads: usize,
}

impl Listing<'_> {
    /// Writes every row, having `format` turn ranges of them into text on several threads.
    pub fn write_rows(
        &self,
        writer: Writer,
        format: &(dyn Fn(Range<usize>, &mut Vec<u8>) + Sync),
    ) -> io::Result<()> {
        let (count, piece_rows) =
            (self.rows.len(), PIECE_VALUES.div_ceil(super::row_words(self.relation)));
        write_in_order(writer, count.div_ceil(piece_rows), self.threads, &|piece, out| {
            format(piece * piece_rows..count.min((piece + 1) * piece_rows), out);
        })
    }
}

pub struct TextWriter<'a> {
    listing: &'a Listing<'a>,
    format: &'a Text,
    /// The least symbol that will not read back as it was written.
    ambiguous: Mutex<Option<Vec<u8>>>,
}

impl<'a> TextWriter<'a> {
    pub fn new(listing: &'a Listing, format: &'a Text) -> Self {
        Self { listing, format, ambiguous: Mutex::new(None) }
    }

    pub fn write_header(&self, writer: Writer) -> io::Result<()> {
        let names: Vec<_> =
            self.listing.relation.columns.iter().map(|(name, _)| name.as_bytes()).collect();
        writer.write_all(&names.join(self.format.delimiter))?;
        writer.write_all(b"\n")
    }

    pub fn write_rows(&self, writer: Writer) -> io::Result<()> {
        if !self.format.rfc4180 {
            for &symbol in self.listing.rows.symbols() {
                self.check(self.listing.values.symbol(symbol));
            }
        }
        self.listing.write_rows(writer, &|rows, out| self.format_rows(rows, out))
    }

    /// What there is to say, once the rows are written, about the output called `name`.
    pub fn warning(&self, name: &str) -> Option<String> {
        let symbol = excerpt(lock(&self.ambiguous).as_ref()?);
        Some(format!(
            "{name} will not read back as it was written: the symbol `{symbol}` of `{}` holds the \
             delimiter or a line break\n  \
             = help: add `rfc4180=true` to the `.output` directive to have symbols quoted",
            self.listing.relation.name
        ))
    }

    fn format_rows(&self, rows: Range<usize>, out: &mut Vec<u8>) {
        let Listing { schema, relation, values, .. } = *self.listing;
        let mut printer = Printer::new(schema, values);
        let mut field = Vec::new();
        for position in rows {
            for (column, &(_, sort)) in relation.columns.iter().enumerate() {
                match self.format.delimiter {
                    _ if column == 0 => {}
                    &[byte] => out.push(byte),
                    delimiter => out.extend_from_slice(delimiter),
                }
                let word = self.listing.rows.word(position, column);
                match (sort, self.format.rfc4180) {
                    (Sort::Symbol, false) => out.extend_from_slice(values.symbol(word)),
                    (Sort::Symbol, true) => write_quoted(out, values.symbol(word)),
                    (Sort::Term(_), false) => printer.print(out, word, sort, &mut |out, symbol| {
                        self.check(symbol);
                        out.extend_from_slice(symbol);
                    }),
                    (_, false) => print_number(out, word, sort),
                    (_, true) => {
                        field.clear();
                        printer.print(&mut field, word, sort, &mut print_quoted);
                        if matches!(sort, Sort::Term(_)) || self.would_split(&field) {
                            write_quoted(out, &field);
                        } else {
                            out.extend_from_slice(&field);
                        }
                    }
                }
            }
            if relation.columns.is_empty() {
                out.extend_from_slice(b"()");
            }
            out.push(b'\n');
        }
    }

    fn check(&self, symbol: &[u8]) {
        if self.would_split(symbol) {
            let mut least = lock(&self.ambiguous);
            if least.as_deref().is_none_or(|least| symbol < least) {
                *least = Some(symbol.to_vec());
            }
        }
    }

    fn would_split(&self, text: &[u8]) -> bool {
        let delimiter = self.format.delimiter;
        memchr3(delimiter[0], b'\n', b'\r', text).is_some()
            && (text.contains(&b'\n')
                || text.contains(&b'\r')
                || memmem::find(text, delimiter).is_some())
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
