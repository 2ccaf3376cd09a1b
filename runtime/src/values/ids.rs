//! A hash table from values to their ids, read without a lock.
//!
//! Most lookups find their value, so only adding one takes a lock. A table that is outgrown stays
//! allocated until [`IdTable::reclaim`], as another thread may still be reading it.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{Mutex, OnceLock};

use crate::system::calls::{prefer_huge_pages, prefetch};
use crate::threads::lock;

/// Each is half a hash above an id plus one, or zero.
type Slots = [AtomicU64];

/// The slots of a shard's first table. Each later one has twice as many.
const FEWEST_SLOTS: usize = 16;
/// Enough to double that until every id has room.
const GENERATIONS: usize = 32;

pub struct IdTable {
    /// Apart from the locks, so that readers keep them in cache.
    shards: Box<[Shard]>,
    counts: Box<[Count]>,
}

#[derive(Default)]
struct Shard {
    /// The generation that is in use.
    current: AtomicUsize,
    generations: [OnceLock<Box<Slots>>; GENERATIONS],
}

/// How many ids a shard has. Its lock is held to add one.
#[derive(Default)]
#[repr(align(64))]
struct Count(Mutex<usize>);

impl IdTable {
    /// `shards` is a power of two.
    pub fn new(shards: usize) -> Self {
        let counts = (0..shards).map(|_| Count::default()).collect();
        Self { shards: (0..shards).map(|_| Shard::default()).collect(), counts }
    }

    #[inline(always)]
    fn shard_of(&self, hash: u64) -> usize {
        hash as usize & (self.shards.len() - 1)
    }

    #[inline(always)]
    fn slots(&self, hash: u64) -> Option<&Slots> {
        let shard = &self.shards[self.shard_of(hash)];
        shard.generations[shard.current.load(Acquire) % GENERATIONS].get().map(|slots| &**slots)
    }

    #[inline(always)]
    pub fn prefetch(&self, hash: u64) {
        if let Some(slots) = self.slots(hash) {
            prefetch(&slots[(hash >> 32) as usize & (slots.len() - 1)]);
        }
    }

    /// The first id with this hash that `matches` accepts.
    #[inline(always)]
    pub fn find(&self, hash: u64, matches: impl Fn(usize) -> bool) -> Option<usize> {
        let slots = self.slots(hash)?;
        let mut position = (hash >> 32) as usize;
        loop {
            let slot = slots[position & (slots.len() - 1)].load(Acquire);
            let id = (slot as u32 as usize).checked_sub(1)?;
            if slot >> 32 == hash >> 32 && matches(id) {
                return Some(id);
            }
            position += 1;
        }
    }

    /// Adds the id that `create` gives, unless another thread has just added the value.
    #[inline(never)]
    pub fn add(
        &self,
        hash: u64,
        matches: impl Fn(usize) -> bool,
        create: impl FnOnce() -> Option<usize>,
    ) -> Option<usize> {
        let shard = self.shard_of(hash);
        let mut count = lock(&self.counts[shard].0);
        if let Some(id) = self.find(hash, matches) {
            return Some(id);
        }
        let old = self.slots(hash).unwrap_or_default();
        if *count * 3 >= old.len() * 2 {
            let size = (old.len() * 2).max(FEWEST_SLOTS);
            let mut grown = Vec::with_capacity(size);
            prefer_huge_pages(grown.as_ptr(), size);
            grown.resize_with(size, AtomicU64::default);
            for slot in old.iter().map(|slot| slot.load(Relaxed)).filter(|&slot| slot != 0) {
                place(&grown, slot);
            }
            let generation = (size / FEWEST_SLOTS).ilog2() as usize;
            self.shards[shard].generations[generation].get_or_init(|| grown.into());
            self.shards[shard].current.store(generation, Release);
        }
        let id = create()?;
        place(self.slots(hash)?, hash >> 32 << 32 | (id as u64 + 1));
        *count += 1;
        Some(id)
    }

    /// Frees the tables that have been outgrown.
    pub fn reclaim(&mut self) {
        for Shard { current, generations } in &mut self.shards {
            generations[..*current.get_mut()].iter_mut().for_each(|outgrown| _ = outgrown.take());
        }
    }
}

fn place(slots: &Slots, slot: u64) {
    let mut position = (slot >> 32) as usize;
    while slots[position & (slots.len() - 1)].load(Relaxed) != 0 {
        position += 1;
    }
    slots[position & (slots.len() - 1)].store(slot, Release);
}
