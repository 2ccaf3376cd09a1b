//! A program as it was written, after the preprocessor.

use std::rc::Rc;

use dlc_core::source::Span;
use dlc_core::{Builtin, Comparison};

/// Perhaps with dots in it.
#[derive(Clone, Debug)]
pub struct Name {
    pub text: Rc<str>,
    pub span: Span,
    /// Where each of its words is, unless `span` is that of the only one.
    pub words: Option<Rc<[Span]>>,
}

#[derive(Debug)]
pub enum Item {
    Type(TypeDeclaration),
    Relation(RelationDeclaration),
    Functor(FunctorDeclaration),
    Lattice(Lattice),
    Directive(Directive),
    Rule(Box<Rule>),
    Pragma {
        key: String,
        value: String,
        span: Span,
    },
    Component(Component),
    /// `.init name = component`
    Instance {
        name: Name,
        component: ComponentUse,
    },
    Override(Name),
}

#[derive(Debug)]
pub struct TypeDeclaration {
    pub name: Name,
    pub doc: String,
    pub definition: Definition,
}

#[derive(Debug)]
pub enum Definition {
    Subtype(Name),
    /// With one member it is another name for that type.
    Union(Vec<Name>),
    Record(Vec<Attribute>),
    Sum(Vec<Branch>),
}

#[derive(Debug)]
pub struct Branch {
    pub name: Name,
    pub doc: String,
    pub fields: Vec<Attribute>,
}

/// A column, a field or a parameter. Only a parameter may have an empty name.
#[derive(Clone, Debug)]
pub struct Attribute {
    pub name: Name,
    pub doc: String,
    pub type_name: Name,
    /// Marked with `<>`.
    pub is_lattice: bool,
}

#[derive(Clone, Debug)]
pub struct RelationDeclaration {
    pub name: Name,
    pub doc: String,
    pub columns: Vec<Attribute>,
    pub qualifiers: Vec<Name>,
    pub choice_domains: Vec<Vec<Name>>,
    /// `.decl name = debug_delta(relation)`
    pub delta_of: Option<Name>,
}

#[derive(Debug)]
pub struct FunctorDeclaration {
    pub name: Name,
    pub parameters: Vec<Attribute>,
    pub result: Name,
    pub stateful: bool,
}

#[derive(Debug)]
pub struct Lattice {
    pub type_name: Name,
    pub operators: Vec<(Name, Expression)>,
}

#[derive(Debug)]
pub struct Directive {
    pub kind: DirectiveKind,
    pub relations: Vec<Name>,
    pub options: Vec<(Name, Vec<u8>)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum DirectiveKind {
    Input,
    Output,
    PrintSize,
    LimitSize,
}

#[derive(Debug)]
pub struct Component {
    /// Its name and parameters.
    pub header: ComponentUse,
    pub bases: Vec<ComponentUse>,
    pub items: Vec<Item>,
    /// From `.comp` to the closing brace.
    pub span: Span,
}

#[derive(Debug)]
pub struct ComponentUse {
    pub name: Name,
    pub arguments: Vec<Name>,
}

#[derive(Debug)]
pub struct Rule {
    pub span: Span,
    pub heads: Vec<Atom>,
    /// The right side of `head <= dominator :- body`.
    pub dominator: Option<Atom>,
    /// `None` for a fact.
    pub body: Option<Formula>,
    pub plans: Vec<Plan>,
}

/// `version: (order)`, where the order counts atoms from one.
#[derive(Debug)]
pub struct Plan {
    pub span: Span,
    pub version: usize,
    pub order: Vec<usize>,
}

#[derive(Clone, Debug)]
pub struct Atom {
    pub relation: Name,
    pub arguments: Vec<Expression>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Formula {
    pub kind: FormulaKind,
    pub span: Span,
    /// The height of the tree below it, which the parser bounds.
    pub depth: usize,
}

#[derive(Clone, Debug)]
pub enum FormulaKind {
    Atom(Atom),
    Constraint(Constraint, Box<Expression>, Box<Expression>),
    Truth(bool),
    Not(Box<Formula>),
    And(Vec<Formula>),
    Or(Vec<Formula>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Constraint {
    Compare(Comparison),
    Match,
    Contains,
}

#[derive(Clone, Debug)]
pub struct Expression {
    pub kind: ExpressionKind,
    pub span: Span,
    /// The height of the tree below it, which the parser bounds.
    pub depth: usize,
}

#[derive(Clone, Debug)]
pub enum ExpressionKind {
    Variable(Rc<str>),
    Wildcard,
    /// As it is spelt, with its sign. Its value depends on its type.
    Number(Rc<str>),
    Symbol(Rc<[u8]>),
    Nil,
    Apply(Operator, Vec<Expression>),
    Aggregate(Rc<Aggregate>),
}

#[derive(Clone, Debug)]
pub enum Operator {
    Builtin(Builtin),
    Range,
    Functor(Name),
    Record,
    Branch(Name),
    Cast(Name),
}

#[derive(Clone, Debug)]
pub struct Aggregate {
    pub fold: Fold,
    pub target: Option<Expression>,
    pub body: Formula,
}

#[derive(Clone, Debug)]
pub enum Fold {
    Count,
    Sum,
    Min,
    Max,
    Mean,
    User { functor: Name, initial: Expression },
}

impl Item {
    /// That of a rule, or of the first name in anything else.
    pub fn span(&self) -> Span {
        match self {
            Self::Type(TypeDeclaration { name, .. })
            | Self::Relation(RelationDeclaration { name, .. })
            | Self::Functor(FunctorDeclaration { name, .. })
            | Self::Lattice(Lattice { type_name: name, .. })
            | Self::Component(Component { header: ComponentUse { name, .. }, .. })
            | Self::Instance { name, .. }
            | Self::Override(name) => name.span,
            Self::Directive(directive) => directive.relations[0].span,
            Self::Rule(rule) => rule.span,
            Self::Pragma { span, .. } => *span,
        }
    }
}

impl Name {
    pub fn new(text: impl Into<Rc<str>>, span: Span) -> Self {
        Self { text: text.into(), span, words: None }
    }
}

impl Atom {
    /// Visits every expression in it, outer ones first, inside aggregates too.
    pub fn walk<'a>(&'a self, visit: &mut dyn FnMut(&'a Expression)) {
        self.arguments.iter().for_each(|argument| argument.walk(visit));
    }
}

impl Formula {
    /// Visits every expression in it, outer ones first, inside aggregates too.
    pub fn walk<'a>(&'a self, visit: &mut dyn FnMut(&'a Expression)) {
        match &self.kind {
            FormulaKind::Atom(atom) => atom.walk(visit),
            FormulaKind::Constraint(_, left, right) => {
                [left, right].into_iter().for_each(|side| side.walk(visit))
            }
            FormulaKind::Truth(_) => {}
            FormulaKind::Not(inner) => inner.walk(visit),
            FormulaKind::And(parts) | FormulaKind::Or(parts) => {
                parts.iter().for_each(|part| part.walk(visit))
            }
        }
    }
}

impl Expression {
    /// Visits it and every expression in it, outer ones first, inside aggregates too.
    pub fn walk<'a>(&'a self, visit: &mut dyn FnMut(&'a Expression)) {
        visit(self);
        match &self.kind {
            ExpressionKind::Apply(_, arguments) => {
                arguments.iter().for_each(|argument| argument.walk(visit))
            }
            ExpressionKind::Aggregate(aggregate) => {
                if let Fold::User { initial, .. } = &aggregate.fold {
                    initial.walk(visit);
                }
                aggregate.target.iter().for_each(|target| target.walk(visit));
                aggregate.body.walk(visit);
            }
            _ => {}
        }
    }

    pub fn variable(&self) -> Option<&Rc<str>> {
        match &self.kind {
            ExpressionKind::Variable(name) => Some(name),
            _ => None,
        }
    }

    /// The fields, if it is a record in brackets.
    pub fn record(&self) -> Option<&[Expression]> {
        match &self.kind {
            ExpressionKind::Apply(Operator::Record, fields) => Some(fields),
            _ => None,
        }
    }
}

impl std::fmt::Display for Name {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.text)
    }
}

impl Fold {
    pub fn spelling(&self) -> &str {
        match self {
            Self::Count => "count",
            Self::Sum => "sum",
            Self::Min => "min",
            Self::Max => "max",
            Self::Mean => "mean",
            Self::User { functor, .. } => &functor.text,
        }
    }
}
