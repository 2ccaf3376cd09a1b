//! Follows the edits to a program: only the facts that differ go to Datalog, and only news comes back.

use std::collections::BTreeSet;
use std::error::Error;

use crate::dataflow;
use crate::facts::{Fact, facts};
use crate::tree::{Statement, walk};

/// The analysis of the last version that it was given.
pub struct Follower {
    live: dataflow::Live,
    facts: BTreeSet<Fact>,
    /// The text of each statement's line, with the statement's id.
    statements: Vec<(String, i32)>,
    next_id: i32,
}

impl Follower {
    /// Starts from the empty program.
    pub fn new() -> Result<Self, Box<dyn Error>> {
        let live = dataflow::Program::new().live()?;
        Ok(Self { live, facts: BTreeSet::new(), statements: Vec::new(), next_id: 0 })
    }

    /// Returns the line of each statement that has become a dead store, or has ceased to be one,
    /// and which. `program` is the tree of `source`, and gets ids that last from version to version.
    pub fn update(
        &mut self,
        program: &mut [Statement],
        source: &str,
    ) -> Result<Vec<(usize, bool)>, Box<dyn Error>> {
        self.renumber(program, source);
        let old = std::mem::replace(&mut self.facts, facts(program));
        old.difference(&self.facts).for_each(|fact| put(&mut self.live, fact.clone(), false));
        self.facts.difference(&old).for_each(|fact| put(&mut self.live, fact.clone(), true));

        let (changes, mut news) = (self.live.commit()?, Vec::new());
        walk(program, &mut |statement| {
            if changes.added.dead_store.contains(&(statement.id,)) {
                news.push((statement.line, true));
            } else if changes.removed.dead_store.contains(&(statement.id,)) {
                news.push((statement.line, false));
            }
        });
        Ok(news)
    }

    /// The statements before an edit and after it keep their ids, so that few facts change.
    fn renumber(&mut self, program: &mut [Statement], source: &str) {
        let (lines, mut texts) = (Vec::from_iter(source.lines()), Vec::new());
        walk(program, &mut |statement| texts.push(lines[statement.line - 1].trim().to_owned()));
        let old = std::mem::take(&mut self.statements);
        let is_same = |((old, _), new): &(&(String, i32), &String)| old == *new;
        let before = old.iter().zip(&texts).take_while(is_same).count();
        let after = old[before..]
            .iter()
            .rev()
            .zip(texts[before..].iter().rev())
            .take_while(is_same)
            .count();

        let fresh = self.next_id..self.next_id + (texts.len() - before - after) as i32;
        self.next_id = fresh.end;
        let ids = |kept: &[(String, i32)]| Vec::from_iter(kept.iter().map(|(_, id)| *id));
        let ids = [ids(&old[..before]), fresh.collect(), ids(&old[old.len() - after..])].concat();
        self.statements = texts.into_iter().zip(ids).collect();
        let mut statements = self.statements.iter();
        walk(program, &mut |statement| statement.id = statements.next().map_or(0, |(_, id)| *id));
    }
}

fn put(live: &mut dataflow::Live, fact: Fact, holds: bool) {
    fn edit<Row: dlc_runtime::IntoRow<Row>>(
        input: &mut dlc_dataflow::Edits<Row>,
        row: Row,
        holds: bool,
    ) {
        if holds { input.insert(row) } else { input.remove(row) }
    }
    match fact {
        Fact::Entry(id) => edit(&mut live.entry, (id,), holds),
        Fact::Exit(id) => edit(&mut live.exit, (id,), holds),
        Fact::Flow(from, to) => edit(&mut live.flow, (from, to), holds),
        Fact::Assigns(id, name) => edit(&mut live.assigns, (id, name), holds),
        Fact::Reads(id, name) => edit(&mut live.reads, (id, name), holds),
        Fact::HasEffect(id) => edit(&mut live.has_effect, (id,), holds),
    }
}
