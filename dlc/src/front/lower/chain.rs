//! Keeps a body with many disjunctions from multiplying out.
//!
//! The first few disjunctions, with the literals that they need, fill a new relation that holds
//! the variables which the rest still uses. The rest then starts from that relation, and so on.

use std::rc::Rc;

use dlc_core::Builtin;
use dlc_core::source::Span;
use rustc_hash::FxHashMap;

use super::binder::{Binder, Names, is_choice, names};
use super::clause::{Clause, Lowered};
use super::{Lowering, disjunction};
use crate::front::ast::{Atom, Expression, ExpressionKind, Formula, FormulaKind, Name, Operator};
use crate::front::declare::{RelationSignature, Slot};
use crate::front::limits;
use crate::front::types::Type;

/// A link of the chain takes no further disjunction once it would have more alternatives.
const LINK_ALTERNATIVES: usize = 4;
/// To keep guards in one link can multiply a body out. That is done only while it would stay at
/// this many expressions, well within the limits on a rule.
const GUARDED_SIZE: usize = limits::RULE_SIZE / 25;

impl Lowering<'_> {
    /// Adds core rules that derive `head` from a conjunction.
    pub(super) fn derive(&mut self, head: &Atom, mut conjuncts: Vec<Formula>) {
        while disjunction::count(&conjuncts) > limits::EXPANDED_ALTERNATIVES
            && self.may_chain(head, &conjuncts)
            && !self.is_exhausted()
        {
            // Each step copies what is left of the body.
            let mut copied = 0;
            conjuncts.iter().for_each(|conjunct| conjunct.walk(&mut |_| copied += 1));
            self.size += copied / 8;
            let mut choices = conjuncts.iter().enumerate().filter(|(_, part)| is_choice(part));
            if let (Some((only, _)), None) = (choices.next(), choices.next()) {
                return self.derive_each(head, &conjuncts, only);
            }
            let count = disjunction::count(&conjuncts);
            let may_multiply = count <= limits::ALTERNATIVES && count * copied <= GUARDED_SIZE;
            let Some((link, rest, live)) = self.split(head, &conjuncts, may_multiply) else {
                break;
            };
            // One whole alternative shows the sorts, which a constant may get from far away.
            let first = disjunction::alternative(&conjuncts, 0);
            let (owner, types) = match Clause::new(self).lower(head, &first) {
                Lowered::Rule(rule, types) if live.iter().all(|name| types.contains_key(name)) => {
                    (rule.head.relation, types)
                }
                Lowered::Rule(..) | Lowered::Alias(..) => break,
                Lowered::Broken => return,
            };
            let atom = self.link_relation(owner, live, &types, link[0].span);
            self.derive(&atom, link);
            conjuncts = [vec![Formula::of_atom(atom)], rest].concat();
        }
        self.multiply(head, &conjuncts);
    }

    /// Derives `head` once for each alternative of the conjunct at `position`.
    fn derive_each(&mut self, head: &Atom, conjuncts: &[Formula], position: usize) {
        let FormulaKind::Or(alternatives) = &conjuncts[position].kind else { return };
        let (before, after) = (&conjuncts[..position], &conjuncts[position + 1..]);
        for alternative in alternatives {
            if !self.is_exhausted() {
                let chosen = disjunction::conjuncts(alternative, true);
                self.derive(head, [before, &chosen, after].concat());
            }
        }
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

    pub(super) fn signature(&self, atom: &Atom) -> Option<&RelationSignature> {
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
        may_multiply: bool,
    ) -> Option<(Vec<Formula>, Vec<Formula>, Names)> {
        let mut binder = Binder { lowering: self, head, outside: names(|visit| head.walk(visit)) };
        conjuncts.iter().for_each(|conjunct| binder.note_outside(conjunct));
        let (mut link, mut rest) = (Vec::new(), Vec::from_iter(conjuncts));
        let mut alternatives: usize = 1;
        let mut bound = Names::new();
        // Guards that must still join the link.
        let mut awaited: Vec<&Formula> = Vec::new();
        // The last point at which the link could end.
        let mut end = (0, Names::new());
        while let Some((index, after)) = binder.next_guarded(&rest, &awaited, &bound) {
            if is_choice(rest[index]) {
                let own = disjunction::count(std::slice::from_ref(rest[index]));
                let grown = alternatives.saturating_mul(own);
                let is_last = rest.iter().filter(|conjunct| is_choice(conjunct)).count() == 1;
                if is_last || awaited.is_empty() && alternatives > 1 && grown > LINK_ALTERNATIVES {
                    break;
                }
                alternatives = grown;
            }
            let conjunct = rest.remove(index);
            awaited.retain(|&guard| !std::ptr::eq(guard, conjunct));
            if may_multiply {
                awaited.extend(binder.later_guards(conjunct, &rest, &bound));
            }
            link.push(conjunct);
            bound = after;
            if awaited.is_empty() {
                end = (link.len(), bound.clone());
            }
        }
        let (length, bound) = end;
        rest.extend(link.drain(length..));
        // They all point into `conjuncts`, so this is the order in which they were written.
        rest.sort_by_key(|&conjunct| std::ptr::from_ref(conjunct));
        let live = &bound & &binder.used_by(&rest);
        let owned = |part: Vec<&Formula>| Vec::from_iter(part.into_iter().cloned());
        link.iter().copied().any(is_choice).then(|| (owned(link), owned(rest), live))
    }

    /// Declares the relation that a link fills, and returns the atom for it.
    fn link_relation(
        &mut self,
        head: dlc_core::RelationId,
        live: Names,
        types: &FxHashMap<Rc<str>, Type>,
        span: Span,
    ) -> Atom {
        let slot = |name| Slot { declared: types.get(name).cloned(), span: self.rule.span };
        let columns: Vec<Slot> = live.iter().map(slot).collect();
        let owner = self.declared.relations[head].owner.unwrap_or(head);
        let name = format!(
            "{}#{}",
            self.declared.program.relations[owner].name,
            self.declared.relations.len()
        );
        let field = |(name, slot): (&Rc<str>, &Slot)| {
            dlc_core::Field::new(name.to_string(), self.declared.sort(slot))
        };
        let fields = live.iter().zip(&columns).map(field).collect();
        let relation = dlc_core::Relation {
            synthetic: true,
            ..dlc_core::Relation::new(name.clone(), self.rule.span, fields)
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
        Atom { relation: Name::new(name, span), arguments: arguments.collect(), span }
    }
}
