//! Prints a tree as a program. Comments and layout are not kept.

use crate::tree::{Expression, Kind, Notes, Statement};

const INDENT: &str = "    ";
const COMMENT_COLUMN: usize = 28;

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    WithoutDeadStores,
    /// Every statement, with its notes in a comment.
    Annotated,
}

pub fn print(program: &[Statement], style: Style) -> String {
    let mut printer = Printer { text: "main () {\n".to_owned(), style };
    printer.block(program, INDENT);
    printer.text + "}\n"
}

struct Printer {
    text: String,
    style: Style,
}

impl Printer {
    fn shows(&self, statement: &Statement) -> bool {
        !statement.notes.dead || self.style == Style::Annotated
    }

    fn block(&mut self, statements: &[Statement], indent: &str) {
        for statement in statements {
            if self.shows(statement) {
                self.statement(statement, indent);
            }
        }
    }

    fn statement(&mut self, statement: &Statement, indent: &str) {
        let line = format!("{indent}{}", first_line(&statement.kind));
        self.text += &match self.style {
            Style::Annotated => {
                format!("{line:COMMENT_COLUMN$} // {}\n", comment(&statement.notes))
            }
            Style::WithoutDeadStores => line + "\n",
        };
        let (body, otherwise) = match &statement.kind {
            Kind::If(_, then, otherwise) => (then, otherwise.as_slice()),
            Kind::While(_, body) => (body, [].as_slice()),
            _ => return,
        };
        let inner = format!("{indent}{INDENT}");
        self.block(body, &inner);
        if otherwise.iter().any(|statement| self.shows(statement)) {
            self.text += &format!("{indent}}} else {{\n");
            self.block(otherwise, &inner);
        }
        self.text += &format!("{indent}}}\n");
    }
}

fn first_line(kind: &Kind) -> String {
    match kind {
        Kind::Declare(name) => format!("Integer {name};"),
        Kind::Assign(name, value) => format!("{name} = {};", expression(value, 0)),
        Kind::Print(value) => format!("print({});", expression(value, 0)),
        Kind::PrintText(text) => format!("print({text});"),
        Kind::If(test, ..) => format!("if ({}) {{", expression(test, 0)),
        Kind::While(test, _) => format!("while ({}) {{", expression(test, 0)),
    }
}

/// In parentheses if its operator is weaker than `weakest`.
fn expression(value: &Expression, weakest: u8) -> String {
    match value {
        Expression::Number(number) => number.to_string(),
        Expression::Variable(name) => name.clone(),
        Expression::Read => "read()".to_owned(),
        Expression::Negate(inner) => format!("-{}", expression(inner, u8::MAX)),
        Expression::Binary(left, operator, right) => {
            let (left, right) =
                (expression(left, operator.precedence), expression(right, operator.precedence + 1));
            let text = format!("{left} {} {right}", operator.symbol);
            if operator.precedence < weakest { format!("({text})") } else { text }
        }
    }
}

fn comment(notes: &Notes) -> String {
    let reaching: Vec<_> =
        notes.reaching.iter().map(|(name, line)| format!("{name}@{line}")).collect();
    let live: Vec<_> = notes.live_after.iter().map(String::as_str).collect();
    let verdict = if notes.dead { ", DEAD" } else { "" };
    format!("reaching {{{}}}, live after {{{}}}{verdict}", reaching.join(" "), live.join(" "))
}
