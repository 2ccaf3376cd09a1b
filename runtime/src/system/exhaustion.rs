//! The allocator of `dlc` and of a built binary, which ends the run in good order when the system has no
//! more memory to give. A library leaves that to its host.
//!
//! The thread that was refused cannot go on, and cannot report either, since it may be anywhere.
//! It raises a flag and waits, and the watcher stops the run as it would at `--max-memory`, with
//! memory from a reserve.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::{Cell, UnsafeCell};
use std::io::Write;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::{Duration, Instant};

pub(crate) const EXIT_CODE: i32 = 123;

/// The system gives these pages only when they are touched.
const RESERVE_BYTES: usize = 8 << 20;
/// The part that any thread may have, so that none waits with a lock that the watcher needs.
const COMMON_BYTES: usize = 1 << 20;
const LONGEST_WAIT: Duration = Duration::from_secs(30);

/// Each byte is handed out once, and so is still zero then.
struct Reserve {
    bytes: UnsafeCell<[u8; RESERVE_BYTES]>,
    used: AtomicUsize,
}

// SAFETY: `used` gives each byte to one allocation.
unsafe impl Sync for Reserve {}

static RESERVE: Reserve =
    Reserve { bytes: UnsafeCell::new([0; RESERVE_BYTES]), used: AtomicUsize::new(0) };
static HAS_RUN_OUT: AtomicBool = AtomicBool::new(false);
static IS_WATCHED: AtomicBool = AtomicBool::new(false);

thread_local! {
    static IS_STOPPING: Cell<bool> = const { Cell::new(false) };
}

pub(crate) fn has_run_out() -> bool {
    HAS_RUN_OUT.load(SeqCst)
}

/// For memory that was refused to a library with an allocator of its own.
pub(crate) fn note_refusal() {
    HAS_RUN_OUT.store(true, SeqCst);
}

/// Whether some thread asks [`has_run_out`] from time to time.
pub(crate) fn set_watched(is_watched: bool) {
    IS_WATCHED.store(is_watched, SeqCst);
}

/// Gives this thread, which is the one to stop the run, the whole reserve.
pub(crate) fn open_reserve() {
    IS_STOPPING.set(true);
}

impl Reserve {
    fn take(&self, layout: Layout, limit: usize) -> Option<*mut u8> {
        let base = self.bytes.get().cast::<u8>();
        let start =
            |used: usize| (base.addr() + used).next_multiple_of(layout.align()) - base.addr();
        let end = |used| start(used).checked_add(layout.size()).filter(|&end| end <= limit);
        Some(base.wrapping_add(start(self.used.fetch_update(SeqCst, SeqCst, end).ok()?)))
    }

    #[inline]
    fn holds(&self, pointer: *mut u8) -> bool {
        pointer.addr().wrapping_sub(self.bytes.get().addr()) < RESERVE_BYTES
    }
}

#[inline]
fn or_reserve(granted: *mut u8, layout: Layout) -> *mut u8 {
    if granted.is_null() { after_refusal(layout) } else { granted }
}

#[cold]
fn after_refusal(layout: Layout) -> *mut u8 {
    note_refusal();
    let limit = if IS_STOPPING.get() { RESERVE_BYTES } else { COMMON_BYTES };
    RESERVE.take(layout, limit).unwrap_or_else(|| {
        let start = Instant::now();
        while !IS_STOPPING.get() && IS_WATCHED.load(SeqCst) && start.elapsed() < LONGEST_WAIT {
            std::thread::sleep(Duration::from_millis(20));
        }
        let _ = std::io::stderr().write_all(b"error: ran out of memory\n");
        super::leftovers::remove_temporary_files();
        std::process::exit(EXIT_CODE)
    })
}

pub struct Allocator;

// SAFETY: a block is the system's, and goes back to it, or is a part of the reserve that fits the
// layout and is never used again.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are those that the system's allocator asks for.
        or_reserve(unsafe { System.alloc(layout) }, layout)
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as in `alloc`.
        or_reserve(unsafe { System.alloc_zeroed(layout) }, layout)
    }

    #[inline]
    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        if !RESERVE.holds(pointer) {
            // SAFETY: the block is the system's.
            unsafe { System.dealloc(pointer, layout) }
        }
    }

    #[inline]
    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller promises a live block and a valid size. Only the system's blocks go
        // back to it, a refusal leaves the block as it was, and a new one overlaps no other.
        unsafe {
            if !RESERVE.holds(pointer) {
                let moved = System.realloc(pointer, layout, size);
                if !moved.is_null() {
                    return moved;
                }
            }
            let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            moved.copy_from_nonoverlapping(pointer, layout.size().min(size));
            self.dealloc(pointer, layout);
            moved
        }
    }
}
