//! A barrier for rounds that last microseconds, where the standard one would sleep too soon.

use std::sync::PoisonError;
use std::sync::atomic::Ordering::SeqCst;

use super::sync::{
    AtomicBool, AtomicUsize, Condvar, Mutex, SPINS, YIELDS, fence, spin_loop, yield_now,
};

#[derive(Default)]
#[repr(align(128))]
pub struct Barrier {
    /// How many threads are waiting, and how often they have all been let go.
    arrived: AtomicUsize,
    generation: AtomicUsize,
    /// How many of them wait on `wake`.
    sleepers: AtomicUsize,
    broken: AtomicBool,
    lock: Mutex<()>,
    wake: Condvar,
}

/// A thread that the others wait for has panicked.
pub struct Broken;

impl Barrier {
    /// Returns once `parties` threads have called it.
    pub fn wait(&self, parties: usize) -> Result<(), Broken> {
        if parties == 1 {
            return Ok(());
        }
        let generation = self.generation.load(SeqCst);
        if self.arrived.fetch_add(1, SeqCst) + 1 == parties {
            self.arrived.store(0, SeqCst);
            self.advance();
        } else {
            self.wait_until(|| {
                self.generation.load(SeqCst) != generation || self.broken.load(SeqCst)
            });
        }
        if self.broken.load(SeqCst) { Err(Broken) } else { Ok(()) }
    }

    /// Breaks the barrier if this thread panics before it drops the guard.
    pub fn guard(&self) -> impl Drop + '_ {
        struct Guard<'a>(&'a Barrier);
        impl Drop for Guard<'_> {
            fn drop(&mut self) {
                if std::thread::panicking() {
                    self.0.broken.store(true, SeqCst);
                    self.0.advance();
                }
            }
        }
        Guard(self)
    }

    fn advance(&self) {
        self.generation.fetch_add(1, SeqCst);
        // With the fence of a sleeper: it sees the new generation, or is seen here.
        fence(SeqCst);
        if self.sleepers.load(SeqCst) > 0 {
            drop(self.lock.lock());
            self.wake.notify_all();
        }
    }

    fn wait_until(&self, released: impl Fn() -> bool) {
        for attempt in 0..SPINS + YIELDS {
            if released() {
                return;
            }
            if attempt < SPINS { spin_loop() } else { yield_now() }
        }
        self.sleepers.fetch_add(1, SeqCst);
        fence(SeqCst);
        let mut lock = self.lock.lock().unwrap_or_else(PoisonError::into_inner);
        while !released() {
            lock = self.wake.wait(lock).unwrap_or_else(PoisonError::into_inner);
        }
        self.sleepers.fetch_sub(1, SeqCst);
    }
}

#[cfg(all(test, dlc_loom))]
#[test]
fn in_every_interleaving_no_thread_gets_ahead_or_sleeps_for_ever() {
    use std::sync::Arc;
    use std::sync::atomic::Ordering::Relaxed;

    for (parties, rounds, preemptions) in [(2, 3, 4), (3, 2, 2)] {
        let mut model = loom::model::Builder::new();
        model.preemption_bound = Some(preemptions);
        model.check(move || {
            let steps = Vec::from_iter((0..parties).map(|_| AtomicUsize::new(0)));
            let shared = Arc::new((Barrier::default(), steps));
            let work = move |me: usize, (barrier, steps): &(Barrier, Vec<AtomicUsize>)| {
                for round in 1..=rounds {
                    steps[me].store(round, Relaxed);
                    assert!(barrier.wait(parties).is_ok());
                    assert!(steps[(me + 1) % parties].load(Relaxed) >= round);
                }
            };
            let others = Vec::from_iter((1..parties).map(|me| {
                let shared = Arc::clone(&shared);
                loom::thread::spawn(move || work(me, &shared))
            }));
            work(0, &shared);
            others.into_iter().for_each(|other| other.join().unwrap());
        });
    }
}

#[cfg(all(test, not(dlc_loom)))]
mod tests {
    use super::*;

    #[test]
    fn no_thread_gets_ahead() {
        let (barrier, steps) = (Barrier::default(), AtomicUsize::new(0));
        let ran = crate::threads::together(0..3, |_| {
            for round in 1..=200 {
                steps.fetch_add(1, SeqCst);
                assert!(barrier.wait(3).is_ok());
                assert_eq!(steps.load(SeqCst), 3 * round);
                assert!(barrier.wait(3).is_ok());
            }
        });
        assert!(ran);
    }

    #[test]
    fn a_panic_releases_the_others() {
        let barrier = Barrier::default();
        std::thread::scope(|scope| {
            let failing = scope.spawn(|| {
                let _guard = barrier.guard();
                panic!("on purpose");
            });
            assert!(barrier.wait(2).is_err());
            assert!(failing.join().is_err());
        });
    }
}
