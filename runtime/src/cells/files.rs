//! Files of rows that are cells.

use std::path::Path;

use dlc_core::{Program, Relation, RelationId};

use super::eval::Intake;
use super::io::listing::{Listing, Parts};
use super::io::{Outputs, load_share};
use super::values::{Allocator, Values};
use super::{Universe, Word, as_words, cells};
use crate::Error;
use crate::flow::{Cell, Share, Shown};

pub fn read(
    Universe { program, values, .. }: &Universe,
    (relation, folder): (RelationId, &Path),
    share: Option<&Share>,
    warn: &mut dyn FnMut(&str),
    take: &mut dyn FnMut(&[Cell]),
) -> Result<(), Error> {
    values.with_allocator(|allocator| {
        let mut reader = Reader { values, allocator, take };
        load_share(program, &program.relations[relation], (folder, share), &mut reader, warn)
            .map(drop)
    })
}

struct Reader<'a> {
    values: &'a Values,
    allocator: &'a mut Allocator,
    take: &'a mut dyn FnMut(&[Cell]),
}

impl Intake for Reader<'_> {
    fn interners(&mut self) -> (&Values, &mut [Allocator]) {
        (self.values, std::slice::from_mut(self.allocator))
    }

    fn keeps_symbol_order(&self) -> bool {
        false
    }

    fn insert(&mut self, parts: &[Vec<Word>]) {
        (self.take)(&Vec::from_iter(cells(parts.iter().flatten().copied())));
    }
}

pub fn save(
    universe: &Universe,
    program: &Program,
    folder: Option<&Path>,
    shown: &mut dyn Shown,
) -> Result<(), Error> {
    let mut outputs = Outputs::prepare(program, folder)?;
    shown.begin()?;
    let written = program.relations.iter().try_for_each(|(id, relation)| {
        let mut parts = Fetched { universe, id, shown, current: None };
        let warnings = outputs.write_rows(&relation.outputs, &mut parts)?;
        warnings.iter().for_each(|warning| shown.warn(warning));
        outputs.write_size(relation, || shown.size(id))
    });
    written.or_else(|error| if outputs.is_unwanted() { Ok(()) } else { Err(error) })?;
    shown.end()?;
    outputs.commit()
}

/// Holds one part of a relation at a time.
struct Fetched<'a> {
    universe: &'a Universe,
    id: RelationId,
    shown: &'a mut dyn Shown,
    current: Option<Listing<'a>>,
}

impl Parts for Fetched<'_> {
    fn part(&mut self, number: usize) -> Option<&Listing<'_>> {
        let (Universe { program, values, .. }, id) = (self.universe, self.id);
        self.current = None;
        let words = as_words(&self.shown.part(id, number)?);
        let rows = self.universe.sort(id, &words);
        Some(self.current.insert(Listing::of_sorted(program, &program.relations[id], values, rows)))
    }

    fn relation(&self) -> &Relation {
        &self.universe.program.relations[self.id]
    }
}
