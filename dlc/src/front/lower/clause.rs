//! Flattens one head and one conjunction of literals into goals.
//!
//! Types are found on the way, but are known only at the end. Until then every operand is a
//! variable, a constant is a goal that equates its variable with a stand-in, and each sort in a
//! goal is a stand-in too. `finish` fills these in.

use std::rc::Rc;

use dlc_core::source::Span;
use dlc_core::table::Table;
use dlc_core::{
    Comparison, Effect, Goal, GoalKind, Operand, Predicate, RelationId, Sort, Variable, VariableId,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Lowering;
use super::aggregate::Waiting;
use super::binder::{Names, names};
use super::expression::{Literal, Position};
use super::infer::{Classes, Reason};
use crate::diagnostic::{Code, Diagnostic, counted};
use crate::front::ast::{self, Constraint, Expression, ExpressionKind, Formula, FormulaKind};
use crate::front::types::Type;

pub enum Lowered {
    /// With the type of each named variable of the body.
    Rule(dlc_core::Rule, FxHashMap<Rc<str>, Type>),
    /// This variable stands for this record, whose type nothing gives.
    Alias(Rc<str>, Expression),
    /// An error was reported, and nothing useful can be made.
    Broken,
}

pub struct Clause<'a, 'b> {
    pub context: &'b mut Lowering<'a>,
    pub variables: Table<VariableId, Variable>,
    pub classes: Classes,
    pub literals: FxHashMap<VariableId, Literal>,
    /// The variables that hold the result of an `as`.
    pub casts: FxHashSet<VariableId>,
    /// The sides of each `=` that the user wrote.
    pub equations: FxHashSet<(Operand, Operand)>,
    /// The variables that the patterns of the current negated atom have made.
    pub negated_patterns: Vec<VariableId>,
    /// A name could not be resolved, so what is not known about types or bindings is no news.
    pub is_broken: bool,
}

/// A rule's body, or an aggregate's.
#[derive(Default)]
pub struct Level {
    pub names: FxHashMap<Rc<str>, VariableId>,
    /// The variables that the levels around it bind.
    pub given: Vec<VariableId>,
    pub goals: Vec<Goal>,
    /// The literal that is being flattened.
    pub span: Span,
    /// Aggregates wait until the rest of the level shows which variables they share with it.
    pub waiting: Vec<Waiting>,
    /// Aggregates with witnesses that only the levels further out use. `None` in a rule's body.
    pub passed_on: Option<Vec<Waiting>>,
}

impl Level {
    pub fn push(&mut self, kind: GoalKind) {
        self.goals.push(Goal { kind, span: self.span });
    }
}

pub fn operands(variables: &[VariableId]) -> Vec<Operand> {
    variables.iter().copied().map(Operand::Variable).collect()
}

pub fn equal(left: VariableId, right: VariableId) -> GoalKind {
    GoalKind::Equal(Operand::Variable(left), Operand::Variable(right))
}

pub fn test(predicate: Predicate, left: VariableId, right: VariableId) -> GoalKind {
    GoalKind::Test { predicate, left: Operand::Variable(left), right: Operand::Variable(right) }
}

/// The variables that these goals share with one another and with their surroundings, sorted.
pub fn variables_of(goals: &[Goal]) -> Vec<VariableId> {
    let mut variables: Vec<_> =
        goals.iter().flat_map(Goal::operands).filter_map(Operand::variable).collect();
    variables.sort();
    variables.dedup();
    variables
}

impl<'a, 'b> Clause<'a, 'b> {
    pub fn new(context: &'b mut Lowering<'a>) -> Self {
        context.size += 1;
        Self {
            context,
            variables: Table::default(),
            classes: Classes::default(),
            literals: FxHashMap::default(),
            casts: FxHashSet::default(),
            equations: FxHashSet::default(),
            negated_patterns: Vec::new(),
            is_broken: false,
        }
    }

    pub fn lower(mut self, head: &ast::Atom, literals: &[&Formula]) -> Lowered {
        let mut level = Level::default();
        literals.iter().for_each(|literal| self.literal(&mut level, literal, false));
        if !level.waiting.is_empty() {
            self.resolve_aggregates(&mut level, &names(|visit| head.walk(visit)));
        }
        self.meet_lattices(&mut level);
        let body_length = level.goals.len();
        let is_subsumption = self.context.rule.dominator.is_some();
        let head = if is_subsumption {
            level.goals.iter().find_map(Goal::atom).cloned()
        } else {
            self.head(&mut level, head)
        };
        self.propagate();
        if let Some(alias) = literals.iter().find_map(|literal| self.alias(&level, literal)) {
            return alias;
        }
        self.settle();
        if let Some(inferred) = &mut self.context.declared.inferred {
            let named = self.variables.iter().filter(|(_, variable)| variable.name.is_some());
            inferred.extend(
                named.filter_map(|(id, it)| Some((it.span, self.classes.type_of(id)?.clone()))),
            );
        }
        let Some(head) = head.filter(|_| !self.is_broken && !self.context.is_exhausted()) else {
            return Lowered::Broken;
        };
        let types = level
            .names
            .into_iter()
            .filter_map(|(name, variable)| Some((name, self.classes.type_of(variable)?.clone())))
            .collect();
        let mut body = level.goals;
        // A witness in the head adds atoms, which belong in the body.
        let is_plain = body[body_length..].iter().all(|goal| goal.atom().is_none());
        let head_goals = body.split_off(if is_plain { body_length } else { body.len() });
        let effect = if is_subsumption { Effect::Subsume } else { Effect::Derive };
        let span = self.context.rule.span;
        Lowered::Rule(
            self.finish(dlc_core::Rule {
                span,
                effect,
                head,
                body,
                head_goals,
                variables: Table::default(),
                plans: Vec::new(),
            }),
            types,
        )
    }

    pub fn error(&mut self, error: Diagnostic) {
        self.context.report.add(error);
    }

    pub fn fresh(&mut self, name: Option<&str>, span: Span) -> VariableId {
        self.context.size += 1;
        self.classes.add();
        self.variables.push(Variable { name: name.map(str::to_owned), sort: Sort::Number, span })
    }

    fn head(&mut self, level: &mut Level, head: &ast::Atom) -> Option<dlc_core::Atom> {
        level.span = head.span;
        let (relation, arguments) = self.atom(level, head, Position::Head)?;

        for (column, (argument, written)) in arguments.iter().zip(&head.arguments).enumerate() {
            self.classes.stores.push((*argument, relation, column, written.span));
        }
        Some(dlc_core::Atom { relation, arguments: operands(&arguments) })
    }

    /// Recognises `name = [...]` where nothing gives the record a type.
    fn alias(&self, level: &Level, literal: &Formula) -> Option<Lowered> {
        let FormulaKind::Constraint(Constraint::Compare(Comparison::Equal), left, right) =
            &literal.kind
        else {
            return None;
        };
        let (name, record) = [(left, right), (right, left)]
            .into_iter()
            .find_map(|(name, record)| record.record().and(name.variable()).zip(Some(record)))?;
        let is_anonymous = !self.is_broken && self.classes.type_of(level.names[name]).is_none();
        (is_anonymous && !names(|visit| record.walk(visit)).contains(name))
            .then(|| Lowered::Alias(name.clone(), Expression::clone(record)))
    }

    pub fn literal(&mut self, level: &mut Level, literal: &Formula, negated: bool) {
        if !negated {
            level.span = literal.span;
        }
        self.context.size += 1;
        match &literal.kind {
            FormulaKind::Not(inner) => self.literal(level, inner, true),
            FormulaKind::Atom(atom) if negated => self.negated_atom(level, atom),
            FormulaKind::Atom(atom) => {
                if let Some((relation, arguments)) = self.atom(level, atom, Position::Pattern) {
                    level.push(GoalKind::Atom(dlc_core::Atom {
                        relation,
                        arguments: operands(&arguments),
                    }));
                }
            }
            FormulaKind::Constraint(constraint, left, right) => {
                self.constraint(level, *constraint, [left, right], negated)
            }
            FormulaKind::Truth(true) => {}
            FormulaKind::Truth(false) => {
                let [zero, one] =
                    [0, 1].map(|bits| self.constant(level, Literal::Bits(bits), literal.span));
                level.push(equal(zero, one));
            }
            FormulaKind::And(_) | FormulaKind::Or(_) => {
                unreachable!("a literal is one conjunct of one alternative")
            }
        }
    }

    /// Flattens the arguments and ties them to the columns' types.
    fn atom(
        &mut self,
        level: &mut Level,
        atom: &ast::Atom,
        position: Position,
    ) -> Option<(RelationId, Vec<VariableId>)> {
        let arguments: Vec<_> = atom
            .arguments
            .iter()
            .map(|argument| self.expression(level, argument, position))
            .collect();
        if position == Position::Head {
            // The body decides what the values are, and only then are they held to the columns.
            self.resolve_aggregates(level, &Names::new());
            self.propagate();
        }
        let Lowering { declared, report, scope, .. } = &mut *self.context;
        let Some(relation) = declared.find_relation(&atom.relation, scope, report) else {
            self.is_broken = true;
            return None;
        };
        let dlc_core::Relation { name, columns, span, .. } = &declared.program.relations[relation];
        if columns.len() != arguments.len() {
            let error = Diagnostic::new(
                Code::WrongArity,
                format!("`{name}` has {}", counted(columns.len(), "column")),
            );
            if !report.is_excused(name) {
                report.add(
                    error
                        .at(atom.span, format!("{} here", counted(arguments.len(), "argument")))
                        .beside(*span, "declared here"),
                );
            }
            self.is_broken = true;
            return None;
        }
        for (column, (&argument, written)) in arguments.iter().zip(&atom.arguments).enumerate() {
            // Only an atom that binds its arguments tells more about them than their sort.
            self.restrict_to_slot(
                argument,
                written.span,
                Reason::Column(relation, column),
                position != Position::Pattern,
            );
        }
        Some((relation, arguments))
    }

    fn negated_atom(&mut self, level: &mut Level, atom: &ast::Atom) {
        let start = level.goals.len();
        let resolved = self.atom(level, atom, Position::Negated);
        let own = std::mem::take(&mut self.negated_patterns);
        let Some((relation, arguments)) = resolved else { return };
        let is_pattern = |goal: &Goal| {
            goal.operands()
                .first()
                .and_then(|first| first.variable())
                .is_some_and(|first| own.contains(&first))
        };
        let (mut body, outside): (Vec<Goal>, Vec<Goal>) =
            level.goals.drain(start..).partition(is_pattern);
        level.goals.extend(outside);
        body.push(Goal {
            kind: GoalKind::Atom(dlc_core::Atom { relation, arguments: operands(&arguments) }),
            span: level.span,
        });
        let mut outer = variables_of(&body);
        outer.retain(|variable| !own.contains(variable));
        level.push(GoalKind::Not { outer, body });
    }

    fn constraint(
        &mut self,
        level: &mut Level,
        constraint: Constraint,
        sides: [&Expression; 2],
        negated: bool,
    ) {
        let has_aggregate =
            sides.iter().any(|side| matches!(side.kind, ExpressionKind::Aggregate(_)));
        let position = if has_aggregate { Position::Pattern } else { Position::Compared };
        let [left, right] = sides.map(|side| self.expression(level, side, position));
        let (predicate, sorts): (_, &[Sort]) = match constraint {
            Constraint::Compare(comparison @ (Comparison::Equal | Comparison::NotEqual)) => {
                (Predicate::Compare(comparison, Sort::Number), &[])
            }
            Constraint::Compare(comparison) => {
                (Predicate::Compare(comparison, Sort::Number), dlc_core::ORDERED)
            }
            Constraint::Match => (Predicate::Match { negated }, &[Sort::Symbol]),
            Constraint::Contains => (Predicate::Contains { negated }, &[Sort::Symbol]),
        };
        self.unify([left, right], level.span, constraint.spelling());
        if !sorts.is_empty() {
            self.classes.operations.push((
                left,
                Type::any(sorts),
                level.span,
                constraint.spelling(),
            ));
        }
        if constraint == Constraint::Compare(Comparison::Equal) {
            self.equations.insert((Operand::Variable(left), Operand::Variable(right)));
            level.push(equal(left, right));
        } else {
            level.push(test(predicate, left, right));
        }
    }
}
