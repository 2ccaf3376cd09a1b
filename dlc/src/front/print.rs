//! Writes parts of a program as text that parses back to the same tree.

use std::fmt::{Display, Formatter, Result};

use dlc_core::Notation;

use super::ast::{
    Aggregate, Atom, Attribute, Branch, ComponentUse, Constraint, Definition, Expression,
    ExpressionKind, Fold, Formula, FormulaKind, Operator,
};

pub struct Joined<'a, T>(pub &'a [T], pub &'static str);

impl<T: Display> Display for Joined<'_, T> {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        let separators = std::iter::once("").chain(std::iter::repeat(self.1));
        separators.zip(self.0).try_for_each(|(separator, item)| write!(out, "{separator}{item}"))
    }
}

impl Constraint {
    pub fn spelling(self) -> &'static str {
        match self {
            Self::Compare(comparison) => comparison.spelling(),
            Self::Match => "match",
            Self::Contains => "contains",
        }
    }
}

impl Display for Attribute {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        let colon = if self.name.text.is_empty() { "" } else { ": " };
        let mark = if self.is_lattice { "<>" } else { "" };
        write!(out, "{}{colon}{}{mark}", self.name, self.type_name)
    }
}

impl Display for Definition {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        match self {
            Self::Subtype(base) => write!(out, "<: {base}"),
            Self::Union(members) => write!(out, "= {}", Joined(members, " | ")),
            Self::Record(fields) => write!(out, "= [{}]", Joined(fields, ", ")),
            Self::Sum(branches) => write!(out, "= {}", Joined(branches, " | ")),
        }
    }
}

impl Display for Branch {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        match &self.fields[..] {
            [] => write!(out, "{} {{}}", self.name),
            fields => write!(out, "{} {{ {} }}", self.name, Joined(fields, ", ")),
        }
    }
}

impl Display for ComponentUse {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        match &self.arguments[..] {
            [] => self.name.fmt(out),
            arguments => write!(out, "{}<{}>", self.name, Joined(arguments, ", ")),
        }
    }
}

impl Display for Atom {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        write!(out, "{}({})", self.relation, Joined(&self.arguments, ", "))
    }
}

impl Display for Formula {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        match &self.kind {
            FormulaKind::Atom(atom) => atom.fmt(out),
            FormulaKind::Constraint(test @ Constraint::Compare(_), left, right) => {
                write!(out, "{left} {} {right}", test.spelling())
            }
            FormulaKind::Constraint(test, left, right) => {
                write!(out, "{}({left}, {right})", test.spelling())
            }
            FormulaKind::Truth(truth) => truth.fmt(out),
            FormulaKind::Not(inner) => write!(out, "!{inner}"),
            FormulaKind::And(parts) => write!(out, "({})", Joined(parts, ", ")),
            FormulaKind::Or(parts) => write!(out, "({})", Joined(parts, "; ")),
        }
    }
}

impl Display for Expression {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        match &self.kind {
            ExpressionKind::Variable(name) => name.fmt(out),
            ExpressionKind::Wildcard => out.write_str("_"),
            ExpressionKind::Nil => out.write_str("nil"),
            ExpressionKind::Number(text) if text.starts_with('-') => write!(out, "({text})"),
            ExpressionKind::Number(text) => text.fmt(out),
            ExpressionKind::Symbol(bytes) => {
                let text = String::from_utf8_lossy(bytes).replace('\\', r"\\").replace('"', "\\\"");
                write!(out, "\"{}\"", text.replace('\n', r"\n").replace('\r', r"\r"))
            }
            ExpressionKind::Apply(operator, arguments) => apply(operator, arguments, out),
            ExpressionKind::Aggregate(aggregate) => aggregate.fmt(out),
        }
    }
}

fn apply(operator: &Operator, arguments: &[Expression], out: &mut Formatter<'_>) -> Result {
    let list = Joined(arguments, ", ");
    match operator {
        Operator::Record => write!(out, "[{list}]"),
        Operator::Branch(name) => write!(out, "${name}({list})"),
        Operator::Cast(name) => write!(out, "as({list}, {name})"),
        Operator::Functor(name) => write!(out, "@{name}({list})"),
        Operator::Range => write!(out, "range({list})"),
        Operator::Builtin(builtin) if builtin.notation() == Notation::Prefix => {
            write!(out, "({} {list})", builtin.spelling())
        }
        Operator::Builtin(builtin) => match arguments {
            [left, right] if builtin.precedence().is_some() => {
                write!(out, "({left} {} {right})", builtin.spelling())
            }
            _ => write!(out, "{}({list})", builtin.spelling()),
        },
    }
}

impl Display for Aggregate {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        let (name, target) = (self.fold.spelling(), Joined(self.target.as_slice(), ""));
        match &self.fold {
            Fold::User { initial, .. } => {
                write!(out, "@@{name} {target} : {initial}, {{ {} }}", self.body)
            }
            _ => write!(out, "{name} {target} : {{ {} }}", self.body),
        }
    }
}
