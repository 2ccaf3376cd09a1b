//! Keeps a fast process from filling the memory of a slow one, since timely's queues have no bound.
//!
//! A process waits while a peer has not taken in a window of its bytes, unless it is as far behind
//! another itself. So the one that is waited for never waits.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

const LARGEST: u64 = 1 << 21;
const SMALLEST: u64 = 1 << 17;

/// The bytes of data on one connection, each count since it began.
#[derive(Default)]
pub struct Window {
    size: u64,
    pub sent: AtomicU64,
    /// Those of them that the peer has taken in.
    pub confirmed: AtomicU64,
    pub received: AtomicU64,
    taken_in: AtomicU64,
}

impl Window {
    /// With more peers a process has more windows and fewer rows, and each is a reason to make them smaller.
    pub fn new(peers: usize) -> Self {
        Self { size: SMALLEST.max(LARGEST / peers.pow(2) as u64), ..Self::default() }
    }

    pub fn is_ahead(&self) -> bool {
        self.sent.load(Relaxed).saturating_sub(self.confirmed.load(Relaxed)) > self.size
    }

    pub fn is_behind(&self) -> bool {
        self.backlog() > self.size
    }

    fn backlog(&self) -> u64 {
        self.received.load(Relaxed).saturating_sub(self.taken_in.load(Relaxed))
    }

    /// For a worker that is about to take in all that has come: the count, if it is worth telling.
    pub fn take_in(&self) -> Option<u64> {
        let received = (self.backlog() > self.size / 4).then(|| self.received.load(Relaxed))?;
        self.taken_in.fetch_max(received, Relaxed);
        Some(received)
    }
}
