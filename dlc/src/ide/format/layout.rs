//! The style: what stands between the tokens of each item, and where its lines may break.
//!
//! The grammar has taken the item, so its brackets match, and its tokens alone show its parts.

use std::ops::Range;

use super::blocks::{Block, nesting, tokens_in};
use super::hazards::Hazards;
use super::printer::Mark;
use super::sheet::{Gap, Sheet};
use crate::front::TokenKind as Kind;
use crate::front::written::{Lexeme, Written};

/// Some tokens, by their positions.
type Part = Range<usize>;

struct Layout<'a> {
    tokens: &'a [Lexeme],
    sheet: Sheet<'a>,
    /// The first token of the item, or `.plan` within one. It tells what `:`, `=` and `<` are.
    keyword: Kind,
}

pub fn lay_out<'a>(
    text: &'a [u8],
    written: &'a Written,
    blocks: &[Block],
    hazards: &'a Hazards,
) -> Vec<Mark<'a>> {
    let mut layout = Layout {
        tokens: &written.tokens,
        sheet: Sheet::new(text, written, hazards),
        keyword: Kind::Name,
    };
    let mut opened_at = None;
    for Block { bytes, is_kept, opens } in blocks {
        let mut steps = opens.unsigned_abs();
        if *is_kept {
            layout.sheet.keep(bytes.clone());
        } else {
            let between = opened_at.map(|end| text[end..bytes.start].trim_ascii());
            let is_empty = *opens < 0 && between.is_some_and(<[u8]>::is_empty);
            layout.sheet.gap(if is_empty { Gap::None } else { Gap::Hard }, bytes.start, *opens < 0);
            steps -= usize::from(*opens < 0);
            layout.item(tokens_in(written, bytes));
        }
        let step = if *opens > 0 { Mark::Indent } else { Mark::Dedent };
        layout.sheet.marks.extend(std::iter::repeat_n(step, steps));
        opened_at = (*opens > 0 && !is_kept).then_some(bytes.end);
    }
    layout.sheet.finish()
}

impl Layout<'_> {
    fn kind(&self, position: usize) -> Kind {
        self.tokens[position].kind
    }

    fn mark(&mut self, marks: &[Mark<'static>]) {
        self.sheet.marks.extend(marks);
    }

    fn gap(&mut self, gap: Gap, next: usize) -> bool {
        self.sheet.gap(gap, self.tokens[next].range.start, false)
    }

    fn write(&mut self, position: usize) {
        self.sheet.write(self.tokens[position].range.clone());
    }

    /// True if the token is sure to start a line.
    fn token(&mut self, gap: Gap, position: usize) -> bool {
        let is_forced = self.gap(gap, position);
        self.write(position);
        is_forced
    }

    /// The tokens of a part that no bracket in it encloses. Of a pair of brackets, that is the first.
    fn outermost(&self, part: Part) -> Vec<usize> {
        let mut depth = 0;
        let is_outermost = |position: &usize| {
            depth += nesting(&self.tokens[*position]);
            depth == nesting(&self.tokens[*position])
        };
        part.filter(is_outermost).collect()
    }

    fn find(&self, part: Part, kind: Kind) -> Vec<usize> {
        self.outermost(part).into_iter().filter(|&position| self.kind(position) == kind).collect()
    }

    /// Each part but the first has a separator before it.
    fn split(&self, part: Part, separator: Kind) -> Vec<Part> {
        let (ends, mut start) = (self.find(part.clone(), separator), part.start);
        ends.into_iter()
            .chain([part.end])
            .map(|end| std::mem::replace(&mut start, end + 1)..end)
            .collect()
    }

    fn item(&mut self, item: Part) {
        self.keyword = self.kind(item.start);
        match self.keyword {
            Kind::Name => self.rule(item),
            Kind::Comp => {
                self.run(item.start..item.end - 1);
                self.token(Gap::Space, item.end - 1);
            }
            Kind::Type if !self.find(item.clone(), Kind::Bar).is_empty() => {
                self.alternatives_of_type(item)
            }
            _ => self.run(item),
        }
    }

    fn rule(&mut self, item: Part) {
        let Some(&arrow) = self.find(item.clone(), Kind::If).first() else { return self.run(item) };
        let plan = self.find(item.clone(), Kind::Plan).first().copied();
        let stop = plan.unwrap_or(item.end) - 1;
        self.mark(&[Mark::Open]);
        self.list(item.start..arrow);
        self.token(Gap::Space, arrow);
        self.mark(&[Mark::Indent]);
        self.gap(Gap::Line, arrow + 1);
        self.body(arrow + 1..stop);
        self.token(Gap::None, stop);
        self.mark(&[Mark::Close]);
        if let Some(plan) = plan {
            self.keyword = Kind::Plan;
            self.gap(Gap::Hard, plan);
            self.run(plan..item.end);
        }
        self.mark(&[Mark::Dedent]);
    }

    /// Broken, each has a line that starts with its `=` or `|`.
    fn alternatives_of_type(&mut self, item: Part) {
        self.mark(&[Mark::Open]);
        self.run(item.start..item.start + 2);
        self.mark(&[Mark::Indent]);
        for alternative in self.split(item.start + 3..item.end, Kind::Bar) {
            self.token(Gap::Line, alternative.start - 1);
            self.gap(Gap::Space, alternative.start);
            self.run(alternative);
        }
        self.mark(&[Mark::Dedent, Mark::Close]);
    }

    /// Broken, a `;` between conjunctions has a line of its own, so that nobody takes it for a comma.
    fn body(&mut self, part: Part) {
        let has_commas = !self.find(part.clone(), Kind::Comma).is_empty();
        for alternative in self.split(part.clone(), Kind::Semicolon) {
            if alternative.start > part.start {
                self.token(if has_commas { Gap::Soft } else { Gap::None }, alternative.start - 1);
                self.gap(Gap::Paragraph, alternative.start);
            }
            self.list(alternative);
        }
    }

    /// Broken, each element has a line.
    fn list(&mut self, part: Part) {
        for element in self.split(part.clone(), Kind::Comma) {
            if element.start > part.start {
                let leads_line = self.token(Gap::None, element.start - 1);
                self.gap(if leads_line { Gap::Space } else { Gap::Paragraph }, element.start);
            }
            self.run(element);
        }
    }

    /// Fills lines, which break after commas and before operators, and indents all but the first.
    fn run(&mut self, part: Part) {
        self.fill(part, &[Mark::Open, Mark::Indent], &[Mark::Dedent, Mark::Close]);
    }

    fn fill(&mut self, part: Part, open: &[Mark<'static>], close: &[Mark<'static>]) {
        let (starts, mut is_open) = (self.outermost(part.clone()), false);
        let ends = starts.iter().copied().skip(1).chain([part.end]);
        for (start, end) in starts.iter().copied().zip(ends) {
            if start > part.start {
                let gap = self.gap_before(start, end);
                if gap == Gap::Line {
                    self.mark(if std::mem::replace(&mut is_open, true) { close } else { &[] });
                    self.mark(open);
                }
                self.gap(gap, start);
            }
            if end - start > 1 { self.brackets(start..end) } else { self.write(start) }
        }
        self.mark(if is_open { close } else { &[] });
    }

    fn brackets(&mut self, pair: Part) {
        let (inside, close) = (pair.start + 1..pair.end - 1, pair.end - 1);
        let (is_curly, is_in_rule) =
            (self.kind(pair.start) == Kind::OpenCurly, self.keyword == Kind::Name);
        let edge = match inside.len() {
            1.. if is_curly => Gap::Line,
            0 | 1 => Gap::None,
            _ => Gap::Soft,
        };
        self.mark(&[Mark::Open]);
        self.write(pair.start);
        self.mark(&[Mark::Indent]);
        if !inside.is_empty() {
            self.gap(edge, inside.start);
            let is_simple = |element: &Part| element.len() == 1;
            if (is_in_rule || self.keyword == Kind::Plan)
                && self.split(inside.clone(), Kind::Comma).iter().all(is_simple)
            {
                self.fill(inside, &[Mark::Open], &[Mark::Close]);
            } else {
                self.body(inside);
            }
        }
        self.sheet.gap(edge, self.tokens[close].range.start, true);
        self.write(close);
        self.mark(&[Mark::Close]);
    }

    /// What stands before a token, or before the brackets that reach to `end`.
    fn gap_before(&self, position: usize, end: usize) -> Gap {
        let (is_in_rule, is_option) =
            (self.keyword == Kind::Name, matches!(self.keyword, Kind::Directive(_)));
        let is_aggregate = self.tokens.get(end).is_some_and(|next| next.kind == Kind::Colon);
        match (self.kind(position - 1), self.kind(position)) {
            (_, Kind::Comma | Kind::Stop) | (Kind::Stop | Kind::Not | Kind::At, _) => Gap::None,
            (Kind::Comma, _) | (_, Kind::Infix(_) | Kind::ChoiceDomain) => Gap::Line,
            (_, Kind::Minus) if self.follows_value(position) => Gap::Line,
            (Kind::CloseRound, Kind::LessOrEqual) if self.kind(position + 1) == Kind::Name => {
                Gap::Line
            }
            (Kind::Minus, next) if next != Kind::Minus && !self.follows_value(position - 1) => {
                Gap::None
            }
            (Kind::Less, _) | (_, Kind::Less | Kind::Greater) if !is_in_rule => Gap::None,
            (Kind::Equal, _) | (_, Kind::Equal) if is_option => Gap::None,
            (_, Kind::Colon) if !is_in_rule && self.keyword != Kind::Comp => Gap::None,
            (Kind::Extremum(_), Kind::OpenRound) if !is_aggregate => Gap::None,
            (before, Kind::OpenRound) if is_called(before) => Gap::None,
            _ => Gap::Space,
        }
    }

    fn follows_value(&self, position: usize) -> bool {
        use Kind::{Address, Branch, Dollar, Name, Nil, Number, Symbol, Wildcard};
        let before = &self.tokens[position - 1];
        nesting(before) < 0
            || matches!(
                before.kind,
                Name | Number | Address | Symbol | Wildcard | Nil | Dollar | Branch
            )
    }
}

fn is_called(kind: Kind) -> bool {
    use Kind::{As, Branch, Contains, DebugDelta, Function, Match, Name, Range};
    matches!(kind, Name | Branch | Function(_) | Range | Match | Contains | As | DebugDelta)
}
