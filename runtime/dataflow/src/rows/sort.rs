//! From records in any order to a run.

use std::sync::Arc;

use dlc_runtime::flow::{COUNT_CELLS, Cell, split};

use super::{Round, Run, Writer};

/// For fewer keys than this, counting digits does not pay.
const FEW: usize = 1 << 10;
const DIGIT_BITS: u32 = 11;

/// How a record is packed into one number: each cell in turn, and then the count.
struct Packing {
    /// The least value of each cell, and the bits that the others need above it.
    cells: Vec<(Cell, u32)>,
    count: (i64, u32),
}

pub fn sorted(width: usize, records: &[Cell], round: Round) -> Arc<Run> {
    let (packing, mut writer) = (Packing::of(width, records), Writer::new(width));
    let records = records.chunks_exact(width + COUNT_CELLS);
    let bits = packing.cells.iter().map(|(_, bits)| bits).sum::<u32>() + packing.count.1;
    let mut row = vec![0; width];
    let mut write = |key: u128| {
        let count = packing.unpack(key, &mut row);
        writer.add(&row, round, count);
    };
    if bits <= u64::BITS {
        let mut keys = Vec::from_iter(records.map(|record| packing.pack(record) as u64));
        sort_by_digits(&mut keys, packing.count.1..bits);
        keys.into_iter().for_each(|key| write(key.into()));
    } else if bits <= u128::BITS {
        let mut keys = Vec::from_iter(records.map(|record| packing.pack(record)));
        keys.sort_unstable();
        keys.into_iter().for_each(write);
    } else {
        let mut records = Vec::from_iter(records);
        records.sort_unstable();
        records.into_iter().map(split).for_each(|(row, count)| writer.add(row, round, count));
    }
    writer.finish()
}

impl Packing {
    fn of(width: usize, records: &[Cell]) -> Self {
        let (mut cells, mut counts) = (vec![(Cell::MAX, 0); width], (i64::MAX, i64::MIN));
        for (row, count) in records.chunks_exact(width + COUNT_CELLS).map(split) {
            for ((least, most), &cell) in cells.iter_mut().zip(row) {
                (*least, *most) = (cell.min(*least), cell.max(*most));
            }
            counts = (count.min(counts.0), count.max(counts.1));
        }
        let bits = |span: u64| u64::BITS - span.leading_zeros();
        let cell = |(least, most): (Cell, Cell)| (least, bits(least.abs_diff(most).into()));
        let count = (counts.0, bits(counts.0.abs_diff(counts.1)));
        Self { cells: cells.into_iter().map(cell).collect(), count }
    }

    #[inline]
    fn pack(&self, record: &[Cell]) -> u128 {
        let (row, count) = split(record);
        let append = |key: u128, (cell, (least, bits)): (&Cell, &(Cell, u32))| {
            key << (bits % u64::BITS) | u128::from(cell - least)
        };
        let key = row.iter().zip(&self.cells).fold(0, append);
        key << self.count.1 | u128::from(count.abs_diff(self.count.0))
    }

    #[inline]
    fn unpack(&self, mut key: u128, row: &mut [Cell]) -> i64 {
        let count = self.count.0.wrapping_add((key & ((1 << self.count.1) - 1)) as i64);
        key >>= self.count.1;
        for (cell, &(least, bits)) in row.iter_mut().zip(&self.cells).rev() {
            *cell = least + (key as u64 & ((1 << bits) - 1)) as Cell;
            key >>= bits % u64::BITS;
        }
        count
    }
}

/// No key has a bit above `bits`, and those below do not matter.
fn sort_by_digits(keys: &mut Vec<u64>, bits: std::ops::Range<u32>) {
    if keys.len() < FEW {
        return keys.sort_unstable();
    }
    let mut spare = vec![0; keys.len()];
    for shift in bits.step_by(DIGIT_BITS as usize) {
        let digit = |key: u64| (key >> shift) as usize % (1 << DIGIT_BITS);
        let (mut starts, mut total) = ([0; 1 << DIGIT_BITS], 0);
        keys.iter().for_each(|&key| starts[digit(key)] += 1);
        for start in &mut starts {
            total += std::mem::replace(start, total);
        }
        for &key in keys.iter() {
            spare[starts[digit(key)]] = key;
            starts[digit(key)] += 1;
        }
        std::mem::swap(keys, &mut spare);
    }
}
