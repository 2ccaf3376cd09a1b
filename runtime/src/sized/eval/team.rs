//! The threads that evaluate one stratum, and the exchange between their rounds.
//!
//! Each thread runs its own instance of the stratum's Ascent program over the shared stores. In a
//! round, rules read the stores and a share of the current batches, and write to outboxes. In the
//! exchange that follows, each thread adds everybody's rows to the shards that it owns, and takes
//! the next batches from them. Barriers keep the two apart; see [`PhaseCell`].

use std::collections::BTreeMap;
use std::sync::{Mutex, OnceLock, PoisonError};

use super::profiler::Profiler;
use super::program::{Delta, Policy, Rounds, Stratum};
use super::queue::Queue;
use super::schedule::{Phase, Schedule, Stage};
use super::store::{Conversion, Cursor, Index, PhaseCell, Relation, Sharding, rows_of};
use super::values::{Allocator, Values};
use super::worker::Worker;
use super::{Word, words_of};
use crate::barrier::{Barrier, Broken};
use crate::watch::Monitor;
use crate::{Error, threads};

/// A stratum that reads fewer rows than this starts on one thread.
const ROWS_FOR_THREADS: u64 = 2048;

pub struct Team<'a> {
    pub(super) stratum: &'static Stratum,
    pub(super) relations: &'a [Relation],
    pub(super) values: &'a Values,
    pub(super) constants: &'a [Word],
    pub(super) heads: Vec<Target<'a>>,
    /// One for each shard.
    lanes: Vec<PhaseCell<Lane>>,
    /// One for each thread.
    mail: Vec<PhaseCell<Mail>>,
    pub(super) barrier: Barrier,
    pub(super) fault: OnceLock<Error>,
    /// By site.
    pub(super) warnings: Mutex<BTreeMap<usize, String>>,
    pub(super) monitor: Option<&'static Monitor>,
    pub(super) profiler: Option<Profiler<'a>>,
}

/// A relation that the stratum adds to.
pub(super) struct Target<'a> {
    pub relation: &'a Relation,
    delta: Delta,
    secondaries: Vec<(&'a Index, Conversion)>,
}

/// What the owner of one shard keeps between rounds.
struct Lane {
    /// For each head, its new rows that rules have yet to read.
    queues: Vec<Queue>,
    /// For each head, the rows that the last exchange added.
    fresh: Vec<Vec<Word>>,
    cursors: Vec<Cursor>,
    /// For each scan while seeding, and for each head afterwards, what the next round reads.
    batches: Vec<Vec<Word>>,
    pending: usize,
}

/// What one thread derived in the last round.
struct Mail {
    /// By head and then by shard.
    parcels: Vec<Vec<Vec<Word>>>,
    /// The heads whose parcels hold anything.
    used: Vec<usize>,
    derived: usize,
}

impl<'a> Team<'a> {
    pub fn new(
        stratum: &'static Stratum,
        relations: &'a [Relation],
        values: &'a Values,
        constants: &'a [Word],
        threads: usize,
        monitor: Option<&'static Monitor>,
    ) -> Self {
        let shards = Sharding::for_threads(threads).count();
        let heads: Vec<Target<'a>> = (stratum.heads.iter())
            .map(|head| {
                let relation = &relations[head.relation];
                let convert = |index: &'a Index| {
                    (index, Conversion::between(relation.primary().layout, index.layout))
                };
                Target {
                    relation,
                    delta: head.delta,
                    secondaries: relation.indexes().skip(1).map(convert).collect(),
                }
            })
            .collect();
        let queue = |head: &Target<'_>| {
            Queue::new(head.relation.primary().shape, head.delta == Delta::ByMask)
        };
        let lane = |_| Lane {
            queues: heads.iter().map(queue).collect(),
            fresh: vec![Vec::new(); heads.len()],
            cursors: vec![Cursor::default(); stratum.scans.len()],
            batches: vec![Vec::new(); heads.len().max(stratum.scans.len())],
            pending: 0,
        };
        let mail = |_| Mail {
            parcels: vec![vec![Vec::new(); shards]; heads.len()],
            used: Vec::new(),
            derived: 0,
        };
        Self {
            lanes: (0..shards).map(lane).map(PhaseCell::new).collect(),
            mail: (0..threads).map(mail).map(PhaseCell::new).collect(),
            stratum,
            relations,
            values,
            constants,
            heads,
            barrier: Barrier::default(),
            fault: OnceLock::new(),
            warnings: Mutex::default(),
            monitor,
            profiler: monitor.and_then(|monitor| Profiler::new(monitor, stratum, relations)),
        }
    }

    pub fn evaluate(&'a self, allocators: &'a mut [Allocator], staged: &mut [Vec<Word>]) {
        let mut workers: Vec<Worker<'a>> = allocators
            .iter_mut()
            .enumerate()
            .map(|(id, allocator)| Worker::new(self, id, allocator))
            .collect();
        for &relation in self.stratum.defines {
            self.admit_facts(
                &workers[0],
                &self.relations[relation],
                &std::mem::take(&mut staged[relation]),
            );
        }
        if !self.stratum.seeds.is_empty() {
            self.run_stage(Stage::Seeds, &mut workers);
        }
        if !self.stratum.fixpoint.is_empty() {
            self.run_stage(Stage::Fixpoint, &mut workers);
        }
    }

    /// The warnings, and the first fault.
    pub fn finish(self) -> (Vec<String>, Result<(), Error>) {
        let warnings = self.warnings.into_inner().unwrap_or_else(PoisonError::into_inner);
        (warnings.into_values().collect(), self.fault.into_inner().map_or(Ok(()), Err))
    }

    pub(super) fn index(&self, position: usize) -> &'a Index {
        let (relation, index) = self.stratum.indexes[position];
        self.relations[relation].index(index)
    }

    /// Adds the input and the facts of a relation with a policy.
    fn admit_facts(&self, worker: &Worker<'_>, relation: &Relation, input: &[Word]) {
        if let Policy::Set = relation.store.policy {
            return;
        }
        let arity = relation.primary().layout.order.len();
        // SAFETY: no other thread has started, and no rule is running.
        let mut editor = unsafe { relation.edit() };
        for row in input.chunks_exact(arity) {
            match relation.store.policy {
                // As in Soufflé, a choice limits what is derived and not what is read.
                Policy::Choice(_) => editor.insert(row),
                _ => editor.admit(row, worker),
            }
        }
        let facts = words_of(relation.store.facts, self.constants);
        facts.chunks_exact(arity).for_each(|row| editor.admit(row, worker));
    }

    fn run_stage(&self, stage: Stage, workers: &mut [Worker<'a>]) {
        let rows: u64 = (0..self.stratum.indexes.len()).map(|index| self.index(index).rows()).sum();
        let mut schedule =
            Schedule::new(stage, self.stratum.rounds, workers.len(), rows >= ROWS_FOR_THREADS);
        for shard in 0..self.lanes.len() {
            // SAFETY: no other thread is running.
            let lane = unsafe { self.lanes[shard].write() };
            for (head, queue) in self.heads.iter().zip(&mut lane.queues) {
                if stage == Stage::Fixpoint && head.delta != Delta::Unread {
                    let (rows, mut chunks) =
                        (head.relation.primary().shards[shard].read(), Vec::new());
                    rows.scan(&mut Cursor::default(), None, usize::MAX, &mut chunks);
                    queue.start(chunks);
                }
            }
            self.refill(shard, lane, &schedule);
        }
        schedule.finished = self.must_stop(&schedule);
        while !schedule.finished {
            let ran = threads::together(&mut workers[..schedule.crew], |worker| {
                let _guard = self.barrier.guard();
                worker.work(schedule);
            });
            schedule = if ran { workers[0].schedule() } else { schedule.with_fewer_threads() };
        }
    }

    fn must_stop(&self, schedule: &Schedule) -> bool {
        let full = |head: &Target<'_>| {
            head.relation.store.size_limit.is_some_and(|limit| head.relation.len() >= limit)
        };
        let limited = schedule.stage == Stage::Fixpoint && self.stratum.rounds != Rounds::Batched;
        self.fault.get().is_some()
            || (limited && schedule.phase == Phase::Derive && self.heads.iter().any(full))
    }

    /// Ends a round. Every thread of the crew calls this, and gets the same schedule back.
    ///
    /// # Safety
    ///
    /// This thread must hold nothing that it borrowed from the stores or the batches.
    pub(super) unsafe fn exchange(
        &self,
        worker: &Worker<'_>,
        mut schedule: Schedule,
    ) -> Result<Schedule, Broken> {
        let (me, crew) = (worker.id, schedule.crew);
        let own_shards = (me..self.lanes.len()).step_by(crew);
        // SAFETY: others read this thread's mail only between the barriers below.
        self.post(worker, unsafe { self.mail[me].write() });
        self.barrier.wait(crew)?;

        let mail = &self.mail[..crew];
        let derived = mail.iter().map(|mail| mail.read().derived).sum();
        let grows_secondaries = |&head: &usize| !self.heads[head].secondaries.is_empty();
        let spreads = mail.iter().any(|mail| mail.read().used.iter().any(grows_secondaries));
        let faulted = self.fault.get().is_some();
        schedule.resize(derived);
        if self.stratum.rounds != Rounds::Batched {
            // SAFETY: such a stratum has one thread.
            unsafe { self.apply_policies(worker, &schedule) };
        }
        for shard in own_shards.clone() {
            // SAFETY: no rule is running, and this thread alone uses the shard and its lane.
            unsafe {
                let lane = self.lanes[shard].write();
                self.store(shard, lane, mail, &schedule);
                self.refill(shard, lane, &schedule);
            }
        }
        self.barrier.wait(crew)?;

        let pending = self.lanes.iter().map(|lane| lane.read().pending).sum();
        if spreads {
            // SAFETY: no rule is running, and the lanes are only read until the next barrier.
            unsafe { self.spread(worker, crew) };
            self.barrier.wait(crew)?;
        }
        schedule.advance(derived, pending);
        // With several threads, another may already have raised a fault in the next round.
        schedule.finished |= if crew == 1 { self.must_stop(&schedule) } else { faulted };
        Ok(schedule)
    }

    fn post(&self, worker: &Worker<'_>, mail: &mut Mail) {
        for head in mail.used.drain(..) {
            mail.parcels[head].iter_mut().for_each(Vec::clear);
        }
        mail.derived = 0;
        for (number, head) in self.heads.iter().enumerate() {
            // SAFETY: this is the worker's thread, and none of its rules is running.
            let outbox = unsafe { worker.outbox(number) };
            if !outbox.is_empty() {
                mail.derived += outbox.deliver(head.relation.primary(), &mut mail.parcels[number]);
                mail.used.push(number);
            }
        }
    }

    /// Whether the rows for this head go through an editor, and not through `store` and `spread`.
    fn is_edited(head: &Target<'_>, schedule: &Schedule) -> bool {
        schedule.phase != Phase::Derive || !matches!(head.relation.store.policy, Policy::Set)
    }

    /// # Safety
    ///
    /// No other thread and no rule may be running.
    unsafe fn apply_policies(&self, worker: &Worker<'_>, schedule: &Schedule) {
        let mail = self.mail[0].read();
        for &number in
            mail.used.iter().filter(|&&head| Self::is_edited(&self.heads[head], schedule))
        {
            let head = &self.heads[number];
            // SAFETY: the caller has the stores to itself.
            let mut editor = unsafe { head.relation.edit() };
            for parcel in &mail.parcels[number] {
                rows_of(head.relation.primary().layout, parcel, |row| match schedule.phase {
                    Phase::Derive => match &self.profiler {
                        None => editor.admit(row, worker),
                        Some(profiler) => profiler.admit(worker, number, &mut editor, row),
                    },
                    Phase::Reject | Phase::Evict => editor.remove(row),
                });
            }
            if schedule.stage == Stage::Fixpoint && head.delta != Delta::Unread {
                // SAFETY: the caller has the lanes to itself.
                unsafe { self.lanes[0].write() }.queues[number].push(&editor.fresh);
            }
        }
    }

    /// Adds the mail for one shard to the primary indexes.
    ///
    /// # Safety
    ///
    /// Nothing else may use this shard of any index.
    unsafe fn store(
        &self,
        shard: usize,
        lane: &mut Lane,
        mail: &[PhaseCell<Mail>],
        schedule: &Schedule,
    ) {
        lane.fresh.iter_mut().for_each(Vec::clear);
        for mail in mail.iter().map(PhaseCell::read) {
            for &number in
                mail.used.iter().filter(|&&head| !Self::is_edited(&self.heads[head], schedule))
            {
                let (head, fresh) = (&self.heads[number], &mut lane.fresh[number]);
                let queued = schedule.stage == Stage::Fixpoint && head.delta != Delta::Unread;
                let (before, wanted) = (fresh.len(), queued || !head.secondaries.is_empty());
                // SAFETY: the caller has this shard to itself.
                let primary = unsafe { head.relation.primary().shards[shard].write() };
                primary.insert(&mail.parcels[number][shard], wanted.then_some(fresh));
                if queued {
                    lane.queues[number].push(&lane.fresh[number][before..]);
                }
            }
        }
    }

    /// Adds the fresh rows of all lanes to this thread's shards of the other indexes.
    ///
    /// # Safety
    ///
    /// No rule may be running, and no lane may be written.
    unsafe fn spread(&self, worker: &Worker<'_>, crew: usize) {
        let (chunks, buffers) = &mut *worker.scratch.borrow_mut();
        buffers.resize(self.lanes.len(), Vec::new());
        for lane in self.lanes.iter().map(PhaseCell::read) {
            for (head, fresh) in
                self.heads.iter().zip(&lane.fresh).filter(|(_, fresh)| !fresh.is_empty())
            {
                for (index, conversion) in &head.secondaries {
                    for part in fresh.chunks(1024 * index.shape.chunk()) {
                        chunks.clear();
                        conversion.chunks(part, chunks);
                        // SAFETY: the threads of the crew take different shards.
                        unsafe { index.absorb(chunks, worker.id, crew, buffers) };
                    }
                }
            }
        }
    }

    /// Prepares one lane's part of the next round.
    fn refill(&self, shard: usize, lane: &mut Lane, schedule: &Schedule) {
        // A round that removes rows is followed by one over the same batch.
        if schedule.phase == Phase::Derive || lane.pending == 0 {
            lane.batches.iter_mut().for_each(Vec::clear);
            match schedule.stage {
                Stage::Seeds => self.continue_scans(shard, lane, schedule.batch_limit),
                Stage::Fixpoint => (lane.queues.iter_mut().zip(&mut lane.batches))
                    .for_each(|(queue, batch)| queue.take(schedule.batch_limit, batch)),
            }
        }
        lane.pending = 0;
        for (number, batch) in
            lane.batches.iter_mut().enumerate().filter(|(_, batch)| !batch.is_empty())
        {
            let source = self.source(schedule.stage, number);
            if schedule.stage == Stage::Fixpoint && Self::is_edited(&self.heads[number], schedule) {
                source.filter(batch, true);
            }
            lane.pending += batch.len() / source.shape.chunk();
        }
    }

    fn continue_scans(&self, shard: usize, lane: &mut Lane, limit: usize) {
        for ((scan, cursor), batch) in
            self.stratum.scans.iter().zip(&mut lane.cursors).zip(&mut lane.batches)
        {
            let key = words_of(scan.key, self.constants);
            let only = (!key.is_empty()).then_some(key.as_slice());
            self.index(scan.index).shards[shard].read().scan(cursor, only, limit, batch);
        }
    }

    /// The index in whose layout a batch is.
    fn source(&self, stage: Stage, batch: usize) -> &'a Index {
        match stage {
            Stage::Seeds => self.index(self.stratum.scans[batch].index),
            Stage::Fixpoint => self.heads[batch].relation.primary(),
        }
    }

    /// Copies one thread's even share of each batch, which is mostly from its own lanes.
    pub(super) fn share(&self, me: usize, schedule: &Schedule, shares: &mut [Vec<Word>]) {
        for (number, share) in shares.iter_mut().enumerate() {
            share.clear();
            let batches = self.lanes.iter().map(|lane| &lane.read().batches[number]);
            let words: usize = batches.clone().map(Vec::len).sum();
            if words == 0 {
                continue;
            }
            let source = self.source(schedule.stage, number);
            let boundary = |thread: usize| {
                words / source.shape.chunk() * thread / schedule.crew * source.shape.chunk()
            };
            let (mut start, mut end) =
                if schedule.crew == 1 { (0, words) } else { (boundary(me), boundary(me + 1)) };
            for batch in batches {
                share.extend_from_slice(&batch[start.min(batch.len())..end.min(batch.len())]);
                (start, end) = (start.saturating_sub(batch.len()), end.saturating_sub(batch.len()));
            }
            if self.stratum.rounds == Rounds::Ordered {
                source.put_in_order(share);
            }
        }
    }
}
