//! Removes the rules that can never fire, and those on which no output depends.

use std::collections::BTreeSet;

use dlc_core::table::Table;
use dlc_core::{Effect, Program, RelationId, Rule};

use crate::planner::clause::atoms;

pub fn live_rules(program: &Program) -> Vec<Rule> {
    let rules = Vec::from_iter(&program.rules);
    let rules = keep(can_fire(program, &rules), rules);
    keep(needed(program, &rules), rules).into_iter().cloned().collect()
}

/// The relations that a run reads or computes on the way to its outputs.
pub fn needed_relations(program: &Program) -> BTreeSet<RelationId> {
    let mut needed = BTreeSet::new();
    for rule in live_rules(program) {
        needed.insert(rule.head.relation);
        for goal in rule.goals() {
            goal.walk(&mut |goal| needed.extend(goal.atom().map(|atom| atom.relation)));
        }
    }
    let shown = program.relations.iter().filter(|(_, relation)| relation.is_shown());
    needed.extend(shown.map(|(id, _)| id));
    needed
}

fn keep(flags: Vec<bool>, rules: Vec<&Rule>) -> Vec<&Rule> {
    rules.into_iter().zip(flags).filter_map(|(rule, flag)| flag.then_some(rule)).collect()
}

/// A rule can fire once each of its positive atoms can have a row.
fn can_fire(program: &Program, rules: &[&Rule]) -> Vec<bool> {
    let mut readers: Table<RelationId, Vec<usize>> =
        program.relations.ids().map(|_| Vec::new()).collect();
    let mut waiting = vec![0; rules.len()];
    for (position, rule) in rules.iter().enumerate() {
        for (_, atom) in atoms(&rule.body) {
            readers[atom.relation].push(position);
            waiting[position] += 1;
        }
    }
    let given = program
        .relations
        .iter()
        .filter(|(_, relation)| !relation.facts.is_empty() || !relation.inputs.is_empty());
    let unconditional = rules.iter().zip(&waiting).filter(|&(_, &count)| count == 0);
    let mut filled: Vec<RelationId> =
        given.map(|(id, _)| id).chain(unconditional.map(|(rule, _)| rule.head.relation)).collect();
    while let Some(relation) = filled.pop() {
        for position in std::mem::take(&mut readers[relation]) {
            waiting[position] -= 1;
            if waiting[position] == 0 && rules[position].effect == Effect::Derive {
                filled.push(rules[position].head.relation);
            }
        }
    }
    waiting.into_iter().map(|count| count == 0).collect()
}

fn needed(program: &Program, rules: &[&Rule]) -> Vec<bool> {
    let mut writers: Table<RelationId, Vec<usize>> =
        program.relations.ids().map(|_| Vec::new()).collect();
    rules
        .iter()
        .enumerate()
        .for_each(|(position, rule)| writers[rule.head.relation].push(position));
    let shown =
        program.relations.iter().filter(|(_, relation)| relation.is_shown() || relation.kept);
    let mut wanted: Vec<RelationId> = shown.map(|(id, _)| id).collect();
    let mut needed = vec![false; rules.len()];
    while let Some(relation) = wanted.pop() {
        for position in std::mem::take(&mut writers[relation]) {
            needed[position] = true;
            for goal in rules[position].goals() {
                goal.walk(&mut |goal| wanted.extend(goal.atom().map(|atom| atom.relation)));
            }
        }
    }
    needed
}
