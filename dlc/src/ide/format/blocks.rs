//! Divides a file into the items that are laid out, and the stretches that are kept as written.

use std::ops::Range;

use super::Macros;
use crate::front::TokenKind as Kind;
use crate::front::written::{Lexeme, Written};

/// An item whose brackets lie deeper is kept, since its indentation would help nobody.
const DEEPEST: isize = 40;

pub struct Block {
    pub bytes: Range<usize>,
    pub is_kept: bool,
    /// How many components it opens. It is negative if it closes them.
    pub opens: isize,
}

pub fn nesting(token: &Lexeme) -> isize {
    match token.kind {
        Kind::OpenRound | Kind::OpenSquare | Kind::OpenCurly => 1,
        Kind::CloseRound | Kind::CloseSquare | Kind::CloseCurly => -1,
        _ => 0,
    }
}

/// The positions of the tokens in some bytes.
pub fn tokens_in(written: &Written, bytes: &Range<usize>) -> Range<usize> {
    let position = |offset| written.tokens.partition_point(|token| token.range.start < offset);
    position(bytes.start)..position(bytes.end)
}

pub fn divide(
    text: &[u8],
    written: &Written,
    items: &[Range<usize>],
    macros: &Macros,
) -> Vec<Block> {
    let item = |bytes: &Range<usize>| {
        let mut opens = 0;
        let depths = written.tokens[tokens_in(written, bytes)].iter().map(|token| {
            opens += nesting(token);
            opens
        });
        Block { is_kept: depths.max() > Some(DEEPEST), opens, bytes: bytes.clone() }
    };
    let kept = unparsed(text, written, items).into_iter().chain(fragile(text, written, macros));
    let mut blocks = Vec::from_iter(items.iter().map(item));
    blocks.extend(kept.map(|bytes| Block { bytes, is_kept: true, opens: 0 }));
    blocks.sort_by_key(|block| block.bytes.start);
    merge(text, blocks)
}

/// Keeps all that shares a line with something kept, and makes one block of each such stretch.
fn merge(text: &[u8], blocks: Vec<Block>) -> Vec<Block> {
    let mut merged: Vec<Block> = Vec::new();
    for mut block in blocks {
        while let Some(last) = merged.pop_if(|last| {
            let between = text.get(last.bytes.end..block.bytes.start).unwrap_or_default();
            let shares_line = !between.contains(&b'\n');
            last.is_kept && block.is_kept || (last.is_kept || block.is_kept) && shares_line
        }) {
            let bytes = last.bytes.start..last.bytes.end.max(block.bytes.end);
            block = Block { bytes, is_kept: true, opens: last.opens + block.opens };
        }
        merged.push(block);
    }
    merged
}

/// The tokens that are in no item, and the text that is in no token.
fn unparsed(text: &[u8], written: &Written, items: &[Range<usize>]) -> Vec<Range<usize>> {
    let is_loose = |token: &&Lexeme| {
        let next = items.partition_point(|item| item.end <= token.range.start);
        items.get(next).is_none_or(|item| token.range.start < item.start)
    };
    let mut unparsed =
        Vec::from_iter(written.tokens.iter().filter(is_loose).map(|it| it.range.clone()));
    let tokens = written.tokens.iter().map(|token| &token.range);
    let directives = written.directives.iter().map(|directive| &directive.range);
    let (end, mut passed) = (text.len()..text.len(), 0);
    let mut known = Vec::from_iter(tokens.chain(directives).chain(&written.comments).chain([&end]));
    known.sort_by_key(|range| range.start);
    for range in known {
        let between = text.get(passed..range.start).unwrap_or_default();
        let start = range.start - between.trim_ascii_start().len();
        let rest = start..start + between.trim_ascii().len();
        unparsed.extend((!rest.is_empty()).then_some(rest));
        passed = passed.max(range.end);
    }
    unparsed
}

/// The text whose layout may change what the program means.
fn fragile(text: &[u8], written: &Written, others: &Macros) -> Vec<Range<usize>> {
    let (own, tokens, end) =
        (Macros::of(text, written), &written.tokens, text.trim_ascii_end().len());
    let (hazards, mut passed) = (own.hazards(others), 0);
    let extent = |(position, token): (usize, &Lexeme)| {
        let spelling = &text[token.range.clone()];
        let extent = match token.kind {
            Kind::Name if hazards.placed.contains(spelling) => 0..end.max(token.range.end),
            // With no preprocessor, a string goes on past the end of its line.
            Kind::Invalid if spelling.starts_with(b"\"") => {
                token.range.start..end.max(token.range.end)
            }
            Kind::Name if token.range.start >= passed && hazards.quoting.contains(spelling) => {
                token.range.start..end_of_call(&tokens[position..])
            }
            _ => return None,
        };
        passed = extent.end;
        Some(extent)
    };
    tokens.iter().enumerate().filter_map(extent).collect()
}

/// Only round brackets count for the preprocessor.
fn end_of_call(tokens: &[Lexeme]) -> usize {
    let (mut depth, mut end) = (0, tokens[0].range.end);
    for token in &tokens[1..] {
        if depth == 0 && token.kind != Kind::OpenRound {
            break;
        }
        depth += isize::from(token.kind == Kind::OpenRound)
            - isize::from(token.kind == Kind::CloseRound);
        end = token.range.end;
    }
    end
}
