//! Evaluation: loading, the strata in order, and handing over the results.

mod host;
#[cfg(feature = "explain")]
mod inspect;
mod memo;
mod observe;
mod outbox;
mod profiler;
mod provider;
mod queue;
mod schedule;
mod sent;
mod team;
mod worker;

use super::{Word, chunk, program, store, values};

pub use host::{Host, Loader, Rows};
#[cfg(feature = "explain")]
pub use inspect::Finished;
pub use memo::Solutions;
pub use provider::{DeltaIndex, HeadIndex, Link, Port};
pub use schedule::Phase;
pub use worker::{Site, Worker};

use crate::Error;
use crate::watch::Monitor;
use program::{Constant, Policy, Program, Stratum};
use store::{Relation, Sharding};
use team::Team;
use values::{Allocator, Values};

/// More threads than this would spend their time on each other.
const MOST_THREADS: usize = 64;

pub struct Settings {
    pub threads: usize,
}

impl Settings {
    pub(super) fn threads_for(&self, program: &Program) -> usize {
        if program.sequential { 1 } else { self.threads.clamp(1, MOST_THREADS) }
    }
}

/// The values of a run, and the relations that are still needed.
pub struct Database {
    program: &'static Program,
    threads: usize,
    values: Values,
    allocators: Vec<Allocator>,
    constants: Vec<Word>,
    relations: Vec<Relation>,
    /// Input rows that wait for their stratum, because adding them is more than storing them.
    staged: Vec<Vec<Word>>,
    monitor: Option<&'static Monitor>,
}

/// Runs a program to its end. What the host keeps stays in the database.
pub fn evaluate(
    program: &'static Program,
    settings: &Settings,
    host: &mut dyn Host,
) -> Result<Database, Error> {
    let mut database = Database::new(program, settings)?;
    database.monitor = host.monitor();
    database.load(host)?;
    for (number, stratum) in program.strata.iter().enumerate() {
        database.observe_start(number);
        database.run(stratum, host)?;
    }
    Ok(database)
}

impl Database {
    /// Holds the program's constants and no rows.
    pub fn new(program: &'static Program, settings: &Settings) -> Result<Self, Error> {
        let threads = settings.threads_for(program);
        let values = Values::new(program.schema, threads);
        let mut allocators: Vec<Allocator> = (0..threads).map(|_| values.allocator()).collect();
        let mut constants: Vec<Word> = Vec::with_capacity(program.constants.len());
        for constant in program.constants {
            constants.push(match *constant {
                Constant::Bits(word) => word,
                Constant::Symbol(text) => values.intern_symbol(&mut allocators[0], text)?,
                Constant::Term(constructor, fields) => values.intern_term(
                    &mut allocators[0],
                    constructor,
                    &words_of(fields, &constants),
                )?,
            });
        }
        let sharding = Sharding::for_threads(threads);
        let relations = program.stores.iter().map(|store| Relation::new(store, sharding)).collect();
        let staged = vec![Vec::new(); program.stores.len()];
        Ok(Self {
            program,
            threads,
            values,
            allocators,
            constants,
            relations,
            staged,
            monitor: None,
        })
    }

    pub fn values(&self) -> &Values {
        &self.values
    }

    /// The relation must be one that the host keeps.
    pub fn rows(&self, relation: usize) -> Rows<'_> {
        Rows::new(&self.relations[relation], &self.values, self.threads)
    }

    fn load(&mut self, host: &mut dyn Host) -> Result<(), Error> {
        for (number, store) in self.program.stores.iter().enumerate() {
            if store.indexes.is_empty() {
                continue;
            }
            if !self.program.schema.relations[number].inputs.is_empty() {
                host.load(number, &mut Loader::new(self, number))?;
                self.values.reclaim();
            }
            if let Policy::Set = store.policy {
                self.relations[number]
                    .load(&[words_of(store.facts, &self.constants)], self.threads);
            }
        }
        Ok(())
    }

    fn run(&mut self, stratum: &'static Stratum, host: &mut dyn Host) -> Result<(), Error> {
        for &(relation, index) in stratum.indexes {
            self.relations[relation].build(index, self.threads);
        }
        let team = Team::new(
            stratum,
            &self.relations,
            &self.values,
            &self.constants,
            self.threads,
            self.monitor,
        );
        team.evaluate(&mut self.allocators, &mut self.staged);
        let (warnings, outcome) = team.finish();
        self.observe_end(stratum);
        warnings.iter().for_each(|warning| host.warn(warning));
        outcome?;
        self.values.reclaim();

        // What only this stratum read goes first, to make room for sorting the output.
        let (last, first): (Vec<_>, Vec<_>) = (stratum.frees.iter())
            .filter(|&&(relation, _)| !host.keeps(relation))
            .partition(|&&(relation, index)| {
                stratum.defines.contains(&relation) && self.relations[relation].is_visible_in(index)
            });
        self.free(&first);
        for &relation in stratum.defines {
            self.relations[relation].complete(self.threads);
            let schema = &self.program.schema.relations[relation];
            if schema.print_size || !schema.outputs.is_empty() {
                host.complete(relation, &self.rows(relation))?;
            }
        }
        self.free(&last);
        Ok(())
    }

    fn free(&mut self, indexes: &[program::IndexName]) {
        indexes.iter().for_each(|&(relation, index)| self.relations[relation].free(index));
    }
}

fn words_of(ids: &[u32], constants: &[Word]) -> Vec<Word> {
    ids.iter().map(|&id| constants[id as usize]).collect()
}
