//! The threads that run a process's part of a dataflow, an epoch at a time.

use std::any::Any;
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
use dlc_runtime::flow::{Domain, Evaluator, Warnings, stack_size};
use timely::WorkerConfig;
use timely::communication::allocator::{Allocator, AllocatorBuilder, Thread};
use timely::worker::Worker;

use crate::graph::{Blueprint, Ports, Source};
use crate::operators::{Epoch, MESSAGES_IN_A_TURN, Outbox};
use crate::rows::{Cursor, Run, count};
use crate::translation::Translator;

/// How often a long epoch is asked whether it is still wanted.
const PERIOD: Duration = Duration::from_millis(50);
pub const OUTDATED: &str = "the files have changed meanwhile";
const OVERFLOW: &str = "a rule has over 2^63 ways to derive one row, which is too many to count\n  \
    = help: split the rule, or use a plain `dlc run`";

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
    /// Is told whether a worker is busy, and waits until the other processes have room for more.
    pub pace: Box<dyn Fn(bool) + Send + Sync>,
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
    pub warnings: Warnings,
}

/// How an epoch has ended.
pub enum Ending {
    Done(Report),
    /// It has run to its end with this fault, and another epoch can undo it.
    Faulted(String),
    /// It has been given up for this reason. The workers are of no further use.
    Abandoned(String),
}

/// When to give up an epoch. After a fault it may never end, since the row that is missing may be
/// the one that stops a recursion.
#[derive(Clone, Copy)]
pub struct Patience<'a> {
    /// How long it may take even if it has a fault, or is not wanted.
    pub grace: Duration,
    pub is_wanted: &'a dyn Fn() -> bool,
}

/// What a worker says.
enum News {
    Fault(String),
    Done(Report),
    Overflow,
    Panic(Box<dyn Any + Send>),
}

pub struct Workers {
    orders: Vec<Sender<Order>>,
    news: Receiver<News>,
    threads: Vec<JoinHandle<()>>,
    is_abandoned: Arc<AtomicBool>,
}

/// The channels of workers that are all in this process.
pub fn local(threads: usize) -> Vec<AllocatorBuilder> {
    use timely::communication::Config;
    let config = if threads == 1 { Config::Thread } else { Config::Process(threads) };
    config.try_build().expect("only a network can fail").0
}

impl Report {
    fn add(&mut self, Self { outputs, warnings }: Self) {
        self.outputs.resize_with(outputs.len(), Vec::new);
        self.outputs.iter_mut().zip(outputs).for_each(|(all, own)| all.extend(own));
        self.warnings.extend(warnings);
    }
}

impl Ending {
    pub fn report(self) -> Result<Report, Error> {
        match self {
            Self::Done(report) => Ok(report),
            Self::Faulted(reason) | Self::Abandoned(reason) => Err(failure(reason)),
        }
    }
}

impl Workers {
    pub fn start(job: &Arc<Job>, channels: Vec<AllocatorBuilder>) -> Result<Self, Error> {
        let (count, (reporter, news)) = (channels.len(), mpsc::channel());
        let (orders, threads, is_abandoned) = Default::default();
        let mut workers = Self { orders, news, threads, is_abandoned };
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

    /// Runs one epoch. If a worker has panicked, so does this.
    pub fn step(&mut self, mut feed: Feed, is_last: bool, patience: Patience<'_>) -> Ending {
        for orders in &self.orders {
            let order = Order { feed: std::mem::take(&mut feed), is_last };
            orders.send(order).expect("no epoch follows one that was abandoned");
        }
        let (start, mut busy) = (Instant::now(), self.orders.len());
        let (mut total, mut fault) = (Report::default(), None);
        while busy > 0 {
            let is_late = start.elapsed() >= patience.grace;
            if let Some(fault) = fault.take_if(|_| is_late) {
                return Ending::Abandoned(fault);
            }
            match self.news.recv_timeout(PERIOD) {
                Ok(News::Fault(message)) => _ = fault.get_or_insert(message),
                Ok(News::Done(report)) => {
                    total.add(report);
                    busy -= 1;
                }
                Ok(News::Overflow) => return Ending::Abandoned(OVERFLOW.to_owned()),
                Ok(News::Panic(panic)) => {
                    self.abandon();
                    std::panic::resume_unwind(panic)
                }
                Err(_) if is_late && !(patience.is_wanted)() => {
                    return Ending::Abandoned(OUTDATED.to_owned());
                }
                Err(_) => {}
            }
        }
        fault.map_or(Ending::Done(total), Ending::Faulted)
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
    reporter: Sender<News>,
    is_abandoned: Arc<AtomicBool>,
}

impl Hand {
    fn run(self, channels: AllocatorBuilder) {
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
