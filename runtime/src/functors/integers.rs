//! `number` and `unsigned`. Arithmetic wraps, and shift counts are masked.

/// Declares functions of words that work on them as `$type`.
macro_rules! on_words {
    ($type:ty: $($name:ident($($argument:ident),*) => $body:expr;)*) => {$(
        #[inline]
        pub fn $name($($argument: Word),*) -> Word {
            $(let $argument = $argument as $type;)*
            ($body) as Word
        }
    )*};
}

macro_rules! integer_functors {
    ($type:ty) => {
        use super::super::kernel::{Kernel, kernels};
        use super::super::{Float, Site, Word};

        kernels! {
            LogicalOr logical_or 2;
            LogicalXor logical_xor 2;
            LogicalAnd logical_and 2;
            BitOr bit_or 2;
            BitXor bit_xor 2;
            BitAnd bit_and 2;
            ShiftLeft shift_left 2;
            ShiftRight shift_right 2;
            ShiftRightUnsigned shift_right_unsigned 2;
            Add add 2;
            Subtract subtract 2;
            Multiply multiply 2;
            Divide divide [0 1];
            Remainder remainder [0 1];
            Power power 2;
            Negate negate 1;
            BitNot bit_not 1;
            LogicalNot logical_not 1;
            Min min 2;
            Max max 2;
            Ordinal ordinal 1;
            ToNumber to_number 1;
            ToUnsigned to_unsigned 1;
            ToFloat to_float 1;
            ToString to_string [0];
            AutoIncrement auto_increment [];
            IterationCount iteration_count [];
        }

        on_words! { $type:
            add(left, right) => left.wrapping_add(right);
            subtract(left, right) => left.wrapping_sub(right);
            multiply(left, right) => left.wrapping_mul(right);
            negate(value) => value.wrapping_neg();
            bit_not(value) => !value;
            bit_and(left, right) => left & right;
            bit_or(left, right) => left | right;
            bit_xor(left, right) => left ^ right;
            shift_left(value, count) => value.wrapping_shl(count as u32);
            shift_right(value, count) => value.wrapping_shr(count as u32);
            shift_right_unsigned(value, count) => (value as Word).wrapping_shr(count as u32);
            logical_not(value) => value == 0;
            logical_and(left, right) => left != 0 && right != 0;
            logical_or(left, right) => left != 0 || right != 0;
            logical_xor(left, right) => (left != 0) != (right != 0);
            min(left, right) => left.min(right);
            max(left, right) => left.max(right);
            ordinal(value) => value;
            to_number(value) => value;
            to_unsigned(value) => value;
            to_float(value) => (value as Float).to_bits();
        }

        #[inline]
        pub fn less(left: Word, right: Word) -> bool {
            (left as $type) < (right as $type)
        }

        #[inline]
        pub fn less_or_equal(left: Word, right: Word) -> bool {
            (left as $type) <= (right as $type)
        }

        #[inline]
        pub fn divide(site: Site<'_>, left: Word, right: Word) -> Option<Word> {
            match (left as $type).checked_div(right as $type) {
                Some(quotient) => Some(quotient as Word),
                None => bad_division(site, left, '/', right),
            }
        }

        #[inline]
        pub fn remainder(site: Site<'_>, left: Word, right: Word) -> Option<Word> {
            if right == 0 {
                return bad_division(site, left, '%', right);
            }
            Some((left as $type).wrapping_rem(right as $type) as Word)
        }

        #[cold]
        fn bad_division(site: Site<'_>, left: Word, operator: char, right: Word) -> Option<Word> {
            let fault = if right == 0 { "division by zero" } else { "division overflows" };
            site.fail(format_args!("{fault}: {} {operator} {}", left as $type, right as $type))
        }

        pub fn to_string(site: Site<'_>, value: Word) -> Option<Word> {
            site.make_symbol(|text| text.extend(itoa::Buffer::new().format(value as $type).bytes()))
        }

        pub fn auto_increment(site: Site<'_>) -> Option<Word> {
            Some(site.next_number())
        }

        #[inline]
        pub fn iteration_count(site: Site<'_>) -> Option<Word> {
            Some(site.caller.iteration.get())
        }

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

#[allow(clippy::unnecessary_cast)]
pub mod number {
    use super::super::Signed;

    integer_functors!(Signed);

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

    /// Through floating point, as in Soufflé, so an overflow gives the least number.
    pub fn power(base: Word, exponent: Word) -> Word {
        super::super::float::truncate((base as Signed as f64).powf(exponent as Signed as f64))
    }
}

#[allow(clippy::unnecessary_cast)]
pub mod unsigned {
    integer_functors!(Word);

    pub fn power(base: Word, exponent: Word) -> Word {
        super::super::float::truncate_unsigned((base as f64).powf(exponent as f64))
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
