//! The steps of the aggregates that no functor can stand for.

use super::float::{add, divide, negate};
use super::{Float, Signed, Site, Word};

/// Adds `more` solutions to the aggregate `count`, which unlike a sum does not wrap.
#[inline]
pub fn count(site: Site<'_>, so_far: Word, more: u64) -> Option<Word> {
    match Signed::try_from(u64::from(so_far) + more) {
        Ok(total) => Some(total as Word),
        Err(_) => too_many(site),
    }
}

#[cold]
fn too_many(site: Site<'_>) -> Option<Word> {
    let cure = if Word::BITS < 64 { "; compile the program with `--word-size 64`" } else { "" };
    site.fail(format_args!("`count` is over {}, the largest `number`{cure}", Signed::MAX))
}

/// Adds floats in ascending order, so that the rounding is the same on every run.
#[derive(Default)]
pub struct FloatSum(Vec<Float>);

impl FloatSum {
    pub fn add(&mut self, value: Word) {
        self.0.push(Float::from_bits(value));
    }

    pub fn sum(mut self) -> Word {
        self.0.sort_unstable_by(Float::total_cmp);
        self.0.iter().fold(0, |sum, value| add(sum, value.to_bits()))
    }

    pub fn mean(self) -> Option<Word> {
        let count = self.0.len();
        (count > 0).then(|| divide(self.sum(), (count as Float).to_bits()))
    }
}

/// The lesser of two values in an order with no ties, so that `min` does not depend on the order
/// of its rows. NaN loses to any number.
pub fn least(left: Word, right: Word) -> Word {
    let rank = |word: Word| (Float::from_bits(word).is_nan(), Float::from_bits(word));
    let ((left_is_nan, left), (right_is_nan, right)) = (rank(left), rank(right));
    if left_is_nan.cmp(&right_is_nan).then(left.total_cmp(&right)).is_le() { left } else { right }
        .to_bits()
}

/// As [`least`], for `max`.
pub fn greatest(left: Word, right: Word) -> Word {
    negate(least(negate(left), negate(right)))
}
