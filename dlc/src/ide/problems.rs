//! Diagnostics, at their places in files.

use std::path::Path;
use std::sync::Arc;

use dlc_core::source::Span;

use crate::diagnostic::{self, Diagnostic, Severity};
use crate::front::Analysis;
use crate::ide::file::{File, Location};
use crate::ide::project::{BadSettings, FILE_NAME};

#[derive(Clone)]
pub struct Problem {
    pub location: Location,
    pub severity: Severity,
    pub code: Option<&'static str>,
    pub message: String,
    pub related: Vec<(Location, String)>,
    pub fixes: Vec<Fix>,
}

#[derive(Clone)]
pub struct Fix {
    pub title: String,
    pub location: Location,
    pub text: String,
}

impl Problem {
    pub fn new(location: Location, severity: Severity, message: String) -> Self {
        Self { location, severity, code: None, message, related: Vec::new(), fixes: Vec::new() }
    }

    pub fn key(&self) -> ((&Path, usize, usize), &str) {
        (self.location.key(), &self.message)
    }
}

/// `files` are the analysis's. A fault in a macro is shown both where it is spelt and at the call.
pub fn of(analysis: &Analysis, files: &[Arc<File>], root: &Path) -> Vec<Problem> {
    let locate = |span: Span| {
        let (file, range) = analysis.sources.range(span);
        files[file].at(range)
    };
    let start = files
        .first()
        .cloned()
        .unwrap_or_else(|| File::new(root.to_owned(), String::new()))
        .at(0..0);
    let mut problems = Vec::new();
    for diagnostic in analysis.diagnostics.iter().chain(&analysis.notes) {
        let is_in_file = |location: &Location| !location.file.path.as_os_str().is_empty();
        let fault = diagnostic.labels.iter().find(|label| label.primary).map(|label| label.span);
        let spans = fault.into_iter().flat_map(|span| span.in_macro().into_iter().chain([span]));
        let mut places = Vec::from_iter(spans.map(locate).filter(is_in_file));
        places.extend(places.is_empty().then(|| start.clone()));
        let labels = diagnostic.shown_labels();
        let related = labels.iter().filter(|_| labels.len() > 1 || fault.is_none()).map(|label| {
            (
                locate(label.span),
                if label.text.is_empty() { "here".to_owned() } else { label.text.clone() },
            )
        });
        let fixes = diagnostic
            .fixes
            .iter()
            .filter_map(|it| fix(it, locate(it.span.in_macro().unwrap_or(it.span))));
        let model = Problem {
            code: Some(diagnostic.code.name()),
            related: related.filter(|(location, _)| is_in_file(location)).collect(),
            fixes: fixes.filter(|fix| is_in_file(&fix.location)).collect(),
            ..Problem::new(start.clone(), diagnostic.severity(), message(diagnostic))
        };
        problems.extend(places.into_iter().map(|location| Problem { location, ..model.clone() }));
    }
    problems
}

fn message(Diagnostic { message, labels, notes, .. }: &Diagnostic) -> String {
    let label = labels.iter().find(|label| label.primary).map(|label| &label.text);
    let lines = [message].into_iter().chain(label).chain(notes).filter(|line| !line.is_empty());
    Vec::from_iter(lines.map(String::as_str)).join("\n")
}

fn fix(diagnostic::Fix { old, new, .. }: &diagnostic::Fix, within: Location) -> Option<Fix> {
    let start = within.range.start + within.text().find(old.as_str())?;
    let title = match (old.as_str(), new.as_str()) {
        ("", _) => format!("Add `{new}`"),
        (_, "") => format!("Remove `{old}`"),
        _ => format!("Replace `{old}` with `{new}`"),
    };
    Some(Fix { title, location: within.file.at(start..start + old.len()), text: new.clone() })
}

/// Moves the problems of a root that cannot be read, and so has no text to show them in, to the
/// settings of its project.
pub fn of_unread_root(problems: &[Problem], folder: &Path) -> Option<Vec<Problem>> {
    let settings = File::read(&folder.join(FILE_NAME))?;
    Some(problems.iter().map(|it| Problem { location: settings.at(0..0), ..it.clone() }).collect())
}

pub fn of_settings(BadSettings { location, message }: &BadSettings) -> Problem {
    Problem::new(location.clone(), Severity::Error, message.clone())
}
