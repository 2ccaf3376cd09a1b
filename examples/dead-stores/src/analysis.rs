//! Turns the tree into a control-flow graph, runs `dataflow.dl`, and puts the results on the tree.

use std::collections::HashMap;
use std::error::Error;

use crate::tree::{Expression, Kind, Notes, Statement};

mod dataflow {
    include!(concat!(env!("OUT_DIR"), "/dataflow.rs"));
}

/// Fills in the notes of every statement.
pub fn annotate(program: &mut [Statement]) -> Result<(), Box<dyn Error>> {
    let mut graph = Graph { facts: dataflow::Program::new(), lines: HashMap::new() };
    let last = graph.block(program, Vec::new());
    graph.facts.entry.extend(program.first().map(|first| (first.id,)));
    graph.facts.exit.extend(last.into_iter().map(|id| (id,)));
    let results = graph.facts.run()?;

    let mut notes = HashMap::<i32, Notes>::new();
    for (id,) in results.dead_store.iter() {
        notes.entry(id).or_default().dead = true;
    }
    for (id, variable) in results.live_after.iter() {
        notes.entry(id).or_default().live_after.insert(variable);
    }
    for (id, variable, definition) in results.reaches_before.iter() {
        notes.entry(id).or_default().reaching.insert((variable, graph.lines[&definition]));
    }
    attach(program, &mut notes);
    Ok(())
}

fn attach(statements: &mut [Statement], notes: &mut HashMap<i32, Notes>) {
    for statement in statements {
        statement.notes = notes.remove(&statement.id).unwrap_or_default();
        match &mut statement.kind {
            Kind::If(_, then, otherwise) => {
                attach(then, notes);
                attach(otherwise, notes);
            }
            Kind::While(_, body) => attach(body, notes),
            _ => {}
        }
    }
}

struct Graph {
    facts: dataflow::Program,
    lines: HashMap<i32, usize>,
}

impl Graph {
    /// Takes the statements that may run just before the block, and returns those that may end it.
    fn block(&mut self, statements: &[Statement], before: Vec<i32>) -> Vec<i32> {
        statements.iter().fold(before, |before, statement| {
            self.link(before, statement.id);
            self.statement(statement)
        })
    }

    fn link(&mut self, sources: Vec<i32>, target: i32) {
        self.facts.flow.extend(sources.into_iter().map(|source| (source, target)));
    }

    fn statement(&mut self, statement: &Statement) -> Vec<i32> {
        let id = statement.id;
        self.lines.insert(id, statement.line);
        match &statement.kind {
            Kind::Declare(_) | Kind::PrintText(_) => {}
            Kind::Print(value) => self.expression(id, value),
            Kind::Assign(name, value) => {
                self.expression(id, value);
                self.facts.assigns.insert((id, name.clone()));
            }
            Kind::If(test, then, otherwise) => {
                self.expression(id, test);
                return [self.block(then, vec![id]), self.block(otherwise, vec![id])].concat();
            }
            Kind::While(test, body) => {
                self.expression(id, test);
                let last = self.block(body, vec![id]);
                self.link(last, id);
            }
        }
        vec![id]
    }

    fn expression(&mut self, id: i32, expression: &Expression) {
        match expression {
            Expression::Number(_) => {}
            Expression::Variable(name) => self.facts.reads.insert((id, name.clone())),
            Expression::Read => self.facts.has_effect.insert((id,)),
            Expression::Negate(inner) => self.expression(id, inner),
            Expression::Binary(left, operator, right) => {
                // Dividing by zero stops the program, which removing the statement would hide.
                let divides = matches!(operator.symbol, "/" | "%");
                if divides && !matches!(**right, Expression::Number(1..)) {
                    self.facts.has_effect.insert((id,));
                }
                self.expression(id, left);
                self.expression(id, right);
            }
        }
    }
}
