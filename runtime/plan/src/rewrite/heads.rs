//! Lets the heads of one source rule share the evaluation of its body.
//!
//! The shared clause runs with its earliest head, so the others get their rows early. That is
//! sound only where rows are never removed and rounds cannot be told apart.

use std::collections::HashMap;

use dlc_core::source::Span;
use dlc_core::{Goal, GoalKind, Operand, Program, Rule, VariableId};

use crate::clause::{Clause, needs_guard};
use crate::strata::{Rounds, Strata};

pub fn share_bodies(program: &Program, rules: Vec<Rule>) -> Vec<Clause> {
    let separate: Vec<Clause> = rules.iter().cloned().map(Clause::from).collect();
    let strata = Strata::new(program, &separate);
    let mut clauses: Vec<Clause> = Vec::new();
    let mut by_body: HashMap<(Span, &[Goal]), usize> = HashMap::new();
    for (rule, clause) in rules.iter().zip(separate) {
        let always_holds =
            |goal: &Goal| matches!(goal.kind, GoalKind::Term { .. } | GoalKind::Call { .. });
        let shares = strata.group(rule.head.relation).rounds == Rounds::Batched
            && !clause.is_ordered(program)
            && rule.head_goals.iter().all(|goal| always_holds(goal) && !needs_guard(program, goal));
        match by_body.get(&(rule.span, &rule.body[..])) {
            Some(&position) if shares => add_head(&mut clauses[position], clause, rule.body.len()),
            _ => {
                if shares {
                    by_body.insert((rule.span, &rule.body), clauses.len());
                }
                clauses.push(clause);
            }
        }
    }
    clauses
}

fn add_head(shared: &mut Clause, mut other: Clause, body_length: usize) {
    let mut renamed: HashMap<VariableId, VariableId> = HashMap::new();
    for goal in other.goals.drain(..body_length) {
        renamed
            .extend(goal.operands().into_iter().filter_map(Operand::variable).map(|id| (id, id)));
    }
    let variables = std::mem::take(&mut other.variables);
    other.substitute(|id| {
        Operand::Variable(
            *renamed.entry(id).or_insert_with(|| shared.variables.push(variables[id].clone())),
        )
    });
    shared.goals.extend(other.goals);
    shared.heads.extend(other.heads);
}
