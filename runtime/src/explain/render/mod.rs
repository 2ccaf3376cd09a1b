//! Writes an answer, for people or for tools. `docs/why.md` describes each format.

mod dot;
mod json;
mod text;

use std::io::{Result, Write};

use super::absence::{Attempt, Outcome};
use super::answer::Answer;
use super::io::formats::json::write_string;
use super::notation::{Place, Source};
use super::proof::{Part, Reason, Step};

#[derive(Clone, Copy)]
pub enum Format {
    Text,
    Json,
    Dot,
}

impl Format {
    pub fn named(name: &str) -> Option<Self> {
        match name {
            // Soufflé calls it `proof`.
            "text" | "proof" => Some(Self::Text),
            "json" => Some(Self::Json),
            "dot" => Some(Self::Dot),
            _ => None,
        }
    }

    pub fn write(self, out: &mut dyn Write, query: &str, answer: &Answer) -> Result<()> {
        match self {
            Self::Text => text::write(out, query, answer),
            Self::Json => json::write(out, query, answer),
            Self::Dot => dot::write(out, query, answer),
        }
    }
}

/// Why a step holds, in a few words.
fn caption(step: &Step) -> String {
    match step.reason {
        Reason::Input => "input".to_owned(),
        Reason::Fact(place) => format!("fact at {place}"),
        Reason::Rule(source) => source.place.to_string(),
        Reason::Reflexivity => "reflexivity".to_owned(),
        Reason::Symmetry => "symmetry".to_owned(),
        Reason::Transitivity => "transitivity".to_owned(),
        Reason::Folded => match step.height {
            Some(height) => format!("folded, of height {height}"),
            None => "folded, with a gap".to_owned(),
        },
        Reason::Counted(source) => format!("no proof: {} reads a counter", source.place),
        Reason::Unproved => "no proof from the rows that remain".to_owned(),
    }
}

/// A verdict and a text for each literal that an attempt reached.
fn verdicts<'a>(attempt: &'a Attempt) -> impl Iterator<Item = (&'static str, &'a str)> {
    let last = match &attempt.outcome {
        Outcome::Failed(literal) => ("fails", literal.as_str()),
        Outcome::Refused => ("gives", "the row, which was not kept"),
        Outcome::Undecided => ("needs", "a counter, which cannot be read again"),
    };
    attempt.held.iter().map(|literal| ("holds", literal.as_str())).chain([last])
}
