//! Cuts a stream of text into blocks of whole rows, which threads can then parse independently.

use std::io::{self, Read};
use std::ops::Range;

use memchr::{memchr, memchr_iter, memrchr};

use super::layout::{Layout, closing_quote};
use crate::streams::source::Reader;

/// Small enough for a block and its fields to stay in a core's own cache.
const BLOCK_BYTES: usize = 1 << 18;
/// Most files are small, so blocks start at this size and double.
const FIRST_BLOCK_BYTES: usize = 1 << 10;
/// How far to look for a line feed before deciding that a file has none.
const LINE_FEED_SEARCH_BYTES: usize = 1 << 24;

#[derive(Default)]
pub struct Block {
    /// Ends with `terminator`, unless it is empty.
    pub text: Vec<u8>,
    /// A line feed, or a carriage return in a file that has no line feeds.
    pub terminator: u8,
    /// How many lines of the file come before the block.
    pub lines_before: usize,
    /// Whether only blank lines come before it.
    pub is_first: bool,
    /// The line that `headers=true` skips, if the file has got that far.
    pub header: Vec<u8>,
}

pub struct Line {
    /// Without the line break.
    pub span: Range<usize>,
    /// Where the next line starts.
    pub next: usize,
}

impl Block {
    /// The rest of the line from `start` on.
    pub fn line_at(&self, start: usize) -> Line {
        let rest = &self.text[start..];
        let length = memchr(self.terminator, rest).unwrap_or(rest.len());
        Line {
            span: start..start + length - usize::from(rest[..length].ends_with(b"\r")),
            next: self.text.len().min(start + length + 1),
        }
    }
}

pub struct Blocks<'a> {
    reader: Reader,
    layout: &'a Layout<'a>,
    /// The start of the row that the last block stopped short of.
    remainder: Vec<u8>,
    block_bytes: usize,
    terminator: Option<u8>,
    lines: usize,
    only_blanks: bool,
    header: Vec<u8>,
    finished: bool,
}

impl<'a> Blocks<'a> {
    pub fn new(reader: Reader, layout: &'a Layout) -> Self {
        Self {
            reader,
            layout,
            remainder: Vec::new(),
            block_bytes: FIRST_BLOCK_BYTES,
            terminator: None,
            lines: 0,
            only_blanks: true,
            header: Vec::new(),
            finished: false,
        }
    }

    pub fn is_finished(&self) -> bool {
        self.finished
    }

    /// Overwrites `block` with the next one, and says whether there was one.
    pub fn next(&mut self, block: &mut Block) -> io::Result<bool> {
        if self.finished {
            return Ok(false);
        }
        let text = &mut block.text;
        let mut filled = self.remainder.len();
        // The old contents stay, so that only new room has to be zeroed.
        text.resize(self.block_bytes.max(2 * filled), 0);
        self.block_bytes = BLOCK_BYTES.min(2 * self.block_bytes);
        text[..filled].copy_from_slice(&self.remainder);
        let end = loop {
            filled += self.fill(&mut text[filled..])?;
            if self.terminator.is_none() {
                self.terminator = self.choose_terminator(&text[..filled]);
            }
            if self.finished {
                break filled;
            }
            match self.terminator.and_then(|terminator| self.last_row_end(text, terminator)) {
                Some(end) => break end,
                None => text.resize(2 * filled, 0),
            }
        };
        self.remainder.clear();
        self.remainder.extend_from_slice(&text[end..filled]);
        text.truncate(end);
        block.terminator = self.terminator.unwrap_or(b'\n');
        if text.last().is_some_and(|&last| last != block.terminator) {
            text.push(block.terminator);
        }
        block.lines_before = self.lines;
        self.lines += memchr_iter(block.terminator, text).count();
        block.is_first = self.only_blanks;
        if block.is_first {
            let first = self.layout.first_row(block);
            self.only_blanks = first == block.text.len();
            if self.layout.format.headers {
                self.header = block.text[block.line_at(first).span].to_vec();
            }
        }
        block.header.clone_from(&self.header);
        Ok(true)
    }

    /// Fills all of `room`, unless the input ends first.
    fn fill(&mut self, room: &mut [u8]) -> io::Result<usize> {
        let mut filled = 0;
        while filled < room.len() && !self.finished {
            match self.reader.read(&mut room[filled..]) {
                Ok(0) => self.finished = true,
                Ok(count) => filled += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(filled)
    }

    /// A carriage return ends lines only where no line feed does, for elsewhere it may be data.
    fn choose_terminator(&self, text: &[u8]) -> Option<u8> {
        let searched = self.finished || text.len() >= LINE_FEED_SEARCH_BYTES;
        let ends_a_row = |byte| self.last_row_end(text, byte).map(|_| byte);
        ends_a_row(b'\n').or_else(|| ends_a_row(b'\r').filter(|_| searched))
    }

    /// The position after the last `terminator` that is not inside a quoted field.
    fn last_row_end(&self, text: &[u8], terminator: u8) -> Option<usize> {
        if !self.layout.format.rfc4180 {
            return memrchr(terminator, text).map(|position| position + 1);
        }
        let (mut end, mut position) = (None, 0);
        loop {
            let quote = memchr(b'"', &text[position..]).map(|offset| position + offset);
            let unquoted = &text[position..quote.unwrap_or(text.len())];
            end = memrchr(terminator, unquoted).map(|offset| position + offset + 1).or(end);
            let Some(quote) = quote else { return end };
            let opens_field = quote == 0
                || text[quote - 1] == terminator
                || unquoted.ends_with(&self.layout.format.delimiter[..]);
            let last = if opens_field { closing_quote(text, quote) } else { Some(quote) };
            let Some(last) = last else { return end };
            position = last + 1;
        }
    }
}
