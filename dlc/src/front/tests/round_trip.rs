//! Printing a random body and parsing it gives the same tree.

use std::path::Path;

use dlc_core::source::{Sources, Span};
use dlc_core::{Builtin, Comparison};
use fastrand::Rng;

use crate::front::ast::*;
use crate::front::report::Report;
use crate::front::{Options, parse, preprocess};

fn parse_body(body: &str) -> Formula {
    let (options, mut sources, mut report) =
        (Options::default(), Sources::default(), Report::default());
    let read = |_: &Path| Ok(format!("head() :- {body}.").into_bytes());
    let text =
        preprocess::preprocess(Path::new("body.dl"), &read, &options, &mut sources, &mut report);
    let item = parse::parse(&text, &sources, &mut report).items.pop();
    assert_eq!(report.finish(&options.warnings), [], "{body}");
    match item {
        Some(Item::Rule(rule)) => rule.body.unwrap(),
        other => panic!("{body} gave {other:?}"),
    }
}

/// The whole tree, without the numbers in its spans and depths, and the places of its words.
fn shape(formula: &Formula) -> String {
    let whole = format!("{formula:?}");
    let without_words = |part: &str| {
        part.split_once("]) }").map_or(part.to_owned(), |it| format!("None }}{}", it.1))
    };
    let mut parts = whole.split("Some([");
    let text = parts.next().unwrap().to_owned() + &String::from_iter(parts.map(without_words));
    let parts =
        text.split(": ").map(|part| part.trim_start_matches(|digit: char| digit.is_ascii_digit()));
    parts.collect()
}

struct Generator(Rng);

impl Generator {
    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.0.usize(..choices.len())].clone()
    }

    fn word(&mut self) -> Name {
        Name::new(self.pick(&["a", "?x", "_y", "minimum", "inputs", "e1", "B?"]), Span::default())
    }

    fn path(&mut self) -> Name {
        Name::new(self.pick(&["r", "a.b", "x.type", "a.init.decl", "x.once"]), Span::default())
    }

    fn expressions(&mut self, counts: std::ops::Range<usize>, depth: usize) -> Vec<Expression> {
        (0..self.0.usize(counts)).map(|_| self.expression(depth)).collect()
    }

    fn expression(&mut self, depth: usize) -> Expression {
        let kind = match self.0.usize(..if depth == 0 { 5 } else { 13 }) {
            0 => ExpressionKind::Variable(self.word().text),
            1 => ExpressionKind::Wildcard,
            2 => ExpressionKind::Nil,
            3 => ExpressionKind::Number(
                self.pick(&["0", "-7", "12u", "0xFf", "0b10u", "1.50", "-0.0"]).into(),
            ),
            4 => {
                let parts =
                    ["a", "\"", "\\", "\n", "\r", "\t", "é", "//", "/*", "#", "'", " ", ".decl "];
                ExpressionKind::Symbol(
                    (0..self.0.usize(..4)).flat_map(|_| self.pick(&parts).bytes()).collect(),
                )
            }
            5 => ExpressionKind::Aggregate(self.aggregate(depth - 1).into()),
            _ => self.application(depth - 1),
        };
        Expression { kind, span: Span::default(), depth: 0 }
    }

    fn application(&mut self, depth: usize) -> ExpressionKind {
        use Builtin::*;
        let infix = [
            Add,
            Subtract,
            Multiply,
            Divide,
            Remainder,
            Power,
            BitAnd,
            BitOr,
            BitXor,
            ShiftLeft,
            ShiftRight,
            ShiftRightUnsigned,
            LogicalAnd,
            LogicalOr,
            LogicalXor,
        ];
        let named = [
            Concatenate,
            Length,
            Substring,
            Ordinal,
            ToNumber,
            ToUnsigned,
            ToFloat,
            ToString,
            AutoIncrement,
            IterationCount,
        ];
        let (operator, counts) = match self.0.usize(..10) {
            0 => (Operator::Record, 0..3),
            1 => (Operator::Branch(self.path()), 0..3),
            2 => (Operator::Cast(self.path()), 1..2),
            3 => (Operator::Functor(self.word()), 0..3),
            4 => (Operator::Range, 2..4),
            5 => (Operator::Builtin(self.pick(&[Negate, BitNot, LogicalNot])), 1..2),
            6 => (Operator::Builtin(self.pick(&[Min, Max])), 2..4),
            7 => (Operator::Builtin(self.pick(&named)), 0..3),
            _ => (Operator::Builtin(self.pick(&infix)), 2..3),
        };
        match (operator, self.expressions(counts, depth)) {
            // The parser makes one constant of a minus and a number.
            (Operator::Builtin(Negate), operand)
                if matches!(operand[0].kind, ExpressionKind::Number(_)) =>
            {
                operand[0].kind.clone()
            }
            (operator, arguments) => ExpressionKind::Apply(operator, arguments),
        }
    }

    fn aggregate(&mut self, depth: usize) -> Aggregate {
        let user = Fold::User { functor: self.word(), initial: self.expression(depth) };
        let fold = self.pick(&[Fold::Count, Fold::Sum, Fold::Min, Fold::Max, Fold::Mean, user]);
        Aggregate { fold, target: self.expressions(0..2, depth).pop(), body: self.formula(depth) }
    }

    fn formula(&mut self, depth: usize) -> Formula {
        use Comparison::*;
        let comparison = self.pick(&[Equal, NotEqual, Less, LessOrEqual, Greater, GreaterOrEqual]);
        let constraint = self.pick(&[
            Constraint::Compare(comparison),
            Constraint::Compare(comparison),
            Constraint::Match,
            Constraint::Contains,
        ]);
        let kind = match self.0.usize(..if depth == 0 { 3 } else { 6 }) {
            0 => FormulaKind::Truth(self.0.bool()),
            1 => FormulaKind::Atom(Atom {
                relation: self.path(),
                arguments: self.expressions(0..3, depth),
                span: Span::default(),
            }),
            2 => {
                let (left, right) = (self.expression(depth), self.expression(depth));
                FormulaKind::Constraint(constraint, left.into(), right.into())
            }
            3 => FormulaKind::Not(self.formula(depth - 1).into()),
            choice => {
                let parts = (0..self.0.usize(2..4)).map(|_| self.formula(depth - 1)).collect();
                if choice == 4 { FormulaKind::And(parts) } else { FormulaKind::Or(parts) }
            }
        };
        Formula { kind, span: Span::default(), depth: 0 }
    }
}

#[test]
fn a_printed_body_parses_to_the_same_tree() {
    for seed in 0..3_000 {
        let body = Generator(Rng::with_seed(seed)).formula(4);
        assert_eq!(shape(&parse_body(&body.to_string())), shape(&body), "seed {seed}: {body}");
    }
}

#[test]
fn operators_bind_as_in_souffle() {
    for (written, bracketed) in [
        ("x = a - b - c * d % e", "x = ((a - b) - ((c * d) % e))"),
        ("x = -a ^ b ^ -c * d", "x = ((- (a ^ (b ^ (- c)))) * d)"),
        ("x = -2 ^ 2 - -1", "x = ((- (2 ^ 2)) - (-1))"),
        (
            "x = a lor b lxor c land d bor e bxor f band g bshl h + i",
            "x = (a lor (b lxor (c land (d bor (e bxor (f band (g bshl (h + i))))))))",
        ),
        ("x = bnot a band lnot b", "x = ((bnot a) band (lnot b))"),
        ("a(), !b(); c(), !x < 10.0.0.1", "((a(), !b()); (c(), !x < 167772161))"),
        ("x = min(a, b) + min (a) : r(a)", "x = (min(a, b) + min a : { r(a) })"),
    ] {
        assert_eq!(parse_body(written).to_string(), bracketed);
    }
}
