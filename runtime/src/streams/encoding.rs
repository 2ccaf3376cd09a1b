//! Drops a byte-order mark, and turns UTF-16 and UTF-32 into UTF-8. Any other bytes are left as
//! they are, since a symbol is a string of bytes.

use std::io::{self, Cursor, Read};

use super::source::Reader;

pub const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";

const CHUNK_BYTES: u64 = 1 << 16;

#[derive(Clone, Copy)]
struct Wide {
    unit_bytes: usize,
    big_endian: bool,
}

/// The text whose first bytes are `head` and whose other bytes are in `rest`.
pub fn decode(mut head: Vec<u8>, rest: Reader) -> Reader {
    let wide = |unit_bytes, big_endian| Some(Wide { unit_bytes, big_endian });
    let (mark_bytes, encoding) = match head[..] {
        [0xef, 0xbb, 0xbf, ..] => (3, None),
        [0xff, 0xfe, 0, 0, ..] => (4, wide(4, false)),
        [0, 0, 0xfe, 0xff, ..] => (4, wide(4, true)),
        [0xff, 0xfe, ..] => (2, wide(2, false)),
        [0xfe, 0xff, ..] => (2, wide(2, true)),
        _ => (0, unmarked_utf16(&head)),
    };
    head.drain(..mark_bytes);
    let input = Box::new(Cursor::new(head).chain(rest));
    match encoding {
        None => input,
        Some(encoding) => {
            Box::new(Transcoder { input, encoding, pending: Vec::new(), ready: Cursor::default() })
        }
    }
}

/// Text in UTF-16 is mostly characters with one zero byte, or at least its line breaks are. Text
/// that has zero bytes for another reason gives itself away by an odd length or a narrow line break.
fn unmarked_utf16(head: &[u8]) -> Option<Wide> {
    if !head.len().is_multiple_of(2) || memchr::memchr(0, head).is_none() {
        return None;
    }
    [false, true].map(|big_endian| Wide { unit_bytes: 2, big_endian }).into_iter().find(|wide| {
        let count = |test: fn(u32) -> bool| {
            head.chunks_exact(2).filter(|&unit| test(wide.unit(unit))).count()
        };
        let (units, ascii) = (head.len() / 2, count(|unit| (1..0x80).contains(&unit)));
        let breaks = count(|unit| unit == 0x0a);
        let only_wide_breaks = breaks > 0 && breaks == memchr::memchr_iter(b'\n', head).count();
        units > 1 && count(|unit| unit == 0) == 0 && (ascii * 4 > units * 3 || only_wide_breaks)
    })
}

impl Wide {
    fn unit(self, bytes: &[u8]) -> u32 {
        let append = |unit: u32, &byte: &u8| unit << 8 | u32::from(byte);
        if self.big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rfold(0, append) }
    }

    /// The first character of `bytes` and its length, or `None` if it is not all there.
    fn first_character(self, bytes: &[u8]) -> io::Result<Option<(char, usize)>> {
        let Some(first) = bytes.get(..self.unit_bytes) else { return Ok(None) };
        let (mut code, mut length) = (self.unit(first), self.unit_bytes);
        if self.unit_bytes == 2 && (0xd800..0xdc00).contains(&code) {
            let Some(second) = bytes.get(2..4) else { return Ok(None) };
            if let low @ 0xdc00..0xe000 = self.unit(second) {
                (code, length) = (0x10000 + ((code - 0xd800) << 10) + (low - 0xdc00), 4);
            }
        }
        let character = char::from_u32(code).ok_or_else(|| self.invalid("holds an invalid"))?;
        Ok(Some((character, length)))
    }

    fn invalid(self, how: &str) -> io::Error {
        let bits = self.unit_bytes * 8;
        io::Error::other(format!("it starts as UTF-{bits} but {how} character: save it as UTF-8"))
    }
}

struct Transcoder {
    input: Reader,
    encoding: Wide,
    /// Between calls, at most the start of one character.
    pending: Vec<u8>,
    ready: Cursor<Vec<u8>>,
}

impl Read for Transcoder {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.ready.position() == self.ready.get_ref().len() as u64 {
            self.input.by_ref().take(CHUNK_BYTES).read_to_end(&mut self.pending)?;
            let (mut text, mut used) = (String::new(), 0);
            while let Some((character, length)) =
                self.encoding.first_character(&self.pending[used..])?
            {
                text.push(character);
                used += length;
            }
            self.pending.drain(..used);
            if used == 0 && !self.pending.is_empty() {
                return Err(self.encoding.invalid("ends in the middle of a"));
            }
            self.ready = Cursor::new(text.into_bytes());
        }
        self.ready.read(buffer)
    }
}
