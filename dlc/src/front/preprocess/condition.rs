//! The integer expressions of `#if` and `#elif`.

use dlc_core::source::Span;

use super::directives::malformed;
use super::scan::{Kind, Piece};
use super::{Fallible, Preprocessor};
use crate::front::limits;

/// Binary operators, from the loosest to the tightest.
const LEVELS: [&[&str]; 10] = [
    &["||"],
    &["&&"],
    &["|"],
    &["^"],
    &["&"],
    &["==", "!="],
    &["<", ">", "<=", ">="],
    &["<<", ">>"],
    &["+", "-"],
    &["*", "/", "%"],
];

fn level(operator: &str) -> Option<usize> {
    LEVELS.iter().position(|level| level.contains(&operator))
}

impl Preprocessor<'_> {
    pub(super) fn condition(&mut self, pieces: &[Piece], span: Span) -> Fallible<bool> {
        let pieces = self.replace_defined(pieces, span)?;
        let mut words: Vec<String> = Vec::new();
        for piece in self.expand_all(&pieces, span)? {
            // A name that is no macro counts as zero.
            let word = if piece.kind == Kind::Word { "0".to_owned() } else { self.show(&[piece]) };
            match words.last_mut() {
                Some(last) if !piece.spaced && level(&format!("{last}{word}")).is_some() => {
                    *last += &word
                }
                _ => words.push(word),
            }
        }
        words.reverse();
        let mut evaluator = Evaluator { words, span, depth: 0 };
        let value = evaluator.choice()?;
        if let Some(word) = evaluator.words.last() {
            return Err(malformed(format!("this condition cannot go on with `{word}`"), span));
        }
        value
            .map(|value| value != 0)
            .ok_or_else(|| malformed("this condition divides by zero", span))
    }

    fn replace_defined(&mut self, mut pieces: &[Piece], span: Span) -> Fallible<Vec<Piece>> {
        let mut replaced = Vec::new();
        while let [first, rest @ ..] = pieces {
            pieces = rest;
            if self.spelling(first) != b"defined" {
                replaced.push(*first);
                continue;
            }
            let spelling = |index: usize| rest.get(index).map(|piece| self.spelling(piece));
            let bracketed = spelling(0) == Some(b"(") && spelling(2) == Some(b")");
            let name = self.mentioned_macro(&rest[usize::from(bracketed)..], span)?;
            pieces = &rest[if bracketed { 3 } else { 1 }..];
            replaced.push(self.make(
                Kind::Number,
                if self.is_defined(&name) { b"1" } else { b"0" },
                *first,
            )?);
        }
        Ok(replaced)
    }
}

/// `None` after a division by zero, which is an error only if the result depends on it.
type Value = Option<i64>;

struct Evaluator {
    /// The next is last.
    words: Vec<String>,
    span: Span,
    depth: usize,
}

impl Evaluator {
    fn take(&mut self, wanted: &str) -> bool {
        self.words.pop_if(|word| word == wanted).is_some()
    }

    fn expect(&mut self, wanted: &str) -> Fallible<()> {
        let missing = format!("this condition lacks a `{wanted}`");
        if self.take(wanted) { Ok(()) } else { Err(malformed(missing, self.span)) }
    }

    fn deeper(&mut self, part: fn(&mut Self) -> Fallible<Value>) -> Fallible<Value> {
        self.depth += 1;
        if self.depth > limits::PREPROCESSOR_DEPTH {
            return Err(limits::exceeded(
                limits::PREPROCESSOR_DEPTH,
                "levels in a condition",
                self.span,
            ));
        }
        let value = part(self);
        self.depth -= 1;
        value
    }

    fn choice(&mut self) -> Fallible<Value> {
        let test = self.binary(0)?;
        if !self.take("?") {
            return Ok(test);
        }
        let then = self.deeper(Self::choice)?;
        self.expect(":")?;
        let otherwise = self.deeper(Self::choice)?;
        Ok(test.and_then(|test| if test != 0 { then } else { otherwise }))
    }

    fn binary(&mut self, loosest: usize) -> Fallible<Value> {
        let mut left = self.unary()?;
        while let Some(operator) = self.words.pop_if(|word| level(word) >= Some(loosest)) {
            let right = self.binary(level(&operator).map_or(0, |level| level + 1))?;
            left = left.and_then(|left| apply(&operator, left, right));
        }
        Ok(left)
    }

    fn unary(&mut self) -> Fallible<Value> {
        let word =
            self.words.pop().ok_or_else(|| malformed("this condition ends too soon", self.span))?;
        Ok(match word.as_str() {
            "!" => self.deeper(Self::unary)?.map(|value| i64::from(value == 0)),
            "~" => self.deeper(Self::unary)?.map(|value| !value),
            "-" => self.deeper(Self::unary)?.map(i64::wrapping_neg),
            "+" => self.deeper(Self::unary)?,
            "(" => {
                let value = self.deeper(Self::choice)?;
                self.expect(")")?;
                value
            }
            _ => {
                Some(integer(&word).ok_or_else(|| {
                    malformed(format!("`{word}` is not a whole number"), self.span)
                })?)
            }
        })
    }
}

fn integer(word: &str) -> Option<i64> {
    let word = word.to_ascii_lowercase();
    let digits = word.trim_end_matches(['u', 'l']);
    let (digits, radix) = match digits.split_at_checked(2) {
        Some(("0x", digits)) => (digits, 16),
        Some(("0b", digits)) => (digits, 2),
        _ => (digits, if digits.starts_with('0') { 8 } else { 10 }),
    };
    u64::from_str_radix(digits, radix).ok().map(|value| value as i64)
}

fn apply(operator: &str, left: i64, right: Value) -> Value {
    Some(match operator {
        "||" => i64::from(left != 0 || right? != 0),
        "&&" => i64::from(left != 0 && right? != 0),
        "|" => left | right?,
        "^" => left ^ right?,
        "&" => left & right?,
        "==" => i64::from(left == right?),
        "!=" => i64::from(left != right?),
        "<" => i64::from(left < right?),
        ">" => i64::from(left > right?),
        "<=" => i64::from(left <= right?),
        ">=" => i64::from(left >= right?),
        "<<" => left.wrapping_shl(right? as u32),
        ">>" => left.wrapping_shr(right? as u32),
        "+" => left.wrapping_add(right?),
        "-" => left.wrapping_sub(right?),
        "*" => left.wrapping_mul(right?),
        "/" => left.wrapping_div(right.filter(|&right| right != 0)?),
        _ => left.wrapping_rem(right.filter(|&right| right != 0)?),
    })
}
