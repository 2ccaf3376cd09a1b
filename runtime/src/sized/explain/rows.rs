//! Rows that no longer change, which can be asked for by any of their columns.
//!
//! A backward query binds other columns than the run did, so the run's indexes are of little use.

use std::cell::RefCell;
use std::ops::{ControlFlow, Range};
use std::rc::Rc;

use super::{Word, hash_words};

/// For each column, the value that is wanted there, if any.
pub type Key<'a> = &'a [Option<Word>];

pub struct Table {
    arity: usize,
    len: usize,
    words: Vec<Word>,
    /// Each is built when it is first needed.
    indexes: RefCell<Vec<Rc<Index>>>,
}

/// Row numbers, grouped by the hash of some columns.
struct Index {
    columns: Vec<usize>,
    /// Where each bucket starts in `numbers`, and where the last one ends.
    starts: Vec<usize>,
    numbers: Vec<usize>,
}

impl Table {
    pub fn new(arity: usize) -> Self {
        Self { arity, len: 0, words: Vec::new(), indexes: RefCell::default() }
    }

    /// Only before the first search. Drops the word that a store gives a nullary row.
    pub fn push(&mut self, row: &[Word]) {
        self.words.extend_from_slice(&row[..self.arity]);
        self.len += 1;
    }

    /// No fewer than the rows that fit the key, and seldom many more.
    pub fn estimate(&self, key: Key) -> usize {
        self.candidates(key).1.len()
    }

    /// Visits the rows that fit the key, each with its number, in the order of their numbers.
    pub fn search<T>(
        &self,
        key: Key,
        mut visit: impl FnMut(usize, &[Word]) -> ControlFlow<T>,
    ) -> ControlFlow<T> {
        let (index, positions) = self.candidates(key);
        for position in positions {
            let number = index.as_ref().map_or(position, |index| index.numbers[position]);
            let row = self.row(number);
            if row.iter().zip(key).all(|(word, wanted)| wanted.is_none_or(|it| it == *word)) {
                visit(number, row)?;
            }
        }
        ControlFlow::Continue(())
    }

    /// The number of the first row that fits the key.
    pub fn find(&self, key: Key) -> Option<usize> {
        self.search(key, |number, _| ControlFlow::Break(number)).break_value()
    }

    pub fn row(&self, number: usize) -> &[Word] {
        &self.words[number * self.arity..][..self.arity]
    }

    fn candidates(&self, key: Key) -> (Option<Rc<Index>>, Range<usize>) {
        if self.len == 0 || key.iter().all(Option::is_none) {
            return (None, 0..self.len);
        }
        let columns = (0..key.len()).filter(|&column| key[column].is_some());
        let mut indexes = self.indexes.borrow_mut();
        let known =
            indexes.iter().position(|index| index.columns.iter().copied().eq(columns.clone()));
        let position = known.unwrap_or_else(|| {
            indexes.push(Rc::new(self.index(columns.collect())));
            indexes.len() - 1
        });
        let index = &indexes[position];
        let bucket = bucket_of(key.iter().copied().flatten(), index.starts.len() - 1);
        (Some(index.clone()), index.starts[bucket]..index.starts[bucket + 1])
    }

    /// A counting sort by bucket.
    fn index(&self, columns: Vec<usize>) -> Index {
        let buckets = self.len.div_ceil(2).next_power_of_two();
        let bucket = |number| {
            let row = self.row(number);
            bucket_of(columns.iter().map(|&column| row[column]), buckets)
        };
        let mut starts = vec![0; buckets + 1];
        (0..self.len).for_each(|number| starts[bucket(number)] += 1);
        (1..=buckets).for_each(|next| starts[next] += starts[next - 1]);
        let mut numbers = vec![0; self.len];
        for number in (0..self.len).rev() {
            let start = &mut starts[bucket(number)];
            *start -= 1;
            numbers[*start] = number;
        }
        Index { columns, starts, numbers }
    }
}

fn bucket_of(words: impl Iterator<Item = Word>, buckets: usize) -> usize {
    let hash = words.fold(0, |hash: u64, word| hash.rotate_left(23) ^ hash_words(&[word]));
    hash as usize & (buckets - 1)
}

/// The key that only this row fits.
pub fn whole(row: &[Word]) -> Vec<Option<Word>> {
    row.iter().copied().map(Some).collect()
}
