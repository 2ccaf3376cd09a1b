//! Cuts a file into the pieces that a C preprocessor sees.
//!
//! These are not Datalog's tokens: `?x` is two pieces, so that a macro's parameter `x` is replaced
//! in it. The pieces are joined again before the parser's lexer reads them.

use std::ops::Range;

use dlc_core::source::Span;

use crate::diagnostic::{Code, Diagnostic};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Word,
    Number,
    /// Perhaps without its closing quote.
    Quoted,
    Mark,
}

#[derive(Clone, Copy, Debug)]
pub struct Piece {
    pub kind: Kind,
    /// Where it is spelt in the preprocessor's buffer.
    pub start: usize,
    pub end: usize,
    pub span: Span,
    /// Space or a comment comes before it.
    pub spaced: bool,
    pub starts_line: bool,
    /// It names a macro inside that macro's own expansion, so it is never replaced.
    pub painted: bool,
    /// The doc comment before it.
    pub doc: Option<u32>,
}

impl Piece {
    pub fn is_alphanumeric(&self) -> bool {
        matches!(self.kind, Kind::Word | Kind::Number)
    }
}

/// A run of `///` lines, without the slashes.
#[derive(Clone, Debug)]
pub struct Doc {
    pub text: String,
    pub span: Span,
}

/// A position in one file.
pub struct Scanner {
    /// The file's part of the buffer.
    file: Range<usize>,
    /// The offset in the sources of the file's first byte.
    origin: u32,
    position: usize,
    /// As in C, a backslash joins two lines and a string ends with its line.
    c_lines: bool,
    starts_line: bool,
    /// A doc comment that waits for its piece.
    pub doc: Option<u32>,
    /// If they are wanted, the comments that have been passed, as parts of the buffer.
    pub comments: Option<Vec<Range<usize>>>,
}

impl Scanner {
    pub fn new(file: Range<usize>, origin: u32, c_lines: bool) -> Self {
        let (doc, comments) = (None, None);
        Self { position: file.start, file, origin, c_lines, starts_line: true, doc, comments }
    }

    pub fn position(&self) -> usize {
        self.position
    }

    pub fn finish(&mut self) {
        self.position = self.file.end;
    }

    /// The next piece of the file, or with `within_line` of this line.
    pub fn next(
        &mut self,
        buffer: &[u8],
        docs: &mut Vec<Doc>,
        within_line: bool,
    ) -> Result<Option<Piece>, Diagnostic> {
        let spaced = self.skip_space(buffer, docs, within_line)? || self.starts_line;
        let rest = &buffer[self.position..self.file.end];
        let run = |is_part: fn(&u8) -> bool| rest.iter().take_while(|byte| is_part(byte)).count();
        let word = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
        let (kind, length) = match rest {
            [] | [b'\n', ..] => return Ok(None),
            [b'0'..=b'9', ..] => (Kind::Number, run(word)),
            [first, ..] if word(first) => (Kind::Word, run(word)),
            [b'"', ..] => (Kind::Quoted, self.quoted_length(rest)),
            [b'#', b'#', ..] => (Kind::Mark, 2),
            [0x80..=0xFF, ..] => (Kind::Mark, run(|byte| !byte.is_ascii())),
            _ => (Kind::Mark, 1),
        };
        let (start, span) = (self.position, self.span(length));
        self.position += length;
        let starts_line = std::mem::take(&mut self.starts_line);
        let doc = if within_line { None } else { self.doc.take() };
        Ok(Some(Piece {
            kind,
            start,
            end: self.position,
            span,
            spaced,
            starts_line,
            painted: false,
            doc,
        }))
    }

    fn span(&self, length: usize) -> Span {
        let start = self.origin + (self.position - self.file.start) as u32;
        Span::new(start, start + length as u32)
    }

    fn skip_space(
        &mut self,
        buffer: &[u8],
        docs: &mut Vec<Doc>,
        within_line: bool,
    ) -> Result<bool, Diagnostic> {
        let mut spaced = false;
        loop {
            let (start, rest) = (self.position, &buffer[self.position..self.file.end]);
            self.position += match rest {
                [b'\\', b'\n', ..] if self.c_lines => {
                    self.position += 2;
                    continue;
                }
                [b'\n', ..] if !within_line => {
                    self.starts_line = true;
                    1
                }
                [b' ' | b'\t' | 0x0B | 0x0C, ..] => 1,
                [b'/', b'/', ..] => self.line_comment(rest, docs),
                [b'/', b'*', inside @ ..] => match inside.windows(2).position(|end| end == b"*/") {
                    Some(length) => length + 4,
                    None => {
                        return Err(Diagnostic::new(Code::BadToken, "this comment never ends")
                            .at(self.span(2), "no `*/` closes this"));
                    }
                },
                _ => return Ok(spaced),
            };
            if let (Some(comments), b'/') = (&mut self.comments, rest[0]) {
                comments.push(start..self.position);
            }
            spaced = true;
        }
    }

    /// Returns the comment's length, and keeps its text if it is a doc comment.
    fn line_comment(&mut self, rest: &[u8], docs: &mut Vec<Doc>) -> usize {
        let ends = |&at: &usize| rest[at] == b'\n' && !(self.c_lines && rest[at - 1] == b'\\');
        let length = (2..rest.len()).find(ends).unwrap_or(rest.len());
        if let Some(text) =
            rest[..length].strip_prefix(b"///").filter(|text| !text.starts_with(b"/"))
        {
            let text = String::from_utf8_lossy(text.strip_prefix(b" ").unwrap_or(text));
            let span = self.span(length);
            if let Some(index) = self.doc {
                let doc = &mut docs[index as usize];
                doc.text.extend(["\n", &text]);
                doc.span = doc.span.to(span);
            } else {
                self.doc = Some(docs.len() as u32);
                docs.push(Doc { text: text.into_owned(), span });
            }
        }
        length
    }

    fn quoted_length(&self, rest: &[u8]) -> usize {
        let mut length = 1;
        while let Some(&byte) = rest.get(length) {
            match byte {
                b'"' => return length + 1,
                b'\n' if self.c_lines => break,
                b'\\' => length += 2,
                _ => length += 1,
            }
        }
        length.min(rest.len())
    }
}
