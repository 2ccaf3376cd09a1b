//! How evaluation keeps a [`Monitor`] up to date with the sizes of relations. All that an
//! ordinary round pays for this is the test in [`Team::end_round`].

use super::Database;
use super::program::Stratum;
use super::schedule::Schedule;
use super::store::Relation;
use super::team::Team;
use super::worker::Worker;
use crate::barrier::Broken;
use crate::watch::{Activity, Monitor};

/// A stratum's first rounds are measured unasked, in case the next one takes minutes.
const EARLY_ROUNDS: usize = 4;

impl Database {
    pub(super) fn observe_start(&self, stratum: usize) {
        if let Some(monitor) = self.monitor {
            self.program.strata[stratum].defines.iter().for_each(|&each| self.observe_size(each));
            monitor.set_due(true);
            monitor.begin(Activity::Computing { stratum });
        }
    }

    pub(super) fn observe_size(&self, relation: usize) {
        if let Some(monitor) = self.monitor {
            measure(monitor, relation, &self.relations[relation], false);
        }
    }

    /// To be called before the stratum frees any index.
    pub(super) fn observe_end(&self, stratum: &Stratum) {
        let Some(monitor) = self.monitor else { return };
        let exact = monitor.profiled_threads() > 0;
        for number in stratum.adds_to() {
            measure(monitor, number, &self.relations[number], exact);
        }
        // An index that this stratum built belongs to the bytes of an earlier relation.
        for &(number, _) in stratum.indexes.iter().filter(|_| exact) {
            monitor.record_bytes(number, bytes(&self.relations[number]));
        }
    }
}

impl Team<'_> {
    /// The exchange, and then a report to the monitor if one is due. In a profiled run one always
    /// is, so all the threads take the same path to its extra barrier.
    ///
    /// # Safety
    ///
    /// As for [`Self::exchange`].
    #[inline]
    pub(super) unsafe fn end_round(
        &self,
        worker: &Worker<'_>,
        schedule: Schedule,
    ) -> Result<Schedule, Broken> {
        // SAFETY: the caller has promised the same.
        unsafe {
            match self.monitor {
                Some(monitor) if monitor.is_due() => {
                    self.observed_exchange(monitor, worker, schedule)
                }
                _ => self.exchange(worker, schedule),
            }
        }
    }

    /// # Safety
    ///
    /// As for [`Self::exchange`].
    #[cold]
    #[inline(never)]
    unsafe fn observed_exchange(
        &self,
        monitor: &Monitor,
        worker: &Worker<'_>,
        schedule: Schedule,
    ) -> Result<Schedule, Broken> {
        if let Some(profiler) = &self.profiler {
            // SAFETY: no rule is running on this thread.
            unsafe { profiler.end_rules(worker) };
            self.barrier.wait(schedule.crew)?;
            profiler.begin_storing(worker.id);
        }
        // SAFETY: the caller has promised the same.
        let next = unsafe { self.exchange(worker, schedule) }?;
        self.profiler.iter().for_each(|profiler| profiler.end_storing(worker.id));
        // The stores are only read until this thread comes to the next exchange.
        if worker.id == 0 {
            monitor.set_due(schedule.round < EARLY_ROUNDS || self.profiler.is_some());
            for head in self.stratum.heads {
                measure(monitor, head.relation, &self.relations[head.relation], false);
            }
        }
        Ok(next)
    }
}

impl Stratum {
    /// Its own relations, and the later ones that its rules with several heads fill.
    pub(crate) fn adds_to(&self) -> Vec<usize> {
        let heads = self.heads.iter().map(|head| head.relation);
        let mut relations: Vec<usize> = self.defines.iter().copied().chain(heads).collect();
        relations.sort_unstable();
        relations.dedup();
        relations
    }
}

/// To count the pairs of an equivalence takes a pass over it. Unless `exact`, its members stand in.
fn measure(monitor: &Monitor, number: usize, relation: &Relation, exact: bool) {
    monitor.record_rows(number, if exact { relation.len() } else { relation.primary().rows() });
    monitor.record_bytes(number, bytes(relation));
}

fn bytes(relation: &Relation) -> u64 {
    relation.indexes().flat_map(|index| &index.shards).map(|shard| shard.read().bytes()).sum()
}
