//! Rows that differ only in the low bits of their last column, held as one.
//!
//! This is the unit in which rows are stored, derived and queued. A rule that passes the last
//! column through untouched handles a whole chunk at the cost of one row.

use super::Word;

/// How many low bits of a value pick its place in a mask.
pub const LOW_BITS: u32 = Word::BITS.trailing_zeros();

/// A set of values that agree on all but their `LOW_BITS`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(C)]
pub struct Bits {
    pub high: Word,
    pub mask: Word,
}

/// The set of one value.
#[inline(always)]
pub fn one(value: Word) -> Bits {
    Bits { high: value >> LOW_BITS, mask: 1 << (value % Word::BITS as Word) }
}

impl Bits {
    /// The values that `mask` has too, if there are any.
    #[inline(always)]
    pub fn keep(self, mask: Word) -> Option<Self> {
        let mask = self.mask & mask;
        if mask == 0 { None } else { Some(Self { high: self.high, mask }) }
    }

    #[inline(always)]
    pub fn without(self, value: Word) -> Option<Self> {
        let other = one(value);
        self.keep(if other.high == self.high { !other.mask } else { Word::MAX })
    }

    #[inline(always)]
    pub fn contains(self, value: Word) -> bool {
        let other = one(value);
        other.high == self.high && other.mask & self.mask != 0
    }

    #[inline(always)]
    pub fn count(self) -> u64 {
        self.mask.count_ones().into()
    }

    /// The lowest value that this set could hold.
    #[inline(always)]
    pub fn base(self) -> Word {
        self.high << LOW_BITS
    }
}

impl IntoIterator for Bits {
    type Item = Word;
    type IntoIter = Members;

    #[inline]
    fn into_iter(self) -> Members {
        Members { base: self.base(), mask: self.mask }
    }
}

pub struct Members {
    base: Word,
    mask: Word,
}

impl Iterator for Members {
    type Item = Word;

    #[inline]
    fn next(&mut self) -> Option<Word> {
        if self.mask == 0 {
            return None;
        }
        let value = self.base | self.mask.trailing_zeros() as Word;
        self.mask &= self.mask - 1;
        Some(value)
    }
}

/// The leading columns, and the values of the last. In a buffer it is `LEADING + 2` words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(C)]
pub struct Chunk<const LEADING: usize>(pub [Word; LEADING], pub Bits);

/// Splits the words of one chunk.
#[inline(always)]
pub fn split(chunk: &[Word]) -> (&[Word], Bits) {
    let [leading @ .., high, mask] = chunk else { unreachable!("a chunk ends in its bits") };
    (leading, Bits { high: *high, mask: *mask })
}

/// Words that hold chunks, some of them perhaps empty.
#[derive(Clone, Copy)]
pub struct Run<'a>(pub &'a [Word]);

impl<'a> Run<'a> {
    /// `chunk` is one of this run's. If it starts a row of neighbours with the same leading
    /// columns, gives all their masks.
    #[inline]
    pub fn alike<const LEADING: usize>(self, chunk: &Chunk<LEADING>) -> Option<Alike<'a, LEADING>> {
        let width = LEADING + 2;
        let start = (std::ptr::from_ref(chunk).addr() - self.0.as_ptr().addr()) / size_of::<Word>();
        let is_alike = |at: usize| {
            self.0.get(at..).and_then(<[Word]>::first_chunk) == Some(&chunk.0) && at < self.0.len()
        };
        if is_alike(start.wrapping_sub(width)) {
            return None;
        }
        let mut end = start + width;
        while is_alike(end) {
            end += width;
        }
        Some(Alike(Run(&self.0[start..end])))
    }
}

/// Chunks with the same leading columns.
#[derive(Clone, Copy)]
pub struct Alike<'a, const LEADING: usize>(Run<'a>);

impl<'a, const LEADING: usize> Alike<'a, LEADING> {
    #[inline]
    pub fn chunks(self) -> Chunks<'a, LEADING> {
        Chunks::new(self.0)
    }
}

/// The chunks of a [`Run`] that are not empty.
#[derive(Clone)]
pub struct Chunks<'a, const LEADING: usize> {
    next: *const Word,
    end: *const Word,
    words: std::marker::PhantomData<&'a [Word]>,
}

impl<'a, const LEADING: usize> Chunks<'a, LEADING> {
    #[inline(always)]
    pub fn new(run: Run<'a>) -> Self {
        let range = run.0.as_ptr_range();
        Self { next: range.start, end: range.end, words: std::marker::PhantomData }
    }

    #[inline(always)]
    pub fn next_in_place(&mut self) -> Option<&'a Chunk<LEADING>> {
        loop {
            let after = self.next.wrapping_add(LEADING + 2);
            if after > self.end {
                return None;
            }
            // SAFETY: a chunk is `LEADING + 2` words, and that many remain in the borrowed run.
            let chunk = unsafe { &*self.next.cast::<Chunk<LEADING>>() };
            self.next = after;
            if chunk.1.mask != 0 {
                return Some(chunk);
            }
        }
    }
}

impl<const LEADING: usize> Iterator for Chunks<'_, LEADING> {
    type Item = Chunk<LEADING>;

    #[inline]
    fn next(&mut self) -> Option<Chunk<LEADING>> {
        self.next_in_place().copied()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_value_survives_a_mask() {
        for value in [0, 1, 31, 32, 63, 64, Word::MAX / 2, Word::MAX] {
            assert_eq!(one(value).into_iter().collect::<Vec<_>>(), [value]);
            assert_eq!(one(value).without(value), None);
            assert_eq!(one(value).without(value ^ 64), Some(one(value)));
        }
    }

    #[test]
    fn empty_and_partial_chunks_are_skipped() {
        let words = [7, 1, 0, 8, 2, 5, 9, 3];
        let chunks: Vec<Chunk<1>> = Chunks::new(Run(&words)).collect();
        assert_eq!(chunks, [Chunk([8], Bits { high: 2, mask: 5 })]);
    }
}
