//! From the rows of all strands to one trace of bundles.

use std::collections::BTreeMap;
use std::rc::Rc;

use differential_dataflow::batcher::{Batcher, Extract};
use differential_dataflow::operators::arrange::arrangement::arrange_core;
use timely::communication::Push;
use timely::dataflow::channels::Message;
use timely::dataflow::channels::pact::DistributorPact;
use timely::dataflow::channels::pushers::exchange::Distributor;
use timely::progress::Stamp;
use timely::progress::frontier::AntichainRef;

use super::bundle::{Bundle, Bundles, Part};
use super::{Agenda, Strand};
use crate::operators::waiting::Waiting;
use crate::operators::{Collection, Inner, Router, Updates};

pub fn arrange<'scope>(input: Collection<'scope, Inner>, agenda: &Rc<Agenda>) -> Bundles<'scope> {
    let senders = agenda.intakes.iter().map(|(&strand, intake)| (strand, intake.router.clone()));
    let senders = Senders(senders.collect());
    let receiver = |_, _| Receiver { agenda: Rc::clone(agenda), waiting: Waiting::default() };
    arrange_core(input.inner, DistributorPact(|_| senders), "Arrange", receiver)
}

struct Senders(BTreeMap<Strand, Router>);

impl Distributor<Updates> for Senders {
    fn partition<T: Clone, P: Push<Message<T, Updates>>>(
        &mut self,
        updates: &mut Updates,
        stamp: &Stamp<T>,
        workers: &mut [P],
    ) {
        let router = self.0.get_mut(&updates.strand).expect("only an intake's strand comes here");
        router.partition(updates, stamp, workers);
    }

    fn flush<T: Clone, P: Push<Message<T, Updates>>>(&mut self, _: &Stamp<T>, _: &mut [P]) {}
}

struct Receiver {
    agenda: Rc<Agenda>,
    waiting: Waiting<Inner>,
}

impl Batcher<Updates> for Receiver {
    fn insert(&mut self, updates: &mut Updates) {
        self.waiting.add(updates.strand, &self.agenda.intakes[&updates.strand].router, updates);
    }
}

impl Extract for Receiver {
    type Time = Inner;
    type Output = Bundle;

    fn extract(
        &mut self,
        upper: AntichainRef<'_, Inner>,
    ) -> (Option<Bundle>, AntichainRef<'_, Inner>) {
        // Only a set needs the history of its input. Joins read the trace that comes after.
        let part = |(strand, run)| Part {
            strand,
            run,
            is_kept: self.agenda.intakes[&strand].set.is_some(),
        };
        let parts = self.waiting.complete(upper).map(part).collect();
        (Bundle::of(parts), self.waiting.frontier())
    }
}
