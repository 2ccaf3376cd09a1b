//! Random changes to the inputs of a random program.

use std::collections::BTreeSet;
use std::fmt::Write;

use fastrand::Rng;

use super::Sample;
use crate::reference::{Database, Program, Row};

/// The most lines for one relation.
const MOST_LINES: usize = 6;

impl Sample {
    /// Changes some inputs and the answer with them, and returns the lines for `dlc run --changes`.
    /// New rows mix the columns of those in `original`. A change that makes the program fault, or
    /// grow too large, is not made.
    pub fn change(&mut self, original: &Program, dice: &mut Rng) -> String {
        let (mut program, mut lines) = (self.program.clone(), String::new());
        for (index, first) in original.relations.iter().enumerate() {
            if !first.is_input || first.facts.is_empty() || dice.bool() {
                continue;
            }
            let mut rows = BTreeSet::from_iter(program.relations[index].facts.drain(..));
            let mut edits =
                Vec::from_iter((0..dice.usize(1..=MOST_LINES)).map(|_| edit(&first.facts, dice)));
            if dice.usize(..12) == 0 {
                let is_added = dice.bool();
                edits.extend(first.facts.iter().map(|row| (row.clone(), is_added)));
            }
            for (row, is_added) in edits {
                let (sign, name) = (if is_added { '+' } else { '-' }, program.relation_name(index));
                writeln!(lines, "{sign}{name}\t{}", program.word_size.line(&row))
                    .expect("a string takes any text");
                rows.remove(&row);
                rows.extend(is_added.then_some(row));
            }
            program.relations[index].facts.extend(rows);
        }
        let mut answer = Database::new(program.word_size, self.limits);
        if program.strata.iter().any(|stratum| answer.evaluate(&program, stratum).is_err()) {
            return String::new();
        }
        (self.program, self.answer) = (program, answer);
        lines
    }
}

/// A row, and whether it is added.
fn edit(facts: &[Row], dice: &mut Rng) -> (Row, bool) {
    if dice.usize(..3) > 0 {
        return (facts[dice.usize(..facts.len())].clone(), dice.usize(..3) == 0);
    }
    let columns = 0..facts[0].len();
    (columns.map(|column| facts[dice.usize(..facts.len())][column].clone()).collect(), true)
}
