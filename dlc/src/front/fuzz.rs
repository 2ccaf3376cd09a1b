//! The entry points of the fuzzers in `tests/fuzz`. No input may make them panic or hang.

use std::io::ErrorKind;
use std::path::Path;

use dlc_core::source::Sources;

use super::report::Report;
use super::{Options, analyse_with, parse, preprocess};
use crate::diagnostic::Diagnostic;

/// Takes the bytes through the whole front end, with no preprocessor and no file to include.
pub fn parser(program: &[u8]) {
    let read = |path: &Path| {
        if path == Path::new("0") { Ok(program.to_vec()) } else { Err(ErrorKind::NotFound.into()) }
    };
    let options = Options { no_preprocessor: true, indexes: true, ..Options::default() };
    let analysis = analyse_with(&read, Path::new("0"), &options);
    assert_eq!(
        analysis.program.is_none(),
        analysis.diagnostics.iter().any(|diagnostic| diagnostic.is_error)
    );
    show(&analysis.diagnostics, &analysis.sources);
}

/// Preprocesses and parses the files `0`, `1` and so on, which form feeds separate in the bytes.
pub fn preprocessor(files: &[u8]) {
    let read = |path: &Path| {
        let index = path.to_str().and_then(|name| name.parse().ok());
        let file = index.and_then(|index| files.split(|&byte| byte == 0x0C).nth(index));
        file.map(<[u8]>::to_vec).ok_or(ErrorKind::NotFound.into())
    };
    let (options, mut sources, mut report) =
        (Options::default(), Sources::default(), Report::default());
    let text = preprocess::preprocess(Path::new("0"), &read, &options, &mut sources, &mut report);
    parse::parse(&text, &sources, &mut report);
    show(&report.finish(&options.warnings), &sources);
}

fn show(diagnostics: &[Diagnostic], sources: &Sources) {
    for diagnostic in diagnostics.iter().take(20) {
        assert!(!diagnostic.json(sources).contains('\n'));
    }
}
