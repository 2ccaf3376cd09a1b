//! Divides a file into the items that are laid out, and the stretches that are kept as written.

use std::ops::Range;

use super::hazards::Hazards;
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
    hazards: &Hazards,
) -> Vec<Block> {
    let item = |bytes: &Range<usize>| {
        let (tokens, mut opens) = (&written.tokens[tokens_in(written, bytes)], 0);
        let depths = tokens.iter().map(|token| {
            opens += nesting(token);
            opens
        });
        let is_kept = depths.max() > Some(DEEPEST) || tokens.windows(3).any(is_loose_dot);
        Block { is_kept, opens, bytes: bytes.clone() }
    };
    let kept = unparsed(text, written, items).into_iter().chain(hazards.fragile.iter().cloned());
    let mut blocks = Vec::from_iter(items.iter().map(item));
    blocks.extend(kept.map(|bytes| Block { bytes, is_kept: true, opens: 0 }));
    blocks.sort_by_key(|block| block.bytes.start);
    merge(text, blocks)
}

/// In `MACRO. next(1).` the grammar sees one dotted name, where the first dot ends a rule.
fn is_loose_dot(three: &[Lexeme]) -> bool {
    let is_spaced = three.windows(2).any(|pair| pair[0].range.end < pair[1].range.start);
    three[1].kind == Kind::Stop && three[2].kind == Kind::Name && is_spaced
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
    // A backslash keeps the space after it, without which it would join two lines.
    let extent = |Lexeme { range, .. }: &Lexeme| {
        range.start..text.len().min(range.end + usize::from(text[range.clone()].ends_with(b"\\")))
    };
    let mut unparsed = Vec::from_iter(written.tokens.iter().filter(is_loose).map(extent));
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
