//! Memory that threads share by taking turns.
//!
//! Evaluation alternates between phases in which every thread reads every shard, and phases in
//! which each shard has one writer. Barriers keep the phases apart. [`Turns`] checks that they did,
//! once for each phase and not for each access, and panics where a lock would have waited. So a
//! mistake in the barriers cannot become a data race.

#![allow(unsafe_code)]

use std::cell::UnsafeCell;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::sync::{AtomicBool, AtomicU64, Witness};

/// What a reader adds to the state, and what a writer does. Neither count can reach the other's bits
/// before memory runs out, since guards stay in this crate and none is forgotten.
const READER: u64 = 1;
const WRITER: u64 = 1 << 32;

/// The right to use the shards of any number of [`Sharded`] values.
pub struct Turns {
    /// Tells these turns from all others.
    identity: u64,
    state: State,
    /// For each shard, whether a writer has it.
    claims: Box<[Claim]>,
}

#[repr(align(128))]
struct State(AtomicU64);

#[derive(Default)]
#[repr(align(128))]
struct Claim(AtomicBool, Witness);

/// No shard is written while this lives.
pub struct Reading<'a> {
    turns: &'a Turns,
    /// What dropping takes from the state.
    share: u64,
}

/// Nobody else uses the shards `first`, `first + step` and so on while this lives.
pub struct Writing<'a> {
    /// Reachable only if the shards are all that there are.
    reading: Reading<'a>,
    first: usize,
    step: usize,
}

/// One `T` for each shard.
pub struct Sharded<T> {
    /// The identity of the turns that guard it.
    owner: u64,
    cells: Box<[UnsafeCell<T>]>,
}

// SAFETY: a cell is reached only through a guard of its own turns, which rules out a data race.
unsafe impl<T: Send + Sync> Sync for Sharded<T> {}

/// A number that no other call gives.
pub fn new_identity() -> u64 {
    static NEXT: std::sync::atomic::AtomicU64 = std::sync::atomic::AtomicU64::new(0);
    NEXT.fetch_add(1, Relaxed)
}

impl Turns {
    pub fn new(shards: usize) -> Self {
        let claims = (0..shards).map(|_| Claim::default()).collect();
        Self { identity: new_identity(), state: State(AtomicU64::new(0)), claims }
    }

    pub fn shards(&self) -> usize {
        self.claims.len()
    }

    pub fn guard<T>(&self, make: impl FnMut(usize) -> T) -> Sharded<T> {
        let cells = (0..self.shards()).map(make).map(UnsafeCell::new).collect();
        Sharded { owner: self.identity, cells }
    }

    pub fn read(&self) -> Reading<'_> {
        let before = self.state.0.fetch_add(READER, Acquire);
        let reading = Reading { turns: self, share: READER };
        assert!(before < WRITER, "shards are read while they are written");
        self.claims.iter().for_each(|claim| claim.1.read());
        reading
    }

    /// The shards of the thread `first` out of `step`.
    pub fn write(&self, first: usize, step: usize) -> Writing<'_> {
        let before = self.state.0.fetch_add(WRITER, Acquire);
        let reading = Reading { turns: self, share: WRITER };
        assert!(before.is_multiple_of(WRITER), "shards are written while they are read");
        for claim in self.claims.iter().skip(first).step_by(step) {
            assert!(!claim.0.swap(true, Acquire), "a shard has two writers");
            claim.1.write();
        }
        Writing { reading, first, step }
    }
}

impl Drop for Reading<'_> {
    fn drop(&mut self) {
        self.turns.state.0.fetch_sub(self.share, Release);
    }
}

impl Drop for Writing<'_> {
    fn drop(&mut self) {
        let own = self.reading.turns.claims.iter().skip(self.first).step_by(self.step);
        own.for_each(|claim| claim.0.store(false, Release));
    }
}

impl<'a> Writing<'a> {
    pub fn shards(&self) -> impl Iterator<Item = usize> + use<> {
        (self.first..self.reading.turns.shards()).step_by(self.step)
    }

    /// Only for a writer that has every shard.
    pub fn reading(&self) -> &Reading<'a> {
        assert!((self.first, self.step) == (0, 1), "another thread may be writing");
        &self.reading
    }
}

impl<T> Sharded<T> {
    #[inline]
    pub fn read<'a>(&'a self, reading: &'a Reading<'_>) -> &'a [T] {
        assert_eq!(self.owner, reading.turns.identity);
        // SAFETY: an `UnsafeCell<T>` is laid out as a `T`, and nobody can write while the guard is
        // borrowed: either it is a reader's, or its writer has every shard and is borrowed too.
        unsafe { std::slice::from_raw_parts(self.cells.as_ptr().cast(), self.cells.len()) }
    }

    #[inline]
    pub fn write<'a>(&'a self, writing: &'a mut Writing<'_>, shard: usize) -> &'a mut T {
        assert_eq!(self.owner, writing.reading.turns.identity);
        assert!(writing.step == 1 && writing.first == 0 || shard % writing.step == writing.first);
        // SAFETY: the writer has claimed this shard, and is borrowed for as long as the result.
        unsafe { &mut *self.cells[shard].get() }
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.cells.iter_mut().map(UnsafeCell::get_mut)
    }
}

#[cfg(all(test, not(dlc_loom)))]
mod tests {
    use std::panic::{AssertUnwindSafe, catch_unwind};

    use super::*;

    fn panics<T>(work: impl FnOnce() -> T) -> bool {
        catch_unwind(AssertUnwindSafe(work)).is_err()
    }

    #[test]
    fn a_turn_that_would_race_is_refused() {
        let (turns, other) = (Turns::new(4), Turns::new(4));
        let cells = turns.guard(|shard| shard);
        let reading = turns.read();
        assert!(panics(|| turns.write(0, 2)));
        assert!(panics(|| cells.read(&other.read()).len()));
        drop(reading);

        let (mut even, mut odd) = (turns.write(0, 2), turns.write(1, 2));
        *cells.write(&mut even, 2) += 10;
        *cells.write(&mut odd, 3) += 10;
        assert!(panics(|| turns.read()));
        assert!(panics(|| turns.write(0, 4)));
        assert!(panics(|| *cells.write(&mut even, 1)));
        assert!(panics(|| _ = even.reading()));
        drop((even, odd));
        assert_eq!(cells.read(&turns.read()), [0, 1, 12, 13]);
    }
}
