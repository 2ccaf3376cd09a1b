//! Runs a pattern's instructions over a text, by backtracking on a stack of its own.
//!
//! Without back-references, a choice that has failed at one position would fail there again. Such
//! choices are marked and not made twice, so no pattern takes exponential time.

use super::sets::is_word;
use super::{Instruction, Pattern};

/// The most bits for marks. A search that would need more goes without.
const MOST_MARKS: usize = 1 << 30;

/// Memory that one search leaves to the next.
#[derive(Default)]
pub struct Scratch {
    stack: Vec<Frame>,
    /// A bit for each instruction at each position, or none if choices are not marked.
    marks: Vec<u64>,
    /// For each `Repeat` if choices are not marked: where its body was last entered, and how often.
    entries: Vec<(usize, u8)>,
    groups: Vec<Group>,
}

#[derive(Clone, Copy, Default)]
struct Group {
    start: usize,
    /// `None` until the group has matched.
    end: Option<usize>,
}

/// What to do when a path fails. `next` is an instruction, and `at` a position in the text.
#[derive(Clone, Copy)]
enum Frame {
    Resume {
        next: usize,
        at: usize,
    },
    /// Resume at each position from `at` down to `least`.
    GiveBack {
        next: usize,
        least: usize,
        at: usize,
    },
    /// Enter the body of the lazy `Repeat` at `next`.
    Enter {
        next: usize,
        at: usize,
    },
    RestoreEntry {
        repeat: usize,
        entry: (usize, u8),
    },
    RestoreStart {
        group: usize,
        start: usize,
    },
    RestoreGroup {
        group: usize,
        earlier: Group,
    },
}

struct Search<'a> {
    pattern: &'a Pattern,
    text: &'a [u8],
    /// The position at which the search starts. Assertions see nothing before it.
    origin: usize,
    scratch: &'a mut Scratch,
}

pub fn covers(pattern: &Pattern, text: &[u8], scratch: &mut Scratch) -> bool {
    scratch.groups.clear();
    scratch.groups.resize(pattern.groups, Group::default());
    Search { pattern, text, origin: 0, scratch }.succeeds(0)
}

impl Search<'_> {
    /// The whole pattern, which starts at instruction zero, must reach the end of the text.
    fn succeeds(&mut self, start: usize) -> bool {
        let Scratch { stack, marks, entries, .. } = self.scratch;
        let bits = self.pattern.code.len().saturating_mul(self.text.len() + 1);
        stack.clear();
        marks.clear();
        entries.clear();
        if self.pattern.has_references || bits > MOST_MARKS {
            entries.resize(self.pattern.code.len(), (0, 0));
        } else {
            marks.resize(bits.div_ceil(64), 0);
        }
        stack.push(Frame::Resume { next: start, at: self.origin });
        while let Some(frame) = self.scratch.stack.pop() {
            let end = self.backtrack(frame).and_then(|(next, at)| self.follow(next, at));
            if end.is_some_and(|end| start > 0 || end == self.text.len()) {
                return true;
            }
        }
        false
    }

    /// Where the search goes on, if it does.
    fn backtrack(&mut self, frame: Frame) -> Option<(usize, usize)> {
        match frame {
            Frame::Resume { next, at } => return Some((next, at)),
            Frame::Enter { next, at } => return Some((self.enter(next, at)?, at)),
            Frame::GiveBack { next, least, at } => {
                let at = match &self.pattern.code[next] {
                    Instruction::Byte(set) => {
                        let span = &self.text[least..self.text.len().min(at + 1)];
                        least + span.iter().rposition(|&byte| set.has(byte))?
                    }
                    _ => at,
                };
                if at > least {
                    self.scratch.stack.push(Frame::GiveBack { next, least, at: at - 1 });
                }
                return Some((next, at));
            }
            Frame::RestoreEntry { repeat, entry } => self.scratch.entries[repeat] = entry,
            Frame::RestoreStart { group, start } => self.scratch.groups[group].start = start,
            Frame::RestoreGroup { group, earlier } => self.scratch.groups[group] = earlier,
        }
        None
    }

    /// Takes the first way at every choice, and gives the position at which that is accepted.
    fn follow(&mut self, mut next: usize, mut at: usize) -> Option<usize> {
        let text = self.text;
        loop {
            let here = next;
            next += 1;
            let passes = match self.pattern.code[here] {
                Instruction::Accept => return Some(at),
                Instruction::Byte(ref set) => {
                    at += 1;
                    set.has(*text.get(at - 1)?)
                }
                Instruction::Jump(offset) => {
                    next = here.wrapping_add_signed(offset);
                    true
                }
                Instruction::Run(_) | Instruction::Either(_) | Instruction::Repeat { .. } => {
                    next = self.choose(here, at)?;
                    true
                }
                Instruction::Open(group) => {
                    let start = std::mem::replace(&mut self.scratch.groups[group].start, at);
                    self.scratch.stack.push(Frame::RestoreStart { group, start });
                    true
                }
                Instruction::Close(group) => {
                    let earlier = self.scratch.groups[group];
                    self.scratch.stack.push(Frame::RestoreGroup { group, earlier });
                    self.scratch.groups[group].end = Some(at);
                    true
                }
                Instruction::Reference(group) => {
                    let Group { start, end } = self.scratch.groups[group];
                    let earlier = text.get(start..end?)?;
                    at += earlier.len();
                    text[at - earlier.len()..].starts_with(earlier)
                }
                Instruction::AtStart => at == self.origin,
                Instruction::AtEnd => at == text.len(),
                Instruction::AtWordBoundary(wanted) => {
                    let sides = [text[self.origin..at].last(), text.get(at)];
                    let [left, right] = sides.map(|side| side.copied().is_some_and(is_word));
                    (left != right) == wanted
                }
                Instruction::LookAhead { wanted, exit } => {
                    next = here.wrapping_add_signed(exit);
                    self.look_ahead(here + 1, at) == wanted
                }
            };
            if !passes {
                return None;
            }
        }
    }

    /// Stacks the later ways of the choice at `here`, and gives the first unless it is stacked too.
    fn choose(&mut self, here: usize, at: usize) -> Option<usize> {
        let bit = here * (self.text.len() + 1) + at;
        if let Some(word) = self.scratch.marks.get_mut(bit / 64) {
            if *word >> (bit % 64) & 1 == 1 {
                return None;
            }
            *word |= 1 << (bit % 64);
        }
        let (stack, target) = (&mut self.scratch.stack, |offset| here.wrapping_add_signed(offset));
        match self.pattern.code[here] {
            Instruction::Run(ref set) => {
                let length = self.text[at..].iter().take_while(|&&byte| set.has(byte)).count();
                stack.push(Frame::GiveBack { next: here + 1, least: at, at: at + length });
                None
            }
            Instruction::Either(other) => {
                stack.push(Frame::Resume { next: target(other), at });
                Some(here + 1)
            }
            Instruction::Repeat { exit, lazy: true, .. } => {
                stack.push(Frame::Enter { next: here, at });
                Some(target(exit))
            }
            Instruction::Repeat { exit, lazy: false, .. } => {
                stack.push(Frame::Resume { next: target(exit), at });
                self.enter(here, at)
            }
            _ => unreachable!("no other instruction is a choice"),
        }
    }

    /// The body of a `Repeat`. One that matches nothing is entered twice, and then no more.
    fn enter(&mut self, repeat: usize, at: usize) -> Option<usize> {
        let Instruction::Repeat { body, .. } = self.pattern.code[repeat] else {
            unreachable!("only a quantifier has a body")
        };
        if let Some(entry) = self.scratch.entries.get_mut(repeat) {
            let times = if entry.0 == at { entry.1 } else { 0 };
            if times == 2 {
                return None;
            }
            let entry = std::mem::replace(entry, (at, times + 1));
            self.scratch.stack.push(Frame::RestoreEntry { repeat, entry });
        }
        Some(repeat.wrapping_add_signed(body))
    }

    /// A search of its own, whose groups stay as it matched them.
    fn look_ahead(&mut self, start: usize, at: usize) -> bool {
        let mut scratch = Scratch { groups: self.scratch.groups.clone(), ..Scratch::default() };
        let found = Search { origin: at, scratch: &mut scratch, ..*self }.succeeds(start);
        for (own, inner) in self.scratch.groups.iter_mut().zip(scratch.groups) {
            if found && inner.end.is_some() {
                *own = inner;
            }
        }
        found
    }
}
