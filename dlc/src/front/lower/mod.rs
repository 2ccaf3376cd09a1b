//! Turns source rules into core rules: one for each head and each alternative of the body.
//!
//! As in Soufflé, each of those is typed by itself, so a variable may have different types in
//! different alternatives.

mod aggregate;
mod anonymous;
mod binder;
mod chain;
mod clause;
mod disjunction;
mod expression;
mod finish;
mod guards;
mod infer;
mod lattice;
mod mismatch;
mod number;

use std::rc::Rc;

use clause::{Clause, Lowered};
use dlc_core::{Constant, Operand};
use rustc_hash::FxHashSet;

use super::ast::{self, Atom, Expression, ExpressionKind, Formula, FormulaKind, Item};
use super::components::Placed;
use super::declare::Declarations;
use super::report::Report;
use super::scope::Scope;
use super::{Options, limits};
use crate::diagnostic::{Code, Diagnostic};

pub fn lower(
    placed: &[Placed],
    declared: &mut Declarations,
    options: &Options,
    report: &mut Report,
) {
    let rules = placed.iter().filter_map(|Placed { item, scope }| match item {
        Item::Rule(rule) => Some((&**rule, scope)),
        _ => None,
    });
    number_symbols(rules.clone(), &mut declared.program.constants);
    let mut spent = 0;
    for (rule, scope) in rules {
        if report.is_full() {
            return;
        }
        let mut lowering = Lowering {
            declared,
            report,
            scope: scope.clone(),
            rule,
            legacy: options.legacy,
            size: 0,
        };
        lowering.run();
        let size = lowering.size;
        spent += size;
        if size > limits::RULE_SIZE || spent > limits::PROGRAM_SIZE {
            let (limit, whole) = if size > limits::RULE_SIZE {
                (limits::RULE_SIZE, "rule")
            } else {
                (limits::PROGRAM_SIZE, "program")
            };
            report.add(limits::exceeded(
                limit,
                &format!("variables and values come from expanding this {whole}"),
                rule.span,
            ));
            // The rules that were not read would be missed, and so be the cause of warnings.
            return declared
                .relations
                .ids()
                .for_each(|relation| declared.relations[relation].is_derived = true);
        }
    }
}

/// Soufflé numbers symbols as it meets them, relation by relation in the order of their names.
fn number_symbols<'a>(
    rules: impl Iterator<Item = (&'a ast::Rule, &'a Rc<Scope>)>,
    constants: &mut dlc_core::Constants,
) {
    let mut rules: Vec<_> = rules.collect();
    rules.sort_by_key(|(rule, scope)| (&scope.prefix, &rule.heads[0].relation.text));
    let mut intern = |expression: &Expression| {
        if let ExpressionKind::Symbol(bytes) = &expression.kind {
            constants.intern(Constant::Symbol(bytes.to_vec()));
        }
    };
    for (rule, _) in rules {
        rule.body.iter().for_each(|body| body.walk(&mut intern));
        rule.heads.iter().for_each(|head| head.walk(&mut intern));
    }
}

/// The work on one source rule in one scope.
struct Lowering<'a> {
    declared: &'a mut Declarations,
    report: &'a mut Report,
    scope: Rc<Scope>,
    rule: &'a ast::Rule,
    legacy: bool,
    /// The part of [`limits::RULE_SIZE`] that is spent. Past it, nothing more is lowered.
    size: usize,
}

impl Lowering<'_> {
    fn run(&mut self) {
        let rule = self.rule;
        let mut body = Vec::new();
        if let Some(dominator) = &rule.dominator {
            body.extend([&rule.heads[0], dominator].map(|atom| Formula::of_atom(atom.clone())));
        }
        body.extend(rule.body.iter().flat_map(|body| disjunction::conjuncts(body, true)));
        for head in &rule.heads {
            if !self.scope.overrides(&head.relation.text) && self.check_head(head) {
                self.derive(head, body.clone());
            }
        }
    }

    fn is_exhausted(&self) -> bool {
        self.size > limits::RULE_SIZE
    }

    /// Notes what the rule does to its head's relation. False if it may not do that.
    fn check_head(&mut self, head: &Atom) -> bool {
        let find = |atom: &Atom| {
            self.scope.find(&atom.relation.text, &self.declared.relation_names).copied()
        };
        let Some(id) = find(head) else { return true };
        let other = self.rule.dominator.as_ref().map(|dominator| (dominator, find(dominator)));
        let signature = &mut self.declared.relations[id];
        *(if other.is_some() { &mut signature.is_subsumed } else { &mut signature.is_derived }) =
            true;
        if let Some(Formula { kind: FormulaKind::Atom(only), .. }) = &self.rule.body {
            signature.may_be_empty |=
                only.relation.text == head.relation.text && only.to_string() == head.to_string();
        }
        let refuse =
            |message: &str| Diagnostic::new(Code::BadSubsumption, message).at(head.span, "");
        let error = match (other, &signature.storage) {
            _ if signature.is_delta => {
                Diagnostic::new(Code::BadRelation, "a `debug_delta` relation cannot have rules")
                    .at(head.span, "")
            }
            (None, _) => return true,
            (Some((dominator, Some(other))), _) if other != id => {
                refuse("subsumption compares two rows of one relation")
                    .beside(dominator.span, "this is another relation")
            }
            (_, Some(storage)) if &*storage.text != "btree_delete" => {
                refuse(&format!("rows cannot be removed from a relation that is `{storage}`"))
                    // Without `eqrel` the relation would have other rows, so that is no cure.
                    .beside(
                        storage.span,
                        if &*storage.text == "eqrel" { "" } else { "remove this" },
                    )
            }
            _ if !signature.lattices.is_empty() => {
                refuse("a relation with lattice columns cannot have subsumption too")
            }
            _ if signature.columns.is_empty() => {
                refuse("a relation with no columns has no two rows to compare")
            }
            _ => return true,
        };
        self.report.add(error.beside(self.declared.program.relations[id].span, "declared here"));
        false
    }

    /// Adds a core rule for each alternative of a conjunction.
    fn multiply(&mut self, head: &Atom, conjuncts: &[Formula]) {
        if disjunction::count(conjuncts) > limits::ALTERNATIVES {
            let error = limits::exceeded(
                limits::ALTERNATIVES,
                "alternatives come from this rule's disjunctions",
                self.rule.span,
            );
            return self
                .report
                .add(error.help("give some of the disjunctions a relation of their own"));
        }
        for number in 0..disjunction::count(conjuncts) {
            let literals = &disjunction::alternative(conjuncts, number);
            if self.is_exhausted() {
                return;
            }
            match Clause::new(self).lower(head, literals) {
                Lowered::Rule(rule, _) => self.add(rule, literals),
                Lowered::Alias(name, record) => {
                    if let Some((head, body)) = self.replace_alias(&name, &record, head, literals) {
                        self.multiply(&head, &body);
                    }
                }
                Lowered::Broken => {}
            }
        }
    }

    fn add(&mut self, mut rule: dlc_core::Rule, literals: &[&Formula]) {
        if literals.iter().any(|literal| matches!(literal.kind, FormulaKind::Truth(false))) {
            self.declared.relations[rule.head.relation].may_be_empty = true;
            return;
        }
        let constant = |operand: &Operand| match *operand {
            Operand::Constant(constant) => Some(constant),
            Operand::Variable(_) => None,
        };
        if self.rule.body.is_none()
            && rule.goals().next().is_none()
            && let Some(values) = rule.head.arguments.iter().map(constant).collect()
        {
            return self.declared.program.relations[rule.head.relation]
                .facts
                .push(dlc_core::Fact { values, span: rule.span });
        }
        // A plan does not count an atom that is repeated, or that a witness adds.
        let written =
            literals.iter().filter(|literal| matches!(literal.kind, FormulaKind::Atom(_)));
        if !self.rule.plans.is_empty()
            && written.map(ToString::to_string).collect::<FxHashSet<_>>().len()
                == rule.atoms().count()
        {
            for plan in &self.rule.plans {
                rule.plans.retain(|(version, _)| *version != plan.version);
                rule.plans.push((
                    plan.version,
                    plan.order.iter().map(|position| position.wrapping_sub(1)).collect(),
                ));
                self.declared.plan_spans.insert((rule.span, plan.version), plan.span);
            }
        }
        self.declared.program.rules.push(rule);
    }
}
