//! A barrier for rounds that last microseconds, where the standard one would sleep too soon.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Condvar, Mutex, PoisonError};

const SPINS: usize = 4000;
const YIELDS: usize = 2000;

#[derive(Default)]
#[repr(align(128))]
pub struct Barrier {
    arrived: AtomicUsize,
    generation: AtomicUsize,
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
            if attempt < SPINS { std::hint::spin_loop() } else { std::thread::yield_now() }
        }
        self.sleepers.fetch_add(1, SeqCst);
        let lock = self.lock.lock().unwrap_or_else(PoisonError::into_inner);
        drop(self.wake.wait_while(lock, |()| !released()));
        self.sleepers.fetch_sub(1, SeqCst);
    }
}

#[cfg(test)]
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
