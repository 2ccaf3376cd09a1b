//! Charges time and rows to source rules, in a program that was built for profiling.
//!
//! There each variant of a rule starts with [`Worker::enter`]. What the outboxes hold when the next
//! one starts is its work. Those rows are checked for duplicates at once, on that rule's clock, and
//! the new ones go back to the outboxes when the round ends. So the exchange need know nothing of
//! rules, and its time is shared between them by the rows that they gave it.

use std::collections::HashMap;
use std::sync::Mutex;
use std::time::Instant;

use super::Word;
use super::program::{Policy, Stratum};
use super::schedule::Phase;
use super::store::{Editor, Index, Relation, Shard, Sharding, rows_of};
use super::worker::Worker;
use crate::files::threads::lock;
use crate::watch::Monitor;

pub struct Profiler<'a> {
    monitor: &'static Monitor,
    heads: Vec<Head<'a>>,
    threads: Vec<Mutex<Round>>,
}

struct Head<'a> {
    relation: &'a Relation,
    is_helper: bool,
    /// The new rows of this round on all threads, so that only the first rule to find one gets it.
    claimed: Mutex<Option<Shard>>,
}

/// One thread's part of the current round.
#[derive(Default)]
#[repr(align(128))]
struct Round {
    /// The running source rule, with each head of its variant.
    running: Vec<(usize, usize)>,
    /// By head.
    held: Vec<Held>,
    /// The heads that have derived anything.
    used: Vec<usize>,
    /// Rules, and how many chunks each has given to the exchange.
    shares: Vec<(usize, usize)>,
    storing_since: Option<Instant>,
    buffer: Vec<Word>,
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
        monitor: &'static Monitor,
        stratum: &Stratum,
        relations: &'a [Relation],
    ) -> Option<Self> {
        let heads = stratum.heads.iter().map(|head| Head {
            relation: &relations[head.relation],
            is_helper: monitor.outline.is_helper(head.relation),
            claimed: Mutex::default(),
        });
        let round =
            |_| Round { held: vec![Held::default(); stratum.heads.len()], ..Round::default() };
        let threads: Vec<_> = (0..monitor.profiled_threads()).map(round).map(Mutex::new).collect();
        (!threads.is_empty()).then(|| Self { monitor, heads: heads.collect(), threads })
    }

    /// Ends the running variant, and starts the `next`: its source rule and its heads.
    ///
    /// # Safety
    ///
    /// This must be the worker's thread, between two rules and outside the exchange's barriers.
    pub unsafe fn switch(&self, worker: &Worker<'_>, next: Option<(usize, &[usize])>) {
        let round = &mut *lock(&self.threads[worker.id]);
        while let Some((rule, head)) = round.running.pop() {
            // SAFETY: no rule is running on this thread.
            let outbox = unsafe { worker.outbox(head) };
            if !outbox.is_empty() {
                let (index, held) = (self.heads[head].relation.primary(), &mut round.held[head]);
                round.used.extend((held.derived_chunks == 0).then_some(head));
                held.derived_chunks +=
                    outbox.deliver(index, std::slice::from_mut(&mut round.buffer));
                let repeats = std::mem::take(&mut outbox.dropped_rows);
                self.account(worker, round, rule, head, repeats);
            }
        }
        if let Some((rule, heads)) = next {
            round.running.extend(heads.iter().map(|&head| (rule, head)));
        }
        self.monitor.ledger(worker.id).switch_to(next.map(|(rule, _)| rule));
    }

    /// Counts the rows in the round's buffer, and holds those that the exchange must see.
    fn account(
        &self,
        worker: &Worker<'_>,
        round: &mut Round,
        rule: usize,
        head: usize,
        repeats: u64,
    ) {
        let (held, chunks, head) = (&mut round.held[head], &mut round.buffer, &self.heads[head]);
        let (index, removes) = (head.relation.primary(), worker.phase() != Phase::Derive);
        let derived = rows_in(index, chunks) + repeats;
        let before = held.chunks.len();
        let changed = if removes || matches!(head.relation.store.policy, Policy::Set) {
            index.filter(chunks, removes);
            let mut claimed = lock(&head.claimed);
            let claimed =
                claimed.get_or_insert_with(|| Shard::new(index.shape, Sharding::SINGLE, true));
            claimed.insert(chunks, Some(&mut held.chunks));
            rows_in(index, &held.chunks[before..])
        } else {
            rows_of(index.layout, chunks, |row| {
                _ = held.authors.entry(row.to_vec()).or_insert(rule)
            });
            held.chunks.extend_from_slice(chunks);
            0
        };
        chunks.clear();
        round.shares.push((rule, (held.chunks.len() - before) / index.shape.chunk()));

        let cost = &mut self.monitor.ledger(worker.id).costs[rule];
        if removes {
            cost.removed += changed;
        } else if head.is_helper {
            cost.intermediate += changed;
        } else {
            cost.derived += derived;
            cost.new += changed;
        }
    }

    /// Ends the last variant of a round, and gives the outboxes their rows back.
    ///
    /// # Safety
    ///
    /// As for [`Self::switch`].
    pub unsafe fn end_rules(&self, worker: &Worker<'_>) {
        // SAFETY: the caller has promised the same.
        unsafe { self.switch(worker, None) };
        let round = &mut *lock(&self.threads[worker.id]);
        for &head in &round.used {
            let (held, index) = (&mut round.held[head], self.heads[head].relation.primary());
            let derived = std::mem::take(&mut held.derived_chunks) * index.shape.chunk();
            // SAFETY: no rule is running on this thread.
            unsafe { worker.outbox(head) }.restore(&mut held.chunks, derived);
        }
    }

    /// To be called once the rules of every thread have ended.
    pub fn begin_storing(&self, thread: usize) {
        let round = &mut *lock(&self.threads[thread]);
        round.storing_since = Some(Instant::now());
        round.used.iter().for_each(|&head| *lock(&self.heads[head].claimed) = None);
    }

    /// Adds a row by its relation's policy. It counts as new if the relation changes.
    #[inline(never)]
    pub fn admit(&self, worker: &Worker<'_>, head: usize, editor: &mut Editor<'_>, row: &[Word]) {
        let before = editor.fresh.len();
        editor.admit(row, worker);
        // The rows of a plain set have been counted, and have no authors.
        if editor.fresh.len() > before
            && let Some(&rule) = lock(&self.threads[worker.id]).held[head].authors.get(row)
        {
            self.monitor.ledger(worker.id).costs[rule].new += 1;
        }
    }

    pub fn end_storing(&self, thread: usize) {
        let round = &mut *lock(&self.threads[thread]);
        round.used.drain(..).for_each(|head| round.held[head].authors = HashMap::new());
        let time = round.storing_since.take().map(|since| since.elapsed()).unwrap_or_default();
        let total: usize = round.shares.iter().map(|&(_, chunks)| chunks).sum();
        let mut ledger = self.monitor.ledger(thread);
        for (rule, chunks) in round.shares.drain(..) {
            ledger.costs[rule].time += time.mul_f64(chunks as f64 / total.max(1) as f64);
        }
    }
}

/// How many rows some chunks in the layout of `index` stand for.
pub fn rows_in(index: &Index, chunks: &[Word]) -> u64 {
    let width = index.shape.chunk();
    chunks.chunks_exact(width).map(|chunk| u64::from(chunk[width - 1].count_ones())).sum()
}
