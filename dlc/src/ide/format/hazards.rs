//! The macros whose results depend on layout: those that quote an argument, and those that give a line.

use std::collections::{BTreeMap, BTreeSet};

use crate::front::TokenKind;
use crate::front::written::Written;

/// Stands for the operator that quotes, among the names that a macro's body uses.
const QUOTE: &[u8] = b"#";
const PLACES: [&[u8]; 2] = [b"__LINE__", b"__INCL__"];

/// The definitions in some files, under any condition.
#[derive(Default, PartialEq, Eq)]
pub struct Macros {
    names: BTreeSet<Vec<u8>>,
    /// For each word, the macros whose bodies have it.
    users: BTreeMap<Vec<u8>, BTreeSet<Vec<u8>>>,
}

pub struct Hazards<'a> {
    /// The space in their arguments shows in a string.
    pub quoting: BTreeSet<&'a [u8]>,
    /// They give the number of a line.
    pub placed: BTreeSet<&'a [u8]>,
}

impl Macros {
    pub fn of(text: &[u8], written: &Written) -> Self {
        let mut macros = Self::default();
        for (name, _, body) in written.directives.iter().filter_map(|it| it.definition(text)) {
            let name = &text[name.range.clone()];
            macros.names.insert(name.to_vec());
            for word in
                body.iter().filter(|it| matches!(it.kind, TokenKind::Name | TokenKind::Invalid))
            {
                macros
                    .users
                    .entry(text[word.range.clone()].to_vec())
                    .or_default()
                    .insert(name.to_vec());
            }
        }
        macros
    }

    pub fn add(&mut self, other: &Self) {
        self.names.extend(other.names.iter().cloned());
        for (word, users) in &other.users {
            self.users.entry(word.clone()).or_default().extend(users.iter().cloned());
        }
    }

    pub fn has(&self, name: &str) -> bool {
        self.names.contains(name.as_bytes())
    }

    pub fn hazards<'a>(&'a self, others: &'a Self) -> Hazards<'a> {
        let users_of = |words: &[&'a [u8]]| {
            let (mut found, mut waiting) = (BTreeSet::from_iter(words.to_vec()), words.to_vec());
            while let Some(word) = waiting.pop() {
                let users =
                    [self, others].into_iter().filter_map(|it| it.users.get(word)).flatten();
                waiting.extend(users.map(Vec::as_slice).filter(|user| found.insert(*user)));
            }
            found
        };
        Hazards { quoting: users_of(&[QUOTE]), placed: users_of(&PLACES) }
    }
}
