//! A snapshot of every message, and the examples of `docs/errors.md`.
//!
//! Each `cases/CODE[.VARIANT].dl` must give that code. A line `// file: NAME` starts another file,
//! and `// no preprocessor` as the first line stands for that flag.

use std::fs;
use std::path::{Path, PathBuf};

use super::{analyse, analyse_files, render, rendered};
use crate::diagnostic::{Code, Diagnostic};
use crate::front::{Analysis, Options};

/// The codes that a later stage gives, and that are tested there.
const LATER: [Code; 2] = [Code::MissingFunctor, Code::OrderDependent];

fn in_package(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn analyse_case(text: &str) -> Analysis {
    let whole = format!("program.dl\n{text}");
    let files = whole.split("// file: ").filter_map(|file| file.split_once('\n'));
    let files: Vec<_> = files.map(|(name, text)| (name, text.as_bytes())).collect();
    analyse_files(
        &files,
        &Options { no_preprocessor: text.starts_with("// no preprocessor"), ..Options::default() },
    )
}

/// Compares with `cases/NAME.snap`. `INSTA_UPDATE=always cargo test` rewrites that file.
fn assert_snapshot(name: &str, text: &str) {
    let mut settings = insta::Settings::new();
    settings.set_snapshot_path("cases");
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    settings.bind(|| insta::assert_snapshot!(name, text));
}

/// Most cases are fragments with no output, so notes are looked at only where they are the subject.
fn shown(analysis: &Analysis, code: &str) -> Vec<Diagnostic> {
    let is_note = Code::warning_named(code).is_some_and(Code::is_note);
    analysis.diagnostics.iter().chain(analysis.notes.iter().filter(|_| is_note)).cloned().collect()
}

#[test]
fn every_code_has_a_snapshot() {
    let folder = in_package("src/front/tests/cases");
    let mut untested: Vec<Code> =
        Code::ALL.iter().copied().filter(|code| !LATER.contains(code)).collect();
    for entry in fs::read_dir(&folder).unwrap() {
        let file = entry.unwrap().file_name().into_string().unwrap();
        let Some(name) = file.strip_suffix(".dl") else { continue };
        let analysis = analyse_case(&fs::read_to_string(folder.join(&file)).unwrap());
        let code = name.split('.').next().unwrap();
        let shown = shown(&analysis, code);
        let text = render(&shown, &analysis);
        assert!(shown.iter().any(|each| each.code.name() == code), "{file} gives:\n{text}");
        untested.retain(|untested| untested.name() != code);
        assert_snapshot(name, &text);
    }
    assert_eq!(untested, []);
}

#[test]
fn the_manual_has_a_true_example_of_every_code() {
    let manual = fs::read_to_string(in_package("../docs/errors.md")).unwrap();
    let sections: Vec<_> =
        manual.split("\n### ").skip(1).filter_map(|text| text.split_once('\n')).collect();
    let names: Vec<&str> = Code::ALL.iter().map(|code| code.name()).collect();
    assert_eq!(sections.iter().map(|(heading, _)| *heading).collect::<Vec<_>>(), names);
    for (code, (_, text)) in Code::ALL.iter().zip(sections) {
        let example = text.split("```").nth(1).and_then(|block| block.strip_prefix("datalog\n"));
        let analysis = analyse_case(example.unwrap_or_else(|| panic!("{code:?} has no example")));
        let given: Vec<Code> =
            shown(&analysis, code.name()).iter().map(|diagnostic| diagnostic.code).collect();
        let expected = if LATER.contains(code) { vec![] } else { vec![*code] };
        assert_eq!(given, expected, "{}", rendered(&analysis));
    }
}

#[test]
fn json_is_one_line_with_places() {
    let analysis = analyse(".decl a(x: number)\na(\"é\t\\\\\").\n");
    assert_snapshot("json", &analysis.diagnostics[0].json(&analysis.sources));
}

#[test]
fn the_graph_marks_the_edges_that_prevent_stratification() {
    let program = ".decl move(a: number, b: number)\n.input move\n.decl win, lose, total(a: number)
         win(a) :- move(a, b), lose(b).\nlose(a) :- move(a, _), !win(a).\ntotal(n) :- n = count : win(_).";
    let options = Options { draws: true, ..Options::default() };
    let analysis = analyse_files(&[("program.dl", program.as_bytes())], &options);
    assert!(analysis.program.is_none());
    assert_snapshot("graph", &analysis.graph.unwrap());
}

#[test]
fn warnings_can_be_silenced_and_denied() {
    let outcome = |program: &str, change: fn(&mut Options)| {
        let mut options = Options::default();
        change(&mut options);
        let program = format!("{program}\n.type Old\n.decl empty(x: Old)");
        let analysis = analyse_files(&[("program.dl", program.as_bytes())], &options);
        (
            analysis.diagnostics.iter().map(|warning| warning.code).collect::<Vec<_>>(),
            analysis.program.is_some(),
        )
    };
    let [old, empty] = [Code::DeprecatedTypeDeclaration, Code::NeverFilled];
    assert_eq!(outcome("", |_| {}), (vec![old, empty], true));
    assert_eq!(outcome("", |options| options.warnings.deny = true), (vec![old, empty], false));
    assert_eq!(outcome("", |options| options.legacy = true), (vec![empty], true));
    assert_eq!(
        outcome("", |options| options.warnings.switch("no-rules-nor-facts", false).unwrap()),
        (vec![old], true)
    );
    assert_eq!(outcome(".pragma \"suppress-warnings\" \"other,empty\"", |_| {}), (vec![old], true));
    assert_eq!(
        outcome(".pragma \"no-warn\"", |options| options.warnings.deny = true),
        (vec![], true)
    );
}

#[test]
fn a_very_long_line_is_not_repeated() {
    let text =
        rendered(&analyse(&format!(".decl a(x: number)\n\n{}b(2).", "a(1). ".repeat(1_000))));
    assert!(text.len() < 200 && text.contains("at program.dl:3:6001: `b` not declared"), "{text}");
}
