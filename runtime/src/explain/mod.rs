//! Says why a row holds, or why it does not, and finds the rows that match a pattern.
//!
//! The program runs as usual and records nothing. Afterwards its core rules ([`wording`]) are run
//! backwards ([`solve`], [`derive`]) over the finished relations ([`model`]), on the planner's steps
//! and the interpreter. [`search`] finds the least heights, or leaves that to [`climb`]. [`proof`] picks the steps, and
//! [`absence`] explains a query with no rows.

mod absence;
mod answer;
mod climb;
mod derive;
mod dialogue;
mod given;
mod model;
mod notation;
mod proof;
mod query;
mod render;
mod search;
mod solve;
mod wording;

use std::ffi::OsString;

use answer::Pattern;
use dialogue::Manner;
use dlc_plan::Plan;
pub use model::Study;
use query::Query;

use super::eval::{Database, Rows};
use super::io::Outputs;
use super::{Engine, Signed, Word, eval, functors, interpret, io, store, values};
use crate::Error;

/// What a command is asked after its run.
pub struct Questions {
    /// The patterns whose rows are to be shown.
    printed: Vec<Query>,
    manner: Manner,
    /// Without one, a program that explains takes commands from standard input.
    query: Option<Query>,
}

impl Questions {
    /// `dlc` puts them ahead of the usual flags, as `--ask COMMAND VALUE` for each setting and each
    /// query. They are read before the run, so that a slip costs no time.
    pub fn take_from(words: &mut Vec<OsString>, plan: &Plan) -> Result<Option<Self>, Error> {
        let mut asked = Vec::new();
        while let [_, flag, command, value, ..] = &words[..]
            && flag == "--ask"
        {
            asked.push([command, value].map(|word| word.to_string_lossy().into_owned()));
            words.drain(1..4);
        }
        let mut questions = Self { printed: Vec::new(), manner: Manner::DEFAULT, query: None };
        for [command, value] in &asked {
            match command.as_str() {
                "print" => questions.printed.push(Query::parse_or_name(value, &plan.program)?),
                "explain" => questions.query = Some(Query::parse(value, &plan.program)?),
                _ => questions.manner.set(command, value)?,
            }
        }
        let is_kept = |query: &Query| plan.program.relations[query.relation].kept;
        if !questions.printed.iter().all(is_kept)
            || (questions.query.is_some() && !plan.purpose.explains)
        {
            return Err(Error::new("this program was not built to answer that"));
        }
        Ok((plan.purpose.explains || !questions.printed.is_empty()).then_some(questions))
    }

    pub fn answer(self, database: &Database) -> Result<(), Error> {
        // The process ends with the answers, which frees memory sooner than dropping does.
        let study = Box::leak(Box::new(Study::new(database)));
        study.consult(database, |model| {
            self.printed.into_iter().try_for_each(|query| print(Pattern::new(model, query)))?;
            match self.query {
                Some(query) => self.manner.reply(model, query).map(drop),
                None if database.plan.purpose.explains => dialogue::converse(model, self.manner),
                None => Ok(()),
            }
        })
    }
}

fn print(pattern: Pattern<'_>) -> Result<(), Error> {
    let (database, id) = (pattern.model.database, pattern.query.relation);
    let (program, mut words) = (&database.plan.program, Vec::new());
    let rows = if pattern.query.is_of_all_rows() {
        database.rows(id)
    } else {
        pattern.for_each_row(&mut |row| words.extend_from_slice(row));
        Rows::listed(
            &words,
            database.plan.program.relations[id].width(),
            &database.values,
            database.threads,
        )
    };
    Outputs::show(program, &program.relations[id], &rows)
}

/// The answer to a query, as `dlc why` prints it.
pub fn why(database: &Database, study: &mut Study, query: &str) -> Result<String, Error> {
    if !database.plan.purpose.explains {
        return Err(Error::new("this program was not built to explain its rows"));
    }
    let (query, mut text) = (Query::parse(query, &database.plan.program)?, Vec::new());
    let written = study.consult(database, |model| Manner::DEFAULT.write(model, query, &mut text));
    written.expect("a vector takes any bytes");
    Ok(String::from_utf8_lossy(&text).into_owned())
}
