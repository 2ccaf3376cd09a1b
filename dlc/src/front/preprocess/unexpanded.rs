//! One file as it is written, with no macro expanded and no directive obeyed.

use std::ops::Range;

use super::Text;
use super::scan::Scanner;

#[derive(Default)]
pub struct Unexpanded {
    /// All that is outside directives. It stops short of a comment that never ends.
    pub code: Text,
    /// Each from its `#` to the end of its line.
    pub directives: Vec<(Range<usize>, Text)>,
    pub comments: Vec<Range<usize>>,
}

impl Unexpanded {
    pub fn of(bytes: &[u8]) -> Self {
        let (mut scanner, mut file) = (Scanner::new(0..bytes.len(), 0, true), Self::default());
        scanner.comments = Some(Vec::new());
        let next = |scanner: &mut Scanner, within_line| {
            scanner.doc = None;
            let piece = scanner.next(bytes, &mut Vec::new(), within_line).ok()??;
            Some(super::Piece { doc: None, ..piece })
        };
        let mut previous = None;
        while let Some(piece) = next(&mut scanner, false) {
            if piece.starts_line && &bytes[piece.start..piece.end] == b"#" {
                let mut line = Text::default();
                while let Some(piece) = next(&mut scanner, true) {
                    line.push(&piece, previous.replace(piece), bytes);
                }
                file.directives.push((piece.start..scanner.position(), line));
            } else {
                file.code.push(&piece, previous.replace(piece), bytes);
            }
        }
        Self { comments: scanner.comments.unwrap_or_default(), ..file }
    }
}
