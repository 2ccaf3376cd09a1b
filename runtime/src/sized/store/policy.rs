//! Relations in which one row can refuse or replace another: choice, lattices, equivalences and
//! subsumption. They are changed a row at a time, by one thread.

use super::Word;
use super::chunk::split;
use super::convert::Conversion;
use super::eval::Worker;
use super::program::{LatticeJoin, Policy};
use super::relation::Relation;

/// Changes a relation, and collects the chunks that it adds to the primary index.
pub struct Editor<'a> {
    relation: &'a Relation,
    conversions: Vec<Conversion>,
    chunk: Vec<Word>,
    pub fresh: Vec<Word>,
}

impl Relation {
    /// # Safety
    ///
    /// Nothing else may use the relation while the editor lives.
    pub unsafe fn edit(&self) -> Editor<'_> {
        let conversions = self.indexes().map(|index| Conversion::from_rows(index.layout)).collect();
        Editor { relation: self, conversions, chunk: Vec::new(), fresh: Vec::new() }
    }

    /// The last column of each row under `key`.
    fn last_values(&self, index: usize, key: &[Word]) -> impl Iterator<Item = Word> + use<'_> {
        let index = self.index(index);
        index.entries(key).0.chunks_exact(index.shape.entry).flat_map(|entry| split(entry).1)
    }

    pub(super) fn leader(&self, member: Word) -> Option<Word> {
        self.last_values(0, &[member]).next()
    }

    pub(super) fn classes(&self) -> impl Iterator<Item = Vec<Word>> {
        let mut leaders = Vec::new();
        self.for_each_stored(&mut |row| leaders.extend((row[0] == row[1]).then_some(row[0])));
        leaders.into_iter().map(|leader| self.last_values(1, &[leader]).collect())
    }
}

impl Editor<'_> {
    /// Adds a row in declared order, as the relation's policy has it.
    pub fn admit(&mut self, row: &[Word], worker: &Worker<'_>) {
        match self.relation.store.policy {
            Policy::Set => self.insert(row),
            Policy::Choice(domains) => {
                if !domains.iter().any(|&domain| self.has_key_of(domain, row)) {
                    self.insert(row);
                }
            }
            Policy::Lattice(joins) => self.raise(row, joins, worker),
            Policy::Equivalence => self.unite(row[0], row[1]),
        }
    }

    pub fn insert(&mut self, row: &[Word]) {
        let before = self.fresh.len();
        for (number, index) in self.relation.indexes().enumerate() {
            self.chunk.clear();
            self.conversions[number].rows(row, &mut self.chunk);
            // SAFETY: an editor has the relation to itself.
            let shard = unsafe { index.shards[index.shard_number(&self.chunk)].write() };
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
            // SAFETY: an editor has the relation to itself.
            unsafe { index.shards[index.shard_number(&self.chunk)].write() }.remove(&self.chunk);
        }
    }

    fn has_key_of(&mut self, index: usize, row: &[Word]) -> bool {
        let index = self.relation.index(index);
        self.chunk.clear();
        self.chunk.extend(index.layout.order[..index.layout.key].iter().map(|&column| row[column]));
        index.has_key(&self.chunk)
    }

    /// The primary index of a lattice has the columns in declared order.
    fn raise(&mut self, row: &[Word], joins: &[LatticeJoin], worker: &Worker<'_>) {
        let key_width = row.len() - joins.len();
        let (key, values) = row.split_at(key_width);
        let primary = self.relation.primary();
        let mut entries = primary.entries(key).0.chunks_exact(primary.shape.entry).map(split);
        let Some((middle, last)) =
            entries.find_map(|(middle, bits)| Some((middle, bits.into_iter().next()?)))
        else {
            return self.insert(row);
        };
        let old = [key, middle, &[last]].concat();
        let mut raised = old.clone();
        for ((word, &value), join) in raised[key_width..].iter_mut().zip(values).zip(joins) {
            *word = join(worker, *word, value);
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
            relation.leader(member).unwrap_or_else(|| {
                self.insert(&[member, member]);
                member
            })
        });
        if leaders[0] == leaders[1] {
            return;
        }
        // Walking both classes in step finds the smaller one at its own cost.
        let [mut first, second] = leaders.map(|leader| relation.last_values(1, &[leader]));
        if { second }.all(|_| first.next().is_some()) {
            leaders.reverse();
        }
        drop(first);
        let [smaller, larger] = leaders;
        for member in relation.last_values(1, &[smaller]).collect::<Vec<_>>() {
            self.remove(&[member, smaller]);
            self.insert(&[member, larger]);
        }
    }
}
