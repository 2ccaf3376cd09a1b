//! The threads that evaluate one stratum.
//!
//! In a round, each thread runs the rules on its share of the current batches. Rules read the stores
//! and write to outboxes. The [`Exchange`] that follows adds those rows to the stores.

use std::cell::RefCell;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use dlc_plan::{Phase, Rounds, Source, Step, Stratum, Variant};

use super::exchange::Exchange;
use super::functors::Caller;
use super::outbox::Outbox;
use super::profiler::Profiler;
use super::schedule::{Schedule, Stage};
use super::store::{Index, Policy};
use super::{Database, Memos, Round, RuleSet, Word};
use crate::threads;

/// A stratum that reads fewer rows than this starts on one thread.
const ROWS_FOR_THREADS: u64 = 2048;

pub struct Team<'a> {
    pub(super) database: &'a Database,
    pub(super) stratum: &'a Stratum,
    /// One for each in the stratum's list, and the first of each target.
    indexes: Vec<&'a Index>,
    targets: Vec<&'a Index>,
    /// The rules that read only earlier strata.
    seeds: Vec<Task>,
    /// The rules that read a delta.
    fixpoint: Vec<Task>,
    /// Set by a fault or by the host, to end the run.
    stop: &'a AtomicBool,
    pub(super) exchange: Exchange<'a>,
    pub(super) profiler: Option<Profiler<'a>>,
}

struct Task {
    rules: RuleSet,
    /// The batches that they read. With none of these, they have nothing to do after round zero.
    batches: Vec<usize>,
}

/// What one thread keeps from round to round.
#[repr(align(128))]
pub struct Worker<'a> {
    /// Its position in the team.
    pub id: usize,
    pub caller: Caller<'a>,
    memos: Memos,
    /// One for each target.
    pub outboxes: Vec<RefCell<Outbox>>,
    /// Its part of each batch.
    shares: Vec<Vec<Word>>,
    /// For the exchange: chunks on their way to another index, and those of each shard.
    pub scratch: (Vec<Word>, Vec<Vec<Word>>),
    /// What comes after its last round.
    pub schedule: Schedule,
}

impl<'a> Team<'a> {
    pub fn new(
        database: &'a Database,
        stratum: &'a Stratum,
        rules: Vec<RuleSet>,
        stop: &'a AtomicBool,
    ) -> Self {
        let relations = &database.relations;
        let task = |rules: RuleSet| {
            let batches =
                rules.variants.iter().filter_map(|&it| batch(stratum, stratum.variant(it)));
            Task { batches: batches.collect(), rules }
        };
        let is_seed = |task: &Task| task.rules.variants[0] < stratum.seeds.len();
        let (seeds, fixpoint) = rules.into_iter().map(task).partition(is_seed);
        Self {
            indexes: stratum
                .indexes
                .iter()
                .map(|it| relations[it.relation].index(it.number))
                .collect(),
            targets: stratum.targets.iter().map(|it| relations[it.relation].primary()).collect(),
            exchange: Exchange::new(database, stratum),
            profiler: Profiler::new(database, stratum),
            database,
            stratum,
            seeds,
            fixpoint,
            stop,
        }
    }

    /// Has one caller for each thread, and gives them back.
    pub fn evaluate<'c>(&self, callers: Vec<Caller<'c>>) -> Vec<Caller<'c>> {
        let workers = callers.into_iter().enumerate().map(|(id, caller)| self.worker(id, caller));
        let mut workers = Vec::from_iter(workers);
        for stage in [Stage::Seeds, Stage::Fixpoint] {
            if !self.tasks(stage).is_empty() {
                self.run_stage(stage, &mut workers);
            }
        }
        workers.into_iter().map(|worker| worker.caller).collect()
    }

    pub(super) fn worker<'c>(&self, id: usize, caller: Caller<'c>) -> Worker<'c> {
        let Stratum { targets, scans, rounds, .. } = self.stratum;
        let outbox = |target: &dlc_plan::Target| {
            let is_set = self.database.relations[target.relation].policy == Policy::Set;
            RefCell::new(Outbox::new(is_set && *rounds != Rounds::Subsuming))
        };
        Worker {
            id,
            caller,
            memos: Memos::default(),
            outboxes: targets.iter().map(outbox).collect(),
            shares: vec![Vec::new(); targets.len().max(scans.len())],
            scratch: Default::default(),
            schedule: Schedule::new(Stage::Seeds, *rounds, 1, false),
        }
    }

    fn tasks(&self, stage: Stage) -> &[Task] {
        match stage {
            Stage::Seeds => &self.seeds,
            Stage::Fixpoint => &self.fixpoint,
        }
    }

    fn run_stage(&self, stage: Stage, workers: &mut [Worker<'_>]) {
        let rows = {
            let reading = self.database.turns.read();
            self.indexes.iter().map(|index| index.view(&reading).rows()).sum::<u64>()
        };
        let mut schedule =
            Schedule::new(stage, self.stratum.rounds, workers.len(), rows >= ROWS_FOR_THREADS);
        self.exchange.start(&schedule);
        schedule.finished = self.stop.load(Relaxed) || self.is_full(&schedule);
        while !schedule.finished {
            let crew = &mut workers[..schedule.crew];
            let ran = threads::together(crew, |worker| self.work(worker, schedule));
            schedule = if ran { workers[0].schedule } else { schedule.with_fewer_threads() };
        }
    }

    /// Runs rounds until the stage is finished or wants another number of threads.
    pub(super) fn work(&self, worker: &mut Worker<'_>, mut schedule: Schedule) {
        let (_guard, crew) = (self.exchange.barrier.guard(), schedule.crew);
        while !schedule.finished && schedule.crew == crew {
            self.exchange.share(worker.id, &schedule, &mut worker.shares);
            self.run_rules(worker, &schedule);
            schedule = self.end_round(worker, schedule).unwrap_or_else(|_| schedule.abandoned());
            schedule.finished |= self.is_full(&schedule);
        }
        worker.schedule = schedule;
    }

    fn run_rules(&self, worker: &Worker<'_>, schedule: &Schedule) {
        worker.caller.iteration.set(schedule.iteration());
        let round = Round {
            stratum: self.stratum,
            indexes: &self.indexes,
            reading: &self.database.turns.read(),
            stop: self.stop,
            constants: &self.database.constants,
            caller: &worker.caller,
            memos: &worker.memos,
            shares: &worker.shares,
            outboxes: &worker.outboxes,
            targets: &self.targets,
            phase: schedule.phase,
            is_once: worker.id == 0 && schedule.round == 0,
        };
        let has_work = |task: &&Task| {
            round.is_once || task.batches.iter().any(|&batch| !worker.shares[batch].is_empty())
        };
        for Task { rules, .. } in self.tasks(schedule.stage).iter().filter(has_work) {
            match &self.profiler {
                None => (rules.run)(&round),
                Some(profiler) => profiler.measure(worker.id, &round, rules),
            }
        }
    }

    /// Whether a relation has reached its `.limitsize`. Its stratum has one thread.
    fn is_full(&self, schedule: &Schedule) -> bool {
        let Database { plan, relations, turns, .. } = self.database;
        let is_full = |target: &dlc_plan::Target| {
            let limit = plan.program.relations[target.relation].size_limit;
            limit.is_some_and(|limit| relations[target.relation].len(&turns.read()) >= limit)
        };
        (schedule.stage, schedule.phase) == (Stage::Fixpoint, Phase::Derive)
            && self.stratum.rounds != Rounds::Batched
            && self.stratum.targets.iter().any(is_full)
    }
}

/// The position of the batch that a variant loops over.
fn batch(stratum: &Stratum, variant: &Variant) -> Option<usize> {
    variant.steps.iter().find_map(|step| match step {
        Step::Read { source: Source::Delta(relation), .. } => {
            Some(stratum.target_position(*relation))
        }
        Step::Read { source: Source::Scan { index, key }, .. } => {
            Some(stratum.scan_position(*index, key))
        }
        _ => None,
    })
}
