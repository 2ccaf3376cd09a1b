//! A C program as the host of any number of runs, which all have the same values.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use dlc_core::table::Table;
use dlc_core::{Place, Program, Relation, RelationId};
use dlc_plan::Plan;

use super::eval::{Database, Host, Intake, Loader, Rows, evaluate_with, threads_for};
use super::io::sort::SortedRows;
use super::io::{Outputs, load_inputs};
use super::row_set::RowSet;
use super::values::{Allocator, Values, narrowed};
use super::{Engine, Word};
use crate::Error;
use crate::embed::{Functors, Vocabulary};
use crate::instance::{Contents, Job, Snapshot};
use crate::watch::{Ending, Monitor, prepare_profile, save_profile};

/// The values are laid out before it is known how many threads a run will have.
const EXPECTED_THREADS: usize = 4;
/// How many rows a store is given at once.
const INSERTED_ROWS: usize = 1 << 16;

pub struct Holdings {
    program: Arc<Program>,
    values: Arc<Values>,
    relations: Table<RelationId, Held>,
}

struct Held {
    home: Home,
    /// Since the last change, if anybody has asked.
    sorted: Option<Arc<SortedRows>>,
}

enum Home {
    Given(RowSet),
    /// In the stores of the last run, until the rows are changed or searched.
    Computed(Arc<Database>),
}

impl Held {
    fn empty(relation: &Relation) -> Self {
        Self { home: Home::Given(RowSet::new(relation.width())), sorted: None }
    }
}

impl Holdings {
    /// The program's symbols come first, as in any other run.
    pub fn new(program: Arc<Program>) -> Result<Self, Error> {
        let values = Values::new(&program, EXPECTED_THREADS);
        values.with_allocator(|allocator| values.intern_constants(allocator, &program))?;
        let relations = program.relations.values().map(Held::empty).collect();
        Ok(Self { program, values: Arc::new(values), relations })
    }

    /// Copies the rows out of the stores if they are there.
    fn given(&mut self, id: RelationId) -> &mut RowSet {
        let home = &mut self.relations[id].home;
        if let Home::Computed(database) = home {
            let mut set = RowSet::new(self.program.relations[id].width());
            database.rows(id).for_each(&mut |row| set.add(row));
            *home = Home::Given(set);
        }
        let Home::Given(set) = home else { unreachable!("the rows have just been copied") };
        set
    }

    fn rows(&mut self, id: RelationId, threads: usize) -> Rows<'_> {
        match &mut self.relations[id].home {
            Home::Computed(database) => database.rows(id),
            Home::Given(set) => Rows::listed(
                set.settled(),
                self.program.relations[id].width(),
                &self.values,
                threads,
            ),
        }
    }
}

/// A row with no columns is the single word zero.
fn as_stored<T>(row: &[u64], then: impl FnOnce(&[Word]) -> T) -> T {
    narrowed(if row.is_empty() { &[0] } else { row }, then)
}

impl Contents for Holdings {
    fn vocabulary(&self) -> Arc<dyn Vocabulary> {
        self.values.clone()
    }

    fn insert(&mut self, relation: RelationId, row: &[u64]) {
        as_stored(row, |row| self.given(relation).add(row));
        self.relations[relation].sorted = None;
    }

    fn contains(&mut self, relation: RelationId, row: &[u64]) -> bool {
        as_stored(row, |row| self.given(relation).contains(row))
    }

    fn len(&mut self, relation: RelationId) -> usize {
        self.rows(relation, 1).len() as usize
    }

    fn has_rows(&self, relation: RelationId) -> bool {
        match &self.relations[relation].home {
            Home::Given(set) => !set.as_added().is_empty(),
            Home::Computed(database) => database.rows(relation).stored() > 0,
        }
    }

    fn purge(&mut self, relation: RelationId) {
        self.relations[relation] = Held::empty(&self.program.relations[relation]);
    }

    fn snapshot(&mut self, relation: RelationId) -> Arc<dyn Snapshot> {
        let program = Arc::clone(&self.program);
        let sorted = self.relations[relation].sorted.take().unwrap_or_else(|| {
            let columns = &program.relations[relation].columns;
            Arc::new(SortedRows::new(&program, columns, &self.rows(relation, 1)))
        });
        self.relations[relation].sorted.insert(sorted).clone()
    }

    fn load(&mut self, plan: &Plan, folder: &Path, job: Job<'_>) -> Result<(), Error> {
        let (mut reader, mut read) = (Reader::new(&self.values, plan, job.threads), Vec::new());
        // To wait on standard input is only worth it for rows that are needed.
        let is_wanted = |(id, relation): &(RelationId, &Relation)| {
            plan.is_live(*id) || relation.inputs.iter().all(|it| it.place != Place::Standard)
        };
        for (id, relation) in self.program.relations.iter().filter(is_wanted) {
            let mut warn = |message: &str| (job.warn)(message);
            let outcome = load_inputs(&self.program, relation, folder, &mut reader, &mut warn);
            let rows = std::mem::take(&mut reader.rows);
            match outcome {
                Err(error) if plan.is_live(id) => return Err(error),
                Ok(1..) => read.push((id, rows)),
                _ => {}
            }
        }
        drop(reader);
        for (id, rows) in read {
            self.given(id).add_all(rows);
            self.relations[id].sorted = None;
        }
        Ok(())
    }

    fn run(
        &mut self,
        plan: Arc<Plan>,
        functors: Functors,
        profile: Option<&Path>,
        job: Job<'_>,
    ) -> Result<(), Error> {
        profile.map(prepare_profile).transpose()?;
        let threads = threads_for(&plan, job.threads);
        let monitor = profile.map(|_| Arc::new(Monitor::new(Arc::clone(&plan), threads)));
        self.relations.ids().for_each(|id| _ = self.given(id));

        let (engine, values) = (Engine::interpreted(plan, functors), Arc::clone(&self.values));
        let mut host = Feeder { holdings: self, monitor, job };
        let outcome = evaluate_with(values, &engine, threads, &AtomicBool::new(false), &mut host);
        let ending = if outcome.is_ok() { Ending::Finished } else { Ending::Failed };
        let save = |(it, path): (Arc<Monitor>, _)| save_profile(&it, &it.costs(), ending, path);
        let saved = host.monitor.zip(profile).map(save).transpose();
        let mut database = outcome?;
        saved?;

        database.release_allocators();
        let database = Arc::new(database);
        for id in self.relations.ids() {
            self.purge(id);
            if database.plan.program.relations[id].kept {
                self.relations[id].home = Home::Computed(Arc::clone(&database));
            }
        }
        Ok(())
    }

    fn save(&mut self, folder: Option<&Path>, job: Job<'_>) -> Result<(), Error> {
        let program = Arc::clone(&self.program);
        let mut outputs = Outputs::prepare(&program, folder)?;
        for (id, relation) in program.relations.iter().filter(|(_, it)| it.is_shown()) {
            let warnings = outputs.write(relation, &self.rows(id, job.threads))?;
            warnings.iter().for_each(|warning| (job.warn)(warning));
        }
        outputs.commit()
    }

    fn show(&mut self, relation: RelationId) -> Result<(), Error> {
        let program = Arc::clone(&self.program);
        Outputs::show(&program, &program.relations[relation], &self.rows(relation, 1))
    }
}

impl Snapshot for SortedRows {
    fn rows(&self) -> usize {
        self.len()
    }

    fn words(&self, positions: Range<usize>) -> Vec<u64> {
        let mut words = Vec::new();
        self.copy_rows(positions, &mut words);
        words.into_iter().map(u64::from).collect()
    }
}

/// Reads files outside a run.
struct Reader<'a> {
    values: &'a Values,
    allocators: Vec<Allocator>,
    keeps_symbol_order: bool,
    rows: Vec<Word>,
}

impl<'a> Reader<'a> {
    fn new(values: &'a Values, plan: &Plan, threads: usize) -> Self {
        let threads = threads_for(plan, threads);
        let allocators = (0..threads).map(|_| values.lend_allocator()).collect();
        // The host can see the numbers of symbols, and on one thread expects Soufflé's.
        let keeps_symbol_order = plan.keeps_symbol_order || threads == 1;
        Self { values, allocators, keeps_symbol_order, rows: Vec::new() }
    }
}

impl Drop for Reader<'_> {
    fn drop(&mut self) {
        self.values.take_back(self.allocators.drain(..));
    }
}

impl Intake for Reader<'_> {
    fn interners(&mut self) -> (&Values, &mut [Allocator]) {
        (self.values, &mut self.allocators)
    }

    fn keeps_symbol_order(&self) -> bool {
        self.keeps_symbol_order
    }

    fn insert(&mut self, parts: &[Vec<Word>]) {
        parts.iter().for_each(|part| self.rows.extend_from_slice(part));
    }
}

/// Gives a run the rows that the relations have.
struct Feeder<'a> {
    holdings: &'a mut Holdings,
    monitor: Option<Arc<Monitor>>,
    job: Job<'a>,
}

impl Host for Feeder<'_> {
    fn load(&mut self, relation: RelationId, loader: &mut Loader<'_>) -> Result<(), Error> {
        let words = self.holdings.program.relations[relation].width() * INSERTED_ROWS;
        let parts = self.holdings.given(relation).as_added().chunks(words);
        parts.for_each(|part| loader.insert(&[part.to_vec()]));
        Ok(())
    }

    fn complete(&mut self, _: RelationId, _: &Rows<'_>) -> Result<(), Error> {
        Ok(())
    }

    fn warn(&mut self, message: &str) {
        (self.job.warn)(message);
    }

    fn monitor(&self) -> Option<Arc<Monitor>> {
        self.monitor.clone()
    }
}
