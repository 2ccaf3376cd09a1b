//! The relations of a finished run, and which of their rows were given rather than derived.

use std::cell::{OnceCell, RefCell};
use std::ops::ControlFlow;

use rustc_hash::FxHashMap;

use super::rows::{Key, Table};
use super::tables::{Aggregate, Definition, Place};
use super::{Finished, Policy, Program, Word};

pub struct Model<'a> {
    pub program: &'static Program,
    pub definitions: &'static [Definition],
    pub run: Finished<'a>,
    /// Copied from the stores on first use. An equivalence is `(member, leader)`.
    tables: Vec<OnceCell<Table>>,
    /// What was read. `None` for a relation that holds just that, and needs no copy.
    inputs: Vec<Option<Table>>,
    facts: Vec<Table>,
    pub aggregates: RefCell<FxHashMap<Group, Option<Word>>>,
}

/// An aggregate, and the values that it is given.
type Group = (*const Aggregate, Vec<Word>);

#[derive(Clone, Copy)]
pub enum Given {
    Input,
    Fact(Place),
}

impl<'a> Model<'a> {
    pub fn new(
        program: &'static Program,
        definitions: &'static [Definition],
        run: Finished<'a>,
        inputs: Vec<Option<Table>>,
    ) -> Self {
        let facts = |relation: usize| {
            let arity = program.schema.relations[relation].columns.len();
            let ids = program.stores[relation].facts.iter();
            let words: Vec<Word> = ids.map(|&id| run.constants[id as usize]).collect();
            let mut table = Table::new(arity);
            words.chunks(arity.max(1)).for_each(|row| table.push(row));
            table
        };
        Self {
            tables: definitions.iter().map(|_| OnceCell::new()).collect(),
            facts: (0..definitions.len()).map(facts).collect(),
            aggregates: RefCell::default(),
            program,
            definitions,
            run,
            inputs,
        }
    }

    pub fn is_equivalence(&self, relation: usize) -> bool {
        matches!(self.program.stores[relation].policy, Policy::Equivalence)
    }

    fn table(&self, relation: usize) -> &Table {
        self.tables[relation].get_or_init(|| {
            let mut table = Table::new(self.program.schema.relations[relation].columns.len());
            self.run.for_each_stored(relation, &mut |row| table.push(row));
            table
        })
    }

    /// About how many rows fit the key.
    pub fn estimate(&self, relation: usize, key: Key) -> usize {
        let table = self.table(relation);
        if !self.is_equivalence(relation) {
            return table.estimate(key);
        }
        match *key {
            [Some(_), Some(_)] => 1,
            [None, None] => table.estimate(key).saturating_mul(table.estimate(key)),
            _ => (table.find(&[key[0].or(key[1]), None]))
                .map_or(0, |member| table.estimate(&[None, Some(table.row(member)[1])])),
        }
    }

    /// Visits the rows that fit the key, as the program sees them.
    pub fn search(
        &self,
        relation: usize,
        key: Key,
        visit: &mut dyn FnMut(&[Word]) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let table = self.table(relation);
        if !self.is_equivalence(relation) {
            return table.search(key, |_, row| visit(row));
        }
        let is_reversed = key[0].is_none();
        let (first, second) = if is_reversed { (key[1], key[0]) } else { (key[0], key[1]) };
        table.search(&[first, None], |_, one| {
            table.search(&[second, Some(one[1])], |_, other| {
                visit(&if is_reversed { [other[0], one[0]] } else { [one[0], other[0]] })
            })
        })
    }

    /// Where a row that fits the key was given, if one was.
    pub fn given(&self, relation: usize, key: Key) -> Option<Given> {
        if let Some(number) = self.facts[relation].find(key) {
            return Some(Given::Fact(self.definitions[relation].facts[number]));
        }
        self.input(relation).find(key).map(|_| Given::Input)
    }

    /// The rows that were given and fit the key.
    pub fn given_rows(&self, relation: usize, key: Key) -> Vec<Vec<Word>> {
        let mut rows = Vec::new();
        for table in [&self.facts[relation], self.input(relation)] {
            let _ = table.search::<()>(key, |_, row| {
                rows.push(row.to_vec());
                ControlFlow::Continue(())
            });
        }
        rows
    }

    fn input(&self, relation: usize) -> &Table {
        self.inputs[relation].as_ref().unwrap_or_else(|| self.table(relation))
    }
}
