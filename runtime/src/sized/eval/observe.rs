//! How evaluation keeps a [`Monitor`] up to date with the sizes of relations.

use super::Database;
use super::program::Stratum;
use super::store::Relation;
use super::team::Team;
use crate::watch::{Activity, Monitor};

/// A stage's first rounds are measured unasked, in case the next one takes minutes.
const EARLY_ROUNDS: usize = 4;

impl Database {
    pub(super) fn observe_start(&self, stratum: usize) {
        if let Some(monitor) = self.monitor {
            self.program.strata[stratum].defines.iter().for_each(|&each| self.observe_size(each));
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
    /// To be called after an exchange, when the stores are only read.
    #[inline]
    pub(super) fn observe_round(&self, thread: usize, round: usize) {
        if let Some(monitor) = self.monitor
            && (monitor.is_due() || round < EARLY_ROUNDS || self.profiler.is_some())
        {
            self.report_round(monitor, thread);
        }
    }

    #[cold]
    fn report_round(&self, monitor: &Monitor, thread: usize) {
        self.profiler.iter().for_each(|profiler| profiler.end_storing(thread));
        if thread == 0 {
            monitor.set_due(false);
            for head in self.stratum.heads {
                measure(monitor, head.relation, &self.relations[head.relation], false);
            }
        }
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
