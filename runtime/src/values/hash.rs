//! Hashes of words, for every table of the engine.

use super::Word;

/// Spreads every bit of `value` over the whole result.
#[inline(always)]
pub fn scramble(value: u64) -> u64 {
    let product = u128::from(value) * 0x9E37_79B9_7F4A_7C15;
    (product >> 64) as u64 ^ product as u64
}

#[inline(always)]
pub fn hash_words(words: &[Word]) -> u64 {
    words.iter().fold(0x243F_6A88_85A3_08D3, |hash, &word| scramble(hash ^ word as u64))
}

/// Slices of one length. For the few words of a row this beats a call to `memcmp`.
#[inline(always)]
pub fn same_words(left: &[Word], right: &[Word]) -> bool {
    left.iter().zip(right).all(|(left, right)| left == right)
}
