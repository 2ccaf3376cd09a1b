//! A hash table from values to their ids, read without a lock.
//!
//! Most lookups find their value, so only adding one takes a lock. A table that is outgrown stays
//! allocated until [`IdTable::reclaim`], as another thread may still be reading it.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicPtr, AtomicU64};
use std::sync::{Mutex, PoisonError};

use super::pages::zeroed;
use crate::memory::{prefer_huge_pages, prefetch};

/// The number of slots less one, and then the slots: half a hash above an id plus one, or zero.
type Slots = [AtomicU64];

pub struct IdTable {
    /// The newest slots of each shard, apart from the locks so that readers keep them in cache.
    current: Box<[AtomicPtr<AtomicU64>]>,
    shards: Box<[Shard]>,
}

#[derive(Default)]
#[repr(align(64))]
struct Shard(Mutex<Contents>);

#[derive(Default)]
struct Contents {
    count: usize,
    /// The last is current.
    generations: Vec<Vec<AtomicU64>>,
}

impl IdTable {
    /// `shards` is a power of two.
    pub fn new(shards: usize) -> Self {
        Self { current: zeroed(shards), shards: (0..shards).map(|_| Shard::default()).collect() }
    }

    #[inline(always)]
    fn shard_of(&self, hash: u64) -> usize {
        hash as usize & (self.current.len() - 1)
    }

    #[inline(always)]
    fn slots(&self, hash: u64) -> Option<&Slots> {
        let start = self.current[self.shard_of(hash)].load(Acquire);
        // SAFETY: a published table starts with its size, and only `&mut self` frees one.
        unsafe {
            let mask = start.as_ref()?.load(Relaxed) as usize;
            Some(std::slice::from_raw_parts(start.add(1), mask + 1))
        }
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
        let mut contents = self.shards[shard].0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(id) = self.find(hash, matches) {
            return Some(id);
        }
        let old = self.slots(hash).unwrap_or_default();
        if contents.count * 3 >= old.len() * 2 {
            let size = (old.len() * 2).max(16);
            let grown = zeroed::<AtomicU64>(size + 1).into_vec();
            prefer_huge_pages(grown.as_ptr(), size);
            grown[0].store(size as u64 - 1, Relaxed);
            for slot in old.iter().map(|slot| slot.load(Relaxed)).filter(|&slot| slot != 0) {
                place(&grown[1..], slot);
            }
            self.current[shard].store(grown.as_ptr().cast_mut(), Release);
            contents.generations.push(grown);
        }
        let id = create()?;
        place(self.slots(hash)?, hash >> 32 << 32 | (id as u64 + 1));
        contents.count += 1;
        Some(id)
    }

    /// Frees the tables that have been outgrown.
    pub fn reclaim(&mut self) {
        for shard in &mut self.shards {
            let generations =
                &mut shard.0.get_mut().unwrap_or_else(PoisonError::into_inner).generations;
            generations.drain(..generations.len().saturating_sub(1));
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
