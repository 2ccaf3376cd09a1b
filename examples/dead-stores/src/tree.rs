//! The syntax tree. Every variable is an integer that starts at 0.

use std::collections::BTreeSet;

#[derive(Debug)]
pub struct Statement {
    /// No two statements have the same.
    pub id: i32,
    pub line: usize,
    pub kind: Kind,
    pub notes: Notes,
}

#[derive(Debug)]
pub enum Kind {
    Declare(String),
    Assign(String, Expression),
    Print(Expression),
    /// The text as it was written, with its quotes.
    PrintText(String),
    If(Expression, Vec<Statement>, Vec<Statement>),
    While(Expression, Vec<Statement>),
}

/// Visits every statement, in the order of the text.
pub fn walk(statements: &mut [Statement], visit: &mut dyn FnMut(&mut Statement)) {
    for statement in statements {
        visit(statement);
        match &mut statement.kind {
            Kind::If(_, then, otherwise) => {
                walk(then, visit);
                walk(otherwise, visit);
            }
            Kind::While(_, body) => walk(body, visit),
            _ => {}
        }
    }
}

/// What the analyses found about a statement. For `if` and `while`, they are about the test.
#[derive(Clone, Debug, Default)]
pub struct Notes {
    pub dead: bool,
    pub live_after: BTreeSet<String>,
    /// The variable and the line of each assignment that reaches the statement.
    pub reaching: BTreeSet<(String, usize)>,
}

#[derive(Debug)]
pub enum Expression {
    Number(i64),
    Variable(String),
    /// `read()`, the next number of the input.
    Read,
    Negate(Box<Expression>),
    Binary(Box<Expression>, Operator, Box<Expression>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Operator {
    pub symbol: &'static str,
    /// Higher binds tighter. All operators associate to the left.
    pub precedence: u8,
}

impl Operator {
    pub fn named(text: &str) -> Option<Operator> {
        let levels: [&[&str]; 4] =
            [&["==", "!="], &["<", "<=", ">", ">="], &["+", "-"], &["*", "/", "%"]];
        (0..).zip(levels).find_map(|(precedence, symbols)| {
            symbols
                .iter()
                .find(|symbol| **symbol == text)
                .map(|symbol| Operator { symbol, precedence })
        })
    }
}
