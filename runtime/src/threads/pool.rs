//! The threads that help this one. A large program has thousands of short jobs, so a run keeps them.

#![allow(unsafe_code)]

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Mutex, OnceLock};
use std::thread::{self, Builder, JoinHandle};

use super::{Barrier, lock};
use crate::system::calls::stack_limit;

/// What a main thread usually has.
const LEAST_STACK: usize = 8 << 20;
/// Stands for no limit, which only a main thread can have.
const MOST_STACK: usize = 1 << 30;

type Job<'a> = &'a (dyn Fn(usize) + Sync);

thread_local! {
    /// The helpers that have no job. `None` outside [`keeping_helpers`].
    static IDLE: RefCell<Option<Vec<Helper>>> = const { RefCell::new(None) };
}

/// Until this is dropped, the threads that this one starts wait for its next job.
pub fn keeping_helpers() -> impl Drop {
    struct Keeper(Option<Vec<Helper>>);
    impl Drop for Keeper {
        fn drop(&mut self) {
            IDLE.set(self.0.take());
        }
    }
    Keeper(IDLE.replace(Some(Vec::new())))
}

/// Runs `job` on `0..count`, the first here. Those that get no thread run here too, unless it
/// `needs_all`, and then none runs. Returns whether they ran.
pub fn run(count: usize, needs_all: bool, job: Job<'_>) -> bool {
    let hire = |_| IDLE.with_borrow_mut(|idle| idle.as_mut()?.pop()).or_else(Helper::start);
    let helpers = Vec::from_iter((1..count).map_while(hire));
    if needs_all && helpers.len() + 1 < count {
        return false;
    }
    // SAFETY: a helper has the job only between `begin` and `finish`, and nothing unwinds in between.
    let lent = unsafe { std::mem::transmute::<Job<'_>, Job<'static>>(job) };
    helpers.iter().zip(1..).for_each(|(helper, index)| helper.begin(lent, index));
    let own = (0..count.min(1)).chain(helpers.len() + 1..count);
    let mut outcome = catch_unwind(AssertUnwindSafe(|| own.for_each(job)));
    helpers.iter().for_each(Helper::finish);

    for helper in helpers.into_iter().rev() {
        outcome = outcome.and(lock(&helper.desk.outcome).take().unwrap_or(Ok(())));
        IDLE.with_borrow_mut(|idle| idle.as_mut().map(|idle| idle.push(helper)));
    }
    outcome.unwrap_or_else(|panic| resume_unwind(panic));
    true
}

/// Dropping it ends the thread.
struct Helper {
    desk: Arc<Desk>,
    thread: Option<JoinHandle<()>>,
}

/// What a helper shares with the thread that started it.
#[derive(Default)]
struct Desk {
    /// The two meet here before each job, and after it.
    meeting: Barrier,
    /// `None` at a meeting sends the helper away.
    job: Mutex<Option<(Job<'static>, usize)>>,
    outcome: Mutex<Option<thread::Result<()>>>,
}

impl Desk {
    fn meet(&self) {
        // Nobody guards this barrier, so it cannot break.
        let _ = self.meeting.wait(2);
    }

    fn serve(&self) {
        loop {
            self.meet();
            let Some((job, index)) = lock(&self.job).take() else { return };
            let outcome = catch_unwind(AssertUnwindSafe(|| job(index)));
            *lock(&self.outcome) = Some(outcome);
            self.meet();
        }
    }
}

impl Helper {
    /// `None` if the system refuses a thread.
    fn start() -> Option<Self> {
        static STACK: OnceLock<usize> = OnceLock::new();
        let desk = Arc::new(Desk::default());
        let (builder, shared) = (Builder::new(), Arc::clone(&desk));
        let thread =
            builder.stack_size(*STACK.get_or_init(stack_size)).spawn(move || shared.serve());
        Some(Self { desk, thread: Some(thread.ok()?) })
    }

    fn begin(&self, job: Job<'static>, index: usize) {
        *lock(&self.desk.job) = Some((job, index));
        self.desk.meet();
    }

    fn finish(&self) {
        self.desk.meet();
    }
}

impl Drop for Helper {
    fn drop(&mut self) {
        self.desk.meet();
        self.thread.take().map(JoinHandle::join);
    }
}

/// As much as the main thread may take, so that a functor can recurse as deeply on any thread.
pub fn stack_size() -> usize {
    let asked = std::env::var("RUST_MIN_STACK").ok().and_then(|bytes| bytes.parse().ok());
    stack_limit().min(MOST_STACK).max(asked.unwrap_or(0)).max(LEAST_STACK)
}

#[cfg(all(test, not(dlc_loom)))]
mod tests {
    use super::*;

    fn threads_of_a_job() -> Vec<thread::ThreadId> {
        let seen = Mutex::new(vec![thread::current().id(); 3]);
        assert!(run(3, true, &|index| lock(&seen)[index] = thread::current().id()));
        seen.into_inner().unwrap()
    }

    #[test]
    fn helpers_stay_only_while_they_are_kept() {
        let keeper = keeping_helpers();
        let first = threads_of_a_job();
        assert!(first[0] != first[1] && first[1] != first[2]);
        assert_eq!(threads_of_a_job(), first);
        drop(keeper);
        assert!(threads_of_a_job()[1..].iter().all(|id| !first.contains(id)));
    }

    #[test]
    fn a_panic_comes_out_once_every_thread_has_finished() {
        let _keeper = keeping_helpers();
        for failing in 0..3 {
            let finished = Mutex::new(0);
            let job = |index| {
                assert!(index != failing, "on purpose");
                thread::sleep(std::time::Duration::from_millis(10));
                *lock(&finished) += 1;
            };
            assert!(catch_unwind(|| run(3, true, &job)).is_err());
            assert_eq!(*lock(&finished), 2);
        }
    }
}
