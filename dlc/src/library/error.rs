//! Why a build script could not compile a program.

use std::fmt;

use crate::diagnostic::Diagnostic;
use crate::source::Sources;

/// The messages that the `dlc` command would print, with the lines of the program that they mark.
#[derive(Clone, PartialEq, Eq)]
pub struct Error {
    rendered: String,
}

impl Error {
    pub(super) fn new(message: &str, help: &str) -> Self {
        Self { rendered: format!("error: {message}\n  = help: {help}") }
    }

    pub(super) fn diagnosed(diagnostics: &[Diagnostic], sources: &Sources) -> Self {
        let rendered: String = diagnostics.iter().map(|each| each.render(sources)).collect();
        Self { rendered: rendered.trim_end().to_owned() }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.rendered)
    }
}

/// What `main` prints, after the word `Error:`. So the messages start on a line of their own.
impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "\n{self}")
    }
}

impl std::error::Error for Error {}
