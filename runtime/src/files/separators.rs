//! Lists the delimiters and line ends of a text. Fields are too short to repay a search for each,
//! so a window of the text is compared at once, and the positions are read off a bit mask.

const WINDOW: usize = u64::BITS as usize;

pub struct Separators<'a> {
    text: &'a [u8],
    wanted: [u8; 2],
    /// Where the window starts.
    start: usize,
    /// The separators in the window that have not been listed yet.
    mask: u64,
}

impl<'a> Separators<'a> {
    /// The positions in `text`, from `start` on, of either of `wanted`.
    #[inline]
    pub fn new(text: &'a [u8], start: usize, wanted: [u8; 2]) -> Self {
        Self { text, wanted, start, mask: mask(&text[start..], wanted) }
    }
}

impl Iterator for Separators<'_> {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        while self.mask == 0 {
            self.start += WINDOW;
            self.mask = mask(self.text.get(self.start..)?, self.wanted);
        }
        let position = self.start + self.mask.trailing_zeros() as usize;
        self.mask &= self.mask - 1;
        Some(position)
    }
}

/// A bit for each byte in the first window of `text` that is one of `wanted`.
#[inline(always)]
fn mask(text: &[u8], wanted: [u8; 2]) -> u64 {
    let Some(window) = text.first_chunk::<WINDOW>() else { return mask_bytewise(text, wanted) };
    let parts = window.as_chunks().0.iter();
    parts.rfold(0, |mask, part| mask << 16 | mask_sixteen(part, wanted))
}

fn mask_bytewise(text: &[u8], [one, other]: [u8; 2]) -> u64 {
    text.iter().rfold(0, |mask, &byte| mask << 1 | u64::from((byte == one) | (byte == other)))
}

#[cfg(all(target_arch = "x86_64", not(portable)))]
#[inline(always)]
fn mask_sixteen(bytes: &[u8; 16], wanted: [u8; 2]) -> u64 {
    use std::arch::x86_64 as sse;
    // SAFETY: SSE2 is part of every x86-64 processor, and the load reads just the sixteen bytes.
    unsafe {
        let bytes = sse::_mm_loadu_si128(bytes.as_ptr().cast());
        let equal = |byte: u8| sse::_mm_cmpeq_epi8(bytes, sse::_mm_set1_epi8(byte as i8));
        u64::from(
            sse::_mm_movemask_epi8(sse::_mm_or_si128(equal(wanted[0]), equal(wanted[1]))) as u16
        )
    }
}

/// Compares eight bytes at a time, in an ordinary register.
#[cfg(any(not(target_arch = "x86_64"), portable))]
#[inline(always)]
fn mask_sixteen(bytes: &[u8; 16], wanted: [u8; 2]) -> u64 {
    const LOW_BITS: u64 = u64::from_ne_bytes([0x7f; 8]);
    /// Multiplying by this gathers the lowest bit of each byte in the highest byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    bytes.as_chunks().0.iter().rfold(0, |mask, &eight| {
        // The highest bit of each byte says whether that byte differs.
        let [one, other] = wanted.map(|byte| {
            let difference = u64::from_le_bytes(eight) ^ u64::from_ne_bytes([byte; 8]);
            ((difference & LOW_BITS) + LOW_BITS) | difference | LOW_BITS
        });
        mask << 8 | (!(one & other) >> 7).wrapping_mul(GATHER) >> 56
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_separator_is_listed() {
        let text: Vec<u8> =
            (0..300_usize).map(|index| b"\t\nab\0\x89c"[index * index / 5 % 7]).collect();
        for start in 0..=text.len() {
            let expected = (start..text.len()).filter(|&index| b"\t\n".contains(&text[index]));
            assert!(Separators::new(&text, start, *b"\t\n").eq(expected), "from {start}");
        }
    }
}
