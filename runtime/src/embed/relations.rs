//! The fields of a generated `Program` and of its `Results`.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::{Finished, Interner, IntoRow, Memory, Parts, Prefix, Reader, Row, Table, View, Writer};
use crate::Error;

/// How many rows an iterator fetches at once.
const BATCH_ROWS: usize = 256;

/// The rows that are given to an `.input` relation. `R` is the type of a row.
///
/// A row that is added twice counts once when the program runs.
#[derive(Clone, Debug)]
pub struct Input<R> {
    rows: Vec<R>,
}

impl<R> Input<R> {
    /// Adds a row.
    pub fn insert(&mut self, row: impl IntoRow<R>) {
        self.rows.push(row.into_row());
    }

    /// Removes the rows for which `keep` returns false.
    pub fn retain(&mut self, keep: impl FnMut(&R) -> bool) {
        self.rows.retain(keep);
    }

    /// Removes every row.
    pub fn clear(&mut self) {
        self.rows.clear();
    }
}

impl<R> Default for Input<R> {
    fn default() -> Self {
        Self { rows: Vec::new() }
    }
}

impl<R, Given: IntoRow<R>> Extend<Given> for Input<R> {
    fn extend<Iterable: IntoIterator<Item = Given>>(&mut self, rows: Iterable) {
        self.rows.extend(rows.into_iter().map(IntoRow::into_row));
    }
}

impl<R: Row> Table for Input<R> {
    fn rows(&self) -> usize {
        self.rows.len()
    }

    fn write(
        &self,
        rows: Range<usize>,
        interner: &mut dyn Interner,
        words: &mut Vec<u64>,
    ) -> Option<()> {
        write_rows(&mut self.rows[rows].iter().map(|row| row as &dyn Parts), interner, words)
    }
}

/// Not generic, so that it is compiled with the runtime.
fn write_rows(
    rows: &mut dyn Iterator<Item = &dyn Parts>,
    interner: &mut dyn Interner,
    words: &mut Vec<u64>,
) -> Option<()> {
    let mut writer = Writer::new(interner, None);
    for column in rows.flat_map(|row| (0..).map_while(|index| row.part(index))) {
        words.push(writer.write(column)?);
    }
    Some(())
}

fn words_of<'a>(
    column: &dyn Fn(usize) -> Option<View<'a>>,
    interner: &mut dyn Interner,
) -> Option<Vec<u64>> {
    let mut writer = Writer::new(interner, None);
    (0..).map_while(column).map(|value| writer.write(value)).collect()
}

/// A way to load a generated `Program` that keeps the warnings about its files.
///
/// It is a trait so that it cannot clash with a method that you have given `Program`.
pub trait LoadWithWarnings {
    /// As `Program::load`, and returns what the command would warn of, such as extra columns or a
    /// header in another order.
    ///
    /// # Errors
    ///
    /// A file that an output depends on is missing, or a file is malformed.
    fn load_with_warnings(&mut self, folder: impl AsRef<Path>) -> Result<Vec<String>, Error>;
}

/// The rows that a run found for an `.output` or `.printsize` relation. `R` is the type of a row.
///
/// They stay in the run's compact form, and become Rust values as they are read. Cloning is cheap,
/// and the run's memory is freed when the last of its outputs is dropped.
pub struct Output<R> {
    run: Arc<dyn Finished>,
    relation: usize,
    of: PhantomData<fn() -> R>,
}

impl<R: Row> Output<R> {
    pub(super) fn new(run: Arc<dyn Finished>, relation: usize) -> Self {
        Self { run, relation, of: PhantomData }
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.run.len(self.relation)
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether this row was found. It is looked up by its hash, and floats match by their bits.
    pub fn contains(&self, row: &impl IntoRow<R>) -> bool {
        self.run.contains(self.relation, &|interner| words_of(&|index| row.column(index), interner))
    }

    /// The rows in ascending order, which is that of the output files. The first call sorts them.
    pub fn iter(&self) -> Rows<'_, R> {
        self.at(0..self.len())
    }

    pub(super) fn name(&self) -> &str {
        self.run.name(self.relation)
    }

    fn at(&self, remaining: Range<usize>) -> Rows<'_, R> {
        let (words, memory) = (Vec::new(), Memory::default());
        Rows { output: self, remaining, fetched: 0..0, words, memory }
    }
}

/// The rows of `output` whose first columns are `prefix`, in ascending order.
///
/// They are found by binary search, so the first call sorts the output, as [`Output::iter`] does.
/// This is a function, so that it cannot clash with a method that you have given `Output`.
///
/// ```text
/// for (_, to) in dlc_runtime::starting_with(&results.path, &("Oslo",)) { ... }
/// ```
pub fn starting_with<'a, R: Row>(
    output: &'a Output<R>,
    prefix: &impl Prefix<R::Columns>,
) -> Rows<'a, R> {
    let columns = |interner: &mut dyn Interner| words_of(&|at| prefix.prefix_column(at), interner);
    output.at(output.run.starting_with(output.relation, &columns))
}

impl<R> Clone for Output<R> {
    fn clone(&self) -> Self {
        Self { run: Arc::clone(&self.run), relation: self.relation, of: PhantomData }
    }
}

impl<R: Row + fmt::Debug> fmt::Debug for Output<R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_set().entries(self).finish()
    }
}

impl<'a, R: Row> IntoIterator for &'a Output<R> {
    type Item = R;
    type IntoIter = Rows<'a, R>;

    fn into_iter(self) -> Rows<'a, R> {
        self.iter()
    }
}

/// An iterator over the rows of an [`Output`].
pub struct Rows<'a, R> {
    output: &'a Output<R>,
    remaining: Range<usize>,
    /// The rows that are in `words`.
    fetched: Range<usize>,
    words: Vec<u64>,
    memory: Memory,
}

impl<R: Row> Iterator for Rows<'_, R> {
    type Item = R;

    fn next(&mut self) -> Option<R> {
        let (position, Output { run, relation, .. }) = (self.remaining.next()?, self.output);
        if position >= self.fetched.end {
            self.fetched = position..self.remaining.end.min(position + BATCH_ROWS);
            run.copy_rows(*relation, self.fetched.clone(), &mut self.words);
        }
        let width = self.words.len() / self.fetched.len();
        let words = &self.words[(position - self.fetched.start) * width..];
        let row = Reader::new(run.terms(), &mut self.memory).complete(|from| R::read(from, words));
        Some(row.expect("a run checks the types of its results"))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.remaining.size_hint()
    }
}

impl<R: Row> ExactSizeIterator for Rows<'_, R> {}

impl<R> fmt::Debug for Rows<'_, R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Rows").field("remaining", &self.remaining.len()).finish()
    }
}
