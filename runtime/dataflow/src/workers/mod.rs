//! The threads that run a process's part of a dataflow, an epoch at a time.

mod hand;

use std::any::Any;
use std::collections::BTreeMap;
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
use dlc_runtime::flow::{Domain, Warnings, stack_size};
use timely::communication::allocator::AllocatorBuilder;

use self::hand::Hand;
use crate::graph::Source;
use crate::rows::Run;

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
