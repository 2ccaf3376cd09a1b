//! Runs `dataflow.dl` on a tree's control-flow graph, and puts the results on the tree.

use std::collections::HashMap;
use std::error::Error;

use crate::dataflow;
use crate::facts::{Fact, facts};
use crate::tree::{Notes, Statement, walk};

/// Fills in the notes of every statement.
pub fn annotate(program: &mut [Statement]) -> Result<(), Box<dyn Error>> {
    let mut inputs = dataflow::Program::new();
    for fact in facts(program) {
        match fact {
            Fact::Entry(id) => inputs.entry.insert((id,)),
            Fact::Exit(id) => inputs.exit.insert((id,)),
            Fact::Flow(from, to) => inputs.flow.insert((from, to)),
            Fact::Assigns(id, name) => inputs.assigns.insert((id, name)),
            Fact::Reads(id, name) => inputs.reads.insert((id, name)),
            Fact::HasEffect(id) => inputs.has_effect.insert((id,)),
        }
    }
    let results = inputs.run()?;

    let (mut lines, mut notes) = (HashMap::new(), HashMap::<i32, Notes>::new());
    walk(program, &mut |statement| _ = lines.insert(statement.id, statement.line));
    for (id,) in results.dead_store.iter() {
        notes.entry(id).or_default().dead = true;
    }
    for (id, variable) in results.live_after.iter() {
        notes.entry(id).or_default().live_after.insert(variable);
    }
    for (id, variable, definition) in results.reaches_before.iter() {
        notes.entry(id).or_default().reaching.insert((variable, lines[&definition]));
    }
    walk(program, &mut |statement| {
        statement.notes = notes.remove(&statement.id).unwrap_or_default()
    });
    Ok(())
}
