//! What the search for proofs needs of a run: its input, its relations and its functors.

use super::program::Stratum;
use super::store::Relation;
use super::{Database, Loader, Team, Values, Word, Worker};

/// Stands where a worker needs a stratum. Its faults and warnings are never reported.
static AFTER_THE_RUN: Stratum = Stratum { sites: &["a proof"], ..Stratum::WITHOUT_RULES };

/// A run that has ended with every relation kept.
pub struct Finished<'a> {
    /// For calling functors, with the site zero, and for making values.
    pub worker: &'a Worker<'a>,
    pub values: &'a Values,
    pub constants: &'a [Word],
    relations: &'a [Relation],
}

impl Finished<'_> {
    /// An equivalence is stored as `(member, leader)`.
    pub fn for_each_stored(&self, relation: usize, visit: &mut dyn FnMut(&[Word])) {
        self.relations[relation].for_each_stored(visit);
    }
}

impl Database {
    pub(crate) fn inspect<T>(&mut self, work: impl FnOnce(Finished<'_>) -> T) -> T {
        let Self { relations, values, constants, allocators, .. } = self;
        let team = Team::new(&AFTER_THE_RUN, relations, values, constants, 1, None);
        let worker = Worker::new(&team, 0, &mut allocators[0]);
        work(Finished { worker: &worker, values, constants, relations })
    }
}

impl Loader<'_> {
    /// The input so far. The program's facts come later.
    pub(crate) fn for_each_loaded(&self, visit: &mut dyn FnMut(&[Word])) {
        let relation = &self.database.relations[self.relation];
        relation.for_each_stored(visit);
        let arity = relation.primary().layout.order.len();
        self.database.staged[self.relation].chunks_exact(arity).for_each(visit);
    }
}
