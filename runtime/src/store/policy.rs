//! Relations in which one row can refuse or replace another: choice, lattices, equivalences and
//! subsumption. They are changed a row at a time, by one thread.

use super::Word;
use super::chunk::{Bits, split};
use super::convert::Conversion;
use super::relation::Relation;
use crate::threads::Writing;

/// What adding a row means. The indexes named here exist from the start.
#[derive(PartialEq, Eq)]
pub enum Policy {
    Set,
    /// A row is refused if one of these indexes already has its key.
    Choice(Vec<usize>),
    /// Rows that agree on all but this many last columns are joined into one.
    Lattice(usize),
    /// Adding `(a, b)` unites their classes. What is stored is `(member, leader)`, by member in
    /// the first index and by leader in the second.
    Equivalence,
}

/// The least upper bound of two values. The first argument says of which lattice column.
pub type Join<'a> = &'a dyn Fn(usize, Word, Word) -> Word;

/// Changes a relation, and collects the chunks that it adds to the primary index.
pub struct Editor<'a, 'w> {
    relation: &'a Relation,
    /// It has every shard.
    writing: &'a mut Writing<'w>,
    /// From a row to a chunk of each index.
    conversions: Vec<Conversion>,
    chunk: Vec<Word>,
    pub fresh: Vec<Word>,
}

impl<'a, 'w> Editor<'a, 'w> {
    pub fn new(relation: &'a Relation, writing: &'a mut Writing<'w>) -> Self {
        let conversions = relation.indexes().map(|it| Conversion::from_rows(&it.layout)).collect();
        Self { relation, writing, conversions, chunk: Vec::new(), fresh: Vec::new() }
    }

    /// Adds a row in declared order, as the relation's policy has it.
    pub fn admit(&mut self, row: &[Word], join: Join<'_>) {
        match &self.relation.policy {
            Policy::Set => self.insert(row),
            Policy::Choice(domains) => {
                if !domains.iter().any(|&domain| self.has_key_of(domain, row)) {
                    self.insert(row);
                }
            }
            &Policy::Lattice(columns) => self.raise(row, columns, join),
            Policy::Equivalence => self.unite(row[0], row[1]),
        }
    }

    pub fn insert(&mut self, row: &[Word]) {
        let before = self.fresh.len();
        for (number, index) in self.relation.indexes().enumerate() {
            self.chunk.clear();
            self.conversions[number].rows(row, &mut self.chunk);
            let shard = index.shard_for(&self.chunk, self.writing);
            shard.insert(&self.chunk, (number == 0).then_some(&mut self.fresh));
            if self.fresh.len() == before {
                return;
            }
        }
    }

    pub fn remove(&mut self, row: &[Word]) {
        for (index, conversion) in self.relation.indexes().zip(&self.conversions) {
            self.chunk.clear();
            conversion.rows(row, &mut self.chunk);
            index.shard_for(&self.chunk, self.writing).remove(&self.chunk);
        }
    }

    fn has_key_of(&mut self, index: usize, row: &[Word]) -> bool {
        let index = self.relation.index(index);
        self.chunk.clear();
        self.chunk.extend(index.layout.key().iter().map(|&column| row[column]));
        index.view(self.writing.reading()).has_key(&self.chunk)
    }

    /// The primary index of a lattice has the columns in declared order.
    fn raise(&mut self, row: &[Word], columns: usize, join: Join<'_>) {
        let (key, values) = row.split_at(row.len() - columns);
        let primary = self.relation.primary();
        let entries = primary.view(self.writing.reading()).entries(key);
        let whole = |(middle, bits): (&[Word], Bits)| {
            Some([key, middle, &[bits.into_iter().next()?]].concat())
        };
        let Some(old) = entries.each(primary.shape.entry).map(split).find_map(whole) else {
            return self.insert(row);
        };
        let mut raised = old.clone();
        for (column, (word, &value)) in raised[key.len()..].iter_mut().zip(values).enumerate() {
            *word = join(column, *word, value);
        }
        if raised != old {
            self.remove(&old);
            self.insert(&raised);
        }
    }

    /// Union by size, with every member pointing straight at its leader. A member moves only when
    /// its class at least doubles, and rules see those moves as the relation's new rows.
    pub(super) fn unite(&mut self, left: Word, right: Word) {
        let relation = self.relation;
        let mut leaders = [left, right].map(|member| {
            relation.leader(self.writing.reading(), member).unwrap_or_else(|| {
                self.insert(&[member, member]);
                member
            })
        });
        if leaders[0] == leaders[1] {
            return;
        }
        // Walking both classes in step finds the smaller one at its own cost.
        let reading = self.writing.reading();
        let [mut first, second] = leaders.map(|leader| relation.last_values(reading, 1, leader));
        if { second }.all(|_| first.next().is_some()) {
            leaders.reverse();
        }
        drop(first);
        let [smaller, larger] = leaders;
        for member in relation.last_values(reading, 1, smaller).collect::<Vec<_>>() {
            self.remove(&[member, smaller]);
            self.insert(&[member, larger]);
        }
    }
}
