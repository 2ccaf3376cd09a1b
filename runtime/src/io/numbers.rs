//! Numbers as they are spelled in files.

use std::io::Write;

/// A decimal integer with an optional sign. With `prefixes`, `0x` and `0b` choose another radix.
/// One whose magnitude does not fit 64 bits is given as one that fits no word.
#[inline(always)]
pub fn parse_integer(text: &[u8], prefixes: bool) -> Option<i128> {
    let (negative, digits) = split_sign(text);
    let (radix, digits) = match digits {
        [b'0', b'x' | b'X', rest @ ..] if prefixes => (16, rest),
        [b'0', b'b', rest @ ..] if prefixes => (2, rest),
        _ => (10, digits),
    };
    let mut magnitude = 0_u64;
    for &digit in digits {
        let digit = char::from(digit).to_digit(radix)?;
        magnitude = magnitude.wrapping_mul(radix.into()).wrapping_add(digit.into());
    }
    let magnitude =
        if digits.len() <= 16 || fits(digits, radix) { magnitude.into() } else { i128::MAX };
    (!digits.is_empty()).then_some(if negative { -magnitude } else { magnitude })
}

#[cold]
fn fits(digits: &[u8], radix: u32) -> bool {
    str::from_utf8(digits).is_ok_and(|digits| u64::from_str_radix(digits, radix).is_ok())
}

#[inline]
fn split_sign(text: &[u8]) -> (bool, &[u8]) {
    match text {
        [b'-', rest @ ..] => (true, rest),
        [b'+', rest @ ..] => (false, rest),
        _ => (false, text),
    }
}

/// A float in C's hexadecimal notation, such as `0x1.8p3`.
pub fn parse_hexadecimal_float(text: &str) -> Option<f64> {
    let (negative, _) = split_sign(text.as_bytes());
    let text = text.strip_prefix(['+', '-']).unwrap_or(text);
    let text = text.strip_prefix("0x").or_else(|| text.strip_prefix("0X"))?;
    let (digits, exponent) = text.split_once(['p', 'P']).unwrap_or((text, "0"));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let mut mantissa = None;
    for digit in whole.chars().chain(fraction.chars()) {
        mantissa =
            Some(mantissa.unwrap_or(0_u128).checked_mul(16)? | u128::from(digit.to_digit(16)?));
    }
    let exponent =
        i32::from(exponent.parse::<i16>().ok()?) - 4 * i32::try_from(fraction.len()).ok()?;
    // In two steps, since the power alone may be out of range when the product is not.
    let half = exponent.clamp(-2000, 2000) / 2;
    let value =
        mantissa? as f64 * 2_f64.powi(half) * 2_f64.powi(exponent.clamp(-2000, 2000) - half);
    Some(if negative { -value } else { value })
}

/// Whether `text`, which was read as `value`, is too large or too small to have been read truly.
pub fn float_is_out_of_range(text: &str, value: f64) -> bool {
    if value.is_infinite() {
        return !text.contains(['i', 'I']);
    }
    value == 0.0 && {
        let exponent = if text.contains(['x', 'X']) { ['p', 'P'] } else { ['e', 'E'] };
        let digits = text.split(exponent).next().unwrap_or(text);
        digits.contains(|digit: char| digit != '0' && digit.is_ascii_hexdigit())
    }
}

/// Writes `value` as C's `%g` does with a precision of `significant` digits.
pub fn write_float(out: &mut Vec<u8>, value: f64, significant: usize) {
    if value.is_sign_negative() {
        out.push(b'-');
    }
    if !value.is_finite() {
        return out.extend_from_slice(if value.is_nan() { b"nan" } else { b"inf" });
    }
    let mut buffer = [0; 32];
    let mut room = &mut buffer[..];
    write!(room, "{:.*e}", significant - 1, value.abs()).expect("17 digits and an exponent fit");
    let end = 32 - room.len();
    let exponent = parse_integer(&buffer[significant + 2..end], false).expect("an exponent");
    // The first digit moves onto the decimal point, to join the others.
    buffer[1] = buffer[0];
    let digits = &buffer[1..=significant];
    let kept = digits.iter().rposition(|&digit| digit != b'0').map_or(1, |last| last + 1);
    let mut write_with_point_after = |whole: usize| {
        out.extend_from_slice(&digits[..whole]);
        if kept > whole {
            out.push(b'.');
            out.extend_from_slice(&digits[whole..kept]);
        }
    };
    match exponent {
        0.. if exponent < significant as i128 => write_with_point_after(exponent as usize + 1),
        -4..0 => {
            out.extend_from_slice(&b"0.000"[..(1 - exponent) as usize]);
            out.extend_from_slice(&digits[..kept]);
        }
        _ => {
            write_with_point_after(1);
            write!(out, "e{:+03}", exponent as i32).expect("a vector has room");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn floats_are_written_as_c_writes_them() {
        for (value, expected) in [
            (0.1_f32, "0.100000001"),
            (1.0, "1"),
            (1e8, "100000000"),
            (1e9, "1e+09"),
            (1e-5, "9.99999975e-06"),
            (0.000_976_562_5, "0.0009765625"),
            (-12.5, "-12.5"),
            (-0.0, "-0"),
            (f32::MAX, "3.40282347e+38"),
            (f32::NEG_INFINITY, "-inf"),
        ] {
            let mut text = Vec::new();
            write_float(&mut text, value.into(), 9);
            assert_eq!(String::from_utf8(text).unwrap(), expected);
        }
    }

    #[test]
    fn integers_are_read_whole_or_not_at_all() {
        assert_eq!(parse_integer(b"+007", false), Some(7));
        assert_eq!(parse_integer(b"-9223372036854775808", false), Some(i64::MIN.into()));
        assert_eq!(parse_integer(b"0xfF", true), Some(255));
        assert_eq!(parse_integer(b"0b11", true), Some(3));
        assert_eq!(parse_integer(b"18446744073709551616", false), Some(i128::MAX));
        for text in ["", "-", "0x", "1.0", "1 2", "--1", "0b2"] {
            assert_eq!(parse_integer(text.as_bytes(), true), None, "{text}");
        }
        assert_eq!(parse_integer(b"0x10", false), None);
    }

    #[test]
    fn hexadecimal_floats_are_read() {
        assert_eq!(parse_hexadecimal_float("-0x1.8p3"), Some(-12.0));
        assert_eq!(parse_hexadecimal_float("0x.8"), Some(0.5));
        assert_eq!(parse_hexadecimal_float("0xp1"), None);
    }
}
