//! Storage by id that one thread can extend while others read it.
//!
//! Ids are handed out a page at a time, each page to one thread and one owner (a constructor).
//! So threads do not contend, the ids of like values are dense, and all the values in one mask
//! have the same owner.

use std::alloc::{Layout, alloc_zeroed, handle_alloc_error};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicPtr, AtomicUsize};
use std::sync::{Mutex, PoisonError};

const PAGE_BITS: u32 = 12;
pub const PAGE_IDS: usize = 1 << PAGE_BITS;
/// One short of what 32 bits allow, so that an id plus one still fits.
const PAGES: usize = (1 << (32 - PAGE_BITS)) - 1;

/// A type for which all bytes zero is a value.
///
/// # Safety
///
/// That must be so.
pub unsafe trait Zeroable {}
// SAFETY: zero is an integer.
unsafe impl Zeroable for std::sync::atomic::AtomicU64 {}
// SAFETY: zero is an integer.
unsafe impl Zeroable for super::Word {}
// SAFETY: zero is the null pointer.
unsafe impl<T> Zeroable for AtomicPtr<T> {}
// SAFETY: zero is the null pointer and an integer.
unsafe impl<T> Zeroable for Page<T> {}

/// At least one zero. The kernel supplies the memory of a large slice only as it is touched.
pub fn zeroed<T: Zeroable>(count: usize) -> Box<[T]> {
    let count = count.max(1);
    let layout = Layout::array::<T>(count).expect("a table is smaller than the address space");
    // SAFETY: the layout is that of a slice which is not empty, and zeros are values of `T`.
    unsafe {
        let start = alloc_zeroed(layout).cast::<T>();
        if start.is_null() {
            handle_alloc_error(layout);
        }
        Box::from_raw(std::ptr::slice_from_raw_parts_mut(start, count))
    }
}

struct Page<T> {
    items: AtomicPtr<T>,
    /// The owner plus one, or zero until `items` is set.
    owner: AtomicUsize,
}

pub struct Pages<T> {
    pages: Box<[Page<T>]>,
    used: AtomicUsize,
    allocations: Mutex<Vec<Vec<T>>>,
}

/// The ids that a thread has left in its page.
pub type Cursor = std::ops::Range<usize>;

impl<T: Zeroable> Pages<T> {
    /// The ids of the first `reserved` pages are never used.
    pub fn new(reserved: usize) -> Self {
        Self { pages: zeroed(PAGES), used: reserved.into(), allocations: Mutex::default() }
    }

    pub fn limit(&self) -> usize {
        self.used.load(Relaxed).min(PAGES) << PAGE_BITS
    }

    /// A new id with `width` zeroed items, or `None` when the ids have run out.
    pub fn allocate(&self, cursor: &mut Cursor, owner: usize, width: usize) -> Option<usize> {
        if Cursor::is_empty(cursor) {
            let number = self.used.fetch_add(1, Relaxed);
            let page = self.pages.get(number)?;
            let mut items = zeroed::<T>(PAGE_IDS * width).into_vec();
            page.items.store(items.as_mut_ptr(), Relaxed);
            page.owner.store(owner + 1, Release);
            self.allocations.lock().unwrap_or_else(PoisonError::into_inner).push(items);
            *cursor = number << PAGE_BITS..(number + 1) << PAGE_BITS;
        }
        cursor.next()
    }

    #[inline(always)]
    pub fn owner(&self, id: usize) -> Option<usize> {
        self.pages.get(id >> PAGE_BITS)?.owner.load(Acquire).checked_sub(1)
    }

    /// The items of `id`, if `owner` has it. They are valid if `width` is that owner's.
    #[inline(always)]
    pub fn items(&self, id: usize, owner: usize, width: usize) -> Option<*mut T> {
        let page = self.pages.get(id >> PAGE_BITS)?;
        (page.owner.load(Acquire) == owner + 1)
            .then(|| page.items.load(Relaxed).wrapping_add(id % PAGE_IDS * width))
    }
}

#[cfg(test)]
mod tests {
    use super::super::Word;
    use super::*;

    #[test]
    fn running_out_of_ids_does_not_wrap() {
        let (pages, mut cursor) = (Pages::<Word>::new(PAGES - 1), Cursor::default());
        let ids: Vec<usize> = std::iter::from_fn(|| pages.allocate(&mut cursor, 3, 1)).collect();
        assert_eq!(ids.len(), PAGE_IDS);
        assert!(ids.iter().all(|&id| id < u32::MAX as usize && pages.owner(id) == Some(3)));
        assert_eq!(pages.allocate(&mut cursor, 3, 1), None);
    }
}
