//! Renames a symbol, unless that could change what the program means.
//!
//! Each program that has the name is checked again with the new one. Text that no program reads cannot
//! be checked, so there any doubt is a refusal.

mod rehearsal;
mod unread;

use std::collections::BTreeSet;

use unread::Unread;

use super::View;
use super::references::{self, Certainty, Reference};
use super::target::Target;
use crate::front::TokenKind;
use crate::front::index::{Kind, Mention, Role};
use crate::front::written::Written;
use crate::ide::file::Location;

/// The word that would be renamed, or why it cannot be, whatever the new name.
pub fn prepare(view: &View, offset: usize) -> Result<Location, String> {
    plan(view, offset).map(|(target, _)| target.origin)
}

/// The words to replace.
pub fn rename(view: &View, offset: usize, new: &str) -> Result<Vec<Location>, String> {
    let (target, places) = plan(view, offset)?;
    let refusal = |why| format!("cannot rename `{}` to `{new}`: {why}", target.origin.text());
    if new != target.origin.text() {
        check_spelling(new).map_err(refusal)?;
        let unread = Unread::new(view, &target, &places);
        let doubt =
            unread.clash(new).or_else(|| rehearsal::difference(view, &target, &places, new));
        doubt.or_else(|| unread.hidden_use()).map_or(Ok(()), |why| Err(refusal(why)))?;
    }
    Ok(places)
}

fn plan(view: &View, offset: usize) -> Result<(Target, Vec<Location>), String> {
    let mut target = view.target_at(offset).ok_or("there is no name here that can be renamed")?;
    widen(view, &mut target);
    let found = references::of(view, &target);
    if let Some(why) = obstacle(view, &target, &found) {
        return Err(format!("cannot rename `{}`: {why}", target.origin.text()));
    }
    let spelt = found.into_iter().filter(|it| it.certainty != Certainty::Expanded);
    Ok((target, spelt.map(|it| it.location).collect()))
}

/// Adds the symbols that share a word with the target, and the other definitions of a macro.
fn widen(view: &View, target: &mut Target) {
    let mut symbols = BTreeSet::from_iter(target.symbols.iter().copied());
    symbols.extend(
        view.namesakes(Kind::Macro, target.origin.text()).filter(|_| target.kind == Kind::Macro),
    );
    let words = || view.program.index.mentions.chunk_by(|one, other| one.place == other.place);
    while let Some(word) = words().find(|word| {
        let is_in =
            |wanted| word.iter().any(|it| it.is_spelt && symbols.contains(&it.symbol) == wanted);
        is_in(true) && is_in(false)
    }) {
        symbols.extend(word.iter().filter(|it| it.is_spelt).map(|it| it.symbol));
    }
    target.symbols = symbols.into_iter().collect();
}

fn obstacle(view: &View, target: &Target, found: &[Reference]) -> Option<String> {
    let (program, noun) = (view.program, target.kind.noun());
    let is_made = |it: &&Mention| !it.is_spelt && target.symbols.contains(&it.symbol);
    let place_of =
        |is_it: &dyn Fn(&Reference) -> bool| Some(&found.iter().find(|it| is_it(it))?.location);
    let quoting = view.project.catalog.macros.quoting();
    let is_quoted = |Reference { location, certainty, .. }: &Reference| {
        let (view, word) =
            (view.of(&location.file), location.file.words().at(location.range.start));
        let is_quoting = |name: &str| quoting.contains(name.as_bytes());
        *certainty != Certainty::Expanded
            && word.is_some_and(|it| view.callees(it).flatten().any(is_quoting))
    };
    let is_declared =
        target.kind == Kind::Variable || found.iter().any(|it| it.role == Role::Declares);
    Some(if !program.is_exact {
        "an error hides a part of the program; correct that first".to_owned()
    } else if !is_declared {
        format!("the program declares no such {noun}")
    } else if let Some(mention) = program.index.mentions.iter().find(is_made) {
        format!(
            "at {} the name is pasted together by a macro, or given by a parameter",
            program.locate(mention.site)
        )
    } else if place_of(&|it| it.location.file.path.as_os_str().is_empty()).is_some() {
        "a macro of the settings has the name".to_owned()
    } else if let Some(place) = place_of(&|it| it.certainty == Certainty::Doubtful) {
        format!(
            "the name at {place} is in text that the program does not read, and may mean something else"
        )
    } else {
        format!("at {} a macro may make a string of the name", place_of(&is_quoted)?)
    })
}

fn check_spelling(new: &str) -> Result<(), String> {
    let tokens = Written::scan(new.as_bytes()).tokens;
    let only = tokens.first().filter(|token| token.range == (0..new.len()));
    Err(match only {
        Some(token) if token.kind == TokenKind::Name => return Ok(()),
        Some(_) if new.starts_with(|first: char| first.is_ascii_alphabetic()) => {
            "that is a reserved word"
        }
        _ => "a name is made of ASCII letters, digits, `_` and `?`, with no digit first",
    }
    .to_owned())
}
