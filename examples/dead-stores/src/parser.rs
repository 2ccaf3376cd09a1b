//! Parses the language:
//!
//! ```text
//! program    main () { statement... }
//! statement  Integer x;   x = expression;   print(expression);   print("text");
//!            if (expression) body   if (expression) body else body   while (expression) body
//! body       statement   { statement... }
//! expression 12   x   read()   -expression   (expression)   expression operator expression
//! ```

use std::collections::BTreeSet;
use std::fmt;

use logos::{Lexer, Logos};

use crate::tree::{Expression, Kind, Notes, Operator, Statement};

/// Every walk of the tree recurses, and this keeps them within the stack.
const DEEPEST_NESTING: usize = 400;

#[derive(Debug)]
pub struct SyntaxError {
    pub line: usize,
    pub column: usize,
    pub message: String,
}

impl fmt::Display for SyntaxError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}:{}: {}", self.line, self.column, self.message)
    }
}

impl std::error::Error for SyntaxError {}

type Parsed<T> = Result<T, SyntaxError>;

#[derive(Clone, Copy, Logos, PartialEq)]
#[logos(skip r"[ \t\r\n]+")]
#[logos(skip(r"//[^\n]*", allow_greedy = true))]
enum Token {
    #[regex("main|Integer|if|else|while|print|read", priority = 10)]
    #[regex("[-+*/%(){};]|[<>=]=?|!=")]
    Fixed,
    #[regex("[A-Za-z_][A-Za-z0-9_]*")]
    Name,
    #[regex("[0-9]+")]
    Number,
    #[regex(r#""([^"\\\n]|\\.)*""#)]
    Text,
}

pub fn parse(source: &str) -> Parsed<Vec<Statement>> {
    let line_starts =
        [0].into_iter().chain(source.match_indices('\n').map(|(at, _)| at + 1)).collect();
    let mut parser = Parser {
        lexer: Token::lexer(source),
        token: None,
        line_starts,
        declared: BTreeSet::new(),
        statements: 0,
    };
    parser.advance();
    parser.expect(&["main", "(", ")", "{"])?;
    let program = parser.block(0)?;
    match parser.token {
        None => Ok(program),
        Some(_) => parser.error("expected the end of the file"),
    }
}

struct Parser<'source> {
    lexer: Lexer<'source, Token>,
    token: Option<Result<Token, ()>>,
    line_starts: Vec<usize>,
    declared: BTreeSet<&'source str>,
    statements: i32,
}

impl<'source> Parser<'source> {
    /// Returns the text of the token that it passes.
    fn advance(&mut self) -> &'source str {
        let text = self.lexer.slice();
        self.token = self.lexer.next();
        text
    }

    fn is(&self, token: Token) -> bool {
        self.token == Some(Ok(token))
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.is(Token::Fixed) && self.lexer.slice() == text;
        if found {
            self.advance();
        }
        found
    }

    fn expect(&mut self, texts: &[&str]) -> Parsed<()> {
        match texts.iter().find(|text| !self.eat(text)) {
            Some(missing) => self.error(format!("expected `{missing}`")),
            None => Ok(()),
        }
    }

    fn line(&self) -> usize {
        self.line_starts.partition_point(|&start| start <= self.lexer.span().start)
    }

    fn error<T>(&self, message: impl Into<String>) -> Parsed<T> {
        let line = self.line();
        let before = &self.lexer.source()[self.line_starts[line - 1]..self.lexer.span().start];
        Err(SyntaxError { line, column: before.chars().count() + 1, message: message.into() })
    }

    fn deeper(&self, depth: usize) -> Parsed<usize> {
        if depth < DEEPEST_NESTING {
            Ok(depth + 1)
        } else {
            self.error("this is nested too deeply")
        }
    }

    /// The statements after a `{`, and the `}`.
    fn block(&mut self, depth: usize) -> Parsed<Vec<Statement>> {
        let mut statements = Vec::new();
        while !self.eat("}") {
            statements.push(self.statement(depth)?);
        }
        Ok(statements)
    }

    fn body(&mut self, depth: usize) -> Parsed<Vec<Statement>> {
        let depth = self.deeper(depth)?;
        if self.eat("{") { self.block(depth) } else { Ok(vec![self.statement(depth)?]) }
    }

    fn statement(&mut self, depth: usize) -> Parsed<Statement> {
        let (id, line) = (self.statements, self.line());
        self.statements += 1;
        let kind = if self.eat("if") {
            let (test, then) = (self.test()?, self.body(depth)?);
            Kind::If(test, then, if self.eat("else") { self.body(depth)? } else { Vec::new() })
        } else if self.eat("while") {
            Kind::While(self.test()?, self.body(depth)?)
        } else {
            let kind = self.simple_statement()?;
            self.expect(&[";"])?;
            kind
        };
        Ok(Statement { id, line, kind, notes: Notes::default() })
    }

    fn simple_statement(&mut self) -> Parsed<Kind> {
        if self.eat("Integer") {
            if !self.is(Token::Name) || !self.declared.insert(self.lexer.slice()) {
                return self.error("expected a new name");
            }
            Ok(Kind::Declare(self.advance().to_owned()))
        } else if self.eat("print") {
            self.expect(&["("])?;
            let kind = match self.token {
                Some(Ok(Token::Text)) => Kind::PrintText(self.advance().to_owned()),
                _ => Kind::Print(self.expression(0, 0)?.0),
            };
            self.expect(&[")"])?;
            Ok(kind)
        } else if self.is(Token::Name) {
            let target = self.variable()?;
            self.expect(&["="])?;
            Ok(Kind::Assign(target, self.expression(0, 0)?.0))
        } else {
            self.error("expected a statement")
        }
    }

    fn variable(&mut self) -> Parsed<String> {
        if !self.declared.contains(self.lexer.slice()) {
            return self.error(format!("`{}` is not declared", self.lexer.slice()));
        }
        Ok(self.advance().to_owned())
    }

    fn test(&mut self) -> Parsed<Expression> {
        self.expect(&["("])?;
        let (test, _) = self.expression(0, 0)?;
        self.expect(&[")"])?;
        Ok(test)
    }

    /// Also returns the expression's height, as a chain of operators grows the tree without
    /// recursing.
    fn expression(&mut self, weakest: u8, depth: usize) -> Parsed<(Expression, usize)> {
        let depth = self.deeper(depth)?;
        let (mut left, mut height) = self.operand(depth)?;
        while let Some(operator) =
            Operator::named(self.lexer.slice()).filter(|next| next.precedence >= weakest)
        {
            self.advance();
            let (right, right_height) = self.expression(operator.precedence + 1, depth)?;
            height = self.deeper(height.max(right_height))?;
            left = Expression::Binary(Box::new(left), operator, Box::new(right));
        }
        Ok((left, height))
    }

    fn operand(&mut self, depth: usize) -> Parsed<(Expression, usize)> {
        if self.eat("(") {
            let inner = self.expression(0, depth)?;
            self.expect(&[")"])?;
            Ok(inner)
        } else if self.eat("-") {
            let (inner, height) = self.expression(u8::MAX, depth)?;
            Ok((Expression::Negate(Box::new(inner)), height + 1))
        } else {
            Ok((self.leaf()?, 0))
        }
    }

    fn leaf(&mut self) -> Parsed<Expression> {
        if self.eat("read") {
            self.expect(&["(", ")"])?;
            Ok(Expression::Read)
        } else if self.is(Token::Name) {
            Ok(Expression::Variable(self.variable()?))
        } else if self.is(Token::Number) {
            let number =
                self.lexer.slice().parse().or_else(|_| self.error("this number is too large"))?;
            self.advance();
            Ok(Expression::Number(number))
        } else {
            self.error("expected an expression")
        }
    }
}
