//! The connections of one process to all others, and what it does when it loses one.
//!
//! A connection carries **frames**: a byte for the kind, four for the length, and that many more.
//! One connection carries both timely's data and the beat that shows the peer to be there.

use std::io::{self, BufReader, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, OnceLock};
use std::thread;
use std::time::Duration;

use dlc_core::wire::Wire;
use dlc_runtime::flow::{abandon_and_exit, lock, say};
use timely::communication::allocator::zero_copy::stream::Stream;

use super::buffers::Arrivals;
use super::linger::Linger;
use super::window::Window;

const BEAT_PERIOD: Duration = Duration::from_millis(250);
/// How long a process that gives up waits for the others to hear why.
const LAST_WORDS: Duration = Duration::from_secs(2);
const PAUSE_FOR_A_RECEIPT: Duration = Duration::from_micros(200);
const LONGEST_DATA: usize = 1 << 16;

/// Timely's bytes. An empty frame ends them.
const DATA: u8 = 0;
/// A message between the main threads.
const NOTE: u8 = 1;
const BEAT: u8 = 2;
/// The run has failed, for this reason.
const ABORT: u8 = 3;
/// The run has succeeded.
const DONE: u8 = 4;
/// How many bytes of data have been taken in.
const RECEIPT: u8 = 5;

/// Whose loss ends this process.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dependence {
    All,
    /// This process has done its part, and the first decides how the run ends.
    First,
    Nobody,
}

pub struct Network {
    pub process: usize,
    pub addresses: Vec<String>,
    /// How long a peer may be silent.
    pub patience: Duration,
    /// Whether it leaves it to the first process to report a failure.
    is_child: bool,
    links: Vec<OnceLock<Link>>,
    linger: Linger,
    /// Locked for good by the thread that gives up.
    dependence: Mutex<Dependence>,
}

struct Link {
    writer: Mutex<TcpStream>,
    /// Each note, and then how the connection has ended, unless the run is done.
    notes: Mutex<Receiver<Result<Vec<u8>, String>>>,
    data: Mutex<Receiver<Vec<u8>>>,
    window: Window,
}

impl Network {
    pub fn new(
        process: usize,
        addresses: Vec<String>,
        patience: Duration,
        is_child: bool,
    ) -> Arc<Self> {
        let links = addresses.iter().map(|_| OnceLock::new()).collect();
        Arc::new(Self {
            process,
            addresses,
            patience,
            is_child,
            links,
            linger: Linger::default(),
            dependence: Mutex::new(Dependence::All),
        })
    }

    pub fn peers(&self) -> impl Iterator<Item = usize> {
        (0..self.addresses.len()).filter(|&peer| peer != self.process)
    }

    pub fn name(&self, process: usize) -> String {
        format!("process {process} ({})", self.addresses[process])
    }

    pub fn depend_on(&self, dependence: Dependence) {
        *lock(&self.dependence) = dependence;
    }

    pub fn add(self: &Arc<Self>, peer: usize, stream: TcpStream) -> io::Result<()> {
        stream.set_read_timeout(Some(self.patience))?;
        let (reader, (noter, notes), (forwarder, data)) =
            (stream.try_clone()?, mpsc::channel(), mpsc::channel());
        self.links[peer].get_or_init(|| Link {
            writer: stream.into(),
            notes: notes.into(),
            data: data.into(),
            window: Window::new(self.peers().count()),
        });
        let (listening, beating) = (Arc::clone(self), Arc::clone(self));
        thread::Builder::new().spawn(move || listening.listen(peer, reader, noter, &forwarder))?;
        thread::Builder::new().spawn(move || {
            while beating.write(peer, BEAT, &[]).is_ok() {
                thread::sleep(BEAT_PERIOD);
            }
        })?;
        Ok(())
    }

    fn link(&self, peer: usize) -> &Link {
        self.links[peer].get().expect("the peer has joined")
    }

    /// Only the thread that listens reports a broken connection, since it may know the cause.
    fn write(&self, peer: usize, kind: u8, bytes: &[u8]) -> io::Result<()> {
        let length = u32::try_from(bytes.len()).expect("a frame is below 4 GB").to_le_bytes();
        lock(&self.link(peer).writer).write_all(&[&[kind][..], &length, bytes].concat())
    }

    fn listen(
        self: Arc<Self>,
        peer: usize,
        stream: TcpStream,
        notes: Sender<Result<Vec<u8>, String>>,
        data: &Sender<Vec<u8>>,
    ) {
        let (mut reader, name) = (BufReader::with_capacity(1 << 16, stream), self.name(peer));
        let window = &self.link(peer).window;
        let (reason, is_told) = loop {
            match read_frame(&mut reader) {
                Ok((DATA, bytes)) => {
                    window.received.fetch_add(bytes.len() as u64, Relaxed);
                    // A peer whose workers have ended gives no more receipts.
                    window
                        .confirmed
                        .fetch_max(if bytes.is_empty() { u64::MAX } else { 0 }, Relaxed);
                    drop(data.send(bytes));
                }
                Ok((RECEIPT, count)) => {
                    window.confirmed.fetch_max(u64::from_bytes(&count).unwrap_or(0), Relaxed);
                }
                Ok((NOTE, bytes)) => drop(notes.send(Ok(bytes))),
                Ok((ABORT, reason)) => break (String::from_utf8_lossy(&reason).into_owned(), true),
                Ok((DONE, _)) => return,
                Ok(_) => {}
                Err(error)
                    if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) =>
                {
                    break (
                        format!("{name} has been silent for {} s", self.patience.as_secs_f64()),
                        false,
                    );
                }
                Err(_) => break (format!("{name} has gone away"), false),
            }
        };
        let dependence = lock(&self.dependence);
        if *dependence == Dependence::All || (*dependence == Dependence::First && peer == 0) {
            self.end(&reason, (!self.is_child || (peer == 0 && !is_told)).then_some(&reason));
        }
        drop(notes.send(Err(reason)));
    }

    /// Ends the process for a failure of its own, or one that it has found in another.
    pub fn give_up(self: &Arc<Self>, reason: &str, is_own: bool) -> ! {
        let _dependence = lock(&self.dependence);
        let told = if is_own {
            format!("{} has failed: {reason}", self.name(self.process))
        } else {
            reason.to_owned()
        };
        self.end(&told, (!self.is_child || self.links[0].get().is_none()).then_some(reason))
    }

    /// The others are told why, so that they name the cause and not this process.
    fn end(self: &Arc<Self>, told: &str, shown: Option<&str>) -> ! {
        shown.inspect(|reason| say("error", reason));
        let (telling, all_told) = mpsc::channel::<()>();
        for peer in self.peers().filter(|&peer| self.links[peer].get().is_some()) {
            let (network, told, telling) = (Arc::clone(self), told.to_owned(), telling.clone());
            drop(
                thread::Builder::new()
                    .spawn(move || drop((network.write(peer, ABORT, told.as_bytes()), telling))),
            );
        }
        drop(telling);
        // A connection that is closed with bytes unread is reset, and loses what it has not sent yet.
        if all_told.recv_timeout(LAST_WORDS) != Err(mpsc::RecvTimeoutError::Timeout) {
            thread::sleep(BEAT_PERIOD / 5);
        }
        abandon_and_exit(1)
    }

    /// What a worker does before each of its steps.
    pub fn pace(&self, is_busy: bool) {
        self.linger.note(is_busy);
        let windows = || self.peers().map(|peer| &self.link(peer).window);
        while windows().any(Window::is_ahead) && !windows().any(Window::is_behind) {
            thread::sleep(PAUSE_FOR_A_RECEIPT);
        }
        for (peer, window) in self.peers().zip(windows()) {
            drop(window.take_in().map(|count| self.write(peer, RECEIPT, &count.to_bytes())));
        }
    }

    pub fn send(&self, peer: usize, note: &impl Wire) {
        drop(self.write(peer, NOTE, &note.to_bytes()));
    }

    pub fn receive<T: Wire>(&self, peer: usize) -> Result<T, String> {
        let note = lock(&self.link(peer).notes).recv().expect("the run is not done")?;
        Ok(T::from_bytes(&note).expect("this version of dlc wrote the note"))
    }

    /// The first process gets every process's note, in their order, and the others get none.
    pub fn gather<T: Wire>(&self, own: T) -> Result<Vec<T>, String> {
        if self.process == 0 {
            return [Ok(own)]
                .into_iter()
                .chain(self.peers().map(|peer| self.receive(peer)))
                .collect();
        }
        self.send(0, &own);
        Ok(Vec::new())
    }

    /// Every process gets the first one's note.
    pub fn broadcast<T: Wire>(&self, own: T) -> Result<T, String> {
        if self.process > 0 {
            return self.receive(0);
        }
        self.peers().for_each(|peer| self.send(peer, &own));
        Ok(own)
    }

    /// Returns once the first process has said that the run is done, and the others have heard it.
    pub fn finish(&self) {
        let awaited = Vec::from_iter(self.peers().filter(|&peer| self.process == 0 || peer == 0));
        awaited
            .iter()
            .filter(|_| self.process == 0)
            .for_each(|&peer| drop(self.write(peer, DONE, &[])));
        awaited.iter().for_each(|&peer| drop(lock(&self.link(peer).notes).recv()));
    }

    /// For each other process, what timely takes for a socket.
    pub fn tunnels(self: &Arc<Self>) -> Vec<Option<Tunnel>> {
        let tunnel = |peer| Tunnel::new(self, peer);
        (0..self.addresses.len()).map(|peer| (peer != self.process).then(|| tunnel(peer))).collect()
    }
}

fn read_frame(reader: &mut impl Read) -> io::Result<(u8, Vec<u8>)> {
    let mut header = [0; 5];
    reader.read_exact(&mut header)?;
    let [kind, length @ ..] = header;
    let mut bytes = vec![0; u32::from_le_bytes(length) as usize];
    reader.read_exact(&mut bytes).map(|()| (kind, bytes))
}

/// It never fails, since timely would panic. If the connection is lost, the process ends anyway.
pub struct Tunnel {
    network: Arc<Network>,
    peer: usize,
    unread: Arrivals,
    /// The bytes that have been written since the last flush.
    written: usize,
}

impl Tunnel {
    fn new(network: &Arc<Network>, peer: usize) -> Self {
        Self { network: Arc::clone(network), peer, unread: Arrivals::default(), written: 0 }
    }
}

impl Read for Tunnel {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let data = lock(&self.network.link(self.peer).data);
        let next_frame = || loop {
            match data.recv() {
                Ok(bytes) => break bytes,
                Err(_) => thread::park(),
            }
        };
        Ok(self.unread.read(buffer, next_frame))
    }
}

impl Write for Tunnel {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.written += bytes.len();
        self.network.link(self.peer).window.sent.fetch_add(bytes.len() as u64, Relaxed);
        bytes
            .chunks(LONGEST_DATA)
            .for_each(|chunk| drop(self.network.write(self.peer, DATA, chunk)));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.network.linger.wait(std::mem::take(&mut self.written));
        Ok(())
    }
}

impl Stream for Tunnel {
    fn try_clone(&self) -> io::Result<Self> {
        Ok(Self::new(&self.network, self.peer))
    }

    fn set_nonblocking(&self, _: bool) -> io::Result<()> {
        Ok(())
    }

    fn shutdown(&self, _: Shutdown) -> io::Result<()> {
        drop(self.network.write(self.peer, DATA, &[]));
        Ok(())
    }
}
