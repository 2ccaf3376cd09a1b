//! From words to Rust values.
//!
//! Reading a value never descends into a [`Shared`](super::Shared) field. If that field has not
//! been built, the read gives up and notes what it wanted, and is tried again afterwards. So depth
//! costs no stack, and a term that occurs twice is built once.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Term, Value};

/// The symbols and terms of a run.
pub trait Terms {
    fn text(&self, symbol: u64) -> &[u8];

    /// `None` for a word that is no term.
    fn constructor(&self, term: u64) -> Option<usize>;

    fn field(&self, term: u64, index: usize) -> Option<u64>;
}

type Build = fn(&mut Reader<'_>, u64) -> Option<Arc<dyn Term>>;

/// The shared terms that have been built from the words of one run.
#[derive(Default)]
pub struct Memory {
    built: FxHashMap<u64, Arc<dyn Term>>,
    /// By address, which `built` keeps from being used again.
    words: FxHashMap<usize, u64>,
    wanted: Vec<(u64, Build)>,
}

impl Memory {
    pub(super) fn word_of(&self, term: &Arc<dyn Term>) -> Option<u64> {
        self.words.get(&Arc::as_ptr(term).addr()).copied()
    }
}

pub struct Reader<'a> {
    terms: &'a dyn Terms,
    memory: &'a mut Memory,
    /// Whether a symbol had bytes that are not UTF-8, which were replaced.
    pub(crate) lost_bytes: bool,
}

impl<'a> Reader<'a> {
    #[inline]
    pub(crate) fn new(terms: &'a dyn Terms, memory: &'a mut Memory) -> Self {
        Self { terms, memory, lost_bytes: false }
    }

    /// Repeats `read` until it has all its parts. `None` if a word is not of its type.
    #[inline]
    pub(crate) fn complete<T>(&mut self, read: impl Fn(&mut Self) -> Option<T>) -> Option<T> {
        loop {
            if let Some(value) = read(self) {
                return Some(value);
            }
            self.build_wanted()?;
        }
    }

    fn build_wanted(&mut self) -> Option<()> {
        self.memory.wanted.last()?;
        while let Some(&(word, build)) = self.memory.wanted.last() {
            let before = self.memory.wanted.len();
            if let Some(term) = build(self, word) {
                self.memory.wanted.pop();
                self.memory.words.insert(Arc::as_ptr(&term).addr(), word);
                self.memory.built.insert(word, term);
            } else if self.memory.wanted.len() == before {
                self.memory.wanted.clear();
                return None;
            }
        }
        Some(())
    }

    pub(super) fn shared(&mut self, word: u64, build: Build) -> Option<Arc<dyn Term>> {
        let term = self.memory.built.get(&word).cloned();
        self.memory.wanted.extend(term.is_none().then_some((word, build)));
        term
    }

    pub(super) fn symbol(&mut self, word: u64) -> String {
        let text = self.terms.text(word);
        str::from_utf8(text).map(str::to_owned).unwrap_or_else(|_| {
            self.lost_bytes = true;
            String::from_utf8_lossy(text).into_owned()
        })
    }

    pub fn constructor(&self, term: u64) -> Option<usize> {
        self.terms.constructor(term)
    }

    pub fn field<T: Value>(&mut self, term: u64, index: usize) -> Option<T> {
        let word = self.terms.field(term, index)?;
        T::read(self, word)
    }
}
