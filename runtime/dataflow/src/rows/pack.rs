//! Records as bytes: a column of cells after another, each cell in as few as its column needs.

use dlc_runtime::flow::Cell;

/// For each of the `stride` cells of a record, how many bytes the greatest needs.
pub fn cell_sizes(records: &[Cell], stride: usize) -> Vec<u8> {
    let size = |column: usize| {
        let bits = records.chunks_exact(stride).fold(0, |bits, record| bits | record[column]);
        (Cell::BITS - bits.leading_zeros()).div_ceil(8) as u8
    };
    (0..stride).map(size).collect()
}

/// The bytes that this many cells of records take.
pub fn packed_length(cells: usize, sizes: &[u8]) -> usize {
    cells / sizes.len() * sizes.iter().map(|&size| usize::from(size)).sum::<usize>()
}

pub fn pack(records: &[Cell], sizes: &[u8]) -> Vec<u8> {
    let mut bytes = vec![0; packed_length(records.len(), sizes)];
    let (mut rest, count) = (&mut bytes[..], records.len() / sizes.len());
    for (column, &size) in sizes.iter().enumerate() {
        let cells = records.chunks_exact(sizes.len()).map(|record| record[column]);
        let own = rest.split_off_mut(..count * usize::from(size)).expect("it was measured");
        match size {
            0 => {}
            1 => write::<1>(cells, own),
            2 => write::<2>(cells, own),
            3 => write::<3>(cells, own),
            _ => write::<4>(cells, own),
        }
    }
    bytes
}

/// The records, which have this many cells, that `bytes` starts with.
pub fn unpack(mut bytes: &[u8], length: usize, sizes: &[u8]) -> Vec<Cell> {
    let (mut records, count) = (vec![0; length], length / sizes.len());
    for (column, &size) in sizes.iter().enumerate() {
        let cells = records.chunks_exact_mut(sizes.len()).map(|record| &mut record[column]);
        let own = bytes.split_off(..count * usize::from(size)).expect("they are all there");
        match size {
            0 => {}
            1 => read::<1>(cells, own),
            2 => read::<2>(cells, own),
            3 => read::<3>(cells, own),
            _ => read::<4>(cells, own),
        }
    }
    records
}

fn write<const SIZE: usize>(cells: impl Iterator<Item = Cell>, bytes: &mut [u8]) {
    for (cell, bytes) in cells.zip(bytes.as_chunks_mut::<SIZE>().0) {
        bytes.copy_from_slice(&cell.to_le_bytes()[..SIZE]);
    }
}

fn read<'a, const SIZE: usize>(cells: impl Iterator<Item = &'a mut Cell>, bytes: &[u8]) {
    for (cell, bytes) in cells.zip(bytes.as_chunks::<SIZE>().0) {
        let mut whole = [0; size_of::<Cell>()];
        whole[..SIZE].copy_from_slice(bytes);
        *cell = Cell::from_le_bytes(whole);
    }
}
