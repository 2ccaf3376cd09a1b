//! Says why a row holds, or why it does not.
//!
//! The program runs as usual and records nothing. Afterwards its core rules ([`tables`]) are run
//! backwards ([`solve`], [`derive`]) over the finished relations ([`model`]). [`search`] finds the
//! least heights, [`proof`] picks the steps, and [`absence`] explains a query with no rows.

mod absence;
mod answer;
mod derive;
mod dialogue;
mod model;
mod notation;
mod proof;
mod query;
mod render;
mod rows;
mod search;
mod solve;
pub mod tables;

use std::ffi::OsString;
use std::process::ExitCode;

use super::eval::{Finished, Solutions, Worker};
use super::functors::{FloatSum, float, number, unsigned};
use super::io::{Printer, parse_number};
use super::main::{Sequel, main_with};
use super::program::Policy;
use super::values::hash_words;
use super::{Database, Float, Loader, Program, Signed, Word};
use crate::Error;
use crate::outline::Outline;
use dialogue::Manner;
use model::Model;
use query::Query;
use rows::Table;
use tables::Definition;

/// The `main` function of a program that can explain its rows.
///
/// `dlc why` starts it with its question ahead of the usual flags, as `--ask COMMAND VALUE` for
/// each setting and for the query. Without a query, it takes commands from standard input.
pub fn main(
    program: &'static Program,
    outline: &'static Outline,
    definitions: &'static [Definition],
    default_arguments: &[&str],
) -> ExitCode {
    let mut given: Vec<OsString> = std::env::args_os().collect();
    let mut asked = Vec::new();
    while let [_, flag, command, value, ..] = &given[..]
        && flag == "--ask"
    {
        asked.push([command, value].map(|word| word.to_string_lossy().into_owned()));
        given.drain(1..4);
    }
    let (inputs, manner) = (Vec::new(), Manner::DEFAULT);
    let mut explainer = Explainer { program, definitions, asked, manner, query: None, inputs };
    main_with(program, outline, default_arguments, given, Some(&mut explainer))
}

struct Explainer {
    program: &'static Program,
    definitions: &'static [Definition],
    asked: Vec<[String; 2]>,
    manner: Manner,
    query: Option<Query>,
    /// As [`Model`] wants them.
    inputs: Vec<Option<Table>>,
}

impl Sequel for Explainer {
    fn prepare(&mut self) -> Result<(), Error> {
        let schema = self.program.schema;
        for [command, value] in &self.asked {
            match command.as_str() {
                "explain" => self.query = Some(Query::parse(value, schema, self.definitions)?),
                _ => self.manner.set(command, value)?,
            }
        }
        let input = |(number, definition): (usize, &Definition)| {
            let relation = &schema.relations[number];
            let holds_only_input = !relation.inputs.is_empty()
                && definition.rules.is_empty()
                && definition.facts.is_empty()
                && definition.refuser.is_none()
                && matches!(self.program.stores[number].policy, Policy::Set);
            (!holds_only_input).then(|| Table::new(relation.columns.len()))
        };
        self.inputs = self.definitions.iter().enumerate().map(input).collect();
        Ok(())
    }

    fn loaded(&mut self, relation: usize, loader: &Loader<'_>) {
        if let Some(table) = &mut self.inputs[relation] {
            loader.for_each_loaded(&mut |row| table.push(row));
        }
    }

    fn finish(&mut self, database: &mut Database) -> Result<(), Error> {
        database.inspect(|run| {
            let inputs = std::mem::take(&mut self.inputs);
            // The process ends with the dialogue, which frees memory sooner than dropping does.
            let model =
                Box::leak(Box::new(Model::new(self.program, self.definitions, run, inputs)));
            match self.query.take() {
                Some(query) => self.manner.reply(model, query).map(drop),
                None => dialogue::converse(model, self.manner),
            }
        })
    }
}
