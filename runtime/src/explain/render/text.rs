//! Proofs as indented trees, followed by the rules that they use.

use std::collections::{BTreeSet, VecDeque};
use std::io::{Result, Write};

use super::{Answer, Part, Reason, Source, Step, caption, verdicts};

/// A proof that is deeper goes on in a tree of its own, or its margins would outgrow its text.
const DEEPEST: usize = 32;

pub fn write(out: &mut dyn Write, query: &str, answer: &Answer) -> Result<()> {
    match *answer {
        Answer::Present { matches, proved, ref steps } => {
            if matches > proved as u64 {
                writeln!(out, "{matches} rows match {query}. These are the first {proved}.\n")?;
            }
            let marks = vec![Mark::Unseen; steps.len()];
            Forest { steps, marks, roots: (0..proved).collect() }.write(out)?;
            write_rules(out, steps)
        }
        Answer::Absent(ref absence) => {
            writeln!(out, "No row matches {query}.")?;
            absence.notes.iter().try_for_each(|note| writeln!(out, "{note}"))?;
            for attempt in &absence.attempts {
                writeln!(out)?;
                write_rule(out, attempt.source, 0)?;
                verdicts(attempt)
                    .try_for_each(|(verdict, text)| writeln!(out, "  {verdict}  {text}"))?;
            }
            Ok(())
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mark {
    Unseen,
    Postponed,
    Shown,
}

struct Forest<'a> {
    steps: &'a [Step<'a>],
    marks: Vec<Mark>,
    roots: VecDeque<usize>,
}

impl Forest<'_> {
    fn write(&mut self, out: &mut dyn Write) -> Result<()> {
        while let Some(root) = self.roots.pop_front() {
            self.tree(out, root, "", 0)?;
            if !self.roots.is_empty() {
                writeln!(out)?;
            }
        }
        Ok(())
    }

    /// A step's parts are shown once, where it is nearest to a root.
    fn tree(
        &mut self,
        out: &mut dyn Write,
        position: usize,
        margin: &str,
        level: usize,
    ) -> Result<()> {
        let step = &self.steps[position];
        self.marks[position] = Mark::Shown;
        writeln!(out, "{}  [{}]", step.row(), caption(step))?;
        for (number, part) in step.parts.iter().enumerate() {
            let is_last = number + 1 == step.parts.len();
            let (branch, below) = if is_last { ("└─ ", "   ") } else { ("├─ ", "│  ") };
            write!(out, "{margin}{branch}")?;
            let (position, premise) = match *part {
                Part::Step(position) => (position, &self.steps[position]),
                Part::Condition(ref text) => {
                    writeln!(out, "{text}")?;
                    continue;
                }
            };
            let belongs_here = self.marks[position] == Mark::Unseen && premise.depth > step.depth;
            if premise.parts.is_empty() || (belongs_here && level + 1 < DEEPEST) {
                self.tree(out, position, &format!("{margin}{below}"), level + 1)?;
                continue;
            }
            if belongs_here {
                self.marks[position] = Mark::Postponed;
                self.roots.push_back(position);
            }
            let side = if self.marks[position] == Mark::Shown { "above" } else { "below" };
            writeln!(out, "{}  [see {side}]", premise.row())?;
        }
        Ok(())
    }
}

fn write_rules(out: &mut dyn Write, steps: &[Step]) -> Result<()> {
    let used = steps.iter().filter_map(|step| match step.reason {
        Reason::Rule(source) | Reason::Counted(source) => Some(source),
        _ => None,
    });
    let used = BTreeSet::from_iter(used);
    let Some(width) = used.iter().map(|rule| rule.place.to_string().chars().count()).max() else {
        return Ok(());
    };
    writeln!(out)?;
    used.into_iter().try_for_each(|rule| write_rule(out, rule, width))
}

fn write_rule(out: &mut dyn Write, rule: Source, width: usize) -> Result<()> {
    let mut label = rule.place.to_string();
    let width = width.max(label.chars().count());
    for line in rule.lines() {
        writeln!(out, "{:width$}  {line}", std::mem::take(&mut label))?;
    }
    Ok(())
}
