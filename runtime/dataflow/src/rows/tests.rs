use std::collections::BTreeMap;
use std::sync::Arc;

use dlc_runtime::flow::count_cells;
use fastrand::Rng;

use super::*;

type Model = BTreeMap<Vec<u32>, i64>;

/// Cells of every size, so that each way to sort is taken.
fn random_run(dice: &mut Rng, width: usize, round: Round, model: &mut Model) -> Arc<Run> {
    let mut collector = Collector::new(width, round);
    let (most, largest) = ([3, 200, u32::MAX][dice.usize(..3)], [1, 9, 1 << 50][dice.usize(..3)]);
    for _ in 0..[0, 5, 300, 3000][dice.usize(..4)] {
        let mut row = Vec::from_iter((0..width).map(|_| dice.u32(..=most)));
        let count = dice.i64(-largest..=largest);
        collector.add(&row, count);
        row.push(round);
        *model.entry(row).or_default() += count;
    }
    model.retain(|_, count| *count != 0);
    collector.finish()
}

fn contents(run: &Arc<Run>) -> Vec<(Vec<u32>, i64)> {
    let (mut cursor, mut found) = (Cursor::new(run), Vec::new());
    while cursor.is_valid() {
        found.push((cursor.cells().to_vec(), cursor.count()));
        cursor.step();
    }
    assert_eq!(found.len(), run.len());
    found
}

#[test]
fn a_bag_holds_the_sum_of_its_runs_in_order() {
    for seed in 0..120 {
        let (mut dice, width) = (Rng::with_seed(seed), [0, 1, 2, 3, 5, 20][seed as usize % 6]);
        let (mut bag, mut model) = (Bag::new(width), Model::new());
        (0..5).for_each(|turn| bag.add(random_run(&mut dice, width, turn % 3, &mut model)));
        assert_eq!(contents(&bag.whole()), Vec::from_iter(model), "seed {seed}");
    }
}

#[test]
fn a_merge_in_steps_raises_early_rounds() {
    for seed in 0..40 {
        let (mut dice, mut model, mut raised) = (Rng::with_seed(seed), Model::new(), Model::new());
        let runs = [0, 1, 2].map(|round| random_run(&mut dice, 2, round, &mut model));
        for (cells, count) in model {
            *raised.entry(vec![cells[0], cells[1], cells[2].max(1)]).or_default() += count;
        }
        raised.retain(|_, count| *count != 0);
        let mut merging = Merging::new(2, &runs, 1);
        (0..9).for_each(|mut fuel| merging.work(&mut fuel));
        assert_eq!(contents(&merging.finish()), Vec::from_iter(raised), "seed {seed}");
    }
}

#[test]
fn a_cursor_finds_the_first_update_that_is_not_below_a_key() {
    for seed in 0..60 {
        let (mut dice, mut model) = (Rng::with_seed(seed), Model::new());
        let mut cursor = Cursor::new(&random_run(&mut dice, 2, 0, &mut model));
        let (stride, length) = (dice.usize(1..200), dice.usize(1..=2));
        let near = |cells: &Vec<u32>| [cells[0].saturating_add(dice.u32(..2)), cells[1]];
        let mut keys = Vec::from_iter(model.keys().step_by(stride).map(near));
        keys.sort_unstable();
        for key in keys.iter().map(|key| &key[..length]) {
            cursor.seek(key);
            let expected = model.range(key.to_vec()..).next().map(|(cells, _)| &cells[..]);
            assert_eq!(cursor.is_valid().then(|| cursor.cells()), expected, "seed {seed}");
        }
    }
}

#[test]
fn combining_keeps_the_count_of_each_row() {
    let totals = |records: &[u32]| {
        let mut collector = Collector::new(2, 0);
        collector.add_records(records);
        contents(&collector.finish())
    };
    let (mut dice, mut combiner) = (Rng::with_seed(1), Combiner::default());
    for most in [3, 40, 3, 1000] {
        let (mut records, mut all) = (Vec::new(), Vec::new());
        for _ in 0..3 {
            for _ in 0..5000 {
                let record = [[dice.u32(..most), dice.u32(..most)], count_cells(dice.i64(-2..9))];
                records.extend(record.as_flattened());
                all.extend(record.as_flattened());
            }
            assert_eq!(combiner.shorten(&mut records, 2), most < 1000);
            assert_eq!(totals(&records), totals(&all));
        }
        combiner.start_again();
    }
}

#[test]
fn packed_records_come_back_whole_and_take_only_the_bytes_of_each_column() {
    let largest = [0, 1, 255, 256, 65_535, 65_536, (1 << 24) - 1, 1 << 24, u32::MAX];
    let mut dice = Rng::with_seed(1);
    let mut records = largest.to_vec();
    (0..99).for_each(|_| records.extend(largest.map(|most| dice.u32(..=most))));
    let sizes = cell_sizes(&records, largest.len());
    assert_eq!(sizes, [0, 1, 1, 2, 2, 3, 3, 4, 4]);
    let bytes = pack(&records, &sizes);
    assert_eq!(bytes.len(), 100 * 20);
    assert_eq!(unpack(&bytes, records.len(), &sizes), records);
}

#[test]
fn a_count_that_outgrows_its_word_is_noticed() {
    let mut rows = Collector::new(1, 0);
    [(7, i64::MAX), (8, 1), (8, i64::MAX - 1)].iter().for_each(|&(row, n)| rows.add(&[row], n));
    let run = rows.finish();
    assert!(!count::has_overflowed());
    merged(1, &[Arc::clone(&run), run]);
    assert!(count::has_overflowed());
}
