//! Renames a symbol, unless that could change what the program means.
//!
//! The program is checked again with the new name, and every word must mean what it meant before.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::View;
use super::problems::Severity;
use super::references::{self, Certainty, Reference};
use super::target::Target;
use crate::front::TokenKind;
use crate::front::index::{Kind, Mention, Role, Symbol};
use crate::front::written::Written;
use crate::ide::file::{File, Location};
use crate::ide::program::Program;
use crate::ide::project::Unsaved;

/// The word that would be renamed, or why it cannot be, whatever the new name.
pub fn prepare(view: &View, offset: usize) -> Result<Location, String> {
    plan(view, offset).map(|(target, _)| target.origin)
}

/// The words to replace.
pub fn rename(view: &View, offset: usize, new: &str) -> Result<Vec<Location>, String> {
    let (target, places) = plan(view, offset)?;
    let refusal = |why| format!("cannot rename `{}` to `{new}`: {why}", target.origin.text());
    if new != target.origin.text() {
        check_name(view, &target, &places, new)
            .and_then(|()| rehearse(view, &target, &places, new))
            .map_err(refusal)?;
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

/// Finds the clashes in text that the program does not read too.
fn check_name(view: &View, target: &Target, places: &[Location], new: &str) -> Result<(), String> {
    let tokens = Written::scan(new.as_bytes()).tokens;
    match &tokens[..] {
        [only] if only.range == (0..new.len()) && only.kind == TokenKind::Name => {}
        [only]
            if only.range == (0..new.len())
                && new.starts_with(char::is_alphabetic)
                && new.is_ascii() =>
        {
            return Err("that is a reserved word".to_owned());
        }
        _ => {
            return Err(
                "a name is made of ASCII letters, digits, `_` and `?`, with no digit first"
                    .to_owned(),
            );
        }
    }
    let catalog = &view.project.catalog;
    let paths = BTreeSet::from_iter(places.iter().map(|place| place.file.path.as_path()));
    let family = BTreeSet::from_iter(paths.into_iter().flat_map(|path| catalog.family(path)));
    let files =
        family.into_iter().filter_map(|path| catalog.file(path)).filter(|it| it.text.contains(new));
    let views = Vec::from_iter(files.map(|file| view.of(file)));
    let is_taken = |kind| views.iter().any(|view| view.declares(kind, new));
    let shares_statement = |Location { file, range }: &Location| {
        let mut others = file
            .words()
            .at(range.start)
            .into_iter()
            .flat_map(|it| file.words().in_statement(it.statement));
        others.any(|it| it.kind == Some(Kind::Variable) && file.spell(&it.range) == new)
    };
    match target.kind {
        _ if is_taken(Kind::Macro) => Err("a macro has that name".to_owned()),
        Kind::Variable if places.iter().any(shares_statement) => {
            Err("the rule has a variable of that name".to_owned())
        }
        Kind::Variable => Ok(()),
        // The index shows whether one that it has would clash.
        kind if is_taken(kind) && view.namesakes(kind, new).next().is_none() => Err(format!(
            "text that the program does not read declares a {} of that name",
            kind.noun()
        )),
        _ => Ok(()),
    }
}

fn rehearse(view: &View, target: &Target, places: &[Location], new: &str) -> Result<(), String> {
    let old = view.program;
    let renamed = Program::check(
        &old.root,
        &view.project.settings.options(),
        &edited(view.unsaved, places, new),
    );
    let errors = |program: &Program, code| {
        program
            .problems
            .iter()
            .filter(|it| it.severity == Severity::Error && it.code == code)
            .count()
    };
    let is_changed = |(id, symbol): &(_, &Symbol)| {
        !target.symbols.contains(id)
            && renamed.index.symbols.len() == old.index.symbols.len()
            && renamed.symbol(*id).name != symbol.name
    };
    if let Some((_, symbol)) = old.index.symbols.iter().find(is_changed) {
        return Err(format!(
            "a macro pastes the name into `{}`, at {}",
            symbol.name,
            old.locate(symbol.place)
        ));
    }
    if let Some(error) =
        renamed.problems.iter().find(|it| errors(&renamed, it.code) > errors(old, it.code))
    {
        return Err(format!(
            "then {}, at {}",
            error.message.lines().next().unwrap_or_default(),
            error.location
        ));
    }
    let (before, after) = (&old.index.mentions, &renamed.index.mentions);
    let same = before
        .iter()
        .zip(after)
        .take_while(|(one, other)| (one.symbol, one.role) == (other.symbol, other.role))
        .count();
    let first = before
        .get(same)
        .map(|it| old.locate(it.place))
        .or_else(|| Some(renamed.locate(after.get(same)?.place)));
    first.map_or(Ok(()), |place| {
        Err(format!("`{}` at {place} would mean something else", place.text()))
    })
}

fn edited(unsaved: &Unsaved, places: &[Location], new: &str) -> Unsaved {
    let (mut places, mut files) = (Vec::from_iter(places), unsaved.clone());
    places.sort_by(|one, other| other.key().cmp(&one.key()));
    for places in places.chunk_by(|one, other| one.file.path == other.file.path) {
        let file: &Arc<File> = &places[0].file;
        let mut text = file.text.clone();
        places.iter().for_each(|place| text.replace_range(place.range.clone(), new));
        files.insert(file.path.clone(), File::new(file.path.clone(), text));
    }
    files
}
