//! Diagnostics as text for people and as JSON for editors.

use std::ops::Range;

use codespan_reporting::diagnostic as report;
use codespan_reporting::files::{Error, Files};
use codespan_reporting::term::termcolor::{NoColor, WriteColor};
use codespan_reporting::term::{Config, emit_to_write_style};
use dlc_core::json::quoted;
use dlc_core::source::Sources;

use super::{Diagnostic, Label, Severity};

/// In bytes. A place on a longer line is given by its column and an excerpt.
const LONGEST_LINE: usize = 1_000;

impl Diagnostic {
    /// Writes the message with its source lines, in colour if `writer` has any.
    pub fn write(&self, sources: &Sources, mut writer: &mut dyn WriteColor) -> std::io::Result<()> {
        let (labels, too_wide): (Vec<_>, Vec<_>) =
            self.shown_labels().into_iter().partition(|label| fits_a_screen(label, sources));
        let notes = too_wide.iter().map(|label| {
            let excerpt: String = sources
                .text(label.span)
                .chars()
                .take_while(|&next| next != '\n')
                .take(60)
                .collect();
            format!("at {}: `{excerpt}` {}", sources.locate(label.span), label.text)
                .trim_end()
                .to_owned()
        });
        let labels = labels.into_iter().map(|label| {
            let (file, range) = sources.range(label.span);
            let style =
                if label.primary { report::Label::primary } else { report::Label::secondary };
            style(file, range).with_message(label.text)
        });
        let report = report::Diagnostic::new(self.level().0)
            .with_code(self.code.name())
            .with_message(&self.message)
            .with_labels(labels.collect())
            .with_notes(notes.chain(self.notes.clone()).collect());
        emit_to_write_style(&mut writer, &Config::default(), &Shown(sources), &report).map_err(
            |error| match error {
                Error::Io(error) => error,
                other => std::io::Error::other(other),
            },
        )
    }

    /// The message with its source lines, without colour.
    pub fn render(&self, sources: &Sources) -> String {
        let mut buffer = NoColor::new(Vec::new());
        self.write(sources, &mut buffer).expect("spans lie in their files, and memory is writable");
        String::from_utf8_lossy(&buffer.into_inner()).into_owned()
    }

    /// One JSON object, with no line break in it or after it.
    pub fn json(&self, sources: &Sources) -> String {
        let label = |label: &Label| {
            let (file, range) = sources.range(label.span);
            let [start, end] = [range.start, range.end].map(|at| sources.files()[file].locate(at));
            format!(
                r#"{{"file":{},"line":{},"column":{},"end_line":{},"end_column":{},"primary":{},"message":{}}}"#,
                quoted(start.file),
                start.line,
                start.column,
                end.line,
                end.column,
                label.primary,
                quoted(&label.text),
            )
        };
        format!(
            r#"{{"severity":"{}","code":"{}","message":{},"labels":[{}],"notes":[{}],"rendered":{}}}"#,
            self.level().1,
            self.code.name(),
            quoted(&self.message),
            self.shown_labels().iter().map(label).collect::<Vec<_>>().join(","),
            self.notes.iter().map(|note| quoted(note)).collect::<Vec<_>>().join(","),
            quoted(&self.render(sources)),
        )
    }

    fn level(&self) -> (report::Severity, &'static str) {
        match self.severity() {
            Severity::Error => (report::Severity::Error, "error"),
            Severity::Warning => (report::Severity::Warning, "warning"),
            Severity::Note => (report::Severity::Note, "note"),
        }
    }

    /// A fault inside a macro is shown where it is spelt, and the macro's call beside it.
    pub fn shown_labels(&self) -> Vec<Label> {
        let mut shown = Vec::new();
        for label in &self.labels {
            shown
                .push(Label { span: label.span.in_macro().unwrap_or(label.span), ..label.clone() });
            if label.primary && label.span.in_macro().is_some() {
                let text = "in this use of a macro".to_owned();
                shown.push(Label { span: label.span, text, primary: false });
            }
        }
        shown
    }
}

/// A generated program may be one line of megabytes, which no message should repeat.
fn fits_a_screen(label: &Label, sources: &Sources) -> bool {
    let (file, range) = sources.range(label.span);
    let file = &sources.files()[file];
    let lines = file.line_index(range.start).saturating_sub(1)..=file.line_index(range.end) + 1;
    lines.filter_map(|line| file.line_range(line)).all(|line| line.len() <= LONGEST_LINE)
}

/// The sources, as codespan reads them.
struct Shown<'a>(&'a Sources);

impl<'a> Files<'a> for Shown<'a> {
    type FileId = usize;
    type Name = &'a str;
    type Source = &'a str;

    fn name(&'a self, file: usize) -> Result<&'a str, Error> {
        Ok(&self.0.files()[file].name)
    }

    fn source(&'a self, file: usize) -> Result<&'a str, Error> {
        Ok(&self.0.files()[file].text)
    }

    fn line_index(&'a self, file: usize, offset: usize) -> Result<usize, Error> {
        Ok(self.0.files()[file].line_index(offset))
    }

    fn line_range(&'a self, file: usize, line: usize) -> Result<Range<usize>, Error> {
        let file = &self.0.files()[file];
        let max = file.line_index(file.text.len());
        file.line_range(line).ok_or(Error::LineTooLarge { given: line, max })
    }
}
