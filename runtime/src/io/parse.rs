//! Reads values from their text. Terms may be a million deep, so nothing here recurses.

use std::borrow::Cow;

use dlc_core::{ConstructorId, Field, Program, Shape, Sort, TermType};

use super::mistakes::Misread;
use super::numbers::{float_is_out_of_range, parse_hexadecimal_float, parse_integer};
use super::{Allocator, Float, Signed, Values, Word};
use crate::error::excerpt;

pub type Parsed<T = Word> = Result<T, Box<Misread>>;

/// Reads a `number`, an `unsigned` or a `float`, with any spaces around it.
#[inline(always)]
pub fn parse_number(text: &[u8], sort: Sort) -> Parsed {
    let digits = text.trim_ascii();
    let fitted = match sort {
        Sort::Float => parse_float(digits),
        Sort::Unsigned => parse_integer(digits, true).map(|value| value.try_into().ok()),
        _ => parse_integer(digits, false)
            .map(|value| Signed::try_from(value).ok().map(|signed| signed as Word)),
    };
    fitted.flatten().ok_or_else(|| misread_number(text, sort, fitted.is_some()))
}

#[cold]
fn misread_number(text: &[u8], sort: Sort, is_well_spelled: bool) -> Box<Misread> {
    let fault = if is_well_spelled {
        Misread::out_of_range(text.trim_ascii(), sort, Word::BITS)
    } else {
        Misread::not_a_number(text.trim_ascii(), sort)
    };
    fault.shifted(text.len() - text.trim_ascii_start().len())
}

/// The outer option is for the spelling, and the inner one for the range.
fn parse_float(text: &[u8]) -> Option<Option<Word>> {
    let text = std::str::from_utf8(text).ok()?;
    let value: Float = text.parse().ok().or_else(|| Some(parse_hexadecimal_float(text)? as _))?;
    Some((!float_is_out_of_range(text, value as _)).then_some(value.to_bits()))
}

pub struct Parser<'a> {
    pub program: &'a Program,
    values: &'a Values,
    allocator: &'a mut Allocator,
    /// The terms that have been opened and not yet closed, outermost first.
    open: Vec<OpenTerm>,
    /// The fields that those terms have so far.
    fields: Vec<Word>,
}

#[derive(Clone, Copy)]
struct OpenTerm {
    constructor: ConstructorId,
    first_field: usize,
    closer: u8,
}

impl<'a> Parser<'a> {
    pub fn new(program: &'a Program, values: &'a Values, allocator: &'a mut Allocator) -> Self {
        Self { program, values, allocator, open: Vec::new(), fields: Vec::new() }
    }

    /// Reads all of `text` as a value of `sort`.
    #[inline]
    pub fn value(&mut self, text: &[u8], sort: Sort) -> Parsed {
        match sort {
            Sort::Symbol => self.symbol(text),
            Sort::Term(_) => self.whole_term(text, sort),
            _ => parse_number(text, sort),
        }
    }

    pub fn symbols(&mut self, texts: &[&[u8]], words: &mut [Word]) -> Result<(), crate::Error> {
        self.values.intern_symbols(self.allocator, texts, words)
    }

    pub fn term(&mut self, constructor: ConstructorId, fields: &[Word]) -> Parsed {
        let term = self.values.intern_term(self.allocator, constructor, fields);
        term.map_err(|error| Misread::new(0..0, error))
    }

    fn symbol(&mut self, text: &[u8]) -> Parsed {
        self.values.intern_symbol(self.allocator, text).map_err(|error| Misread::new(0..0, error))
    }

    fn whole_term(&mut self, text: &[u8], outermost: Sort) -> Parsed {
        let mut cursor = Cursor { text, position: 0 };
        self.open.clear();
        self.fields.clear();
        self.start_value(&mut cursor, outermost)?;
        while let Some(&OpenTerm { constructor, first_field, closer }) = self.open.last() {
            let filled = self.fields.len() - first_field;
            if let Some(&Field { sort, .. }) =
                self.program.constructors[constructor].fields.get(filled)
            {
                if filled > 0 {
                    cursor.expect(b',')?;
                }
                self.start_value(&mut cursor, sort)?;
            } else {
                cursor.expect(closer)?;
                let mut fields = std::mem::take(&mut self.fields);
                let term = self.term(constructor, &fields[first_field..])?;
                fields.truncate(first_field);
                fields.push(term);
                self.fields = fields;
                self.open.pop();
            }
        }
        cursor.skip_spaces();
        if !cursor.rest().is_empty() {
            return Err(cursor.expected("the end of the value"));
        }
        Ok(self.fields[0])
    }

    /// Reads a value that has no fields, or opens a term.
    fn start_value(&mut self, cursor: &mut Cursor, sort: Sort) -> Parsed<()> {
        cursor.skip_spaces();
        let start = cursor.position;
        let closer = self.open.last().map_or(b',', |term| term.closer);
        let word = match sort {
            Sort::Term(id) => return self.start_term(cursor, &self.program.types[id]),
            Sort::Symbol if cursor.rest().starts_with(b"\"") => self.symbol(&cursor.quoted()?)?,
            _ => {
                let text = cursor.take_while(|byte| byte != b',' && byte != closer);
                self.value(text, sort).map_err(|fault| fault.shifted(start))?
            }
        };
        self.fields.push(word);
        Ok(())
    }

    fn start_term(&mut self, cursor: &mut Cursor, term_type: &TermType) -> Parsed<()> {
        let first_field = self.fields.len();
        if term_type.shape == Shape::Record {
            if cursor.accept(b"nil") {
                self.fields.push(0);
            } else if cursor.accept(b"[") {
                let constructor = term_type.constructors[0];
                self.open.push(OpenTerm { constructor, first_field, closer: b']' });
            } else {
                return Err(cursor.expected(&format!("`[` or `nil` for a `{}`", term_type.name)));
            }
            return Ok(());
        }
        let branch = self.branch(cursor, term_type)?;
        let constructor = term_type.constructors[branch];
        if self.program.constructors[constructor].fields.is_empty() {
            cursor.accept(b"()");
            let is_term = term_type.shape == Shape::Sum;
            let word = if is_term { self.term(constructor, &[])? } else { branch as Word };
            self.fields.push(word);
        } else {
            cursor.expect(b'(')?;
            self.open.push(OpenTerm { constructor, first_field, closer: b')' });
        }
        Ok(())
    }

    /// Reads `$Name`, and gives the position of that branch in its type.
    fn branch(&self, cursor: &mut Cursor, term_type: &TermType) -> Parsed<usize> {
        if !cursor.accept(b"$") {
            return Err(cursor.expected(&format!("`$` and a branch of `{}`", term_type.name)));
        }
        cursor.skip_spaces();
        let start = cursor.position;
        let name = cursor.take_while(|byte| byte.is_ascii_alphanumeric() || b"_?.".contains(&byte));
        let names =
            || term_type.constructors.iter().map(|&one| &*self.program.constructors[one].name);
        names().position(|known| known.as_bytes() == name).ok_or_else(|| {
            let message = format!("`{}` has no branch `{}`", term_type.name, excerpt(name));
            let help = format!("its branches are {}", names().collect::<Vec<_>>().join(", "));
            Box::new(Misread { span: start..cursor.position, message, help: Some(help) })
        })
    }
}

struct Cursor<'a> {
    text: &'a [u8],
    position: usize,
}

impl<'a> Cursor<'a> {
    fn rest(&self) -> &'a [u8] {
        &self.text[self.position..]
    }

    fn take_while(&mut self, wanted: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = self.rest();
        let length = rest.iter().position(|&byte| !wanted(byte)).unwrap_or(rest.len());
        self.position += length;
        &rest[..length]
    }

    fn skip_spaces(&mut self) {
        self.take_while(|byte| byte.is_ascii_whitespace());
    }

    fn accept(&mut self, word: &[u8]) -> bool {
        let found = self.rest().starts_with(word);
        self.position += if found { word.len() } else { 0 };
        found
    }

    fn expect(&mut self, byte: u8) -> Parsed<()> {
        self.skip_spaces();
        if self.accept(&[byte]) {
            return Ok(());
        }
        let mut fault = self.expected(&format!("`{}`", char::from(byte)));
        fault.help = Some(
            "give each field of the type, and put a symbol in quotes if it holds `,`, `]` or `)`"
                .to_owned(),
        );
        Err(fault)
    }

    #[cold]
    fn expected(&self, what: &str) -> Box<Misread> {
        let found = match self.rest() {
            [] => "the end of the field".to_owned(),
            rest => format!("`{}`", excerpt(rest)),
        };
        Misread::new(self.position..self.text.len(), format!("expected {what}, found {found}"))
    }

    /// Reads a symbol in quotes, in which a backslash stands for the byte after it.
    fn quoted(&mut self) -> Parsed<Cow<'a, [u8]>> {
        let is_plain = |byte| byte != b'"' && byte != b'\\';
        self.position += 1;
        let mut symbol = Cow::Borrowed(self.take_while(is_plain));
        while let [b'\\', escaped, ..] = *self.rest() {
            self.position += 2;
            symbol.to_mut().push(escaped);
            symbol.to_mut().extend_from_slice(self.take_while(is_plain));
        }
        if self.accept(b"\"") { Ok(symbol) } else { Err(self.expected("a closing quote")) }
    }
}
