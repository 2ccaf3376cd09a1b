//! What happens between two rounds: derived rows go to the stores, and new ones become batches.
//!
//! Each thread posts its outboxes as mail. After a barrier it adds everybody's mail to the shards
//! that it owns, and takes the next batches from them. If there are further indexes to add the new
//! rows to, that takes another barrier. So nothing is locked, and insertion can prefetch.

use dlc_core::{Operand, RelationId};
use dlc_plan::{Delta, Phase, Rounds, Stratum};

use super::profiler::Profiler;
use super::queue::Queue;
use super::schedule::{Schedule, Stage};
use super::store::{Conversion, Cursor, Editor, Index, Policy, Relation, rows_of};
use super::team::Worker;
use super::{Database, Word};
use crate::threads::{Barrier, Broken, Sharded, Turns, Writing};

pub struct Exchange<'a> {
    stratum: &'a Stratum,
    /// Guards the stores.
    turns: &'a Turns,
    targets: Vec<Target<'a>>,
    /// For each scan, its index and the words of its key.
    scans: Vec<(&'a Index, Vec<Word>)>,
    /// One for each shard.
    lanes: Sharded<Lane>,
    lane_turns: Turns,
    /// One for each thread.
    mail: Sharded<Mail>,
    mail_turns: Turns,
    pub barrier: Barrier,
}

/// A relation that the stratum adds to.
struct Target<'a> {
    id: RelationId,
    relation: &'a Relation,
    delta: Delta,
    /// Its other indexes, each with the way there from the first.
    secondaries: Vec<(&'a Index, Conversion)>,
}

/// What the owner of one shard keeps between rounds.
#[repr(align(128))]
struct Lane {
    /// For each target, its new rows that rules have yet to read.
    queues: Vec<Queue>,
    /// For each target, the rows that the last exchange added.
    fresh: Vec<Vec<Word>>,
    /// For each scan, how far it has got.
    cursors: Vec<Cursor>,
    /// For each scan while seeding, and for each target afterwards, what the next round reads.
    batches: Vec<Vec<Word>>,
    /// How many chunks those have in all.
    pending: usize,
}

/// What one thread derived in the last round.
#[repr(align(128))]
struct Mail {
    /// By target and then by shard.
    parcels: Vec<Vec<Vec<Word>>>,
    /// The targets whose parcels hold anything.
    used: Vec<usize>,
    /// How many chunks, with the duplicates.
    derived: usize,
    /// Whether the thread has seen that the run is to stop. All must agree on the last round.
    has_stopped: bool,
}

impl Target<'_> {
    /// Whether its rows go through an editor, and not through `store` and `spread`.
    fn is_edited(&self, schedule: &Schedule) -> bool {
        schedule.phase != Phase::Derive || self.relation.policy != Policy::Set
    }

    fn is_queued(&self, schedule: &Schedule) -> bool {
        schedule.stage == Stage::Fixpoint && self.delta != Delta::Unread
    }
}

impl<'a> Exchange<'a> {
    pub fn new(database: &'a Database, stratum: &'a Stratum) -> Self {
        let Database { relations, constants, turns, threads, .. } = database;
        let targets = Vec::from_iter(stratum.targets.iter().map(|target| {
            let relation = &relations[target.relation];
            let convert = |index: &'a Index| {
                (index, Conversion::between(&relation.primary().layout, &index.layout))
            };
            let secondaries = relation.indexes().skip(1).map(convert).collect();
            Target { id: target.relation, relation, delta: target.delta, secondaries }
        }));
        let word = |operand: &Operand| match *operand {
            Operand::Constant(id) => constants[id],
            Operand::Variable(_) => unreachable!("the key of a scan is constant"),
        };
        let scans = Vec::from_iter(stratum.scans.iter().map(|scan| {
            let index = relations[scan.index.relation].index(scan.index.number);
            (index, scan.key.iter().map(word).collect())
        }));
        let queue = |target: &Target<'_>| {
            Queue::new(target.relation.primary().shape, target.delta == Delta::ByMask)
        };
        let (lane_turns, mail_turns) = (Turns::new(turns.shards()), Turns::new(*threads));
        let lanes = lane_turns.guard(|_| Lane {
            queues: targets.iter().map(queue).collect(),
            fresh: vec![Vec::new(); targets.len()],
            cursors: vec![Cursor::default(); scans.len()],
            batches: vec![Vec::new(); targets.len().max(scans.len())],
            pending: 0,
        });
        let mail = mail_turns.guard(|_| Mail {
            parcels: vec![vec![Vec::new(); turns.shards()]; targets.len()],
            used: Vec::new(),
            derived: 0,
            has_stopped: false,
        });
        let barrier = Barrier::default();
        Self { stratum, turns, targets, scans, lanes, lane_turns, mail, mail_turns, barrier }
    }

    /// Prepares the first round of a stage. In a recursion, every row so far is new.
    pub fn start(&self, schedule: &Schedule) {
        let (mut stores, mut lanes) = (self.turns.write(0, 1), self.lane_turns.write(0, 1));
        for shard in stores.shards() {
            let lane = self.lanes.write(&mut lanes, shard);
            for (target, queue) in self.targets.iter().zip(&mut lane.queues) {
                if target.is_queued(schedule) {
                    let rows = target.relation.primary().shards.write(&mut stores, shard);
                    let mut chunks = Vec::new();
                    rows.scan(&mut Cursor::default(), None, usize::MAX, &mut chunks);
                    queue.start(chunks);
                }
            }
            self.refill(&mut stores, shard, lane, schedule);
        }
    }

    /// Ends a round. Every thread of the crew calls this, and gets the same schedule back.
    pub fn end_round(
        &self,
        worker: &mut Worker<'_>,
        mut schedule: Schedule,
        profiler: Option<&Profiler<'_>>,
    ) -> Result<Schedule, Broken> {
        let (me, crew) = (worker.id, schedule.crew);
        self.post(worker);
        self.barrier.wait(crew)?;

        let (derived, spreads, has_stopped) = {
            let reading = self.mail_turns.read();
            let mail = &self.mail.read(&reading)[..crew];
            let derived = mail.iter().map(|mail| mail.derived).sum();
            schedule.resize(derived);
            let (mut stores, mut lanes) =
                (self.turns.write(me, crew), self.lane_turns.write(me, crew));
            if self.stratum.rounds != Rounds::Batched {
                let lane = self.lanes.write(&mut lanes, 0);
                self.apply_policies(worker, (&mut stores, lane), &mail[0], &schedule, profiler);
            }
            for shard in stores.shards() {
                let lane = self.lanes.write(&mut lanes, shard);
                self.store(&mut stores, shard, lane, mail, &schedule);
                self.refill(&mut stores, shard, lane, &schedule);
            }
            let has_others = |&target: &usize| !self.targets[target].secondaries.is_empty();
            let spreads = mail.iter().any(|mail| mail.used.iter().any(has_others));
            (derived, spreads, mail.iter().any(|mail| mail.has_stopped))
        };
        self.barrier.wait(crew)?;

        let pending = {
            let reading = self.lane_turns.read();
            let lanes = self.lanes.read(&reading);
            if spreads {
                self.spread(worker, &mut self.turns.write(me, crew), lanes);
            }
            lanes.iter().map(|lane| lane.pending).sum()
        };
        if spreads {
            self.barrier.wait(crew)?;
        }
        schedule.advance(derived, pending);
        schedule.finished |= has_stopped;
        Ok(schedule)
    }

    fn post(&self, worker: &mut Worker<'_>) {
        let mut own = self.mail_turns.write(worker.id, self.mail_turns.shards());
        let mail = self.mail.write(&mut own, worker.id);
        for target in mail.used.drain(..) {
            mail.parcels[target].iter_mut().for_each(Vec::clear);
        }
        (mail.derived, mail.has_stopped) = (0, worker.caller.shared.faults.has_stopped());
        for (number, outbox) in worker.outboxes.iter_mut().map(|it| it.get_mut()).enumerate() {
            if !outbox.is_empty() {
                let index = self.targets[number].relation.primary();
                mail.derived += outbox.deliver(index, &mut mail.parcels[number]);
                mail.used.push(number);
            }
        }
    }

    /// Only in a stratum that has one thread.
    fn apply_policies(
        &self,
        worker: &Worker<'_>,
        (stores, lane): (&mut Writing<'_>, &mut Lane),
        mail: &Mail,
        schedule: &Schedule,
        profiler: Option<&Profiler<'_>>,
    ) {
        for &number in mail.used.iter().filter(|&&it| self.targets[it].is_edited(schedule)) {
            let target = &self.targets[number];
            let join = |column, left, right| worker.caller.join(target.id, column, left, right);
            let mut editor = Editor::new(target.relation, stores);
            for parcel in &mail.parcels[number] {
                rows_of(&target.relation.primary().layout, parcel, |row| {
                    if schedule.phase != Phase::Derive {
                        return editor.remove(row);
                    }
                    let before = editor.fresh.len();
                    editor.admit(row, &join);
                    if let Some(profiler) = profiler.filter(|_| editor.fresh.len() > before) {
                        profiler.credit(worker.id, number, row);
                    }
                });
            }
            if target.is_queued(schedule) {
                lane.queues[number].push(&editor.fresh);
            }
        }
    }

    /// Adds the mail for one shard to the primary indexes.
    fn store(
        &self,
        stores: &mut Writing<'_>,
        shard: usize,
        lane: &mut Lane,
        mail: &[Mail],
        schedule: &Schedule,
    ) {
        lane.fresh.iter_mut().for_each(Vec::clear);
        for mail in mail {
            for &number in mail.used.iter().filter(|&&it| !self.targets[it].is_edited(schedule)) {
                let (target, fresh) = (&self.targets[number], &mut lane.fresh[number]);
                let is_queued = target.is_queued(schedule);
                let (before, wanted) = (fresh.len(), is_queued || !target.secondaries.is_empty());
                let primary = target.relation.primary().shards.write(stores, shard);
                primary.insert(&mail.parcels[number][shard], wanted.then_some(fresh));
                if is_queued {
                    lane.queues[number].push(&lane.fresh[number][before..]);
                }
            }
        }
    }

    /// Adds the fresh rows of all lanes to this thread's shards of the other indexes.
    fn spread(&self, worker: &mut Worker<'_>, stores: &mut Writing<'_>, lanes: &[Lane]) {
        let (chunks, buffers) = &mut worker.scratch;
        buffers.resize(lanes.len(), Vec::new());
        let fresh = lanes.iter().flat_map(|lane| self.targets.iter().zip(&lane.fresh));
        for (target, fresh) in fresh.filter(|(_, fresh)| !fresh.is_empty()) {
            for (index, conversion) in &target.secondaries {
                for part in fresh.chunks(1024 * index.shape.chunk()) {
                    chunks.clear();
                    conversion.chunks(part, chunks);
                    index.absorb(chunks, stores, buffers);
                }
            }
        }
    }

    /// Prepares one lane's part of the next round.
    fn refill(&self, stores: &mut Writing<'_>, shard: usize, lane: &mut Lane, schedule: &Schedule) {
        // A round that removes rows is followed by one over the same batch.
        if schedule.phase == Phase::Derive || lane.pending == 0 {
            lane.batches.iter_mut().for_each(Vec::clear);
            let (limit, batches) = (schedule.batch_limit, lane.batches.iter_mut());
            if schedule.stage == Stage::Fixpoint {
                lane.queues.iter_mut().zip(batches).for_each(|(queue, to)| queue.take(limit, to));
            } else {
                for (((index, key), cursor), to) in
                    self.scans.iter().zip(&mut lane.cursors).zip(batches)
                {
                    let only = (!key.is_empty()).then_some(key.as_slice());
                    index.shards.write(stores, shard).scan(cursor, only, limit, to);
                }
            }
        }
        lane.pending = 0;
        for (number, batch) in lane.batches.iter_mut().enumerate().filter(|it| !it.1.is_empty()) {
            let source = self.source(schedule.stage, number);
            if schedule.stage == Stage::Fixpoint && self.targets[number].is_edited(schedule) {
                source.view(stores.reading()).filter(batch, true);
            }
            lane.pending += batch.len() / source.shape.chunk();
        }
    }

    /// The index in whose layout a batch is.
    fn source(&self, stage: Stage, batch: usize) -> &'a Index {
        match stage {
            Stage::Seeds => self.scans[batch].0,
            Stage::Fixpoint => self.targets[batch].relation.primary(),
        }
    }

    /// Copies one thread's even share of each batch, which is mostly from its own lanes.
    pub fn share(&self, me: usize, schedule: &Schedule, shares: &mut [Vec<Word>]) {
        let reading = self.lane_turns.read();
        let lanes = self.lanes.read(&reading);
        for (number, share) in shares.iter_mut().enumerate() {
            share.clear();
            let batches = lanes.iter().map(|lane| &lane.batches[number]);
            let words: usize = batches.clone().map(Vec::len).sum();
            if words == 0 {
                continue;
            }
            let source = self.source(schedule.stage, number);
            let width = source.shape.chunk();
            let boundary = |thread: usize| words / width * thread / schedule.crew * width;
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
