//! A program's core rules, as tables in the generated code.
//!
//! These are the rules as the front end left them. What the planner made of them is not here.

use super::{Word, Worker};
use crate::schema::Sort;

/// How a relation gets its rows. Definitions are in the order of the schema's relations, and those
/// that the planner added have none.
pub struct Definition {
    pub rules: &'static [Rule],
    /// Where each of the store's facts was written.
    pub facts: &'static [Place],
    /// Made by the compiler, so a proof shows what is behind its rows and never the rows.
    pub synthetic: bool,
    /// What can keep a row out although a rule or the input gives it.
    pub refuser: Option<&'static str>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    pub file: &'static str,
    pub line: usize,
}

/// A rule as it was written. Each of its heads and alternatives is a [`Rule`].
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Source {
    pub place: Place,
    pub text: &'static str,
}

pub struct Rule {
    pub source: &'static Source,
    pub head: &'static [Operand],
    /// A variable that the user did not name is `_`.
    pub variables: &'static [(&'static str, Sort)],
    /// The records and branches of the head.
    pub patterns: &'static [Goal],
    /// The body in written order, and then what the head computes.
    pub literals: &'static [Literal],
}

pub struct Literal {
    /// At most one is an atom.
    pub goals: &'static [Goal],
    pub wording: &'static [Piece],
    pub is_in_head: bool,
}

pub enum Piece {
    Text(&'static str),
    /// Shown as its name while it has no value.
    Value(Operand, Sort),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operand {
    Variable(usize),
    /// A position in the program's constants.
    Constant(usize),
}

/// Gives `None` where a run would have failed.
pub type Function = fn(&Worker<'_>, &[Word]) -> Option<Word>;

pub enum Goal {
    Atom(usize, &'static [Operand]),
    Equal(Operand, Operand),
    /// The value, its constructor and its fields.
    Term(Operand, usize, &'static [Operand]),
    /// Integers whose sum is the first. They wrap, so any two give the third.
    Sum([Operand; 3]),
    Call(Operand, Function, &'static [Operand]),
    /// Holds if the function gives any value.
    Test(Function, [Operand; 2]),
    /// The value, its sort, the bounds, and whether floats are compared and not matched by bits.
    Range(Operand, Sort, &'static [Operand], bool),
    /// What the body needs, and the body, which has no solution.
    Not(&'static [Operand], &'static [Goal]),
    Aggregate(&'static Aggregate),
    /// Calls a user's functor, which must not see values that the rest of the rule rejects.
    Guarded(&'static Goal),
    /// Reads `autoinc()` or the iteration counter, and so can never be run again.
    Counter,
}

pub struct Aggregate {
    pub result: Operand,
    pub fold: Fold,
    pub target: Option<Operand>,
    pub outer: &'static [Operand],
    pub body: &'static [Goal],
    /// Solutions that agree on these count once.
    pub distinct: Option<&'static [Operand]>,
}

pub enum Fold {
    /// Without a target, counts.
    Sum,
    FloatSum,
    Mean,
    /// From the operand, or else from the first value.
    With(Function, Option<Operand>),
}

impl Rule {
    pub(super) fn goals(&self) -> impl Iterator<Item = &'static Goal> {
        self.patterns.iter().chain(self.literals.iter().flat_map(|literal| literal.goals))
    }

    pub(super) fn counts(&self) -> bool {
        self.goals().any(|goal| matches!(goal, Goal::Counter))
    }
}

impl Literal {
    pub(super) fn atom(&self) -> Option<(usize, &'static [Operand])> {
        self.goals.iter().find_map(|goal| match *goal {
            Goal::Atom(relation, arguments) => Some((relation, arguments)),
            _ => None,
        })
    }

    /// With its values filled in, it would only say that a value equals itself.
    pub(super) fn is_plain_equation(&self) -> bool {
        matches!(self.goals, [Goal::Equal(..)])
    }

    pub(super) fn is_guarded(&self) -> bool {
        self.goals.iter().any(|goal| matches!(goal, Goal::Guarded(_)))
    }
}

impl std::fmt::Display for Place {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{}:{}", self.file, self.line)
    }
}
