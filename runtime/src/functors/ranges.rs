//! The generator `range`, for each sort of number.

macro_rules! integer_range {
    ($type:ty) => {
        use super::super::Word;

        /// The values from `start` up or down to `end`, which is left out.
        #[derive(Clone)]
        pub struct Range {
            next: Option<$type>,
            end: $type,
            step: i128,
        }

        pub fn range(start: Word, end: Word, step: Option<Word>) -> Range {
            let (start, end) = (start as $type, end as $type);
            let towards_end = if start <= end { 1 } else { -1 };
            Range {
                next: Some(start),
                end,
                step: step.map_or(towards_end, |step| (step as $type).into()),
            }
        }

        impl Range {
            fn is_before_end(&self, value: $type) -> bool {
                value != self.end && (self.step == 0 || (value < self.end) == (self.step > 0))
            }

            pub fn has(self, value: Word) -> bool {
                let (Some(start), value) = (self.next, value as $type) else { return false };
                let distance = i128::from(value) - i128::from(start);
                let on_the_way = distance.signum() == self.step.signum()
                    && distance.checked_rem(self.step) == Some(0);
                self.is_before_end(value) && (distance == 0 || on_the_way)
            }
        }

        impl Iterator for Range {
            type Item = Word;

            #[inline]
            fn next(&mut self) -> Option<Word> {
                let value = self.next.filter(|&value| self.is_before_end(value))?;
                self.next =
                    (i128::from(value) + self.step).try_into().ok().filter(|_| self.step != 0);
                Some(value as Word)
            }
        }
    };
}

pub mod number {
    integer_range!(super::super::Signed);
}

#[allow(clippy::unnecessary_cast)]
pub mod unsigned {
    integer_range!(Word);
}

pub mod float {
    use super::super::{Float, Word};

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
}

#[cfg(test)]
mod tests {
    use super::super::{Signed, Word};
    use super::*;

    #[test]
    fn a_range_has_what_it_yields() {
        let words =
            |values: &[Signed]| values.iter().map(|&value| value as Word).collect::<Vec<_>>();
        let candidates = words(&[-7, -6, -5, -4, -3, -2, -1, 0, 1, 2, 3, 4, 5, 6, 7]);
        for &start in &candidates {
            for &end in &candidates {
                for step in words(&[-3, -1, 0, 1, 2]).into_iter().map(Some).chain([None]) {
                    let range = number::range(start, end, step);
                    for &value in &candidates {
                        assert_eq!(
                            range.clone().has(value),
                            range.clone().any(|each| each == value)
                        );
                    }
                }
            }
        }
        assert_eq!(unsigned::range(4, 1, None).collect::<Vec<_>>(), [4, 3, 2]);
        assert_eq!(unsigned::range(Word::MAX - 3, Word::MAX, Some(9)).count(), 1);
    }
}
