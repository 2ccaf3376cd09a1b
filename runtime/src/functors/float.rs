//! `float`. Nothing here fails: IEEE arithmetic has infinities and NaN instead.

use std::io::Write;

use super::kernel::{Kernel, kernels};
use super::{Float, Signed, Site, Word};

kernels! {
    Add add 2;
    Subtract subtract 2;
    Multiply multiply 2;
    Divide divide 2;
    Power power 2;
    Negate negate 1;
    Min min 2;
    Max max 2;
    Ordinal ordinal 1;
    ToNumber to_number 1;
    ToUnsigned to_unsigned 1;
    ToFloat to_float 1;
    ToString to_string [0];
}

/// Declares functions of words that work on them as floats.
macro_rules! on_floats {
    ($($name:ident($($argument:ident),*) -> $result:ty = $body:expr;)*) => {$(
        #[inline]
        pub fn $name($($argument: Word),*) -> $result {
            $(let $argument = Float::from_bits($argument);)*
            $body
        }
    )*};
}

on_floats! {
    add(left, right) -> Word = computed(left + right, left, right);
    subtract(left, right) -> Word = computed(left - right, left, right);
    multiply(left, right) -> Word = computed(left * right, left, right);
    divide(left, right) -> Word = computed(left / right, left, right);
    power(left, right) -> Word = computed(left.powf(right), left, right);
    negate(value) -> Word = (-value).to_bits();
    min(left, right) -> Word = (if right < left { right } else { left }).to_bits();
    max(left, right) -> Word = (if left < right { right } else { left }).to_bits();
    to_number(value) -> Word = truncate(widen(value));
    to_unsigned(value) -> Word = truncate_unsigned(widen(value));
    to_float(value) -> Word = value.to_bits();
    ordinal(value) -> Word = value.to_bits();
    equal(left, right) -> bool = left == right;
    less(left, right) -> bool = left < right;
    less_or_equal(left, right) -> bool = left <= right;
}

/// Rust leaves the sign of a new NaN to the optimiser, but rows are told apart by their bits. This
/// gives the NaN that x86 gives Soufflé, in every build.
#[inline(always)]
fn computed(result: Float, left: Float, right: Float) -> Word {
    match (result.is_nan(), left.is_nan(), right.is_nan()) {
        (false, _, _) => result,
        (_, true, _) => left,
        (_, _, true) => right,
        _ => -Float::NAN.abs(),
    }
    .to_bits()
}

#[inline(always)]
fn widen(value: Float) -> f64 {
    value as f64
}

/// What is out of range, and NaN, gives the least number, as on x86.
pub(super) fn truncate(value: f64) -> Word {
    if value < -(Signed::MIN as f64) { value as Signed as Word } else { Signed::MIN as Word }
}

/// The low bits of the value as a 64-bit integer, as on x86.
pub(super) fn truncate_unsigned(value: f64) -> Word {
    match value {
        _ if value < 0.0 => value as i64 as Word,
        _ if value < u64::MAX as f64 => value as u64 as Word,
        _ => 0,
    }
}

pub fn to_string(site: Site<'_>, value: Word) -> Option<Word> {
    let value = Float::from_bits(value);
    site.make_symbol(|text| match (value.is_nan(), value.is_sign_negative()) {
        (true, true) => text.extend(b"-nan"),
        (true, false) => text.extend(b"nan"),
        (false, _) => write!(text, "{value:.6}").expect("a vector takes any bytes"),
    })
}

/// The values from `start` up or down to `end`, which is left out.
pub struct Range {
    next: Option<Float>,
    end: Float,
    step: Float,
    compared: bool,
    /// The zero that is still to come, after the one of the other sign.
    other_zero: Option<Float>,
}

pub fn range(start: Word, end: Word, step: Option<Word>) -> Range {
    let (start, end) = (Float::from_bits(start), Float::from_bits(end));
    Range {
        next: Some(start),
        end,
        step: step.map_or(if start <= end { 1.0 } else { -1.0 }, Float::from_bits),
        compared: false,
        other_zero: None,
    }
}

impl Range {
    /// Makes it yield every float that is equal to one of its own: both zeros, and no NaN.
    pub fn compared(self, compared: bool) -> Self {
        Self { compared, ..self }
    }

    pub fn has(mut self, value: Word) -> bool {
        self.any(|each| each == value)
    }
}

impl Iterator for Range {
    type Item = Word;

    fn next(&mut self) -> Option<Word> {
        if let Some(zero) = self.other_zero.take() {
            return Some(zero.to_bits());
        }
        let value = self.next.filter(|&value| match self.step {
            _ if self.compared && value.is_nan() => false,
            0.0 => value != self.end,
            step if step > 0.0 => value < self.end,
            _ => value > self.end,
        })?;
        // A step too small to change the value would never arrive.
        self.next = Some(value + self.step).filter(|&next| next != value && !next.is_nan());
        self.other_zero = (self.compared && value == 0.0).then_some(-value);
        Some(value.to_bits())
    }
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
