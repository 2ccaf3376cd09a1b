//! Symbols and terms between processes, in each of which they have other ids.
//!
//! A row travels with its sender's ids, and the first time that one goes by a channel, its value
//! goes with it. A hash of values only picks a row's worker, so two that collide do no harm.

use std::sync::Arc;

use dlc_core::table::Id;
use dlc_core::wire::Wire;
use dlc_core::{ConstructorId, Program, Sort};
use dlc_runtime::flow::{self, Cell, Domain, cells_per_word, word};
use rustc_hash::FxHashMap;

/// What a word is.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Class {
    Plain,
    Symbol,
    Term,
}

type Value = (Class, u64);

impl Class {
    fn of(program: &Program, sort: Sort) -> Self {
        match sort {
            Sort::Symbol => Self::Symbol,
            _ if program.holds_terms(sort) => Self::Term,
            _ => Self::Plain,
        }
    }
}

/// The words of a row.
#[derive(Clone)]
pub struct Layout {
    /// In cells.
    pub width: usize,
    word_cells: usize,
    classes: Vec<Class>,
}

impl Layout {
    pub fn new(program: &Program, sorts: &[Sort]) -> Self {
        let classes = sorts.iter().map(|&sort| Class::of(program, sort)).collect();
        let word_cells = cells_per_word(program.word_size);
        Self { width: sorts.len() * word_cells, word_cells, classes }
    }

    pub fn words(&self) -> usize {
        self.classes.len()
    }

    pub fn has_ids(&self) -> bool {
        self.classes.iter().any(|class| *class != Class::Plain)
    }

    /// For a key with no ids this is [`Translator::hash_key`], as it must be: of two sides of a
    /// join, only one may have ids.
    #[inline]
    pub fn hash_words(&self, key: &[Cell]) -> u64 {
        key.chunks_exact(self.word_cells).map(word).fold(0, mix)
    }

    /// As far as both go.
    fn values(&self, cells: &[Cell]) -> impl Iterator<Item = Value> {
        self.classes.iter().copied().zip(cells.chunks_exact(self.word_cells).map(word))
    }
}

/// The ids whose values have gone by one channel, as masks of neighbours.
#[derive(Clone, Default)]
pub struct Introduced(FxHashMap<Value, u64>);

impl Introduced {
    fn has(&self, (class, id): Value) -> bool {
        class == Class::Plain
            || self.0.get(&(class, id / 64)).is_some_and(|it| it >> (id % 64) & 1 == 1)
    }

    fn add(&mut self, (class, id): Value) {
        *self.0.entry((class, id / 64)).or_default() |= 1 << (id % 64);
    }
}

/// One thread's view of the values of a cluster.
pub struct Translator {
    pub process: usize,
    program: Arc<Program>,
    domain: Arc<dyn Domain>,
    hashes: FxHashMap<Value, u64>,
    /// For each process, the ids here of its own.
    imported: FxHashMap<usize, FxHashMap<Value, u64>>,
}

#[inline]
fn mix(hash: u64, word: u64) -> u64 {
    let product =
        u128::from(hash.rotate_left(23) ^ word ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
    (product as u64 ^ (product >> 64) as u64).wrapping_mul(0xd6e8_feb8_6659_fd93)
}

impl Translator {
    pub fn new(process: usize, program: Arc<Program>, domain: Arc<dyn Domain>) -> Self {
        Self {
            process,
            program,
            domain,
            hashes: FxHashMap::default(),
            imported: FxHashMap::default(),
        }
    }

    /// A hash of the first words of a row, which is the same in every process.
    pub fn hash_key(&mut self, layout: &Layout, key: &[Cell]) -> u64 {
        layout.values(key).fold(0, |hash, value| mix(hash, self.hash(value)))
    }

    /// The same for each word.
    pub fn hash_each(&mut self, layout: &Layout, row: &[Cell]) -> impl Iterator<Item = u64> {
        layout.values(row).map(|value| mix(0, self.hash(value)))
    }

    #[inline]
    fn hash(&mut self, value: Value) -> u64 {
        self.known_hash(value).unwrap_or_else(|| self.learn_hash(value))
    }

    #[inline]
    fn known_hash(&self, value: Value) -> Option<u64> {
        if value.0 == Class::Plain { Some(value.1) } else { self.hashes.get(&value).copied() }
    }

    fn learn_hash(&mut self, value: Value) -> u64 {
        let mut waiting = vec![value];
        while let Some(&next) = waiting.last() {
            let (constructor, fields) = self.parts(next);
            if let Some(hashes) =
                fields.iter().map(|&it| self.known_hash(it)).collect::<Option<Vec<_>>>()
            {
                let bytes = self.text(next).unwrap_or_default().iter().map(|&byte| byte.into());
                let head = constructor.map_or(0, |it| it as u64 + 1);
                self.hashes.insert(next, bytes.chain(hashes).fold(head, mix));
                waiting.pop();
            } else {
                waiting.extend(fields.into_iter().find(|&it| self.known_hash(it).is_none()));
            }
        }
        self.hashes[&value]
    }

    fn text(&self, (class, id): Value) -> Option<&[u8]> {
        (class == Class::Symbol).then(|| self.domain.vocabulary().symbol(id))?
    }

    /// A term's constructor and fields. A symbol has neither, and nor has `nil`.
    fn parts(&self, (class, id): Value) -> (Option<usize>, Vec<Value>) {
        let terms = self.domain.vocabulary();
        let constructor = (class == Class::Term).then(|| terms.constructor(id)).flatten();
        let classes = constructor.into_iter().flat_map(|it| self.classes(it)).enumerate();
        (
            constructor,
            classes.filter_map(|(at, class)| Some((class, terms.field(id, at)?))).collect(),
        )
    }

    fn classes(&self, constructor: usize) -> impl Iterator<Item = Class> {
        let fields = &self.program.constructors[ConstructorId::new(constructor)].fields;
        fields.iter().map(|field| Class::of(&self.program, field.sort))
    }

    /// Defines the ids in `rows` that are new to a channel, each term after its fields.
    pub fn export<'a>(
        &self,
        introduced: &mut Introduced,
        layout: &Layout,
        rows: impl Iterator<Item = &'a [Cell]>,
    ) -> Vec<u8> {
        let (mut out, mut waiting) = (Vec::new(), Vec::new());
        for value in rows.flat_map(|row| layout.values(row)) {
            waiting.extend((!introduced.has(value)).then_some(value));
            while let Some(&next) = waiting.last() {
                let (constructor, fields) = self.parts(next);
                if let Some(&field) = fields.iter().find(|&&field| !introduced.has(field)) {
                    waiting.push(field);
                    continue;
                } else if let Some(text) = self.text(next) {
                    (next.1, (None::<usize>, text.len())).write(&mut out);
                    out.extend_from_slice(text);
                } else if constructor.is_some() {
                    (next.1, (constructor, fields.len())).write(&mut out);
                    fields.iter().for_each(|field| field.1.write(&mut out));
                }
                introduced.add(next);
                waiting.pop();
            }
        }
        out
    }

    /// Takes in what another process has exported, and gives `rows` the ids of this one.
    pub fn import<'a>(
        &mut self,
        (process, mut definitions): (usize, &[u8]),
        layout: &Layout,
        rows: impl Iterator<Item = &'a mut [Cell]>,
    ) {
        let mut ids = self.imported.remove(&process).unwrap_or_default();
        while !definitions.is_empty() {
            self.define(&mut definitions, &mut ids).expect("this version of dlc wrote them");
        }
        for row in rows {
            let words = layout.classes.iter().zip(row.chunks_exact_mut(layout.word_cells));
            for (&class, cells) in words.filter(|(class, _)| **class != Class::Plain) {
                let id = own_id(&ids, (class, word(cells)));
                let own = flow::cells(id, cells.len());
                cells.iter_mut().zip(own).for_each(|(cell, own)| *cell = own);
            }
        }
        self.imported.insert(process, ids);
    }

    fn define(&self, bytes: &mut &[u8], ids: &mut FxHashMap<Value, u64>) -> Option<()> {
        let (id, (constructor, length)): (u64, (Option<usize>, usize)) = Wire::read(bytes)?;
        let vocabulary = self.domain.vocabulary();
        let (class, made) = match constructor {
            None => (Class::Symbol, vocabulary.make_symbol(bytes.split_off(..length)?)),
            Some(constructor) => {
                let field = |class| Some(own_id(ids, (class, Wire::read(bytes)?)));
                let fields: Option<Vec<u64>> = self.classes(constructor).map(field).collect();
                (Class::Term, vocabulary.make_term(constructor, &fields?))
            }
        };
        // There is no id left for it, and no row can do without.
        ids.insert((class, id), made.unwrap_or_else(|error| panic!("{error}")));
        Some(())
    }
}

/// A number and `nil` are the same everywhere.
fn own_id(ids: &FxHashMap<Value, u64>, value: Value) -> u64 {
    ids.get(&value).copied().unwrap_or(value.1)
}
