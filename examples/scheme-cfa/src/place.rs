//! Places in a Scheme file, and the errors that point at them.

use std::collections::BTreeSet;
use std::fmt;
use std::str::FromStr;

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

impl FromStr for Place {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Place, Self::Err> {
        let count = |digits: &str| digits.parse().ok().filter(|&count| count > 0);
        let place = text
            .split_once(':')
            .and_then(|(line, column)| Some(Place { line: count(line)?, column: count(column)? }));
        place.ok_or("expected a line and a column, both counted from 1, such as 8:22")
    }
}

/// Text that is not Scheme, or Scheme that the chosen analysis does not cover.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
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

/// All that is wrong with one file, in the order of the text. It is shown as a line for each.
#[derive(Debug)]
pub struct SourceErrors(BTreeSet<SourceError>);

impl SourceErrors {
    pub(crate) fn new(errors: impl IntoIterator<Item = SourceError>) -> SourceErrors {
        SourceErrors(errors.into_iter().collect())
    }

    pub fn iter(&self) -> impl Iterator<Item = &SourceError> {
        self.0.iter()
    }
}

impl fmt::Display for SourceErrors {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines: Vec<_> = self.iter().map(SourceError::to_string).collect();
        out.write_str(&lines.join("\n"))
    }
}

impl std::error::Error for SourceErrors {}
