//! The formatter. It changes only the space between the tokens of the items that the grammar takes.

mod blocks;
mod hazards;
mod layout;
mod printer;
mod saved;
mod sheet;

use std::ops::RangeInclusive;

use blocks::Block;
use hazards::Hazards;
pub use hazards::Macros;
use saved::Habits;

use crate::front::TokenKind;
use crate::front::written::Written;
use crate::stack::on_deep_stack;

/// Where the parser goes on after an error depends on columns, so one pass can free more for the
/// next. This many have always been enough.
const PASSES: usize = 8;

pub struct Formatted {
    pub bytes: Vec<u8>,
    /// The lines of the given text that are left as they are, counted from one.
    pub kept: Vec<RangeInclusive<usize>>,
}

/// `macros` are those of other files that this one may use.
pub fn format(saved: &[u8], width: usize, macros: &Macros) -> Result<Formatted, String> {
    let (habits, mut text) = Habits::of(saved)?;
    on_deep_stack(|| {
        let (mut first, mut kept) = (None, None);
        for _ in 0..PASSES {
            let (written, items) = Written::parse(&text);
            let essence = essence(&text, &written);
            if *first.get_or_insert_with(|| essence.clone()) != essence {
                return Err("the tokens would change, which is a bug in dlc".to_owned());
            }
            let hazards = Hazards::of(&text, &written, macros);
            let blocks = blocks::divide(&text, &written, &items, &hazards);
            let kept = kept.get_or_insert_with(|| kept_lines(&text, &blocks));
            let next = printer::print(&layout::lay_out(&text, &written, &blocks, &hazards), width);
            if next == text {
                return Ok(Formatted { bytes: habits.save(&text), kept: std::mem::take(kept) });
            }
            text = next;
        }
        Err("its layout does not settle, which is a bug in dlc".to_owned())
    })
}

/// All that must stay: every token, comment and directive, in order.
fn essence(text: &[u8], written: &Written) -> (Vec<TokenKind>, Vec<u8>) {
    let tokens = written.tokens.iter().map(|token| &token.range);
    let directives = written.directives.iter().map(|directive| &directive.range);
    let mut parts = Vec::from_iter(tokens.chain(directives).chain(&written.comments));
    parts.sort_by_key(|range| range.start);
    let parts = Vec::from_iter(parts.into_iter().map(|range| &text[range.clone()]));
    (written.tokens.iter().map(|token| token.kind).collect(), parts.join(&0))
}

fn kept_lines(text: &[u8], blocks: &[Block]) -> Vec<RangeInclusive<usize>> {
    let (mut passed, mut line) = (0, 1);
    let mut line_of = |offset: usize| {
        line += line_breaks(&text[std::mem::replace(&mut passed, offset)..offset]);
        line
    };
    let kept = blocks.iter().filter(|block| block.is_kept);
    kept.map(|block| line_of(block.bytes.start)..=line_of(block.bytes.end)).collect()
}

fn line_breaks(text: &[u8]) -> usize {
    text.iter().filter(|byte| **byte == b'\n').count()
}
