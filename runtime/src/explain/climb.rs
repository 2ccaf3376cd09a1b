//! Finds the heights of all the rows up to some, by deriving them again a level at a time.
//!
//! That costs about as much as the run did, however many derivations the rows have.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};

use dlc_core::RelationId;
use dlc_plan::Plan;
use rustc_hash::FxHashMap;

use super::derive::Claim;
use super::eval::{Host, Intake, Loader, Recorder, Rows, evaluate_with};
use super::model::Model;
use super::store::{Index, Levels};
use super::{Database, Engine, Word};
use crate::Error;
use crate::threads::lock;

/// How many words of rows are handed to a relation together.
const LOADED_WORDS: usize = 1 << 16;

/// By relation. It has no given row, and has every row below any that it has, as far as the proofs of
/// that one could use them.
#[derive(Default)]
pub struct Heights(FxHashMap<RelationId, Levels>);

impl Heights {
    /// `None` unless every one of `rows` has a proof without gaps that this can find.
    pub fn up_to(model: &Model<'_>, rows: &[Claim]) -> Option<Self> {
        let database = model.database;
        let roots = Vec::from_iter(rows.iter().map(|row| row.relation));
        let masks = |id| database.relations[id].primary().layout.last();
        let plan = Arc::new(dlc_plan::climbing(&database.plan, &roots, &masks)?);
        let engine = Engine {
            plan: Arc::clone(&plan),
            functors: Arc::clone(&database.functors),
            compiled: &[],
        };
        let progress = Progress { missing: rows.to_vec(), ..Progress::default() };
        let log = Log { plan, finished: database, progress: Mutex::new(progress) };
        let (values, mut climber) = (Arc::clone(&database.values), Climber { model, log });
        // However that ends, the levels below the last one are whole.
        drop(evaluate_with(values, &engine, 1, &AtomicBool::new(false), &mut climber));

        let Progress { heights, missing, .. } = std::mem::take(&mut *lock(&climber.log.progress));
        missing.is_empty().then_some(heights)
    }

    /// `database` is the one that was climbed.
    pub fn of(&self, database: &Database, claim: &Claim) -> Option<u64> {
        let (levels, reading) = (self.0.get(&claim.relation)?, database.turns.read());
        let set = database.relations[claim.relation].primary().view(&reading);
        levels.of(set, stored(&claim.row)).map(u64::from)
    }
}

fn stored(row: &[Word]) -> &[Word] {
    if row.is_empty() { &[0] } else { row }
}

struct Log<'a> {
    plan: Arc<Plan>,
    finished: &'a Database,
    progress: Mutex<Progress>,
}

#[derive(Default)]
struct Progress {
    heights: Heights,
    level: u32,
    /// The rows that were asked about and have yet to come.
    missing: Vec<Claim>,
}

impl Recorder for Log<'_> {
    fn record(&self, shadow: RelationId, index: &Index, chunks: &[Word]) {
        let Some(relation) = self.plan.program.relations[shadow].stands_for else { return };
        let Progress { heights, level, missing } = &mut *lock(&self.progress);
        let reading = self.finished.turns.read();
        let set = self.finished.relations[relation].primary().view(&reading);
        heights
            .0
            .entry(relation)
            .or_insert_with(|| Levels::new(set))
            .add(set, *level, index, chunks);
        missing.retain(|it| it.relation != relation || heights.of(self.finished, it).is_none());
    }

    fn rises(&self) -> bool {
        let progress = &mut *lock(&self.progress);
        progress.level += 1;
        !progress.missing.is_empty()
    }
}

/// Gives the second run the finished relations, and each shadow the rows that were given.
struct Climber<'m, 'a> {
    model: &'m Model<'a>,
    log: Log<'a>,
}

impl Host for Climber<'_, '_> {
    fn load(&mut self, relation: RelationId, loader: &mut Loader<'_>) -> Result<(), Error> {
        let (database, mut words) = (self.model.database, [Vec::new()]);
        let mut add = |row: &[Word]| {
            words[0].extend_from_slice(stored(row));
            if words[0].len() >= LOADED_WORDS {
                loader.insert(&words);
                words[0].clear();
            }
        };
        match self.log.plan.program.relations[relation].stands_for {
            None => database.rows(relation).for_each(&mut add),
            Some(id) => {
                let is_held = |row: &&[Word]| {
                    database.relations[id].contains(&database.turns.read(), stored(row))
                };
                self.model.given_rows(id).iter().filter(is_held).for_each(add);
            }
        }
        loader.insert(&words);
        Ok(())
    }

    /// Nobody reads the shadows, so the run ends before it makes them compact.
    fn complete(&mut self, relation: RelationId, _: &Rows<'_>) -> Result<(), Error> {
        let is_shadow = self.log.plan.program.relations[relation].climbs;
        if is_shadow { Err(Error::new("the climb is over")) } else { Ok(()) }
    }

    /// The first run has given it already.
    fn warn(&mut self, _: &str) {}

    fn recorder(&self) -> Option<&dyn Recorder> {
        Some(&self.log)
    }
}
