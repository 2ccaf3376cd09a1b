//! Text that several threads format and one file receives.

use std::io;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, PoisonError};

use super::{each, lock};

/// Formats pieces `0..count` of a text on several threads, and writes them in order.
pub fn write_in_order(
    writer: &mut (dyn io::Write + Send),
    count: usize,
    threads: usize,
    format: &(dyn Fn(usize, &mut Vec<u8>) + Sync),
) -> io::Result<()> {
    let unclaimed = AtomicUsize::new(0);
    let queue = Queue { turn: Mutex::new(Some(0)), moved: Condvar::new() };
    let output = Mutex::new((writer, Ok(())));
    each(0..threads.min(count), |_| {
        let _guard = CloseOnPanic(&queue);
        let mut text = Vec::new();
        loop {
            let piece = unclaimed.fetch_add(1, Ordering::Relaxed);
            if piece >= count {
                return;
            }
            text.clear();
            format(piece, &mut text);
            if !queue.wait_for(piece) {
                return;
            }
            let (writer, outcome) = &mut *lock(&output);
            *outcome = writer.write_all(&text);
            queue.pass_to(outcome.is_ok().then_some(piece + 1));
        }
    });
    output.into_inner().unwrap_or_else(PoisonError::into_inner).1
}

struct Queue {
    /// The piece that is to be written next, or `None` once no more will be.
    turn: Mutex<Option<usize>>,
    moved: Condvar,
}

impl Queue {
    fn wait_for(&self, piece: usize) -> bool {
        let waiting = |turn: &mut Option<usize>| turn.is_some_and(|turn| turn != piece);
        self.moved.wait_while(lock(&self.turn), waiting).is_ok_and(|turn| turn.is_some())
    }

    fn pass_to(&self, piece: Option<usize>) {
        let mut turn = lock(&self.turn);
        *turn = turn.and(piece);
        self.moved.notify_all();
    }
}

/// Keeps the other threads from waiting for ever on one that has panicked.
struct CloseOnPanic<'a>(&'a Queue);

impl Drop for CloseOnPanic<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.pass_to(None);
        }
    }
}
