//! The front end: from a program's text to checked core rules.
//!
//! Every stage reports what it finds and hands on what it can, so that one run shows all the
//! errors that do not depend on one another.

mod ast;
mod components;
mod declare;
mod dependencies;
#[cfg(fuzzing)]
pub mod fuzz;
mod ground;
pub mod index;
mod inline;
mod limits;
mod lint;
mod lower;
mod options;
mod parse;
mod pragmas;
mod preprocess;
mod print;
mod recursion;
mod report;
mod scope;
#[cfg(test)]
mod tests;
mod types;
mod unplanned;
pub mod written;

use std::path::Path;

use dependencies::Dependencies;
use dlc_core::source::Sources;
use index::Index;
pub use options::{Options, Warnings};
pub use parse::{DIRECTIVES, Kind as TokenKind};
pub use pragmas::{INLINE_EXCLUSIONS, MAGIC};
use preprocess::Reader;
pub use preprocess::read_from_disk;
use report::Report;

use crate::diagnostic::Diagnostic;
use crate::stack::{on_deep_stack, stretch_heap};

/// Enough memory to check and plan most programs, for each byte of their files.
const MEMORY_PER_BYTE: usize = 64;

/// All that was learnt about a program.
#[derive(Debug, Default)]
pub struct Analysis {
    pub sources: Sources,
    /// The errors and warnings, in the order of the text. Those that are switched off are left out.
    pub diagnostics: Vec<Diagnostic>,
    /// Kept apart, since a build script has no way to show one but as a warning, and does not.
    pub notes: Vec<Diagnostic>,
    /// `None` if any diagnostic is an error.
    pub program: Option<dlc_core::Program>,
    /// The program's `.pragma` keys and values, and then those of the options, which replace them.
    pub pragmas: Vec<(String, String)>,
    /// The relations' dependencies as DOT, if the options ask for that. Only an error before
    /// stratification prevents it.
    pub graph: Option<String>,
    /// If the options ask for it. No error prevents it.
    pub index: Option<Index>,
}

pub fn analyse(path: &Path, options: &Options) -> Analysis {
    analyse_with(&read_from_disk, path, options)
}

/// A program that is in no file. Messages call it `title`.
pub fn analyse_text(title: &str, text: &str, options: &Options) -> Analysis {
    let read = |path: &Path| match path == Path::new(title) {
        true => Ok(text.into()),
        false => read_from_disk(path),
    };
    analyse_with(&read, Path::new(title), options)
}

pub fn analyse_with(read: Reader, path: &Path, options: &Options) -> Analysis {
    on_deep_stack(|| {
        let (mut analysis, mut options, mut report) =
            (Analysis::default(), options.clone(), Report::default());
        let program = run_stages(read, path, &mut options, &mut analysis, &mut report);
        let all = report.finish(&options.warnings).into_iter();
        (analysis.notes, analysis.diagnostics) = all.partition(|each| each.code.is_note());
        analysis.program =
            program.filter(|_| analysis.diagnostics.iter().all(|diagnostic| !diagnostic.is_error));
        analysis.pragmas = options.pragmas;
        analysis
    })
}

fn run_stages(
    read: Reader,
    path: &Path,
    options: &mut Options,
    analysis: &mut Analysis,
    report: &mut Report,
) -> Option<dlc_core::Program> {
    let text = preprocess::preprocess(path, read, options, &mut analysis.sources, report);
    if !text.is_whole && !options.indexes {
        return None;
    }
    let bytes: usize = analysis.sources.files().iter().map(|file| file.text.len()).sum();
    stretch_heap(bytes * MEMORY_PER_BYTE);
    // The syntax errors of a text that is cut short would only mislead.
    let (is_cut, unheard) = (!text.is_whole, &mut Report::default());
    let parsed = parse::parse(&text, &analysis.sources, if is_cut { unheard } else { report });
    let (skipped, macros) = text.into_remains();
    let index = |checked| Index::of(&parsed, &macros, &analysis.sources, checked);
    if is_cut || !parsed.is_whole {
        analysis.index = options.indexes.then(|| index(None));
        return None;
    }
    let items = &parsed.items;
    let given_pragmas = options.pragmas.clone();
    options.adopt_pragmas(items);
    let placed = components::expand(items, report);
    let mut declared = declare::declare(&placed, options, report);
    lower::lower(&placed, &mut declared, options, report);
    let dependencies = Dependencies::of(&declared);
    analysis.graph = (options.draws && !report.has_errors()).then(|| dependencies.dot(&declared));
    analysis.index = options.indexes.then(|| index(Some((&declared, &dependencies))));
    recursion::check(&mut declared, &dependencies, options, report);
    let subject = lint::Subject {
        skipped: &skipped,
        items,
        placed: &placed,
        declared: &declared,
        dependencies: &dependencies,
        quiet: options.pragma("suppress-warnings").unwrap_or(""),
    };
    lint::lint(&subject, report);
    pragmas::review(items, &given_pragmas, &declared, report);
    pragmas::mark_demand(&mut declared, options);
    inline::inline(&mut declared, options, report);
    if !options.explains && options.printed.is_empty() && !report.has_errors() {
        lint::missing_output(&declared, &dependencies, report);
    }
    for rule in &mut declared.program.rules {
        ground::mark_ranges(&mut rule.body, &[]);
    }
    Some(dlc_core::Program { sources: analysis.sources.clone(), ..declared.program })
}
