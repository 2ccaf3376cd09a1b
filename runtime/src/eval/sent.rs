//! The rows that a thread has lately derived, so that it need not hand them over again.
//!
//! Many programs derive each row dozens of times, close together. This cache is private and small,
//! so asking it costs less than sending a row to the thread that owns it.

use super::Word;
use super::store::{Shape, ShapedJob};
use super::values::hash_words;

const SLOTS: usize = 1 << 14;
/// A round that derives fewer words than this is not worth the cache's memory.
const FEWEST_WORDS: usize = 1024;
/// How many chunks to judge the cache by, and how many rounds it then rests if it dropped too few.
const TRIAL: usize = 1 << 16;
const REST: usize = 256;

#[derive(Default)]
pub struct Sent {
    /// Chunks, with every bit that has been sent for each.
    slots: Vec<Word>,
    /// How many chunks the present trial has looked at.
    seen: usize,
    /// How many of those it let through.
    kept: usize,
    /// How many more rounds go by without the cache.
    resting: usize,
}

impl Sent {
    pub fn drop_repeats(&mut self, shape: Shape, chunks: &mut Vec<Word>) {
        struct Filter<'a>(&'a mut [Word], &'a mut Vec<Word>);
        impl ShapedJob for Filter<'_> {
            #[inline(always)]
            fn run(self, shape: Shape) {
                filter(self.0, shape.chunk(), self.1);
            }
        }
        if chunks.len() < FEWEST_WORDS {
            return;
        }
        if self.resting > 0 {
            self.resting -= 1;
            return;
        }
        self.slots.resize(SLOTS * shape.chunk(), 0);
        self.seen += chunks.len() / shape.chunk();
        shape.specialise(Filter(&mut self.slots, chunks));
        self.kept += chunks.len() / shape.chunk();
        if self.seen >= TRIAL {
            self.resting = if self.kept * 3 > self.seen * 2 { REST } else { 0 };
            (self.seen, self.kept) = (0, 0);
        }
    }
}

#[inline(always)]
fn filter(slots: &mut [Word], width: usize, chunks: &mut Vec<Word>) {
    let (last, mut kept) = (width - 1, 0);
    let words = &mut chunks[..];
    for at in (0..words.len()).step_by(width) {
        let chunk = &words[at..][..width];
        let position =
            (hash_words(&chunk[..last - 1]) as usize).wrapping_add(chunk[last - 1] as usize);
        let slot = &mut slots[position % SLOTS * width..][..width];
        let difference =
            slot[..last].iter().zip(chunk).fold(0, |bits, (old, new)| bits | (old ^ new));
        let sent = slot[last] * Word::from(difference == 0);
        let unsent = chunk[last] & !sent;
        slot[..last].copy_from_slice(&chunk[..last]);
        slot[last] = sent | unsent;
        words[kept..][..last].copy_from_slice(&slot[..last]);
        words[kept + last] = unsent;
        kept += width * usize::from(unsent != 0);
    }
    chunks.truncate(kept);
}

#[test]
fn only_bits_that_were_sent_are_dropped() {
    let mut slots = vec![0; SLOTS * 3];
    let mut chunks =
        vec![0, 0, 0b011, 7, 0, 0b001, 0, 0, 0b110, 0, 0, 0b101, 0, SLOTS as Word, 0b001];
    filter(&mut slots, 3, &mut chunks);
    assert_eq!(chunks, [0, 0, 0b011, 7, 0, 0b001, 0, 0, 0b100, 0, SLOTS as Word, 0b001]);
}
