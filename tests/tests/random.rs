//! Compiled random programs must give the same rows as the reference evaluator.
//!
//! `DLC_RANDOM_SEED` is the seed of each test's first program, and `DLC_RANDOM_BATCHES` is how many
//! binaries each test builds. A program's name ends in its seed.

use std::env;

use dlc_tests::Folder;
use dlc_tests::random::{Batch, Sample, Scale};
use dlc_tests::reference::WordSize;

const QUICK: Trial =
    Trial { flags: &["--dev"], word_size: WordSize::Bits32, seed: 0, small: 40, large: 3 };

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
    "@fields",
];

#[test]
fn the_programs_reach_every_fast_path() {
    let seeds = QUICK.seed..QUICK.seed + QUICK.small;
    let samples = seeds.map(|seed| Sample::new(seed, Scale::Small, QUICK.word_size));
    let folder = Folder::new();
    Batch(samples.collect()).write(&folder);
    let plan = folder.dlc(["emit", "--plan", "-w", "program.dl"]).succeeds().stdout;
    for path in FAST_PATHS {
        assert!(plan.contains(path), "no plan has {path:?}");
    }
    assert!(!plan.contains("One thread"), "the programs would not test threads");
}

#[test]
fn quick_builds_agree_with_the_reference() {
    check(QUICK);
}

#[test]
fn optimised_builds_agree_with_the_reference() {
    check(Trial { flags: &[], word_size: WordSize::Bits32, seed: 100, small: 6, large: 2 });
}

#[test]
fn wide_words_agree_with_the_reference() {
    let flags = &["--dev", "--word-size", "64"];
    check(Trial { flags, word_size: WordSize::Bits64, seed: 200, small: 14, large: 1 });
}

struct Trial {
    flags: &'static [&'static str],
    word_size: WordSize,
    /// The first program's, unless the environment has another.
    seed: u64,
    /// How many programs of each scale go into one binary.
    small: u64,
    large: u64,
}

fn check(trial: Trial) {
    let count = trial.small + trial.large;
    for batch in 0..setting("DLC_RANDOM_BATCHES").unwrap_or(1) {
        let first = setting("DLC_RANDOM_SEED").unwrap_or(trial.seed) + batch * count;
        let samples = (0..count).map(|index| {
            let scale = if index < trial.small { Scale::Small } else { Scale::Large };
            Sample::new(first + index, scale, trial.word_size)
        });
        check_batch(&Batch(samples.collect()), trial.flags, first);
    }
}

fn check_batch(batch: &Batch, flags: &[&str], seed: u64) {
    println!("DLC_RANDOM_SEED={seed} repeats this batch");
    let folder = Folder::new();
    batch.write(&folder);
    folder.dlc([&["build", "-w", "program.dl", "-o", "program"], flags].concat()).succeeds();
    for jobs in ["1", "2", "3"] {
        folder.run("program", &["-F", "facts", "-D", jobs, "-j", jobs]).succeeds();
        if let Some(report) = batch.mismatches(&folder, jobs).first() {
            panic!("with -j{jobs}, {report}");
        }
    }
}

fn setting(name: &str) -> Option<u64> {
    let text = env::var(name).ok()?;
    Some(text.parse().unwrap_or_else(|_| panic!("{name} must be a number, not {text:?}")))
}
