//! Symbols and terms, each stored once, so that a value is one word and equality is that of words.

mod ids;
mod pages;

use std::ffi::CStr;
use std::hash::BuildHasher;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{Mutex, PoisonError};

use rustc_hash::FxBuildHasher;

use super::Word;
use crate::Error;
use crate::memory::{prefer_huge_pages, prefetch, scramble};
use crate::schema::Schema;
use ids::IdTable;
use pages::{Cursor, Pages};

/// Each block of text is twice the last, between these sizes.
const TEXT_BLOCKS: (usize, usize) = (64 << 10, 64 << 20);
const LENGTH_BYTES: usize = size_of::<u32>();
/// How many lookups wait on memory together.
const PREFETCH_GROUP: usize = 32;

/// Any number of threads may read and add values at once, each with its own [`Allocator`].
pub struct Values {
    /// Each points into `text`, at a length, that many bytes, and a zero for functors in C.
    symbols: Pages<AtomicPtr<u8>>,
    symbol_ids: IdTable,
    text: Mutex<Vec<Vec<u8>>>,
    terms: Pages<Word>,
    /// For each constructor, its number of fields and its terms.
    constructors: Box<[(usize, IdTable)]>,
}

/// The ids and the memory that one thread has left for new values, in one [`Values`].
#[repr(align(128))]
pub struct Allocator {
    symbols: Cursor,
    terms: Box<[Cursor]>,
    /// The unused end of a block of [`Values::text`].
    text: AtomicPtr<u8>,
    text_left: usize,
    numbers: Word,
}

impl Allocator {
    /// Counts from zero. A program that calls this runs on one thread.
    pub(super) fn next_number(&mut self) -> Word {
        self.numbers = self.numbers.wrapping_add(1);
        self.numbers.wrapping_sub(1)
    }
}

impl Values {
    pub(super) fn new(schema: &Schema, threads: usize) -> Self {
        let shards = if threads == 1 { 1 } else { (threads * 8).next_power_of_two() };
        let table = |fields: usize| (fields, IdTable::new(shards));
        Self {
            symbols: Pages::new(0),
            symbol_ids: IdTable::new(shards),
            text: Mutex::default(),
            // The word zero is `nil`.
            terms: Pages::new(1),
            constructors: schema.constructors.iter().map(|each| table(each.fields.len())).collect(),
        }
    }

    pub(super) fn allocator(&self) -> Allocator {
        let terms = vec![Cursor::default(); self.constructors.len()].into();
        Allocator {
            symbols: Cursor::default(),
            terms,
            text: AtomicPtr::default(),
            text_left: 0,
            numbers: 0,
        }
    }

    pub(super) fn reclaim(&mut self) {
        self.symbol_ids.reclaim();
        self.constructors.iter_mut().for_each(|(_, ids)| ids.reclaim());
    }

    /// Every symbol's id is below this.
    pub fn symbol_limit(&self) -> usize {
        self.symbols.limit()
    }

    /// A word that is no symbol, which only a cast can make, reads as the empty one.
    #[inline]
    pub fn symbol(&self, id: Word) -> &[u8] {
        let record = self.symbol_record(id as usize);
        if record.is_null() {
            return &[];
        }
        // SAFETY: a published record is a length and that many bytes, which never change.
        unsafe {
            let length = record.cast::<u32>().read_unaligned() as usize;
            std::slice::from_raw_parts(record.add(LENGTH_BYTES), length)
        }
    }

    /// The same text where it is stored, which never moves. `None` if it holds a zero byte.
    pub fn c_symbol(&self, id: Word) -> Option<&CStr> {
        let record = self.symbol_record(id as usize);
        if record.is_null() {
            return Some(c"");
        }
        // SAFETY: a published record has a zero after its bytes, and never changes.
        let text = unsafe { CStr::from_ptr(record.add(LENGTH_BYTES).cast()) };
        (text.count_bytes() == self.symbol(id).len()).then_some(text)
    }

    #[inline(always)]
    fn symbol_record(&self, id: usize) -> *const u8 {
        // SAFETY: every symbol has one item.
        self.symbols
            .items(id, 0, 1)
            .map_or(std::ptr::null(), |item| unsafe { (*item).load(Acquire) })
    }

    pub fn find_symbol(&self, text: &[u8]) -> Option<Word> {
        let id = self.symbol_ids.find(hash_text(text), |id| self.symbol(id as Word) == text)?;
        Some(id as Word)
    }

    pub fn intern_symbol(&self, allocator: &mut Allocator, text: &[u8]) -> Result<Word, Error> {
        self.intern_hashed(allocator, text, hash_text(text))
    }

    /// Interns each text in turn. A lookup is three cache misses in a row, which this overlaps.
    pub fn intern_symbols(
        &self,
        allocator: &mut Allocator,
        texts: &[&[u8]],
        ids: &mut [Word],
    ) -> Result<(), Error> {
        for (texts, ids) in texts.chunks(PREFETCH_GROUP).zip(ids.chunks_mut(PREFETCH_GROUP)) {
            let mut hashes = [0; PREFETCH_GROUP];
            let mut guesses = [None; PREFETCH_GROUP];
            for (text, hash) in texts.iter().zip(&mut hashes) {
                *hash = hash_text(text);
                self.symbol_ids.prefetch(*hash);
            }
            for (&hash, guess) in hashes[..texts.len()].iter().zip(&mut guesses) {
                *guess = self.symbol_ids.find(hash, |_| true);
                if let Some(item) = guess.and_then(|id| self.symbols.items(id, 0, 1)) {
                    prefetch(item);
                }
            }
            for (text, guess) in texts.iter().zip(guesses) {
                if let Some(record) = guess.map(|id| self.symbol_record(id)) {
                    prefetch(record);
                    prefetch(record.wrapping_add(LENGTH_BYTES + text.len()));
                }
            }
            for (position, (text, id)) in texts.iter().zip(ids).enumerate() {
                *id = match guesses[position] {
                    Some(guess) if self.symbol(guess as Word) == *text => guess as Word,
                    _ => self.intern_hashed(allocator, text, hashes[position])?,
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
        let matches = |id: usize| self.symbol(id as Word) == text;
        if let Some(id) = self.symbol_ids.find(hash, matches) {
            return Ok(id as Word);
        }
        let length =
            u32::try_from(text.len()).map_err(|_| Error::new("a symbol is over 4 GiB long"))?;
        let create = || {
            let id = self.symbols.allocate(&mut allocator.symbols, 0, 1)?;
            let record = self.reserve_text(allocator, LENGTH_BYTES + text.len() + 1);
            // SAFETY: the record's bytes are reserved for this thread, and the symbol has one item.
            unsafe {
                record.cast::<u32>().write_unaligned(length);
                record.add(LENGTH_BYTES).copy_from_nonoverlapping(text.as_ptr(), text.len());
                record.add(LENGTH_BYTES + text.len()).write(0);
                (*self.symbols.items(id, 0, 1)?).store(record, Release);
            }
            Some(id)
        };
        self.symbol_ids
            .add(hash, matches, create)
            .map(|id| id as Word)
            .ok_or_else(|| exhausted("symbols"))
    }

    fn reserve_text(&self, allocator: &mut Allocator, bytes: usize) -> *mut u8 {
        if allocator.text_left < bytes {
            let mut blocks = self.text.lock().unwrap_or_else(PoisonError::into_inner);
            let doubled = blocks.last().map_or(0, |last| last.capacity() * 2);
            let size = doubled.clamp(TEXT_BLOCKS.0, TEXT_BLOCKS.1).max(bytes);
            let mut block: Vec<u8> = Vec::with_capacity(size);
            prefer_huge_pages(block.as_ptr(), size);
            (allocator.text, allocator.text_left) = (block.as_mut_ptr().into(), block.capacity());
            blocks.push(block);
        }
        allocator.text_left -= bytes;
        let start = *allocator.text.get_mut();
        *allocator.text.get_mut() = start.wrapping_add(bytes);
        start
    }

    /// The constructor and the fields, or `None` for `nil`.
    pub fn term(&self, id: Word) -> Option<(usize, &[Word])> {
        let constructor = self.constructor_of(id)?;
        Some((constructor, self.fields(constructor, id)?))
    }

    #[inline(always)]
    pub fn constructor_of(&self, id: Word) -> Option<usize> {
        self.terms.owner(id as usize)
    }

    #[inline(always)]
    pub fn fields(&self, constructor: usize, id: Word) -> Option<&[Word]> {
        let width = self.constructors[constructor].0;
        let fields = self.terms.items(id as usize, constructor, width)?;
        // SAFETY: the width is this constructor's, and fields are written before their id is known.
        Some(unsafe { std::slice::from_raw_parts(fields, width) })
    }

    pub fn find_term(&self, constructor: usize, fields: &[Word]) -> Option<Word> {
        let ids = &self.constructors[constructor].1;
        Some(ids.find(hash_words(fields), |id| self.is_term(id, constructor, fields))? as Word)
    }

    pub fn intern_term(
        &self,
        allocator: &mut Allocator,
        constructor: usize,
        fields: &[Word],
    ) -> Result<Word, Error> {
        let (width, ids) = &self.constructors[constructor];
        assert_eq!(*width, fields.len(), "a term has the fields of its constructor");
        let (hash, matches) = (hash_words(fields), |id| self.is_term(id, constructor, fields));
        let create = || {
            let id = self.terms.allocate(&mut allocator.terms[constructor], constructor, *width)?;
            let place = self.terms.items(id, constructor, *width)?;
            // SAFETY: the new id has `width` items, and no other thread knows it yet.
            unsafe { place.copy_from_nonoverlapping(fields.as_ptr(), *width) };
            Some(id)
        };
        let id = ids.find(hash, matches).or_else(|| ids.add(hash, matches, create));
        id.map(|id| id as Word).ok_or_else(|| exhausted("records and branches"))
    }

    #[inline(always)]
    fn is_term(&self, id: usize, constructor: usize, fields: &[Word]) -> bool {
        self.fields(constructor, id as Word).is_some_and(|found| same_words(found, fields))
    }
}

/// Slices of one length. For the few words of a row this beats a call to `memcmp`.
#[inline(always)]
pub fn same_words(left: &[Word], right: &[Word]) -> bool {
    left.iter().zip(right).all(|(left, right)| left == right)
}

#[inline(always)]
pub fn hash_words(words: &[Word]) -> u64 {
    words.iter().fold(0x243F_6A88_85A3_08D3, |hash, &word| scramble(hash ^ word as u64))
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
    use super::*;
    use crate::schema::{Constructor, Sort};

    static SCHEMA: Schema = Schema {
        types: &[],
        constructors: &[
            Constructor { name: "Leaf", fields: &[] },
            Constructor { name: "Pair", fields: &[("a", Sort::Number), ("b", Sort::Number)] },
        ],
        relations: &[],
    };

    #[test]
    fn threads_agree_on_ids() {
        let values = Values::new(&SCHEMA, 3);
        let texts: Vec<String> = (0..20_000).map(|n| "x".repeat(n % 70) + &n.to_string()).collect();
        let texts: Vec<&[u8]> = texts.iter().map(|text| text.as_bytes()).collect();
        let mut results = vec![(vec![0; texts.len()], Vec::new()); 3];
        crate::threads::each(&mut results, |(symbols, terms)| {
            let mut allocator = values.allocator();
            values.intern_symbols(&mut allocator, &texts, symbols).unwrap();
            terms.extend(
                (0..20_000).map(|n| values.intern_term(&mut allocator, 1, &[n, 7]).unwrap()),
            );
        });
        assert!(results.iter().all(|result| *result == results[0]));
        let (symbols, terms) = &results[0];
        for n in 0..texts.len() {
            assert_eq!(values.symbol(symbols[n]), texts[n]);
            assert_eq!(values.term(terms[n]), Some((1, &[n as Word, 7][..])));
        }
    }

    #[test]
    fn words_that_are_no_value_read_as_nothing() {
        let values = Values::new(&SCHEMA, 1);
        let leaf = values.intern_term(&mut values.allocator(), 0, &[]).unwrap();
        assert_eq!(values.term(leaf), Some((0, &[][..])));
        assert_eq!(values.fields(1, leaf), None);
        assert_eq!(values.term(0), None);
        assert_eq!(values.term(Word::MAX), None);
        assert_eq!(values.symbol(Word::MAX), b"");
        assert_eq!(values.find_term(1, &[1, 2]), None);
    }
}
