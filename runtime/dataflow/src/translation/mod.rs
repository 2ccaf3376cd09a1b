//! Symbols and terms between processes, in each of which they have other ids.
//!
//! A row travels with its sender's ids, and the first time that one goes by a channel, its value
//! goes with it. A hash of values only picks a row's worker, so two that collide do no harm.

mod by_id;

use std::sync::Arc;

use by_id::ById;
use dlc_core::table::Id;
use dlc_core::wire::Wire;
use dlc_core::{ConstructorId, Program, Sort};
use dlc_runtime::flow::{Cell, Domain, cells_per_word, word};

/// What a word is.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Class {
    Plain,
    Symbol,
    Term,
}

type Value = (Class, u64);

/// One for symbols, and one for terms.
type Tables = [ById; 2];

/// The table of a value, and its place there. A word that is no id has none.
#[inline]
fn place((class, word): Value) -> Option<(usize, u32)> {
    let id = u32::try_from(word).ok().filter(|_| class != Class::Plain)?;
    Some((usize::from(class == Class::Term), id))
}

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
        match self.word_cells {
            1 => key.iter().fold(0, |hash, &cell| mix(hash, cell.into())),
            _ => key.as_chunks::<2>().0.iter().fold(0, |hash, cells| mix(hash, word(cells))),
        }
    }

    /// As far as both go.
    fn values(&self, cells: &[Cell]) -> impl Iterator<Item = Value> {
        self.classes.iter().copied().zip(cells.chunks_exact(self.word_cells).map(word))
    }
}

/// The ids whose values have gone by one channel, as masks of neighbours.
#[derive(Clone, Default)]
pub struct Introduced(Tables);

impl Introduced {
    #[inline]
    fn has(&self, value: Value) -> bool {
        place(value).is_none_or(|(table, id)| self.0[table].get(id / 32) >> (id % 32) & 1 == 1)
    }

    fn add(&mut self, value: Value) {
        if let Some((table, id)) = place(value) {
            *self.0[table].entry(id / 32) |= 1 << (id % 32);
        }
    }
}

/// One thread's view of the values of a cluster.
pub struct Translator {
    pub process: usize,
    program: Arc<Program>,
    domain: Arc<dyn Domain>,
    hashes: Tables,
    /// For each process, the ids here of its own, each plus one.
    imported: Vec<Tables>,
}

#[inline]
fn mix(hash: u64, word: u64) -> u64 {
    let product =
        u128::from(hash.rotate_left(23) ^ word ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
    (product as u64 ^ (product >> 64) as u64).wrapping_mul(0xd6e8_feb8_6659_fd93)
}

impl Translator {
    pub fn new(process: usize, program: Arc<Program>, domain: Arc<dyn Domain>) -> Self {
        Self { process, program, domain, hashes: Tables::default(), imported: Vec::new() }
    }

    /// A hash of the first words of a row, which is the same in every process.
    #[inline]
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
        let Some((table, id)) = place(value) else { return Some(value.1) };
        Some(self.hashes[table].get(id).into()).filter(|hash| *hash != 0)
    }

    #[cold]
    fn learn_hash(&mut self, value: Value) -> u64 {
        let mut waiting = vec![value];
        while let Some(&next) = waiting.last() {
            let (constructor, fields) = self.parts(next);
            if let Some(hashes) =
                fields.iter().map(|&it| self.known_hash(it)).collect::<Option<Vec<_>>>()
            {
                let bytes = self.text(next).unwrap_or_default().iter().map(|&byte| byte.into());
                let head = constructor.map_or(0, |it| it as u64 + 1);
                let hash = (bytes.chain(hashes).fold(head, mix) >> 32) as u32;
                let (table, id) = place(next).expect("only an id has no hash");
                *self.hashes[table].entry(id) = hash.max(1);
                waiting.pop();
            } else {
                waiting.extend(fields.into_iter().find(|&it| self.known_hash(it).is_none()));
            }
        }
        self.hash(value)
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
            if introduced.has(value) {
                continue;
            }
            waiting.push(value);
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
        self.imported.resize_with(self.imported.len().max(process + 1), Tables::default);
        let mut ids = std::mem::take(&mut self.imported[process]);
        while !definitions.is_empty() {
            self.define(&mut definitions, &mut ids).expect("this version of dlc wrote them");
        }
        for row in rows {
            let words = layout.classes.iter().zip(row.chunks_exact_mut(layout.word_cells));
            for (&class, cells) in words.filter(|(class, _)| **class != Class::Plain) {
                // An id is all in the last cell of its word.
                let own = own_id(&ids, (class, word(cells))) as Cell;
                cells[cells.len() - 1] = own;
            }
        }
        self.imported[process] = ids;
    }

    fn define(&self, bytes: &mut &[u8], ids: &mut Tables) -> Option<()> {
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
        let (own, (table, id)) = (made.unwrap_or_else(|why| panic!("{why}")), place((class, id))?);
        *ids[table].entry(id) = own as u32 + 1;
        Some(())
    }
}

/// A number and `nil` are the same everywhere.
#[inline]
fn own_id(ids: &Tables, value: Value) -> u64 {
    let own = place(value).and_then(|(table, id)| ids[table].get(id).checked_sub(1));
    own.map_or(value.1, u64::from)
}
