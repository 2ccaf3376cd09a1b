//! A program on its way to a dataflow: its rules, its values and its first input.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use dlc_core::stack::on_deep_stack;
use dlc_core::table::Table;
use dlc_core::{Program, RelationId};
use dlc_plan::circuit::{Output, Rules};
use dlc_runtime::Error;
use dlc_runtime::embed::Functors;
use dlc_runtime::flow::{self, Cell, Domain, Share, cells_per_word};

use crate::graph::Source;
use crate::rows::{Collector, Run, merged};
use crate::statistics::Sketch;
use crate::translation::{Layout, Translator};
use crate::workers::{Feed, Job, Peer};

/// Some relations, each with a set of rows.
pub type Sets = BTreeMap<RelationId, Arc<Run>>;

/// A program that has no obstacles, ready for its input.
pub struct Setup {
    rules: Rules,
    pub(crate) program: Arc<Program>,
    pub(crate) domain: Arc<dyn Domain>,
}

impl Setup {
    pub fn new(program: Program, functors: Functors) -> Result<Self, Error> {
        let rules = on_deep_stack(|| Rules::new(program));
        let program = Arc::new(rules.program.clone());
        Ok(Self { domain: flow::domain(Arc::clone(&program), functors)?, rules, program })
    }

    /// With the planner's own relations after those that were declared.
    pub fn program(&self) -> &Program {
        &self.program
    }

    pub fn domain(&self) -> &Arc<dyn Domain> {
        &self.domain
    }

    /// The relations with an `.input` on which an output depends.
    pub fn inputs(&self) -> Vec<RelationId> {
        let relations = self.program.relations.iter();
        relations
            .filter(|(id, it)| !it.inputs.is_empty() && self.rules.needs(*id))
            .map(|it| it.0)
            .collect()
    }

    pub(crate) fn width(&self, relation: RelationId) -> usize {
        self.program.relations[relation].width() * cells_per_word(self.program.word_size)
    }

    /// The rows that `fill` hands over, some at a time.
    pub(crate) fn set(
        &self,
        relation: RelationId,
        fill: impl FnOnce(&mut dyn FnMut(&[Cell])) -> Result<(), Error>,
    ) -> Result<Arc<Run>, Error> {
        let width = self.width(relation);
        let mut rows = Collector::new(width, 0);
        fill(&mut |cells| cells.chunks_exact(width).for_each(|row| rows.add(row, 1)))?;
        Ok(rows.finish().recounted(|_| 1))
    }

    pub(crate) fn read(
        &self,
        (relations, folder): (&[RelationId], &Path),
        share: Option<&Share>,
        warn: &mut dyn FnMut(&str),
    ) -> Result<Sets, Error> {
        let read = |&id: &RelationId| {
            Ok((id, self.set(id, |take| self.domain.read((id, folder), share, warn, take))?))
        };
        relations.iter().map(read).collect()
    }

    pub(crate) fn layout(&self, relation: RelationId) -> Layout {
        Layout::new(&self.program, &self.rules.sorts(relation))
    }

    pub(crate) fn translator(&self, process: usize) -> Translator {
        Translator::new(process, Arc::clone(&self.program), Arc::clone(&self.domain))
    }

    pub(crate) fn sketches(&self, inputs: &Sets) -> Table<RelationId, Sketch> {
        let mut translator = self.translator(0);
        let sketch = |id| {
            inputs
                .get(&id)
                .map(|rows| Sketch::of(rows, &self.layout(id), &mut translator))
                .unwrap_or_default()
        };
        self.program.relations.ids().map(sketch).collect()
    }

    pub(crate) fn job(&self, sketches: &Table<RelationId, Sketch>, peer: Option<Peer>) -> Arc<Job> {
        let statistics = sketches.values().map(Sketch::statistics).collect();
        let circuit =
            on_deep_stack(|| self.rules.circuit(&statistics, flow::shake_seed().is_some()));
        Arc::new(Job {
            program: Arc::clone(&self.program),
            domain: Arc::clone(&self.domain),
            circuit,
            peer,
        })
    }

    /// Adds the rows that are written in the program, which only one process may give.
    pub(crate) fn add_facts(&self, feed: &mut Feed) {
        let word_cells = cells_per_word(self.program.word_size);
        for (id, relation) in self.program.relations.iter().filter(|(_, it)| !it.facts.is_empty()) {
            let mut facts = Collector::new(self.width(id), 0);
            for fact in &relation.facts {
                let words = fact.values.iter().map(|&constant| self.domain.constant(constant));
                facts.add(&Vec::from_iter(words.flat_map(|word| flow::cells(word, word_cells))), 1);
            }
            let parts =
                Vec::from_iter(feed.remove(&Source::Given(id)).into_iter().chain([facts.finish()]));
            feed.insert(Source::Given(id), merged(self.width(id), &parts));
        }
        let mut unit = Collector::new(0, 0);
        unit.add(&[], 1);
        feed.insert(Source::Unit, unit.finish());
    }

    /// The rows of an output that have such a count, with their columns as they are declared.
    pub(crate) fn rows(
        &self,
        output: &Output,
        runs: &[Arc<Run>],
        is_wanted: fn(i64) -> bool,
    ) -> Vec<Cell> {
        let word_cells = cells_per_word(self.program.word_size);
        let mut order = Vec::from_iter(0..output.order.len() * word_cells);
        order.sort_by_key(|cell| output.order[cell / word_cells]);
        let mut rows = Vec::new();
        for run in runs {
            run.for_each(|row, count| {
                rows.extend(order.iter().filter(|_| is_wanted(count)).map(|&it| row[it]))
            });
        }
        rows
    }
}

pub fn feed(sets: Sets) -> Feed {
    sets.into_iter().map(|(id, rows)| (Source::Given(id), rows)).collect()
}
