//! Lists of rows as the results that a Rust program reads.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use dlc_core::RelationId;
use dlc_core::table::Id;

use super::hosts::{rows_starting_with, save_files};
use super::io::sort::SortedRows;
use super::{Universe, Word, as_words};
use crate::Error;
use crate::embed::{Columns, Finished, Terms};
use crate::flow::Cell;
use crate::instance::Snapshot;

pub struct Listed {
    universe: Arc<Universe>,
    /// The relations that have rows, each with its order once that has been asked for.
    relations: BTreeMap<RelationId, (Vec<Word>, OnceLock<SortedRows>)>,
    warnings: Vec<String>,
}

impl Listed {
    pub fn new(
        universe: Arc<Universe>,
        rows: Vec<(RelationId, Vec<Cell>)>,
        warnings: Vec<String>,
    ) -> Self {
        let relations = rows.into_iter().map(|(id, rows)| (id, (as_words(&rows), OnceLock::new())));
        Self { universe, relations: relations.collect(), warnings }
    }

    fn words(&self, relation: RelationId) -> &[Word] {
        self.relations.get(&relation).map_or(&[], |(words, _)| words)
    }

    fn sorted(&self, relation: RelationId) -> Option<&SortedRows> {
        let (words, sorted) = self.relations.get(&relation)?;
        Some(sorted.get_or_init(|| self.universe.sort(relation, words)))
    }
}

impl Finished for Listed {
    fn terms(&self) -> &dyn Terms {
        &*self.universe.values
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn name(&self, relation: usize) -> &str {
        &self.universe.program.relations[RelationId::new(relation)].name
    }

    fn len(&self, relation: usize) -> usize {
        let id = RelationId::new(relation);
        self.words(id).len() / self.universe.program.relations[id].width()
    }

    fn contains(&self, relation: usize, row: Columns<'_>) -> bool {
        !self.starting_with(relation, row).is_empty()
    }

    fn starting_with(&self, relation: usize, columns: Columns<'_>) -> Range<usize> {
        let (id, Universe { program, values, .. }) = (RelationId::new(relation), &*self.universe);
        self.sorted(id)
            .map_or(0..0, |rows| rows_starting_with((program, values), id, rows, columns))
    }

    fn copy_rows(&self, relation: usize, positions: Range<usize>, words: &mut Vec<u64>) {
        *words = self
            .sorted(RelationId::new(relation))
            .map(|it| it.words(positions))
            .unwrap_or_default();
    }

    fn save(&self, folder: &Path, as_facts: bool) -> Result<(), Error> {
        let rows = |id| self.universe.rows(id, self.words(id));
        save_files(&self.universe.program, (folder, as_facts), &rows)
    }

    fn why(&self, _: &str) -> Result<String, Error> {
        Err(Error::new("only the results of a fresh run can explain their rows"))
    }
}
