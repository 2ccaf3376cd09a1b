//! One run over several processes, each of which reads a share of the input and holds a share of
//! the relations. Timely moves the rows. The first process writes the outputs.

mod buffers;
mod handshake;
mod holdings;
mod linger;
mod meeting;
mod network;
mod window;

use std::collections::BTreeSet;
use std::net::TcpListener;
use std::process::Child;
use std::sync::Arc;
use std::time::Duration;

use dlc_core::source::Span;
use dlc_core::table::Table;
use dlc_core::wire::Wire;
use dlc_core::{Program, RelationId, wire};
use dlc_runtime::Error;
use dlc_runtime::cli::arguments::Arguments;
use dlc_runtime::embed::failure;
use dlc_runtime::flow::{Cell, Share, Shown, Warnings, fit_allocator, say};
use handshake::Credentials;
use holdings::{Holdings, Merge, Request};
use network::{Dependence, Network};
use timely::communication::Hooks;
use timely::communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use timely::communication::allocator::{AllocatorBuilder, ProcessBuilder};

use crate::rows::Run;
use crate::setup::{Sets, Setup, feed};
use crate::statistics::Sketch;
use crate::workers::{Patience, Peer, Workers};

/// The source that defines what passes between processes, and where a row goes.
pub const DEFINITION: &str = concat!(
    include_str!("../graph/mod.rs"),
    include_str!("../graph/shared.rs"),
    include_str!("../operators/exchange.rs"),
    include_str!("../operators/parcel.rs"),
    include_str!("../operators/updates.rs"),
    include_str!("../rows/pack.rs"),
    include_str!("../statistics.rs"),
    include_str!("../translation/mod.rs"),
    include_str!("holdings.rs"),
    include_str!("mod.rs"),
    include_str!("network.rs"),
);

/// One process's place in a cluster.
pub struct Membership {
    pub process: usize,
    pub addresses: Vec<String>,
    /// Bound to its own address.
    pub listener: TcpListener,
    pub secret: Vec<u8>,
    /// How long another process may take to join, or be silent.
    pub patience: Duration,
    /// The processes that it has started, from number 1 on.
    pub children: Vec<Child>,
    /// Whether the first process has started it, and speaks for it.
    pub is_child: bool,
    /// Whether each process writes its own rows.
    pub writes_parts: bool,
}

/// What must be the same in every process.
pub struct Identity {
    pub version: Vec<u8>,
    pub program: Vec<u8>,
}

/// A secret for processes that one of them starts.
pub fn new_secret() -> Result<String, Error> {
    let mut bytes = [0; 32];
    getrandom::fill(&mut bytes)
        .map_err(|error| failure(format!("cannot make a secret: {error}")))?;
    Ok(blake3::Hash::from(bytes).to_string())
}

/// Carries out the directives of `shown`, which has the relations of `setup`. Returns only if the
/// whole run has succeeded, and otherwise says why not and ends the process.
pub fn run(
    setup: &Setup,
    shown: &Program,
    arguments: &Arguments,
    (member, identity): (Membership, Identity),
) {
    let Membership { process, addresses, listener, secret, patience, is_child, .. } = member;
    let Membership { mut children, writes_parts, .. } = member;
    let [processes, threads, parts] =
        [addresses.len(), arguments.threads, writes_parts.into()].map(|it| it.to_bytes());
    let credentials = Credentials::new(
        process,
        &secret,
        [&identity.version, &identity.program, &processes, &threads, &parts],
    );
    let network = Network::new(process, addresses, patience, is_child);
    let warn = |text: &str| say_each([text], arguments.warnings);
    if let Err(reason) = meeting::meet(&network, (&listener, &mut children), credentials, &warn) {
        network.give_up(&reason, false);
    }
    drop(listener);

    // The stand-in for an aggregate's missing value is the word zero, which must cross as a symbol.
    let outcome = setup.domain.vocabulary().make_symbol(b"").and_then(|_| {
        let mut part = Part {
            setup,
            arguments,
            network: &network,
            writes_parts,
            results: None,
            merge: Merge::new(setup),
        };
        part.play(shown)
    });
    match outcome {
        Ok(()) => network.finish(),
        Err(error) => network.give_up(&error.to_string(), true),
    }
    children.iter_mut().for_each(|child| drop(child.wait()));
}

/// What one process does in a run.
struct Part<'a> {
    setup: &'a Setup,
    arguments: &'a Arguments,
    network: &'a Arc<Network>,
    writes_parts: bool,
    /// Its share of the outputs, and in the first process the size of each whole one.
    results: Option<(Holdings<'a>, Vec<u64>)>,
    merge: Merge,
}

/// What a process has read.
struct Survey {
    digest: u64,
    sketches: Table<RelationId, Sketch>,
    doubts: Vec<String>,
}

/// What it has computed.
struct Account {
    sizes: Vec<u64>,
    warnings: Vec<(Span, String)>,
}

wire! {
    struct Survey { digest, sketches, doubts }
    struct Account { sizes, warnings }
}

impl Part<'_> {
    fn play(&mut self, shown: &Program) -> Result<(), Error> {
        if self.network.process == 0 || self.writes_parts {
            self.setup.domain.save(shown, self.arguments.output.as_deref(), self)?;
        } else {
            self.begin()?;
            let (holdings, _) = self.results.as_mut().expect("the run has begun");
            holdings.serve(self.network).map_err(failure)?;
            self.end()?;
        }
        if self.writes_parts {
            self.network.gather(true).map_err(failure)?;
        }
        Ok(())
    }

    /// Returns this process's share of the input, and a sketch of all of it.
    fn read(&self) -> Result<(Sets, Table<RelationId, Sketch>), Error> {
        let (setup, network, mut doubts) = (self.setup, self.network, Vec::new());
        let share = Share::new(network.process, network.addresses.len());
        let files = (&setup.inputs()[..], &*self.arguments.facts);
        let sets = setup.read(files, Some(&share), &mut |doubt| doubts.push(doubt.to_owned()))?;
        let own = Survey { digest: share.digest(), sketches: setup.sketches(&sets), doubts };
        let surveys = network.gather(own).map_err(failure)?;
        if let Some(other) = surveys.iter().position(|survey| survey.digest != surveys[0].digest) {
            return Err(failure(format!(
                "{} has other facts than {}\n  = help: give every process a copy of the same files",
                network.name(other),
                network.name(0)
            )));
        }
        say_each(surveys.iter().flat_map(|survey| &survey.doubts), self.arguments.warns_of_files());
        let mut total: Table<RelationId, Sketch> =
            setup.program.relations.ids().map(|_| Sketch::default()).collect();
        for survey in &surveys {
            total
                .values_mut()
                .zip(survey.sketches.values())
                .for_each(|(total, own)| total.add(own));
        }
        Ok((sets, network.broadcast(total).map_err(failure)?))
    }

    fn channels(&self) -> Result<Vec<AllocatorBuilder>, Error> {
        let (mut hooks, threads, network) =
            (Hooks::default(), self.arguments.threads, self.network);
        hooks.refill.logic = Arc::new(buffers::fresh_buffer);
        let local = ProcessBuilder::new_typed_vector(threads, hooks.refill.clone(), None);
        let started = initialize_networking_from_sockets(
            local,
            network.tunnels(),
            network.process,
            threads,
            hooks,
        );
        let (channels, guard) =
            started.map_err(|why| failure(format!("cannot start a thread: {why}")))?;
        // To drop it would be to wait for peers that may have gone.
        std::mem::forget(guard);
        Ok(channels.into_iter().map(AllocatorBuilder::Tcp).collect())
    }

    /// In the first process, says the warnings of all, and returns the size of each output.
    fn sum_up(&self, sizes: Vec<u64>, warnings: Warnings) -> Result<Vec<u64>, Error> {
        let (mut total, mut all) = (vec![0; sizes.len()], Warnings::new());
        let own = Account { sizes, warnings: warnings.into_iter().collect() };
        for Account { sizes, warnings } in self.network.gather(own).map_err(failure)? {
            total.iter_mut().zip(sizes).for_each(|(total, own)| *total += own);
            all.extend(warnings);
        }
        say_each(all.values(), self.arguments.warnings);
        Ok(total)
    }
}

fn say_each(warnings: impl IntoIterator<Item: AsRef<str> + Ord>, are_wanted: bool) {
    BTreeSet::from_iter(warnings)
        .iter()
        .filter(|_| are_wanted)
        .for_each(|text| say("warning", text.as_ref()));
}

impl Shown for Part<'_> {
    fn begin(&mut self) -> Result<(), Error> {
        let (sets, sketches) = self.read()?;
        let network = Arc::clone(self.network);
        let peer =
            Peer { process: network.process, pace: Box::new(move |is_busy| network.pace(is_busy)) };
        let (job, mut feed) = (self.setup.job(&sketches, Some(peer)), feed(sets));
        if self.network.process == 0 {
            self.setup.add_facts(&mut feed);
        }
        let mut workers = Workers::start(&job, self.channels()?)?;
        let patience = Patience { grace: Duration::ZERO, is_wanted: &|| true };
        // A fault is of the program, and not of the process that has come upon it.
        let report = workers.step(feed, true, patience).report();
        let report = report.unwrap_or_else(|fault| self.network.give_up(&fault.to_string(), false));
        drop(workers);
        // What the workers have freed would be of no use to this thread, which sorts the outputs.
        fit_allocator(0);
        let size = |runs: &Vec<Arc<Run>>| runs.iter().map(|run| run.total() as u64).sum();
        let sizes = self.sum_up(report.outputs.iter().map(size).collect(), report.warnings)?;
        self.results =
            Some((Holdings { setup: self.setup, job, runs: report.outputs, sorted: None }, sizes));
        Ok(())
    }

    fn size(&mut self, relation: RelationId) -> u64 {
        let (holdings, sizes) = self.results.as_ref().expect("the run has begun");
        sizes[holdings.position(relation)]
    }

    fn part(&mut self, relation: RelationId, number: usize) -> Option<Vec<Cell>> {
        let (holdings, _) = self.results.as_mut().expect("the run has begun");
        if self.writes_parts || self.network.addresses.len() == 1 {
            return (number == 0).then(|| holdings.rows(relation));
        }
        let part = self.merge.part((holdings, self.network), relation, number);
        part.unwrap_or_else(|reason| self.network.give_up(&reason, false))
    }

    fn warn(&mut self, message: &str) {
        say_each([message], self.arguments.warns_of_files());
    }

    /// No file is replaced until every process has said that it has done its part.
    fn end(&mut self) -> Result<(), Error> {
        let network = self.network;
        if network.process > 0 {
            network.depend_on(Dependence::First);
        } else if !self.writes_parts {
            network.peers().for_each(|peer| network.send(peer, &Request::None));
        }
        network.gather(true).map_err(failure)?;
        if network.process == 0 {
            network.depend_on(Dependence::Nobody);
        }
        network.broadcast(true).map(drop).map_err(failure)
    }
}
