//! Between [`Value`]s and words, by the program's types. A term that occurs twice is converted once.

use std::collections::HashMap;

use dlc_core::table::Id;
use dlc_core::{ConstructorId, Field, Program, Shape, Sort, TypeId, WordSize};
use dlc_runtime::embed::{Interner, Terms};

use super::Value;
use crate::diagnostic::counted;

/// Takes every value and keeps none, so that types can be checked before there is a run.
pub struct Rehearsal;

impl Interner for Rehearsal {
    fn symbol(&mut self, _: &str) -> Option<u64> {
        Some(0)
    }

    fn term(&mut self, _: usize, _: &[u64]) -> Option<u64> {
        Some(0)
    }
}

/// Encodes values that all live for `'v`, so that an address stands for one term throughout.
pub struct Encoder<'a, 'v> {
    program: &'a Program,
    interner: &'a mut dyn Interner,
    known: HashMap<(*const Value, ConstructorId), u64>,
    /// The terms that wait for a field, outermost first, each with where its words start in `words`.
    open: Vec<(ConstructorId, &'v [Value], usize)>,
    words: Vec<u64>,
}

const NO_IDS: &str = "the run has no more ids";

impl<'a, 'v> Encoder<'a, 'v> {
    pub fn new(program: &'a Program, interner: &'a mut dyn Interner) -> Self {
        Self { program, interner, known: HashMap::new(), open: Vec::new(), words: Vec::new() }
    }

    /// After an error, which says what does not fit, the encoder is of no more use.
    pub fn encode(&mut self, value: &'v Value, sort: Sort) -> Result<u64, String> {
        self.begin(value, sort)?;
        while let Some(&(constructor, fields, start)) = self.open.last() {
            let filled = self.words.len() - start;
            if let Some(field) = fields.get(filled) {
                self.begin(field, self.program.constructors[constructor].fields[filled].sort)?;
                continue;
            }
            let word =
                self.interner.term(constructor.index(), &self.words[start..]).ok_or(NO_IDS)?;
            self.known.insert((fields.as_ptr(), constructor), word);
            self.open.pop();
            self.words.splice(start.., [word]);
        }
        Ok(self.words.remove(0))
    }

    /// Pushes the value's word, or opens it as a term.
    fn begin(&mut self, value: &'v Value, sort: Sort) -> Result<(), String> {
        let is_wide = self.program.word_size == WordSize::Bits64;
        let word = match (value, sort) {
            (&Value::Number(number), Sort::Number | Sort::Unsigned) => {
                integer(number.into(), sort, is_wide)?
            }
            (&Value::Unsigned(number), Sort::Number | Sort::Unsigned) => {
                integer(number.into(), sort, is_wide)?
            }
            (Value::Float(number), Sort::Float) if is_wide => number.to_bits(),
            (&Value::Float(number), Sort::Float) => (number as f32).to_bits().into(),
            (Value::Symbol(text), Sort::Symbol) => self.interner.symbol(text).ok_or(NO_IDS)?,
            (_, Sort::Term(id)) => return self.begin_term(value, id),
            _ => return Err(self.misfit(value, sort)),
        };
        self.words.push(word);
        Ok(())
    }

    fn begin_term(&mut self, value: &'v Value, id: TypeId) -> Result<(), String> {
        let (program, wanted) = (self.program, &self.program.types[id]);
        let position = match (value, wanted.shape) {
            (Value::Nil, Shape::Record) => {
                self.words.push(0);
                return Ok(());
            }
            (Value::Record(_), Shape::Record) => 0,
            (Value::Branch(name, _), Shape::Sum | Shape::Enumeration) => {
                (wanted.constructors.iter())
                    .position(|&known| program.constructors[known].name == *name)
                    .ok_or_else(|| format!("`{}` has no branch `{name}`", wanted.name))?
            }
            _ => return Err(self.misfit(value, Sort::Term(id))),
        };
        let (constructor, fields) = (wanted.constructors[position], value.fields());
        let declared = &program.constructors[constructor];
        if declared.fields.len() != fields.len() {
            let count = counted(declared.fields.len(), "field");
            return Err(format!("`{}` has {count}, and not {}", declared.name, fields.len()));
        }
        match self.known.get(&(fields.as_ptr(), constructor)) {
            _ if wanted.shape == Shape::Enumeration => self.words.push(position as u64),
            Some(&word) => self.words.push(word),
            None => self.open.push((constructor, fields, self.words.len())),
        }
        Ok(())
    }

    fn misfit(&self, value: &Value, sort: Sort) -> String {
        let found = match value {
            Value::Record(_) => "a record".to_owned(),
            Value::Branch(name, _) => format!("`${name}`"),
            scalar => format!("`{scalar}`"),
        };
        format!("{found} is not a value of `{}`", self.program.sort_name(sort))
    }
}

fn integer(number: i128, sort: Sort, is_wide: bool) -> Result<u64, String> {
    let bits = if is_wide { 64 } else { 32 };
    let (least, name) =
        if sort == Sort::Number { (-1 << (bits - 1), "number") } else { (0, "unsigned") };
    if !(least..least + (1 << bits)).contains(&number) {
        return Err(format!("`{number}` is out of the range of `{name}` in {bits} bits"));
    }
    Ok(number as u64 & (u64::MAX >> (64 - bits)))
}

pub struct Decoder<'a> {
    program: &'a Program,
    terms: &'a dyn Terms,
    known: HashMap<(u64, TypeId), Value>,
    /// Whether a symbol had bytes that are not UTF-8, which were replaced.
    pub has_lost_bytes: bool,
}

impl<'a> Decoder<'a> {
    pub fn new(program: &'a Program, terms: &'a dyn Terms) -> Self {
        Self { program, terms, known: HashMap::new(), has_lost_bytes: false }
    }

    /// `None` if a word is not of its column's type.
    pub fn row(&mut self, words: &[u64], columns: &[Field]) -> Option<Vec<Value>> {
        words.iter().zip(columns).map(|(&word, column)| self.decode(word, column.sort)).collect()
    }

    fn decode(&mut self, mut word: u64, mut sort: Sort) -> Option<Value> {
        // The terms that wait for a field, outermost first, each with its fields so far.
        let mut open: Vec<(u64, ConstructorId, Vec<Value>)> = Vec::new();
        loop {
            let mut finished = self.without_fields(word, sort);
            if finished.is_none() {
                let constructor = ConstructorId::new(self.terms.constructor(word)?);
                (sort == Sort::Term(self.program.constructors[constructor].owner)).then_some(())?;
                open.push((word, constructor, Vec::new()));
            }
            loop {
                let Some((term, constructor, fields)) = open.last_mut() else { return finished };
                let declared = &self.program.constructors[*constructor];
                fields.extend(finished);
                if let Some(next) = declared.fields.get(fields.len()) {
                    (word, sort) = (self.terms.field(*term, fields.len())?, next.sort);
                    break;
                }
                let value = match self.program.types[declared.owner].shape {
                    Shape::Record => Value::record(fields.drain(..)),
                    _ => Value::branch(&declared.name, fields.drain(..)),
                };
                self.known.insert((*term, declared.owner), value.clone());
                open.pop();
                finished = Some(value);
            }
        }
    }

    /// The value, unless it is a term that has yet to be read.
    fn without_fields(&mut self, word: u64, sort: Sort) -> Option<Value> {
        let is_wide = self.program.word_size == WordSize::Bits64;
        Some(match sort {
            Sort::Number if is_wide => Value::from(word as i64),
            Sort::Number => Value::from(word as i32),
            Sort::Unsigned => Value::from(word),
            Sort::Float if is_wide => Value::from(f64::from_bits(word)),
            Sort::Float => Value::from(f32::from_bits(word as u32)),
            Sort::Symbol => {
                let text = self.terms.text(word);
                self.has_lost_bytes |= str::from_utf8(text).is_err();
                Value::Symbol(String::from_utf8_lossy(text).into_owned())
            }
            Sort::Term(id) => match &self.program.types[id] {
                record if record.shape == Shape::Record && word == 0 => Value::Nil,
                plain if plain.shape == Shape::Enumeration => {
                    let branch = *plain.constructors.get(word as usize)?;
                    Value::branch(&self.program.constructors[branch].name, [])
                }
                _ => self.known.get(&(word, id))?.clone(),
            },
        })
    }
}
