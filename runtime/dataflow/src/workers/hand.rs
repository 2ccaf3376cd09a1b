//! What each worker's thread does: it builds the dataflow, feeds it and steps it.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, Sender};
use std::time::{Duration, Instant};

use dlc_runtime::flow::Evaluator;
use timely::WorkerConfig;
use timely::communication::allocator::{Allocator, AllocatorBuilder, Thread};
use timely::worker::Worker;

use super::{Job, News, Order, Report};
use crate::graph::{Blueprint, Ports};
use crate::operators::{Epoch, MESSAGES_IN_A_TURN, Outbox};
use crate::rows::{Cursor, count};
use crate::translation::Translator;

/// A worker's end of [`Workers`](super::Workers).
pub(super) struct Hand {
    pub job: Arc<Job>,
    pub threads: usize,
    pub orders: Receiver<Order>,
    pub reporter: Sender<News>,
    pub is_abandoned: Arc<AtomicBool>,
}

impl Hand {
    pub fn run(self, channels: AllocatorBuilder) {
        let work = std::panic::AssertUnwindSafe(|| self.work(channels));
        if let Err(panic) = std::panic::catch_unwind(work) {
            drop(self.reporter.send(News::Panic(panic)));
        }
    }

    fn work(&self, channels: AllocatorBuilder) -> Option<()> {
        let (first, Job { program, domain, circuit, peer }) =
            (self.orders.recv().ok()?, &*self.job);
        let translator =
            |process| Translator::new(process, Arc::clone(program), Arc::clone(domain));
        let blueprint = Blueprint {
            program,
            circuit,
            threads: self.threads,
            evaluator: Rc::new(RefCell::new(Arc::clone(domain).evaluator())),
            translator: peer
                .as_ref()
                .map(|peer| translator(peer.process))
                .map(|it| Rc::new(RefCell::new(it))),
        };
        // With no clock, a worker would never sleep.
        let mut worker = Worker::new(
            WorkerConfig::default().idle_spin(Duration::ZERO),
            open(channels),
            Some(Instant::now()),
        );
        let mut ports = worker.dataflow(|scope| blueprint.build(scope));
        let evaluator = &*blueprint.evaluator;
        for (epoch, order) in (0..).zip([first].into_iter().chain(&self.orders)) {
            let (is_last, no_sleep) = (order.is_last, Some(Duration::ZERO));
            feed(&mut ports, (epoch, order), &mut || self.step(&mut worker, evaluator, no_sleep))?;
            while if is_last { worker.has_dataflows() } else { ports.probe.less_equal(&epoch) } {
                self.step(&mut worker, evaluator, None)?;
            }
            let outputs = ports.outputs.iter().map(|changes| changes.take()).collect();
            let warnings = evaluator.borrow_mut().take_warnings();
            self.reporter.send(News::Done(Report { outputs, warnings })).ok()?;
        }
        Some(())
    }

    /// `None` if the run cannot go on.
    fn step(
        &self,
        worker: &mut Worker,
        evaluator: &RefCell<Box<dyn Evaluator>>,
        longest_sleep: Option<Duration>,
    ) -> Option<()> {
        // A worker that has just had work may have more, and sleeps only after a step with none.
        let is_busy = worker.activations().borrow().empty_for().is_some();
        let longest_sleep = is_busy.then_some(Duration::ZERO).or(longest_sleep);
        self.job.peer.iter().for_each(|peer| (peer.pace)(is_busy));
        (!self.is_abandoned.load(Relaxed)).then(|| worker.step_or_park(longest_sleep))?;
        if count::has_overflowed() {
            return self.reporter.send(News::Overflow).ok().and(None);
        }
        let fault = evaluator.borrow_mut().take_fault();
        fault.map_or(Some(()), |fault| self.reporter.send(News::Fault(fault)).ok())
    }
}

/// Timely does this only on threads of its own, whose stacks would be too small for some functors.
fn open(channels: AllocatorBuilder) -> Allocator {
    match channels {
        AllocatorBuilder::Thread(_) => Allocator::Thread(Thread::default()),
        AllocatorBuilder::Process(channels) => Allocator::Process(channels.build()),
        AllocatorBuilder::Tcp(channels) => Allocator::Tcp(channels.build()),
    }
}

fn feed(
    ports: &mut Ports,
    (epoch, order): (Epoch, Order),
    step: &mut dyn FnMut() -> Option<()>,
) -> Option<()> {
    for (source, run) in order.feed {
        let Some(input) = ports.inputs.get_mut(&source) else { continue };
        let (mut cursor, mut outbox) = (Cursor::new(&run), Outbox::new(&epoch));
        for (sent, mut updates) in (1..).zip(std::iter::from_fn(|| outbox.unpack(&mut cursor))) {
            input.send_batch(&mut updates);
            if sent % MESSAGES_IN_A_TURN == 0 {
                step()?;
            }
        }
    }
    if order.is_last {
        ports.inputs.clear();
    }
    ports.inputs.values_mut().for_each(|input| input.advance_to(epoch + 1));
    Some(())
}
