//! The rows of a relation that were given rather than derived: its facts, and then its input.

use std::cell::OnceCell;

use dlc_core::source::Span;
use dlc_core::{Relation, RelationId};
use hashbrown::HashTable;
use rustc_hash::FxHashMap;

use super::values::hash_words;
use super::{Database, Word};

#[derive(Clone, Copy)]
pub enum Given {
    Input,
    Fact(Span),
}

/// Ways to find the given rows of one relation, each made when it is first needed. An input can be
/// large, so they hold the positions of rows and no copies.
#[derive(Default)]
pub struct Catalogue {
    facts: OnceCell<Vec<Word>>,
    /// Where each row first occurs.
    firsts: OnceCell<HashTable<usize>>,
    /// For an equivalence, the pairs that each member is in.
    pairs: OnceCell<FxHashMap<Word, Vec<usize>>>,
}

/// They may repeat. A relation that holds just its input has none here.
#[derive(Clone, Copy)]
pub struct GivenRows<'a> {
    relation: &'a Relation,
    facts: &'a [Word],
    input: &'a [Word],
    catalogue: &'a Catalogue,
}

impl<'a> GivenRows<'a> {
    pub fn new(database: &'a Database, id: RelationId, catalogue: &'a Catalogue) -> Self {
        Self {
            relation: &database.plan.program.relations[id],
            facts: catalogue.facts.get_or_init(|| database.facts(id)),
            input: database.inputs[id].as_deref().unwrap_or_default(),
            catalogue,
        }
    }

    pub fn iter(self) -> impl Iterator<Item = &'a [Word]> {
        (0..self.count()).map(move |position| self.at(position))
    }

    /// Where the row was first given, if it was.
    pub fn origin(self, row: &[Word]) -> Option<Given> {
        let firsts = self.catalogue.firsts.get_or_init(|| {
            let mut firsts = HashTable::with_capacity(self.count());
            for (position, row) in self.iter().enumerate() {
                let hash = |&it: &usize| hash_words(self.at(it));
                firsts.entry(hash_words(row), |&it| self.at(it) == row, hash).or_insert(position);
            }
            firsts
        });
        let &position = firsts.find(hash_words(row), |&it| self.at(it) == row)?;
        Some(self.relation.facts.get(position).map_or(Given::Input, |fact| Given::Fact(fact.span)))
    }

    /// The pairs of an equivalence that have this member.
    pub fn pairs_with(self, member: Word) -> impl Iterator<Item = &'a [Word]> {
        let pairs = self.catalogue.pairs.get_or_init(|| {
            let mut pairs: FxHashMap<Word, Vec<usize>> = FxHashMap::default();
            for (position, pair) in self.iter().enumerate() {
                pair.iter().for_each(|&member| pairs.entry(member).or_default().push(position));
            }
            pairs
        });
        pairs.get(&member).into_iter().flatten().map(move |&position| self.at(position))
    }

    fn count(self) -> usize {
        (self.facts.len() + self.input.len()) / self.relation.width()
    }

    fn at(self, position: usize) -> &'a [Word] {
        let start = position * self.relation.width();
        let words = match start.checked_sub(self.facts.len()) {
            None => &self.facts[start..],
            Some(start) => &self.input[start..],
        };
        &words[..self.relation.columns.len()]
    }
}
