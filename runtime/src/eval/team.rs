//! The threads that evaluate one stratum, for as long as its plan stays the same.
//!
//! In a round, each thread runs the rules on its share of the current batches. Rules read the stores
//! and write to outboxes. The [`Exchange`] that follows adds those rows to the stores.

use std::cell::{Cell, RefCell};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use dlc_core::RelationId;
use dlc_core::table::Table;
use dlc_plan::{IndexId, Phase, Rounds, Stratum};

use super::exchange::Exchange;
use super::functors::Caller;
use super::meter::Meter;
use super::outbox::Outbox;
use super::post::Post;
use super::profiler::Profiler;
use super::round::{Routine, Share};
use super::schedule::{Schedule, Stage};
use super::sieves::Sieves;
use super::store::{Index, Policy, Relation};
use super::supervisor::Setting;
use super::{Memos, Round, Word};
use crate::threads::{self, Broken};

/// A stage that reads fewer rows than this starts on one thread.
const ROWS_FOR_THREADS: u64 = 2048;

pub struct Team<'a> {
    pub(super) setting: Setting<'a>,
    pub(super) stratum: &'a Stratum,
    pub(super) relations: &'a Table<RelationId, Relation>,
    /// One for each in the stratum's list, and the first of each target.
    indexes: Vec<&'a Index>,
    pub(super) targets: Vec<&'a Index>,
    /// By variant, and by target.
    duties: &'a [Option<Duty>],
    alarms: &'a [Alarm],
    /// The variants that have a duty, in order.
    running: Vec<(usize, &'a Duty)>,
    has_cut: AtomicBool,
    pub(super) exchange: Exchange<'a>,
    pub(super) profiler: Option<&'a Profiler<'a>>,
}

/// What a running variant does in each round.
pub struct Duty {
    pub routine: Routine,
    /// The batch that it reads. With none, it runs once.
    pub batch: Option<usize>,
    /// The index of the variant's sieve, by its position in the stratum's list.
    pub sieve: Option<usize>,
    /// The work that it may do on each thread before it is cut.
    pub allowance: u64,
    pub was_cut: bool,
    /// In a profiled run, its position among the variants that have been tried.
    pub record: usize,
}

/// When the team is to pause before a round with new rows of one target.
#[derive(Clone, Default)]
pub struct Alarm {
    pub is_ready: bool,
    /// If one of these has any rows.
    pub awaited: Vec<RelationId>,
    /// If the target has this many.
    pub size: u64,
}

/// What one thread keeps from round to round.
#[repr(align(128))]
pub struct Worker<'a> {
    /// Its position in the team.
    pub id: usize,
    pub caller: Caller<'a>,
    pub meter: Meter,
    /// By routine: what it remembers, and the last of this thread's rounds in which it ran.
    pub memos: Vec<Memos>,
    last_runs: Vec<u64>,
    rounds: u64,
    /// Memory for the rule that is running.
    columns: RefCell<Vec<Word>>,
    /// One for each target.
    pub outboxes: Vec<RefCell<Outbox>>,
    /// Its part of each batch.
    pub shares: Vec<Share>,
    sieves: Sieves,
    /// For the exchange: chunks on their way to another index, and those of each shard.
    pub scratch: (Vec<Word>, Vec<Vec<Word>>),
    /// What comes after its last round.
    pub schedule: Schedule,
}

impl<'a> Worker<'a> {
    pub fn new(
        id: usize,
        caller: Caller<'a>,
        stratum: &Stratum,
        relations: &Table<RelationId, Relation>,
    ) -> Self {
        let outbox = |target: &dlc_plan::Target| {
            let is_set = relations[target.relation].policy == Policy::Set;
            RefCell::new(Outbox::new(is_set && stratum.rounds != Rounds::Subsuming))
        };
        let variants = stratum.variants().count();
        Self {
            id,
            caller,
            meter: Meter::new(variants),
            memos: (0..Routine::ids(variants)).map(|_| Memos::default()).collect(),
            last_runs: vec![0; Routine::ids(variants)],
            rounds: 0,
            columns: RefCell::default(),
            outboxes: stratum.targets.iter().map(outbox).collect(),
            shares: Vec::new(),
            sieves: Sieves::new(variants),
            scratch: Default::default(),
            schedule: Schedule::new(Stage::Fixpoint, stratum.rounds, 1, false),
        }
    }
}

impl<'a> Team<'a> {
    pub fn new(
        setting: Setting<'a>,
        stratum: &'a Stratum,
        (relations, post): (&'a Table<RelationId, Relation>, &'a Post),
        (duties, alarms): (&'a [Option<Duty>], &'a [Alarm]),
        profiler: Option<&'a Profiler<'a>>,
    ) -> Self {
        let targets =
            Vec::from_iter(stratum.targets.iter().map(|it| relations[it.relation].primary()));
        // Native code names the indexes of variants that do not run too, and never reads them.
        let index =
            |id: &IndexId| relations[id.relation].find_index(id.number).unwrap_or(targets[0]);
        let running = duties.iter().enumerate().filter_map(|(at, duty)| Some((at, duty.as_ref()?)));
        let running = Vec::from_iter(running);
        let seed = running.first().filter(|(number, _)| *number < stratum.seeds.len());
        let scan = seed.and_then(|(_, duty)| duty.batch);
        Self {
            indexes: stratum.indexes.iter().map(index).collect(),
            exchange: Exchange::new(setting, stratum, (relations, post), scan),
            setting,
            stratum,
            relations,
            targets,
            duties,
            alarms,
            running,
            has_cut: AtomicBool::new(false),
            profiler,
        }
    }

    /// Prepares the first round of a stage.
    pub fn start(&self, stage: Stage, workers: &mut [Worker<'_>]) -> Schedule {
        let read = match stage {
            Stage::Seed(number) => &self.stratum.variant(number).indexes(),
            Stage::Fixpoint => &self.stratum.indexes,
        };
        let rows: u64 = read.iter().map(|index| self.rows(index.relation)).sum();
        let is_busy = rows >= ROWS_FOR_THREADS;
        let mut schedule = Schedule::new(stage, self.stratum.rounds, workers.len(), is_busy);
        let batches = self.exchange.start(&schedule);
        workers.iter_mut().for_each(|worker| worker.shares.resize_with(batches, Share::default));
        schedule.finished = self.setting.stop.load(Relaxed) || self.is_full(&schedule);
        schedule
    }

    /// Runs rounds until the stage is finished, a variant has been cut, or an alarm rings.
    pub fn run(&self, mut schedule: Schedule, workers: &mut [Worker<'_>]) -> Schedule {
        schedule.paused = false;
        while !schedule.finished && !schedule.paused {
            let crew = &mut workers[..schedule.crew];
            let ran = threads::together(crew, |worker| self.work(worker, schedule));
            schedule = if ran { workers[0].schedule } else { schedule.with_fewer_threads() };
        }
        schedule
    }

    /// The same on one thread, but only until the stage wants another number of threads.
    pub(super) fn work(&self, worker: &mut Worker<'_>, mut schedule: Schedule) {
        let (_guard, crew) = (self.exchange.barrier.guard(), schedule.crew);
        while !schedule.finished && !schedule.paused && schedule.crew == crew {
            self.exchange.share(worker.id, &schedule, &mut worker.shares);
            if self.rings(&worker.shares, &schedule) {
                schedule.paused = true;
                break;
            }
            self.run_rules(worker, &schedule);
            match self.is_incomplete(worker, crew) {
                Ok(false) => {}
                Ok(true) => {
                    schedule.interrupt();
                    break;
                }
                Err(Broken) => {
                    schedule = schedule.abandoned();
                    break;
                }
            }
            schedule = self.end_round(worker, schedule).unwrap_or_else(|_| schedule.abandoned());
            schedule.finished |= self.is_full(&schedule);
        }
        worker.schedule = schedule;
    }

    /// Whether any thread has cut a variant in a whole round. Rules would see it if some rows of that
    /// were stored before the rest, so they stay in the outboxes.
    fn is_incomplete(&self, worker: &mut Worker<'_>, crew: usize) -> Result<bool, Broken> {
        if self.stratum.rounds == Rounds::Batched {
            return Ok(false);
        }
        self.has_cut.fetch_or(!worker.meter.cut.get_mut().is_empty(), Relaxed);
        self.exchange.barrier.wait(crew)?;
        Ok(self.has_cut.load(Relaxed))
    }

    /// Every thread finds the same, since no store changes until all have come to the exchange.
    fn rings(&self, shares: &[Share], schedule: &Schedule) -> bool {
        let reading = self.setting.turns.read();
        let has_rows = |&id: &RelationId| self.relations[id].primary().view(&reading).has_any();
        let rings = |((share, alarm), target): ((&Share, &Alarm), &&Index)| {
            share.is_shared
                && (alarm.is_ready
                    || target.view(&reading).rows() >= alarm.size
                    || alarm.awaited.iter().any(has_rows))
        };
        schedule.stage == Stage::Fixpoint
            && !schedule.repeats
            && shares.iter().zip(self.alarms).zip(&self.targets).any(rings)
    }

    fn rows(&self, relation: RelationId) -> u64 {
        self.relations[relation].primary().view(&self.setting.turns.read()).rows()
    }

    fn run_rules(&self, worker: &mut Worker<'_>, schedule: &Schedule) {
        worker.caller.iteration.set(schedule.iteration());
        worker.rounds += 1;
        let lane_turn = self.exchange.post.lane_turns.read();
        let round = Round {
            stratum: self.stratum,
            indexes: &self.indexes,
            reading: &self.setting.turns.read(),
            stop: self.setting.stop,
            constants: self.setting.constants,
            caller: &worker.caller,
            meter: &worker.meter,
            duties: self.duties,
            routine: Cell::new(0),
            memos: &worker.memos,
            columns: &worker.columns,
            shares: &worker.shares,
            lanes: self.exchange.post.lanes.read(&lane_turn),
            sieves: &worker.sieves,
            sifted: Cell::new(None),
            outboxes: &worker.outboxes,
            targets: &self.targets,
            phase: schedule.phase,
            is_once: worker.id == 0 && schedule.round == 0,
            repeats: schedule.repeats,
        };
        for &(variant, duty @ Duty { routine, .. }) in
            self.running.iter().filter(|it| round.is_due(it.1))
        {
            if std::mem::replace(&mut worker.last_runs[routine.id], worker.rounds) != worker.rounds
            {
                round.routine.set(routine.id);
                match self.profiler {
                    None => (routine.run)(&round),
                    Some(profiler) => profiler.measure(worker.id, &round, variant, duty),
                }
            }
        }
        worker.meter.end();
        worker.sieves.end_round();
    }

    /// Whether a relation has reached its `.limitsize`.
    fn is_full(&self, schedule: &Schedule) -> bool {
        let Setting { plan, turns, .. } = self.setting;
        let is_full = |target: &dlc_plan::Target| {
            let limit = plan.program.relations[target.relation].size_limit;
            limit.is_some_and(|limit| self.relations[target.relation].len(&turns.read()) >= limit)
        };
        (schedule.stage, schedule.phase) == (Stage::Fixpoint, Phase::Derive)
            && self.stratum.rounds != Rounds::Batched
            && self.stratum.targets.iter().any(is_full)
    }
}
