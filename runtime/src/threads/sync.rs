//! What the barrier and the turns are made of. With `--cfg dlc_loom`, the model checker's own.

#[cfg(dlc_loom)]
pub use modelled::*;
#[cfg(not(dlc_loom))]
pub use real::*;

#[cfg(not(dlc_loom))]
mod real {
    pub use std::hint::spin_loop;
    pub use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, fence};
    pub use std::sync::{Condvar, Mutex};
    pub use std::thread::yield_now;

    /// How often a thread that waits looks again before it yields, and then before it sleeps.
    pub const SPINS: usize = 4000;
    pub const YIELDS: usize = 2000;

    /// Stands for the content of a shard, so that loom sees who touches it.
    #[derive(Default)]
    pub struct Witness(());

    impl Witness {
        #[inline(always)]
        pub fn read(&self) {}

        #[inline(always)]
        pub fn write(&self) {}
    }
}

#[cfg(dlc_loom)]
mod modelled {
    pub use loom::hint::spin_loop;
    pub use loom::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, fence};
    pub use loom::sync::{Condvar, Mutex};
    pub use loom::thread::yield_now;

    pub const SPINS: usize = 1;
    pub const YIELDS: usize = 0;

    /// The lock is the standard one, which loom does not see, and only makes the cell `Sync`.
    #[derive(Default)]
    pub struct Witness(std::sync::Mutex<loom::cell::UnsafeCell<()>>);

    impl Witness {
        pub fn read(&self) {
            crate::threads::lock(&self.0).with(|_| ());
        }

        pub fn write(&self) {
            crate::threads::lock(&self.0).with_mut(|_| ());
        }
    }
}
