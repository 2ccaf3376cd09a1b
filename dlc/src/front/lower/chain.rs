//! Keeps a body with many disjunctions from multiplying out.
//!
//! The first few disjunctions, with the literals that they need, fill a new relation that holds
//! the variables which the rest still uses. The rest then starts from that relation, and so on.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::clause::{Clause, Lowered};
use super::{Lowering, disjunction};
use crate::front::ast::{
    Atom, Constraint, Expression, ExpressionKind, Formula, FormulaKind, Name, Operator,
};
use crate::front::declare::{RelationSignature, Slot};
use crate::front::limits;
use crate::ir::{self, Builtin, Comparison};

/// A link of the chain takes no further disjunction once it would have more alternatives.
const LINK_ALTERNATIVES: usize = 4;

pub type Names = BTreeSet<Rc<str>>;

/// The names of the variables that a walk comes across.
pub fn names<'a>(walk: impl FnOnce(&mut dyn FnMut(&'a Expression))) -> Names {
    let mut names = Names::new();
    walk(&mut |expression| names.extend(expression.variable().cloned()));
    names
}

fn is_choice(formula: &Formula) -> bool {
    matches!(formula.kind, FormulaKind::Or(_))
}

impl Lowering<'_> {
    /// Adds core rules that derive `head` from a conjunction.
    pub(super) fn derive(&mut self, head: &Atom, mut conjuncts: Vec<Formula>) {
        while disjunction::count(&conjuncts) > limits::EXPANDED_ALTERNATIVES
            && self.may_chain(head, &conjuncts)
            && !self.is_exhausted()
        {
            let choices: Vec<usize> =
                (0..conjuncts.len()).filter(|&index| is_choice(&conjuncts[index])).collect();
            if let [only] = choices[..]
                && let FormulaKind::Or(alternatives) = &conjuncts[only].kind
            {
                for alternative in alternatives {
                    let chosen = disjunction::conjuncts(alternative, true);
                    if !self.is_exhausted() {
                        self.derive(
                            head,
                            [&conjuncts[..only], &chosen, &conjuncts[only + 1..]].concat(),
                        );
                    }
                }
                return;
            }
            let Some((link, rest, live)) = self.split(head, &conjuncts) else { break };
            let typed =
                match Clause::new(self).lower(head, &disjunction::alternative(&conjuncts, 0)) {
                    Lowered::Rule(rule, types) => live
                        .iter()
                        .map(|name| types.get(name).cloned())
                        .collect::<Option<Vec<_>>>()
                        .map(|types| (rule.head.relation, types)),
                    Lowered::Alias(..) => None,
                    Lowered::Broken => return,
                };
            let Some((owner, types)) = typed else { break };
            let slots = types
                .into_iter()
                .map(|declared| Slot { declared: Some(declared), span: self.rule.span });
            let atom = self.link_relation(
                owner,
                live,
                slots.collect(),
                link[0].span.to(link[link.len() - 1].span),
            );
            self.derive(&atom, link);
            conjuncts = [vec![Formula::of_atom(atom)], rest].concat();
        }
        self.multiply(head, &conjuncts);
    }

    /// A chain would change the positions of atoms, the rounds of a stratum, and lattices' meets.
    fn may_chain(&self, head: &Atom, conjuncts: &[Formula]) -> bool {
        let mut counts = false;
        let mut find_counter = |expression: &Expression| {
            counts |= matches!(
                expression.kind,
                ExpressionKind::Apply(
                    Operator::Builtin(Builtin::AutoIncrement | Builtin::IterationCount),
                    _
                )
            );
        };
        head.walk(&mut find_counter);
        conjuncts.iter().for_each(|conjunct| conjunct.walk(&mut find_counter));
        !counts
            && self.rule.plans.is_empty()
            && self.rule.dominator.is_none()
            && !conjuncts.iter().any(|conjunct| self.reads_lattice(conjunct))
    }

    fn reads_lattice(&self, formula: &Formula) -> bool {
        match &formula.kind {
            FormulaKind::Atom(atom) => {
                self.signature(atom).is_some_and(|signature| !signature.lattices.is_empty())
            }
            FormulaKind::And(parts) | FormulaKind::Or(parts) => {
                parts.iter().any(|part| self.reads_lattice(part))
            }
            _ => false,
        }
    }

    fn signature(&self, atom: &Atom) -> Option<&RelationSignature> {
        self.scope
            .find(&atom.relation.text, &self.declared.relation_names)
            .map(|&id| &self.declared.relations[id])
    }

    /// The first link, the rest, and the variables that pass between them. Both parts have a
    /// disjunction. `None` if no disjunction can be evaluated without the others.
    fn split(
        &self,
        head: &Atom,
        conjuncts: &[Formula],
    ) -> Option<(Vec<Formula>, Vec<Formula>, Names)> {
        let mut binder = Binder { lowering: self, outside: names(|visit| head.walk(visit)) };
        conjuncts.iter().for_each(|conjunct| binder.note_outside(conjunct));
        let used_by = |rest: &[&Formula]| {
            names(|visit| {
                head.walk(visit);
                rest.iter().for_each(|conjunct| conjunct.walk(visit));
            })
        };
        let (mut link, mut rest) = (Vec::new(), conjuncts.iter().collect::<Vec<_>>());
        let mut bound = Names::new();
        let ready = |index: usize, rest: &[&Formula], bound: &Names| {
            let after = binder.binds(rest[index], bound)?;
            // What only some alternatives bind cannot be handed on.
            let partial = if is_choice(rest[index]) {
                &names(|visit| rest[index].walk(visit)) - &after
            } else {
                Names::new()
            };
            (partial.is_empty()
                || partial.is_disjoint(&used_by(&[&rest[..index], &rest[index + 1..]].concat())))
            .then_some((index, after))
        };
        while let Some(mut next) = (0..rest.len()).find_map(|index| ready(index, &rest, &bound)) {
            if is_choice(rest[next.0]) {
                let so_far = disjunction::count(&link);
                let is_last = rest.iter().filter(|conjunct| is_choice(conjunct)).count() == 1;
                if is_last
                    || so_far > 1
                        && so_far
                            .saturating_mul(disjunction::count(std::slice::from_ref(rest[next.0])))
                            > LINK_ALTERNATIVES
                {
                    break;
                }
                // An atom that binds the same variables goes first, and makes a test of the choice.
                let new = &next.1 - &bound;
                let shares = |&index: &usize| matches!(&rest[index].kind, FormulaKind::Atom(atom) if !new.is_disjoint(&names(|visit| atom.walk(visit))));
                next = (0..rest.len())
                    .filter(shares)
                    .find_map(|index| ready(index, &rest, &bound))
                    .unwrap_or(next);
            }
            link.push(rest.remove(next.0).clone());
            bound = next.1;
        }
        let live = &bound & &used_by(&rest);
        link.iter().any(is_choice).then(|| (link, rest.into_iter().cloned().collect(), live))
    }

    /// Declares the relation that a link fills, and returns the atom for it.
    fn link_relation(
        &mut self,
        head: ir::RelationId,
        live: Names,
        columns: Vec<Slot>,
        span: crate::source::Span,
    ) -> Atom {
        let owner = self.declared.relations[head].owner.unwrap_or(head);
        let name = format!(
            "{}#{}",
            self.declared.program.relations[owner].name,
            self.declared.relations.len()
        );
        let field = |(name, slot): (&Rc<str>, &Slot)| ir::Field {
            name: name.to_string(),
            doc: String::new(),
            sort: self.declared.sort(slot),
        };
        let fields = live.iter().zip(&columns).map(field).collect();
        let relation = ir::Relation {
            synthetic: true,
            ..ir::Relation::new(name.clone(), self.rule.span, fields)
        };
        self.declared.add_relation(
            relation,
            RelationSignature {
                columns,
                owner: Some(owner),
                is_derived: true,
                ..Default::default()
            },
        );
        let arguments = live.into_iter().map(|name| Expression {
            kind: ExpressionKind::Variable(name),
            span,
            depth: 0,
        });
        Atom { relation: Name { text: name.into(), span }, arguments: arguments.collect(), span }
    }
}

/// Works out, from the syntax alone, what a formula needs and binds. It errs towards needing.
struct Binder<'a> {
    lowering: &'a Lowering<'a>,
    /// The names that occur outside aggregates. An aggregate's other names are its own.
    outside: Names,
}

impl Binder<'_> {
    fn note_outside(&mut self, formula: &Formula) {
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

    fn are_bound(&self, names: &Names, bound: &Names) -> bool {
        names.iter().all(|name| bound.contains(name) || !self.outside.contains(name))
    }

    /// What is bound after the formula, or `None` if it needs more than `bound`.
    fn binds(&self, formula: &Formula, bound: &Names) -> Option<Names> {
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
            FormulaKind::Atom(atom)
                if !self.lowering.signature(atom).is_some_and(|signature| signature.inline) =>
            {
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
