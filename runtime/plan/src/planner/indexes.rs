//! The indexes that the rules ask for, and how long each is kept.

use dlc_core::table::Table;
use dlc_core::{Program, RelationId, Sort};

use super::strata::Strata;
use crate::{Grouping, IndexId, Layout, Rounds, Store, Stratum};

struct Entry {
    layout: Layout,
    first_use: usize,
    last_use: usize,
    /// After the relation is complete: whether it is asked for single rows, and for whole groups.
    probed_later: bool,
    read_later: bool,
    probed: bool,
    /// It has been built, so its grouping can no longer follow its uses.
    is_built: bool,
}

pub struct Indexes<'a> {
    program: &'a Program,
    strata: &'a Strata,
    entries: Table<RelationId, Vec<Entry>>,
    choices: Table<RelationId, Vec<usize>>,
    /// The stratum whose rules are asking.
    pub stratum: usize,
}

impl<'a> Indexes<'a> {
    pub fn new(
        program: &'a Program,
        strata: &'a Strata,
        primaries: Table<RelationId, Option<Layout>>,
    ) -> Self {
        let entries = primaries.ids().map(|_| Vec::new()).collect();
        let choices = primaries.ids().map(|_| Vec::new()).collect();
        let mut indexes = Self { program, strata, entries, choices, stratum: 0 };
        for (relation, layout) in primaries.iter() {
            let Some(layout) = layout else { continue };
            indexes.stratum = strata.of(relation);
            indexes.add(relation, layout.clone());
            if program.relations[relation].equivalence {
                indexes.lookup(relation, &[1], None);
            }
            for domain in &program.relations[relation].choice_domains {
                let key: Vec<usize> =
                    (0..layout.order.len()).filter(|column| domain.contains(column)).collect();
                if key.len() < layout.order.len() {
                    let index = indexes.lookup(relation, &key, None);
                    indexes.choices[relation].push(index.number);
                }
            }
        }
        indexes
    }

    /// Goes on from the indexes of a finished run, in a stratum after all of its own.
    pub fn resume(
        program: &'a Program,
        strata: &'a Strata,
        stores: &Table<RelationId, Store>,
    ) -> Self {
        let entries = stores.ids().map(|_| Vec::new()).collect();
        let choices = stores.values().map(|store| store.choice_indexes.clone()).collect();
        let mut indexes = Self { program, strata, entries, choices, stratum: strata.groups.len() };
        for (relation, store) in stores.iter() {
            for layout in &store.indexes {
                let index = indexes.add(relation, layout.clone());
                indexes.entries[relation][index.number].is_built = true;
            }
        }
        indexes
    }

    pub fn layout(&self, index: IndexId) -> &Layout {
        &self.entries[index.relation][index.number].layout
    }

    pub fn primary_layout(&self, relation: RelationId) -> &Layout {
        self.layout(IndexId { relation, number: 0 })
    }

    pub fn is_complete(&self, relation: RelationId) -> bool {
        self.strata.of(relation) < self.stratum
    }

    /// For reading every row.
    pub fn whole(&mut self, relation: RelationId) -> IndexId {
        self.touch(IndexId { relation, number: 0 })
    }

    /// For reading the rows under a key. A new index has `last` as its masks.
    pub fn lookup(&mut self, relation: RelationId, key: &[usize], last: Option<usize>) -> IndexId {
        let found = self.find(relation, |entry| entry.layout.key() == key);
        let index = found.unwrap_or_else(|| {
            let same_masks =
                Some(self.primary_layout(relation).last()).filter(|column| !key.contains(column));
            // Only a set merges the bits that come for one mask at different times.
            let grouping = if last.is_some() { Grouping::SetThenList } else { Grouping::List };
            self.add(
                relation,
                Layout::new(
                    self.program.relations[relation].width(),
                    key,
                    last.or(same_masks),
                    grouping,
                ),
            )
        });
        self.entries[relation][index.number].read_later |= self.is_complete(relation);
        self.touch(index)
    }

    /// For testing single rows, or masks in the column `last`.
    pub fn membership(&mut self, relation: RelationId, last: Option<usize>) -> IndexId {
        let last = last.unwrap_or_else(|| self.primary_layout(relation).last());
        let fits = |Entry { layout, is_built, .. }: &Entry| {
            layout.last() == last && (!is_built || layout.grouping == Grouping::Set)
        };
        let index = self.find(relation, fits).unwrap_or_else(|| {
            let arity = self.program.relations[relation].width();
            let key: Vec<usize> = (0..arity).filter(|&column| column != last).take(1).collect();
            self.add(relation, Layout::new(arity, &key, Some(last), Grouping::Set))
        });
        self.probe(index)
    }

    /// For reading the rows under a key whose `column` lies in an interval.
    pub fn range(
        &mut self,
        relation: RelationId,
        key: &[usize],
        column: usize,
        sort: Sort,
    ) -> IndexId {
        let grouping =
            if self.is_complete(relation) { Grouping::Sorted(sort) } else { Grouping::Set };
        let wanted =
            Layout::new(self.program.relations[relation].width(), key, Some(column), grouping);
        let number = self.entries[relation].iter().position(|entry| entry.layout == wanted);
        let index = number
            .map_or_else(|| self.add(relation, wanted), |number| IndexId { relation, number });
        if grouping == Grouping::Set { self.probe(index) } else { self.touch(index) }
    }

    fn find(&self, relation: RelationId, fits: impl Fn(&Entry) -> bool) -> Option<IndexId> {
        let is_usable =
            |entry: &Entry| !matches!(entry.layout.grouping, Grouping::Sorted(_)) && fits(entry);
        self.entries[relation].iter().position(is_usable).map(|number| IndexId { relation, number })
    }

    fn add(&mut self, relation: RelationId, layout: Layout) -> IndexId {
        let (first_use, last_use) = (self.stratum, self.stratum);
        self.entries[relation].push(Entry {
            layout,
            first_use,
            last_use,
            probed_later: false,
            read_later: false,
            probed: false,
            is_built: false,
        });
        IndexId { relation, number: self.entries[relation].len() - 1 }
    }

    fn touch(&mut self, index: IndexId) -> IndexId {
        self.entries[index.relation][index.number].last_use = self.stratum;
        index
    }

    fn probe(&mut self, index: IndexId) -> IndexId {
        let is_complete = self.is_complete(index.relation);
        let entry = &mut self.entries[index.relation][index.number];
        entry.probed = true;
        entry.probed_later |= is_complete;
        self.touch(index)
    }

    /// Tells each stratum what to free, and gives the stores.
    pub fn finish(self, strata: &mut [Stratum]) -> Table<RelationId, Store> {
        for (relation, entries) in self.entries.iter() {
            // The other indexes are built from the first.
            let last_build = entries.iter().map(|entry| entry.first_use).max().unwrap_or(0);
            for (number, entry) in entries.iter().enumerate() {
                let last_use =
                    if number == 0 { entry.last_use.max(last_build) } else { entry.last_use };
                strata[last_use].frees.push(IndexId { relation, number });
            }
        }
        self.stores()
    }

    /// Settles how each index groups its rows.
    pub fn stores(&self) -> Table<RelationId, Store> {
        let store = |(relation, entries): (RelationId, &Vec<Entry>)| {
            let layout = |(number, entry): (usize, &Entry)| Layout {
                grouping: self.grouping(relation, number, entry),
                ..entry.layout.clone()
            };
            let indexes = entries.iter().enumerate().map(layout).collect();
            Store { indexes, choice_indexes: self.choices[relation].clone() }
        };
        self.entries.iter().map(store).collect()
    }

    fn grouping(&self, id: RelationId, number: usize, entry: &Entry) -> Grouping {
        let relation = &self.program.relations[id];
        let loses_rows = self.strata.group(id).rounds == Rounds::Subsuming
            || relation.equivalence
            || !relation.lattice_joins.is_empty();
        let must_find_rows =
            number == 0 || entry.probed || (loses_rows && entry.first_use == self.strata.of(id));
        match entry.layout.grouping {
            grouping if entry.is_built => grouping,
            _ if entry.probed_later || (number == 0 && !relation.outputs.is_empty()) => {
                Grouping::Set
            }
            _ if must_find_rows && entry.read_later => Grouping::SetThenList,
            _ if must_find_rows => Grouping::Set,
            grouping => grouping,
        }
    }
}
