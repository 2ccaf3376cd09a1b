//! The threads that run a process's part of a dataflow, an epoch at a time.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use dlc_core::Program;
use dlc_plan::circuit::Circuit;
use dlc_runtime::Error;
use dlc_runtime::embed::failure;
use dlc_runtime::flow::{Domain, Incidents, stack_size};
use timely::WorkerConfig;
use timely::communication::allocator::{Allocator, AllocatorBuilder, Thread};
use timely::worker::Worker;

use crate::graph::{Blueprint, Ports, Source};
use crate::operators::{Epoch, MESSAGES_IN_A_TURN, Outbox};
use crate::rows::{Cursor, Run};
use crate::translation::Translator;

/// What all workers of a process share.
pub struct Job {
    pub program: Arc<Program>,
    pub domain: Arc<dyn Domain>,
    pub circuit: Circuit,
    /// Only in a cluster.
    pub peer: Option<Peer>,
}

pub struct Peer {
    pub process: usize,
    /// Waits until the other processes have room for more.
    pub pace: Box<dyn Fn() + Send + Sync>,
}

/// The changes to the inputs in one epoch.
pub type Feed = BTreeMap<Source, Arc<Run>>;

struct Order {
    feed: Feed,
    /// If no epoch follows, the traces can forget their rounds, and are freed as they are done with.
    is_last: bool,
}

/// What an epoch has done in this process.
#[derive(Default)]
pub struct Report {
    /// For each output, its changes.
    pub outputs: Vec<Vec<Arc<Run>>>,
    pub incidents: Incidents,
}

pub struct Workers {
    orders: Vec<Sender<Order>>,
    reports: Receiver<std::thread::Result<Report>>,
    threads: Vec<JoinHandle<()>>,
    is_abandoned: Arc<AtomicBool>,
}

/// The channels of workers that are all in this process.
pub fn local(threads: usize) -> Vec<AllocatorBuilder> {
    use timely::communication::Config;
    let config = if threads == 1 { Config::Thread } else { Config::Process(threads) };
    config.try_build().expect("only a network can fail").0
}

impl Workers {
    pub fn start(job: &Arc<Job>, channels: Vec<AllocatorBuilder>) -> Result<Self, Error> {
        let (count, (reporter, reports)) = (channels.len(), mpsc::channel());
        let (orders, threads, is_abandoned) = Default::default();
        let mut workers = Self { orders, reports, threads, is_abandoned };
        // A worker waits for all the others as it starts, so none starts until there are threads for all.
        for channels in channels {
            let (sender, orders) = mpsc::channel();
            let (job, is_abandoned) = (Arc::clone(job), Arc::clone(&workers.is_abandoned));
            let hand =
                Hand { job, threads: count, orders, reporter: reporter.clone(), is_abandoned };
            let thread =
                std::thread::Builder::new().stack_size(stack_size()).spawn(|| hand.run(channels));
            workers
                .threads
                .push(thread.map_err(|why| failure(format!("cannot start a thread: {why}")))?);
            workers.orders.push(sender);
        }
        Ok(workers)
    }

    /// Runs one epoch to its end. If a worker has panicked, so does this.
    pub fn step(&mut self, mut feed: Feed, is_last: bool) -> Report {
        for orders in &self.orders {
            let order = Order { feed: std::mem::take(&mut feed), is_last };
            orders.send(order).expect("an earlier fault in dlc has ended the dataflow");
        }
        let mut total = Report::default();
        for report in self.reports.iter().take(self.orders.len()) {
            let Report { outputs, incidents } = report.unwrap_or_else(|panic| {
                self.abandon();
                std::panic::resume_unwind(panic)
            });
            total.outputs.resize_with(outputs.len(), Vec::new);
            total.outputs.iter_mut().zip(outputs).for_each(|(all, own)| all.extend(own));
            total.incidents.add(incidents);
        }
        total
    }

    fn abandon(&self) {
        self.is_abandoned.store(true, Relaxed);
        self.threads.iter().for_each(|thread| thread.thread().unpark());
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        self.orders.clear();
        self.abandon();
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}

/// A worker's end of [`Workers`].
struct Hand {
    job: Arc<Job>,
    threads: usize,
    orders: Receiver<Order>,
    reporter: Sender<std::thread::Result<Report>>,
    is_abandoned: Arc<AtomicBool>,
}

impl Hand {
    fn run(self, channels: AllocatorBuilder) {
        let work = std::panic::AssertUnwindSafe(|| self.work(channels));
        if let Err(panic) = std::panic::catch_unwind(work) {
            drop(self.reporter.send(Err(panic)));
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
        for (epoch, order) in (0..).zip([first].into_iter().chain(&self.orders)) {
            let is_last = order.is_last;
            feed(&mut ports, (epoch, order), &mut || self.step(&mut worker, Some(Duration::ZERO)))?;
            while if is_last { worker.has_dataflows() } else { ports.probe.less_equal(&epoch) } {
                self.step(&mut worker, None)?;
            }
            let outputs = ports.outputs.iter().map(|changes| changes.take()).collect();
            let incidents = blueprint.evaluator.borrow_mut().incidents();
            self.reporter.send(Ok(Report { outputs, incidents })).ok()?;
        }
        Some(())
    }

    /// `None` if the run has been abandoned.
    fn step(&self, worker: &mut Worker, longest_sleep: Option<Duration>) -> Option<()> {
        self.job.peer.iter().for_each(|peer| (peer.pace)());
        (!self.is_abandoned.load(Relaxed)).then(|| worker.step_or_park(longest_sleep)).map(drop)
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
