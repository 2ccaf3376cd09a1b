//! The rows of a relation by one key, as rules read them.

use super::chunk::{Bits, Chunk, Chunks, Run, one, split};
use super::convert::{Conversion, rows_of};
use super::phase::PhaseCell;
use super::probe::Sharding;
use super::program::{Grouping, Layout};
use super::shard::{Cursor, Shape, ShapedJob, Shard};
use super::{Signed, Word};

pub struct Index {
    pub(crate) layout: Layout,
    pub(crate) shape: Shape,
    pub(crate) sharding: Sharding,
    pub(crate) shards: Box<[PhaseCell<Shard>]>,
}

/// Reads a whole index through a small buffer.
struct Reader<'a> {
    index: &'a Index,
    shard: usize,
    cursor: Cursor,
    words: Vec<Word>,
    at: usize,
}

impl Reader<'_> {
    /// Empty at the end.
    fn next_chunk(&mut self) -> Run<'_> {
        while self.at == self.words.len() {
            let Some(shard) = self.index.shards.get(self.shard) else { return Run(&[]) };
            self.words.clear();
            self.at = 0;
            shard.read().scan(&mut self.cursor, None, 256, &mut self.words);
            if self.words.is_empty() {
                (self.shard, self.cursor) = (self.shard + 1, Cursor::default());
            }
        }
        self.at += self.index.shape.chunk();
        Run(&self.words[self.at - self.index.shape.chunk()..self.at])
    }
}

/// What generated rules call. Anything with a loop in it is compiled here, once.
impl Index {
    /// The rows under `key`, without it.
    #[inline]
    pub fn get<const LEADING: usize>(&self, key: &[Word]) -> Chunks<'_, LEADING> {
        Chunks::new(self.entries(key))
    }

    /// The rows under `key`, in the order in which Soufflé would find them.
    pub fn ordered<const LEADING: usize>(
        &self,
        key: &[Word],
    ) -> impl Iterator<Item = Chunk<LEADING>> {
        let words = self.ordered_entries(key);
        Chunks::new(Run(&words)).collect::<Vec<_>>().into_iter()
    }

    /// Every row, with its key.
    pub fn all<const LEADING: usize>(&self) -> impl Iterator<Item = Chunk<LEADING>> {
        let mut reader =
            Reader { index: self, shard: 0, cursor: Cursor::default(), words: Vec::new(), at: 0 };
        std::iter::from_fn(move || Chunks::new(reader.next_chunk()).next())
    }

    pub fn has_any(&self) -> bool {
        self.rows() > 0
    }

    pub fn has_key(&self, key: &[Word]) -> bool {
        self.entries(key).0.chunks_exact(self.shape.entry).any(|entry| split(entry).1.mask != 0)
    }

    /// How many rows are under `key`.
    pub fn count(&self, key: &[Word]) -> u64 {
        self.entries(key).0.chunks_exact(self.shape.entry).map(|entry| split(entry).1.count()).sum()
    }

    #[inline]
    pub fn contains(&self, leading: &[Word], last: Word) -> bool {
        self.keep(leading, one(last)).is_some()
    }

    /// Those of `values` that complete a row, if any do.
    #[inline]
    pub fn keep(&self, leading: &[Word], values: Bits) -> Option<Bits> {
        values.keep(self.mask(leading, values.high))
    }

    /// Those of `values` that complete no row, if there are any.
    #[inline]
    pub fn reject(&self, leading: &[Word], values: Bits) -> Option<Bits> {
        values.keep(!self.mask(leading, values.high))
    }

    #[inline(always)]
    pub(crate) fn entries(&self, key: &[Word]) -> Run<'_> {
        match *key {
            [only] => self.entries_by_one(only),
            [first, second] => self.entries_by_two(first, second),
            _ => self.entries_by_any(key),
        }
    }

    #[inline(never)]
    fn entries_by_one(&self, key: Word) -> Run<'_> {
        self.shard(&[key]).entries(&[key], self.shape.entry)
    }

    #[inline(never)]
    fn entries_by_two(&self, first: Word, second: Word) -> Run<'_> {
        self.shard(&[first, second]).entries(&[first, second], self.shape.entry)
    }

    #[inline(never)]
    fn entries_by_any(&self, key: &[Word]) -> Run<'_> {
        self.shard(key).entries(key, self.shape.entry)
    }

    #[inline(never)]
    pub(crate) fn mask(&self, leading: &[Word], high: Word) -> Word {
        match (self.shape.key, leading) {
            (0, []) => self.shard(&[]).mask(&[], &[], high),
            (1, &[key]) => self.shard(&[key]).mask(&[key], &[], high),
            (1, &[key, middle]) => self.shard(&[key]).mask(&[key], &[middle], high),
            (2, &[first, second]) => self.shard(&[first, second]).mask(&[first, second], &[], high),
            (width, _) => {
                self.shard(&leading[..width]).mask(&leading[..width], &leading[width..], high)
            }
        }
    }

    #[inline(always)]
    pub(super) fn shard(&self, key: &[Word]) -> &Shard {
        match &*self.shards {
            [only] => only.read(),
            shards => shards[self.sharding.shard(key)].read(),
        }
    }

    fn ordered_entries(&self, key: &[Word]) -> Vec<Word> {
        let entries = self.entries(key).0.chunks_exact(self.shape.entry);
        let mut chunks: Vec<Word> =
            entries.flat_map(|entry| key.iter().chain(entry)).copied().collect();
        self.put_in_order(&mut chunks);
        chunks
            .chunks_exact(self.shape.chunk())
            .flat_map(|chunk| &chunk[key.len()..])
            .copied()
            .collect()
    }

    /// Splits chunks of this index into single rows, sorted by their words as signed numbers.
    pub(crate) fn put_in_order(&self, chunks: &mut Vec<Word>) {
        let mut words = Vec::new();
        rows_of(self.layout, chunks, |row| words.extend_from_slice(row));
        let mut rows: Vec<&[Word]> = words.chunks_exact(self.layout.order.len()).collect();
        let signed = |word: &Word| *word as Signed;
        rows.sort_unstable_by(|left, right| left.iter().map(signed).cmp(right.iter().map(signed)));
        chunks.clear();
        Conversion::from_rows(self.layout).rows(&rows.concat(), chunks);
    }
}

impl Index {
    pub(crate) fn new(layout: Layout, sharding: Sharding) -> Self {
        let shape = Shape { key: layout.key, entry: layout.order.len() - layout.key + 1 };
        let hashed = matches!(layout.grouping, Grouping::Set | Grouping::SetThenList);
        let shard = |_| PhaseCell::new(Shard::new(shape, sharding, hashed));
        Self { layout, shape, sharding, shards: (0..sharding.count()).map(shard).collect() }
    }

    pub fn rows(&self) -> u64 {
        self.shards.iter().map(|shard| shard.read().rows()).sum()
    }

    pub(crate) fn shard_number(&self, chunk: &[Word]) -> usize {
        self.sharding.shard(&chunk[..self.shape.key])
    }

    /// Appends each chunk to the buffer of its shard.
    pub(crate) fn route(&self, chunks: &[Word], buffers: &mut [Vec<Word>]) {
        struct Route<'a>(Sharding, &'a [Word], &'a mut [Vec<Word>]);
        impl ShapedJob for Route<'_> {
            #[inline(always)]
            fn run(self, shape: Shape) {
                let Self(sharding, chunks, buffers) = self;
                let width = shape.chunk();
                let shard = |chunk: &[Word]| sharding.shard(&chunk[..shape.key]);
                let [even, odd] = buffers else {
                    for chunk in chunks.chunks_exact(width) {
                        buffers[shard(chunk)].extend_from_slice(chunk);
                    }
                    return;
                };
                // Writing each chunk to both and keeping one leaves nothing to predict.
                even.reserve(chunks.len());
                odd.reserve(chunks.len());
                let (mut to_even, mut to_odd) = (even.len(), odd.len());
                // SAFETY: either buffer has room for all the chunks, and gets only written words.
                unsafe {
                    for chunk in chunks.chunks_exact(width) {
                        even.as_mut_ptr()
                            .add(to_even)
                            .copy_from_nonoverlapping(chunk.as_ptr(), width);
                        odd.as_mut_ptr()
                            .add(to_odd)
                            .copy_from_nonoverlapping(chunk.as_ptr(), width);
                        let step = shard(chunk) * width;
                        (to_even, to_odd) = (to_even + width - step, to_odd + step);
                    }
                    even.set_len(to_even);
                    odd.set_len(to_odd);
                }
            }
        }
        match buffers {
            [only] => only.extend_from_slice(chunks),
            _ => self.shape.specialise(Route(self.sharding, chunks, buffers)),
        }
    }

    /// Drops from `chunks` the rows that are in this index, or those that are not.
    pub(crate) fn filter(&self, chunks: &mut Vec<Word>, keep_present: bool) {
        let width = self.shape.chunk();
        let mut kept = 0;
        for at in (0..chunks.len()).step_by(width) {
            let (leading, bits) = split(&chunks[at..][..width]);
            let left =
                if keep_present { self.keep(leading, bits) } else { self.reject(leading, bits) };
            if let Some(bits) = left {
                chunks.copy_within(at..at + width, kept);
                kept += width;
                chunks[kept - 1] = bits.mask;
            }
        }
        chunks.truncate(kept);
    }
}
