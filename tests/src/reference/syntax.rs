//! The syntax tree. It is already stratified, and each body is in an order that binds before use.
//!
//! A relation is a position in [`Program::relations`]. A variable is a number, and no two variables
//! of a rule have the same one, so there is no scope to resolve.

use super::{Constructor, Row, Sort, Value, WordSize};

#[derive(Clone, Debug)]
pub struct Program {
    /// The prefix of its relations' names, so that many programs fit in one file.
    pub name: String,
    pub word_size: WordSize,
    pub relations: Vec<Relation>,
    pub strata: Vec<Stratum>,
}

#[derive(Clone, Debug)]
pub struct Relation {
    pub columns: Vec<Sort>,
    pub qualifier: Option<Qualifier>,
    pub facts: Vec<Row>,
    /// Its facts are in a file, and not in the program.
    pub is_input: bool,
    pub is_output: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Qualifier {
    Equivalence,
    Inline,
    /// What a relation with a subsumption is declared as.
    Deletable,
}

/// Rules that run together until nothing changes.
#[derive(Clone, Debug, Default)]
pub struct Stratum {
    /// The relations that are complete afterwards. A head may also be of a later stratum.
    pub relations: Vec<usize>,
    pub rules: Vec<Rule>,
    pub subsumptions: Vec<Subsumption>,
}

#[derive(Clone, Debug)]
pub struct Rule {
    pub heads: Vec<Atom>,
    pub body: Vec<Literal>,
    /// The positions of the body's literals, in the order in which they are printed.
    pub written_order: Vec<usize>,
}

/// `dominated <= dominating :- conditions`. The arguments of both atoms are variables.
#[derive(Clone, Debug)]
pub struct Subsumption {
    pub dominated: Atom,
    pub dominating: Atom,
    pub conditions: Vec<Literal>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Atom {
    pub relation: usize,
    pub arguments: Vec<Expression>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Literal {
    Atom(Atom),
    Not(Atom),
    /// `pattern = value`, which binds the pattern's new variables.
    Match {
        pattern: Expression,
        value: Expression,
    },
    Test(Predicate, Expression, Expression),
    /// `variable = range(start, end)`, perhaps with a step, over integers.
    Range {
        variable: usize,
        bounds: Vec<Expression>,
    },
    /// A disjunction of conjunctions.
    Either(Vec<Vec<Literal>>),
    Aggregate(Aggregate),
}

/// `result = fold target : { body }`.
#[derive(Clone, Debug, PartialEq)]
pub struct Aggregate {
    /// A pattern.
    pub result: Expression,
    pub fold: Fold,
    /// The sort of the result.
    pub sort: Sort,
    /// `count` has none.
    pub target: Option<Expression>,
    pub body: Vec<Literal>,
    /// Variables of the body that `min` and `max` bind outside, once for each best solution.
    pub witnesses: Vec<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fold {
    Count,
    Sum,
    Min,
    Max,
    Mean,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Predicate {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Contains,
    Lacks,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Expression {
    Wildcard,
    Variable(usize),
    Constant(Value),
    Construct(Constructor, Vec<Expression>),
    Call(Functor, Vec<Expression>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Functor {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    BitAnd,
    BitOr,
    BitXor,
    ShiftLeft,
    ShiftRight,
    Min,
    Max,
    Concatenate,
    Length,
    Substring,
    /// From an integer to another primitive sort.
    Convert(Sort),
}

impl Program {
    /// The name that a relation is printed with.
    pub fn relation_name(&self, relation: usize) -> String {
        format!("{}_r{relation}", self.name)
    }
}

impl Rule {
    /// A rule that is printed in the order in which it is evaluated.
    pub fn new(heads: Vec<Atom>, body: Vec<Literal>) -> Self {
        Self { heads, written_order: (0..body.len()).collect(), body }
    }
}

impl Atom {
    /// An atom whose arguments are all variables.
    pub fn over(relation: usize, variables: impl IntoIterator<Item = usize>) -> Self {
        Self { relation, arguments: variables.into_iter().map(Expression::Variable).collect() }
    }
}

impl Expression {
    /// Once for each mention.
    pub fn variables(&self) -> Vec<usize> {
        match self {
            Self::Variable(variable) => vec![*variable],
            Self::Wildcard | Self::Constant(_) => Vec::new(),
            Self::Construct(_, parts) | Self::Call(_, parts) => {
                parts.iter().flat_map(Self::variables).collect()
            }
        }
    }
}
