//! Writes values as text. Terms may be a million deep, so nothing here recurses.

use dlc_core::{Field, Program, Shape, Sort, TypeId};

use super::numbers::write_float;
use super::{Fields, Float, Signed, Values, Word};

/// As many as tell any two floats apart.
const FLOAT_DIGITS: usize = if Word::BITS == 32 { 9 } else { 17 };

/// Writes a `number`, an `unsigned` or a `float`.
#[inline]
pub fn print_number(out: &mut Vec<u8>, word: Word, sort: Sort) {
    let mut buffer = itoa::Buffer::new();
    match sort {
        Sort::Float => write_float(out, Float::from_bits(word) as _, FLOAT_DIGITS),
        Sort::Unsigned => out.extend_from_slice(buffer.format(word).as_bytes()),
        _ => out.extend_from_slice(buffer.format(word as Signed).as_bytes()),
    }
}

/// Writes a symbol inside a term in quotes, so that it reads back whatever it holds.
pub fn print_quoted(out: &mut Vec<u8>, symbol: &[u8]) {
    out.push(b'"');
    for &byte in symbol {
        if byte == b'"' || byte == b'\\' {
            out.push(b'\\');
        }
        out.push(byte);
    }
    out.push(b'"');
}

pub struct Printer<'a> {
    program: &'a Program,
    values: &'a Values,
    /// The terms that have been opened and not yet closed, outermost first.
    open: Vec<OpenTerm<'a>>,
}

struct OpenTerm<'a> {
    fields: &'a [Field],
    words: Fields<'a>,
    printed: usize,
    closer: u8,
}

impl<'a> Printer<'a> {
    pub fn new(program: &'a Program, values: &'a Values) -> Self {
        Self { program, values, open: Vec::new() }
    }

    /// Writes a value of any sort, and leaves each symbol in it to `print_symbol`.
    pub fn print(
        &mut self,
        out: &mut Vec<u8>,
        mut word: Word,
        mut sort: Sort,
        print_symbol: &mut dyn FnMut(&mut Vec<u8>, &[u8]),
    ) {
        loop {
            match sort {
                Sort::Symbol => print_symbol(out, self.values.symbol(word)),
                Sort::Term(id) => self.open_term(out, word, id),
                _ => print_number(out, word, sort),
            }
            let Some(next) = self.next_field(out) else { return };
            (word, sort) = next;
        }
    }

    fn open_term(&mut self, out: &mut Vec<u8>, word: Word, id: TypeId) {
        let term_type = &self.program.types[id];
        let term = match term_type.shape {
            Shape::Enumeration => {
                term_type.constructors.get(word as usize).map(|&one| (one, Fields::default()))
            }
            Shape::Record | Shape::Sum => self.values.term(word),
        };
        let Some((constructor, words)) = term else { return out.extend_from_slice(b"nil") };
        let constructor = &self.program.constructors[constructor];
        let [opener, closer] = if term_type.shape == Shape::Record {
            *b"[]"
        } else {
            out.push(b'$');
            out.extend_from_slice(constructor.name.as_bytes());
            if constructor.fields.is_empty() {
                return;
            }
            *b"()"
        };
        out.push(opener);
        self.open.push(OpenTerm { fields: &constructor.fields, words, printed: 0, closer });
    }

    /// Closes the terms that are finished, and moves on to the next field of any other.
    fn next_field(&mut self, out: &mut Vec<u8>) -> Option<(Word, Sort)> {
        loop {
            let term = self.open.last_mut()?;
            if let Some(&Field { sort, .. }) = term.fields.get(term.printed) {
                if term.printed > 0 {
                    out.extend_from_slice(b", ");
                }
                term.printed += 1;
                return Some((term.words.get(term.printed - 1)?, sort));
            }
            out.push(term.closer);
            self.open.pop();
        }
    }
}
