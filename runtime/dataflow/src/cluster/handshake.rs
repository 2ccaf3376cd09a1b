//! How two processes prove to each other that they belong to one run, before any data flows.
//!
//! Each sends a random challenge. The caller then sends its claim, with a hash of that and of both
//! challenges which only the secret can make. The other does the same only once it has checked that,
//! so a stranger who calls learns nothing to guess the secret from.

use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use blake3::Hash;

const GREETING: [u8; 8] = *b"dlc peer";
/// A stranger who says nothing is given this long.
const PATIENCE: Duration = Duration::from_secs(5);
const NO_SECRET: &str = "it does not hold the same secret";

/// What the processes of a run must agree on, and the complaint about each.
const TERMS: [&str; 5] = [
    "it is another version of dlc",
    "it runs another program",
    "its hosts file has another number of processes",
    "it has another number of threads",
    "only one of the two was given `--parts`",
];

type Bytes = [u8; 32];
/// Who speaks and to whom, then each term, and then the proof.
type Claim = [Bytes; TERMS.len() + 2];

pub struct Credentials {
    process: usize,
    key: Bytes,
    terms: [Bytes; TERMS.len()],
}

impl Credentials {
    /// The terms are in the order of [`TERMS`].
    pub fn new(process: usize, secret: &[u8], terms: [&[u8]; TERMS.len()]) -> Self {
        let key = blake3::derive_key("dlc 2027-01-01 the secret of a cluster", secret);
        Self { process, key, terms: terms.map(|term| blake3::keyed_hash(&key, term).into()) }
    }

    /// The caller's side. An error says why the other end is not `peer`.
    pub fn call(&self, stream: &mut TcpStream, peer: usize) -> io::Result<()> {
        let [own, other] = challenge(stream)?;
        stream.write_all(self.claim([own, other], peer).as_flattened())?;
        let answer = read_claim(stream)?;
        match self.check([other, own], &answer)? {
            speaker if speaker == peer => Ok(()),
            speaker => Err(io::Error::other(format!("it was started as process {speaker}"))),
        }
    }

    /// The other side. Returns the number of the caller.
    pub fn answer(&self, stream: &mut TcpStream) -> io::Result<usize> {
        let [own, other] = challenge(stream)?;
        let claim = read_claim(stream)?;
        let is_proved = self.is_proved([other, own], &claim);
        let answer =
            if is_proved { self.claim([own, other], parties(&claim)[0]) } else { Claim::default() };
        stream.write_all(answer.as_flattened())?;
        self.check([other, own], &claim)
    }

    /// The speaker's challenge comes first, so a claim is of no use to the one who hears it.
    fn proof(&self, challenges: [Bytes; 2], claim: &Claim) -> Hash {
        blake3::keyed_hash(
            &self.key,
            [&challenges[..], &claim[..=TERMS.len()]].concat().as_flattened(),
        )
    }

    fn is_proved(&self, challenges: [Bytes; 2], claim: &Claim) -> bool {
        // Hashes are compared in constant time.
        self.proof(challenges, claim) == claim[TERMS.len() + 1]
    }

    fn claim(&self, challenges: [Bytes; 2], listener: usize) -> Claim {
        let mut claim = Claim::default();
        claim[0][..16].copy_from_slice(
            [self.process, listener].map(|it| (it as u64).to_le_bytes()).as_flattened(),
        );
        claim[1..=TERMS.len()].copy_from_slice(&self.terms);
        claim[TERMS.len() + 1] = self.proof(challenges, &claim).into();
        claim
    }

    /// Returns who has made a claim that holds.
    fn check(&self, challenges: [Bytes; 2], claim: &Claim) -> io::Result<usize> {
        let [speaker, listener] = parties(claim);
        let differing = (0..TERMS.len()).find(|&term| self.terms[term] != claim[term + 1]);
        if !self.is_proved(challenges, claim) {
            Err(io::Error::other(NO_SECRET))
        } else if let Some(term) = differing {
            Err(io::Error::other(TERMS[term]))
        } else if listener != self.process {
            Err(io::Error::other(format!("it takes this process for process {listener}")))
        } else {
            Ok(speaker)
        }
    }
}

fn parties(claim: &Claim) -> [usize; 2] {
    [0, 1].map(|party| u64::from_le_bytes(claim[0].as_chunks().0[party]) as usize)
}

/// Returns this side's challenge and the other's.
fn challenge(stream: &mut TcpStream) -> io::Result<[Bytes; 2]> {
    stream.set_nonblocking(false)?;
    stream.set_nodelay(true)?;
    stream.set_read_timeout(Some(PATIENCE))?;
    let (mut own, mut other, mut greeting) =
        (Bytes::default(), Bytes::default(), [0; GREETING.len()]);
    getrandom::fill(&mut own).map_err(|error| io::Error::other(error.to_string()))?;
    stream.write_all(&[&GREETING[..], &own].concat())?;
    let is_peer = stream.read_exact(&mut greeting).is_ok() && greeting == GREETING;
    if is_peer && stream.read_exact(&mut other).is_ok() && other != own {
        Ok([own, other])
    } else {
        Err(io::Error::other("it is not a process of dlc"))
    }
}

fn read_claim(stream: &mut TcpStream) -> io::Result<Claim> {
    let mut claim = Claim::default();
    stream
        .read_exact(claim.as_flattened_mut())
        .map_err(|_| io::Error::other("it did not finish its greeting"))?;
    Ok(claim)
}
