//! Works out, from the syntax alone, what a formula needs and binds. It errs towards needing.

use std::collections::BTreeSet;
use std::rc::Rc;

use dlc_core::Comparison;

use super::Lowering;
use crate::front::ast::{
    Atom, Constraint, Expression, ExpressionKind, Formula, FormulaKind, Operator,
};

pub type Names = BTreeSet<Rc<str>>;

/// The names of the variables that a walk comes across.
pub fn names<'a>(walk: impl FnOnce(&mut dyn FnMut(&'a Expression))) -> Names {
    let mut names = Names::new();
    walk(&mut |expression| names.extend(expression.variable().cloned()));
    names
}

pub fn is_choice(formula: &Formula) -> bool {
    matches!(formula.kind, FormulaKind::Or(_))
}

pub struct Binder<'a> {
    pub lowering: &'a Lowering<'a>,
    pub head: &'a Atom,
    /// The names that occur outside aggregates. An aggregate's other names are its own.
    pub outside: Names,
}

impl Binder<'_> {
    /// The position of a conjunct that can be evaluated next, and what is bound after it.
    pub fn next(&self, rest: &[&Formula], bound: &Names) -> Option<(usize, Names)> {
        let (first, after) = (0..rest.len()).find_map(|index| self.ready(index, rest, bound))?;
        // An atom that binds the same variables goes first, and makes a mere test of a choice.
        let new = &after - bound;
        let shares = |&index: &usize| match &rest[index].kind {
            FormulaKind::Atom(atom) => !new.is_disjoint(&names(|visit| atom.walk(visit))),
            _ => false,
        };
        let others = if is_choice(rest[first]) { 0..rest.len() } else { 0..0 };
        others
            .filter(shares)
            .find_map(|index| self.ready(index, rest, bound))
            .or(Some((first, after)))
    }

    pub fn ready(&self, index: usize, rest: &[&Formula], bound: &Names) -> Option<(usize, Names)> {
        let after = self.binds(rest[index], bound)?;
        // What only some alternatives bind cannot be handed on.
        let partial = &(&names(|visit| rest[index].walk(visit)) - &after) & &self.outside;
        let others = || self.used_by(&[&rest[..index], &rest[index + 1..]].concat());
        (partial.is_empty() || partial.is_disjoint(&others())).then_some((index, after))
    }

    /// The names in the head and in these conjuncts.
    pub fn used_by(&self, conjuncts: &[&Formula]) -> Names {
        names(|visit| {
            self.head.walk(visit);
            conjuncts.iter().for_each(|conjunct| conjunct.walk(visit));
        })
    }

    pub fn note_outside(&mut self, formula: &Formula) {
        fn note(expression: &Expression, outside: &mut Names) {
            outside.extend(expression.variable().cloned());
            if let ExpressionKind::Apply(_, arguments) = &expression.kind {
                arguments.iter().for_each(|argument| note(argument, outside));
            }
        }
        match &formula.kind {
            FormulaKind::Atom(atom) => {
                atom.arguments.iter().for_each(|argument| note(argument, &mut self.outside))
            }
            FormulaKind::Constraint(_, left, right) => {
                [left, right].into_iter().for_each(|side| note(side, &mut self.outside))
            }
            FormulaKind::Truth(_) => {}
            FormulaKind::Not(inner) => self.note_outside(inner),
            FormulaKind::And(parts) | FormulaKind::Or(parts) => {
                parts.iter().for_each(|part| self.note_outside(part))
            }
        }
    }

    pub fn is_inline(&self, atom: &Atom) -> bool {
        self.lowering.signature(atom).is_some_and(|signature| signature.inline)
    }

    fn are_bound(&self, names: &Names, bound: &Names) -> bool {
        names.iter().all(|name| bound.contains(name) || !self.outside.contains(name))
    }

    /// What is bound after the formula, or `None` if it needs more than `bound`.
    pub fn binds(&self, formula: &Formula, bound: &Names) -> Option<Names> {
        let mut after = bound.clone();
        match &formula.kind {
            FormulaKind::Or(parts) => {
                let each: Vec<Names> =
                    parts.iter().map(|part| self.binds(part, bound)).collect::<Option<_>>()?;
                return each.into_iter().reduce(|left, right| &left & &right);
            }
            FormulaKind::And(parts) => {
                let mut waiting: Vec<&Formula> = parts.iter().collect();
                while !waiting.is_empty() {
                    let (index, more) = (0..waiting.len())
                        .find_map(|index| Some((index, self.binds(waiting[index], &after)?)))?;
                    waiting.remove(index);
                    after = more;
                }
                return Some(after);
            }
            FormulaKind::Atom(atom) if !self.is_inline(atom) => {
                atom.arguments.iter().for_each(|argument| bind_pattern(argument, &mut after));
            }
            FormulaKind::Constraint(Constraint::Compare(Comparison::Equal), left, right) => {
                for (known, pattern) in [(left, right), (right, left)] {
                    if self.are_bound(&names(|visit| known.walk(visit)), bound)
                        && !has_wildcard(known)
                    {
                        bind_pattern(pattern, &mut after);
                    }
                }
                if after.len() == bound.len() && has_wildcard(left) && has_wildcard(right) {
                    return None;
                }
            }
            _ => {}
        }
        self.are_bound(&names(|visit| formula.walk(visit)), &after).then_some(after)
    }
}

fn parts_of_pattern(expression: &Expression) -> &[Expression] {
    match &expression.kind {
        ExpressionKind::Apply(
            Operator::Record | Operator::Branch(_) | Operator::Cast(_),
            parts,
        ) => parts,
        _ => &[],
    }
}

fn bind_pattern(pattern: &Expression, bound: &mut Names) {
    bound.extend(pattern.variable().cloned());
    parts_of_pattern(pattern).iter().for_each(|part| bind_pattern(part, bound));
}

fn has_wildcard(pattern: &Expression) -> bool {
    matches!(pattern.kind, ExpressionKind::Wildcard)
        || parts_of_pattern(pattern).iter().any(has_wildcard)
}
