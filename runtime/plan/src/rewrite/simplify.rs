//! Gives each value in a clause one name, and drops the goals that add nothing.

use std::collections::HashMap;

use dlc_core::{Builtin, Function, Goal, GoalKind, Operand, VariableId};

use crate::clause::Clause;

pub fn simplify(clause: &mut Clause) {
    loop {
        merge_repeated(&mut clause.goals);
        let named = |id: VariableId| clause.variables[id].name.is_some();
        let Some((from, to)) = take_equality(&mut clause.goals, &[], &named) else { break };
        clause.substitute(|id| if id == from { to } else { Operand::Variable(id) });
    }
    let heads = clause.head_variables();
    while let Some(position) = unused_definition(&clause.goals, &heads) {
        clause.goals.remove(position);
    }
}

/// Turns the second of two goals that compute the same value into an equality.
fn merge_repeated(goals: &mut [Goal]) {
    let mut computed: HashMap<GoalKind, Operand> = HashMap::new();
    for goal in goals {
        let mut operation = goal.kind.clone();
        let (result, placeholder) = match &mut operation {
            GoalKind::Call { function: Function::Builtin(Builtin::AutoIncrement, _), .. } => {
                continue;
            }
            GoalKind::Call { result, arguments, .. }
            | GoalKind::Term { value: result, fields: arguments, .. } => {
                let Some(&placeholder) = arguments.first() else { continue };
                (result, placeholder)
            }
            _ => continue,
        };
        let result = std::mem::replace(result, placeholder);
        match computed.get(&operation) {
            Some(&earlier) => goal.kind = GoalKind::Equal(result, earlier),
            None => _ = computed.insert(operation, result),
        }
    }
}

/// Removes an equality by which a variable of its own body can be replaced, and returns the two.
fn take_equality(
    goals: &mut Vec<Goal>,
    outer: &[VariableId],
    named: &impl Fn(VariableId) -> bool,
) -> Option<(VariableId, Operand)> {
    goals.retain(|goal| !matches!(goal.kind, GoalKind::Equal(left, right) if left == right));
    for position in 0..goals.len() {
        let found = match &mut goals[position].kind {
            &mut GoalKind::Equal(left, right) => {
                let own = |(from, to): (Operand, Operand)| {
                    Some((from.variable().filter(|id| !outer.contains(id))?, to))
                };
                let choices = [(left, right), (right, left)].into_iter().filter_map(own);
                choices
                    .min_by_key(|&(from, _)| named(from))
                    .inspect(|_| drop(goals.remove(position)))
            }
            GoalKind::Not { outer, body } => take_equality(body, outer, named),
            GoalKind::Aggregate(aggregate) => {
                take_equality(&mut aggregate.body, &aggregate.outer, named)
            }
            _ => None,
        };
        if found.is_some() {
            return found;
        }
    }
    None
}

/// A goal that only computes a value which nothing uses.
fn unused_definition(goals: &[Goal], heads: &[VariableId]) -> Option<usize> {
    let mut uses: HashMap<Operand, usize> =
        heads.iter().map(|&id| (Operand::Variable(id), 1)).collect();
    goals
        .iter()
        .flat_map(Goal::operands)
        .for_each(|operand| *uses.entry(operand).or_default() += 1);
    goals.iter().position(|goal| match goal.kind {
        GoalKind::Call { result, .. } | GoalKind::Term { value: result, .. } => {
            result.variable().is_some() && uses[&result] == 1
        }
        _ => false,
    })
}
