//! Writes tokens in their order, and puts the comments and directives back between them.

use std::ops::Range;

use super::hazards::Hazards;
use super::line_breaks;
use super::printer::Mark;
use crate::front::written::Written;

/// What stands between two tokens that no comment parts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Gap {
    None,
    Space,
    /// A line break if the group breaks, and otherwise nothing.
    Soft,
    /// A line break if the group breaks, and otherwise a space.
    Line,
    /// The same, but a blank line stays.
    Paragraph,
    /// A line break, and a blank line stays.
    Hard,
}

/// A comment or a directive.
struct Remark {
    range: Range<usize>,
    /// It is a directive or has several lines, and so keeps its indentation.
    is_fixed: bool,
}

pub struct Sheet<'a> {
    text: &'a [u8],
    hazards: &'a Hazards,
    /// Those that are still to come, the next one last.
    remarks: Vec<Remark>,
    /// How much of the text has been written.
    passed: usize,
    pub marks: Vec<Mark<'a>>,
}

impl<'a> Sheet<'a> {
    pub fn new(text: &'a [u8], written: &Written, hazards: &'a Hazards) -> Self {
        let comment = |range: &Range<usize>| Remark {
            range: range.clone(),
            is_fixed: text[range.clone()].contains(&b'\n'),
        };
        let directives =
            written.directives.iter().map(|it| Remark { range: it.range.clone(), is_fixed: true });
        let mut remarks = Vec::from_iter(written.comments.iter().map(comment).chain(directives));
        remarks.sort_by_key(|remark| remark.range.start);
        remarks.dedup_by(|inner, outer| inner.range.start < outer.range.end);
        remarks.reverse();
        Self { text, hazards, remarks, passed: 0, marks: Vec::new() }
    }

    /// A quoted call is written whole with its first token.
    pub fn write(&mut self, range: Range<usize>) {
        let quoted = &self.hazards.quoted;
        let last = quoted[..quoted.partition_point(|call| call.start < range.end)].last();
        let range = range.start.max(self.passed)..last.map_or(0, |call| call.end).max(range.end);
        self.marks.push(Mark::Text(&self.text[range.clone()]));
        self.passed = range.end;
        while self.remarks.pop_if(|remark| remark.range.start < range.end).is_some() {}
    }

    /// Writes some text with the indentation that it has.
    pub fn keep(&mut self, range: Range<usize>) {
        self.write_remarks(range.start, true);
        self.start_remark(range.start, true);
        self.write(range);
    }

    pub fn finish(mut self) -> Vec<Mark<'a>> {
        self.write_remarks(self.text.len(), true);
        // After a last backslash, a line break would join its line to the next.
        let is_ended =
            self.passed == 0 || self.text[self.passed - 1] == b'\n' || self.text.ends_with(b"\\");
        self.marks.extend((!is_ended).then_some(Mark::Aside(b"\n")));
        self.marks
    }

    /// Leads up to the token at `next`. One that `closes` an indented part stands further out than the
    /// comments before it. True if the token is sure to start a line.
    pub fn gap(&mut self, gap: Gap, next: usize, closes: bool) -> bool {
        let is_forced = self.write_remarks(next, false);
        self.marks.extend(closes.then_some(Mark::Dedent));
        if next < self.passed {
            return false;
        }
        let start = self.remarks.last().map_or(next, |remark| remark.range.start.min(next));
        let count = self.breaks_until(start);
        if !is_forced && (closes || gap == Gap::None && b",;.(".contains(&self.text[next])) {
            self.write_inline_comments(next, [b" ", b""]);
        }
        let flat: &[u8] = if matches!(gap, Gap::None | Gap::Soft) { b"" } else { b" " };
        let mark = match gap {
            _ if self.passed == 0 || self.is_pinned(next) && count > 0 => {
                Mark::Newline { count, margin: None }
            }
            _ if self.is_pinned(next) => Mark::Text(flat),
            _ if is_forced || gap == Gap::Hard || gap == Gap::Paragraph && count > 1 => {
                Mark::Newline { count: count.max(1), margin: None }
            }
            Gap::None | Gap::Space => Mark::Text(flat),
            _ => Mark::Break(flat),
        };
        self.marks.push(mark);
        self.write_inline_comments(next, [b"", b" "]);
        matches!(mark, Mark::Newline { .. })
    }

    /// Writes those before `next`, or unless `all` is asked for, up to the last that ends its line.
    fn write_remarks(&mut self, next: usize, all: bool) -> bool {
        let first = self.remarks.partition_point(|remark| remark.range.start >= next);
        let ends_line = |it: &Remark| it.is_fixed || self.text[it.range.end..next].contains(&b'\n');
        let Some(inline) = self.remarks[first..].iter().position(|it| all || ends_line(it)) else {
            return false;
        };
        for Remark { range, is_fixed } in self.remarks.split_off(first + inline).into_iter().rev() {
            self.start_remark(range.start, is_fixed);
            self.passed = range.end;
            self.marks.push(Mark::Aside(&self.text[range]));
        }
        true
    }

    fn write_inline_comments(&mut self, next: usize, [before, after]: [&'a [u8]; 2]) {
        while let Some(Remark { range, .. }) = self.remarks.pop_if(|it| it.range.start < next) {
            self.marks.extend([before, &self.text[range], after].map(Mark::Text));
        }
    }

    fn start_remark(&mut self, start: usize, is_fixed: bool) {
        let (space, breaks) = (&self.text[self.passed..start], self.breaks_until(start));
        self.marks.push(if breaks > 0 || self.passed == 0 {
            let margin = space.rsplit(|byte| *byte == b'\n').next().filter(|_| is_fixed);
            Mark::Newline { count: breaks, margin }
        } else {
            Mark::Aside(if is_fixed { space } else { b" " })
        });
    }

    fn is_pinned(&self, offset: usize) -> bool {
        Some(offset) <= self.hazards.last_placed
    }

    /// Those that stay: blank lines become one, and none starts the file.
    fn breaks_until(&self, offset: usize) -> usize {
        let most = if self.is_pinned(offset) {
            usize::MAX
        } else if self.passed == 0 {
            0
        } else {
            2
        };
        line_breaks(&self.text[self.passed..offset]).min(most)
    }
}
