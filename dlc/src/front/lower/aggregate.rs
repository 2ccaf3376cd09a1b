//! Aggregates, and which of their variables they share with the rule around them.
//!
//! Soufflé's rules are these. A variable that the surroundings bind without this aggregate is
//! given to it, unless the target mentions it. A variable that the surroundings use but only the
//! aggregate binds is a witness. Every other variable is the aggregate's own.

use std::rc::Rc;

use dlc_core::source::Span;
use dlc_core::table::Id;
use dlc_core::{Aggregate, Fold, Goal, GoalKind, NUMBERS, ORDERED, Operand, Sort, VariableId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::binder::{Names, names};
use super::clause::{Clause, Level, equal, variables_of};
use super::disjunction;
use super::expression::Position;
use super::infer::Reason;
use crate::diagnostic::{Code, Diagnostic};
use crate::front::ast::{self, Formula, FormulaKind};
use crate::front::ground::Bound;
use crate::front::types::Type;

/// An aggregate whose goal still has no body.
pub struct Waiting {
    written: Rc<ast::Aggregate>,
    result: VariableId,
    fold: Fold,
    span: Span,
}

type Visible = FxHashMap<Rc<str>, VariableId>;

impl Waiting {
    fn is(&self, goal: &Goal) -> bool {
        matches!(&goal.kind, GoalKind::Aggregate(own) if own.result.variable() == Some(self.result))
    }

    /// The variables that the level gives to this aggregate.
    fn visible(&self, level: &Level) -> Visible {
        let bound = Bound::by(level.goals.iter().filter(|goal| !self.is(goal)), &level.given);
        let hidden =
            names(|visit| self.written.target.iter().for_each(|target| target.walk(visit)));
        let mut visible = level.names.clone();
        visible.retain(|name, variable| bound.has(*variable) && !hidden.contains(name));
        visible
    }
}

impl Level {
    fn inside(visible: &Visible) -> Self {
        let (names, given) = (visible.clone(), visible.values().copied().collect());
        Self { names, given, passed_on: Some(Vec::new()), ..Self::default() }
    }
}

fn is_aggregate(goal: &Goal) -> bool {
    matches!(goal.kind, GoalKind::Aggregate(_))
}

impl Clause<'_, '_> {
    pub fn aggregate(
        &mut self,
        level: &mut Level,
        written: &Rc<ast::Aggregate>,
        span: Span,
    ) -> VariableId {
        let result = self.fresh(None, span);
        match self
            .check_shape(written, span)
            .and_then(|()| self.fold(level, &written.fold, result, span))
        {
            Some(fold) => {
                let (outer, body) = (Vec::new(), Vec::new());
                let aggregate = Aggregate {
                    result: Operand::Variable(result),
                    fold,
                    sort: Sort::Number,
                    target: None,
                    outer,
                    body,
                    distinct: None,
                };
                level.push(GoalKind::Aggregate(aggregate));
                level.waiting.push(Waiting { written: written.clone(), result, fold, span });
            }
            None => self.is_broken = true,
        }
        result
    }

    fn check_shape(&mut self, written: &ast::Aggregate, span: Span) -> Option<()> {
        let name = written.fold.spelling();
        let error = |message: String| Diagnostic::new(Code::BadAggregate, message);
        self.error(match (&written.fold, &written.target) {
            (ast::Fold::Count, Some(target)) => {
                error("`count` counts the solutions of its body, and takes no value".to_owned())
                    .at(target.span, "")
                    .help(format!(
                        "`count : {{ … }}` counts the solutions; to count the different values of `{target}`, \
                         derive them\nin a relation of their own, and count its rows"
                    ))
            }
            (fold, None) if !matches!(fold, ast::Fold::Count) => {
                error(format!("`{name}` needs a value before the colon")).at(span, "")
            }
            _ if disjunction::count(&disjunction::conjuncts(&written.body, false)) > 1 => {
                error("the body of an aggregate cannot have alternatives".to_owned())
                    .at(written.body.span, "")
                    .help(
                        "put the alternatives in a relation of their own, and aggregate over that; \
                         give it a column\nfor each value that tells two solutions apart, since \
                         equal rows merge",
                    )
            }
            _ => return Some(()),
        });
        None
    }

    fn fold(
        &mut self,
        level: &mut Level,
        written: &ast::Fold,
        result: VariableId,
        span: Span,
    ) -> Option<Fold> {
        let (fold, sorts): (_, &[Sort]) = match written {
            ast::Fold::Count => (Fold::Count, &[Sort::Number]),
            ast::Fold::Mean => (Fold::Mean, &[Sort::Float]),
            ast::Fold::Sum => (Fold::Sum, NUMBERS),
            ast::Fold::Min => (Fold::Min, ORDERED),
            ast::Fold::Max => (Fold::Max, ORDERED),
            ast::Fold::User { functor: name, initial } => {
                let start = self.expression(level, initial, Position::Computed);
                let functor = self.context.declared.find_functor(name, self.context.report)?;
                let declared = &self.context.declared.program.functors[functor];
                if declared.parameters.len() != 2 || declared.parameters[0].sort != declared.result
                {
                    let error = Diagnostic::new(
                        Code::BadAggregate,
                        format!(
                            "`{name}` must take the result so far and one value, and give the \
                             next result"
                        ),
                    );
                    self.error(
                        error
                            .at(name.span, "used as an aggregate here")
                            .beside(declared.span, "declared here"),
                    );
                    return None;
                }
                self.restrict_to_slot(start, initial.span, Reason::Result(functor), false);
                self.restrict_to_slot(result, span, Reason::Result(functor), false);
                return Some(Fold::User { functor, initial: Operand::Variable(start) });
            }
        };
        self.restrict(result, &Type::any(sorts), span, Reason::Value);
        Some(fold)
    }

    /// Gives the level's waiting aggregates their bodies. `wanted` is used around the level.
    pub fn resolve_aggregates(&mut self, level: &mut Level, wanted: &Names) {
        if level.waiting.is_empty() {
            return;
        }
        let bound = Bound::by(&level.goals, &level.given);
        let is_unbound =
            |name: &&Rc<str>| level.names.get(*name).is_none_or(|&variable| !bound.has(variable));
        let wanted: Names =
            wanted.iter().chain(level.names.keys()).filter(is_unbound).cloned().collect();
        let mut witnessed = Vec::new();
        while !level.waiting.is_empty() {
            // Finding what is visible reads the whole level, once for each aggregate.
            self.context.size += level.waiting.len() * level.goals.len() / 16;
            if self.context.is_exhausted() {
                return;
            }
            // While their goals are empty, the aggregates' results count as bound for one another.
            let visible: Vec<Visible> =
                level.waiting.iter().map(|waiting| waiting.visible(level)).collect();
            for (waiting, visible) in std::mem::take(&mut level.waiting).into_iter().zip(visible) {
                let witnesses = self.resolve(level, &waiting, &visible, &wanted);
                let is_used_here = witnesses.iter().any(|(name, _)| level.names.contains_key(name));
                match &mut level.passed_on {
                    _ if witnesses.is_empty() => {}
                    Some(passed_on) if !is_used_here => passed_on.push(waiting),
                    _ => witnessed.push((waiting, visible, witnesses)),
                }
            }
        }
        self.check_independence(level);
        for (waiting, visible, witnesses) in witnessed {
            self.bind_witnesses(level, &waiting, &visible, &witnesses);
        }
    }

    /// Completes the aggregate's goal, and returns its witnesses.
    fn resolve(
        &mut self,
        level: &mut Level,
        waiting: &Waiting,
        visible: &Visible,
        wanted: &Names,
    ) -> Vec<(Rc<str>, Span)> {
        let first_own = self.variables.len();
        let is_own = |variable: &VariableId| variable.index() >= first_own;
        let mut inner = Level::inside(visible);
        let target = self.aggregate_body(&mut inner, waiting, wanted);
        let bound = Bound::by(&inner.goals, &inner.given);
        let witness = |name: &Rc<str>| {
            let variable = *inner.names.get(name)?;
            (is_own(&variable) && bound.has(variable))
                .then(|| (name.clone(), self.variables[variable].span))
        };
        let witnesses = wanted.iter().filter_map(witness).collect();
        let (mut own, mut outer): (Vec<_>, Vec<_>) =
            variables_of(&inner.goals).into_iter().partition(is_own);
        own.retain(|&variable| self.variables[variable].name.is_some() || Some(variable) == target);
        if let Fold::User { initial: Operand::Variable(initial), .. } = waiting.fold {
            outer.push(initial);
        }
        let goal = level.goals.iter_mut().find(|goal| waiting.is(goal));
        if let Some(Goal { kind: GoalKind::Aggregate(aggregate), .. }) = goal {
            aggregate.distinct =
                counts_distinct_values(&waiting.written.body, &inner.goals).then_some(own);
            (aggregate.target, aggregate.outer) = (target.map(Operand::Variable), outer);
            aggregate.body = inner.goals;
        }
        // An inner aggregate whose witness is used only out here is evaluated out here as well.
        for Waiting { written, span, .. } in inner.passed_on.into_iter().flatten() {
            level.span = span;
            self.aggregate(level, &written, span);
        }
        witnesses
    }

    /// Soufflé refuses two aggregates of which each only tests a variable that the other matches.
    fn check_independence(&mut self, level: &Level) {
        let plain = level.goals.iter().filter_map(|goal| match &goal.kind {
            GoalKind::Aggregate(aggregate) if !aggregate.body.iter().any(is_aggregate) => {
                Some((aggregate, goal.span, Bound::by(&aggregate.body, &[])))
            }
            _ => None,
        });
        let plain: Vec<_> = plain.collect();
        let tested = |(tester, _, bound): &(&Aggregate, Span, Bound),
                      (.., by_other): &(&Aggregate, Span, Bound)| {
            let is_result = |variable| {
                self.equations.contains(&(Operand::Variable(variable), tester.result))
                    || self.equations.contains(&(tester.result, Operand::Variable(variable)))
            };
            let variable = tester.outer.iter().copied().find(|&variable| {
                !bound.has(variable) && by_other.has(variable) && !is_result(variable)
            })?;
            let name = self.variables[variable].name.as_ref()?;
            Some(format!("this only tests `{name}`, which the other has in an atom"))
        };
        let mut pairs = plain
            .iter()
            .enumerate()
            .flat_map(|(index, one)| plain[index + 1..].iter().map(move |other| (one, other)));
        let error = pairs.find_map(|(one, other)| {
            let labels = tested(one, other).zip(tested(other, one)).filter(|_| one.1 != other.1)?;
            Some(
                Diagnostic::new(Code::BadAggregate, "these aggregates depend on each other")
                    .at(one.1, labels.0)
                    .at(other.1, labels.1),
            )
        });
        if let Some(error) = error {
            self.error(error.help("compute one of them in a rule of its own"));
        }
    }

    /// Flattens the body and the target into `inner`, and returns the target.
    fn aggregate_body(
        &mut self,
        inner: &mut Level,
        waiting: &Waiting,
        wanted: &Names,
    ) -> Option<VariableId> {
        let mut seen = FxHashSet::default();
        for literal in disjunction::conjuncts(&waiting.written.body, false) {
            // An atom that is written twice counts as one.
            if !matches!(literal.kind, FormulaKind::Atom(_)) || seen.insert(literal.to_string()) {
                self.literal(inner, &literal, false);
            }
        }
        let target = waiting.written.target.as_ref().map(|written| {
            inner.span = written.span;
            (self.expression(inner, written, Position::Computed), written.span)
        });
        self.resolve_aggregates(inner, wanted);
        self.meet_lattices(inner);
        let (target, span) = target?;
        match waiting.fold {
            Fold::User { functor, .. } => {
                self.restrict_to_slot(target, span, Reason::Parameter(functor, 1), false)
            }
            fold => {
                let (sorts, name): (&[Sort], _) = match fold {
                    Fold::Mean => (&[Sort::Float], "mean"),
                    Fold::Sum => (NUMBERS, "sum"),
                    _ => (ORDERED, if fold == Fold::Min { "min" } else { "max" }),
                };
                self.restrict(target, &Type::any(sorts), span, Reason::Operand(name));
                self.unify([waiting.result, target], waiting.span, name);
            }
        }
        Some(target)
    }

    /// A witness is bound by a second copy of the body, in which the target equals the result.
    fn bind_witnesses(
        &mut self,
        level: &mut Level,
        waiting: &Waiting,
        visible: &Visible,
        witnesses: &[(Rc<str>, Span)],
    ) {
        if !matches!(waiting.fold, Fold::Min | Fold::Max) {
            self.is_broken = true;
            for (name, span) in witnesses {
                let fold = waiting.written.fold.spelling();
                let error = Diagnostic::new(
                    Code::Ungrounded,
                    format!("`{name}` has no value outside this `{fold}`"),
                )
                .at(*span, format!("`{name}` takes many values here"))
                .note(
                    "only `min` and `max` single out the solution from which a variable \
                         could take its value",
                )
                .help(format!(
                    "to get one result for each `{name}`, bind it with an atom outside the \
                         aggregate"
                ));
                let outside = level
                    .names
                    .get(name)
                    .map(|&variable| self.variables[variable].span)
                    .or_else(|| self.place_in_head(name));
                self.error(
                    outside
                        .into_iter()
                        .fold(error, |error, span| error.beside(span, "but one is needed here")),
                );
            }
            return;
        }
        let mut copy = Level::inside(visible);
        for (name, span) in witnesses {
            copy.names.insert(name.clone(), self.named(level, name, *span));
        }
        let wanted = witnesses.iter().map(|(name, _)| name.clone()).collect();
        if let Some(target) = self.aggregate_body(&mut copy, waiting, &wanted) {
            copy.span = waiting.span;
            copy.push(equal(target, waiting.result));
        }
        level.goals.append(&mut copy.goals);
    }

    fn place_in_head(&self, name: &Rc<str>) -> Option<Span> {
        let mut place = None;
        for head in &self.context.rule.heads {
            head.walk(&mut |expression| {
                place = place.or((expression.variable() == Some(name)).then_some(expression.span))
            });
        }
        place
    }
}

/// Soufflé folds over the rows of a body that is one plain atom. It stores any other body first,
/// in a relation with a column for each named variable, where equal rows merge.
fn counts_distinct_values(written: &Formula, goals: &[Goal]) -> bool {
    let is_generated = goals
        .iter()
        .any(|goal| matches!(goal.kind, GoalKind::Range { .. } | GoalKind::Aggregate(_)));
    let repeats_variable = |literal: &Formula| {
        let (mut seen, mut repeats) = (FxHashSet::default(), false);
        if let FormulaKind::Atom(atom) = &literal.kind {
            atom.walk(&mut |expression| {
                repeats |= expression.variable().is_some_and(|name| !seen.insert(name))
            });
        }
        repeats
    };
    is_generated
        || goals.iter().filter_map(Goal::atom).count() > 1
        || disjunction::conjuncts(written, false).iter().any(repeats_variable)
}
