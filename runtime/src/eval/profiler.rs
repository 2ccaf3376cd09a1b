//! Charges time and rows to source rules.
//!
//! In a profiled run each variant runs by itself, so what the outboxes hold afterwards is its work.
//! Those rows are checked for duplicates at once, on that rule's clock, and the new ones go back to
//! the outboxes when the round ends. So the exchange need know nothing of rules, and its time is
//! shared between them by the rows that they gave it.

use std::collections::HashMap;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use dlc_core::RelationId;
use dlc_core::table::Table;
use dlc_plan::{Grouping, Phase, Reviser, Stratum};

use super::store::{Index, Policy, Relation, Shard, Sharding, rows_of};
use super::supervisor::Setting;
use super::team::{Duty, Worker};
use super::{Round, Word};
use crate::threads::lock;
use crate::watch::{Monitor, Tried};

pub struct Profiler<'a> {
    monitor: &'a Monitor,
    /// One for each of the stratum's targets.
    heads: Vec<Head>,
    threads: Vec<Mutex<Tally>>,
}

struct Head {
    is_set: bool,
    is_helper: bool,
    /// The new rows of this round on all threads, so that only the first rule to find one gets it.
    claimed: Mutex<Option<Shard>>,
}

/// One thread's part of the current round.
#[derive(Default)]
#[repr(align(128))]
struct Tally {
    /// By head.
    held: Vec<Held>,
    /// The heads that have derived anything.
    used: Vec<usize>,
    /// Rules, and how many chunks each has given to the exchange.
    shares: Vec<(usize, usize)>,
    storing_since: Option<Instant>,
    buffer: Vec<Word>,
    /// By record, what its variant has added to its rule's derived rows on the present batches.
    derived: Vec<(usize, u64)>,
    /// The rule of the running seed, and what that has added in all its rounds.
    seeded: (usize, u64),
}

/// What was taken from one outbox.
#[derive(Clone, Default)]
struct Held {
    chunks: Vec<Word>,
    /// With the duplicates, since the schedule sizes its batches by them.
    derived_chunks: usize,
    /// The first rule to derive each row, where a policy has yet to say whether it is new.
    authors: HashMap<Vec<Word>, usize>,
}

impl<'a> Profiler<'a> {
    /// `None` unless the run is profiled.
    pub fn new(
        setting: Setting<'a>,
        stratum: &Stratum,
        relations: &Table<RelationId, Relation>,
    ) -> Option<Self> {
        let monitor = setting.monitor.filter(|it| it.profiled_threads() > 0)?;
        let heads = stratum.targets.iter().map(|target| Head {
            is_set: relations[target.relation].policy == Policy::Set,
            is_helper: setting.plan.program.relations[target.relation].synthetic,
            claimed: Mutex::default(),
        });
        let tally = |_| Tally { held: vec![Held::default(); heads.len()], ..Tally::default() };
        let threads = (0..monitor.profiled_threads()).map(tally).map(Mutex::new).collect();
        Some(Self { monitor, heads: heads.collect(), threads })
    }

    /// Starts the record of a variant of a stratum, and returns its position.
    pub fn open_record(
        &self,
        reviser: &Reviser<'_>,
        (stratum, number): (usize, usize),
        is_native: bool,
        is_revised: bool,
    ) -> usize {
        let (variant, records) =
            (reviser.stratum().variant(number), &mut self.monitor.choices().variants);
        records.push(Tried {
            stratum,
            rule: self.monitor.plan.rule_number(variant),
            steps: reviser.wording().variant(variant),
            is_native,
            is_revised,
            solutions: None,
            is_seed: variant.delta().is_none(),
            time: Duration::ZERO,
            work: 0,
            read: 0,
            derived: 0,
        });
        records.len() - 1
    }

    /// Notes what a review has estimated, if anything.
    pub fn expect(&self, record: usize, solutions: Option<f64>) {
        let tried = &mut self.monitor.choices().variants[record];
        tried.solutions = solutions.or(tried.solutions);
    }

    pub fn begin_seed(&self) {
        self.threads.iter().for_each(|tally| lock(tally).seeded.1 = 0);
    }

    /// Takes back the derived rows of a variant that will read its last batch again.
    pub fn discount_round(&self, record: usize) {
        let rule = self.monitor.choices().variants[record].rule;
        for (thread, mut tally) in self.threads.iter().map(lock).enumerate() {
            let own = tally.derived.extract_if(.., |(it, _)| *it == record);
            let rows: u64 = own.map(|(_, rows)| rows).sum();
            tally.seeded.1 -= rows;
            self.monitor.ledger(thread).costs[rule].derived -= rows;
        }
    }

    /// The same for a seed that starts again.
    pub fn discount_seed(&self) {
        for (thread, mut tally) in self.threads.iter().map(lock).enumerate() {
            let (rule, rows) = std::mem::take(&mut tally.seeded);
            self.monitor.ledger(thread).costs[rule].derived -= rows;
        }
    }

    /// Runs one variant on its source rule's clock.
    pub fn measure<'r>(&self, thread: usize, round: &'r Round<'r>, variant: usize, duty: &Duty) {
        let variant = round.stratum.variant(variant);
        let rule = self.monitor.plan.rule_number(variant);
        self.monitor.ledger(thread).switch_to(Some(rule));
        let (start, mut derived) = (Instant::now(), 0);
        let before = self.monitor.ledger(thread).costs[rule].derived;
        (duty.routine.run)(round);

        let tally = &mut *lock(&self.threads[thread]);
        for head in variant.heads.iter().map(|head| round.stratum.target_position(head.relation)) {
            let outbox = &mut *round.outboxes[head].borrow_mut();
            if !outbox.is_empty() {
                let (index, held) = (round.targets[head], &mut tally.held[head]);
                tally.used.extend((held.derived_chunks == 0).then_some(head));
                held.derived_chunks +=
                    outbox.deliver(index, std::slice::from_mut(&mut tally.buffer));
                let repeats = std::mem::take(&mut outbox.dropped_rows);
                derived = derived.max(rows_in(index, &tally.buffer) + repeats);
                self.account((thread, round), tally, rule, head, repeats);
            }
        }
        self.monitor.ledger(thread).switch_to(None);
        let added = self.monitor.ledger(thread).costs[rule].derived - before;
        tally.derived.push((duty.record, added));
        tally.seeded = (rule, tally.seeded.1 + added);
        let tried = &mut self.monitor.choices().variants[duty.record];
        tried.time += start.elapsed();
        tried.read += duty.batch.map_or(0, |batch| round.rows_judged_by(batch, usize::MAX));
        tried.work += round.meter.spent();
        tried.derived += derived;
    }

    /// Counts the rows in the tally's buffer, and holds those that the exchange must see.
    fn account(
        &self,
        (thread, round): (usize, &Round<'_>),
        tally: &mut Tally,
        rule: usize,
        head: usize,
        repeats: u64,
    ) {
        let (index, removes) = (round.targets[head], round.phase != Phase::Derive);
        let (held, chunks, head) = (&mut tally.held[head], &mut tally.buffer, &self.heads[head]);
        let derived = rows_in(index, chunks) + repeats;
        let before = held.chunks.len();
        let changed = if removes || head.is_set {
            index.view(round.reading).filter(chunks, removes);
            let mut claimed = lock(&head.claimed);
            let claimed = claimed
                .get_or_insert_with(|| Shard::new(index.shape, Sharding::SINGLE, Grouping::Set));
            claimed.insert(chunks, Some(&mut held.chunks));
            rows_in(index, &held.chunks[before..])
        } else {
            rows_of(&index.layout, chunks, |row| {
                _ = held.authors.entry(row.to_vec()).or_insert(rule)
            });
            held.chunks.extend_from_slice(chunks);
            0
        };
        chunks.clear();
        tally.shares.push((rule, (held.chunks.len() - before) / index.shape.chunk()));

        let cost = &mut self.monitor.ledger(thread).costs[rule];
        if removes {
            cost.removed += changed;
        } else if head.is_helper {
            cost.intermediate += changed;
        } else {
            cost.derived += derived;
            cost.new += changed;
        }
    }

    /// Gives the outboxes their rows back, at the end of a round.
    pub fn end_rules(&self, worker: &mut Worker<'_>, targets: &[&Index]) {
        let tally = &mut *lock(&self.threads[worker.id]);
        for &head in &tally.used {
            let held = &mut tally.held[head];
            let derived = std::mem::take(&mut held.derived_chunks) * targets[head].shape.chunk();
            worker.outboxes[head].get_mut().restore(&mut held.chunks, derived);
        }
    }

    /// To be called once the rules of every thread have ended.
    pub fn begin_storing(&self, thread: usize) {
        let tally = &mut *lock(&self.threads[thread]);
        tally.storing_since = Some(Instant::now());
        tally.used.iter().for_each(|&head| *lock(&self.heads[head].claimed) = None);
    }

    /// Counts a row as new, since its relation's policy has let it in.
    pub fn credit(&self, thread: usize, head: usize, row: &[Word]) {
        // The rows of a plain set have been counted, and have no authors.
        if let Some(&rule) = lock(&self.threads[thread]).held[head].authors.get(row) {
            self.monitor.ledger(thread).costs[rule].new += 1;
        }
    }

    pub fn end_storing(&self, thread: usize, was_cut: bool) {
        let tally = &mut *lock(&self.threads[thread]);
        if !was_cut {
            tally.derived.clear();
        }
        tally.used.drain(..).for_each(|head| tally.held[head].authors = HashMap::new());
        let time = tally.storing_since.take().map(|since| since.elapsed()).unwrap_or_default();
        let total: usize = tally.shares.iter().map(|&(_, chunks)| chunks).sum();
        let mut ledger = self.monitor.ledger(thread);
        for (rule, chunks) in tally.shares.drain(..) {
            ledger.costs[rule].time += time.mul_f64(chunks as f64 / total.max(1) as f64);
        }
    }
}

/// How many rows some chunks in the layout of `index` stand for.
pub fn rows_in(index: &Index, chunks: &[Word]) -> u64 {
    let width = index.shape.chunk();
    chunks.chunks_exact(width).map(|chunk| u64::from(chunk[width - 1].count_ones())).sum()
}
