//! What a rename could do to text that the program does not read, as far as its words show.

use std::collections::BTreeSet;

use crate::front::index::{Kind, Role};
use crate::ide::features::View;
use crate::ide::features::target::Target;
use crate::ide::file::Location;
use crate::ide::format::Macros;
use crate::ide::words::Word;

pub struct Unread<'a> {
    target: &'a Target,
    places: &'a [Location],
    macros: &'a Macros,
    /// All the files that can be in one program with a place.
    family: Vec<View<'a>>,
}

/// A word, in its file.
#[derive(Clone, Copy)]
struct Found<'a>(&'a View<'a>, &'a Word);

impl<'a> Found<'a> {
    fn text(self) -> &'a str {
        self.0.file.spell(&self.1.range)
    }

    fn place(self) -> Location {
        self.0.file.at(self.1.range.clone())
    }

    fn is_read(self) -> bool {
        self.0.mentions_at(&self.1.range).next().is_some()
    }

    fn statement(self) -> impl Iterator<Item = Self> {
        self.0.file.words().in_statement(self.1.statement).map(move |word| Self(self.0, word))
    }

    /// The macro whose body has it, and not as a parameter.
    fn owner(self) -> Option<&'a str> {
        let first = self
            .statement()
            .next()
            .filter(|it| (it.1.kind, it.1.role) == (Some(Kind::Macro), Role::Declares))?;
        (!self.0.is_macro_parameter(self.1)).then(|| first.text())
    }
}

impl<'a> Unread<'a> {
    pub fn new(view: &View<'a>, target: &'a Target, places: &'a [Location]) -> Self {
        let catalog = &view.project.catalog;
        let paths = BTreeSet::from_iter(places.iter().map(|place| place.file.path.as_path()));
        let family = BTreeSet::from_iter(paths.into_iter().flat_map(|path| catalog.family(path)));
        let family =
            family.into_iter().filter_map(|path| catalog.file(path)).map(|file| view.of(file));
        Self { target, places, macros: &catalog.macros, family: family.collect() }
    }

    fn named<'b>(&'b self, name: &'b str) -> impl Iterator<Item = Found<'b>> {
        let views = self.family.iter().filter(move |view| view.file.text.contains(name));
        let words =
            views.flat_map(|view| view.file.words().all.iter().map(move |word| Found(view, word)));
        words.filter(move |word| word.text() == name)
    }

    /// The words that have the old name: those that are renamed, and the others.
    fn namesakes(&self) -> (Vec<Found<'_>>, Vec<Found<'_>>) {
        let keys = BTreeSet::from_iter(self.places.iter().map(Location::key));
        self.named(self.target.origin.text()).partition(|word| keys.contains(&word.place().key()))
    }

    /// The first word of these statements that calls a macro whose expansion may have a word.
    fn call_with<'b>(&self, statements: &[Found<'b>], word: &str) -> Option<Found<'b>> {
        let users = self.macros.users_of(word);
        let mut words = statements.iter().flat_map(|found| found.statement());
        words.find(|it| {
            it.1.role != Role::Declares
                && self.macros.has(it.text())
                && users.contains(it.text().as_bytes())
        })
    }

    /// Whether something has the new name already. A rehearsal finds those in text that is read.
    pub fn clash(&self, new: &str) -> Option<String> {
        let (kind, (renamed, _)) = (self.target.kind, self.namesakes());
        let declaration = |kind| {
            self.named(new).find(|it| (it.1.kind, it.1.role) == (Some(kind), Role::Declares))
        };
        let mut beside = renamed.iter().flat_map(|it| it.statement()).filter(|it| it.text() == new);
        let is_local = |it: &Found| match kind {
            Kind::Variable => it.1.kind == Some(kind),
            _ => it.0.is_macro_parameter(it.1),
        };
        Some(if declaration(Kind::Macro).is_some() {
            "a macro has that name".to_owned()
        } else if let Some(other) = beside.find(is_local) {
            format!("the variable or parameter at {} has that name", other.place())
        } else if kind == Kind::Variable {
            format!(
                "the macro at {} may have a variable of that name",
                self.call_with(&renamed, new)?.place()
            )
        } else {
            let (other, rivals) =
                (declaration(kind)?, self.named(new).filter(|it| it.1.kind == Some(kind)));
            let unread = renamed.into_iter().chain(rivals).find(|it| !it.is_read())?;
            format!(
                "a {} of that name is declared at {}, and the program does not read the text at {}",
                kind.noun(),
                other.place(),
                unread.place()
            )
        })
    }

    /// Whether a macro may give the old name a place that is not renamed.
    pub fn hidden_use(&self) -> Option<String> {
        let (name, (renamed, others)) = (self.target.origin.text(), self.namesakes());
        let unread_calls = |word| {
            let users =
                self.macros.users_of(word).into_iter().filter_map(|it| str::from_utf8(it).ok());
            users
                .filter(|it| self.macros.has(it))
                .flat_map(|it| self.named(it))
                .filter(|it| it.1.role != Role::Declares && !it.is_read())
        };
        let has_part = |call: &Found| {
            let is_part = |it: Found| name.contains(it.text()) && !it.0.is_macro_parameter(it.1);
            call.statement().any(|it| {
                is_part(it) && it.0.callees(it.1).any(|callee| callee == Some(call.text()))
            })
        };
        if let Some(call) = unread_calls(Macros::PASTE).find(has_part) {
            return Some(format!(
                "the macro at {} may paste the name, in text that the program does not read",
                call.place()
            ));
        }
        let is_variable =
            |it: &&Found| self.target.kind == Kind::Variable && it.1.kind == Some(Kind::Variable);
        let mut left = others.iter().filter(is_variable).filter_map(|it| it.owner());
        let mut shared =
            renamed.iter().filter(is_variable).filter_map(|it| it.owner()).flat_map(unread_calls);
        let call =
            left.find_map(|owner| self.call_with(&renamed, owner)).or_else(|| shared.next())?;
        Some(format!(
            "the macro at {} may share the variable with text that the program does not read",
            call.place()
        ))
    }
}
