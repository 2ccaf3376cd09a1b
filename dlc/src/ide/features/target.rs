//! What a word means: as the index says, or else as its spelling and its neighbours suggest.

use std::ops::Range;

use super::View;
use crate::front::index::{Kind, Mention, Place, Role, SymbolId};
use crate::ide::file::Location;
use crate::ide::words::Word;

pub struct Target {
    /// The word that was asked about.
    pub origin: Location,
    pub kind: Kind,
    /// None if the program does not declare it.
    pub symbols: Vec<SymbolId>,
}

impl<'a> View<'a> {
    pub fn target_at(&self, offset: usize) -> Option<Target> {
        let mentions = self.mentions();
        let before = &mentions[..mentions.partition_point(|it| it.place.start <= offset)];
        let spelt = before.iter().rfind(|it| it.is_spelt).filter(|it| offset <= it.place.end);
        let (range, symbols, kind) = match spelt {
            Some(mention) => (mention.place.range(), self.mentioned(&mention.place.range()), None),
            None => self
                .file
                .words()
                .at(offset)
                .map(|it| (it.range.clone(), self.guess(it), it.kind))?,
        };
        let kind = symbols.first().map(|&id| self.program.symbol(id).kind).or(kind)?;
        Some(Target { origin: self.file.at(range), kind, symbols })
    }

    pub(super) fn mentions(&self) -> &'a [Mention] {
        self.id.map_or(&[], |id| self.program.index.mentions_in(id))
    }

    /// Those of exactly this word.
    pub(super) fn mentions_at(
        &self,
        word: &Range<usize>,
    ) -> impl Iterator<Item = &'a Mention> + use<'a> {
        let (mentions, word) = (self.mentions(), word.clone());
        let rest = &mentions[mentions.partition_point(|it| it.place.start < word.start)..];
        let alike = rest.iter().take_while(move |it| it.place.start == word.start);
        alike.filter(move |it| it.is_spelt && it.place.end == word.end)
    }

    fn mentioned(&self, word: &Range<usize>) -> Vec<SymbolId> {
        let mut symbols = Vec::from_iter(self.mentions_at(word).map(|mention| mention.symbol));
        symbols.sort_unstable();
        symbols.dedup();
        symbols
    }

    pub(super) fn meaning(&self, word: &Word) -> Option<SymbolId> {
        let known = self.mentions_at(&word.range).next().map(|mention| mention.symbol);
        known.or_else(|| self.guess(word).first().copied())
    }

    pub(super) fn guess(&self, word: &Word) -> Vec<SymbolId> {
        let name = self.file.spell(&word.range);
        let is_free = !self.is_macro_parameter(word);
        if let Some(called) = self.program.named(Kind::Macro, name).filter(|_| is_free) {
            return vec![called];
        }
        let path = self.file.spell(&(word.path_start..word.range.end));
        let look_up = |kind| {
            self.prefixes(word.range.start)
                .find_map(|it| self.program.named(kind, &[it, path].concat()))
        };
        match word.kind {
            Some(Kind::Variable) => {
                let twins = self.twins(word).flat_map(|twin| self.mentions_at(&twin.range));
                let mut variables = twins
                    .map(|it| it.symbol)
                    .filter(|&it| self.program.symbol(it).kind == Kind::Variable);
                let other = || look_up(Kind::Relation).or_else(|| look_up(Kind::Type));
                Vec::from_iter(
                    variables.next().or_else(|| other().filter(|_| is_free && self.is_loose(word))),
                )
            }
            // The component of a file that the program does not read is unknown.
            Some(kind) => match look_up(kind) {
                None if self.id.is_none() || path != name => self.namesakes(kind, name).collect(),
                found => Vec::from_iter(found),
            },
            None => Vec::new(),
        }
    }

    pub(super) fn namesakes(&self, kind: Kind, name: &str) -> impl Iterator<Item = SymbolId> {
        let symbols = self.program.index.symbols.iter();
        symbols.filter(move |(_, it)| it.kind == kind && it.name == name).map(|(id, _)| id)
    }

    /// The variables of the same name in its statement.
    pub(super) fn twins(&self, word: &Word) -> impl Iterator<Item = &Word> + use<'_, 'a> {
        let (name, all) =
            (self.file.spell(&word.range), self.file.words().in_statement(word.statement));
        all.filter(move |it| it.kind == Some(Kind::Variable) && self.file.spell(&it.range) == name)
    }

    pub(super) fn is_macro_parameter(&self, word: &Word) -> bool {
        self.is_in_directive(word) && self.twins(word).any(|twin| twin.role == Role::Declares)
    }

    fn is_in_directive(&self, word: &Word) -> bool {
        self.file.spell(&self.file.words().statements[word.statement]).starts_with('#')
    }

    /// The names of the calls around a word, from the innermost.
    pub(super) fn callees(&self, word: &Word) -> impl Iterator<Item = Option<&str>> {
        let words = self.file.words();
        let brackets = std::iter::successors(word.bracket, |&it| words.brackets[it].outer);
        brackets.map(|it| Some(self.file.spell(&words.at(words.brackets[it].callee?)?.range)))
    }

    /// Whether a word that looks like a variable could be anything, since only a macro gives it a place.
    pub(super) fn is_loose(&self, word: &Word) -> bool {
        self.twins(word).all(|twin| match self.callees(twin).next() {
            Some(callee) => callee.is_some_and(|name| self.project.catalog.macros.has(name)),
            None => self.is_in_directive(twin),
        })
    }

    /// What may stand before a name that is written at an offset, from the innermost instance outwards.
    pub(super) fn prefixes(&self, offset: usize) -> impl Iterator<Item = &'a str> + use<'a> {
        let index = &self.program.index;
        let component = self.id.and_then(|file| {
            let here = Place { file, start: offset, end: offset };
            let around = index.prefixes.keys().filter(|&&id| index.symbols[id].extent.covers(here));
            let innermost = around.max_by_key(|&&id| (index.symbols[id].extent.start, id));
            innermost.copied().or_else(|| *index.enclosing.get(&file)?)
        });
        let prefix = component.and_then(|id| index.prefixes.get(&id)).map_or("", String::as_str);
        prefix.rmatch_indices('.').map(|(dot, _)| &prefix[..=dot]).chain([""])
    }
}
