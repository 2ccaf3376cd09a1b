//! Memory that threads share by taking turns.

use std::cell::UnsafeCell;

/// A value that is either read by any thread or written by one, with a barrier in between.
///
/// Evaluation alternates between running rules, which only read the stores, and an exchange, in
/// which each shard has one writer. Nothing that a rule borrows outlives the rule, so no reference
/// crosses from one phase into the next.
#[derive(Default)]
#[repr(align(128))]
pub struct PhaseCell<T>(UnsafeCell<T>);

// SAFETY: the contract of `write` rules out a data race.
unsafe impl<T: Send + Sync> Sync for PhaseCell<T> {}

impl<T> PhaseCell<T> {
    pub fn new(value: T) -> Self {
        Self(UnsafeCell::new(value))
    }

    #[inline(always)]
    pub fn read(&self) -> &T {
        // SAFETY: whoever calls `write` has promised that nobody reads meanwhile.
        unsafe { &*self.0.get() }
    }

    /// # Safety
    ///
    /// Nothing else may read or write this cell while the result lives.
    #[inline(always)]
    #[allow(clippy::mut_from_ref)]
    pub unsafe fn write(&self) -> &mut T {
        // SAFETY: the caller has the only access.
        unsafe { &mut *self.0.get() }
    }

    pub fn get_mut(&mut self) -> &mut T {
        self.0.get_mut()
    }
}
