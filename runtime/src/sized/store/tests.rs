//! The stores against a `BTreeSet`, on seeded random rows.

use std::collections::BTreeSet;

use super::program::{Grouping, Layout, Policy, Store};
use super::*;
use crate::memory::scramble;
use crate::schema::Sort;

const fn layout(order: &'static [usize], key: usize, grouping: Grouping) -> Layout {
    Layout { order, key, grouping }
}

const fn store(indexes: &'static [Layout], policy: Policy) -> Store {
    Store { indexes, policy, facts: &[], size_limit: None }
}

/// Values that are dense, strided or scattered over the whole word, by the choice of `stride`.
fn random_rows(count: u64, limits: &[u64], stride: Word) -> Vec<Vec<Word>> {
    let value = |row: u64, limit: u64| (scramble(scramble(row + 1) ^ limit) % limit) as Word;
    let row = |row| limits.iter().map(|&limit| value(row, limit).wrapping_mul(stride)).collect();
    (0..count).map(row).collect()
}

fn contents(index: &Index) -> Vec<Vec<Word>> {
    let mut rows = Vec::new();
    for shard in &index.shards {
        shard
            .read()
            .for_each_batch(|batch| rows_of(index.layout, batch, |row| rows.push(row.to_vec())));
    }
    rows.sort();
    rows
}

#[test]
fn every_index_holds_the_rows_that_were_loaded() {
    static STORE: Store = store(
        &[
            layout(&[0, 1, 2], 1, Grouping::Set),
            layout(&[2, 1, 0], 2, Grouping::List),
            layout(&[1, 0, 2], 0, Grouping::SetThenList),
            layout(&[1, 2, 0], 1, Grouping::Sorted(Sort::Number)),
        ],
        Policy::Set,
    );
    for (threads, stride) in [(1, 1), (2, 1024), (3, 0x9E37_79B1)] {
        let rows = random_rows(150_000, &[3000, 7, 500], stride);
        let expected: Vec<_> = rows.iter().cloned().collect::<BTreeSet<_>>().into_iter().collect();
        let mut relation = Relation::new(&STORE, Sharding::for_threads(threads));
        relation.load(&[rows.concat()], threads);
        relation.build(1, threads);
        relation.complete(threads);
        (2..4).for_each(|number| relation.build(number, threads));
        assert_eq!(relation.len(), expected.len() as u64);
        assert!(relation.indexes().all(|index| contents(index) == expected));
        for row in random_rows(2000, &[2999, 8, 499], stride) {
            assert_eq!(relation.contains(&row), expected.binary_search(&row).is_ok());
        }
    }
}

#[test]
fn removed_rows_are_gone_and_can_return() {
    static STORE: Store =
        store(&[layout(&[0, 1], 1, Grouping::Set), layout(&[1, 0], 1, Grouping::Set)], Policy::Set);
    let mut relation = Relation::new(&STORE, Sharding::for_threads(2));
    relation.build(1, 1);
    let mut expected = BTreeSet::new();
    // SAFETY: nothing else uses the relation.
    let mut editor = unsafe { relation.edit() };
    for row in random_rows(30_000, &[40, 300], 33) {
        if expected.remove(&row) {
            editor.remove(&row);
        } else {
            editor.insert(&row);
            expected.insert(row);
        }
    }
    assert_eq!(relation.len(), expected.len() as u64);
    assert!(relation.indexes().all(|index| contents(index).iter().eq(&expected)));
}

#[test]
fn an_interval_gives_exactly_the_integers_in_it() {
    static STORE: Store = store(
        &[layout(&[0], 0, Grouping::Set), layout(&[0], 0, Grouping::Sorted(Sort::Number))],
        Policy::Set,
    );
    let values: Vec<Signed> = (-3000..3000).step_by(7).chain([Signed::MIN, Signed::MAX]).collect();
    let mut relation = Relation::new(&STORE, Sharding::SINGLE);
    relation.load(&[values.iter().map(|&value| value as Word).collect()], 1);
    relation.complete(1);
    relation.build(1, 1);
    for (low, high) in [(-40, 40), (3, 3), (10, 5), (Signed::MIN, -2990), (64, Signed::MAX)] {
        let interval = Interval::all(Sort::Number).at_least(low as Word).at_most(high as Word);
        let expected: BTreeSet<_> =
            values.iter().copied().filter(|value| (low..=high).contains(value)).collect();
        for index in relation.indexes() {
            let found = index.within::<0>(&[], interval).flat_map(|chunk| chunk.1);
            assert_eq!(found.map(|word| word as Signed).collect::<BTreeSet<_>>(), expected);
        }
    }
}

#[test]
fn an_equivalence_stores_members_and_not_pairs() {
    static STORE: Store = store(
        &[layout(&[0, 1], 1, Grouping::Set), layout(&[1, 0], 1, Grouping::Set)],
        Policy::Equivalence,
    );
    let relation = Relation::new(&STORE, Sharding::SINGLE);
    // SAFETY: nothing else uses the relation.
    let mut editor = unsafe { relation.edit() };
    for member in 2..20_000 {
        editor.unite(member, member - 2);
    }
    assert_eq!((relation.primary().rows(), relation.len()), (20_000, 2 * 10_000 * 10_000));
    assert!(relation.contains(&[0, 19_998]) && !relation.contains(&[0, 19_999]));
}
