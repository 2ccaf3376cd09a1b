//! What functors, comparisons and folds mean. Integers are computed exactly, and then wrapped.

use std::cmp::Ordering;

use super::{Fold, Functor, Predicate, Refusal, Sort, Value, WordSize};

impl Functor {
    pub(super) fn apply(self, arguments: &[Value], size: WordSize) -> Result<Value, Refusal> {
        use Value::{Float, Number, Symbol};
        Ok(match (self, arguments) {
            (Self::Min, [a, b]) => std::cmp::min_by(a, b, |a, b| order(a, b)).clone(),
            (Self::Max, [a, b]) => std::cmp::max_by(a, b, |a, b| order(a, b)).clone(),
            (Self::Concatenate, [Symbol(a), Symbol(b)]) => Symbol(format!("{a}{b}").into()),
            (Self::Length, [Symbol(text)]) => Number(text.len() as i64),
            (Self::Substring, [Symbol(text), Number(start), Number(length)]) => {
                let part = text.chars().skip(*start as usize).take(*length as usize);
                Symbol(String::from_iter(part).into())
            }
            (Self::Convert(Sort::Symbol), [value]) => Symbol(integer(value).1.to_string().into()),
            (Self::Convert(sort), [value]) => size.numeric(sort, integer(value).1),
            (_, [Float(a), Float(b)]) => {
                size.float(self.on_floats(f64::from_bits(*a), f64::from_bits(*b)))
            }
            (_, [a, b]) => {
                let ((sort, a), (_, b)) = (integer(a), integer(b));
                size.numeric(sort, self.on_integers(a, b, size).ok_or(Refusal::Undefined)?)
            }
            _ => panic!("{self:?} does not take {arguments:?}"),
        })
    }

    fn on_floats(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            _ => panic!("{self:?} does not take floats"),
        }
    }

    fn on_integers(self, a: i128, b: i128, size: WordSize) -> Option<i128> {
        let shift = b.rem_euclid(size as i128);
        match self {
            Self::Add => Some(a + b),
            Self::Subtract => Some(a - b),
            Self::Multiply => Some(a.wrapping_mul(b)),
            Self::Divide => a.checked_div(b),
            Self::Remainder => a.checked_rem(b),
            Self::BitAnd => Some(a & b),
            Self::BitOr => Some(a | b),
            Self::BitXor => Some(a ^ b),
            Self::ShiftLeft => Some(a << shift),
            Self::ShiftRight => Some(a >> shift),
            _ => panic!("{self:?} does not take two integers"),
        }
    }
}

impl Predicate {
    pub(super) fn holds(self, left: &Value, right: &Value) -> bool {
        match (self, left, right) {
            (Self::Equal, ..) => left == right,
            (Self::NotEqual, ..) => left != right,
            (Self::Less, ..) => order(left, right).is_lt(),
            (Self::LessOrEqual, ..) => order(left, right).is_le(),
            (Self::Greater, ..) => order(left, right).is_gt(),
            (Self::GreaterOrEqual, ..) => order(left, right).is_ge(),
            (Self::Contains, Value::Symbol(part), Value::Symbol(text)) => text.contains(&**part),
            (Self::Lacks, Value::Symbol(part), Value::Symbol(text)) => !text.contains(&**part),
            _ => panic!("{self:?} does not take {left:?} and {right:?}"),
        }
    }
}

impl Fold {
    /// `None` where an empty group gives no row.
    pub(super) fn over(
        self,
        values: &[Value],
        sort: Sort,
        size: WordSize,
    ) -> Result<Option<Value>, Refusal> {
        Ok(match self {
            Self::Count => Some(Value::Number(values.len() as i64)),
            Self::Min => values.iter().min_by(|a, b| order(a, b)).cloned(),
            Self::Max => values.iter().max_by(|a, b| order(a, b)).cloned(),
            Self::Sum if sort == Sort::Float => Some(size.float(exact_sum(values)?)),
            Self::Sum => Some(size.numeric(sort, values.iter().map(|v| integer(v).1).sum())),
            Self::Mean if values.is_empty() => None,
            Self::Mean => Some(size.float(exact_sum(values)? / values.len() as f64)),
        })
    }
}

/// The values of `range(start, end)` or `range(start, end, step)`.
pub(super) fn range(bounds: &[Value], size: WordSize) -> impl Iterator<Item = Value> + use<> {
    let ((sort, start), (_, end)) = (integer(&bounds[0]), integer(&bounds[1]));
    let step = bounds.get(2).map_or(if start <= end { 1 } else { -1 }, |step| integer(step).1);
    (0..)
        .map(move |count| start + count * step)
        .take_while(move |&value| if step > 0 { value < end } else { value > end })
        .map(move |value| size.numeric(sort, value))
}

/// The sum of floats that are so coarse and so small that no order of adding them has to round.
fn exact_sum(values: &[Value]) -> Result<f64, Refusal> {
    let floats = values.iter().map(|value| match value {
        Value::Float(bits) => f64::from_bits(*bits),
        _ => panic!("{value:?} is not a float"),
    });
    let are_sixteenths = floats.clone().all(|float| (float * 16.0).fract() == 0.0);
    let are_small = floats.clone().map(f64::abs).sum::<f64>() < f64::from(1 << 20);
    // `Iterator::sum` starts from a negative zero.
    let sum = floats.fold(0.0, |sum, float| sum + float);
    if are_sixteenths && are_small { Ok(sum) } else { Err(Refusal::Undefined) }
}

fn order(left: &Value, right: &Value) -> Ordering {
    match (left, right) {
        (Value::Float(a), Value::Float(b)) => f64::from_bits(*a).total_cmp(&f64::from_bits(*b)),
        _ => left.cmp(right),
    }
}

fn integer(value: &Value) -> (Sort, i128) {
    match *value {
        Value::Number(number) => (Sort::Number, number.into()),
        Value::Unsigned(number) => (Sort::Unsigned, number.into()),
        _ => panic!("{value:?} is not an integer"),
    }
}
