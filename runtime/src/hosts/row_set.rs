//! A set of rows that is mostly added to, and then read once.

use hashbrown::HashTable;

use super::Word;
use super::values::hash_words;

/// Duplicates are only looked for when a question needs them gone.
pub struct RowSet {
    width: usize,
    words: Vec<Word>,
    /// The positions of the rows at the start of `words`, which are known to be distinct.
    distinct: HashTable<usize>,
}

impl RowSet {
    pub fn new(width: usize) -> Self {
        Self { width, words: Vec::new(), distinct: HashTable::new() }
    }

    /// Adds rows that come one after another.
    pub fn add(&mut self, rows: &[Word]) {
        self.words.extend_from_slice(rows);
    }

    pub fn add_all(&mut self, rows: Vec<Word>) {
        if self.words.is_empty() { self.words = rows } else { self.add(&rows) }
    }

    /// A row may be there several times.
    pub fn as_added(&self) -> &[Word] {
        &self.words
    }

    /// Each row once.
    pub fn settled(&mut self) -> &[Word] {
        let Self { width, words, distinct } = self;
        let span = |position: usize| position * *width..(position + 1) * *width;
        for position in distinct.len()..words.len() / *width {
            let (row, next) = (&words[span(position)], distinct.len());
            let hash = hash_words(row);
            if distinct.find(hash, |&other| words[span(other)] == *row).is_none() {
                words.copy_within(span(position), span(next).start);
                distinct.insert_unique(hash, next, |&other| hash_words(&words[span(other)]));
            }
        }
        words.truncate(distinct.len() * *width);
        words
    }

    pub fn contains(&mut self, row: &[Word]) -> bool {
        self.settled();
        let is_same = |&position: &usize| self.words[position * self.width..][..self.width] == *row;
        self.distinct.find(hash_words(row), is_same).is_some()
    }
}
