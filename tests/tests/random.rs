//! Random programs must give the same rows three ways: by the reference evaluator, by the
//! interpreter and as native code. They must do so whatever the planner decides while they run.
//! So must a cluster, and a run that follows random changes after each of them.
//!
//! A seed decides all of a program, and its name ends in the seed. `DLC_RANDOM_SEEDS=FROM..TO`
//! takes the place of the quick share of seeds, for a soak or to repeat a failure.

use std::env;
use std::ops::Range;
use std::process::Command;

use dlc_tests::random::{Batch, Sample, Scale};
use dlc_tests::reference::WordSize;
use dlc_tests::{Folder, Follower, Mirror, Outcome, SHAKE, UNOPTIMISED_RUNTIME, is_thorough};

/// How many programs go into one file. Those of one file have one word size.
const BATCH: u64 = 50;
/// One batch in this many has words of 64 bits.
const WIDE_EVERY: u64 = 4;

/// How many commits change the inputs of a batch.
const COMMITS: usize = 6;

/// How `dlc emit --plan` shows each of the planner's ways to save work.
const FAST_PATHS: &[&str] = &[
    "in hash sets, then lists",
    "in lists",
    "in sorted lists",
    "  free ",
    "remove from",
    "a mask at a time",
    "keep what is present in",
    "keep what is absent from",
    "in a range of",
    "check the row is absent from",
    "check the key is present in",
    "check the key is absent from",
    "is empty",
    "stop at the first match, and go on if there is none",
    "stop at the first match, and go on if there is one",
    "skip bindings seen lately",
    "by its fields",
    "once for each group",
    "@join",
    "@class",
    "@fields",
];

/// A batch of each word size, the second of them in part.
const COMPILED_SEEDS: Range<u64> = 100..165;
const INTERPRETED_SEEDS: Range<u64> = 200..400;
const CHANGING_SEEDS: Range<u64> = 326..375;
/// What stands for each of those unless the run is thorough. All have both word sizes.
const FEW_COMPILED_SEEDS: Range<u64> = 146..154;
const FEW_INTERPRETED_SEEDS: Range<u64> = 335..365;
const FEW_CHANGING_SEEDS: Range<u64> = 340..360;

#[test]
fn interpreted_programs_agree_with_the_reference() {
    for seeds in batches(chosen_seeds(INTERPRETED_SEEDS, FEW_INTERPRETED_SEEDS)) {
        Trial::new(seeds).interpret();
    }
}

#[test]
fn compiled_programs_agree_with_the_reference_and_the_interpreter() {
    for seeds in batches(chosen_seeds(COMPILED_SEEDS, FEW_COMPILED_SEEDS)) {
        let trial = Trial::new(seeds);
        if batches(COMPILED_SEEDS).next().as_ref() == Some(&trial.seeds) {
            trial.assert_reaches_every_fast_path();
        }
        trial.interpret();
        trial.compile(trial.dlc("build", &["--dev"]));
    }
}

#[test]
fn optimised_builds_agree_too() {
    let trial = Trial::new(if is_thorough() { 20..28 } else { 20..22 });
    let mut build = trial.dlc("build", &[]);
    if is_thorough() {
        build.env_remove(UNOPTIMISED_RUNTIME);
    }
    trial.compile(build);
}

#[test]
fn tuned_builds_agree_too() {
    Trial::new(if is_thorough() { 30..45 } else { 30..33 }).tune();
}

#[test]
fn changing_programs_agree_with_fresh_runs() {
    for seeds in batches(chosen_seeds(CHANGING_SEEDS, FEW_CHANGING_SEEDS)) {
        Trial::new(seeds).follow();
    }
}

#[test]
fn clusters_agree_with_the_reference() {
    for seeds in batches(chosen_seeds(COMPILED_SEEDS, FEW_COMPILED_SEEDS)) {
        let trial = Trial::new(seeds);
        for (processes, jobs, shake) in [("3", "1", None), ("2", "2", None), ("2", "2", Some("1"))]
        {
            let command = trial.dlc("run", &["--processes", processes, "-j", jobs]);
            trial.run(&format!("cluster-of-{processes}{}", suffix(shake)), command, shake);
        }
    }
}

fn chosen_seeds(all: Range<u64>, few: Range<u64>) -> Range<u64> {
    let Ok(text) = env::var("DLC_RANDOM_SEEDS") else {
        return if is_thorough() { all } else { few };
    };
    let parse = |(from, to): (&str, &str)| Some(from.parse().ok()?..to.parse().ok()?);
    let seeds = text.split_once("..").and_then(parse).filter(|seeds| !seeds.is_empty());
    seeds.unwrap_or_else(|| panic!("DLC_RANDOM_SEEDS must be like 0..100, not {text:?}"))
}

fn batches(seeds: Range<u64>) -> impl Iterator<Item = Range<u64>> {
    (seeds.start / BATCH..seeds.end.div_ceil(BATCH))
        .map(move |number| seeds.start.max(number * BATCH)..seeds.end.min((number + 1) * BATCH))
}

fn suffix(shake: Option<&str>) -> &'static str {
    shake.map_or("", |_| "-shaken")
}

fn is_wide(seed: u64) -> bool {
    seed / BATCH % WIDE_EVERY == WIDE_EVERY - 1
}

/// A large program, whose work threads can share, takes as long to make as 200 small ones. So they
/// are rarer among the later seeds, which only a long soak reaches.
fn scale(seed: u64) -> Scale {
    let one_in = if seed < 10_000 { 25 } else { 500 };
    if seed.is_multiple_of(one_in) { Scale::Large } else { Scale::Small }
}

fn batch(seeds: Range<u64>) -> Batch {
    let word_size = if is_wide(seeds.start) { WordSize::Bits64 } else { WordSize::Bits32 };
    Batch(seeds.map(|seed| Sample::new(seed, scale(seed), word_size)).collect())
}

/// A batch, written to a folder.
struct Trial {
    seeds: Range<u64>,
    batch: Batch,
    folder: Folder,
}

impl Trial {
    fn new(seeds: Range<u64>) -> Self {
        println!("DLC_RANDOM_SEEDS={seeds:?}");
        let trial = Self { batch: batch(seeds.clone()), seeds, folder: Folder::new() };
        trial.batch.write(&trial.folder);
        trial
    }

    fn dlc(&self, command: &str, flags: &[&str]) -> Command {
        let bits = if is_wide(self.seeds.start) { "64" } else { "32" };
        let common = [command, "program.dl", "-w", "-F", "facts", "--word-size", bits];
        self.folder.command([&common, flags].concat())
    }

    fn assert_reaches_every_fast_path(&self) {
        let plan = self.folder.dlc(["emit", "--plan", "-w", "program.dl"]).succeeds().stdout;
        for path in FAST_PATHS {
            assert!(plan.contains(path), "no plan has {path:?}");
        }
        assert!(!plan.contains("One thread"), "the programs would not test threads");
    }

    fn interpret(&self) {
        for jobs in ["1", "3"] {
            self.run(&format!("interpreted-j{jobs}"), self.dlc("run", &["-j", jobs]), None);
            let mut command = self.dlc("run", &["-j", jobs]);
            command.args((jobs == "1").then_some("--magic-transform=*"));
            self.run(&format!("interpreted-shaken-j{jobs}"), command, Some(jobs));
        }
    }

    /// After each commit, the rows so far must be the reference's, and those of a fresh run.
    fn follow(mut self) {
        let originals = Vec::from_iter(self.batch.0.iter().map(|sample| sample.program.clone()));
        let mut dice = fastrand::Rng::with_seed(self.seeds.start);
        let jobs = ["1", "3"][(self.seeds.start / BATCH % 2) as usize];
        let mut runs = [None, Some("1")].map(|shake| {
            let mut command = self.dlc("run", &["-j", jobs]);
            let (run, answer) = Follower::start(command.envs(shake.map(|seed| (SHAKE, seed))));
            let mut mirror = Mirror::default();
            mirror.apply(&answer);
            (run, mirror, suffix(shake))
        });
        for commit in 0..=COMMITS {
            if commit > 0 {
                let samples = self.batch.0.iter_mut().zip(&originals);
                let lines =
                    String::from_iter(samples.map(|(it, original)| it.change(original, &mut dice)));
                assert!(!lines.is_empty() || originals.len() < 4, "nothing has changed");
                runs.iter_mut().for_each(|(run, mirror, _)| mirror.apply(&run.commit(&lines)));
                self.batch.write(&self.folder);
            }
            for (_, mirror, suffix) in &runs {
                let output = format!("commit-{commit}{suffix}");
                for name in self.batch.outputs() {
                    self.folder.write(format!("{output}/{name}.csv"), mirror.text(&name));
                }
                self.check(&output);
            }
            self.run(&format!("fresh-{commit}"), self.dlc("run", &[]), None);
        }
    }

    fn compile(&self, mut build: Command) {
        Outcome::of(&mut build).succeeds();
        for (jobs, shake) in
            [("1", None), ("2", None), ("3", None), ("1", Some("1")), ("2", Some("2"))]
        {
            let mut command = Command::new(self.folder.path("program"));
            command.current_dir(self.folder.root()).args(["-j", jobs]);
            self.run(&format!("compiled-j{jobs}{}", suffix(shake)), command, shake);
        }
    }

    /// Compiles the plans that a shaken run has ended with.
    fn tune(self) {
        let mut build = self.dlc("build", &["--dev", "--tune", "facts"]);
        Outcome::of(build.env(SHAKE, self.seeds.start.to_string())).succeeds();
        let mut command = Command::new(self.folder.path("program"));
        command.current_dir(self.folder.root());
        self.run("tuned", command, None);
    }

    /// With `shake`, orders, indexes and layouts are revised often and by chance, and every loop of a
    /// dataflow shares its operators if it can.
    fn run(&self, output: &str, mut command: Command, shake: Option<&str>) {
        command.envs(shake.map(|digit| (SHAKE, format!("{}{digit}", self.seeds.start))));
        Outcome::of(command.args(["-D", output])).succeeds();
        self.check(output);
    }

    fn check(&self, output: &str) {
        if let Some(report) = self.batch.mismatches(&self.folder, output).first() {
            panic!("DLC_RANDOM_SEEDS={:?}, {output}: {report}", self.seeds);
        }
    }
}
