//! Every place that names something: those that the index has, and those in the text that it lacks.

use std::collections::BTreeSet;
use std::path::Path;

use super::View;
use super::target::Target;
use crate::front::index::{Kind, Mention, Role};
use crate::ide::file::Location;
use crate::ide::words::Word;

pub struct Reference {
    pub location: Location,
    pub role: Role,
    pub certainty: Certainty,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Certainty {
    Spelt,
    /// It is the call of a macro, whose expansion has the name.
    Expanded,
    /// The program does not read it, but it can mean nothing else.
    Unread,
    /// The program does not read it, and it may mean something else.
    Doubtful,
}

/// The declarations come first, then the heads of rules, then the atoms of bodies.
pub fn references(view: &View, offset: usize) -> Vec<Reference> {
    view.target_at(offset).map_or_else(Vec::new, |target| of(view, &target))
}

pub fn definitions(view: &View, offset: usize) -> Vec<Location> {
    let Some(target) = view.target_at(offset) else {
        return Vec::from_iter(included(view, offset));
    };
    if !target.symbols.is_empty() {
        let places = target.symbols.iter().map(|&id| view.program.symbol(id).place);
        return places.map(|place| view.program.locate(place)).collect();
    }
    let (declared, used): (Vec<_>, Vec<_>) =
        of(view, &target).into_iter().partition(|it| it.role == Role::Declares);
    // A variable's first place in its body is the likeliest to bind it.
    let is_in_body = |it: &&Reference| {
        view.file.spell(&(statement_of(&it.location)..it.location.range.start)).contains(":-")
    };
    let first = used
        .iter()
        .find(is_in_body)
        .or(used.first())
        .filter(|_| target.kind == Kind::Variable && declared.is_empty());
    declared.iter().chain(first).map(|it| it.location.clone()).collect()
}

fn statement_of(Location { file, range }: &Location) -> usize {
    file.words()
        .at(range.start)
        .map_or(range.start, |word| file.words().statements[word.statement].start)
}

/// The file that is named on this line after `include`.
fn included(view: &View, offset: usize) -> Option<Location> {
    let text = &view.file.text;
    let line = text[text.get(..offset)?.rfind('\n').map_or(0, |at| at + 1)..].lines().next()?;
    let name = line.split_once("include")?.1.split(['"', '<', '>']).nth(1)?;
    let file = view.project.catalog.included(&view.file.path, name)?;
    Some(view.of(file).file.at(0..0))
}

/// Those in this file alone, which are quick to find.
pub fn highlights(view: &View, offset: usize) -> Vec<Reference> {
    let Some(target) = view.target_at(offset) else { return Vec::new() };
    let mut found = indexed(view, &target, view.mentions());
    found.retain(|it| it.certainty == Certainty::Spelt);
    match target.kind {
        Kind::Variable => found.extend(unread_variables(view, &target, &found)),
        _ => found.extend(unread_in(view, &target, false)),
    }
    in_order(found)
}

pub(super) fn of(view: &View, target: &Target) -> Vec<Reference> {
    let mut found = indexed(view, target, &view.program.index.mentions);
    found.extend(match target.kind {
        Kind::Variable => unread_variables(view, target, &found),
        Kind::Parameter => Vec::new(),
        _ => unread(view, target, &found),
    });
    in_order(found)
}

fn in_order(mut found: Vec<Reference>) -> Vec<Reference> {
    found.sort_by(|one, other| {
        (one.location.key(), one.role).cmp(&(other.location.key(), other.role))
    });
    found.dedup_by(|one, other| one.location.key() == other.location.key());
    found.sort_by_key(|reference| reference.role);
    found
}

fn indexed(view: &View, target: &Target, mentions: &[Mention]) -> Vec<Reference> {
    let mut found = Vec::new();
    for mention in mentions.iter().filter(|it| target.symbols.contains(&it.symbol)) {
        let is_expanded =
            !mention.is_spelt || mention.site != mention.place && target.kind != Kind::Variable;
        let places = [
            (mention.is_spelt, mention.place, Certainty::Spelt),
            (is_expanded, mention.site, Certainty::Expanded),
        ];
        for (_, place, certainty) in places.into_iter().filter(|(is_there, ..)| *is_there) {
            found.push(Reference {
                location: view.program.locate(place),
                role: mention.role,
                certainty,
            });
        }
    }
    found
}

fn reference(view: &View, word: &Word, certainty: Certainty) -> Reference {
    Reference { location: view.file.at(word.range.clone()), role: word.role, certainty }
}

/// Those in the same statements as the known ones.
fn unread_variables(view: &View, target: &Target, known: &[Reference]) -> Vec<Reference> {
    let (mut found, mut seen) = (Vec::new(), BTreeSet::new());
    for Location { file, range } in known.iter().map(|it| &it.location).chain([&target.origin]) {
        let Some(word) = file.words().at(range.start).filter(|it| it.range == *range) else {
            continue;
        };
        if seen.insert((&file.path, word.statement)) {
            let view = view.of(file);
            let twins = view.twins(word).filter(|it| view.mentions_at(&it.range).next().is_none());
            found.extend(twins.map(|twin| reference(&view, twin, Certainty::Unread)));
        }
    }
    found
}

/// Another program's file counts if it shares a file that has the name, or declares no such name itself.
fn unread(view: &View, target: &Target, known: &[Reference]) -> Vec<Reference> {
    let (catalog, name) = (&view.project.catalog, target.origin.text());
    let own = catalog.reach([view.program.root.as_path()]);
    let paths = |is_wanted: fn(&Reference) -> bool| {
        BTreeSet::from_iter(
            known.iter().filter(|it| is_wanted(it)).map(|it| it.location.file.path.as_path()),
        )
    };
    let (mut naming, homes) = (paths(|_| true), paths(|it| it.role == Role::Declares));
    naming.insert(&target.origin.file.path);
    let files = catalog
        .files()
        .chain(view.program.files.iter().filter(|it| catalog.file(&it.path).is_none()));
    let views =
        Vec::from_iter(files.filter(|file| file.text.contains(name)).map(|file| view.of(file)));
    let declaring = views.iter().filter(|view| view.declares(target.kind, name));
    let declaring: BTreeSet<&Path> = declaring.map(|view| view.file.path.as_path()).collect();
    let in_file = |other: &View| {
        let (path, family) = (other.file.path.as_path(), catalog.family(&other.file.path));
        let is_own = other.id.is_some() || own.contains(path);
        let counts = is_own || !family.is_disjoint(&naming) || family.is_disjoint(&declaring);
        let is_rival = !is_own && declaring.contains(path) && !family.is_disjoint(&homes);
        if counts { unread_in(other, target, is_rival) } else { Vec::new() }
    };
    views.iter().flat_map(in_file).collect()
}

fn unread_in(view: &View, target: &Target, is_rival: bool) -> Vec<Reference> {
    let (name, kind) = (target.origin.text(), target.kind);
    let has_other = |kind| view.namesakes(kind, name).any(|id| !target.symbols.contains(&id));
    let certainty = |word: &Word| {
        let is_doubtful = match word.kind {
            _ if view.mentions_at(&word.range).next().is_some()
                || view.is_macro_parameter(word) =>
            {
                return None;
            }
            _ if kind == Kind::Macro => false,
            Some(Kind::Variable) if view.is_loose(word) => {
                has_other(Kind::Variable) || has_other(kind)
            }
            Some(Kind::Type) if kind == Kind::Component => {
                view.namesakes(Kind::Type, name).next().is_none().then_some(has_other(kind))?
            }
            other if other == Some(kind) => is_rival || has_other(kind),
            _ => return None,
        };
        Some(if is_doubtful { Certainty::Doubtful } else { Certainty::Unread })
    };
    let words = view.file.words().all.iter().filter(|word| view.file.spell(&word.range) == name);
    words.filter_map(|word| Some(reference(view, word, certainty(word)?))).collect()
}

impl View<'_> {
    /// Under any condition.
    fn declares(&self, kind: Kind, name: &str) -> bool {
        let is_it = |word: &Word| {
            (word.kind, word.role) == (Some(kind), Role::Declares)
                && self.file.spell(&word.range) == name
        };
        self.file.words().all.iter().any(is_it)
    }
}
