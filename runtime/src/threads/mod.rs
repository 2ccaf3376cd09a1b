//! Running one job for each thread. The system may refuse a thread, and a run goes on without it.

mod barrier;
mod in_order;
mod pool;
mod sync;
mod turns;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use barrier::{Barrier, Broken};
pub use in_order::{InOrder, write_in_order};
pub use pool::keeping_helpers;
#[cfg(feature = "flow")]
pub use pool::stack_size;
pub use turns::{Reading, Sharded, Turns, Writing, new_identity};

/// Takes a lock even if its holder panicked, since that panic is already on its way to the caller.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `job` on each item, on up to as many threads. No job may wait for one that has not begun.
pub fn each<T: Send>(items: impl IntoIterator<Item = T>, job: impl Fn(T) + Sync) {
    share(items, &job, false);
}

/// Runs `job` on all items at once, the first on this thread. Returns false, having run nothing,
/// if there cannot be that many threads.
pub fn together<T: Send>(items: impl IntoIterator<Item = T>, job: impl Fn(T) + Sync) -> bool {
    share(items, &job, true)
}

fn share<T: Send>(
    items: impl IntoIterator<Item = T>,
    job: &(impl Fn(T) + Sync),
    needs_all: bool,
) -> bool {
    let items: Vec<_> = items.into_iter().map(|item| Mutex::new(Some(item))).collect();
    let take = |index: usize| lock(&items[index]).take().expect("each item is taken once");
    pool::run(items.len(), needs_all, &|index| job(take(index)))
}
