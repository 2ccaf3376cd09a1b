//! Times `dlc lsp` while a file is edited.
//!
//! `cargo bench --bench editor -- FOLDER FILE` takes any project, by its full path, and a file within
//! it. With no arguments it takes m-CFA.

use std::path::PathBuf;
use std::time::Instant;

use dlc_tests::{Editor, repository};
use fastrand::Rng;
use serde_json::json;

const EDITS: usize = 1_000;
const QUESTIONS: [&str; 3] = ["hover", "definition", "completion"];

fn main() {
    let words = Vec::from_iter(std::env::args().skip(1).filter(|word| word != "--bench"));
    let (folder, file) = match &words[..] {
        [folder, file] => (PathBuf::from(folder), file.as_str()),
        _ => (repository().join("programs"), "mcfa.dl"),
    };
    let (mut editor, mut dice) = (Editor::new(&folder), Rng::with_seed(1));
    let (start, text) = (Instant::now(), editor.text(file));
    editor.open(file);
    let problems = editor.diagnostics().len();
    println!("{file}: {problems} diagnostics after {:.0} ms", milliseconds(start));

    // Each edit breaks the name of an atom, or mends it.
    let is_atom = |&end: &usize| text[..end].ends_with(char::is_alphabetic);
    let ends = Vec::from_iter(text.match_indices('(').map(|(end, _)| end).filter(is_atom));
    let (mut times, mut place) = ([const { Vec::new() }; 5], 0);
    print!("  memory after each fifth of {EDITS} edits:");
    for edit in 1..=EDITS {
        let breaks = edit % 2 == 1;
        place = if breaks { ends[dice.usize(..ends.len())] } else { place };
        let (start, position) = (Instant::now(), json!({"position": editor.position(file, place)}));
        editor.edit(file, place..place + usize::from(!breaks), if breaks { "x" } else { "" });
        editor.about("completion", file, position.clone()).expect("it is answered");
        times[0].push(milliseconds(start));
        editor.diagnostics();
        times[1].push(milliseconds(start));
        for (question, times) in QUESTIONS.iter().zip(&mut times[2..]) {
            let start = Instant::now();
            editor.about(question, file, position.clone()).expect("it is answered");
            times.push(milliseconds(start));
        }
        if edit % (EDITS / 5) == 0 {
            print!("  {} MB", editor.memory().unwrap_or(0) / 1024);
        }
    }
    assert_eq!(editor.diagnostics().len(), problems, "the text is as it was");
    let names = ["completion right after an edit", "diagnostics after an edit"]
        .into_iter()
        .chain(QUESTIONS);
    for (name, mut times) in names.zip(times) {
        times.sort_by(f64::total_cmp);
        print!(
            "\n  {name}: median {:.1} ms, 99th percentile {:.1} ms",
            times[EDITS / 2],
            times[EDITS * 99 / 100]
        );
    }
    println!();
}

fn milliseconds(start: Instant) -> f64 {
    start.elapsed().as_secs_f64() * 1000.0
}
