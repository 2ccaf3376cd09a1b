//! The order in which a round of a loop goes through its relations.
//!
//! Rows that pass to a later relation do so within the round. Every round costs a little for each
//! operator of the loop, so the fewer pass backwards, the better.

use std::collections::{BTreeMap, BTreeSet};

use dlc_core::RelationId;

use crate::planner::clause::Clause;

/// The reverse of the order in which a search along the rules leaves the relations.
pub fn sequence(relations: &[RelationId], clauses: &[&Clause]) -> Vec<RelationId> {
    let mut unseen = BTreeSet::from_iter(relations.iter().copied());
    let mut followers = BTreeMap::<RelationId, Vec<RelationId>>::new();
    for clause in clauses {
        for (_, atom) in clause.atoms() {
            followers
                .entry(atom.relation)
                .or_default()
                .extend(clause.heads.iter().map(|it| it.relation));
        }
    }
    let (mut path, mut left) = (Vec::new(), Vec::new());
    while let Some(start) = unseen.pop_first() {
        path.push(start);
        while let Some(last) = path.last() {
            match followers.get_mut(last).and_then(Vec::pop) {
                Some(next) => path.extend(unseen.take(&next)),
                None => left.extend(path.pop()),
            }
        }
    }
    left.reverse();
    left
}
