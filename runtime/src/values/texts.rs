//! The text of each symbol, which threads add to while others read it, and which never moves.

#![allow(unsafe_code)]

use std::ffi::CStr;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{Acquire, Release};

use super::{PAGE_IDS, ids_of_page};
use crate::system::calls::{prefer_huge_pages, prefetch};
use crate::threads::{lock, new_identity};

/// Each block of text is twice the last, between these sizes.
const BLOCKS: (usize, usize) = (64 << 10, 64 << 20);
const LENGTH_BYTES: usize = size_of::<u32>();

pub struct Texts {
    /// Tells these texts from all others.
    identity: u64,
    /// For each id, null or a record in `blocks`: a length, that many bytes, and a zero for C.
    pages: boxcar::Vec<Box<[AtomicPtr<u8>]>>,
    /// Only their capacity is used.
    blocks: Mutex<Vec<Vec<u8>>>,
}

/// The ids and the memory that one thread has left for new symbols.
pub struct Pen {
    /// The identity of the texts that it writes in.
    owner: u64,
    ids: Range<usize>,
    /// The unused end of a block, and its length. The pointer is atomic only so as to be `Send`.
    free: AtomicPtr<u8>,
    free_bytes: usize,
}

impl Texts {
    pub fn new() -> Self {
        Self { identity: new_identity(), pages: boxcar::Vec::new(), blocks: Mutex::default() }
    }

    pub fn pen(&self) -> Pen {
        Pen { owner: self.identity, ids: 0..0, free: AtomicPtr::default(), free_bytes: 0 }
    }

    /// Every id is below this.
    pub fn limit(&self) -> usize {
        self.pages.count() * PAGE_IDS
    }

    #[inline(always)]
    fn slot(&self, id: usize) -> Option<&AtomicPtr<u8>> {
        self.pages.get(id / PAGE_IDS)?.get(id % PAGE_IDS)
    }

    #[inline(always)]
    fn record(&self, id: usize) -> *const u8 {
        self.slot(id).map_or(std::ptr::null(), |slot| slot.load(Acquire))
    }

    pub fn has(&self, id: usize) -> bool {
        !self.record(id).is_null()
    }

    /// An id that has no text reads as the empty one.
    #[inline]
    pub fn get(&self, id: usize) -> &[u8] {
        let record = self.record(id);
        if record.is_null() {
            return &[];
        }
        // SAFETY: a published record is a length and that many bytes, which never change.
        unsafe {
            let length = record.cast::<u32>().read_unaligned() as usize;
            std::slice::from_raw_parts(record.add(LENGTH_BYTES), length)
        }
    }

    /// `None` if the text holds a zero byte.
    pub fn get_for_c(&self, id: usize) -> Option<&CStr> {
        let record = self.record(id);
        if record.is_null() {
            return Some(c"");
        }
        // SAFETY: a published record has a zero after its bytes, and never changes.
        let text = unsafe { CStr::from_ptr(record.add(LENGTH_BYTES).cast()) };
        (text.count_bytes() == self.get(id).len()).then_some(text)
    }

    /// Starts to load the pointer to a text.
    #[inline(always)]
    pub fn prefetch_slot(&self, id: usize) {
        self.slot(id).into_iter().for_each(|slot| prefetch(slot));
    }

    /// Starts to load a text that may have this length.
    #[inline(always)]
    pub fn prefetch_text(&self, id: usize, length: usize) {
        let record = self.record(id);
        prefetch(record);
        prefetch(record.wrapping_add(LENGTH_BYTES + length));
    }

    /// The id of a new text, or `None` if the ids have run out or the text is over 4 GiB long.
    pub fn add(&self, pen: &mut Pen, text: &[u8]) -> Option<usize> {
        assert_eq!(pen.owner, self.identity);
        let length = u32::try_from(text.len()).ok()?;
        if pen.ids.is_empty() {
            let page = (0..PAGE_IDS).map(|_| AtomicPtr::default()).collect();
            pen.ids = ids_of_page(self.pages.push(page))?;
        }
        let id = pen.ids.next()?;
        let record = self.reserve(pen, LENGTH_BYTES + text.len() + 1);
        // SAFETY: the record's bytes are reserved for this pen, in a block that `self` keeps.
        unsafe {
            record.cast::<u32>().write_unaligned(length);
            record.add(LENGTH_BYTES).copy_from_nonoverlapping(text.as_ptr(), text.len());
            record.add(LENGTH_BYTES + text.len()).write(0);
        }
        self.slot(id)?.store(record, Release);
        Some(id)
    }

    fn reserve(&self, pen: &mut Pen, bytes: usize) -> *mut u8 {
        if pen.free_bytes < bytes {
            let mut blocks = lock(&self.blocks);
            let doubled = blocks.last().map_or(0, |last| last.capacity() * 2);
            let size = doubled.clamp(BLOCKS.0, BLOCKS.1).max(bytes);
            let mut block: Vec<u8> = Vec::with_capacity(size);
            prefer_huge_pages(block.as_ptr(), size);
            (pen.free, pen.free_bytes) = (block.as_mut_ptr().into(), block.capacity());
            blocks.push(block);
        }
        pen.free_bytes -= bytes;
        let start = *pen.free.get_mut();
        *pen.free.get_mut() = start.wrapping_add(bytes);
        start
    }
}
