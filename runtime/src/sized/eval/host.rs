//! Where rows come from and where they go: folders of files, or a Rust program.

use super::program::Policy;
use super::store::Relation;
use super::values::{Allocator, Values};
use super::{Database, Word};
use crate::Error;
use crate::watch::Monitor;

/// Relations are named by their positions in the schema. A nullary row is the single word zero.
pub trait Host {
    /// Called before any rule runs, for each input on which an output depends.
    fn load(&mut self, relation: usize, loader: &mut Loader<'_>) -> Result<(), Error>;

    /// Called for each relation that is written or counted, as soon as it is complete.
    fn complete(&mut self, relation: usize, rows: &Rows<'_>) -> Result<(), Error>;

    fn warn(&mut self, message: &str);

    /// Whether the relation stays in the database after its last use.
    fn keeps(&self, _relation: usize) -> bool {
        false
    }

    /// Where evaluation is to tell of its progress.
    fn monitor(&self) -> Option<&'static Monitor> {
        None
    }
}

/// Takes the input of one relation.
pub struct Loader<'a> {
    pub(super) database: &'a mut Database,
    pub(super) relation: usize,
}

impl<'a> Loader<'a> {
    pub(super) fn new(database: &'a mut Database, relation: usize) -> Self {
        Self { database, relation }
    }

    /// One allocator for each thread that may read.
    pub fn interners(&mut self) -> (&Values, &mut [Allocator]) {
        (&self.database.values, &mut self.database.allocators)
    }

    /// Whether symbols must be interned in the order of the input, on the first allocator.
    pub fn keeps_symbol_order(&self) -> bool {
        self.database.program.keeps_symbol_order
    }

    /// Each part holds rows one after another, with the columns in declared order.
    pub fn insert(&mut self, parts: &[Vec<Word>]) {
        let Database { relations, staged, threads, .. } = self.database;
        match relations[self.relation].store.policy {
            Policy::Set => relations[self.relation].load(parts, *threads),
            _ => staged[self.relation].extend(parts.iter().flatten()),
        }
        self.database.observe_size(self.relation);
    }
}

/// A complete relation.
pub struct Rows<'a> {
    relation: &'a Relation,
    values: &'a Values,
    threads: usize,
}

impl<'a> Rows<'a> {
    pub(super) fn new(relation: &'a Relation, values: &'a Values, threads: usize) -> Self {
        Self { relation, values, threads }
    }

    pub fn len(&self) -> u64 {
        self.relation.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Only for a relation with an output.
    pub fn contains(&self, row: &[Word]) -> bool {
        self.relation.contains(row)
    }

    pub fn values(&self) -> &'a Values {
        self.values
    }

    pub fn threads(&self) -> usize {
        self.threads
    }

    /// In no particular order.
    pub fn for_each(&self, visit: &mut dyn FnMut(&[Word])) {
        self.relation.for_each(visit);
    }
}
