//! From a collection to its trace of runs, and back.

use std::collections::VecDeque;
use std::marker::PhantomData;
use std::sync::Arc;

use differential_dataflow::AsCollection;
use differential_dataflow::batcher::{Batcher, Extract};
use differential_dataflow::operators::arrange::arrangement::arrange_core;
use differential_dataflow::operators::arrange::{Arranged, TraceAgent};
use differential_dataflow::trace::implementations::spine_fueled::{Merger, Spine, SpineBatch};
use timely::dataflow::channels::pact::{DistributorPact, Pipeline};
use timely::dataflow::operators::Operator;
use timely::progress::frontier::AntichainRef;

use super::waiting::Waiting;
use super::{Collection, MESSAGES_IN_A_TURN, Outbox, Router, Time, Updates};
use crate::rows::{Cursor, Merging, Run};

pub type Arrangement<'scope, T> = Arranged<'scope, TraceAgent<Spine<Batch<T>>>>;

#[derive(Clone)]
pub struct Batch<T>(pub Arc<Run>, PhantomData<T>);

impl<T> Batch<T> {
    /// An empty run is no batch.
    pub fn of(run: Arc<Run>) -> Option<Self> {
        (!run.is_empty()).then_some(Self(run, PhantomData))
    }
}

impl<T: Time> SpineBatch for Batch<T> {
    type Time = T;
    type Merger = Merging;

    fn len(&self) -> usize {
        self.0.len()
    }
}

impl<T: Time> Merger<Batch<T>> for Merging {
    fn new(older: &Batch<T>, newer: &Batch<T>, since: AntichainRef<'_, T>) -> Self {
        Self::new(older.0.width(), [&older.0, &newer.0], T::floor(&since))
    }

    fn work(&mut self, _: &Batch<T>, _: &Batch<T>, fuel: &mut isize) {
        self.work(fuel);
    }

    fn done(self) -> Option<Batch<T>> {
        Batch::of(self.finish())
    }
}

struct Receiver<T> {
    router: Router,
    waiting: Waiting<T>,
}

impl<T: Time> Batcher<Updates> for Receiver<T> {
    fn insert(&mut self, updates: &mut Updates) {
        self.waiting.add(0, &self.router, updates);
    }
}

impl<T: Time> Extract for Receiver<T> {
    type Time = T;
    type Output = Batch<T>;

    fn extract(&mut self, upper: AntichainRef<'_, T>) -> (Option<Batch<T>>, AntichainRef<'_, T>) {
        let batch = self.waiting.complete(upper).next().and_then(|(_, run)| Batch::of(run));
        (batch, self.waiting.frontier())
    }
}

pub fn arrange<T: Time>(input: Collection<'_, T>, router: Router) -> Arrangement<'_, T> {
    let sender = router.clone();
    let receiver = |_, _| Receiver { router, waiting: Waiting::default() };
    arrange_core(input.inner, DistributorPact(|_| sender), "Arrange", receiver)
}

/// Unpacks each batch a little at a time, since its records take far more memory than it does.
pub fn flatten<T: Time>(input: Arrangement<'_, T>) -> Collection<'_, T> {
    let scope = input.stream.scope();
    let output = input.stream.unary(Pipeline, "Flatten", |_, info| {
        let (activator, mut queue) = (scope.activator_for(info.address), VecDeque::new());
        move |input, output| {
            input.for_each(|time, spans| {
                for Batch(run, _) in spans.drain(..).filter_map(|span| span.inner) {
                    let capabilities = time.retain_stamp(0);
                    // There is one, since they are all of one epoch.
                    let outbox = Outbox::new(capabilities[0].time());
                    queue.push_back((capabilities, Cursor::new(&run), outbox));
                }
            });
            for _ in 0..MESSAGES_IN_A_TURN {
                let Some((capabilities, cursor, outbox)) = queue.front_mut() else { return };
                match outbox.unpack(cursor) {
                    Some(mut updates) => {
                        output.session(&*capabilities).give_container(&mut updates)
                    }
                    None => drop(queue.pop_front()),
                }
            }
            activator.activate();
        }
    });
    output.as_collection()
}
