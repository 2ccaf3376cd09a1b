//! Running one job for each thread. The system may refuse a thread, and a run goes on without it.

mod barrier;
mod in_order;
mod sync;
mod turns;

use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::{Builder, Scope};

pub use barrier::{Barrier, Broken};
pub use in_order::write_in_order;
pub use turns::{Reading, Sharded, Turns, Writing, new_identity};

use crate::system::calls::stack_limit;

/// What a main thread usually has.
const LEAST_STACK: usize = 8 << 20;
/// Stands for no limit, which only a main thread can have.
const MOST_STACK: usize = 1 << 30;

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
    run(items.len(), needs_all, &|index| job(take(index)))
}

/// Not generic, so that the machinery of threads is compiled once.
fn run(count: usize, needs_all: bool, job: &(dyn Fn(usize) + Sync)) -> bool {
    if count <= 1 {
        (0..count).for_each(job);
        return true;
    }
    let may_begin = &OnceLock::new();
    std::thread::scope(|scope| {
        let work = |index| move || _ = (!needs_all || *may_begin.wait()).then(|| job(index));
        let refused = (1..count).find(|&index| !start(scope, work(index)));
        let begins = *may_begin.get_or_init(|| !needs_all || refused.is_none());
        if begins {
            [0].into_iter().chain(refused.unwrap_or(count)..count).for_each(job);
        }
        begins
    })
}

fn start<'scope>(scope: &'scope Scope<'scope, '_>, work: impl FnOnce() + Send + 'scope) -> bool {
    static STACK: OnceLock<usize> = OnceLock::new();
    Builder::new().stack_size(*STACK.get_or_init(stack_size)).spawn_scoped(scope, work).is_ok()
}

/// As much as the main thread may take, so that a functor can recurse as deeply on any thread.
fn stack_size() -> usize {
    let asked = std::env::var("RUST_MIN_STACK").ok().and_then(|bytes| bytes.parse().ok());
    stack_limit().min(MOST_STACK).max(asked.unwrap_or(0)).max(LEAST_STACK)
}
