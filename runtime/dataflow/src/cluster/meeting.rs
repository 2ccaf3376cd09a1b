//! Brings the processes of a run together. Each calls those before it, and is called by the rest.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::net::{TcpListener, TcpStream, ToSocketAddrs};
use std::process::Child;
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Weak};
use std::thread;
use std::time::{Duration, Instant};

use super::handshake::Credentials;
use super::network::Network;

const TICK: Duration = Duration::from_millis(2);
const CALL_PATIENCE: Duration = Duration::from_secs(3);
/// The pause after a failed call doubles from a tick up to this.
const LONGEST_PAUSE: Duration = Duration::from_millis(250);
/// More callers than this wait for their turn, so strangers cannot use up the threads.
const MOST_CALLERS: usize = 256;

enum News {
    Met(usize, TcpStream),
    /// Why a process could not be called, and whether something did answer at its address.
    Missed(usize, String, bool),
    TurnedAway(String),
}

/// Adds every other process to `network`, or says which one has not come in time.
pub fn meet(
    network: &Arc<Network>,
    (listener, children): (&TcpListener, &mut [Child]),
    credentials: Credentials,
    warn: &dyn Fn(&str),
) -> Result<(), String> {
    let (deadline, credentials) = (Instant::now() + network.patience, Arc::new(credentials));
    let (sender, news) = mpsc::channel();
    let unable = |error: io::Error| format!("cannot wait for the other processes: {error}");
    listener.set_nonblocking(true).map_err(unable)?;
    for peer in 0..network.process {
        let (address, credentials, sender) =
            (network.addresses[peer].clone(), Arc::clone(&credentials), sender.clone());
        thread::Builder::new()
            .spawn(move || keep_calling((peer, &address), &credentials, &sender))
            .map_err(unable)?;
    }

    let mut missing = BTreeMap::from_iter(network.peers().map(|peer| (peer, String::new())));
    let (callers, mut said) = (Arc::new(()), BTreeSet::new());
    let mut warn_once = |text: String| {
        if said.insert(text.clone()) {
            warn(&text);
        }
    };
    while let Some((&awaited, reason)) = missing.first_key_value() {
        if Instant::now() > deadline {
            let (name, seconds) = (network.name(awaited), network.patience.as_secs_f64());
            return Err(format!("{name} has not joined in {seconds} s{reason}"));
        }
        for (peer, child) in (1..).zip(&mut *children).filter(|it| missing.contains_key(&it.0)) {
            if child.try_wait().map_err(unable)?.is_some() {
                return Err(format!("{} has ended before it joined", network.name(peer)));
            }
        }
        while Arc::weak_count(&callers) < MOST_CALLERS
            && let Ok((stream, _)) = listener.accept()
        {
            let (credentials, sender, turn) =
                (Arc::clone(&credentials), sender.clone(), Arc::downgrade(&callers));
            // A peer that finds no thread calls again.
            drop(thread::Builder::new().spawn(move || answer(stream, &credentials, &sender, turn)));
        }
        match news.recv_timeout(TICK) {
            Ok(News::Met(peer, stream)) if missing.remove(&peer).is_some() => {
                network.add(peer, stream).map_err(unable)?
            }
            Ok(News::Met(peer, _)) => warn_once(format!("turned away a second process {peer}")),
            Ok(News::Missed(peer, why, has_answered)) => {
                let reason = missing.entry(peer).or_default();
                if has_answered || reason.is_empty() {
                    *reason = format!(": {why}");
                }
                has_answered
                    .then(|| warn_once(format!("cannot join {}: {why}", network.name(peer))));
            }
            Ok(News::TurnedAway(text)) => warn_once(text),
            Err(_) => {}
        }
    }
    Ok(())
}

fn answer(mut stream: TcpStream, credentials: &Credentials, news: &Sender<News>, _turn: Weak<()>) {
    let caller =
        stream.peer_addr().map_or(String::new(), |address| format!(" from {}", address.ip()));
    drop(news.send(match credentials.answer(&mut stream) {
        Ok(peer) => News::Met(peer, stream),
        Err(why) => News::TurnedAway(format!("turned away a caller{caller}: {why}")),
    }));
}

/// Until the peer has answered, or nobody waits for it any more.
fn keep_calling((peer, address): (usize, &str), credentials: &Credentials, news: &Sender<News>) {
    let mut pause = TICK;
    loop {
        let (why, has_answered) = match connect(address) {
            Ok(mut stream) => match credentials.call(&mut stream, peer) {
                Ok(()) => return drop(news.send(News::Met(peer, stream))),
                Err(why) => (why, true),
            },
            Err(why) => (why, false),
        };
        if news.send(News::Missed(peer, why.to_string(), has_answered)).is_err() {
            return;
        }
        thread::sleep(pause);
        pause = LONGEST_PAUSE.min(pause * 2);
    }
}

fn connect(address: &str) -> io::Result<TcpStream> {
    let mut outcome = Err(io::Error::other("its name has no address"));
    for address in address.to_socket_addrs()? {
        outcome = outcome.or_else(|_| TcpStream::connect_timeout(&address, CALL_PATIENCE));
    }
    outcome
}
