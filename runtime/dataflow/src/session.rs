//! A run that goes on, and follows the changes to its inputs.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use dlc_core::source::Span;
use dlc_core::table::Id;
use dlc_core::{Io, Place, RelationId};
use dlc_plan::circuit::Output;
use dlc_runtime::Error;
use dlc_runtime::embed::{Inputs, failure};
use dlc_runtime::flow::{Cell, Shown};

use crate::rows::{Bag, Cursor, Run, Writer, merged};
use crate::setup::{Sets, Setup, feed};
use crate::workers::{self, Feed, Job, Workers};

pub struct Session {
    setup: Arc<Setup>,
    job: Arc<Job>,
    workers: Workers,
    /// The present rows of each input that an output depends on.
    inputs: BTreeMap<RelationId, Bag>,
    /// And of each output, with their number.
    outputs: Vec<(Bag, u64)>,
    /// The rules that have had their warning.
    warned: BTreeSet<Span>,
}

/// The rows that are to be in the inputs after a commit, or not to be. The last word on a row holds.
#[derive(Default)]
pub struct Draft(BTreeMap<RelationId, BTreeMap<Vec<Cell>, bool>>);

impl Draft {
    pub fn put(&mut self, relation: RelationId, row: Vec<Cell>, is_present: bool) {
        self.0.entry(relation).or_default().insert(row, is_present);
    }
}

/// What a commit has done.
pub struct Delta {
    /// For each output.
    changes: Vec<Arc<Run>>,
    /// Those of the rules that have not warned before.
    pub warnings: Vec<String>,
}

/// What a commit has done to one output.
pub struct Change {
    pub relation: RelationId,
    /// Both are empty for a relation with only `.printsize`.
    pub added: Vec<Cell>,
    pub removed: Vec<Cell>,
    pub old_size: u64,
    pub size: u64,
}

impl Session {
    /// Starts from the fact files in `folder`.
    pub fn of_files(
        setup: &Arc<Setup>,
        (folder, threads): (&Path, usize),
        warn: &mut dyn FnMut(&str),
    ) -> Result<(Self, Delta), Error> {
        Self::start(setup, setup.read((&setup.inputs(), folder), None, warn)?, threads)
    }

    /// Starts from the rows that a Rust program holds.
    pub fn of_tables(
        setup: &Arc<Setup>,
        tables: Inputs<'_>,
        threads: usize,
    ) -> Result<(Self, Delta), Error> {
        let ids = tables.iter().map(|&(relation, _)| RelationId::new(relation));
        let (given, mut sets) =
            (BTreeMap::from_iter(ids.zip(setup.domain.intern(tables)?)), Sets::new());
        for id in setup.inputs() {
            let fill = |take: &mut dyn FnMut(&[Cell])| {
                take(given.get(&id).map_or(&[], Vec::as_slice));
                Ok(())
            };
            sets.insert(id, setup.set(id, fill)?);
        }
        Self::start(setup, sets, threads)
    }

    fn start(setup: &Arc<Setup>, sets: Sets, threads: usize) -> Result<(Self, Delta), Error> {
        let job = setup.job(&setup.sketches(&sets), None);
        let width = |it: &Output| if it.order.is_empty() { 0 } else { setup.width(it.relation) };
        let mut session = Self {
            setup: Arc::clone(setup),
            workers: Workers::start(&job, workers::local(threads))?,
            inputs: sets.iter().map(|(&id, rows)| (id, Bag::new(rows.width()))).collect(),
            outputs: job.circuit.outputs.iter().map(|it| (Bag::new(width(it)), 0)).collect(),
            warned: BTreeSet::new(),
            job,
        };
        let mut first = feed(sets.clone());
        setup.add_facts(&mut first);
        session.step(first, sets).map(|delta| (session, delta))
    }

    pub fn setup(&self) -> &Arc<Setup> {
        &self.setup
    }

    /// If a rule fails, all is as it was.
    pub fn commit(&mut self, draft: Draft) -> Result<Delta, Error> {
        let change = |(id, rows): (RelationId, BTreeMap<Vec<Cell>, bool>)| {
            let present = self.inputs.get(&id)?;
            let mut cursors = Vec::from_iter(present.runs().iter().map(Cursor::new));
            let mut writer = Writer::new(present.width());
            for (row, is_wanted) in rows {
                cursors.iter_mut().for_each(|cursor| cursor.seek(&row));
                let count: i64 =
                    cursors.iter().filter(|it| it.is_at(&row)).map(Cursor::count).sum();
                writer.add(&row, 0, i64::from(is_wanted) - count);
            }
            Some((id, writer.finish()))
        };
        self.change(draft.0.into_iter().filter_map(change).collect())
    }

    /// A commit that gives these inputs the rows that their files now have, if `is_settled` then
    /// says that the files were whole.
    pub fn reload(
        &mut self,
        files: (&[RelationId], &Path),
        warn: &mut dyn FnMut(&str),
        is_settled: &dyn Fn() -> bool,
    ) -> Result<Option<Delta>, Error> {
        let sets = self.setup.read(files, None, warn);
        if !is_settled() {
            return Ok(None);
        }
        let change = |(id, new): (RelationId, Arc<Run>)| {
            let old = self.inputs.get_mut(&id)?.whole().recounted(|count| -count);
            Some((id, merged(new.width(), &[old, new])))
        };
        let changes = sets?.into_iter().filter_map(change).collect();
        self.change(changes).map(Some)
    }

    fn change(&mut self, changes: Sets) -> Result<Delta, Error> {
        self.step(feed(changes.clone()), changes.clone()).inspect_err(|_| {
            let inverse = changes.iter().map(|(&id, rows)| (id, rows.recounted(|count| -count)));
            self.workers.step(feed(inverse.collect()), false);
        })
    }

    /// Runs an epoch, and unless it has a fault takes in what it has done.
    fn step(&mut self, feed: Feed, changes: Sets) -> Result<Delta, Error> {
        let report = self.workers.step(feed, false);
        if let Some(fault) = report.incidents.fault() {
            return Err(failure(fault.to_owned()));
        }
        for (id, rows) in changes {
            self.inputs.get_mut(&id).expect("only these are changed").add(rows);
        }
        let take_in = |((rows, size), parts): (&mut (Bag, u64), Vec<Arc<Run>>)| {
            let change = merged(rows.width(), &parts);
            *size = size.wrapping_add_signed(change.total());
            rows.add(Arc::clone(&change));
            change
        };
        let changes = self.outputs.iter_mut().zip(report.outputs).map(take_in).collect();
        let warnings =
            report.incidents.warnings.into_iter().filter(|(rule, _)| self.warned.insert(*rule));
        Ok(Delta { changes, warnings: warnings.map(|(_, warning)| warning).collect() })
    }

    /// What the last commit has done to each output.
    pub fn changes(&self, delta: &Delta) -> impl Iterator<Item = Change> {
        let outputs = self.job.circuit.outputs.iter().zip(&self.outputs).zip(&delta.changes);
        outputs.map(|((output, &(_, size)), change)| {
            let rows = |is_wanted| self.setup.rows(output, std::slice::from_ref(change), is_wanted);
            let (added, removed) = (rows(|count| count > 0), rows(|count| count < 0));
            let old_size = size.wrapping_add_signed(-change.total());
            Change { relation: output.relation, added, removed, old_size, size }
        })
    }

    /// The outputs whose files the last commit has outdated.
    pub fn changed(&self, delta: &Delta) -> Vec<RelationId> {
        let outputs = self.job.circuit.outputs.iter().zip(&delta.changes);
        outputs
            .filter(|(_, change)| !change.is_empty())
            .map(|(output, _)| output.relation)
            .collect()
    }

    pub fn outputs(&self) -> impl Iterator<Item = RelationId> {
        self.job.circuit.outputs.iter().map(|output| output.relation)
    }

    /// The present rows of an output.
    pub fn rows(&self, relation: RelationId) -> Vec<Cell> {
        let (output, (rows, _)) = self.output(relation);
        self.setup.rows(output, &[merged(rows.width(), rows.runs())], |_| true)
    }

    fn output(&self, relation: RelationId) -> (&Output, &(Bag, u64)) {
        let mut outputs = self.job.circuit.outputs.iter().zip(&self.outputs);
        outputs.find(|(output, _)| output.relation == relation).expect("it is an output")
    }

    /// Carries out the directives of these outputs, and of any that share a file with them.
    pub fn save(
        &self,
        outputs: &BTreeSet<RelationId>,
        folder: Option<&Path>,
        warn: &mut dyn FnMut(&str),
    ) -> Result<(), Error> {
        let mut program = self.setup.program().clone();
        let files = Vec::from_iter(
            outputs.iter().flat_map(|&id| &self.setup.program.relations[id].outputs),
        );
        let is_due = |output: &Io| {
            output.place != Place::Standard && files.iter().any(|it| it.place == output.place)
        };
        for id in program.relations.ids().filter(|id| !outputs.contains(id)) {
            program.relations[id].outputs.retain(is_due);
            program.relations[id].print_size = false;
        }
        self.setup.domain.save(&program, folder, &mut Present { session: self, warn })
    }
}

struct Present<'a> {
    session: &'a Session,
    warn: &'a mut dyn FnMut(&str),
}

impl Shown for Present<'_> {
    fn size(&mut self, relation: RelationId) -> u64 {
        self.session.output(relation).1.1
    }

    fn part(&mut self, relation: RelationId, number: usize) -> Option<Vec<Cell>> {
        (number == 0).then(|| self.session.rows(relation))
    }

    fn warn(&mut self, message: &str) {
        (self.warn)(message);
    }
}
