//! Runs random programs on Soufflé, and reports those whose rows differ from the reference
//! evaluator's. `souffle` must be on the `PATH`, with words of 32 bits.
//!
//! The arguments are the first seed and the one after the last.

use std::process::ExitCode;

use dlc_tests::random::{Batch, Sample};
use dlc_tests::{Folder, Outcome};

fn main() -> ExitCode {
    let seeds = Result::<Vec<u64>, _>::from_iter(std::env::args().skip(1).map(|it| it.parse()));
    let Ok(&[from, to]) = seeds.as_deref() else {
        eprintln!("give two seeds, such as 0 2000");
        return ExitCode::from(2);
    };
    let mut differing = 0;
    for seed in from..to {
        if let Some(report) = difference(seed) {
            println!("== seed {seed}: {report}");
            differing += 1;
        }
    }
    println!("{differing} of {} programs differ", to - from);
    ExitCode::from(u8::from(differing > 0))
}

/// How Soufflé differs, and where the program and its facts are left.
fn difference(seed: u64) -> Option<String> {
    let (batch, folder) = (Batch(vec![Sample::for_souffle(seed)]), Folder::new());
    batch.write(&folder);
    // A few of the programs never end there.
    let report = match folder.shell("timeout 5 souffle --no-preprocessor -F facts program.dl") {
        Outcome { code: Some(0), .. } => batch.mismatches(&folder, ".").pop()?,
        Outcome { code, stderr, .. } => format!("Soufflé ended with {code:?}\n{stderr}"),
    };
    Some(format!("{}\n{report}", folder.keep().display()))
}
