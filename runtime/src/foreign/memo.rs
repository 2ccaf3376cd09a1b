//! Tables that many threads fill, and a walk over deep values that remembers its results in one.

use std::hash::{BuildHasher, Hash};
use std::sync::{Mutex, MutexGuard};

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::threads::lock;

const SHARDS: usize = 32;

/// Several tables with a lock each, so that threads seldom wait.
#[derive(Default)]
pub struct Shards<T>([Mutex<T>; SHARDS]);

impl<T> Shards<T> {
    pub fn of(&self, key: impl Hash) -> MutexGuard<'_, T> {
        self.of_hash(FxBuildHasher.hash_one(key))
    }

    /// A table itself goes by the highest and the lowest bits of a hash, so this takes others.
    pub fn of_hash(&self, hash: u64) -> MutexGuard<'_, T> {
        lock(&self.0[(hash >> 40) as usize % SHARDS])
    }
}

pub struct Memo<Key>(Shards<FxHashMap<Key, u64>>);

/// Why the word for a key cannot be made yet, or at all.
pub enum Stall<Key> {
    Needs(Key),
    Fault(String),
}

impl<Key> From<String> for Stall<Key> {
    fn from(fault: String) -> Self {
        Self::Fault(fault)
    }
}

impl<Key: Copy + Eq + Hash> Memo<Key> {
    pub fn new() -> Self {
        Self(Shards::default())
    }

    pub fn get(&self, key: Key) -> Result<u64, Stall<Key>> {
        self.0.of(key).get(&key).copied().ok_or(Stall::Needs(key))
    }

    pub fn insert(&self, key: Key, word: u64) {
        self.0.of(key).insert(key, word);
    }

    /// Finishes a `first` try. `make` gives the word of a key from those that it can [`Self::get`],
    /// and is tried again once what it lacked has been made. So depth costs no stack.
    pub fn solve(
        &self,
        first: Result<u64, Stall<Key>>,
        make: &dyn Fn(Key) -> Result<u64, Stall<Key>>,
    ) -> Result<u64, String> {
        let (mut outcome, mut open, mut begun) = (first, Vec::new(), FxHashSet::default());
        loop {
            match outcome {
                Err(Stall::Fault(fault)) => return Err(fault),
                Err(Stall::Needs(key)) if begun.insert(key) => open.push(key),
                Err(Stall::Needs(_)) => return Err("a record is a part of itself".to_owned()),
                Ok(word) => {
                    open.pop().into_iter().for_each(|key| self.insert(key, word));
                    if open.is_empty() {
                        return Ok(word);
                    }
                }
            }
            outcome = make(open[open.len() - 1]);
        }
    }
}
