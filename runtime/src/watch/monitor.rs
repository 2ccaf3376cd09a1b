//! What evaluation tells of itself, for another thread to read at any moment.
//!
//! No lock here is held while a rule runs, so a round of many minutes keeps no reader waiting.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use dlc_core::table::Table;
use dlc_core::{Relation, RelationId};
use dlc_plan::{Outline, Plan};

use super::choices::Choices;
use crate::threads::lock;

pub struct Monitor {
    pub(crate) plan: Arc<Plan>,
    start: Instant,
    /// Each activity lasts until the next one starts.
    timeline: Mutex<Vec<(Activity, Duration)>>,
    /// Whether the sizes are wanted again. Most rounds only read this, which costs them nothing.
    due: AtomicBool,
    rows: Table<RelationId, AtomicU64>,
    most_bytes: Table<RelationId, AtomicU64>,
    /// One for each thread, or none if the run is not profiled.
    ledgers: Vec<Mutex<Ledger>>,
    choices: Mutex<Choices>,
}

#[derive(Clone, Copy)]
pub enum Activity {
    Reading { relation: RelationId },
    Computing { stratum: usize },
    Writing { relation: RelationId },
}

/// What one source rule does in a plan.
#[derive(Clone, Default)]
pub struct Role {
    pub heads: BTreeSet<RelationId>,
    pub is_recursive: bool,
}

/// What one source rule has cost.
#[derive(Clone, Copy, Default)]
pub struct Cost {
    pub time: Duration,
    pub derived: u64,
    pub new: u64,
    /// By subsumption.
    pub removed: u64,
    /// New rows of the helper relations.
    pub intermediate: u64,
}

/// The costs of the rules on one thread.
#[repr(align(128))]
pub struct Ledger {
    pub costs: Vec<Cost>,
    /// The rule that has the thread, and since when.
    running: Option<(usize, Instant)>,
}

impl Ledger {
    /// Stops the clock of the running rule, and starts that of `next`.
    pub fn switch_to(&mut self, next: Option<usize>) {
        let now = Instant::now();
        if let Some((rule, since)) = self.running {
            self.costs[rule].time += now - since;
        }
        self.running = next.map(|rule| (rule, now));
    }
}

impl Monitor {
    pub(crate) fn new(plan: Arc<Plan>, profiled_threads: usize) -> Self {
        let zeros = || plan.program.relations.ids().map(|_| AtomicU64::new(0)).collect();
        let ledger = |_| Ledger { costs: vec![Cost::default(); plan.rules.len()], running: None };
        Self {
            start: Instant::now(),
            timeline: Mutex::default(),
            due: AtomicBool::new(false),
            rows: zeros(),
            most_bytes: zeros(),
            ledgers: (0..profiled_threads).map(ledger).map(Mutex::new).collect(),
            choices: Mutex::default(),
            plan,
        }
    }

    pub(super) fn relation(&self, relation: RelationId) -> &Relation {
        &self.plan.program.relations[relation]
    }

    /// `None` for a relation that the compiler made.
    pub(super) fn declared_name(&self, relation: RelationId) -> Option<&str> {
        Some(self.relation(relation)).filter(|it| !it.synthetic).map(|it| &*it.name)
    }

    /// What each of the plan's source rules does.
    pub(super) fn roles(&self) -> Vec<Role> {
        let mut roles = vec![Role::default(); self.plan.rules.len()];
        for stratum in self.plan.strata.iter().map(Outline::unpack) {
            for (position, variant) in stratum.variants().enumerate() {
                let role = &mut roles[self.plan.rule_number(variant)];
                role.heads.extend(variant.heads.iter().map(|head| head.relation));
                role.is_recursive |= position >= stratum.seeds.len();
            }
        }
        roles
    }

    /// Where a source rule is, as `file:line`.
    pub(super) fn place(&self, rule: usize) -> String {
        self.plan.program.sources.place(self.plan.rules[rule])
    }

    pub(crate) fn elapsed(&self) -> Duration {
        self.start.elapsed()
    }

    pub(crate) fn begin(&self, activity: Activity) {
        lock(&self.timeline).push((activity, self.elapsed()));
    }

    pub(crate) fn activity(&self) -> Option<Activity> {
        lock(&self.timeline).last().map(|&(activity, _)| activity)
    }

    pub(crate) fn timeline(&self) -> Vec<(Activity, Duration)> {
        lock(&self.timeline).clone()
    }

    #[inline]
    pub(crate) fn is_due(&self) -> bool {
        self.due.load(Relaxed)
    }

    pub(crate) fn set_due(&self, due: bool) {
        self.due.store(due, Relaxed);
    }

    pub(crate) fn record_rows(&self, relation: RelationId, rows: u64) {
        self.rows[relation].store(rows, Relaxed);
    }

    pub(crate) fn record_bytes(&self, relation: RelationId, bytes: u64) {
        self.most_bytes[relation].fetch_max(bytes, Relaxed);
    }

    pub(crate) fn rows(&self) -> Table<RelationId, u64> {
        self.rows.values().map(|rows| rows.load(Relaxed)).collect()
    }

    pub(crate) fn most_bytes(&self, relation: RelationId) -> u64 {
        self.most_bytes[relation].load(Relaxed)
    }

    pub(crate) fn profiled_threads(&self) -> usize {
        self.ledgers.len()
    }

    pub(crate) fn ledger(&self, thread: usize) -> MutexGuard<'_, Ledger> {
        lock(&self.ledgers[thread])
    }

    pub(crate) fn choices(&self) -> MutexGuard<'_, Choices> {
        lock(&self.choices)
    }

    /// By rule, over all threads, with the time so far of the rules that are running.
    pub(crate) fn costs(&self) -> Vec<Cost> {
        let mut totals = vec![Cost::default(); self.plan.rules.len()];
        for mut ledger in self.ledgers.iter().map(lock) {
            let running = ledger.running.map(|(rule, _)| rule);
            ledger.switch_to(running);
            for (total, cost) in totals.iter_mut().zip(&ledger.costs) {
                total.time += cost.time;
                total.derived += cost.derived;
                total.new += cost.new;
                total.removed += cost.removed;
                total.intermediate += cost.intermediate;
            }
        }
        totals
    }
}
