//! Tests of the front end by itself, on programs that are held in memory.

mod acceptance;
mod diagnostics;
mod limits;
mod preprocessor;
mod round_trip;

use std::io::ErrorKind;
use std::path::Path;

use dlc_core::Program;

use super::{Analysis, Options, analyse_with};
use crate::diagnostic::Diagnostic;

/// The first file is the program.
fn analyse_files(files: &[(&str, &[u8])], options: &Options) -> Analysis {
    let read = |path: &Path| {
        let file = files.iter().find(|(name, _)| Path::new(name) == path);
        file.map(|(_, bytes)| bytes.to_vec()).ok_or(ErrorKind::NotFound.into())
    };
    analyse_with(&read, Path::new(files[0].0), options)
}

fn analyse(program: &str) -> Analysis {
    analyse_files(&[("program.dl", program.as_bytes())], &Options::default())
}

fn rendered(analysis: &Analysis) -> String {
    render(&analysis.diagnostics, analysis)
}

fn render(diagnostics: &[Diagnostic], analysis: &Analysis) -> String {
    diagnostics.iter().map(|diagnostic| diagnostic.render(&analysis.sources)).collect()
}

/// The codes of the errors, in order.
fn errors(analysis: &Analysis) -> Vec<&'static str> {
    let errors = analysis.diagnostics.iter().filter(|diagnostic| diagnostic.is_error);
    errors.map(|error| error.code.name()).collect()
}

#[track_caller]
fn accepted(program: &str) -> Program {
    let analysis = analyse(program);
    let messages = rendered(&analysis);
    analysis.program.unwrap_or_else(|| panic!("refused:\n{messages}"))
}
