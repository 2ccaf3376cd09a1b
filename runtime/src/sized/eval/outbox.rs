//! The rows that one thread's rules have derived for one relation in this round.
//!
//! A head only appends here. The stores take the rows later and many at a time, which lets them
//! prefetch, and lets rules read the stores without locks.

use super::Word;
use super::profiler::rows_in;
use super::sent::Sent;
use super::store::{Index, Shard, Sharding};

/// A round in which one row derives millions would otherwise keep all their duplicates.
const MOST_WORDS: usize = 1 << 19;

pub struct Outbox<'a> {
    words: Vec<Word>,
    /// Where the rows are bound, if that is a plain set and their order does not matter.
    target: Option<&'a Index>,
    /// The distinct new rows that did not fit in `words`.
    overflow: Option<Shard>,
    /// The words that have gone through the overflow.
    spilled: usize,
    sent: Sent,
    /// The rows that were found to be duplicates there.
    pub dropped_rows: u64,
}

impl<'a> Outbox<'a> {
    pub fn new(target: Option<&'a Index>) -> Self {
        Self {
            words: Vec::new(),
            target,
            overflow: None,
            spilled: 0,
            sent: Sent::default(),
            dropped_rows: 0,
        }
    }

    /// `T` must be the chunk of this relation.
    #[inline(always)]
    pub fn push<T: Copy>(&mut self, chunk: T) {
        let width = size_of::<T>() / size_of::<Word>();
        if self.words.capacity() - self.words.len() < width {
            self.make_room(width);
        }
        // SAFETY: there is room for the chunk, which is `width` words with no padding.
        unsafe {
            let length = self.words.len();
            self.words.as_mut_ptr().add(length).cast::<T>().write(chunk);
            self.words.set_len(length + width);
        }
    }

    #[cold]
    #[inline(never)]
    fn make_room(&mut self, width: usize) {
        if self.words.len() >= MOST_WORDS {
            self.spill();
        }
        self.words.reserve(width.max(64));
    }

    fn spill(&mut self) {
        let Some(target) = self.target else { return };
        self.spilled += self.words.len();
        let rows = rows_in(target, &self.words);
        target.filter(&mut self.words, false);
        let overflow =
            self.overflow.get_or_insert_with(|| Shard::new(target.shape, Sharding::SINGLE, true));
        let before = overflow.rows();
        overflow.insert(&self.words, None);
        self.dropped_rows += rows - (overflow.rows() - before);
        self.words.clear();
    }

    pub fn is_empty(&self) -> bool {
        self.words.len() | self.spilled == 0
    }

    /// Fills an empty outbox with what is left of `derived` words once their duplicates are gone.
    pub fn restore(&mut self, words: &mut Vec<Word>, derived: usize) {
        self.spilled = derived - words.len();
        std::mem::swap(&mut self.words, words);
    }

    /// Moves the rows to the empty buffers of `index`'s shards, and counts the chunks derived.
    pub fn deliver(&mut self, index: &Index, buffers: &mut [Vec<Word>]) -> usize {
        let derived = (self.words.len() + std::mem::take(&mut self.spilled)) / index.shape.chunk();
        if self.target.is_some() && buffers.len() > 1 {
            self.sent.drop_repeats(index.shape, &mut self.words);
        }
        match buffers {
            [only] => std::mem::swap(only, &mut self.words),
            _ => index.route(&self.words, buffers),
        }
        self.words.clear();
        if let Some(overflow) = self.overflow.take() {
            overflow.for_each_batch(|batch| index.route(batch, buffers));
        }
        derived
    }
}
