//! A Rust program as the host of a run: it gives the inputs, and keeps the outputs.

mod call;
mod finished;
mod interning;

use std::path::Path;
use std::sync::Arc;

pub use call::{Caller, report_panics};

use super::io::load_inputs;
use super::{Host, Loader, Program, Rows, Settings, evaluate};
use crate::Error;
use crate::schema::{Place, Schema};
use crate::typed::{Engine, Finished, Table};
use finished::Outcome;

impl Engine for Program {
    fn run(
        &'static self,
        inputs: &[(usize, &dyn Table)],
        threads: usize,
    ) -> Result<Arc<dyn Finished>, Error> {
        let outcome = run(self, threads, &|relation, loader, _| {
            let mut given = inputs.iter().filter(|(number, _)| *number == relation);
            given.try_for_each(|(_, table)| interning::load(*table, loader))
        })?;
        Ok(Arc::new(outcome))
    }

    fn load(&'static self, folder: &Path, optional: &[usize]) -> Result<Arc<dyn Finished>, Error> {
        let outcome = run(self, 1, &|number, loader, warn| {
            let relation = &self.schema.relations[number];
            let is_missing = relation.inputs.iter().any(
                |input| matches!(input.place, Place::File(name) if !folder.join(name).exists()),
            );
            if !(is_missing && optional.contains(&number)) {
                load_inputs(self.schema, number, folder, loader, warn)?;
            }
            Ok(())
        })?;
        outcome.check_symbols(folder)?;
        Ok(Arc::new(outcome))
    }
}

type Load<'a> = &'a dyn Fn(usize, &mut Loader<'_>, &mut dyn FnMut(&str)) -> Result<(), Error>;

fn run(program: &'static Program, threads: usize, load: Load<'_>) -> Result<Outcome, Error> {
    let mut host = Embedder { schema: program.schema, load, warnings: Vec::new() };
    let database = evaluate(program, &Settings { threads }, &mut host)?;
    Ok(Outcome::new(program.schema, database, host.warnings))
}

struct Embedder<'a> {
    schema: &'static Schema,
    load: Load<'a>,
    warnings: Vec<String>,
}

impl Host for Embedder<'_> {
    fn load(&mut self, relation: usize, loader: &mut Loader<'_>) -> Result<(), Error> {
        (self.load)(relation, loader, &mut |message| self.warn(message))
    }

    fn complete(&mut self, relation: usize, rows: &Rows<'_>) -> Result<(), Error> {
        finished::check_types(self.schema, &self.schema.relations[relation], rows)
    }

    fn warn(&mut self, message: &str) {
        self.warnings.push(message.to_owned());
    }

    fn keeps(&self, relation: usize) -> bool {
        !self.schema.relations[relation].outputs.is_empty()
    }
}
