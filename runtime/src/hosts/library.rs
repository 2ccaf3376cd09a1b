//! A Rust program as the host of a run: it gives the inputs, and keeps the outputs.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use dlc_core::table::Id;
use dlc_core::{ConstructorId, Place, Program, RelationId};

use super::eval::{Host, Intake, Loader, Rows, evaluate};
use super::io::load_inputs;
use super::outcome::{Outcome, check_types};
use super::values::{Allocator, Values, narrowed};
use super::{Engine, Word};
use crate::Error;
use crate::embed::{Inputs, Interner, Run, Table};

/// How many rows of input are gathered before they are inserted.
const INSERTED_ROWS: usize = 1 << 16;

pub fn run(
    engine: &Engine,
    inputs: Inputs,
    threads: usize,
    stop: &AtomicBool,
) -> Result<Run, Error> {
    let outcome = host(engine, threads, stop, &|relation, loader, _| {
        let mut given = inputs.iter().filter(|(number, _)| *number == relation.index());
        given.try_for_each(|(_, table)| add_rows(*table, loader, stop))
    })?;
    Ok(Run(Arc::new(outcome)))
}

pub fn load(engine: &Engine, folder: &Path, optional: &[usize]) -> Result<Run, Error> {
    let program = &engine.plan.program;
    let outcome = host(engine, 1, &AtomicBool::new(false), &|id, loader, warn| {
        let mut places = program.relations[id].inputs.iter().map(|input| &input.place);
        let is_missing =
            places.any(|it| matches!(it, Place::File(name) if !folder.join(name).exists()));
        if !(is_missing && optional.contains(&id.index())) {
            load_inputs(program, &program.relations[id], folder, loader, warn)?;
        }
        Ok(())
    })?;
    outcome.check_symbols(folder)?;
    Ok(Run(Arc::new(outcome)))
}

type Load<'a> = &'a dyn Fn(RelationId, &mut Loader<'_>, &mut dyn FnMut(&str)) -> Result<(), Error>;

fn host(engine: &Engine, threads: usize, stop: &AtomicBool, load: Load) -> Result<Outcome, Error> {
    let mut host = Embedder { program: &engine.plan.program, load, warnings: Vec::new() };
    let database = evaluate(engine, threads, stop, &mut host)?;
    Ok(Outcome::new(database, host.warnings))
}

struct Embedder<'a> {
    program: &'a Program,
    load: Load<'a>,
    warnings: Vec<String>,
}

impl Host for Embedder<'_> {
    fn load(&mut self, relation: RelationId, loader: &mut Loader<'_>) -> Result<(), Error> {
        (self.load)(relation, loader, &mut |message| self.warn(message))
    }

    fn complete(&mut self, relation: RelationId, rows: &Rows<'_>) -> Result<(), Error> {
        let relation = &self.program.relations[relation];
        if relation.is_shown() { check_types(self.program, relation, rows) } else { Ok(()) }
    }

    fn warn(&mut self, message: &str) {
        self.warnings.push(message.to_owned());
    }
}

/// Adds the rows in their order, which is then that of their symbols.
fn add_rows(table: &dyn Table, loader: &mut Loader<'_>, stop: &AtomicBool) -> Result<(), Error> {
    for start in (0..table.rows()).step_by(INSERTED_ROWS).take_while(|_| !stop.load(Relaxed)) {
        let (values, allocators) = loader.interners();
        let rows = start..table.rows().min(start + INSERTED_ROWS);
        let words = intern_rows(table, rows, values, &mut allocators[0])?;
        loader.insert(&[words]);
    }
    Ok(())
}

pub fn intern_rows(
    table: &dyn Table,
    rows: Range<usize>,
    values: &Values,
    allocator: &mut Allocator,
) -> Result<Vec<Word>, Error> {
    let (mut adder, mut words) = (Adder { values, allocator, outcome: Ok(()) }, Vec::new());
    table.write(rows.clone(), &mut adder, &mut words);
    adder.outcome?;
    // A row with no columns is the single word zero.
    words.resize(words.len().max(rows.len()), 0);
    Ok(words.into_iter().map(|word| word as Word).collect())
}

struct Adder<'a> {
    values: &'a Values,
    allocator: &'a mut Allocator,
    outcome: Result<(), Error>,
}

impl Adder<'_> {
    fn note(&mut self, word: Result<Word, Error>) -> Option<u64> {
        word.map(u64::from).map_err(|error| self.outcome = Err(error)).ok()
    }
}

impl Interner for Adder<'_> {
    fn symbol(&mut self, text: &str) -> Option<u64> {
        let word = self.values.intern_symbol(self.allocator, text.as_bytes());
        self.note(word)
    }

    fn term(&mut self, constructor: usize, fields: &[u64]) -> Option<u64> {
        let constructor = ConstructorId::new(constructor);
        let word = narrowed(fields, |it| self.values.intern_term(self.allocator, constructor, it));
        self.note(word)
    }
}
