//! `cargo bench`: times dlc on each workload, beside Soufflé if `souffle` is on the PATH.
//!
//! `cargo bench -- WORD...` runs the workloads whose names hold one of the words. Times are those
//! of the whole process, the median of alternating runs. Results that differ fail the benchmark.

mod inputs;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::time::Instant;

use dlc_tests::{Folder, Outcome, dlc, repository};
use inputs::{Facts, WORKLOADS, Workload};

const RUNS: usize = 3;

/// The sorted lines of standard output and of each output file.
type Results = BTreeMap<String, Vec<String>>;

fn main() -> ExitCode {
    let words: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let has_souffle = Command::new("souffle").arg("--version").output().is_ok();
    println!(
        "{:12} {:>9} {:>9} {:>10} {:>9}",
        "workload", "dlc -j1", "dlc -j2", "souffle", "speed-up"
    );
    let wanted = |workload: &&Workload| {
        words.is_empty() || words.iter().any(|word| workload.name.contains(word))
    };
    let wrong =
        WORKLOADS.iter().filter(wanted).filter(|workload| !measure(workload, has_souffle)).count();
    if wrong == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Prints the workload's row, and returns whether all runs agreed.
fn measure(workload: &Workload, has_souffle: bool) -> bool {
    let (folder, mut facts) = (Folder::new(), Facts::default());
    (workload.generate)(&mut fastrand::Rng::with_seed(1), &mut facts);
    for (relation, rows) in &facts.0 {
        folder.write(format!("facts/{relation}.facts"), rows);
    }
    let own = format!("tests/benches/workloads/programs/{}.dl", workload.name);
    let program = repository().join(workload.program.unwrap_or(&own));
    let build = |mut compiler: Command, name: &str| {
        Outcome::of(compiler.arg("-w").arg("-o").arg(folder.path(name)).arg(&program)).succeeds();
        folder.path(name)
    };
    let ours = build(dlc(), "by-dlc");
    let mut contenders: Vec<(PathBuf, &str)> = vec![(ours.clone(), "-j1"), (ours, "-j2")];
    contenders.extend(has_souffle.then(|| (build(Command::new("souffle"), "by-souffle"), "-j1")));

    let (mut times, mut results) = (vec![Vec::new(); contenders.len()], Vec::new());
    for _ in 0..RUNS {
        for ((binary, jobs), times) in contenders.iter().zip(&mut times) {
            let (seconds, result) = run(&folder, binary, jobs);
            times.push(seconds);
            results.push(result);
            results.dedup();
        }
    }
    let seconds: Vec<f64> = times.into_iter().map(median).collect();
    let peer = seconds.get(2).map(|peer| format!("{peer:8.2} s {:8.1}x", peer / seconds[0]));
    let verdict = if results.len() == 1 { "" } else { "  RESULTS DIFFER" };
    println!(
        "{:12} {:7.2} s {:7.2} s {}{verdict}",
        workload.name,
        seconds[0],
        seconds[1],
        peer.unwrap_or_default()
    );
    results.len() == 1
        && (workload.name != "closure" || plain_ascent(&facts, &results[0], seconds[0]))
}

fn run(folder: &Folder, binary: &Path, jobs: &str) -> (f64, Results) {
    let out = Folder::new();
    let mut command = Command::new(binary);
    command.arg("-F").arg(folder.path("facts")).arg("-D").arg(out.root()).arg(jobs);
    let start = Instant::now();
    let outcome = Outcome::of(&mut command).succeeds();
    let seconds = start.elapsed().as_secs_f64();

    let files = std::fs::read_dir(out.root()).expect("the output folder can be read").flatten();
    let files = files
        .map(|file| (file.file_name().to_string_lossy().into_owned(), out.read(file.file_name())));
    let sorted = |(name, text): (String, String)| {
        let mut lines: Vec<String> = text.lines().map(str::to_owned).collect();
        lines.sort_unstable();
        (name, lines)
    };
    (seconds, files.chain([(String::new(), outcome.stdout)]).map(sorted).collect())
}

fn median(mut times: Vec<f64>) -> f64 {
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

/// The `closure` workload rule for rule in `ascent!`, with its own storage, not counting input.
fn plain_ascent(facts: &Facts, expected: &Results, dlc_seconds: f64) -> bool {
    let link = |line: &str| {
        line.split_once('\t').and_then(|(from, to)| Some((from.parse().ok()?, to.parse().ok()?)))
    };
    let links: Vec<(u32, u32)> = facts.0["link"].lines().filter_map(link).collect();
    let start = Instant::now();
    let closure = ascent::ascent_run! {
        relation link(u32, u32) = links;
        relation reaches(u32, u32);
        reaches(a, b) <-- link(a, b);
        reaches(a, c) <-- reaches(a, b), link(b, c);
    };
    let seconds = start.elapsed().as_secs_f64();
    println!("  plain ascent! takes {seconds:.2} s: {:.1}x", seconds / dlc_seconds);
    expected[""] == [format!("reaches\t{}", closure.reaches.len())]
}
