//! A run that goes on, and follows the changes to its inputs.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use dlc_core::source::Span;
use dlc_core::table::Id;
use dlc_core::{Io, Place, RelationId};
use dlc_plan::circuit::Output;
use dlc_runtime::Error;
use dlc_runtime::embed::{Inputs, failure};
use dlc_runtime::flow::{Cell, Shown};

use crate::rows::{Bag, Cursor, Run, Writer, merged};
use crate::setup::{Sets, Setup, feed};
use crate::workers::{self, Ending, Job, OUTDATED, Patience, Report, Workers};

const SHORTEST_GRACE: Duration = Duration::from_millis(250);

pub struct Session {
    setup: Arc<Setup>,
    job: Arc<Job>,
    threads: usize,
    /// There are none after a commit has been abandoned, until the next loads the inputs again.
    workers: Option<Workers>,
    /// How long a load takes, and so how long it pays to wait for a commit that is to be undone.
    grace: Duration,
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
    /// Starts from the fact files in `folder`. It fails if `is_wanted` says no meanwhile.
    pub fn of_files(
        setup: &Arc<Setup>,
        (folder, threads): (&Path, usize),
        warn: &mut dyn FnMut(&str),
        is_wanted: &dyn Fn() -> bool,
    ) -> Result<(Self, Delta), Error> {
        Self::start(setup, setup.read((&setup.inputs(), folder), None, warn)?, threads, is_wanted)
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
        Self::start(setup, sets, threads, &|| true)
    }

    fn start(
        setup: &Arc<Setup>,
        sets: Sets,
        threads: usize,
        is_wanted: &dyn Fn() -> bool,
    ) -> Result<(Self, Delta), Error> {
        let job = setup.job(&setup.sketches(&sets), None);
        let width = |it: &Output| if it.order.is_empty() { 0 } else { setup.width(it.relation) };
        let mut session = Self {
            setup: Arc::clone(setup),
            threads,
            workers: None,
            grace: SHORTEST_GRACE,
            inputs: sets.iter().map(|(&id, rows)| (id, Bag::new(rows.width()))).collect(),
            outputs: job.circuit.outputs.iter().map(|it| (Bag::new(width(it)), 0)).collect(),
            warned: BTreeSet::new(),
            job,
        };
        let (workers, report) = session.load(sets.clone(), is_wanted)?;
        session.workers = Some(workers);
        let delta = session.take_in(sets, report);
        Ok((session, delta))
    }

    /// Has new workers run the rules on these inputs.
    fn load(
        &mut self,
        inputs: Sets,
        is_wanted: &dyn Fn() -> bool,
    ) -> Result<(Workers, Report), Error> {
        let (start, mut first) = (Instant::now(), feed(inputs));
        self.setup.add_facts(&mut first);
        let mut workers = Workers::start(&self.job, workers::local(self.threads))?;
        let ending = workers.step(first, false, Patience { grace: Duration::ZERO, is_wanted });
        self.grace = start.elapsed().max(SHORTEST_GRACE);
        Ok((workers, ending.report()?))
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
        self.change(draft.0.into_iter().filter_map(change).collect(), &|| true)
    }

    /// A commit that gives these inputs the rows that their files now have. It fails if `is_settled`
    /// says that the files have changed since.
    pub fn reload(
        &mut self,
        files: (&[RelationId], &Path),
        warn: &mut dyn FnMut(&str),
        is_settled: &dyn Fn() -> bool,
    ) -> Result<Delta, Error> {
        let sets = self.setup.read(files, None, warn)?;
        if !is_settled() {
            return Err(failure(OUTDATED.to_owned()));
        }
        let change = |(id, new): (RelationId, Arc<Run>)| {
            let old = self.inputs.get_mut(&id)?.whole().recounted(|count| -count);
            Some((id, merged(new.width(), &[old, new])))
        };
        let changes = sets.into_iter().filter_map(change).collect();
        self.change(changes, is_settled)
    }

    fn change(&mut self, changes: Sets, is_wanted: &dyn Fn() -> bool) -> Result<Delta, Error> {
        let mut workers = match self.workers.take() {
            Some(workers) => workers,
            None => {
                let inputs = self.inputs.iter_mut().map(|(&id, rows)| (id, rows.whole())).collect();
                self.load(inputs, &|| true)?.0
            }
        };
        let patience = Patience { grace: self.grace, is_wanted };
        let ending = workers.step(feed(changes.clone()), false, patience);
        let is_sound = match ending {
            Ending::Done(_) => true,
            Ending::Faulted(_) => {
                let inverse = changes.iter().map(|(&id, rows)| (id, rows.recounted(|it| -it)));
                let undoing = workers.step(feed(inverse.collect()), false, patience);
                !matches!(undoing, Ending::Abandoned(_))
            }
            Ending::Abandoned(_) => false,
        };
        self.workers = is_sound.then_some(workers);
        Ok(self.take_in(changes, ending.report()?))
    }

    fn take_in(&mut self, changes: Sets, report: Report) -> Delta {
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
        let warnings = report.warnings.into_iter().filter(|(rule, _)| self.warned.insert(*rule));
        Delta { changes, warnings: warnings.map(|(_, warning)| warning).collect() }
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
