//! How evaluation keeps a [`Monitor`] up to date with the sizes of relations. All that an
//! ordinary round pays for this is the test in [`Team::end_round`].

use dlc_core::RelationId;
use dlc_plan::Stratum;

use super::Database;
use super::schedule::Schedule;
use super::team::{Team, Worker};
use crate::threads::Broken;
use crate::watch::{Activity, Monitor};

/// A stratum's first rounds are measured unasked, in case the next one takes minutes.
const EARLY_ROUNDS: usize = 4;

impl Database {
    pub(super) fn observe_start(&self, stratum: usize) {
        if let Some(monitor) = &self.monitor {
            self.plan.strata[stratum].defines.iter().for_each(|&each| self.observe_size(each));
            monitor.set_due(true);
            monitor.begin(Activity::Computing { stratum });
        }
    }

    pub(super) fn observe_size(&self, relation: RelationId) {
        if let Some(monitor) = &self.monitor {
            self.measure(monitor, relation, false);
        }
    }

    /// To be called before the stratum frees any index.
    pub(super) fn observe_end(&self, stratum: &Stratum) {
        let Some(monitor) = &self.monitor else { return };
        let exact = monitor.profiled_threads() > 0;
        stratum.adds_to().into_iter().for_each(|relation| self.measure(monitor, relation, exact));
        // An index that this stratum built belongs to the bytes of an earlier relation.
        for index in stratum.indexes.iter().filter(|_| exact) {
            monitor.record_bytes(index.relation, self.bytes(index.relation));
        }
    }

    /// To count the pairs of an equivalence takes a pass over it. Unless `exact`, its members stand in.
    fn measure(&self, monitor: &Monitor, id: RelationId, exact: bool) {
        let (relation, reading) = (&self.relations[id], &self.turns.read());
        let rows =
            if exact { relation.len(reading) } else { relation.primary().view(reading).rows() };
        monitor.record_rows(id, rows);
        monitor.record_bytes(id, self.bytes(id));
    }

    fn bytes(&self, relation: RelationId) -> u64 {
        let reading = self.turns.read();
        self.relations[relation].indexes().map(|index| index.view(&reading).bytes()).sum()
    }
}

impl Team<'_> {
    /// The exchange, and then a report to the monitor if one is due. In a profiled run one always
    /// is, so all the threads take the same path to its extra barrier.
    #[inline]
    pub(super) fn end_round(
        &self,
        worker: &mut Worker<'_>,
        schedule: Schedule,
    ) -> Result<Schedule, Broken> {
        match &self.database.monitor {
            Some(monitor) if monitor.is_due() => self.observed_exchange(monitor, worker, schedule),
            _ => self.exchange.end_round(worker, schedule, None),
        }
    }

    #[cold]
    #[inline(never)]
    fn observed_exchange(
        &self,
        monitor: &Monitor,
        worker: &mut Worker<'_>,
        schedule: Schedule,
    ) -> Result<Schedule, Broken> {
        if let Some(profiler) = &self.profiler {
            profiler.end_rules(worker);
            self.exchange.barrier.wait(schedule.crew)?;
            profiler.begin_storing(worker.id);
        }
        let next = self.exchange.end_round(worker, schedule, self.profiler.as_ref())?;
        self.profiler.iter().for_each(|profiler| profiler.end_storing(worker.id));
        // The stores are only read until this thread comes to the next exchange.
        if worker.id == 0 {
            monitor.set_due(schedule.round < EARLY_ROUNDS || self.profiler.is_some());
            for target in &self.stratum.targets {
                self.database.measure(monitor, target.relation, false);
            }
        }
        Ok(next)
    }
}
