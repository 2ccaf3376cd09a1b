//! A sorted list of updates, each spelt by how it differs from the one before.
//!
//! An update starts with a number that holds how many cells it shares with that one, and a code for
//! its count. Then come the count if it has no code, and the difference in each further cell. Each
//! number takes seven bits to a byte.

use std::cmp::Ordering;
use std::sync::Arc;

use dlc_runtime::flow::Cell;

use super::{Round, count};

/// A search decodes at most this many updates.
const BLOCK: usize = 16;
const CODE_BITS: u32 = 3;
/// The count that each code stands for. Zero says that it follows.
const COUNTS: [i64; 1 << CODE_BITS] = [0, 1, 2, 3, 4, 5, 6, -1];

/// No two updates have the same row and round, and none has a count of zero.
pub struct Run {
    /// The cells of a row.
    width: usize,
    len: usize,
    bytes: Vec<u8>,
    /// For each block, the cells of the update before it, and where its bytes start.
    marks: Vec<Cell>,
    offsets: Vec<usize>,
}

impl Run {
    pub fn width(&self) -> usize {
        self.width
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Hands `visit` each row with its count.
    pub fn for_each(self: &Arc<Self>, mut visit: impl FnMut(&[Cell], i64)) {
        let mut cursor = Cursor::new(self);
        while cursor.is_valid() {
            visit(cursor.row(), cursor.count());
            cursor.step();
        }
    }

    /// The sum of its counts.
    pub fn total(self: &Arc<Self>) -> i64 {
        let mut total = 0;
        self.for_each(|_, count| total += count);
        total
    }

    /// The same rows with other counts.
    pub fn recounted(self: &Arc<Self>, count: impl Fn(i64) -> i64) -> Arc<Self> {
        let mut writer = Writer::new(self.width);
        self.for_each(|row, own| writer.add(row, 0, count(own)));
        writer.finish()
    }

    fn mark(&self, block: usize) -> &[Cell] {
        &self.marks[block * (self.width + 1)..][..=self.width]
    }
}

/// The order of two lists of cells, as far as both go.
#[inline]
pub fn compare(left: &[Cell], right: &[Cell]) -> Ordering {
    let difference = left.iter().zip(right).find(|(left, right)| left != right);
    difference.map_or(Ordering::Equal, |(left, right)| left.cmp(right))
}

/// As far as both go. Rows are short, and a call of `memcpy` would cost more than the copy.
#[inline]
pub fn copy(to: &mut [Cell], from: &[Cell]) {
    let length = to.len().min(from.len());
    match (&mut to[..length], &from[..length]) {
        ([], _) => {}
        (to @ [_], from) => to[..1].copy_from_slice(&from[..1]),
        (to @ [_, _], from) => to[..2].copy_from_slice(&from[..2]),
        (to @ [_, _, _], from) => to[..3].copy_from_slice(&from[..3]),
        (to @ [_, _, _, _], from) => to[..4].copy_from_slice(&from[..4]),
        (to, from) => to.copy_from_slice(from),
    }
}

/// Makes a run of updates that come in order, and adds up those that are equal.
pub struct Writer {
    run: Run,
    /// The last update that was spelt.
    previous: Vec<Cell>,
    /// The latest one, whose count may still change.
    held: Vec<Cell>,
    count: i64,
}

impl Writer {
    pub fn new(width: usize) -> Self {
        let run = Run { width, len: 0, bytes: Vec::new(), marks: Vec::new(), offsets: Vec::new() };
        Self { run, previous: vec![0; width + 1], held: vec![0; width + 1], count: 0 }
    }

    #[inline]
    pub fn add(&mut self, row: &[Cell], round: Round, count: i64) {
        if compare(&self.held, row).is_ne() || self.held[row.len()] != round {
            self.spell();
            copy(&mut self.held, row);
            self.held[row.len()] = round;
        }
        self.count = count::sum(self.count, count);
    }

    #[inline(always)]
    fn spell(&mut self) {
        let (count, run) = (std::mem::take(&mut self.count), &mut self.run);
        if count == 0 {
            return;
        } else if run.len.is_multiple_of(BLOCK) {
            run.marks.extend_from_slice(&self.previous);
            run.offsets.push(run.bytes.len());
        }
        run.len += 1;
        let pairs = self.held.iter().zip(&self.previous);
        let shared = pairs.clone().take(run.width).take_while(|(own, other)| own == other).count();
        let code = if (-1..=6).contains(&count) { count as u64 & 7 } else { 0 };
        write_number(&mut run.bytes, (shared as u64) << CODE_BITS | code);
        if code == 0 {
            write_number(&mut run.bytes, fold_sign(count));
        }
        for (own, other) in pairs.skip(shared) {
            write_number(&mut run.bytes, fold_sign((own.wrapping_sub(*other) as i32).into()));
        }
        std::mem::swap(&mut self.held, &mut self.previous);
    }

    pub fn finish(mut self) -> Arc<Run> {
        self.spell();
        self.run.bytes.shrink_to_fit();
        self.run.marks.shrink_to_fit();
        self.run.offsets.shrink_to_fit();
        Arc::new(self.run)
    }
}

/// A place in a run, which only moves forward.
pub struct Cursor {
    run: Arc<Run>,
    /// The position of the next update, and of its bytes.
    next: usize,
    offset: usize,
    cells: Vec<Cell>,
    /// Zero past the end.
    count: i64,
}

impl Cursor {
    pub fn new(run: &Arc<Run>) -> Self {
        let cells = vec![0; run.width + 1];
        let mut cursor = Self { run: Arc::clone(run), next: 0, offset: 0, cells, count: 0 };
        cursor.step();
        cursor
    }

    #[inline]
    pub fn is_valid(&self) -> bool {
        self.count != 0
    }

    /// The row and then the round.
    #[inline]
    pub fn cells(&self) -> &[Cell] {
        &self.cells
    }

    #[inline]
    pub fn row(&self) -> &[Cell] {
        &self.cells[..self.cells.len() - 1]
    }

    #[inline]
    pub fn round(&self) -> Round {
        self.cells[self.cells.len() - 1]
    }

    #[inline]
    pub fn count(&self) -> i64 {
        self.count
    }

    #[inline]
    pub fn is_at(&self, key: &[Cell]) -> bool {
        self.is_valid() && compare(&self.cells, key).is_eq()
    }

    #[inline(always)]
    pub fn step(&mut self) {
        if self.next == self.run.len {
            self.count = 0;
            return;
        }
        let (bytes, mut offset) = (&self.run.bytes[..], self.offset);
        let header = read_number(bytes, &mut offset) as usize;
        self.count = match COUNTS[header % COUNTS.len()] {
            0 => unfold_sign(read_number(bytes, &mut offset)),
            count => count,
        };
        for cell in &mut self.cells[header >> CODE_BITS..] {
            *cell = cell.wrapping_add(unfold_sign(read_number(bytes, &mut offset)) as Cell);
        }
        (self.next, self.offset) = (self.next + 1, offset);
    }

    /// Passes the updates that start with less than `key`.
    #[inline]
    pub fn seek(&mut self, key: &[Cell]) {
        if self.is_before(key) {
            self.skip_blocks(key);
            self.step();
            while self.is_before(key) {
                self.step();
            }
        }
    }

    #[inline]
    fn is_before(&self, key: &[Cell]) -> bool {
        self.is_valid() && compare(&self.cells, key).is_lt()
    }

    /// Gallops to the last block that follows an update below `key`.
    #[inline]
    fn skip_blocks(&mut self, key: &[Cell]) {
        let run = &*self.run;
        let is_due = |block| block < run.offsets.len() && compare(run.mark(block), key).is_lt();
        let (mut block, mut stride) = (self.next / BLOCK + 1, 1);
        if !is_due(block) {
            return;
        }
        while is_due(block + stride) {
            (block, stride) = (block + stride, stride * 2);
        }
        while stride > 1 {
            stride /= 2;
            block += if is_due(block + stride) { stride } else { 0 };
        }
        copy(&mut self.cells, run.mark(block));
        (self.next, self.offset) = (block * BLOCK, run.offsets[block]);
    }
}

/// Small numbers of either sign become small.
#[inline]
fn fold_sign(number: i64) -> u64 {
    (number << 1 ^ number >> 63) as u64
}

#[inline]
fn unfold_sign(number: u64) -> i64 {
    (number >> 1) as i64 ^ -((number & 1) as i64)
}

#[inline]
fn write_number(bytes: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

#[inline]
fn read_number(bytes: &[u8], offset: &mut usize) -> u64 {
    let (mut number, mut shift) = (0, 0);
    loop {
        let byte = bytes[*offset];
        *offset += 1;
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return number;
        }
        shift += 7;
    }
}
