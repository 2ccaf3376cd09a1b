//! What each identifier means, hygienically.
//!
//! A macro marks the identifiers that its template introduces. A binding captures only identifiers
//! with its own mark, so the macro's bindings and its user's never meet. A marked identifier that
//! nothing captures means what it meant where the macro was defined.

use std::collections::BTreeMap;

use crate::datum::{Identifier, Mark};
use crate::tree::Variable;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Meaning {
    Variable(Variable),
    /// An index into the expander's macros.
    Macro(usize),
    /// A macro whose definition was an error, so that its uses need no error of their own.
    Refused,
}

#[derive(Default)]
pub(super) struct Scope {
    /// The innermost is last.
    frames: Vec<BTreeMap<Identifier, Meaning>>,
    origins: Vec<Origin>,
}

/// The frames that surround a macro's definition. They are also the outermost frames at each of its
/// uses, so their number is enough to name them.
#[derive(Clone, Copy)]
pub(super) struct Surroundings(usize);

/// Where the identifiers with one mark came from.
struct Origin {
    /// Their mark in the template, which another macro may have written.
    earlier: Option<Mark>,
    definition: Surroundings,
}

impl Scope {
    pub(super) fn enter(&mut self) {
        self.frames.push(BTreeMap::new());
    }

    pub(super) fn leave(&mut self) {
        self.frames.pop();
    }

    pub(super) fn here(&self) -> Surroundings {
        Surroundings(self.frames.len())
    }

    pub(super) fn bind(&mut self, identifier: &Identifier, meaning: Meaning) {
        let innermost = self.frames.last_mut().expect("every binding form enters a frame");
        innermost.insert(identifier.clone(), meaning);
    }

    pub(super) fn new_mark(&mut self, earlier: Option<Mark>, definition: Surroundings) -> Mark {
        self.origins.push(Origin { earlier, definition });
        Mark(self.origins.len() - 1)
    }

    /// `None` if the program does not bind it.
    pub(super) fn meaning(&self, identifier: &Identifier) -> Option<Meaning> {
        self.meaning_in(self.here(), identifier)
    }

    /// Whether an identifier here means what another does at a macro's definition.
    pub(super) fn agree(&self, here: &Identifier, there: &Identifier, at: Surroundings) -> bool {
        match (self.meaning(here), self.meaning_in(at, there)) {
            (None, None) => here.name == there.name,
            (one, other) => one == other,
        }
    }

    fn meaning_in(&self, mut visible: Surroundings, identifier: &Identifier) -> Option<Meaning> {
        let mut identifier = identifier.clone();
        loop {
            let mut frames = self.frames.iter().take(visible.0).rev();
            if let Some(meaning) = frames.find_map(|frame| frame.get(&identifier)) {
                return Some(*meaning);
            }
            let origin = &self.origins[identifier.mark?.0];
            (identifier.mark, visible) = (origin.earlier, origin.definition);
        }
    }
}
