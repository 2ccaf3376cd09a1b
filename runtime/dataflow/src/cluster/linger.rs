//! Lets messages gather while the workers are busy.
//!
//! Each write to a connection wakes three threads, which then take a core from a worker.

use std::sync::{Condvar, Mutex};
use std::time::Duration;

use dlc_runtime::flow::lock;

const LONGEST: Duration = Duration::from_millis(4);
/// Fewer bytes than this are a sign of short rounds, in which a peer is waiting for each message.
const BULK: usize = 1 << 12;

#[derive(Default)]
pub struct Linger {
    /// Whether the last worker to begin a step had work in the one before.
    is_busy: Mutex<bool>,
    idleness: Condvar,
}

impl Linger {
    pub fn note(&self, is_busy: bool) {
        if std::mem::replace(&mut *lock(&self.is_busy), is_busy) && !is_busy {
            self.idleness.notify_all();
        }
    }

    /// For a thread that has sent all that it had, which was this many bytes.
    pub fn wait(&self, sent: usize) {
        let has_time = |is_busy: &mut bool| *is_busy && sent >= BULK;
        drop(self.idleness.wait_timeout_while(lock(&self.is_busy), LONGEST, has_time));
    }
}
