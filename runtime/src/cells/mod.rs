//! The engine's side of [`crate::flow`]: values, functors and files for rows that are cells.

mod evaluator;
mod files;
mod lines;
mod listed;

use std::cmp::Ordering;
use std::path::Path;
use std::sync::Arc;

use dlc_core::table::Table;
use dlc_core::{ConstantId, Program, RelationId};

use super::eval::Rows;
use super::functors::UserFunctors;
use super::io::sort::{SortedRows, compare_rows};
use super::values::Values;
use super::{Word, eval, functors, hosts, io, values};
use crate::Error;
use crate::embed::{Functors, Inputs, Run, Vocabulary};
use crate::flow::{Cell, Domain, Evaluator, Share, Shown, Spelling};
use crate::instance::Snapshot;

const CELLS: usize = (Word::BITS / Cell::BITS) as usize;
/// The values are laid out for this many threads, however many there are.
const EXPECTED_THREADS: usize = 4;

pub struct Universe {
    program: Arc<Program>,
    values: Arc<Values>,
    constants: Table<ConstantId, Word>,
    functors: UserFunctors,
}

#[inline]
fn words(cells: &[Cell]) -> impl ExactSizeIterator<Item = Word> {
    cells.chunks_exact(CELLS).map(|cells| crate::flow::word(cells) as Word)
}

#[inline]
fn cells(words: impl IntoIterator<Item = Word>) -> impl Iterator<Item = Cell> {
    words.into_iter().flat_map(|word| crate::flow::cells(word.into(), CELLS))
}

fn as_words(cells: &[Cell]) -> Vec<Word> {
    words(cells).collect()
}

impl Universe {
    pub fn new(program: Arc<Program>, functors: Functors) -> Result<Self, Error> {
        let values = Arc::new(Values::new(&program, EXPECTED_THREADS));
        let constants = values.with_allocator(|it| values.intern_constants(it, &program))?;
        Ok(Self { functors: UserFunctors::new(&program, functors), program, values, constants })
    }

    fn rows<'a>(&'a self, relation: RelationId, words: &'a [Word]) -> Rows<'a> {
        Rows::listed(words, self.program.relations[relation].width(), &self.values, 1)
    }

    fn sort(&self, relation: RelationId, words: &[Word]) -> SortedRows {
        let columns = &self.program.relations[relation].columns;
        SortedRows::new(&self.program, columns, &self.rows(relation, words))
    }
}

impl Domain for Universe {
    fn vocabulary(&self) -> &dyn Vocabulary {
        &*self.values
    }

    fn constant(&self, constant: ConstantId) -> u64 {
        self.constants[constant].into()
    }

    fn evaluator(self: Arc<Self>) -> Box<dyn Evaluator> {
        Box::new(evaluator::Machine::new(self))
    }

    fn read(
        &self,
        input: (RelationId, &Path),
        share: Option<&Share>,
        warn: &mut dyn FnMut(&str),
        take: &mut dyn FnMut(&[Cell]),
    ) -> Result<(), Error> {
        files::read(self, input, share, warn, take)
    }

    fn intern(&self, tables: Inputs<'_>) -> Result<Vec<Vec<Cell>>, Error> {
        let intern = |(_, table): &(usize, &dyn crate::embed::Table)| {
            let rows = |it: &mut _| hosts::intern_rows(*table, 0..table.rows(), &self.values, it);
            Ok(cells(self.values.with_allocator(rows)?).collect())
        };
        tables.iter().map(intern).collect()
    }

    fn parse(
        &self,
        relation: RelationId,
        text: &[u8],
        spelling: Spelling,
    ) -> Result<Vec<Cell>, String> {
        Ok(cells(lines::parse(self, &self.program.relations[relation], text, spelling)?).collect())
    }

    fn print(
        &self,
        relation: RelationId,
        rows: &[Cell],
        spelling: Spelling,
        line: &mut dyn FnMut(&[u8]),
    ) {
        lines::print(self, relation, &as_words(rows), spelling, line);
    }

    fn compare(&self, relation: RelationId, left: &[Cell], right: &[Cell]) -> Ordering {
        let relation = &self.program.relations[relation];
        compare_rows(&self.program, &self.values, relation, &as_words(left), &as_words(right))
    }

    fn sorted(&self, relation: RelationId, rows: Vec<Cell>) -> Box<dyn Snapshot> {
        let words = as_words(&{ rows });
        Box::new(self.sort(relation, &words))
    }

    fn save(
        &self,
        program: &Program,
        folder: Option<&Path>,
        shown: &mut dyn Shown,
    ) -> Result<(), Error> {
        files::save(self, program, folder, shown)
    }

    fn results(self: Arc<Self>, rows: Vec<(RelationId, Vec<Cell>)>, warnings: Vec<String>) -> Run {
        Run(Arc::new(listed::Listed::new(self, rows, warnings)))
    }
}
