//! The tokens of JSON. The usual parsers recurse and insist on UTF-8, whereas a list of records may
//! be a million deep and a symbol is any bytes.

use std::io::Write;
use std::ops::Range;

use super::mistakes::Misread;
use crate::error::excerpt;

type Lexed<T> = Result<T, Box<Misread>>;

/// Each letter that may follow a backslash, and the byte that the two stand for.
const ESCAPES: [(u8, u8); 7] = [
    (b'"', b'"'),
    (b'\\', b'\\'),
    (b'b', 8),
    (b'f', 12),
    (b'n', b'\n'),
    (b'r', b'\r'),
    (b't', b'\t'),
];

pub struct Lexer<'a> {
    text: &'a [u8],
    position: usize,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        Self { text, position: 0 }
    }

    /// Skips white space, and gives the position of the next token.
    pub fn next_position(&mut self) -> usize {
        self.position = self.text.len() - self.text[self.position..].trim_ascii_start().len();
        self.position
    }

    pub fn span_from(&self, start: usize) -> Range<usize> {
        start..self.position
    }

    pub fn peek(&mut self) -> Option<u8> {
        self.text.get(self.next_position()).copied()
    }

    pub fn accept(&mut self, token: &str) -> bool {
        let found = self.text[self.next_position()..].starts_with(token.as_bytes());
        self.position += if found { token.len() } else { 0 };
        found
    }

    pub fn expect(&mut self, token: &str) -> Lexed<()> {
        if self.accept(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    #[cold]
    pub fn expected(&mut self, what: &str) -> Box<Misread> {
        let start = self.next_position();
        let end = self.text.len().min(start + self.word().len().max(1));
        let found = match &self.text[start..end] {
            [] => "the end of the file".to_owned(),
            token => format!("`{}`", excerpt(token)),
        };
        Misread::new(start..end, format!("expected {what}, found {found}"))
    }

    /// A number, or any other run of bytes up to a punctuation mark.
    pub fn word(&mut self) -> &'a [u8] {
        let rest = &self.text[self.next_position()..];
        let ends = |byte: &u8| b"[]{},:".contains(byte) || byte.is_ascii_whitespace();
        let length = rest.iter().position(ends).unwrap_or(rest.len());
        self.position += length;
        &rest[..length]
    }

    /// Overwrites `content` with the next token, which must be a string.
    pub fn string(&mut self, content: &mut Vec<u8>) -> Lexed<()> {
        let start = self.next_position();
        if !self.accept("\"") {
            return Err(self.expected("a string"));
        }
        content.clear();
        loop {
            let rest = &self.text[self.position..];
            let length = memchr::memchr2(b'"', b'\\', rest)
                .ok_or_else(|| Misread::new(start..start + 1, "this string is never closed"))?;
            content.extend_from_slice(&rest[..length]);
            self.position += length + 1;
            if rest[length] == b'"' {
                return Ok(());
            }
            let backslash = self.position - 1;
            let character = (self.escape()).ok_or_else(|| {
                Misread::new(self.span_from(backslash), "this escape is not valid")
            })?;
            content.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
        }
    }

    /// The character that what follows a backslash stands for.
    fn escape(&mut self) -> Option<char> {
        let letter = *self.text.get(self.position)?;
        self.position += 1;
        match letter {
            b'/' => Some('/'),
            b'u' => {
                let first = self.code_unit()?;
                char::from_u32(first.into()).or_else(|| {
                    self.text[self.position..].strip_prefix(b"\\u")?;
                    self.position += 2;
                    char::decode_utf16([first, self.code_unit()?]).next()?.ok()
                })
            }
            _ => ESCAPES.iter().find(|escape| escape.0 == letter).map(|escape| escape.1.into()),
        }
    }

    fn code_unit(&mut self) -> Option<u16> {
        let digits = self.text.get(self.position..self.position + 4)?;
        self.position += 4;
        digits
            .iter()
            .try_fold(0, |unit, &digit| Some(unit << 4 | char::from(digit).to_digit(16)? as u16))
    }
}

pub fn write_string(out: &mut Vec<u8>, content: &[u8]) {
    out.push(b'"');
    for &byte in content {
        if byte >= b' ' && byte != b'"' && byte != b'\\' {
            out.push(byte);
        } else if let Some(&(letter, _)) = ESCAPES.iter().find(|escape| escape.1 == byte) {
            out.extend_from_slice(&[b'\\', letter]);
        } else {
            write!(out, "\\u{byte:04x}").expect("a vector has room");
        }
    }
    out.push(b'"');
}
