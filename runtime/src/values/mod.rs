//! Symbols and terms, each stored once, so that a value is one word and equality is that of words.
//!
//! Ids are handed out a page at a time, each page to one thread and one constructor. So threads do
//! not contend, the ids of like values are dense, and all the terms in one mask have the same
//! constructor.

mod hash;
mod ids;
mod terms;
mod texts;
mod vocabulary;

use std::ffi::CStr;
use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::Mutex;

use dlc_core::table::Table;
use dlc_core::{Constant, ConstantId, ConstructorId, Program};
pub use hash::{copy_words, hash_words, same_words, scramble};
use ids::IdTable;
use rustc_hash::FxBuildHasher;
pub use terms::Fields;
use terms::Terms;
use texts::{Pen, Texts};

use super::{AtomicWord, Word};
use crate::Error;
use crate::threads::lock;

const PAGE_IDS: usize = 1 << 12;
/// One short of what 32 bits allow, so that an id plus one still fits.
const PAGES: usize = u32::MAX as usize / PAGE_IDS;
/// How many lookups wait on memory together.
const PREFETCH_GROUP: usize = 32;

/// Any number of threads may read and add values at once, each with its own [`Allocator`].
pub struct Values {
    texts: Texts,
    symbol_ids: IdTable,
    terms: Terms,
    /// For each constructor, its number of fields and its terms.
    constructors: Table<ConstructorId, (usize, IdTable)>,
    /// Allocators that have been given back. Each new one would start on pages of its own.
    spare: Mutex<Vec<Allocator>>,
}

/// The ids and the memory that one thread has left for new values, in one [`Values`].
#[repr(align(128))]
pub struct Allocator {
    symbols: Pen,
    terms: Table<ConstructorId, Range<usize>>,
    /// The next value of `autoinc`.
    numbers: Word,
}

impl Allocator {
    /// Counts from zero. A program that calls this runs on one thread.
    pub fn next_number(&mut self) -> Word {
        self.numbers = self.numbers.wrapping_add(1);
        self.numbers.wrapping_sub(1)
    }
}

/// `None` once the ids have run out.
fn ids_of_page(page: usize) -> Option<Range<usize>> {
    (page < PAGES).then(|| page * PAGE_IDS..(page + 1) * PAGE_IDS)
}

impl Values {
    pub fn new(program: &Program, threads: usize) -> Self {
        let shards = if threads == 1 { 1 } else { (threads * 8).next_power_of_two() };
        let widths = program.constructors.values().map(|constructor| constructor.fields.len());
        Self {
            texts: Texts::new(),
            symbol_ids: IdTable::new(shards),
            terms: Terms::new(),
            constructors: widths.map(|width| (width, IdTable::new(shards))).collect(),
            spare: Mutex::default(),
        }
    }

    pub fn allocator(&self) -> Allocator {
        let terms = self.constructors.ids().map(|_| 0..0).collect();
        Allocator { symbols: self.texts.pen(), terms, numbers: 0 }
    }

    /// The allocator that was given back last, or else a new one.
    pub fn lend_allocator(&self) -> Allocator {
        lock(&self.spare).pop().unwrap_or_else(|| self.allocator())
    }

    /// They will be lent again in this order.
    pub fn take_back(&self, allocators: impl DoubleEndedIterator<Item = Allocator>) {
        lock(&self.spare).extend(allocators.rev().map(|it| Allocator { numbers: 0, ..it }));
    }

    pub fn with_allocator<T>(&self, work: impl FnOnce(&mut Allocator) -> T) -> T {
        let mut allocator = self.lend_allocator();
        let outcome = work(&mut allocator);
        self.take_back([allocator].into_iter());
        outcome
    }

    /// The word of each of a program's constants.
    pub fn intern_constants(
        &self,
        allocator: &mut Allocator,
        program: &Program,
    ) -> Result<Table<ConstantId, Word>, Error> {
        let mut words = Table::default();
        for constant in program.constants.iter() {
            words.push(match constant {
                &Constant::Bits(bits) => bits as Word,
                Constant::Symbol(text) => self.intern_symbol(allocator, text)?,
                Constant::Term(constructor, fields) => {
                    let fields = Vec::from_iter(fields.iter().map(|&field| words[field]));
                    self.intern_term(allocator, *constructor, &fields)?
                }
            });
        }
        Ok(words)
    }

    pub fn reclaim(&mut self) {
        self.symbol_ids.reclaim();
        self.constructors.values_mut().for_each(|(_, ids)| ids.reclaim());
    }

    /// Every symbol's id is below this.
    pub fn symbol_limit(&self) -> usize {
        self.texts.limit()
    }

    /// A word that is no symbol, which only a cast can make, reads as the empty one.
    #[inline]
    pub fn symbol(&self, id: Word) -> &[u8] {
        self.texts.get(id as usize)
    }

    /// The same text where it is stored, which never moves. `None` if it holds a zero byte.
    pub fn c_symbol(&self, id: Word) -> Option<&CStr> {
        self.texts.get_for_c(id as usize)
    }

    pub fn find_symbol(&self, text: &[u8]) -> Option<Word> {
        Some(self.symbol_ids.find(hash_text(text), |id| self.texts.get(id) == text)? as Word)
    }

    pub fn intern_symbol(&self, allocator: &mut Allocator, text: &[u8]) -> Result<Word, Error> {
        self.intern_hashed(allocator, text, hash_text(text))
    }

    /// Interns each text in turn.
    pub fn intern_symbols(
        &self,
        allocator: &mut Allocator,
        texts: &[&[u8]],
        ids: &mut [Word],
    ) -> Result<(), Error> {
        self.look_up(texts, ids, &mut |at, hash| self.intern_hashed(allocator, texts[at], hash))
    }

    /// Finds nearly all of the texts that have ids, and gives the positions of the rest.
    pub fn find_symbols(&self, texts: &[&[u8]], ids: &mut [Word]) -> Vec<usize> {
        let mut missing = Vec::new();
        let note = &mut |at, _| {
            missing.push(at);
            Ok(0)
        };
        self.look_up(texts, ids, note).expect("only its last argument can fail");
        missing
    }

    /// A lookup is three cache misses in a row, which this overlaps. `otherwise` gets the position and
    /// the hash of each text that is not found at the first try.
    fn look_up(
        &self,
        texts: &[&[u8]],
        ids: &mut [Word],
        otherwise: &mut dyn FnMut(usize, u64) -> Result<Word, Error>,
    ) -> Result<(), Error> {
        let groups = texts.chunks(PREFETCH_GROUP).zip(ids.chunks_mut(PREFETCH_GROUP));
        for (start, (texts, ids)) in (0..).step_by(PREFETCH_GROUP).zip(groups) {
            let mut hashes = [0; PREFETCH_GROUP];
            let mut guesses = [None; PREFETCH_GROUP];
            for (text, hash) in texts.iter().zip(&mut hashes) {
                *hash = hash_text(text);
                self.symbol_ids.prefetch(*hash);
            }
            for (&hash, guess) in hashes[..texts.len()].iter().zip(&mut guesses) {
                *guess = self.symbol_ids.find(hash, |_| true);
                guess.iter().for_each(|&id| self.texts.prefetch_slot(id));
            }
            for (text, guess) in texts.iter().zip(guesses) {
                guess.iter().for_each(|&id| self.texts.prefetch_text(id, text.len()));
            }
            for (position, (text, id)) in texts.iter().zip(ids).enumerate() {
                *id = match guesses[position] {
                    Some(guess) if self.texts.get(guess) == *text => guess as Word,
                    _ => otherwise(start + position, hashes[position])?,
                };
            }
        }
        Ok(())
    }

    fn intern_hashed(
        &self,
        allocator: &mut Allocator,
        text: &[u8],
        hash: u64,
    ) -> Result<Word, Error> {
        let matches = |id: usize| self.texts.get(id) == text;
        if let Some(id) = self.symbol_ids.find(hash, matches) {
            return Ok(id as Word);
        }
        u32::try_from(text.len()).map_err(|_| Error::new("a symbol is over 4 GiB long"))?;
        let id =
            self.symbol_ids.add(hash, matches, || self.texts.add(&mut allocator.symbols, text));
        id.map(|id| id as Word).ok_or_else(|| exhausted("symbols"))
    }

    /// The constructor and the fields, or `None` for `nil`.
    #[inline(always)]
    pub fn term(&self, id: Word) -> Option<(ConstructorId, Fields<'_>)> {
        self.terms.get(id as usize)
    }

    /// `None` unless the term has this constructor.
    #[inline(always)]
    pub fn fields(&self, constructor: ConstructorId, id: Word) -> Option<Fields<'_>> {
        self.term(id).and_then(|(own, fields)| (own == constructor).then_some(fields))
    }

    pub fn find_term(&self, constructor: ConstructorId, fields: &[Word]) -> Option<Word> {
        let ids = &self.constructors[constructor].1;
        Some(ids.find(hash_words(fields), |id| self.has_fields(id, fields))? as Word)
    }

    pub fn intern_term(
        &self,
        allocator: &mut Allocator,
        constructor: ConstructorId,
        fields: &[Word],
    ) -> Result<Word, Error> {
        let (width, ids) = &self.constructors[constructor];
        assert_eq!(*width, fields.len(), "a term has the fields of its constructor");
        let (hash, matches) = (hash_words(fields), |id| self.has_fields(id, fields));
        let create = || self.terms.add(&mut allocator.terms[constructor], constructor, fields);
        let id = ids.find(hash, matches).or_else(|| ids.add(hash, matches, create));
        id.map(|id| id as Word).ok_or_else(|| exhausted("records and branches"))
    }

    #[inline(always)]
    fn has_fields(&self, id: usize, fields: &[Word]) -> bool {
        let are_same = |own: Fields<'_>| own.iter().zip(fields).all(|(own, &field)| own == field);
        self.terms.get(id).is_some_and(|(_, own)| are_same(own))
    }
}

/// Calls `then` with these words at the engine's size.
pub fn narrowed<T>(words: &[u64], then: impl FnOnce(&[Word]) -> T) -> T {
    with_buffer(words.iter().map(|&word| word as Word), then)
}

/// Calls `then` with `items` in a slice, which is on the stack if they are few.
pub fn with_buffer<Item: Copy + Default, T>(
    items: impl ExactSizeIterator<Item = Item>,
    then: impl FnOnce(&[Item]) -> T,
) -> T {
    let mut few = [Item::default(); 8];
    let Some(slots) = few.get_mut(..items.len()) else { return then(&Vec::from_iter(items)) };
    slots.iter_mut().zip(items).for_each(|(slot, item)| *slot = item);
    then(slots)
}

#[inline(always)]
fn hash_text(text: &[u8]) -> u64 {
    scramble(FxBuildHasher.hash_one(text))
}

#[cold]
fn exhausted(what: &str) -> Error {
    Error::new(format!(
        "the program made more than four billion distinct {what}, which is the limit"
    ))
}

#[cfg(test)]
mod tests {
    use dlc_core::table::Id;
    use dlc_core::{Constructor, Field, Sort, TypeId};

    use super::*;

    /// With the constructors of no fields and of two.
    fn values(threads: usize) -> (Values, [ConstructorId; 2]) {
        let mut program = Program::default();
        let field = Field::new("a".into(), Sort::Number);
        let constructors = [0, 2].map(|width| {
            let (name, doc, fields) = (String::new(), String::new(), vec![field.clone(); width]);
            program.constructors.push(Constructor { name, doc, owner: TypeId::new(0), fields })
        });
        (Values::new(&program, threads), constructors)
    }

    fn term(values: &Values, id: Word) -> Option<(ConstructorId, Vec<Word>)> {
        values.term(id).map(|(constructor, fields)| (constructor, fields.iter().collect()))
    }

    #[test]
    fn threads_agree_on_ids() {
        let (values, [_, pair]) = values(3);
        let texts: Vec<String> = (0..20_000).map(|n| "x".repeat(n % 70) + &n.to_string()).collect();
        let texts: Vec<&[u8]> = texts.iter().map(|text| text.as_bytes()).collect();
        let mut results = vec![(vec![0; texts.len()], Vec::new()); 3];
        crate::threads::each(&mut results, |(symbols, terms)| {
            let mut allocator = values.allocator();
            values.intern_symbols(&mut allocator, &texts, symbols).unwrap();
            terms.extend(
                (0..20_000).map(|n| values.intern_term(&mut allocator, pair, &[n, 7]).unwrap()),
            );
        });
        assert!(results.iter().all(|result| *result == results[0]));
        let (symbols, terms) = &results[0];
        for n in 0..texts.len() {
            assert_eq!(values.symbol(symbols[n]), texts[n]);
            assert_eq!(term(&values, terms[n]), Some((pair, vec![n as Word, 7])));
        }
    }

    #[test]
    fn words_that_are_no_value_read_as_nothing() {
        let (values, [leaf, pair]) = values(1);
        let made = values.intern_term(&mut values.allocator(), leaf, &[]).unwrap();
        assert_eq!(term(&values, made), Some((leaf, vec![])));
        assert!(values.fields(pair, made).is_none());
        assert_eq!([0, Word::MAX].map(|word| term(&values, word)), [None, None]);
        assert_eq!(values.symbol(Word::MAX), b"");
        assert_eq!(values.find_term(pair, &[1, 2]), None);
    }

    #[test]
    #[should_panic(expected = "left == right")]
    fn an_allocator_writes_only_in_its_own_values() {
        let mut stranger = values(1).0.allocator();
        let _ = values(1).0.intern_symbol(&mut stranger, b"a");
    }

    #[test]
    fn running_out_of_ids_does_not_wrap() {
        assert!(ids_of_page(PAGES - 1).is_some_and(|ids| ids.end <= u32::MAX as usize));
        assert_eq!(ids_of_page(PAGES), None);
    }
}
