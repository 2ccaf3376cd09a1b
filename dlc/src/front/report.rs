//! Collects the diagnostics of every stage, once each, and keeps one fault from causing others.

use dlc_core::source::Span;
use rustc_hash::FxHashSet;

use super::ast::Name;
use super::limits;
use super::options::Warnings;
use crate::diagnostic::{Code, Diagnostic};

/// A suggestion compares a name with every other, so only the first errors get one.
const ERRORS_WITH_SUGGESTIONS: usize = 100;

#[derive(Default)]
pub struct Report {
    errors: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
    /// A fault is met in each alternative of its rule, and in each instance of its component.
    seen: FxHashSet<(Code, Option<Span>, String)>,
    /// Words in text that an error kept from being understood, which may have declared them.
    excused: FxHashSet<String>,
}

impl Report {
    pub fn add(&mut self, diagnostic: Diagnostic) {
        let is_per_place = matches!(
            diagnostic.code,
            Code::TypeMismatch | Code::Ungrounded | Code::WrongArity | Code::Redefinition
        );
        let message = if is_per_place { String::new() } else { diagnostic.message.clone() };
        let list = if diagnostic.is_error { &mut self.errors } else { &mut self.warnings };
        if self.seen.insert((diagnostic.code, diagnostic.span(), message))
            && (!diagnostic.is_error || list.len() <= limits::DIAGNOSTICS)
        {
            list.push(diagnostic);
        }
    }

    pub fn has_errors(&self) -> bool {
        !self.errors.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.errors.len() > limits::DIAGNOSTICS
    }

    pub fn excuse(&mut self, word: &str) {
        self.excused.insert(word.to_owned());
    }

    pub fn is_excused(&self, name: &str) -> bool {
        name.split('.').any(|word| self.excused.contains(word))
    }

    /// Reports a name that nothing declares. `how` says how one would.
    pub fn unknown<'a>(
        &mut self,
        (code, noun, how): (Code, &str, &str),
        name: &Name,
        candidates: impl IntoIterator<Item = &'a str>,
    ) {
        if self.is_excused(&name.text) {
            return;
        }
        let mut error =
            Diagnostic::new(code, format!("unknown {noun} `{name}`")).at(name.span, "not declared");
        if self.errors.len() < ERRORS_WITH_SUGGESTIONS {
            error = error.suggest(&name.text, candidates);
        }
        self.add(if error.notes.is_empty() { error.help(how) } else { error });
    }

    pub fn redefinition(&mut self, message: String, first: Span, again: Span) {
        let error = Diagnostic::new(Code::Redefinition, message);
        self.add(if first == again {
            error.at(again, "this is read twice").note(
                "a file that is included twice, or a component that is inherited twice, repeats \
                 its declarations",
            )
        } else {
            error.at(again, "again here").beside(first, "first here")
        });
    }

    /// Everything that is to be shown, in the order of the text.
    pub fn finish(self, switches: &Warnings) -> Vec<Diagnostic> {
        let is_full = self.is_full();
        let faults: FxHashSet<_> = self.errors.iter().map(Diagnostic::span).collect();
        let warnings = self
            .warnings
            .into_iter()
            .filter(|warning| switches.reports(warning.code) && !faults.contains(&warning.span()))
            .map(|warning| Diagnostic {
                is_error: switches.deny && !warning.code.is_note(),
                ..warning
            });
        let errors = self.errors.into_iter().take(limits::DIAGNOSTICS);
        let mut all: Vec<_> = errors.chain(warnings.take(limits::DIAGNOSTICS)).collect();
        all.sort_by_key(Diagnostic::span);
        if is_full {
            let message =
                format!("more than {} errors; the rest are not shown", limits::DIAGNOSTICS);
            all.push(Diagnostic::new(Code::LimitExceeded, message));
        }
        all
    }
}
