//! `--hosts`: who may join, and what happens when a process is lost.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Command;
use std::sync::atomic::{AtomicU8, Ordering};
use std::time::{Duration, Instant};

use dlc_tests::{Folder, Outcome, dlc_path};

use super::{PATHS, PATIENCE, Running, with_paths};

const SECRET: &str = "a secret that is long enough";
/// A run that does not end. Its input is a pipe, which the first process reads once all have joined.
const ENDLESS: &str = ".decl n(x: number)\n.input n\n.output n\nn(x + 1) :- n(x).";

/// Writes `hosts`, with addresses on loopback that no other test has.
fn hosts(folder: &Folder, count: usize) -> Vec<String> {
    static TAKEN: AtomicU8 = AtomicU8::new(2);
    let host =
        format!("127.1.{}.{}", std::process::id() % 256, TAKEN.fetch_add(1, Ordering::Relaxed));
    let listeners = Vec::from_iter((0..count).map(|_| TcpListener::bind((&*host, 0)).unwrap()));
    let addresses = Vec::from_iter(listeners.iter().map(|it| it.local_addr().unwrap().to_string()));
    folder.write("hosts", format!("\u{feff}# The cluster\r\n{}\r\n", addresses.join("\r\n")));
    addresses
}

fn member(folder: &Folder, process: usize, flags: &str) -> Command {
    let mut command = folder.command(["run", "--hosts=hosts", "--process", &process.to_string()]);
    command.args(flags.split_whitespace()).env("DLC_SECRET", SECRET);
    command
}

fn start(folder: &Folder, process: usize, flags: &str) -> Running {
    Running::start(&mut member(folder, process, flags))
}

fn connect(address: &str) -> TcpStream {
    let start = Instant::now();
    loop {
        match TcpStream::connect(address) {
            Ok(stream) => return stream,
            Err(error) => assert!(start.elapsed() < PATIENCE, "{error}"),
        }
        std::thread::sleep(Duration::from_millis(10));
    }
}

fn with_endless_run() -> Folder {
    let folder = Folder::new();
    folder.write("p.dl", ENDLESS).write("out/n.csv", "earlier").shell("mkfifo n.facts").succeeds();
    folder
}

/// Returns once the cluster is at work.
fn set_going(folder: &Folder) {
    folder.shell("timeout 100 sh -c 'echo 0 > n.facts'").succeeds();
}

fn assert_untouched(folder: &Folder) {
    assert_eq!(folder.shell("ls -A out && cat out/n.csv").stdout, "n.csv\nearlier");
}

#[test]
fn strangers_and_wrong_peers_are_turned_away_and_the_run_goes_on() {
    let folder = with_paths();
    let addresses = hosts(&folder, 2);
    folder
        .write("other.dl", format!("{PATHS}path(x, x) :- edge(x, _)."))
        .write("moved/p.dl", PATHS);
    folder.write("secret", format!("{SECRET}\r\n")).write("wrong", "another secret, just as long");
    let mut first = start(&folder, 0, "p.dl --peer-timeout=100");
    let (_silent, mut stranger, mut reply) =
        (connect(&addresses[0]), connect(&addresses[0]), Vec::new());
    stranger.write_all(b"GET / HTTP/1.0\r\n\r\n").unwrap();
    drop(stranger.read_to_end(&mut reply));
    assert!(reply.len() <= 40, "a stranger gets no more than a challenge");
    first.hear("it is not a process of dlc");
    let port = addresses[0].rsplit_once(':').unwrap().1;
    let elsewhere = addresses[0].replacen("127.1.", "127.2.", 1);
    assert!(TcpListener::bind(elsewhere).is_ok(), "port {port} is taken on one address alone");

    for (flags, complaint) in [
        ("p.dl --secret-file=wrong", "it does not hold the same secret"),
        ("other.dl", "it runs another program"),
        ("p.dl --word-size=64", "it runs another program"),
        ("p.dl -j2", "another number of threads"),
    ] {
        let mut wrong = start(&folder, 1, &format!("{flags} --peer-timeout=2"));
        wrong.hear(complaint).hear("has not joined in 2 s").exits_with(1);
    }
    first.hear("it does not hold the same secret").hear("it runs another program");
    start(&folder, 1, "moved/p.dl --secret-file=secret -D elsewhere").exits_with(0);
    first.exits_with(0);
    assert_eq!(folder.read("path.csv"), "a\tb\na\tc\nb\tc\n");
    assert!(!folder.path("elsewhere").exists());
}

#[test]
fn processes_with_other_facts_are_found_out() {
    let folder = with_paths();
    let addresses = hosts(&folder, 2);
    folder.write("other/edge.facts", "a\tb\n");
    for mut process in [start(&folder, 0, "p.dl"), start(&folder, 1, "p.dl -F other")] {
        process.hear(&format!("process 1 ({}) has other facts", addresses[1])).exits_with(1);
    }
    assert!(!folder.path("path.csv").exists());
}

#[test]
fn a_process_that_never_starts_is_named() {
    let folder = with_endless_run();
    let addresses = hosts(&folder, 3);
    for mut process in [0, 2].map(|process| start(&folder, process, "p.dl -D out --peer-timeout=3"))
    {
        process.hear(&format!("process 1 ({}) has not joined", addresses[1])).exits_with(1);
    }
    assert_untouched(&folder);
}

#[test]
fn a_process_that_dies_or_freezes_is_named() {
    for (victim, signal, news) in
        [(0, "KILL", "has gone away"), (2, "KILL", "has gone away"), (1, "STOP", "has been silent")]
    {
        let folder = with_endless_run();
        let addresses = hosts(&folder, 3);
        let mut processes =
            Vec::from_iter((0..3).map(|it| start(&folder, it, "p.dl -D out --peer-timeout=4")));
        set_going(&folder);
        let lost = processes.remove(victim);
        folder.shell(&format!("kill -{signal} {}", lost.child.id())).succeeds();
        for process in &mut processes {
            process
                .hear(&format!("error: process {victim} ({}) {news}", addresses[victim]))
                .exits_with(1);
        }
        assert_untouched(&folder);
    }
}

/// Network namespaces that are hosts of one network. Another namespace has the bridge between them.
struct Machines(Vec<String>);

impl Machines {
    /// `None` where namespaces cannot be made, which takes `ip` and the rights of root.
    fn new(folder: &Folder, count: usize) -> Option<Self> {
        let name = |machine: usize| format!("dlc-test-{}-{machine}", std::process::id());
        let (machines, switch) = (Self((0..=count).map(name).collect()), name(count));
        (folder.shell(&format!("ip netns add {switch}")).code == Some(0)).then_some(())?;
        let mut script = format!(
            "set -e\nip -n {switch} link add hub type bridge\nip -n {switch} link set hub up\n"
        );
        for (number, machine) in machines.0[..count].iter().enumerate() {
            script += &format!(
                "ip netns add {machine}
                 ip -n {switch} link add port{number} type veth peer name wire netns {machine}
                 ip -n {switch} link set port{number} master hub up
                 ip -n {machine} address add 10.0.0.{}/24 dev wire
                 ip -n {machine} link set wire up\n",
                number + 1
            );
        }
        folder.shell(&script).succeeds();
        folder.write(
            "hosts",
            String::from_iter((1..=count).map(|host| format!("10.0.0.{host}:7000\n"))),
        );
        Some(machines)
    }

    fn start(&self, folder: &Folder, process: usize, flags: &str) -> Running {
        let (mut command, member) = (Command::new("ip"), member(folder, process, flags));
        command.args(["netns", "exec", &self.0[process]]).arg(dlc_path()).args(member.get_args());
        Running::start(command.current_dir(folder.root()).env("DLC_SECRET", SECRET))
    }
}

impl Drop for Machines {
    fn drop(&mut self) {
        self.0
            .iter()
            .for_each(|name| drop(Command::new("ip").args(["netns", "delete", name]).output()));
    }
}

#[test]
fn a_machine_that_is_cut_off_is_named() {
    let folder = with_endless_run();
    let Some(machines) = Machines::new(&folder, 3) else {
        return writeln!(std::io::stderr(), "skipped: cannot make network namespaces").unwrap();
    };
    folder.write("paths.dl", PATHS).write("edge.facts", "a\tb\nb\tc\n");
    [0, 1, 2]
        .map(|it| machines.start(&folder, it, "paths.dl"))
        .iter_mut()
        .for_each(|it| it.exits_with(0));
    assert_eq!(folder.read("path.csv"), "a\tb\na\tc\nb\tc\n");

    let mut processes =
        [0, 1, 2].map(|it| machines.start(&folder, it, "p.dl -D out --peer-timeout=4"));
    set_going(&folder);
    Outcome::of(Command::new("ip").args(["-n", &machines.0[3], "link", "set", "port2", "down"]))
        .succeeds();
    for (process, running) in processes.iter_mut().enumerate() {
        running.hear(if process == 2 {
            "has been silent"
        } else {
            "process 2 (10.0.0.3:7000) has been silent"
        });
        running.exits_with(1);
    }
    assert_untouched(&folder);
}
