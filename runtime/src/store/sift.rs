//! Dropping from a batch the rows whose key an index lacks.
//!
//! It reads only the bits or tags that say whether a key may have a group, and no branch depends on
//! them. So it costs a fraction of a lookup, and lets a few absent keys through.

use super::Word;
use super::chunk::{Run, one, split};
use super::part::Part;
use super::view::View;

/// How many chunks are tried before those that pass are copied.
const BLOCK: usize = 128;

/// How many keys were tried, and how many of them may have a group.
#[derive(Default)]
pub struct Sifted {
    pub tried: usize,
    pub passed: usize,
}

/// Chunks of `width` words, and where their rows are to go.
struct Job<'j> {
    batch: Run<'j>,
    width: usize,
    kept: &'j mut Vec<Word>,
}

impl<'a> View<'a> {
    /// Fills `kept` with the rows of `batch`, in order, whose columns at `positions` may be a key here.
    /// The key has one column or two.
    pub(crate) fn sift(
        &self,
        (batch, width): (Run<'_>, usize),
        positions: &[usize],
        kept: &mut Vec<Word>,
    ) -> Sifted {
        let job = Job { batch, width, kept };
        match self.tables {
            [] => self.sift_in(self.shards, job, positions),
            tables => self.sift_in(tables, job, positions),
        }
    }

    #[inline(never)]
    fn sift_in(&self, parts: &'a [impl Part], job: Job<'_>, positions: &[usize]) -> Sifted {
        match *positions {
            [only] => self.sift_by(parts, job, [only]),
            [first, second] => self.sift_by(parts, job, [first, second]),
            _ => unreachable!("the planner makes no sieve for a wider key"),
        }
    }

    #[inline(always)]
    fn sift_by<const KEY: usize>(
        &self,
        parts: &'a [impl Part],
        Job { batch, width, kept }: Job<'_>,
        positions: [usize; KEY],
    ) -> Sifted {
        let (needs_values, mut sifted) = (positions.contains(&(width - 2)), Sifted::default());
        kept.clear();
        for block in batch.0.chunks(BLOCK * width) {
            let (mut chosen, mut count) = ([(0, 0); BLOCK], 0);
            for (number, chunk) in Run(block).each(width).enumerate() {
                let ((leading, bits), mut mask) = (split(chunk), 0);
                if needs_values {
                    for value in bits {
                        let key = positions.map(|at| *leading.get(at).unwrap_or(&value));
                        mask |= one(value).mask * sifted.count(self.of(parts, &key).place(&key).0);
                    }
                } else {
                    let key = positions.map(|at| chunk[at]);
                    mask = bits.mask * sifted.count(self.of(parts, &key).place(&key).0);
                }
                chosen[count % BLOCK] = (number as Word, mask);
                count += usize::from(mask != 0);
            }
            for &(number, mask) in &chosen[..count] {
                block[number as usize * width..][..width - 1].iter().for_each(|&it| kept.push(it));
                kept.push(mask);
            }
        }
        sifted
    }
}

impl Sifted {
    /// One if the key passes, and else zero.
    #[inline(always)]
    fn count(&mut self, passes: bool) -> Word {
        (self.tried, self.passed) = (self.tried + 1, self.passed + usize::from(passes));
        Word::from(passes)
    }
}
