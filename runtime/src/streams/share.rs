//! One process's share of the input of a cluster.

use std::hash::Hasher;
use std::sync::Mutex;

use rustc_hash::FxHasher;

use crate::threads::lock;

/// All processes cut the input into the same pieces, and take them in turn.
pub struct Share {
    process: usize,
    processes: usize,
    /// How many pieces there have been, and a hash of them all.
    seen: Mutex<(usize, FxHasher)>,
}

impl Share {
    pub fn new(process: usize, processes: usize) -> Self {
        Self { process, processes, seen: Mutex::default() }
    }

    /// Whether the next piece is this process's.
    pub fn takes(&self, piece: &[u8]) -> bool {
        let (pieces, hasher) = &mut *lock(&self.seen);
        hasher.write(piece);
        *pieces += 1;
        *pieces % self.processes == self.process
    }

    /// What can be read only once is the first process's.
    pub fn is_first(&self) -> bool {
        self.process == 0
    }

    /// The same in processes that have seen the same input so far.
    pub fn digest(&self) -> u64 {
        lock(&self.seen).1.finish()
    }
}
