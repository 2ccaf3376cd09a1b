//! Keeps a chain from parting an operation that can fail from the tests that guard it.
//!
//! Within one rule the planner runs the tests first. It cannot see into the chain's later links.

use dlc_core::{ORDERED, Reach};

use super::binder::{Binder, Names, is_choice, names};
use crate::front::ast::{Expression, ExpressionKind, Fold, Formula, FormulaKind, Operator};

impl Binder<'_> {
    /// Like [`Self::next`], but the `awaited` guards come as soon as they can, and a conjunct that
    /// may fail lets each one pass that could guard it.
    pub fn next_guarded(
        &self,
        rest: &[&Formula],
        awaited: &[&Formula],
        bound: &Names,
    ) -> Option<(usize, Names)> {
        let is_awaited = |&index: &usize| awaited.iter().any(|&it| std::ptr::eq(it, rest[index]));
        let due =
            (0..rest.len()).filter(is_awaited).find_map(|index| self.ready(index, rest, bound));
        let (first, after) = due.or_else(|| self.next(rest, bound))?;
        if !self.may_fail(rest[first]) {
            return Some((first, after));
        }
        let results = &after - bound;
        let guard = |index: usize| {
            let (_, then) = self.ready(index, rest, bound)?;
            let used = names(|visit| rest[index].walk(visit));
            // Any other that binds would make a product, or is to be looked up by the results.
            let joins = !used.is_disjoint(bound) && used.is_disjoint(&results);
            (then == *bound || joins).then_some((index, then))
        };
        let mut safe = (0..rest.len()).filter(|&index| !self.may_fail(rest[index]));
        safe.find_map(guard).or(Some((first, after)))
    }

    /// The disjunctions that cannot come before `conjunct`, yet test its arguments in each of their
    /// alternatives. They guard it only if they are in its link.
    pub fn later_guards<'f>(
        &self,
        conjunct: &Formula,
        rest: &[&'f Formula],
        bound: &Names,
    ) -> Vec<&'f Formula> {
        if !self.may_fail(conjunct) {
            return Vec::new();
        }
        let arguments = &names(|visit| conjunct.walk(visit)) & bound;
        let guards = |other: &&Formula| is_choice(other) && self.tests(other, &arguments, bound);
        rest.iter().copied().filter(guards).collect()
    }

    /// Whether each alternative has a literal about `arguments` that is safe, and needs only `bound`.
    fn tests(&self, formula: &Formula, arguments: &Names, bound: &Names) -> bool {
        match &formula.kind {
            FormulaKind::Or(parts) => parts.iter().all(|part| self.tests(part, arguments, bound)),
            FormulaKind::And(parts) => parts.iter().any(|part| self.tests(part, arguments, bound)),
            _ => {
                !names(|visit| formula.walk(visit)).is_disjoint(arguments)
                    && !self.may_fail(formula)
                    && self.binds(formula, bound).is_some()
            }
        }
    }

    /// The sorts are not known yet, nor the rules of an inline relation, so this errs towards yes.
    fn may_fail(&self, formula: &Formula) -> bool {
        match &formula.kind {
            FormulaKind::Or(parts) | FormulaKind::And(parts) => {
                parts.iter().any(|part| self.may_fail(part))
            }
            FormulaKind::Not(inner) => self.may_fail(inner),
            FormulaKind::Atom(atom) if self.is_inline(atom) => true,
            _ => {
                let mut found = false;
                formula.walk(&mut |expression| found |= is_noticed(expression));
                found
            }
        }
    }
}

fn is_noticed(expression: &Expression) -> bool {
    match &expression.kind {
        ExpressionKind::Apply(Operator::Builtin(builtin), _) => {
            ORDERED.iter().any(|&sort| builtin.reach(sort) == Reach::Noticed)
        }
        ExpressionKind::Apply(Operator::Functor(_), _) => true,
        ExpressionKind::Aggregate(aggregate) => matches!(aggregate.fold, Fold::User { .. }),
        _ => false,
    }
}
