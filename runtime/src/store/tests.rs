//! The stores against a `BTreeSet`, on seeded random rows. CI also runs these under valgrind.

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};

use dlc_core::Sort;
use dlc_plan::{Grouping, Layout, Shift};

use super::values::scramble;
use super::*;
use crate::threads::Turns;

fn layout(order: &[usize], key: usize, grouping: Grouping) -> Layout {
    Layout { order: order.to_vec(), key, grouping }
}

fn turns(threads: usize) -> Turns {
    Turns::new(Sharding::for_threads(threads).count())
}

/// Values that are dense, strided or scattered over the whole word, by the choice of `stride`.
fn random_rows<const N: usize>(count: u64, limits: &[u64; N], stride: Word) -> Vec<[Word; N]> {
    let value = |row: u64, limit: u64| (scramble(scramble(row + 1) ^ limit) % limit) as Word;
    let row = |row| limits.map(|limit| value(row, limit).wrapping_mul(stride));
    (0..count).map(row).collect()
}

fn contents<const N: usize>(index: &Index, turns: &Turns) -> Vec<[Word; N]> {
    let mut rows = Vec::new();
    let mut add =
        |batch: &[Word]| rows_of(&index.layout, batch, |row| rows.push(row.try_into().unwrap()));
    index.view(&turns.read()).for_each_batch(&mut add);
    rows.sort_unstable();
    rows
}

#[test]
fn every_index_holds_the_rows_that_were_loaded() {
    let layouts = [
        layout(&[0, 1, 2], 1, Grouping::Set),
        layout(&[2, 1, 0], 2, Grouping::List),
        layout(&[1, 0, 2], 0, Grouping::SetThenList),
        layout(&[1, 2, 0], 1, Grouping::Sorted(Sort::Number)),
    ];
    for (threads, stride) in [(1, 1), (2, 1024), (3, 0x9E37_79B1)] {
        let (rows, turns) = (random_rows(150_000, &[3000, 7, 500], stride), turns(threads));
        let expected = Vec::from_iter(BTreeSet::from_iter(rows.iter().copied()));
        let mut relation = Relation::new(&layouts, Policy::Set, &turns);
        relation.load(&[rows.concat()], threads);
        relation.flush(threads);
        relation.build(1, &layouts[1], &turns, threads);
        relation.complete(threads);
        (2..4).for_each(|number| relation.build(number, &layouts[number], &turns, threads));

        let reading = turns.read();
        assert_eq!(relation.len(&reading), expected.len() as u64);
        assert!(relation.indexes().all(|index| contents(index, &turns) == expected));
        for row in random_rows(2000, &[2999, 8, 499], stride) {
            assert_eq!(relation.contains(&reading, &row), expected.binary_search(&row).is_ok());
        }
    }
}

#[test]
fn a_sorted_table_of_rows_that_share_few_masks_is_whole_and_in_order() {
    let layouts = [
        layout(&[0, 2, 1], 2, Grouping::Set),
        layout(&[0, 1, 2], 1, Grouping::Sorted(Sort::Number)),
    ];
    let (rows, turns) = (random_rows(60_000, &[3, 31, 1000], 1), turns(1));
    let mut relation = Relation::new(&layouts, Policy::Set, &turns);
    relation.load(&[rows.concat()], 1);
    relation.complete(1);
    relation.build(1, &layouts[1], &turns, 1);

    assert_eq!(contents(relation.index(1), &turns), Vec::from_iter(BTreeSet::from_iter(rows)));
    let reading = turns.read();
    for key in 0..3 {
        let entries = relation.index(1).view(&reading).entries(&[key]);
        assert!(entries.each(3).map(|entry| entry[1]).is_sorted());
    }
}

#[test]
fn a_table_has_each_row_of_its_pile_once_and_under_its_key() {
    let shapes = [
        (0, &[0, 0, 0]),
        (3, &[2, 2, 2]),
        (900, &[5000, 3, 40]),
        (4000, &[9, 40, 900]),
        // Keys with a few gaps between them, with several entries each and with one.
        (700, &[400, 3, 40]),
        (700, &[400, 1, 1]),
    ];
    let strides = [1, 256, 0x9E37_79B1].into_iter();
    for ((count, limits), stride) in strides.flat_map(|stride| shapes.map(|it| (it, stride))) {
        for (key, threads) in [(0, 1), (1, 1), (1, 2), (2, 1), (2, 2)] {
            let (rows, turns) = (random_rows(count, limits, stride), turns(threads));
            let expected = BTreeSet::from_iter(rows.iter().copied());
            let layouts = [layout(&[0, 1, 2], key, Grouping::Set)];
            let mut relation = Relation::new(&layouts, Policy::Set, &turns);
            relation.load(&[rows.concat(), rows.concat()], threads);
            relation.complete(threads);

            let (reading, index) = (turns.read(), relation.primary());
            assert_eq!(relation.len(&reading), expected.len() as u64);
            assert!(contents(index, &turns).iter().eq(&expected));
            let others = random_rows(50, &[5003, 41, 901], stride);
            for row in rows.iter().take(50).chain(&others).chain([&[Word::MAX; 3]]) {
                let alike = expected.iter().filter(|other| other[..key] == row[..key]);
                assert_eq!(index.view(&reading).count(&row[..key]), alike.count() as u64);
                assert_eq!(relation.contains(&reading, row), expected.contains(row));
            }
        }
    }
}

#[test]
fn sifting_keeps_in_order_every_row_whose_key_is_present_and_few_others() {
    let of_batch = layout(&[0, 1, 2], 0, Grouping::Set);
    let keys = [&[0][..], &[2], &[1, 0], &[2, 1]];
    for (threads, stride, is_complete) in
        [(1, 1, true), (2, 77, true), (1, 1, false), (2, 77, false)]
    {
        let chunk = |[a, b, c]: [Word; 3]| [a, b, one(c).high, one(c).mask | one(c ^ 1).mask];
        let batch =
            Vec::from_iter(random_rows(700, &[400, 399, 398], stride).into_iter().flat_map(chunk));
        let rows = |chunks: &[Word]| {
            let mut rows = Vec::new();
            rows_of(&of_batch, chunks, |row| rows.push(row.to_vec()));
            rows
        };
        for positions in keys {
            let key = |row: &Vec<Word>| Vec::from_iter(positions.iter().map(|&at| row[at]));
            let present = BTreeSet::from_iter(rows(&batch).iter().step_by(41).map(key));
            let stored = present.iter().flat_map(|key| key.iter().copied().chain([5]));
            let order = Vec::from_iter(0..=positions.len());
            let (layouts, turns) =
                ([layout(&order, positions.len(), Grouping::Set)], turns(threads));
            let mut relation = Relation::new(&layouts, Policy::Set, &turns);
            relation.load(&[stored.collect()], threads);
            if is_complete {
                relation.complete(threads)
            } else {
                relation.flush(threads)
            }

            let (reading, mut kept) = (turns.read(), Vec::new());
            relation.primary().view(&reading).sift((Run(&batch), 4), positions, &mut kept);
            let (all, kept) = (rows(&batch), rows(&kept));
            let is_present = |row: &&Vec<Word>| present.contains(&key(row));
            assert!(kept.iter().filter(is_present).eq(all.iter().filter(is_present)));
            assert!(kept.iter().all(|row| all.contains(row)) && kept.len() < all.len() / 3);
        }
    }
}

#[test]
fn a_second_limit_skips_rows_and_misses_none() {
    let spans = random_rows(3000, &[100_000, 300], 1).into_iter();
    let spans = BTreeSet::from_iter(
        spans.map(|it| [it[0], it[0] + it[1]].map(|at| at.wrapping_sub(50_000))),
    );
    let layouts =
        [layout(&[0, 1], 0, Grouping::Set), layout(&[0, 1], 0, Grouping::Sorted(Sort::Number))];
    let turns = turns(1);
    let mut relation = Relation::new(&layouts, Policy::Set, &turns);
    relation.load(&[spans.iter().flatten().copied().collect()], 1);
    relation.complete(1);
    relation.build(1, &layouts[1], &turns, 1);
    let reading = turns.read();
    let view = relation.index(1).view(&reading);
    for point in (-51_000..51_000).step_by(997) {
        let holds = |span: &[Word; 2]| (span[0] as Signed..=span[1] as Signed).contains(&point);
        let interval =
            view.interval(Sort::Number).at_least(point as Word).beside(0, false, point as Word);
        let rows = |Chunk([first], lasts)| lasts.into_iter().map(move |last| [first, last]);
        let found = BTreeSet::from_iter(view.within(&[], interval).flat_map(rows));
        assert!(
            spans.iter().filter(|it| holds(it)).all(|it| found.contains(it)) && found.len() < 40
        );
    }
}

#[test]
fn removed_rows_are_gone_and_can_return() {
    let sorted = layout(&[0, 1], 1, Grouping::Sorted(Sort::Number));
    let layouts = [layout(&[0, 1], 1, Grouping::Set), layout(&[1, 0], 1, Grouping::Set), sorted];
    let (turns, mut expected) = (turns(2), BTreeSet::new());
    let mut relation = Relation::new(&layouts, Policy::Set, &turns);
    (1..3).for_each(|number| relation.build(number, &layouts[number], &turns, 1));
    let mut writing = turns.write(0, 1);
    let mut editor = Editor::new(&relation, &mut writing);
    for row in random_rows(30_000, &[40, 300], 33) {
        if expected.remove(&row) {
            editor.remove(&row);
        } else {
            editor.insert(&row);
            expected.insert(row);
        }
    }
    drop(writing);
    assert_eq!(relation.len(&turns.read()), expected.len() as u64);
    assert!(relation.indexes().all(|index| contents(index, &turns).iter().eq(&expected)));
}

/// A sorted index that still grows, and then one that is complete.
fn each_sorted_index(values: &[Signed], check: impl Fn(View<'_>)) {
    let layouts = [layout(&[0], 0, Grouping::Set), layout(&[0], 0, Grouping::Sorted(Sort::Number))];
    let turns = turns(1);
    let mut relation = Relation::new(&layouts, Policy::Set, &turns);
    relation.load(&[values.iter().map(|&value| value as Word).collect()], 1);
    relation.flush(1);
    relation.build(1, &layouts[1], &turns, 1);
    check(relation.index(1).view(&turns.read()));
    relation.complete(1);
    check(relation.index(1).view(&turns.read()));
}

fn values_within(view: View<'_>, interval: Interval) -> BTreeSet<Signed> {
    view.within::<0>(&[], interval).flat_map(|chunk| chunk.1).map(|word| word as Signed).collect()
}

#[test]
fn an_interval_gives_exactly_the_integers_in_it() {
    let values: Vec<Signed> = (-3000..3000).step_by(7).chain([Signed::MIN, Signed::MAX]).collect();
    each_sorted_index(&values, |view| {
        for (low, high) in [(-40, 40), (3, 3), (10, 5), (Signed::MIN, -2990), (64, Signed::MAX)] {
            let interval = view.interval(Sort::Number).at_least(low as Word).at_most(high as Word);
            let expected = values.iter().copied().filter(|value| (low..=high).contains(value));
            assert_eq!(values_within(view, interval), expected.collect());
        }
    });
}

#[test]
fn a_shifted_limit_is_exact_unless_sums_wrap_and_then_misses_nothing() {
    let small = Vec::from_iter((-300..300).step_by(7));
    let extreme =
        [&small[..], &[Signed::MIN, Signed::MIN + 9, Signed::MAX - 9, Signed::MAX]].concat();
    type Arithmetic = fn(Signed, Signed) -> Signed;
    let shifts: [(Shift, Arithmetic); 3] = [
        (Shift::Plus, Signed::wrapping_add),
        (Shift::Minus, Signed::wrapping_sub),
        (Shift::From, |value, other| other.wrapping_sub(value)),
    ];
    for (values, is_exact) in [(&small, true), (&extreme, false)] {
        each_sorted_index(values, |view| {
            let pairs =
                values.iter().rev().step_by(3).flat_map(|&it| [(it, 50), (-7, it), (it, it)]);
            for ((bound, other), (shift, apply)) in
                pairs.flat_map(|it| shifts.map(|shift| (it, shift)))
            {
                for is_lower in [false, true] {
                    let holds = |&value: &Signed| match is_lower {
                        true => apply(value, other) >= bound,
                        false => apply(value, other) <= bound,
                    };
                    let expected = BTreeSet::from_iter(values.iter().copied().filter(holds));
                    let all = view.interval(Sort::Number);
                    let found = values_within(
                        view,
                        all.shifted(is_lower, bound as Word, shift, other as Word),
                    );
                    assert!(found.is_superset(&expected) && (found == expected || !is_exact));
                }
            }
        });
    }
}

#[test]
fn an_equivalence_stores_members_and_not_pairs() {
    let layouts = [layout(&[0, 1], 1, Grouping::Set), layout(&[1, 0], 1, Grouping::Set)];
    let turns = turns(1);
    let relation = Relation::new(&layouts, Policy::Equivalence, &turns);
    let mut writing = turns.write(0, 1);
    let mut editor = Editor::new(&relation, &mut writing);
    (2..20_000).for_each(|member| editor.unite(member, member - 2));
    let reading = writing.reading();
    let sizes = (relation.primary().view(reading).rows(), relation.len(reading));
    assert_eq!(sizes, (20_000, 2 * 10_000 * 10_000));
    assert!(relation.contains(reading, &[0, 19_998]) && !relation.contains(reading, &[0, 19_999]));
}

/// The shards leave out their bounds checks, and generated code could pass them anything.
#[test]
fn a_key_of_the_wrong_width_is_refused() {
    let turns = turns(1);
    let mut relation = Relation::new(&[layout(&[0, 1, 2], 1, Grouping::Set)], Policy::Set, &turns);
    relation.load(&[random_rows(100, &[9, 9, 9], 1).concat()], 1);
    let panics = |work: &dyn Fn() -> bool| catch_unwind(AssertUnwindSafe(work)).is_err();
    for finish in [Relation::flush, Relation::complete] {
        finish(&mut relation, 1);
        let reading = turns.read();
        let view = relation.primary().view(&reading);
        for key in [&[][..], &[1, 2, 3], &[1; 40]] {
            assert!(panics(&|| view.has_key(key)) && panics(&|| view.contains(key, 1)), "{key:?}");
        }
        assert!(panics(&|| view.has_key(&[1, 2])) && panics(&|| view.contains(&[1], 1)));
    }
}

#[cfg(feature = "explain")]
#[test]
fn each_row_keeps_its_own_level() {
    use super::{Conversion, Levels};

    for (threads, is_settled) in [(1, true), (2, true), (2, false)] {
        let (rows, turns) = (random_rows(6000, &[40, 3, 200], 1), turns(threads));
        let rows = Vec::from_iter(BTreeSet::from_iter(rows));
        let mut relation =
            Relation::new(&[layout(&[0, 1, 2], 1, Grouping::Set)], Policy::Set, &turns);
        relation.load(&[rows.concat()], threads);
        if is_settled {
            relation.complete(threads)
        } else {
            relation.flush(threads)
        }
        let (source, reading) =
            (Index::new(layout(&[2, 1, 0], 1, Grouping::Set), &turns), turns.read());
        let set = relation.primary().view(&reading);
        let (mut levels, absent) = (Levels::new(set), [41, 0, 0]);
        let level = |number: usize| (number % 3 < 2).then_some(number as u32 * 17);
        for (row, level) in rows.iter().enumerate().filter_map(|(at, row)| Some((row, level(at)?)))
        {
            let mut chunks = Vec::new();
            Conversion::from_rows(&source.layout).rows(&[*row, absent].concat(), &mut chunks);
            levels.add(set, level, &source, &chunks);
        }
        assert!(rows.iter().enumerate().all(|(at, row)| levels.of(set, row) == level(at)));
        assert_eq!(levels.of(set, &absent), None);
    }
}
