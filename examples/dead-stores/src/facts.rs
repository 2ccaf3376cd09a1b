//! The control-flow graph of a tree, as the facts that `dataflow.dl` reads.

use std::collections::BTreeSet;

use crate::tree::{Expression, Kind, Statement};

/// The numbers are the ids of statements.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fact {
    Entry(i32),
    Exit(i32),
    Flow(i32, i32),
    Assigns(i32, String),
    Reads(i32, String),
    HasEffect(i32),
}

pub fn facts(program: &[Statement]) -> BTreeSet<Fact> {
    let mut graph = Graph(BTreeSet::from_iter(program.first().map(|first| Fact::Entry(first.id))));
    let last = graph.block(program, Vec::new());
    graph.0.extend(last.into_iter().map(Fact::Exit));
    graph.0
}

struct Graph(BTreeSet<Fact>);

impl Graph {
    /// Takes the statements that may run just before the block, and returns those that may end it.
    fn block(&mut self, statements: &[Statement], before: Vec<i32>) -> Vec<i32> {
        statements.iter().fold(before, |before, statement| {
            self.link(before, statement.id);
            self.statement(statement)
        })
    }

    fn link(&mut self, sources: Vec<i32>, target: i32) {
        self.0.extend(sources.into_iter().map(|source| Fact::Flow(source, target)));
    }

    fn statement(&mut self, statement: &Statement) -> Vec<i32> {
        let id = statement.id;
        match &statement.kind {
            Kind::Declare(_) | Kind::PrintText(_) => {}
            Kind::Print(value) => self.expression(id, value),
            Kind::Assign(name, value) => {
                self.expression(id, value);
                self.0.insert(Fact::Assigns(id, name.clone()));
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
            Expression::Variable(name) => _ = self.0.insert(Fact::Reads(id, name.clone())),
            Expression::Read => _ = self.0.insert(Fact::HasEffect(id)),
            Expression::Negate(inner) => self.expression(id, inner),
            Expression::Binary(left, operator, right) => {
                // Dividing by zero stops the program, which removing the statement would hide.
                let divides = matches!(operator.symbol, "/" | "%");
                if divides && !matches!(**right, Expression::Number(1..)) {
                    self.0.insert(Fact::HasEffect(id));
                }
                self.expression(id, left);
                self.expression(id, right);
            }
        }
    }
}
