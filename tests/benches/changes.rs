//! Times `dlc run --changes` against a fresh `dlc run`.
//!
//! `cargo bench --bench changes -- PROGRAM FACTS [FLAG...]` takes any program, by full paths. With
//! no arguments it takes two of the workloads. Restoring every fact must restore every result.

#[path = "workloads/inputs.rs"]
mod inputs;

use std::path::Path;
use std::time::Instant;

use dlc_tests::{Folder, Follower, Outcome, dlc, repository};
use fastrand::Rng;
use inputs::{Facts, WORKLOADS};

/// How many deletions that alter a derived relation are timed, and as many restorations.
const CHANGES: usize = 200;
/// The search for those ends after this many facts.
const MOST_TRIES: usize = 100 * CHANGES;
const LONG_RUN: usize = 100_000;
/// The long run takes this many facts, those whose changes are quickest.
const FEW: usize = 3;

struct Subject<'a> {
    program: &'a Path,
    facts: &'a Path,
    flags: &'a [String],
    folder: Folder,
}

fn main() {
    let words = Vec::from_iter(std::env::args().skip(1).filter(|word| word != "--bench"));
    if let [program, facts, flags @ ..] = &words[..] {
        return measure(program.as_ref(), facts.as_ref(), flags);
    }
    for workload in WORKLOADS.iter().filter(|it| matches!(it.name, "pointers" | "definitions")) {
        let (folder, mut facts) = (Folder::new(), Facts::default());
        (workload.generate)(&mut Rng::with_seed(1), &mut facts);
        for (relation, rows) in &facts.0 {
            folder.write(format!("{relation}.facts"), rows);
        }
        let own = format!("tests/benches/workloads/programs/{}.dl", workload.name);
        measure(&repository().join(workload.program.unwrap_or(&own)), folder.root(), &[]);
    }
}

fn measure(program: &Path, facts: &Path, flags: &[String]) {
    let subject = Subject { program, facts, flags, folder: Folder::new() };
    let fresh = quantile(Vec::from_iter((0..3).map(|_| subject.fresh_run())), 0.5);
    let (inputs, derived) = subject.relations();
    let facts = subject.follow(".output", &inputs).1.into_iter();
    let is_input = |line: &String| inputs.iter().any(|it| line[1..].split('\t').next() == Some(it));
    let mut facts = Vec::from_iter(facts.filter(|line| line.starts_with('+')).filter(is_input));
    Rng::with_seed(1).shuffle(&mut facts);

    let (load, (mut run, _)) = timed(|| subject.follow(".printsize", &derived));
    let memory = run.memory().unwrap_or(0) / 1024;
    println!("{}: {} facts", program.display(), facts.len());
    println!("  a fresh run takes {fresh:.0} ms, and the first load {load:.0} ms and {memory} MB");

    let tries = facts.iter().take(MOST_TRIES).map(|fact| (fact, there_and_back(&mut run, &[fact])));
    let mut altering = Vec::from_iter(tries.filter(|(_, (_, alters))| *alters).take(CHANGES));
    for (direction, verb) in ["deleting", "restoring"].into_iter().enumerate() {
        let times = Vec::from_iter(altering.iter().map(|(_, (times, _))| times[direction]));
        let [median, worst] = [0.5, 0.99].map(|share| quantile(times.clone(), share));
        let (count, gain) = (times.len(), fresh / median);
        println!(
            "  {verb} {count} facts: median {median:.2} ms ({gain:.0}x), 99th percentile {worst:.1} ms"
        );
    }
    altering.sort_by(|(_, (one, _)), (_, (other, _))| one[0].total_cmp(&other[0]));
    long_run(&mut run, &Vec::from_iter(altering.iter().map(|&(fact, _)| fact).take(FEW)));
    match break_even(&mut run, &facts, fresh) {
        Some(size) => println!("  a fresh run wins from {size} deleted facts"),
        None => println!("  a fresh run never wins"),
    }
}

impl Subject<'_> {
    fn run(&self, program: &Path) -> std::process::Command {
        let mut command = dlc();
        command.args(["run", "-w", "-F"]).args([self.facts, program]).args(self.flags);
        command
    }

    fn fresh_run(&self) -> f64 {
        timed(|| Outcome::of(self.run(self.program).arg("-D").arg(self.folder.root())).succeeds()).0
    }

    /// The names of the inputs, and of the other relations that are not shown.
    fn relations(&self) -> (Vec<String>, Vec<String>) {
        let mut config = dlc::Config::new();
        for definition in self.flags.iter().filter_map(|flag| flag.strip_prefix("-M")) {
            let (name, value) = definition.split_once('=').unwrap_or((definition, "1"));
            config.define(name, value);
        }
        let relations =
            config.parse(&format!("#include {:?}", self.program)).expect("it checks").relations();
        let (inputs, others) = relations.into_iter().partition::<Vec<_>, _>(|it| it.is_input);
        let hidden = others.into_iter().filter(|it| !it.is_output);
        (inputs.into_iter().map(|it| it.name).collect(), hidden.map(|it| it.name).collect())
    }

    /// Starts the program with a directive for each of these relations.
    fn follow(&self, directive: &str, relations: &[String]) -> (Follower, Vec<String>) {
        let directives =
            String::from_iter(relations.iter().map(|name| format!("{directive} {name}\n")));
        let text = format!("#include {:?}\n{directives}", self.program);
        self.folder.write("wrapped.dl", text);
        Follower::start(&mut self.run(&self.folder.path("wrapped.dl")))
    }
}

/// The milliseconds to delete some facts and to restore them, and whether that alters a relation.
fn there_and_back(run: &mut Follower, facts: &[&String]) -> ([f64; 2], bool) {
    let [(there, lost), (back, regained)] = ['-', '+'].map(|sign| {
        let lines = String::from_iter(facts.iter().map(|fact| format!("{sign}{}\n", &fact[1..])));
        timed(|| run.commit(&lines))
    });
    assert_eq!(lost.len(), regained.len(), "restoring {facts:?} does not undo their deletion");
    ([there, back], !lost.is_empty())
}

/// The least power of two for which deleting that many facts is slower, as a median of three.
fn break_even(run: &mut Follower, facts: &[String], fresh: f64) -> Option<usize> {
    let sizes = (0..).map(|power| 1 << power).take_while(|size| 3 * size <= facts.len());
    { sizes }.find(|&size| {
        let time = |facts: &[String]| there_and_back(run, &Vec::from_iter(facts)).0[0];
        quantile(facts.chunks(size).take(3).map(time).collect(), 0.5) > fresh
    })
}

/// Removes and adds the same facts over and over.
fn long_run(run: &mut Follower, facts: &[&String]) {
    print!("  each fifth of {LONG_RUN} commits of {} facts:", facts.len());
    for _ in 0..5 {
        let times = Vec::from_iter((0..LONG_RUN / 10).flat_map(|_| there_and_back(run, facts).0));
        let mean = times.iter().sum::<f64>() / times.len() as f64;
        print!("  {mean:.3} ms {:.1} MB", run.memory().unwrap_or(0) as f64 / 1024.0);
    }
    println!();
}

fn timed<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let (start, result) = (Instant::now(), work());
    (start.elapsed().as_secs_f64() * 1000.0, result)
}

fn quantile(mut values: Vec<f64>, share: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get((values.len() as f64 * share) as usize).copied().unwrap_or(f64::NAN)
}
