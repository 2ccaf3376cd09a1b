//! Runs one stratum, and stops its team whenever the planner should look at the data.
//!
//! The seeds run one after another. A recursive variant sleeps, and has no indexes built for it,
//! until it has new rows to read and none of its other atoms is empty.

use std::collections::BTreeSet;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use dlc_core::table::Table;
use dlc_core::{ConstantId, RelationId};
use dlc_plan::{
    Change, Delta, Experience, IndexId, Layout, Plan, Prospect, Reviser, Source, Step, Target,
    Variant,
};

use super::forecast::Forecast;
use super::functors::Caller;
use super::host::Recorder;
use super::inspector::Inspector;
use super::outbox::Outbox;
use super::post::Post;
use super::profiler::Profiler;
use super::schedule::Stage;
use super::store::{Conversion, Relation};
use super::team::{Alarm, Duty, Team, Worker};
use super::{Engine, Revision, Word};
use crate::threads::Turns;
use crate::watch::Monitor;

/// What stays the same while a stratum runs.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub plan: &'a Plan,
    pub constants: &'a Table<ConstantId, Word>,
    /// Guards the shards of every index.
    pub turns: &'a Turns,
    pub monitor: Option<&'a Monitor>,
    /// Set by a fault or by the host, to end the run.
    pub stop: &'a AtomicBool,
    /// Whether nobody reads the rows that are derived until the stratum has ended.
    pub piles_up: bool,
    /// For a stratum that runs a level at a time.
    pub recorder: Option<&'a dyn Recorder>,
}

pub struct Supervisor<'a, 'p> {
    engine: &'a Engine,
    setting: Setting<'a>,
    /// The stratum's position in the plan.
    number: usize,
    reviser: &'a mut Reviser<'p>,
    relations: &'a mut Table<RelationId, Relation>,
    /// One for each thread.
    workers: Vec<Worker<'a>>,
    post: Post,
    profiler: Option<Profiler<'a>>,
    /// By variant. Only those that are running have one.
    duties: Vec<Option<Duty>>,
    histories: Vec<History>,
    /// By target: the variants that wait for its new rows to be started or reviewed, and when they
    /// are to be looked at.
    sleepers: Vec<Vec<usize>>,
    alarms: Vec<Alarm>,
    forecast: Forecast,
    revisions: BTreeSet<Revision>,
}

#[derive(Clone, Copy, Default)]
struct History {
    seen: Experience,
    /// The work of the variants that it has replaced.
    earlier_work: u64,
    /// Whether it is no longer the variant that was compiled.
    is_revised: bool,
}

impl<'a, 'p> Supervisor<'a, 'p> {
    pub fn new(
        (engine, setting): (&'a Engine, Setting<'a>),
        (reviser, number): (&'a mut Reviser<'p>, usize),
        relations: &'a mut Table<RelationId, Relation>,
        callers: Vec<Caller<'a>>,
    ) -> Self {
        let stratum = reviser.stratum();
        let (variants, targets) = (stratum.variants().count(), stratum.targets.len());
        let worker = |(id, caller)| Worker::new(id, caller, stratum, relations);
        let workers = Vec::from_iter(callers.into_iter().enumerate().map(worker));
        let alarm =
            |it: &Target| Alarm { size: reviser.next_size(it.relation, 0), ..Alarm::default() };
        Self {
            post: Post::new(stratum, relations, setting.turns.shards(), workers.len()),
            profiler: Profiler::new(setting, stratum, relations),
            duties: (0..variants).map(|_| None).collect(),
            histories: vec![History::default(); variants],
            sleepers: vec![Vec::new(); targets],
            alarms: stratum.targets.iter().map(alarm).collect(),
            forecast: Forecast::new(targets),
            revisions: BTreeSet::new(),
            engine,
            setting,
            number,
            reviser,
            relations,
            workers,
        }
    }

    /// Gives the callers back.
    pub fn evaluate(mut self) -> (Vec<Caller<'a>>, Vec<Revision>) {
        let seeds = self.reviser.stratum().seeds.len();
        (0..self.alarms.len()).for_each(|target| self.fit_copy(target));
        (0..seeds).for_each(|seed| self.run_seed(seed));
        if self.reviser.stratum().has_rounds() {
            self.run_recursion(seeds..self.duties.len());
        }
        let mut histories = std::mem::take(&mut self.histories);
        for (number, history) in histories.iter_mut().enumerate() {
            self.workers.iter_mut().for_each(|it| it.meter.settle(number, &mut history.seen));
        }
        let work = histories.iter().map(|history| history.earlier_work + history.seen.work);
        self.consult(|reviser, _, data| reviser.take_notes(work, data));
        let callers = self.workers.into_iter().map(|worker| worker.caller);
        (callers.collect(), self.revisions.into_iter().collect())
    }

    fn run_seed(&mut self, seed: usize) {
        if self.first_empty(seed).is_some() || self.setting.stop.load(Relaxed) {
            return;
        }
        self.review(seed);
        self.profiler.iter().for_each(|profiler| profiler.begin_seed());
        let mut schedule = self.team(|team, workers| team.start(Stage::Seed(seed), workers));
        while !schedule.finished {
            schedule = self.team(|team, workers| team.run(schedule, workers));
            if !self.take_cut().is_empty() && self.review(seed) {
                self.profiler.iter().for_each(|profiler| profiler.discount_seed());
                schedule = self.team(|team, workers| team.start(Stage::Seed(seed), workers));
            }
        }
        self.duties[seed] = None;
        self.reviser.retire(seed);
        self.apply_changes(true);
    }

    fn run_recursion(&mut self, variants: std::ops::Range<usize>) {
        // What the seeds have given is about to be queued, and would have to be converted there too.
        for target in 0..self.alarms.len() {
            if self.reviser.stratum().targets[target].delta != Delta::Unread {
                self.reconsider(target);
            }
        }
        for number in variants {
            match self.batch(number).filter(|_| !self.reviser.is_pinned(number)) {
                Some(target) => self.sleepers[target].push(number),
                None => _ = self.review(number),
            }
        }
        let mut schedule = self.team(|team, workers| team.start(Stage::Fixpoint, workers));
        while !schedule.finished {
            if !schedule.repeats {
                let targets = self.reviser.stratum().targets.iter();
                let rows = Vec::from_iter(targets.map(|target| self.rows(target.relation)));
                self.forecast.note(&rows, |target| self.post.waiting(target));
                (0..self.alarms.len()).for_each(|target| self.attend(target));
            }
            schedule = self.team(|team, workers| team.run(schedule, workers));
            self.take_cut().into_iter().for_each(|variant| _ = self.review(variant));
        }
    }

    /// Wakes the variants that can now read a target's new rows, reviews those that index it if it
    /// has grown, and sets its alarm again.
    fn attend(&mut self, target: usize) {
        let has_batch = self.post.has_batch(target);
        if has_batch {
            self.reconsider(target);
        }
        let Alarm { awaited, is_ready, .. } = &self.alarms[target];
        let is_set = *is_ready || !awaited.is_empty();
        let rings = *is_ready || awaited.iter().any(|&it| self.rows(it) > 0);
        if is_set && !(has_batch && rings) {
            return;
        }
        let mut awaited = Vec::new();
        self.alarms[target].is_ready = false;
        for variant in std::mem::take(&mut self.sleepers[target]) {
            let empty = self.first_empty(variant);
            match empty {
                None if has_batch => _ = self.review(variant),
                Some(empty) if !self.reviser.stratum().defines.contains(&empty) => {}
                _ => {
                    awaited.extend(empty.filter(|it| !awaited.contains(it)));
                    self.alarms[target].is_ready |= empty.is_none();
                    self.sleepers[target].push(variant);
                }
            }
        }
        self.alarms[target].awaited = awaited;
    }

    /// The variants that were cut in the last round, which alone run in the next.
    fn take_cut(&mut self) -> Vec<usize> {
        let cut = self.workers.iter_mut().flat_map(|it| it.meter.cut.get_mut().drain(..));
        let mut cut = Vec::from_iter(cut);
        cut.sort_unstable();
        cut.dedup();
        for (variant, duty) in self.duties.iter_mut().enumerate() {
            let Some(duty) = duty else { continue };
            duty.was_cut = cut.binary_search(&variant).is_ok();
            if duty.was_cut {
                self.profiler.iter().for_each(|profiler| profiler.discount_round(duty.record));
                // It has marked bindings as seen, and not gone through with them.
                self.workers.iter_mut().for_each(|it| it.memos[duty.routine.id].forget_recent());
            }
        }
        cut
    }

    /// Has the planner look at a target, if it has grown enough since the last time.
    fn reconsider(&mut self, target: usize) {
        let id = self.reviser.stratum().targets[target].relation;
        if self.rows(id) < self.alarms[target].size {
            return;
        }
        self.alarms[target].size = self.reviser.next_size(id, self.rows(id));
        let (variants, layout) = self.consult(|reviser, _, data| reviser.reconsider(id, data));
        layout.iter().for_each(|layout| self.reshape(target, layout));
        variants.into_iter().for_each(|variant| _ = self.review(variant));
    }

    /// Has the planner look at a target before the seeds fill it.
    fn fit_copy(&mut self, target: usize) {
        let id = self.reviser.stratum().targets[target].relation;
        let layout = self.consult(|reviser, _, data| reviser.fit_copy(id, data));
        layout.iter().for_each(|layout| self.reshape(target, layout));
    }

    fn reshape(&mut self, target: usize, layout: &Layout) {
        let id = self.reviser.stratum().targets[target].relation;
        let relation = &mut self.relations[id];
        let conversion = Conversion::between(&relation.primary().layout, layout);
        self.setting.observe_indexes(id, relation, self.reviser);
        relation.reshape(layout, self.setting.turns, self.workers.len());
        self.post.convert(target, &conversion, relation.primary().shape);
        self.workers.iter_mut().for_each(|it| it.outboxes[target] = Outbox::new(true).into());
    }

    /// Has the planner start a variant or look at it again. True if that has changed it.
    fn review(&mut self, number: usize) -> bool {
        let history = &mut self.histories[number];
        self.workers.iter_mut().for_each(|worker| worker.meter.settle(number, &mut history.seen));
        let seen = history.seen;
        let delta = self.reviser.stratum().variant(number).delta().zip(self.batch(number));
        let rows = delta.map_or(0, |(id, target)| self.forecast.expected(target, self.rows(id)));
        let verdict = self.consult(|reviser, post, data| {
            let batch = |(id, target)| post.peek(target, data.relations[id].primary());
            let prospect = Prospect { rows, batch: &|| delta.map(batch).unwrap_or_default() };
            reviser.review(number, seen, prospect, data)
        });
        self.apply_changes(false);

        let span = self.reviser.stratum().variant(number).span;
        self.revisions.extend(verdict.overrules_advice.then_some(Revision::Overruled(span)));
        if verdict.is_changed {
            self.revisions.extend(self.engine.is_compiled().then_some(Revision::HandedOver(span)));
            self.histories[number] = History {
                seen: Experience::default(),
                earlier_work: self.histories[number].earlier_work + seen.work,
                is_revised: verdict.is_revised,
            };
            self.workers.iter_mut().for_each(|worker| worker.memos[number] = Default::default());
        }
        let old = self.duties[number].take();
        let was_cut = old.as_ref().is_some_and(|duty| duty.was_cut);
        let duty = old.filter(|_| !verdict.is_changed).unwrap_or_else(|| self.duty(number));
        self.profiler.iter().for_each(|profiler| profiler.expect(duty.record, verdict.solutions));
        self.duties[number] = Some(Duty { allowance: verdict.allowance, was_cut, ..duty });
        verdict.is_changed
    }

    fn duty(&self, number: usize) -> Duty {
        let (stratum, is_revised) = (self.reviser.stratum(), self.histories[number].is_revised);
        let routine = self.engine.routine((self.number, stratum), number, is_revised);
        let is_native = self.engine.is_compiled() && !is_revised;
        let record = self.profiler.as_ref().map_or(0, |profiler| {
            profiler.open_record(self.reviser, (self.number, number), is_native, is_revised)
        });
        let sieve =
            stratum.variant(number).sieve.as_ref().map(|it| stratum.index_position(it.index));
        Duty { routine, batch: self.batch(number), sieve, allowance: 0, was_cut: false, record }
    }

    fn consult<T>(&mut self, ask: impl FnOnce(&mut Reviser<'p>, &Post, &Inspector<'_>) -> T) -> T {
        let Setting { constants, turns, .. } = self.setting;
        let (relations, caller) = (&*self.relations, &self.workers[0].caller);
        let data =
            Inspector { relations, others: &|_| None, reading: turns.read(), constants, caller };
        ask(self.reviser, &self.post, &data)
    }

    /// Builds the indexes that the planner wants, and with `tidies` frees those that it does not.
    fn apply_changes(&mut self, tidies: bool) {
        for change in self.reviser.changes(tidies) {
            let (Change::Free(index) | Change::Build(index, _)) = change;
            let relation = &mut self.relations[index.relation];
            if let Change::Build(_, layout) = &change {
                relation.build(index.number, layout, self.setting.turns, self.workers.len());
            }
            self.setting.observe_indexes(index.relation, relation, self.reviser);
            match change {
                Change::Free(_) => relation.free(index.number),
                Change::Build(..) => self.offer(index),
            }
        }
    }

    /// Has the recursive variants that do without a new index reviewed before their next batch.
    fn offer(&mut self, index: IndexId) {
        for variant in self.reviser.doing_without(index) {
            let stratum = self.reviser.stratum();
            let Some(delta) = stratum.variant(variant).delta() else { continue };
            let target = stratum.target_position(delta);
            if !self.sleepers[target].contains(&variant) {
                self.sleepers[target].push(variant);
            }
            self.alarms[target].is_ready = true;
        }
    }

    fn team<T>(&mut self, work: impl FnOnce(&Team<'_>, &mut [Worker<'a>]) -> T) -> T {
        self.apply_changes(true);
        let (stratum, orders) = (self.reviser.stratum(), (&self.duties[..], &self.alarms[..]));
        let stores = (&*self.relations, &self.post);
        let team = Team::new(self.setting, stratum, stores, orders, self.profiler.as_ref());
        work(&team, &mut self.workers)
    }

    fn rows(&self, relation: RelationId) -> u64 {
        self.relations[relation].primary().view(&self.setting.turns.read()).rows()
    }

    /// A relation for lack of whose rows a variant has no solution. Complete ones come first.
    fn first_empty(&self, variant: usize) -> Option<RelationId> {
        let empty = self.reviser.needs(variant).into_iter().filter(|&it| self.rows(it) == 0);
        empty.min_by_key(|it| self.reviser.stratum().defines.contains(it))
    }

    /// The position of the batch that a variant loops over.
    fn batch(&self, number: usize) -> Option<usize> {
        let stratum = self.reviser.stratum();
        let Variant { steps, .. } = stratum.variant(number);
        steps.iter().find_map(|step| match step {
            Step::Read { source: Source::Delta(id), .. } => Some(stratum.target_position(*id)),
            Step::Read { source: Source::Scan { index, key }, .. } => {
                Some(stratum.scan_position(*index, key))
            }
            _ => None,
        })
    }
}
