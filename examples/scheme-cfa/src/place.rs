//! Places in a Scheme file, and the errors that point at them.

use std::fmt;

/// A line and a column in characters, both counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    pub line: u32,
    pub column: u32,
}

impl Place {
    pub const START: Place = Place { line: 1, column: 1 };

    pub(crate) fn error<T>(self, message: impl Into<String>) -> Result<T, SourceError> {
        Err(SourceError { place: self, message: message.into() })
    }
}

impl fmt::Display for Place {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}:{}", self.line, self.column)
    }
}

/// Text that is not Scheme, or Scheme that the chosen analysis does not cover.
#[derive(Debug)]
pub struct SourceError {
    pub place: Place,
    pub message: String,
}

impl fmt::Display for SourceError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}: {}", self.place, self.message)
    }
}

impl std::error::Error for SourceError {}
