//! Records with no declared type, as in `pair = [1, 2], pair = [x, y]`.
//!
//! Such a record is never stored. The variable that names it is replaced by it, after which the
//! records that are compared are taken apart.

use std::rc::Rc;

use super::{Lowering, disjunction};
use crate::front::ast::{Atom, Expression, ExpressionKind, Formula, FormulaKind};
use crate::front::limits;

impl Lowering<'_> {
    /// The head and the body with `record` in place of `name`, unless a limit forbids that.
    pub(super) fn replace_alias(
        &mut self,
        name: &str,
        record: &Expression,
        head: &Atom,
        literals: &[&Formula],
    ) -> Option<(Atom, Vec<Formula>)> {
        let mut record_size = 0;
        record.walk(&mut |_| record_size += 1);
        let (mut head, mut body) =
            (head.clone(), literals.iter().copied().cloned().collect::<Vec<_>>());
        let mut replacer = Replacer { name, record, record_size, size: &mut self.size };
        head.arguments.iter_mut().for_each(|argument| replacer.expression(argument, 0));
        body.iter_mut().for_each(|literal| replacer.formula(literal, 0));
        (!self.is_exhausted()).then(|| {
            (head, body.iter().flat_map(|literal| disjunction::conjuncts(literal, true)).collect())
        })
    }
}

struct Replacer<'a> {
    name: &'a str,
    record: &'a Expression,
    record_size: usize,
    size: &'a mut usize,
}

impl Replacer<'_> {
    fn formula(&mut self, formula: &mut Formula, depth: usize) {
        match &mut formula.kind {
            FormulaKind::Atom(atom) => {
                atom.arguments.iter_mut().for_each(|argument| self.expression(argument, depth))
            }
            FormulaKind::Constraint(_, left, right) => {
                [left, right].into_iter().for_each(|side| self.expression(side, depth))
            }
            FormulaKind::Truth(_) => {}
            FormulaKind::Not(inner) => self.formula(inner, depth + 1),
            FormulaKind::And(parts) | FormulaKind::Or(parts) => {
                parts.iter_mut().for_each(|part| self.formula(part, depth + 1))
            }
        }
    }

    fn expression(&mut self, expression: &mut Expression, depth: usize) {
        if depth > limits::NESTING {
            *self.size += limits::RULE_SIZE;
            return;
        }
        match &mut expression.kind {
            ExpressionKind::Variable(name) if &**name == self.name => {
                *self.size += self.record_size;
                if *self.size <= limits::RULE_SIZE {
                    *expression = self.record.clone();
                }
            }
            ExpressionKind::Apply(_, arguments) => {
                arguments.iter_mut().for_each(|argument| self.expression(argument, depth + 1))
            }
            ExpressionKind::Aggregate(aggregate) => {
                self.formula(&mut Rc::make_mut(aggregate).body, depth + 1)
            }
            _ => {}
        }
    }
}
