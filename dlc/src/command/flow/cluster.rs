//! `dlc run --hosts` and `--processes`: where a process stands in its cluster, and what it writes.

use std::net::{Ipv4Addr, TcpListener, ToSocketAddrs};
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{ArgGroup, Args};
use dlc_core::source::decode;
use dlc_core::wire::Wire;
use dlc_core::{Place, Program};
use dlc_dataflow::cluster::{self, Identity, Membership};
use dlc_runtime::cli::arguments::Arguments;
use dlc_runtime::cli::units;
use dlc_runtime::flow::{say, supervise};

use super::{CompileFlags, Failure, Messages, Prepared, check};

const SECRET_VARIABLE: &str = "DLC_SECRET";
const SHORTEST_SECRET: usize = 16;
/// By this the first process tells one that it starts its number, and then the addresses of all.
const CHILD_VARIABLE: &str = "DLC_CHILD_PROCESS";
const PATIENCE: Duration = Duration::from_secs(20);

#[derive(Args)]
#[command(next_help_heading = "Several processes")]
#[command(group(ArgGroup::new("cluster").args(["hosts", "processes"])))]
pub struct ClusterFlags {
    /// Be one process of a cluster, whose addresses are the lines of FILE, each HOST:PORT
    #[arg(long, value_name = "FILE", requires = "process")]
    hosts: Option<PathBuf>,
    /// Which of those this process is, counted from 0
    #[arg(long, value_name = "K", requires = "hosts", conflicts_with = "processes")]
    process: Option<usize>,
    /// Read the cluster's secret from FILE [default: the variable DLC_SECRET]
    #[arg(long, value_name = "FILE", requires = "hosts", conflicts_with = "processes")]
    secret_file: Option<PathBuf>,
    /// Run as a cluster of N processes on this machine
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=256))]
    processes: Option<u16>,
    /// Have each process write its own rows, to files with its number in their names
    #[arg(long, requires = "cluster")]
    parts: bool,
    /// Give up on a process that has not joined, or has been silent, for this long [default: 20s]
    #[arg(long, value_name = "TIME", requires = "cluster", value_parser = patience)]
    peer_timeout: Option<Duration>,
}

fn patience(text: &str) -> Result<Duration, String> {
    let time = units::parse_time(text)?;
    let is_fit = (1..=1_000_000).contains(&time.as_secs());
    is_fit.then_some(time).ok_or_else(|| "expected from one second to a million".to_owned())
}

impl ClusterFlags {
    pub fn is_asked(&self) -> bool {
        self.hosts.is_some() || self.processes.is_some()
    }

    pub fn carry_out(
        &self,
        path: &Path,
        flags: &CompileFlags,
        messages: &Messages,
    ) -> Result<(), Failure> {
        let as_child = self.processes.and(std::env::var(CHILD_VARIABLE).ok());
        let messages = if as_child.is_some() { &messages.of_errors_alone() } else { messages };
        flags.souffle.notes()?.iter().for_each(|note| messages.note(note));
        if self.processes > Some(1) {
            refuse_pipe(path)?;
        }
        let checked = check(path, &flags.source, &flags.source.options(), messages)?;
        let identity = identity(&checked.program);
        let Prepared { setup, arguments } = Prepared::new(checked, flags, messages)?;
        if self.parts {
            refuse_streams(setup.program(), arguments.output.as_deref())?;
        }
        let member = match (&self.hosts, as_child) {
            (Some(hosts), _) => self.among_hosts(hosts)?,
            (None, Some(place)) => self.as_child(&place)?,
            (None, None) => self.start_children()?,
        };
        supervise(&arguments, "running in a cluster")?;
        let (process, processes) = (member.process, member.addresses.len());
        let part = self.parts.then(|| as_part(setup.program().clone(), process));
        cluster::run(
            &setup,
            part.as_ref().unwrap_or(setup.program()),
            &arguments,
            (member, identity),
        );
        if self.parts && process == 0 {
            warn_of_old_parts(&as_part(setup.program().clone(), processes), &arguments);
        }
        Ok(())
    }

    fn member(
        &self,
        process: usize,
        addresses: Vec<String>,
        listener: TcpListener,
        secret: Vec<u8>,
    ) -> Membership {
        let patience = self.peer_timeout.unwrap_or(PATIENCE);
        Membership {
            process,
            addresses,
            listener,
            secret,
            patience,
            children: Vec::new(),
            is_child: false,
            writes_parts: self.parts,
        }
    }

    fn among_hosts(&self, hosts: &Path) -> Result<Membership, Failure> {
        let (addresses, process) =
            (read_hosts(hosts).map_err(Failure::Refused)?, self.process.unwrap_or(0));
        let Some(own) = addresses.get(process) else {
            let (hosts, last) = (hosts.display(), addresses.len() - 1);
            return Err(Failure::Usage(format!(
                "`--process` is {process}, and {hosts} has processes 0 to {last}"
            )));
        };
        let secret = self.secret().map_err(Failure::Refused)?;
        let listener = TcpListener::bind(own).map_err(|error| {
            Failure::Refused(format!(
                "cannot listen on {own}, the address of process {process}: {error}"
            ))
        })?;
        Ok(self.member(process, addresses, listener, secret))
    }

    fn secret(&self) -> Result<Vec<u8>, String> {
        let help = format!(
            "= help: give every process the same {SHORTEST_SECRET} or more random characters, \
             in the variable {SECRET_VARIABLE} or with `--secret-file`"
        );
        let secret = match &self.secret_file {
            Some(file) => decode(&read(file)?),
            None => std::env::var_os(SECRET_VARIABLE).unwrap_or_default().into_encoded_bytes(),
        };
        match secret.trim_ascii() {
            [] => Err(format!("a cluster needs a secret\n  {help}")),
            short if short.len() < SHORTEST_SECRET => {
                Err(format!("the secret is too short\n  {help}"))
            }
            secret => Ok(secret.to_vec()),
        }
    }

    /// This process is the first. It opens every port itself, so that no other program can take one.
    fn start_children(&self) -> Result<Membership, Failure> {
        let refusal = |error| Failure::Refused(format!("cannot start the processes: {error}"));
        let listeners =
            (0..self.processes.unwrap_or(1)).map(|_| TcpListener::bind((Ipv4Addr::LOCALHOST, 0)));
        let mut listeners = listeners.collect::<Result<Vec<_>, _>>().map_err(refusal)?;
        let addresses = listeners.iter().map(|listener| Ok(listener.local_addr()?.to_string()));
        let addresses = addresses.collect::<Result<Vec<_>, _>>().map_err(refusal)?;
        let secret = cluster::new_secret()?;
        let start = |(process, listener): (usize, TcpListener)| {
            let mut command = std::process::Command::new(std::env::current_exe()?);
            command.args(std::env::args_os().skip(1)).stdin(inheritance::of(listener)?);
            command.env(CHILD_VARIABLE, format!("{process} {}", addresses.join(" ")));
            command.env(SECRET_VARIABLE, &secret).spawn()
        };
        let children = (1..)
            .zip(listeners.split_off(1))
            .map(start)
            .collect::<Result<_, _>>()
            .map_err(refusal)?;
        let first = self.member(0, addresses, listeners.remove(0), secret.into_bytes());
        Ok(Membership { children, ..first })
    }

    fn as_child(&self, place: &str) -> Result<Membership, Failure> {
        let refusal = || Failure::Refused(format!("{CHILD_VARIABLE} is for dlc alone to set"));
        let (process, addresses) = place.split_once(' ').ok_or_else(refusal)?;
        let addresses = Vec::from_iter(addresses.split(' ').map(str::to_owned));
        let process = process
            .parse()
            .ok()
            .filter(|process| *process < addresses.len())
            .ok_or_else(refusal)?;
        let (listener, secret) =
            (inheritance::take().ok_or_else(refusal)?, self.secret().map_err(Failure::Refused)?);
        Ok(Membership { is_child: true, ..self.member(process, addresses, listener, secret) })
    }
}

/// A child gets its listener as its standard input.
#[cfg(unix)]
mod inheritance {
    use std::net::TcpListener;
    use std::os::fd::{AsFd, OwnedFd};

    pub fn of(listener: TcpListener) -> std::io::Result<std::process::Stdio> {
        Ok(OwnedFd::from(listener).into())
    }

    pub fn take() -> Option<TcpListener> {
        let listener = TcpListener::from(std::io::stdin().as_fd().try_clone_to_owned().ok()?);
        listener.local_addr().is_ok().then_some(listener)
    }
}

#[cfg(not(unix))]
mod inheritance {
    pub fn of(_: std::net::TcpListener) -> std::io::Result<std::process::Stdio> {
        Err(std::io::Error::other("on this system, start each with `--hosts`"))
    }

    pub fn take() -> Option<std::net::TcpListener> {
        None
    }
}

fn read(file: &Path) -> Result<Vec<u8>, String> {
    std::fs::read(file).map_err(|error| format!("cannot read {}: {error}", file.display()))
}

/// Blank lines, and all from a `#` on, are left out.
fn read_hosts(file: &Path) -> Result<Vec<String>, String> {
    let (text, mut addresses) = (decode(&read(file)?), Vec::new());
    for (number, line) in (1..).zip(String::from_utf8_lossy(&text).lines()) {
        let address = line.split('#').next().unwrap_or_default().trim();
        let is_address = |(host, port): (&str, &str)| {
            !host.is_empty()
                && !host.contains(char::is_whitespace)
                && port.parse::<std::num::NonZeroU16>().is_ok()
        };
        let is_any = || {
            address.to_socket_addrs().is_ok_and(|mut all| all.any(|it| it.ip().is_unspecified()))
        };
        let fault = match address {
            "" => continue,
            _ if !address.rsplit_once(':').is_some_and(is_address) => "is not HOST:PORT",
            _ if addresses.iter().any(|other| other == address) => "is there twice",
            _ if is_any() => "is not the address of one machine",
            _ => {
                addresses.push(address.to_owned());
                continue;
            }
        };
        return Err(format!("{}:{number}: `{}` {fault}", file.display(), address.escape_debug()));
    }
    if addresses.is_empty() {
        Err(format!("{} has no address", file.display()))
    } else {
        Ok(addresses)
    }
}

/// Machines may keep the program in different places.
fn identity(program: &Program) -> Identity {
    let version =
        [env!("CARGO_PKG_VERSION"), crate::build::DIGEST, dlc_dataflow::cluster::DEFINITION]
            .concat();
    let program = Program { sources: Default::default(), ..program.clone() };
    Identity { version: version.into_bytes(), program: program.to_bytes() }
}

fn refuse_pipe(program: &Path) -> Result<(), Failure> {
    match std::fs::metadata(program) {
        Ok(kind) if !kind.is_file() && !kind.is_dir() => Err(Failure::Refused(format!(
            "each process reads the program, and `{}` can be read only once\n  \
             = help: save it as a file",
            program.display()
        ))),
        _ => Ok(()),
    }
}

fn refuse_streams(program: &Program, folder: Option<&Path>) -> Result<(), Failure> {
    let is_file = |place: &Place| match (place, folder) {
        (Place::File(name), Some(folder)) => {
            !name.starts_with("/dev/")
                && std::fs::metadata(folder.join(name)).map_or(true, |it| it.is_file())
        }
        _ => false,
    };
    match program
        .relations
        .values()
        .find(|it| !it.outputs.iter().all(|output| is_file(&output.place)))
    {
        Some(relation) => Err(Failure::Usage(format!(
            "`--parts` needs files, and `{}` goes to none",
            relation.name
        ))),
        None => Ok(()),
    }
}

/// `next` is the part after this run's last, which only a larger cluster can have written.
fn warn_of_old_parts(next: &Program, arguments: &Arguments) {
    let outputs = next.relations.values().flat_map(|relation| &relation.outputs);
    let paths = outputs.filter_map(|output| match &output.place {
        Place::File(name) => Some(arguments.output.as_ref()?.join(name)),
        _ => None,
    });
    for path in paths.filter(|path| arguments.warnings && path.exists()) {
        say("warning", &format!("{} and any later parts are of an earlier run", path.display()));
    }
}

/// With the directives of one process's part: `path.csv` becomes `path.2.csv`.
fn as_part(mut program: Program, process: usize) -> Program {
    for relation in program.relations.values_mut() {
        relation.print_size &= process == 0;
        for output in &mut relation.outputs {
            let Place::File(name) = &mut output.place else { continue };
            let bare = name.strip_suffix(".gz").unwrap_or(name);
            let extension = Path::new(bare).extension().map_or(0, |extension| extension.len() + 1);
            name.insert_str(bare.len() - extension, &format!(".{process}"));
        }
    }
    program
}
