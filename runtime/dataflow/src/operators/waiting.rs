//! The updates that have come to an arrangement, until their time is complete.

use std::collections::BTreeMap;
use std::sync::Arc;

use timely::progress::frontier::{Antichain, AntichainRef};

use super::strands::Strand;
use super::{Epoch, Router, Time, Updates};
use crate::rows::{Bag, Collector, Round, Run};

pub struct Waiting<T> {
    times: BTreeMap<(Epoch, Round, Strand), Collector>,
    frontier: Antichain<T>,
}

impl<T> Default for Waiting<T> {
    fn default() -> Self {
        Self { times: BTreeMap::new(), frontier: Antichain::new() }
    }
}

impl<T: Time> Waiting<T> {
    pub fn add(&mut self, strand: Strand, router: &Router, updates: &mut Updates) {
        router.receive(updates);
        let collector = || Collector::new(router.width(), updates.round);
        let time = self.times.entry((updates.epoch, updates.round, strand));
        time.or_insert_with(collector).add_records(&updates.records);
    }

    /// Takes out the times that `upper` has passed, as a run for each strand.
    pub fn complete(
        &mut self,
        upper: AntichainRef<'_, T>,
    ) -> impl Iterator<Item = (Strand, Arc<Run>)> + use<T> {
        let (mut complete, time) = (BTreeMap::new(), |&(epoch, round, _): &_| T::at(epoch, round));
        while let Some(first) =
            self.times.first_entry().filter(|it| !upper.less_equal(&time(it.key())))
        {
            let (strand, run) = (first.key().2, first.remove().finish());
            complete.entry(strand).or_insert_with(|| Bag::new(run.width())).add(run);
        }
        // They are all of one epoch, so the first is the least.
        self.frontier = self.times.keys().take(1).map(time).collect();
        complete.into_iter().map(|(strand, mut bag)| (strand, bag.whole()))
    }

    /// The least time that was left when others were last taken out.
    pub fn frontier(&self) -> AntichainRef<'_, T> {
        self.frontier.borrow()
    }
}
