//! Why a run failed.

use std::fmt;

/// How many bytes of a long line or value are shown.
pub const EXCERPT_BYTES: usize = 60;

/// A fault in a program's input, its output or one of its rules.
#[derive(Clone, PartialEq, Eq)]
pub struct Error {
    message: String,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { message: message.into() }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

/// The same as `Display`, since this is what `main` prints.
impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl std::error::Error for Error {}

/// The start of `text`, safe to print.
pub fn excerpt(text: &[u8]) -> String {
    match text.split_at_checked(EXCERPT_BYTES) {
        Some((start, [_, ..])) => visible(start) + "...",
        _ => visible(text),
    }
}

/// Spells out tabs, and whatever else cannot be seen or would act on a terminal.
pub fn visible(text: &[u8]) -> String {
    let mut shown = String::new();
    for character in String::from_utf8_lossy(text).chars() {
        match character {
            '"' | '\'' | '\\' => shown.push(character),
            _ => shown.extend(character.escape_debug()),
        }
    }
    shown
}
