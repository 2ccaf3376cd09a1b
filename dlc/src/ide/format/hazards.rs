//! Where layout is a part of the meaning: a macro may quote its argument, or give the number of a line.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use crate::front::TokenKind;
use crate::front::written::{Lexeme, Written};

/// Stands for the operator that quotes, among the names that a macro's body uses.
const QUOTE: &[u8] = b"#";
const PLACES: [&[u8]; 2] = [b"__LINE__", b"__INCL__"];

/// The definitions in some files, under any condition.
#[derive(Default, PartialEq, Eq)]
pub struct Macros {
    names: BTreeSet<Vec<u8>>,
    /// For each word, the macros whose bodies have it, and not as a parameter.
    users: BTreeMap<Vec<u8>, BTreeSet<Vec<u8>>>,
}

/// Those of one file.
pub struct Hazards {
    /// The calls on one line whose space may show in a string, in order.
    pub quoted: Vec<Range<usize>>,
    /// Text around which nothing may change.
    pub fragile: Vec<Range<usize>>,
    /// Up to here every token must stay on its line.
    pub last_placed: Option<usize>,
}

impl Macros {
    /// Stands for the operator that pastes, as [`QUOTE`] does.
    pub const PASTE: &'static str = "##";

    pub fn of(text: &[u8], written: &Written) -> Self {
        let (mut macros, spell) =
            (Self::default(), |token: &Lexeme| text[token.range.clone()].to_vec());
        for (name, parameters, body) in
            written.directives.iter().filter_map(|it| it.definition(text))
        {
            let parameters = Vec::from_iter(parameters.iter().map(spell));
            let words =
                body.iter().filter(|it| matches!(it.kind, TokenKind::Name | TokenKind::Invalid));
            for word in words.map(spell).filter(|word| !parameters.contains(word)) {
                macros.users.entry(word).or_default().insert(spell(name));
            }
            macros.names.insert(spell(name));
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

    pub fn quoting(&self) -> BTreeSet<&[u8]> {
        possible_users_of(&[QUOTE], &[self])
    }

    pub fn users_of<'a>(&'a self, word: &'a str) -> BTreeSet<&'a [u8]> {
        users_of(&[word.as_bytes()], &[self])
    }
}

/// A macro that pastes can make the name of any other.
fn possible_users_of<'a>(words: &[&'a [u8]], macros: &[&'a Macros]) -> BTreeSet<&'a [u8]> {
    let is_used = macros.iter().any(|it| words.iter().any(|word| it.users.contains_key(*word)));
    let pasting = is_used.then_some(Macros::PASTE.as_bytes());
    users_of(&Vec::from_iter(words.iter().copied().chain(pasting)), macros)
}

/// Some words, and the macros whose expansions may have one.
fn users_of<'a>(words: &[&'a [u8]], macros: &[&'a Macros]) -> BTreeSet<&'a [u8]> {
    let (mut found, mut waiting) = (BTreeSet::from_iter(words.to_vec()), words.to_vec());
    while let Some(word) = waiting.pop() {
        let users = macros.iter().filter_map(|it| it.users.get(word)).flatten();
        waiting.extend(users.map(Vec::as_slice).filter(|user| found.insert(*user)));
    }
    found
}

impl Hazards {
    pub fn of(text: &[u8], written: &Written, others: &Macros) -> Self {
        let macros = [&Macros::of(text, written), others];
        let [quoting, placed] =
            [&[QUOTE][..], &PLACES].map(|words| possible_users_of(words, &macros));
        let conditions = written.directives.iter().filter(|it| it.definition(text).is_none());
        let read = conditions.flat_map(|directive| &directive.tokens).chain(&written.tokens);
        let last_placed = read
            .filter(|it| placed.contains(&text[it.range.clone()]))
            .map(|it| it.range.start)
            .max();
        let (mut hazards, mut passed) =
            (Self { quoted: Vec::new(), fragile: Vec::new(), last_placed }, 0);
        for (position, Lexeme { kind, range }) in written.tokens.iter().enumerate() {
            let spelling = &text[range.clone()];
            if *kind == TokenKind::Invalid && spelling.starts_with(b"\"") {
                // With no preprocessor, a string goes on past the end of its line.
                hazards.fragile.push(range.start..text.trim_ascii_end().len().max(range.end));
            } else if *kind == TokenKind::Name
                && range.start >= passed
                && quoting.contains(spelling)
            {
                passed = end_of_call(&written.tokens[position..]);
                let is_plain = passed > range.end && !text[range.start..passed].contains(&b'\n');
                if is_plain { &mut hazards.quoted } else { &mut hazards.fragile }
                    .push(range.start..passed);
            }
        }
        hazards
    }
}

/// Only round brackets count for the preprocessor.
fn end_of_call(tokens: &[Lexeme]) -> usize {
    let (mut depth, mut end) = (0, tokens[0].range.end);
    for token in &tokens[1..] {
        if depth == 0 && token.kind != TokenKind::OpenRound {
            break;
        }
        depth += isize::from(token.kind == TokenKind::OpenRound)
            - isize::from(token.kind == TokenKind::CloseRound);
        end = token.range.end;
    }
    end
}
