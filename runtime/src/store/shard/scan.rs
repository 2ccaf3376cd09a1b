//! Reading all of a shard, a batch at a time.

use super::{GROUP_WORDS, Shape, ShapedJob, Shard, Word};
use crate::system::calls::prefetch;

/// How far a scan of a shard has got.
#[derive(Clone, Copy, Default)]
pub struct Cursor {
    slot: usize,
    entry: usize,
}

impl Shard {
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
        assert!(only.is_none_or(|key| key.len() == self.shape.key));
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
