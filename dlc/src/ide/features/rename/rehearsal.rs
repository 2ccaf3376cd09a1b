//! Checks programs with a new name, and compares what their words mean.

use std::collections::BTreeSet;

use crate::diagnostic::Severity;
use crate::front::index::{Kind, Symbol};
use crate::ide::features::View;
use crate::ide::features::target::Target;
use crate::ide::file::{File, Location};
use crate::ide::program::Program;
use crate::ide::project::Unsaved;

/// The first, in the view's program or in another that includes one of the places.
pub fn difference(view: &View, target: &Target, places: &[Location], new: &str) -> Option<String> {
    let (catalog, settings) = (&view.project.catalog, &view.project.settings);
    let (options, edited) = (settings.options(), edited(view.unsaved, places, new));
    let compare =
        |old: &Program| compare(old, &Program::check(&old.root, &options, &edited), target, new);
    // Only a macro can take a variable out of its rule, and that is looked into apart.
    let shared = places.iter().filter(|_| target.kind != Kind::Variable);
    let paths = BTreeSet::from_iter(shared.map(|place| place.file.path.as_path()));
    let mut roots = BTreeSet::from_iter(paths.into_iter().flat_map(|path| catalog.ancestors(path)));
    roots.retain(|root| {
        *root != view.program.root
            && (catalog.is_root(root) || settings.roots.iter().any(|it| it == root))
    });
    compare(view.program).or_else(|| {
        roots.iter().find_map(|root| compare(&Program::check(root, &options, view.unsaved)))
    })
}

fn compare(old: &Program, renamed: &Program, target: &Target, new: &str) -> Option<String> {
    let (symbols, later) = (old.index.symbols.values(), renamed.index.symbols.values());
    let is_pasted = |(old, renamed): &(&Symbol, &Symbol)| {
        old.name != renamed.name && (&*old.name, &*renamed.name) != (target.origin.text(), new)
    };
    let is_aligned = symbols.len() == later.len();
    if let Some((symbol, _)) = symbols.zip(later).find(|pair| is_aligned && is_pasted(pair)) {
        return Some(format!(
            "a macro pastes the name into `{}`, at {}",
            symbol.name,
            old.locate(symbol.place)
        ));
    }
    let errors = |program: &Program, code| {
        program
            .problems
            .iter()
            .filter(|it| it.severity == Severity::Error && it.code == code)
            .count()
    };
    if let Some(error) =
        renamed.problems.iter().find(|it| errors(renamed, it.code) > errors(old, it.code))
    {
        return Some(format!("then {}, at {}", error.message.lines().next()?, error.location));
    }
    let (before, after) = (&old.index.mentions, &renamed.index.mentions);
    let same = before
        .iter()
        .zip(after)
        .take_while(|(one, other)| (one.symbol, one.role) == (other.symbol, other.role))
        .count();
    let place = before
        .get(same)
        .map(|it| old.locate(it.place))
        .or_else(|| Some(renamed.locate(after.get(same)?.place)))?;
    Some(format!("`{}` at {place} would mean something else", place.text()))
}

fn edited(unsaved: &Unsaved, places: &[Location], new: &str) -> Unsaved {
    let (mut places, mut files) = (Vec::from_iter(places), unsaved.clone());
    places.sort_by(|one, other| other.key().cmp(&one.key()));
    for places in places.chunk_by(|one, other| one.file.path == other.file.path) {
        let (path, mut text) = (&places[0].file.path, places[0].file.text.clone());
        places.iter().for_each(|place| text.replace_range(place.range.clone(), new));
        files.insert(path.clone(), File::new(path.clone(), text));
    }
    files
}
