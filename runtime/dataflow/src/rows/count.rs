//! The arithmetic of counts. A count of derivations can outgrow any word, and must not do so unseen.

use std::cell::Cell;

thread_local! {
    static HAS_OVERFLOWED: Cell<bool> = const { Cell::new(false) };
}

#[inline]
pub fn sum(one: i64, other: i64) -> i64 {
    one.checked_add(other).unwrap_or_else(overflow)
}

#[inline]
pub fn product(one: i64, other: i64) -> i64 {
    one.checked_mul(other).unwrap_or_else(overflow)
}

/// If so, all that this thread has computed since is worthless.
pub fn has_overflowed() -> bool {
    HAS_OVERFLOWED.get()
}

#[cold]
fn overflow() -> i64 {
    HAS_OVERFLOWED.set(true);
    0
}
