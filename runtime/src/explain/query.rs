//! A query: an atom as a program would write it, with constants and `_`.
//!
//! It is read before the run, so that a slip costs no time. Terms may be very deep, so a query is a
//! flat list of nodes, each followed by its fields, and nothing here recurses.

use std::ops::Range;

use dlc_core::{ConstructorId, Field, Program, RelationId, Shape, Sort, TermType};

use super::io::mistakes::{Misread, Passage};
use super::io::parse::parse_number;
use super::{Signed, Word};
use crate::Error;
use crate::embed::ESCAPES;
use crate::error::excerpt;

type Parsed<T> = Result<T, Box<Misread>>;

pub struct Query {
    pub text: String,
    pub relation: RelationId,
    pub nodes: Vec<Node>,
}

pub struct Node {
    pub form: Form,
    /// The position of the node after this one and all its fields.
    pub end: usize,
    pub span: Range<usize>,
}

pub enum Form {
    Any,
    Bits(Word),
    Symbol(Vec<u8>),
    Term(ConstructorId),
}

impl Query {
    pub fn parse(text: &str, program: &Program) -> Result<Self, Error> {
        let text = text.trim();
        let mut parser = Parser { text, position: 0, program, nodes: Vec::new(), open: Vec::new() };
        match parser.atom() {
            Ok(relation) => Ok(Self { text: text.to_owned(), relation, nodes: parser.nodes }),
            Err(fault) => {
                let text = text.as_bytes();
                let passage = Passage { file: "query", text, terminator: b'\n', lines_before: 0 };
                let Misread { span, message, help } = *fault;
                Err(Error::new(passage.report(&message, span, "here", help.as_deref())))
            }
        }
    }

    /// As [`Self::parse`], and a relation's name alone stands for all its rows.
    pub fn parse_or_name(text: &str, program: &Program) -> Result<Self, Error> {
        let named = program.relation_named(text.trim()).map(|id| &program.relations[id]);
        match named.map(|relation| vec!["_"; relation.columns.len()].join(", ")) {
            Some(columns) => Self::parse(&format!("{}({columns})", text.trim()), program),
            None => Self::parse(text, program),
        }
    }

    pub fn is_of_all_rows(&self) -> bool {
        self.nodes.iter().all(|node| matches!(node.form, Form::Any))
    }

    pub fn columns(&self) -> impl Iterator<Item = usize> {
        self.siblings(0..self.nodes.len())
    }

    pub fn fields(&self, node: usize) -> impl Iterator<Item = usize> {
        self.siblings(node + 1..self.nodes[node].end)
    }

    fn siblings(&self, within: Range<usize>) -> impl Iterator<Item = usize> {
        let after = |&node: &usize| Some(self.nodes.get(node)?.end);
        std::iter::successors(Some(within.start), after).take_while(move |&node| node < within.end)
    }
}

struct Parser<'a> {
    text: &'a str,
    position: usize,
    program: &'a Program,
    nodes: Vec<Node>,
    /// The atom, and the terms whose brackets are open.
    open: Vec<Open<'a>>,
}

struct Open<'a> {
    name: &'a str,
    fields: &'a [Field],
    filled: usize,
    closer: &'static str,
    /// `None` for the atom.
    node: Option<usize>,
}

impl<'a> Parser<'a> {
    fn atom(&mut self) -> Parsed<RelationId> {
        let relation = self.relation()?;
        let declared = &self.program.relations[relation];
        let (name, fields) = (&declared.name, &declared.columns);
        self.open.push(Open { name, fields, filled: 0, closer: ")", node: None });
        self.expect("(")?;
        while let Some(open) = self.open.last() {
            if let Some(&Field { sort, .. }) = open.fields.get(open.filled) {
                if open.filled > 0 {
                    self.expect(",")?;
                }
                let innermost = self.open.len() - 1;
                self.value(sort)?;
                self.open[innermost].filled += 1;
            } else {
                self.expect(open.closer)?;
                if let Some(node) = self.open.pop().and_then(|open| open.node) {
                    (self.nodes[node].end, self.nodes[node].span.end) =
                        (self.nodes.len(), self.position);
                }
            }
        }
        self.accept(".");
        if self.rest().is_empty() {
            Ok(relation)
        } else {
            Err(self.expected("the end of the query"))
        }
    }

    fn relation(&mut self) -> Parsed<RelationId> {
        let (name, span) = self.word();
        if name.is_empty() {
            return Err(self.expected("the name of a relation, as in `path(1, _)`"));
        }
        let (message, help) = match self.program.relation_named(name) {
            Some(relation) if !self.program.relations[relation].synthetic => return Ok(relation),
            Some(_) => (
                format!("`{name}` has no rows of its own, since its users bind its arguments"),
                "ask about a relation that uses this `inline` one".to_owned(),
            ),
            None => {
                let declared = self.program.relations.values().filter(|it| !it.synthetic);
                let help = nearest(name, declared.map(|known| known.name.as_str()).collect());
                (format!("no relation is called `{}`", excerpt(name.as_bytes())), help)
            }
        };
        Err(Box::new(Misread { span, message, help: Some(help) }))
    }

    fn value(&mut self, sort: Sort) -> Parsed<()> {
        self.skip_spaces();
        let start = self.position;
        let form = match sort {
            _ if self.accept_word("_") => Form::Any,
            Sort::Symbol => Form::Symbol(self.symbol()?),
            Sort::Term(id) => self.term(&self.program.types[id])?,
            _ => Form::Bits(self.number(sort)?),
        };
        self.nodes.push(Node { form, end: self.nodes.len() + 1, span: start..self.position });
        Ok(())
    }

    fn number(&mut self, sort: Sort) -> Parsed<Word> {
        let (text, span) = self.word();
        if text.is_empty() {
            return Err(
                self.expected(&format!("`_` or a value of `{}`", self.program.sort_name(sort)))
            );
        }
        let digits = text.strip_suffix('u').filter(|_| sort == Sort::Unsigned).unwrap_or(text);
        // A fact file may have `0x` and `0b` only in an unsigned column, but a program anywhere.
        let with_prefix = |fault| {
            let magnitude = digits.strip_prefix('-').unwrap_or(digits);
            let value = parse_number(magnitude.as_bytes(), Sort::Unsigned).ok().map(i128::from);
            let value = value.map(|value| if magnitude == digits { value } else { -value });
            let value =
                value.filter(|_| sort == Sort::Number).and_then(|it| Signed::try_from(it).ok());
            value.map(|value| value as Word).ok_or(fault)
        };
        let word = parse_number(digits.as_bytes(), sort).or_else(with_prefix);
        word.map_err(|fault| self.misread(span, fault.message))
    }

    fn symbol(&mut self) -> Parsed<Vec<u8>> {
        let start = self.position;
        if !self.accept("\"") {
            return Err(self.expected("`_` or a symbol in double quotes"));
        }
        let (mut symbol, mut rest) = (Vec::new(), self.rest().as_bytes());
        loop {
            let here = self.text.len() - rest.len();
            let (byte, length) = match rest {
                [] => return Err(Misread::new(start..here, "this symbol has no closing quote")),
                [b'"', ..] => {
                    self.position = here + 1;
                    return Ok(symbol);
                }
                [b'\\', escape @ ..] => unescape(escape).ok_or_else(|| {
                    Misread::new(here..here + 1, "unknown escape: write `\\\\` for a backslash")
                })?,
                &[byte, ..] => (byte, 1),
            };
            symbol.push(byte);
            rest = &rest[length..];
        }
    }

    /// Reads a term that has no fields, or opens one that has.
    fn term(&mut self, term_type: &'a TermType) -> Parsed<Form> {
        let (branch, closer) = match term_type.shape {
            Shape::Record if self.accept_word("nil") => return Ok(Form::Bits(0)),
            Shape::Record if self.accept("[") => (0, "]"),
            Shape::Record => return Err(self.expected("`_`, `nil` or a record in `[` and `]`")),
            Shape::Sum | Shape::Enumeration => (self.branch(term_type)?, ")"),
        };
        let constructor = term_type.constructors[branch];
        let declared = &self.program.constructors[constructor];
        if closer == "]" || self.accept("(") {
            let name = if closer == "]" { &term_type.name } else { &declared.name };
            let node = Some(self.nodes.len());
            self.open.push(Open { name, fields: &declared.fields, filled: 0, closer, node });
        } else if !declared.fields.is_empty() {
            return Err(self.expected(&format!("`(` and the fields of `${}`", declared.name)));
        }
        let is_term = term_type.shape != Shape::Enumeration;
        Ok(if is_term { Form::Term(constructor) } else { Form::Bits(branch as Word) })
    }

    fn branch(&mut self, term_type: &TermType) -> Parsed<usize> {
        if !self.accept("$") {
            return Err(self.expected(&format!("`_`, or `$` and a branch of `{}`", term_type.name)));
        }
        let (name, span) = self.word();
        let names = term_type.constructors.iter().map(|&one| &*self.program.constructors[one].name);
        names.clone().position(|known| known == name).ok_or_else(|| {
            let message =
                format!("`{}` has no branch `{}`", term_type.name, excerpt(name.as_bytes()));
            Box::new(Misread { span, message, help: Some(nearest(name, names.collect())) })
        })
    }

    fn rest(&self) -> &'a str {
        &self.text[self.position..]
    }

    fn skip_spaces(&mut self) {
        self.position = self.text.len() - self.rest().trim_start().len();
    }

    /// A name or a number, which may be empty.
    fn word(&mut self) -> (&'a str, Range<usize>) {
        self.skip_spaces();
        let (start, is_part) =
            (self.position, |it: char| it.is_alphanumeric() || "_?.+-".contains(it));
        self.position = self.text.len() - self.rest().trim_start_matches(is_part).len();
        (&self.text[start..self.position], start..self.position)
    }

    fn accept_word(&mut self, wanted: &str) -> bool {
        let (word, span) = self.word();
        self.position = if word == wanted { span.end } else { span.start };
        word == wanted
    }

    fn accept(&mut self, token: &str) -> bool {
        self.skip_spaces();
        let found = self.rest().starts_with(token);
        self.position += if found { token.len() } else { 0 };
        found
    }

    fn expect(&mut self, token: &str) -> Parsed<()> {
        if self.accept(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    fn expected(&mut self, what: &str) -> Box<Misread> {
        let (word, span) = self.word();
        let next = self.rest().chars().next().map_or(0, char::len_utf8);
        let span = if word.is_empty() { span.start..span.start + next } else { span };
        let found = match &self.text[span.clone()] {
            "" => "nothing".to_owned(),
            found => format!("`{}`", excerpt(found.as_bytes())),
        };
        self.misread(span, format!("expected {what}, found {found}"))
    }

    /// With the declaration of the atom or term that is being read as its help.
    fn misread(&self, span: Range<usize>, message: String) -> Box<Misread> {
        let help = self.open.last().map(|open| {
            let fields = self.program.field_list(open.fields);
            format!("`{}` takes ({fields}), each as a constant or `_`", open.name)
        });
        Box::new(Misread { span, message, help })
    }
}

/// The byte that follows a backslash stands for, and the length of the whole escape.
fn unescape(escape: &[u8]) -> Option<(u8, usize)> {
    let digit = |digit: u8| char::from(digit).to_digit(16);
    match *escape {
        [b'x', high, low, ..] => Some(((digit(high)? * 16 + digit(low)?) as u8, 4)),
        [b'\'', ..] => Some((b'\'', 2)),
        [letter, ..] => ESCAPES.iter().find(|pair| pair.0 == letter).map(|pair| (pair.1, 2)),
        [] => None,
    }
}

/// Suggests the names that share the most pairs of letters with `wanted`.
fn nearest(wanted: &str, mut names: Vec<&str>) -> String {
    const SUGGESTED: usize = 5;
    let wanted = wanted.to_lowercase();
    names.sort_by_cached_key(|name| {
        let name = name.to_lowercase();
        let is_shared = |pair: &&[u8]| name.as_bytes().windows(2).any(|other| other == *pair);
        (std::cmp::Reverse(wanted.as_bytes().windows(2).filter(is_shared).count()), name.len())
    });
    let names = Vec::from_iter(names.iter().take(SUGGESTED).map(|name| format!("`{name}`")));
    if names.is_empty() {
        return "the program declares none".to_owned();
    }
    format!("the nearest names are {}", names.join(", "))
}
