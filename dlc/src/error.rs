//! What the library reports: errors, and the messages about a program that they are made of.

use std::fmt;

use dlc_core::source::Sources;

use crate::diagnostic::Diagnostic;

/// The messages that the `dlc` command would print, with the lines of the program that they mark.
#[derive(Clone, PartialEq, Eq)]
pub struct Error {
    rendered: String,
    messages: Vec<Message>,
}

/// One error or warning about a program. It is displayed as the `dlc` command prints it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message {
    /// Its name in the manual, such as `unknown-relation`.
    pub code: &'static str,
    /// False for a warning.
    pub is_error: bool,
    /// Its first line.
    pub summary: String,
    /// The file, the line and the column that it marks first. The last two count from one.
    pub place: Option<(String, usize, usize)>,
    rendered: String,
}

impl Message {
    pub(crate) fn new(diagnostic: &Diagnostic, sources: &Sources) -> Self {
        let place = diagnostic.span().map(|span| sources.locate(span));
        Self {
            code: diagnostic.code.name(),
            is_error: diagnostic.is_error,
            summary: diagnostic.message.clone(),
            place: place.map(|place| (place.file.to_owned(), place.line, place.column)),
            rendered: diagnostic.render(sources),
        }
    }
}

impl Error {
    pub(crate) fn new(message: &str, help: &str) -> Self {
        Self { rendered: format!("error: {message}\n  = help: {help}"), messages: Vec::new() }
    }

    pub(crate) fn diagnosed(diagnostics: &[Diagnostic], sources: &Sources) -> Self {
        let messages = Vec::from_iter(diagnostics.iter().map(|each| Message::new(each, sources)));
        let rendered = String::from_iter(messages.iter().map(|message| message.rendered.as_str()));
        Self { rendered: rendered.trim_end().to_owned(), messages }
    }

    /// What was found in the program's text, one by one. There are none if the fault is elsewhere.
    #[must_use]
    pub fn messages(&self) -> &[Message] {
        &self.messages
    }
}

#[cfg(feature = "interpreter")]
impl From<dlc_runtime::Error> for Error {
    fn from(error: dlc_runtime::Error) -> Self {
        Self { rendered: format!("error: {error}"), messages: Vec::new() }
    }
}

#[cfg(feature = "interpreter")]
impl From<dlc_runtime::RunError> for Error {
    fn from(error: dlc_runtime::RunError) -> Self {
        dlc_runtime::Error::from(error).into()
    }
}

impl fmt::Display for Message {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.rendered.trim_end())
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
