//! A complete relation in sorted order, as the writers of all formats see it.

use std::io;
use std::ops::Range;

use dlc_core::{Program, Relation, Sort};

use super::sort::SortedRows;
use super::{Rows, Values, Word};
use crate::streams::sink::Writer;
use crate::system::calls::prefetch;
use crate::threads::write_in_order;

/// How many values a thread formats before it writes them.
const PIECE_VALUES: usize = 1 << 13;
/// How many rows have their symbols fetched from memory together.
const BATCH_ROWS: usize = 128;

pub struct Listing<'a> {
    pub program: &'a Program,
    pub relation: &'a Relation,
    pub values: &'a Values,
    pub rows: SortedRows,
    /// Whether plain text has quotes around the symbols inside terms.
    pub quotes_inner_symbols: bool,
    threads: usize,
}

/// A relation's rows as one or more listings, each of which sorts after the one before.
pub trait Parts {
    /// To ask for part zero, which is always there, starts again.
    fn part(&mut self, number: usize) -> Option<&Listing<'_>>;

    fn relation(&self) -> &Relation;
}

impl dyn Parts + '_ {
    pub fn try_for_each<E>(
        &mut self,
        mut visit: impl FnMut(&Listing<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut numbers = 0..;
        while let Some(listing) = numbers.next().and_then(|number| self.part(number)) {
            visit(listing)?;
        }
        Ok(())
    }
}

impl Parts for Listing<'_> {
    fn part(&mut self, number: usize) -> Option<&Listing<'_>> {
        (number == 0).then_some(self)
    }

    fn relation(&self) -> &Relation {
        self.relation
    }
}

impl<'a> Listing<'a> {
    pub fn new(program: &'a Program, relation: &'a Relation, rows: &Rows<'a>) -> Self {
        let (values, threads) = (rows.values, rows.threads);
        let rows = SortedRows::new(program, &relation.columns, rows);
        Self { threads, ..Self::of_sorted(program, relation, values, rows) }
    }

    /// It is written on one thread.
    pub fn of_sorted(
        program: &'a Program,
        relation: &'a Relation,
        values: &'a Values,
        rows: SortedRows,
    ) -> Self {
        Self { program, relation, values, rows, quotes_inner_symbols: false, threads: 1 }
    }

    /// Writes every row, having `format` turn ranges of them into text on several threads.
    pub fn write_rows(
        &self,
        writer: Writer,
        format: &(dyn Fn(Range<usize>, &mut Vec<u8>) + Sync),
    ) -> io::Result<()> {
        let (count, piece_rows) = (self.rows.len(), PIECE_VALUES.div_ceil(self.relation.width()));
        write_in_order(writer, count.div_ceil(piece_rows), self.threads, &|piece, out| {
            format(piece * piece_rows..count.min((piece + 1) * piece_rows), out);
        })
    }

    /// Visits the rows at `positions` in order. A row with no columns is empty.
    #[inline]
    pub fn for_each_row(&self, positions: Range<usize>, mut visit: impl FnMut(&[Word])) {
        let (width, mut words) = (self.relation.columns.len(), Vec::new());
        for start in positions.clone().step_by(BATCH_ROWS) {
            let end = positions.end.min(start + BATCH_ROWS);
            self.rows.copy_rows(start..end, &mut words);
            self.fetch_symbols(&words);
            (0..end - start).for_each(|row| visit(&words[row * width..][..width]));
        }
    }

    /// Sorted symbols lie all over memory. In a loop that does nothing else, their cache misses overlap.
    fn fetch_symbols(&self, words: &[Word]) {
        let columns = &self.relation.columns;
        for column in (0..columns.len()).filter(|&column| columns[column].sort == Sort::Symbol) {
            for row in words.chunks_exact(columns.len()) {
                prefetch(self.values.symbol(row[column]).as_ptr_range().end);
            }
        }
    }
}
