//! Relations as JSON: an array of rows, where a row or a record is an array or an object.
//!
//! What JSON has no form for is a string of its usual text: a value of an algebraic data type, and
//! a float that is not finite.

mod lexer;

use std::io::{self, Read};

use dlc_core::{ConstructorId, Field, Program, Relation, Shape, Sort};
use lexer::Lexer;
pub use lexer::write_string;

use super::super::{Fields, Float};
use super::listing::{Listing, Parts};
use super::mistakes::{self, Misread, Passage};
use super::parse::{Parsed, Parser, parse_number};
use super::print::{Printer, print_number, print_quoted};
use super::{INSERTED_WORDS, Input, Intake, Word, hand_over};
use crate::Error;
use crate::error::excerpt;
use crate::streams::sink::Writer;
use crate::streams::source::unreadable;

/// Returns the number of rows.
pub fn read(input: &Input, loader: &mut dyn Intake) -> Result<u64, Error> {
    let (mut source, &Input { program, relation, .. }) = (input.open()?, input);
    let mut text = Vec::new();
    source.reader.read_to_end(&mut text).map_err(|error| unreadable(&source.name, &error))?;
    read_array(&mut Lexer::new(&text), program, relation, loader).map_err(|fault| {
        let passage =
            Passage { file: &source.name, text: &text, terminator: b'\n', lines_before: 0 };
        let note = format!("`{}`", program.signature(relation));
        Error::new(passage.report(&fault.message, fault.span, &note, fault.help.as_deref()))
    })
}

fn read_array(
    lexer: &mut Lexer,
    program: &Program,
    relation: &Relation,
    loader: &mut dyn Intake,
) -> Parsed<u64> {
    lexer.expect("[")?;
    let (mut rows, mut count) = ([Vec::new()], 0);
    let mut finished = lexer.accept("]");
    while !finished {
        let (values, allocators) = loader.interners();
        let parser = Parser::new(program, values, &mut allocators[0]);
        let mut reader =
            RowReader { lexer, parser, open: Vec::new(), slots: Vec::new(), string: Vec::new() };
        while !finished && rows[0].len() < INSERTED_WORDS {
            let end = rows[0].len() + relation.width();
            reader.row(relation, &mut rows[0])?;
            rows[0].resize(end, 0);
            finished = reader.lexer.accept("]");
            if !finished && !reader.lexer.accept(",") {
                return Err(reader.lexer.expected("`,` or `]`"));
            }
        }
        count += hand_over(&mut rows, relation, loader);
    }
    lexer.peek().map_or(Ok(count), |_| Err(lexer.expected("the end of the file")))
}

/// Reads all of `text` as one row.
#[cfg(feature = "flow")]
pub fn read_row(text: &[u8], relation: &Relation, parser: Parser<'_>) -> Parsed<Vec<Word>> {
    let (lexer, mut row) = (&mut Lexer::new(text), Vec::new());
    let (open, slots, string) = Default::default();
    RowReader { lexer, parser, open, slots, string }.row(relation, &mut row)?;
    lexer.peek().map_or(Ok(row), |_| Err(lexer.expected("the end of the row")))
}

struct RowReader<'a, 'text> {
    lexer: &'a mut Lexer<'text>,
    parser: Parser<'a>,
    /// The row, and the records in it that have been opened and not yet closed.
    open: Vec<OpenTuple<'a>>,
    /// A place for each field of each of those.
    slots: Vec<Option<Word>>,
    string: Vec<u8>,
}

#[derive(Clone, Copy)]
struct OpenTuple<'a> {
    fields: &'a [Field],
    is_object: bool,
    first_slot: usize,
    filled: usize,
    /// For a record, its constructor and the slot that it is to fill.
    record: Option<(ConstructorId, usize)>,
}

impl<'a> RowReader<'a, '_> {
    fn row(&mut self, relation: &'a Relation, rows: &mut Vec<Word>) -> Parsed<()> {
        if relation.columns.is_empty() && self.lexer.accept("null") {
            return Ok(());
        }
        self.open_tuple(&relation.columns, None)?;
        while let Some(tuple) = self.open.last_mut() {
            let before = *tuple;
            if before.filled < before.fields.len() {
                tuple.filled += 1;
                let field = self.next_field(before)?;
                self.value(before.fields[field].sort, before.first_slot + field)?;
                continue;
            }
            self.open.pop();
            self.lexer.expect(if before.is_object { "}" } else { "]" })?;
            let start = rows.len();
            rows.extend(self.slots.drain(before.first_slot..).flatten());
            if let Some((constructor, slot)) = before.record {
                self.slots[slot] = Some(self.parser.term(constructor, &rows[start..])?);
                rows.truncate(start);
            }
        }
        Ok(())
    }

    fn open_tuple(
        &mut self,
        fields: &'a [Field],
        record: Option<(ConstructorId, usize)>,
    ) -> Parsed<()> {
        let is_object = self.lexer.accept("{");
        if !is_object && !self.lexer.accept("[") {
            return Err(self.lexer.expected("an array or an object"));
        }
        let first_slot = self.slots.len();
        self.slots.resize(first_slot + fields.len(), None);
        self.open.push(OpenTuple { fields, is_object, first_slot, filled: 0, record });
        Ok(())
    }

    /// Reads up to the next value of `tuple`, and says which field it is for.
    fn next_field(&mut self, tuple: OpenTuple) -> Parsed<usize> {
        let slots = &self.slots[tuple.first_slot..];
        let mut missing = (0..tuple.fields.len()).filter(|&field| slots[field].is_none());
        if matches!(self.lexer.peek(), Some(b']' | b'}')) {
            let name = missing.next().map_or("", |field| tuple.fields[field].name.as_str());
            return Err(self.lexer.expected(&format!("a value for `{name}`")));
        }
        if tuple.filled > 0 {
            self.lexer.expect(",")?;
        }
        if !tuple.is_object {
            return Ok(tuple.filled);
        }
        let start = self.lexer.next_position();
        self.lexer.string(&mut self.string)?;
        let field = missing.find(|&field| tuple.fields[field].name.as_bytes() == self.string);
        let field = field.ok_or_else(|| {
            let names: Vec<_> = tuple.fields.iter().map(|field| field.name.as_str()).collect();
            Box::new(Misread {
                span: self.lexer.span_from(start),
                message: format!("the key `{}` is unknown or repeated", excerpt(&self.string)),
                help: Some(format!("the keys are {}", names.join(", "))),
            })
        })?;
        self.lexer.expect(":")?;
        Ok(field)
    }

    /// Reads a value into `slot`, or opens the record that will fill it.
    fn value(&mut self, sort: Sort, slot: usize) -> Parsed<()> {
        let (program, start) = (self.parser.program, self.lexer.next_position());
        let is_string = self.lexer.peek() == Some(b'"');
        self.slots[slot] = Some(match sort {
            Sort::Term(id) if program.types[id].shape == Shape::Record => {
                let constructor = program.types[id].constructors[0];
                if !self.lexer.accept("null") {
                    let fields = &program.constructors[constructor].fields;
                    return self.open_tuple(fields, Some((constructor, slot)));
                }
                0
            }
            Sort::Number | Sort::Unsigned | Sort::Float if !is_string => match self.lexer.word() {
                [] => return Err(self.lexer.expected("a number")),
                word => parse_number(word, sort).map_err(|fault| fault.shifted(start))?,
            },
            _ => {
                self.lexer.string(&mut self.string)?;
                self.parser.value(&self.string, sort).map_err(|mut fault| {
                    fault.span = self.lexer.span_from(start);
                    fault
                })?
            }
        });
        Ok(())
    }
}

pub fn write(writer: Writer, parts: &mut dyn Parts, objects: bool) -> io::Result<()> {
    writer.write_all(b"[")?;
    let mut earlier = 0;
    parts.try_for_each(|listing| {
        let written = listing.write_rows(writer, &|positions, out| {
            let mut is_first = earlier + positions.start == 0;
            listing.for_each_row(positions, |row| {
                if !std::mem::take(&mut is_first) {
                    out.extend_from_slice(b",\n");
                }
                write_row(out, listing, row, objects);
            });
        });
        earlier += listing.rows.len();
        written
    })?;
    writer.write_all(b"]\n")
}

pub fn write_row(out: &mut Vec<u8>, listing: &Listing, row: &[Word], objects: bool) {
    if row.is_empty() {
        return out.extend_from_slice(b"null\n");
    }
    let [opener, closer] = if objects { *b"{}" } else { *b"[]" };
    // The fields of the row and of each open record, its words, and how many have been written.
    let mut open = vec![(&listing.relation.columns, None, 0)];
    out.push(opener);
    while let Some((fields, record, index)) = open.pop() {
        let Some(&Field { ref name, sort, .. }) = fields.get(index) else {
            out.push(closer);
            continue;
        };
        open.push((fields, record, index + 1));
        let word = record.and_then(|words: Fields| words.get(index)).unwrap_or_else(|| row[index]);
        if index > 0 {
            out.extend_from_slice(b", ");
        }
        if objects {
            write_string(out, name.as_bytes());
            out.extend_from_slice(b": ");
        }
        match sort {
            Sort::Term(id) if listing.program.types[id].shape == Shape::Record => {
                if let Some((constructor, words)) = listing.values.term(word) {
                    out.push(opener);
                    open.push((&listing.program.constructors[constructor].fields, Some(words), 0));
                } else {
                    out.extend_from_slice(b"null");
                }
            }
            _ => write_scalar(out, listing, word, sort),
        }
    }
}

fn write_scalar(out: &mut Vec<u8>, listing: &Listing, word: Word, sort: Sort) {
    match sort {
        Sort::Symbol => write_string(out, listing.values.symbol(word)),
        Sort::Number | Sort::Unsigned => print_number(out, word, sort),
        Sort::Float if Float::from_bits(word).is_finite() => print_number(out, word, sort),
        _ => {
            let mut text = Vec::new();
            Printer::new(listing.program, listing.values).print(
                &mut text,
                word,
                sort,
                &mut print_quoted,
            );
            write_string(out, &text);
        }
    }
}
