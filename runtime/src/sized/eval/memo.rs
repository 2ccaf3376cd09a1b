//! What a rule remembers so as not to repeat its work.

use hashbrown::HashTable;

use super::Word;
use super::values::{hash_words, same_words};

/// Records of one width, found by their first words.
#[derive(Default)]
struct Records {
    words: Vec<Word>,
    starts: HashTable<usize>,
}

impl Records {
    fn find(&self, key: &[Word]) -> Option<&[Word]> {
        let &start =
            self.starts.find(hash_words(key), |&start| same_words(&self.words[start..], key))?;
        Some(&self.words[start + key.len()..])
    }

    fn add(&mut self, key: &[Word], rest: &[Word]) {
        let Self { words, starts } = self;
        starts.insert_unique(hash_words(key), words.len(), |&start| {
            hash_words(&words[start..][..key.len()])
        });
        words.extend(key.iter().chain(rest));
    }
}

/// The solutions that an aggregate has already counted.
#[derive(Default)]
pub struct Solutions(Records);

impl Solutions {
    pub fn is_new(&mut self, solution: &[Word]) -> bool {
        let new = self.0.find(solution).is_none();
        if new {
            self.0.add(solution, &[]);
        }
        new
    }
}

/// The value of an aggregate for each group so far. `min` over nothing has none.
#[derive(Default)]
pub struct Results(Records);

impl Results {
    pub fn recall(&self, group: &[Word]) -> Option<Option<Word>> {
        self.0.find(group).map(|rest| (rest[0] != 0).then_some(rest[1]))
    }

    pub fn remember(&mut self, group: &[Word], result: Option<Word>) {
        self.0.add(group, &[result.is_some().into(), result.unwrap_or(0)]);
    }
}

/// Bindings that a rule has lately carried on with. It forgets freely, so its size is bounded.
#[derive(Default)]
pub struct Recent {
    /// Each slot is a binding and then a word that marks it as used.
    slots: Vec<Word>,
    slot_count: usize,
    misses: usize,
    hits: usize,
    /// How many bindings to let through unseen, after a time in which hardly any repeated.
    rest: usize,
}

impl Recent {
    const MOST_SLOTS: usize = 1 << 15;

    pub fn is_new(&mut self, binding: &[Word]) -> bool {
        if self.rest > 0 {
            self.rest -= 1;
            return true;
        }
        let width = binding.len() + 1;
        if self.misses >= self.slot_count {
            if self.slot_count < Self::MOST_SLOTS {
                self.slot_count = (self.slot_count * 8).max(8);
                self.slots = vec![0; self.slot_count * width];
            } else if self.hits * 8 < self.misses {
                self.rest = 16 * Self::MOST_SLOTS;
            }
            (self.misses, self.hits) = (0, 0);
        }
        let position = hash_words(binding) as usize & (self.slot_count - 1);
        let slot = &mut self.slots[position * width..][..width];
        if slot[width - 1] != 0 && same_words(slot, binding) {
            self.hits += 1;
            return false;
        }
        slot.iter_mut().zip(binding.iter().chain(&[1])).for_each(|(to, from)| *to = *from);
        self.misses += 1;
        true
    }
}
