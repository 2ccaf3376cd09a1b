//! The value of a numeric constant, once its sort is known.

use dlc_core::source::Span;
use dlc_core::{Sort, WordSize};

use crate::diagnostic::{Code, Diagnostic};

/// The bits of the word that `text` stands for.
pub fn bits(text: &str, sort: Sort, word_size: WordSize, span: Span) -> Result<u64, Diagnostic> {
    value(text, sort, word_size).ok_or_else(|| {
        let (name, range) = match (sort, word_size) {
            (Sort::Float, _) => ("float", "it is too large".to_owned()),
            (Sort::Unsigned, _) => ("unsigned", format!("the range is 0 to {}", mask(word_size))),
            _ => (
                "number",
                format!("the range is -{} to {}", mask(word_size) / 2 + 1, mask(word_size) / 2),
            ),
        };
        let error =
            Diagnostic::new(Code::OutOfRange, format!("{text} does not fit the type `{name}`"))
                .at(span, range);
        match value(text, sort, WordSize::Bits64) {
            Some(_) => error.help("it fits with `--word-size 64`"),
            None => error,
        }
    })
}

fn mask(word_size: WordSize) -> u64 {
    match word_size {
        WordSize::Bits32 => u32::MAX.into(),
        WordSize::Bits64 => u64::MAX,
    }
}

fn value(text: &str, sort: Sort, word_size: WordSize) -> Option<u64> {
    let digits = text.trim_start_matches('-').trim_end_matches('u');
    let magnitude = match digits.split_at_checked(2) {
        Some(("0x", digits)) => i128::from_str_radix(digits, 16),
        Some(("0b", digits)) => i128::from_str_radix(digits, 2),
        _ => digits.parse(),
    };
    let sign = if text.starts_with('-') { "-" } else { "" };
    if sort == Sort::Float {
        let decimal = format!(
            "{sign}{}",
            magnitude.map_or_else(|_| digits.to_owned(), |whole| whole.to_string())
        );
        return match word_size {
            WordSize::Bits32 => decimal
                .parse::<f32>()
                .ok()
                .filter(|value| value.is_finite())
                .map(|value| value.to_bits().into()),
            WordSize::Bits64 => {
                decimal.parse::<f64>().ok().filter(|value| value.is_finite()).map(f64::to_bits)
            }
        };
    }
    let whole = if sign.is_empty() { magnitude.ok()? } else { -magnitude.ok()? };
    let greatest = i128::from(mask(word_size));
    let range =
        if sort == Sort::Unsigned { 0..=greatest } else { -greatest / 2 - 1..=greatest / 2 };
    range.contains(&whole).then_some(whole as u64 & mask(word_size))
}
