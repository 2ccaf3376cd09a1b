//! What the command says on standard error, as text or as JSON.
//!
//! A failure to write there is dropped, since there is nowhere left to report it.

use std::io::Write;

use codespan_reporting::term::termcolor::{
    BufferWriter, Color, ColorChoice, ColorSpec, WriteColor,
};
use dlc_core::source::Sources;
use serde_json::json;

use super::arguments::{MessageFlags, MessageFormat};
use crate::build::on_terminal;
use crate::diagnostic::Diagnostic;
use crate::front::Analysis;

pub struct Messages {
    format: MessageFormat,
    writer: BufferWriter,
    shows_notes: bool,
    shows_warnings: bool,
}

impl Messages {
    /// A command that reads no program has no `flags`.
    pub fn new(flags: Option<&MessageFlags>) -> Self {
        let declined = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
        let colour = match flags.map(|flags| flags.color).unwrap_or_default() {
            clap::ColorChoice::Always => ColorChoice::Always,
            clap::ColorChoice::Auto if on_terminal() && !declined => ColorChoice::Always,
            _ => ColorChoice::Never,
        };
        Self {
            format: flags.map_or(MessageFormat::Human, |flags| flags.message_format),
            writer: BufferWriter::stderr(colour),
            shows_notes: !flags.is_some_and(|flags| flags.no_warn),
            shows_warnings: true,
        }
    }

    /// For a process whose parent has said the rest.
    #[cfg(feature = "dataflow")]
    pub fn of_errors_alone(&self) -> Self {
        Self { format: self.format, shows_notes: false, shows_warnings: false, ..Self::new(None) }
    }

    pub fn diagnostics(&self, Analysis { diagnostics, notes, sources, .. }: &Analysis) {
        self.report(diagnostics, sources);
        self.report(notes, sources);
    }

    pub fn report(&self, diagnostics: &[Diagnostic], sources: &Sources) {
        let mut buffer = self.writer.buffer();
        let mut shown = diagnostics.iter().filter(|it| it.is_error || self.shows_warnings);
        let _ = shown.try_for_each(|diagnostic| match self.format {
            MessageFormat::Human => diagnostic.write(sources, &mut buffer),
            MessageFormat::Json => writeln!(buffer, "{}", diagnostic.json(sources)),
        });
        let _ = self.writer.print(&buffer);
    }

    pub fn error(&self, text: &str) {
        self.say("error", Color::Red, text);
    }

    pub fn note(&self, text: &str) {
        if self.shows_notes {
            self.say("note", Color::Green, text);
        }
    }

    /// A message that is about no place in the program. In JSON it has a diagnostic's fields.
    fn say(&self, severity: &str, colour: Color, text: &str) {
        let mut buffer = self.writer.buffer();
        if self.format == MessageFormat::Json {
            let object = json!({
                "severity": severity,
                "code": null,
                "message": text,
                "labels": [],
                "notes": [],
                "rendered": format!("{severity}: {text}\n"),
            });
            let _ = writeln!(buffer, "{object}");
        } else {
            let style =
                ColorSpec::new().set_fg(Some(colour)).set_bold(true).set_intense(true).clone();
            let _ = buffer.set_color(&style).and_then(|()| write!(buffer, "{severity}"));
            let _ = buffer.reset().and_then(|()| writeln!(buffer, ": {text}"));
        }
        let _ = self.writer.print(&buffer);
    }
}
