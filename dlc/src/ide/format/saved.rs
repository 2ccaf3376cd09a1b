//! A file's encoding and line ends, which formatting keeps.

use dlc_core::source::{Encoding, decode};

pub struct Habits<'a> {
    encoding: Encoding,
    /// The byte-order mark.
    mark: &'a [u8],
    /// That of most lines.
    line_end: &'static [u8],
}

impl<'a> Habits<'a> {
    /// With the text as the compiler reads it.
    pub fn of(saved: &'a [u8]) -> Result<(Self, Vec<u8>), String> {
        let (encoding, length) = Encoding::of(saved);
        let (mark, body) = saved.split_at(length);
        let raw = encoding.decode(body);
        if encode(encoding, &raw) != body {
            return Err("it is not whole UTF-16".to_owned());
        }
        let count = |end: &[u8]| raw.windows(end.len()).filter(|window| *window == end).count();
        let (pairs, returns, feeds) = (count(b"\r\n"), count(b"\r"), count(b"\n"));
        let ends: [(_, &[u8]); 3] =
            [(returns - pairs, b"\r"), (pairs, b"\r\n"), (feeds - pairs, b"\n")];
        let (_, line_end) = ends.into_iter().max_by_key(|(count, _)| *count).unwrap_or_default();
        Ok((Self { encoding, mark, line_end }, decode(saved)))
    }

    pub fn save(&self, text: &[u8]) -> Vec<u8> {
        let lines = Vec::from_iter(text.split(|byte| *byte == b'\n'));
        [self.mark, &encode(self.encoding, &lines.join(self.line_end))].concat()
    }
}

fn encode(encoding: Encoding, text: &[u8]) -> Vec<u8> {
    let bytes = match encoding {
        Encoding::Bytes => return text.to_vec(),
        Encoding::Utf16Little => u16::to_le_bytes,
        Encoding::Utf16Big => u16::to_be_bytes,
    };
    String::from_utf8_lossy(text).encode_utf16().flat_map(bytes).collect()
}
