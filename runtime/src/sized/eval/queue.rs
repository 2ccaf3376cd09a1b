//! New rows that wait for their turn as a rule's delta, oldest first.

use super::Word;
use super::store::{Shape, ShapedJob};
use super::values::{hash_words, same_words};

/// Holds `hints` to about the size of a processor's last cache.
const MOST_HINTS: usize = 1 << 21;

pub struct Queue {
    shape: Shape,
    words: Vec<Word>,
    /// How many chunks at the front of `words` have been taken.
    taken: usize,
    /// How many chunks came before `words`.
    dropped: usize,
    /// By hash, the number of a chunk that may still be waiting. Bits that arrive for it join it,
    /// which keeps the masks full. A lost hint only costs speed. Empty when rules read by row.
    hints: Vec<u32>,
}

impl Queue {
    pub fn new(shape: Shape, merges: bool) -> Self {
        let hints = if merges { vec![0; 16] } else { Vec::new() };
        Self { shape, words: Vec::new(), taken: 0, dropped: 0, hints }
    }

    pub fn push(&mut self, chunks: &[Word]) {
        struct Merge<'a>(&'a mut Queue, &'a [Word]);
        impl ShapedJob for Merge<'_> {
            #[inline(always)]
            fn run(self, shape: Shape) {
                self.0.merge(shape.chunk(), self.1);
            }
        }
        if self.hints.is_empty() {
            self.words.extend_from_slice(chunks);
        } else {
            self.shape.specialise(Merge(self, chunks));
        }
    }

    #[inline(always)]
    fn merge(&mut self, width: usize, chunks: &[Word]) {
        let mut count = self.words.len() / width;
        let wanted = ((count - self.taken + chunks.len() / width) * 2).min(MOST_HINTS);
        if self.hints.len() < wanted {
            self.hints = vec![0; wanted.next_power_of_two()];
            for position in self.taken..count {
                let slot = self.slot(&self.words[position * width..][..width]);
                self.hints[slot] = (self.dropped + position) as u32;
            }
        }
        for chunk in chunks.chunks_exact(width) {
            let slot = self.slot(chunk);
            let position = self.hints[slot].wrapping_sub(self.dropped as u32) as usize;
            if (self.taken..count).contains(&position) {
                let waiting = &mut self.words[position * width..][..width];
                if same_words(&waiting[..width - 1], &chunk[..width - 1]) {
                    waiting[width - 1] |= chunk[width - 1];
                    continue;
                }
            }
            self.hints[slot] = (self.dropped + count) as u32;
            self.words.extend_from_slice(chunk);
            count += 1;
        }
    }

    /// Chunks that differ only in `high` get neighbouring slots.
    #[inline(always)]
    fn slot(&self, chunk: &[Word]) -> usize {
        let (leading, high) = (&chunk[..chunk.len() - 2], chunk[chunk.len() - 2]);
        (hash_words(leading) as usize).wrapping_add(high as usize) & (self.hints.len() - 1)
    }

    /// Appends up to `limit` chunks to `out`.
    pub fn take(&mut self, limit: usize, out: &mut Vec<Word>) {
        if self.words.is_empty() {
            return;
        }
        let width = self.shape.chunk();
        let waiting = &self.words[self.taken * width..];
        let count = limit.min(waiting.len() / width);
        out.extend_from_slice(&waiting[..count * width]);
        self.taken += count;
        if self.taken * width * 2 >= self.words.len() {
            self.words.drain(..self.taken * width);
            self.dropped += std::mem::take(&mut self.taken);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bits_join_a_chunk_that_waits_but_not_one_that_was_taken() {
        let (mut queue, mut out) = (Queue::new(Shape { key: 1, entry: 2 }, true), Vec::new());
        queue.push(&[7, 0, 0b001, 7, 1, 0b001, 7, 2, 0b001]);
        queue.take(1, &mut out);
        queue.push(&[7, 0, 0b010, 7, 1, 0b100]);
        queue.take(usize::MAX, &mut out);
        assert_eq!(out, [7, 0, 0b001, 7, 1, 0b101, 7, 2, 0b001, 7, 0, 0b010]);
    }
}
