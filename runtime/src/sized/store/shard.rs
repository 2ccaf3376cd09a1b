//! A map from keys to groups of entries, where an entry is a chunk without its key.
//!
//! All groups live in one arena, each in a block whose size is a power of two. A group is a plain
//! list or, once it is large and must find duplicates, a hash set. Either way it reads as a run of
//! entries in which the unused ones have an empty mask.

use super::Word;
use super::chunk::{Run, split};
use super::probe::{Probe, Sharding};
use super::values::same_words;
use crate::memory::{prefer_huge_pages, prefetch};

/// The `high` of an entry that was never used. A removed row leaves its entry, with no bits.
const VACANT: Word = Word::MAX;
/// A set of up to this many entries is searched from end to end.
const LINEAR: usize = 4;
/// How many insertions wait on memory together.
const BLOCK: usize = 32;
/// The words that follow the key in a slot of the directory: those of a [`Group`].
const GROUP_WORDS: usize = 3;

/// The widths of an index, in words.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Shape {
    pub key: usize,
    pub entry: usize,
}

impl Shape {
    #[inline(always)]
    pub fn chunk(self) -> usize {
        self.key + self.entry
    }

    /// Calls `job` with this shape as a constant if it is a usual one, so that its loops unroll.
    #[inline(always)]
    pub fn specialise(self, job: impl ShapedJob) {
        match (self.key, self.entry) {
            (0, 2) => job.run(Self { key: 0, entry: 2 }),
            (1, 2) => job.run(Self { key: 1, entry: 2 }),
            (1, 3) => job.run(Self { key: 1, entry: 3 }),
            (2, 2) => job.run(Self { key: 2, entry: 2 }),
            (2, 3) => job.run(Self { key: 2, entry: 3 }),
            _ => job.run(self),
        }
    }
}

/// A loop that is compiled once for each usual shape. `run` must be `#[inline(always)]`.
pub trait ShapedJob {
    fn run(self, shape: Shape);
}

/// A block of the arena, counted in entries.
#[derive(Clone, Copy)]
struct Group {
    start: usize,
    /// The entries in use.
    length: usize,
    /// The entries to read. The block is this rounded up to a power of two. Zero in an empty slot.
    extent: usize,
}

/// How far a scan of a shard has got.
#[derive(Clone, Copy, Default)]
pub struct Cursor {
    slot: usize,
    entry: usize,
}

pub struct Shard {
    shape: Shape,
    sharding: Sharding,
    /// Whether groups are sets.
    hashed: bool,
    directory: Vec<Word>,
    slot_mask: usize,
    groups: usize,
    arena: Vec<Word>,
    /// The starts of unused blocks, by the logarithm of their size.
    spare: Vec<Vec<Word>>,
    spare_entries: usize,
    rows: u64,
}

impl Shard {
    pub fn new(shape: Shape, sharding: Sharding, hashed: bool) -> Self {
        Self {
            shape,
            sharding,
            hashed,
            directory: vec![0; shape.key + GROUP_WORDS],
            slot_mask: 0,
            groups: 0,
            arena: Vec::new(),
            spare: Vec::new(),
            spare_entries: 0,
            rows: 0,
        }
    }

    pub fn rows(&self) -> u64 {
        self.rows
    }

    pub fn bytes(&self) -> u64 {
        ((self.directory.len() + self.arena.len()) * size_of::<Word>()) as u64
    }

    /// The entries under `key`, each `width` words long.
    #[inline(always)]
    pub fn entries(&self, key: &[Word], width: usize) -> Run<'_> {
        let group = self.group(key.len(), self.slot_of(key));
        Run(&self.arena[group.start * width..][..group.extent * width])
    }

    /// The bits stored for `high` under `key` and `middle`. Only for sets.
    #[inline(always)]
    pub fn mask(&self, key: &[Word], middle: &[Word], high: Word) -> Word {
        debug_assert!(self.hashed);
        let group = self.group(key.len(), self.slot_of(key));
        self.find_entry(group, middle, high).map_or(0, |at| self.arena[at + middle.len() + 1])
    }

    /// The slot that has `key`, or the empty one where it would go.
    #[inline(always)]
    fn slot_of(&self, key: &[Word]) -> usize {
        let width = key.len() + GROUP_WORDS;
        self.sharding.probe(key).search(self.slot_mask, |slot| {
            let words = &self.directory[slot * width..][..width];
            (same_words(&words[..key.len()], key) || words[width - 1] == 0).then_some(slot)
        })
    }

    #[inline(always)]
    fn group(&self, key_width: usize, slot: usize) -> Group {
        let words = &self.directory[slot * (key_width + GROUP_WORDS) + key_width..][..GROUP_WORDS];
        Group { start: words[0] as usize, length: words[1] as usize, extent: words[2] as usize }
    }

    #[inline(always)]
    fn set_group(&mut self, key_width: usize, slot: usize, group: Group) {
        self.directory[slot * (key_width + GROUP_WORDS) + key_width..][..GROUP_WORDS]
            .copy_from_slice(&[group.start as Word, group.length as Word, group.extent as Word]);
    }

    /// Where in the arena a set has this entry, or else where it would go if there were room.
    #[inline(always)]
    fn find_entry(&self, group: Group, middle: &[Word], high: Word) -> Result<usize, usize> {
        let width = middle.len() + 2;
        let matches =
            |entry: &[Word]| entry[width - 2] == high && same_words(&entry[..width - 2], middle);
        if group.extent <= LINEAR {
            let found = (group.start..group.start + group.length)
                .find(|entry| matches(&self.arena[entry * width..][..width]));
            return found.map(|entry| entry * width).ok_or((group.start + group.length) * width);
        }
        Probe::of_parts(middle, high).search(group.extent - 1, |position| {
            let at = (group.start + position) * width;
            let entry = &self.arena[at..][..width];
            if matches(entry) {
                Some(Ok(at))
            } else {
                (entry[width - 2] == VACANT).then_some(Err(at))
            }
        })
    }

    /// Adds chunks, and appends what was new in them to `fresh`. A list takes them all as new.
    pub fn insert(&mut self, chunks: &[Word], fresh: Option<&mut Vec<Word>>) {
        struct Insert<'a>(&'a mut Shard, &'a [Word], Option<&'a mut Vec<Word>>);
        impl ShapedJob for Insert<'_> {
            #[inline(always)]
            fn run(self, shape: Shape) {
                let Self(shard, chunks, mut fresh) = self;
                for block in chunks.chunks(BLOCK * shape.chunk()) {
                    shard.insert_block(shape, block, fresh.as_deref_mut());
                }
            }
        }
        self.shape.specialise(Insert(self, chunks, fresh));
    }

    /// Works in three passes, each of which loads what the next one needs.
    #[inline(always)]
    fn insert_block(&mut self, shape: Shape, block: &[Word], mut fresh: Option<&mut Vec<Word>>) {
        let chunks = block.chunks_exact(shape.chunk());
        self.make_room(chunks.len());
        for chunk in chunks.clone() {
            let slot = self.sharding.probe(&chunk[..shape.key]).home(self.slot_mask);
            prefetch(self.directory.as_ptr().wrapping_add(slot * (shape.key + GROUP_WORDS)));
        }
        let mut slots = [0; BLOCK];
        for (chunk, slot) in chunks.clone().zip(&mut slots) {
            let (key, entry) = chunk.split_at(shape.key);
            *slot = self.slot_of(key);
            let mut group = self.group(shape.key, *slot);
            if group.extent == 0 {
                group = self.open_group(*slot, key);
            }
            let (middle, bits) = split(entry);
            let position = match self.hashed {
                true if group.extent <= LINEAR => 0,
                true => Probe::of_parts(middle, bits.high).home(group.extent - 1),
                false => group.length,
            };
            prefetch(self.arena.as_ptr().wrapping_add((group.start + position) * shape.entry));
        }
        for (chunk, &slot) in chunks.zip(&slots) {
            let new = self.add_entry(shape, slot, &chunk[shape.key..]);
            if new != 0 {
                self.rows += u64::from(new.count_ones());
                if let Some(fresh) = &mut fresh {
                    fresh.extend_from_slice(chunk);
                    let mask = fresh.len() - 1;
                    fresh[mask] = new;
                }
            }
        }
    }

    /// Returns the bits that are new.
    #[inline(always)]
    fn add_entry(&mut self, shape: Shape, slot: usize, entry: &[Word]) -> Word {
        let (middle, bits) = split(entry);
        let mut group = self.group(shape.key, slot);
        let place = if self.hashed {
            self.find_entry(group, middle, bits.high)
        } else {
            let last = Group { start: group.start + group.extent - 1, length: 1, extent: 1 };
            self.find_entry(last, middle, bits.high)
                .or(Err((group.start + group.length) * shape.entry))
        };
        let mut at = match place {
            Ok(at) => {
                let mask = &mut self.arena[at + shape.entry - 1];
                let new = bits.mask & !*mask;
                *mask |= new;
                return new;
            }
            Err(at) => at,
        };
        let is_table = self.hashed && group.extent > LINEAR;
        let full = if is_table {
            group.length * 5 >= group.extent * 4
        } else {
            group.length.is_power_of_two()
        };
        if full {
            (group, at) = self.grow_group(group, middle, bits.high);
        }
        self.arena[at..][..shape.entry].copy_from_slice(entry);
        group.length += 1;
        group.extent = group.extent.max(group.length);
        self.set_group(shape.key, slot, group);
        bits.mask
    }

    #[inline(always)]
    fn open_group(&mut self, slot: usize, key: &[Word]) -> Group {
        let group = Group { start: self.allocate(1), length: 0, extent: 1 };
        self.directory[slot * (key.len() + GROUP_WORDS)..][..key.len()].copy_from_slice(key);
        self.set_group(key.len(), slot, group);
        self.groups += 1;
        group
    }

    /// Moves a full group to a larger block. Returns it, and the place for one more entry.
    #[inline(never)]
    fn grow_group(&mut self, old: Group, middle: &[Word], high: Word) -> (Group, usize) {
        let width = self.shape.entry;
        let entries = (old.start * width..(old.start + old.extent) * width).step_by(width);
        let mut group = old;
        let at = if self.hashed && old.length >= LINEAR {
            group.length = entries.clone().filter(|at| self.arena[at + width - 1] != 0).count();
            group.extent = (group.length * 3 / 2).next_power_of_two().max(2 * LINEAR);
            group.start = self.allocate(group.extent);
            for from in entries {
                let (middle, bits) = split(&self.arena[from..][..width]);
                if bits.mask != 0 {
                    let (Ok(to) | Err(to)) = self.find_entry(group, middle, bits.high);
                    (0..width).for_each(|word| self.arena[to + word] = self.arena[from + word]);
                }
            }
            self.find_entry(group, middle, high).unwrap_or_else(|at| at)
        } else {
            group.start = self.allocate(old.length * 2);
            let words = old.start * width..(old.start + old.length) * width;
            self.arena.copy_within(words, group.start * width);
            (group.start + group.length) * width
        };
        self.spare[old.extent.ilog2() as usize].push(old.start as Word);
        self.spare_entries += old.extent;
        (group, at)
    }

    /// A block of vacant entries. `entries` is a power of two.
    fn allocate(&mut self, entries: usize) -> usize {
        let (width, class) = (self.shape.entry, entries.ilog2() as usize);
        if self.spare.len() <= class {
            self.spare.resize(class + 1, Vec::new());
        }
        let start = if let Some(start) = self.spare[class].pop() {
            self.spare_entries -= entries;
            start as usize
        } else {
            let (start, capacity) = (self.arena.len() / width, self.arena.capacity());
            assert!(
                Word::try_from(start + entries).is_ok(),
                "a relation has outgrown this word size"
            );
            self.arena.reserve(entries * width);
            if self.arena.capacity() != capacity {
                prefer_huge_pages(self.arena.as_ptr(), self.arena.capacity());
            }
            self.arena.resize((start + entries) * width, 0);
            start
        };
        for entry in self.arena[start * width..][..entries * width].chunks_exact_mut(width) {
            entry[width - 2..].copy_from_slice(&[VACANT, 0]);
        }
        start
    }

    /// Makes sure that `groups` more keys fit, and takes back spare blocks if there are many.
    #[inline(always)]
    fn make_room(&mut self, groups: usize) {
        while (self.groups + groups) * 4 > self.slot_mask * 3 {
            self.grow_directory();
        }
        let spare = self.spare_entries * self.shape.entry;
        if spare > 1 << 18 && spare * 5 > self.arena.len() {
            self.compact(false);
        }
    }

    #[inline(never)]
    fn grow_directory(&mut self) {
        let (key, width) = (self.shape.key, self.shape.key + GROUP_WORDS);
        let grown = vec![0; self.directory.len() * 2];
        prefer_huge_pages(grown.as_ptr(), grown.len());
        self.slot_mask = self.slot_mask * 2 + 1;
        for old in std::mem::replace(&mut self.directory, grown).chunks_exact(width) {
            if old[width - 1] != 0 {
                let slot = self.slot_of(&old[..key]);
                self.directory[slot * width..][..width].copy_from_slice(old);
            }
        }
    }

    /// Turns every group into a list with no gaps. Nothing can be added afterwards.
    pub fn pack(&mut self) {
        self.compact(true);
        self.hashed = false;
        self.arena.shrink_to_fit();
    }

    /// Slides the groups down over the spare blocks, and over their own gaps if `tight`.
    #[inline(never)]
    fn compact(&mut self, tight: bool) {
        let Shape { key, entry: width } = self.shape;
        let mut slots: Vec<(Word, Word)> = (0..=self.slot_mask)
            .map(|slot| (self.group(key, slot), slot))
            .filter(|(group, _)| group.extent != 0)
            .map(|(group, slot)| (group.start as Word, slot as Word))
            .collect();
        slots.sort_unstable_by_key(|&(start, _)| start);
        let mut next = 0;
        for (_, slot) in slots {
            let old = self.group(key, slot as usize);
            let mut group = Group { start: next, ..old };
            if tight {
                for from in (old.start * width..(old.start + old.extent) * width).step_by(width) {
                    (0..width)
                        .for_each(|word| self.arena[next * width + word] = self.arena[from + word]);
                    next += usize::from(self.arena[from + width - 1] != 0);
                }
                next = next.max(group.start + 1);
                (group.length, group.extent) = (next - group.start, next - group.start);
            } else {
                let size = old.extent.next_power_of_two();
                self.arena.copy_within(old.start * width..(old.start + size) * width, next * width);
                next += size;
            }
            self.set_group(key, slot as usize, group);
        }
        self.arena.truncate(next * width);
        self.spare.iter_mut().for_each(Vec::clear);
        self.spare_entries = 0;
    }

    /// Packs the groups, and orders the entries of each by the `rank` of their `high`.
    pub fn sort(&mut self, rank: impl Fn(Word) -> Word) {
        self.pack();
        let Shape { key, entry: width } = self.shape;
        for slot in 0..=self.slot_mask {
            let group = self.group(key, slot);
            let words = &mut self.arena[group.start * width..][..group.extent * width];
            let mut entries: Vec<&[Word]> = words.chunks_exact(width).collect();
            entries.sort_unstable_by_key(|entry| rank(entry[width - 2]));
            let sorted = entries.concat();
            words.copy_from_slice(&sorted);
        }
    }

    /// Removes the rows of one chunk. Only for sets.
    pub fn remove(&mut self, chunk: &[Word]) {
        debug_assert!(self.hashed);
        let (key, entry) = chunk.split_at(self.shape.key);
        let (middle, bits) = split(entry);
        if let Ok(at) = self.find_entry(self.group(key.len(), self.slot_of(key)), middle, bits.high)
        {
            let mask = &mut self.arena[at + entry.len() - 1];
            self.rows -= u64::from((*mask & bits.mask).count_ones());
            *mask &= !bits.mask;
        }
    }

    /// Appends up to `limit` more chunks to `out`: those under `only`, or all of them.
    pub fn scan(
        &self,
        cursor: &mut Cursor,
        only: Option<&[Word]>,
        limit: usize,
        out: &mut Vec<Word>,
    ) {
        struct Scan<'a>(&'a Shard, &'a mut Cursor, usize, usize, &'a mut Vec<Word>);
        impl ShapedJob for Scan<'_> {
            #[inline(always)]
            fn run(self, shape: Shape) {
                let Self(shard, cursor, last_slot, mut limit, out) = self;
                while cursor.slot <= last_slot {
                    let ahead = shard.group(shape.key, (cursor.slot + 8) & shard.slot_mask);
                    prefetch(shard.arena.as_ptr().wrapping_add(ahead.start * shape.entry));
                    let group = shard.group(shape.key, cursor.slot);
                    let key =
                        &shard.directory[cursor.slot * (shape.key + GROUP_WORDS)..][..shape.key];
                    while cursor.entry < group.extent {
                        let entry = &shard.arena[(group.start + cursor.entry) * shape.entry..]
                            [..shape.entry];
                        if entry[shape.entry - 1] != 0 {
                            let Some(left) = limit.checked_sub(1) else { return };
                            limit = left;
                            out.extend_from_slice(key);
                            out.extend_from_slice(entry);
                        }
                        cursor.entry += 1;
                    }
                    *cursor = Cursor { slot: cursor.slot + 1, entry: 0 };
                }
            }
        }
        let last_slot = only.map_or(self.slot_mask, |key| self.slot_of(key));
        if only.is_some() {
            cursor.slot = cursor.slot.max(last_slot);
        }
        self.shape.specialise(Scan(self, cursor, last_slot, limit, out));
    }

    /// Visits all chunks, a buffer at a time.
    pub fn for_each_batch(&self, mut visit: impl FnMut(&[Word])) {
        let (mut cursor, mut batch) = (Cursor::default(), Vec::new());
        loop {
            batch.clear();
            self.scan(&mut cursor, None, 4096, &mut batch);
            if batch.is_empty() {
                return;
            }
            visit(&batch);
        }
    }
}
