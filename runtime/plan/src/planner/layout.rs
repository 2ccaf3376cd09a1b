//! The order of columns in which each relation is stored and derived.
//!
//! The last column is held as bit masks. A rule that passes it from an atom to the head untouched
//! moves a mask at a time, so the last column is the one that most rules pass on.

use std::collections::BTreeMap;

use dlc_core::table::Table;
use dlc_core::{Atom, Comparison, Goal, GoalKind, Operand, Predicate, Program, RelationId, Sort};

use super::estimate::RECURSIVE_WEIGHT;
use super::order::Join;
use super::strata::{Group, Strata};
use crate::{Grouping, Layout, Rounds};

/// The last column of each relation for which it matters.
pub type MaskColumns = Table<RelationId, Option<usize>>;

type Column = (RelationId, usize);

/// A variable that goes from an atom to a head.
struct Passage {
    from: Column,
    to: Column,
    /// Whether the atom is read in its relation's own layout, and not through an index.
    is_direct: bool,
    weight: i64,
}

pub fn mask_columns(program: &Program, strata: &Strata, joins: &[Join<'_>]) -> MaskColumns {
    let mut masks: MaskColumns = program.relations.ids().map(|_| None).collect();
    let mut fixed: Table<RelationId, bool> =
        masks.ids().map(|id| !strata.is_live(id) || has_fixed_layout(program, id)).collect();
    for (relation, carried) in carried_columns(program, strata, joins) {
        masks[relation] =
            (0..program.relations[relation].width()).rfind(|column| !carried.contains(column));
        fixed[relation] = true;
    }

    let passages: Vec<Passage> = joins.iter().flat_map(|join| passages(strata, join)).collect();
    let mut involving: Table<RelationId, Vec<&Passage>> = masks.ids().map(|_| Vec::new()).collect();
    for passage in &passages {
        involving[passage.to.0].push(passage);
        if passage.from.0 != passage.to.0 {
            involving[passage.from.0].push(passage);
        }
    }
    let keys = key_weights(program, joins);
    // The first pass counts every passage, and later ones those whose other end agrees.
    for _ in 0..3 {
        for relation in masks.ids().filter(|&relation| !fixed[relation]) {
            let score = |column: usize| -> i64 {
                let agrees = |(other, at): Column| {
                    if other == relation {
                        at == column
                    } else {
                        masks[other].is_none_or(|mask| mask == at)
                    }
                };
                let helps = |passage: &&&Passage| {
                    let is_here =
                        passage.to == (relation, column) || passage.from == (relation, column);
                    is_here && agrees(passage.to) && (agrees(passage.from) || !passage.is_direct)
                };
                let gained: i64 =
                    involving[relation].iter().filter(helps).map(|passage| passage.weight).sum();
                let as_key: i64 = keys[relation]
                    .iter()
                    .filter(|(key, _)| key.contains(&column))
                    .map(|(_, weight)| weight)
                    .sum();
                if gained == 0 { i64::MIN } else { gained * 2 - as_key }
            };
            masks[relation] = (0..program.relations[relation].width())
                .max_by_key(|&column| score(column))
                .filter(|&column| score(column) > 0);
        }
    }
    masks
}

/// The layout of each live relation's first index.
pub fn primaries(
    program: &Program,
    strata: &Strata,
    joins: &[Join<'_>],
    masks: &MaskColumns,
) -> Table<RelationId, Option<Layout>> {
    let (keys, mut carried) =
        (key_weights(program, joins), carried_columns(program, strata, joins));
    let primary = |relation: RelationId| {
        let (arity, mask) = (program.relations[relation].width(), masks[relation]);
        if has_fixed_layout(program, relation) {
            let key = arity - program.relations[relation].lattice_joins.len().max(1);
            return Layout::new(arity, &Vec::from_iter(0..key), None, Grouping::Set);
        }
        let usable =
            keys[relation].iter().filter(|(key, _)| !mask.is_some_and(|mask| key.contains(&mask)));
        let most_used = usable.rev().max_by_key(|&(_, weight)| weight).map(|(key, _)| key.clone());
        let first_other =
            || (0..arity).filter(|&column| column != mask.unwrap_or(arity - 1)).take(1).collect();
        let key = carried.remove(&relation).or(most_used).unwrap_or_else(first_other);
        Layout::new(arity, &key, mask, Grouping::Set)
    };
    let mut primary = primary;
    program
        .relations
        .ids()
        .map(|relation| strata.is_live(relation).then(|| primary(relation)))
        .collect()
}

fn has_fixed_layout(program: &Program, relation: RelationId) -> bool {
    let relation = &program.relations[relation];
    relation.equivalence || !relation.lattice_joins.is_empty()
}

fn weight(join: &Join<'_>) -> i64 {
    if join.delta.is_some() { RECURSIVE_WEIGHT } else { 1 }
}

/// How much each key of each relation is used.
fn key_weights(
    program: &Program,
    joins: &[Join<'_>],
) -> Table<RelationId, BTreeMap<Vec<usize>, i64>> {
    let mut keys: Table<RelationId, BTreeMap<Vec<usize>, i64>> =
        program.relations.ids().map(|_| BTreeMap::new()).collect();
    for join in joins {
        join.order.walk(&join.clause.goals, &mut Vec::new(), &mut |_, visit, atom| {
            if (1..atom.arguments.len()).contains(&visit.key.len()) {
                *keys[atom.relation].entry(visit.key.clone()).or_default() += weight(join);
            }
        });
    }
    keys
}

fn passages(strata: &Strata, join: &Join<'_>) -> Vec<Passage> {
    let mut found = Vec::new();
    for head in &join.clause.heads {
        for (to, &variable) in head.arguments.iter().enumerate() {
            let to = (head.relation, to);
            if let Some((visit, from)) = passage_source(join, variable) {
                let is_direct = join.order.visits[visit].key.is_empty();
                // The masks that a recursion builds are fuller than those of its inputs.
                let weight = if strata.of(from.0) == join.stratum { weight(join) } else { 1 };
                found.push(Passage { from, to, is_direct, weight });
            } else if is_built_from_head(&join.clause.goals, head, variable) {
                // As a key it would have one row in each group, while new ids fill a mask.
                found.push(Passage { from: to, to, is_direct: true, weight: weight(join) });
            }
        }
    }
    found
}

/// Whether `value` is a term that holds another of the head's variables.
fn is_built_from_head(goals: &[Goal], head: &Atom, value: Operand) -> bool {
    let is_in_head = |field: &Operand| field.variable().is_some() && head.arguments.contains(field);
    goals.iter().any(|goal| matches!(&goal.kind, GoalKind::Term { value: term, fields, .. } if *term == value && fields.iter().any(is_in_head)))
}

/// The visit and the column that bind `variable`, if everything after can work on its masks.
pub fn passage_source(join: &Join<'_>, variable: Operand) -> Option<(usize, Column)> {
    let (goals, visits) = (&join.clause.goals, &join.order.visits);
    let count =
        |operands: &[Operand]| operands.iter().filter(|&&operand| operand == variable).count();
    variable.variable()?;
    let first = visits.iter().position(|visit| goals[visit.goal].operands().contains(&variable))?;
    let source = goals[visits[first].goal].atom()?;
    let column = source.arguments.iter().position(|&argument| argument == variable)?;
    let is_filter = |(position, goal): (usize, &Goal)| match &goal.kind {
        _ if !goal.operands().contains(&variable) => true,
        GoalKind::Atom(atom) => {
            let is_test = |visit: &super::order::Visit| {
                visit.goal == position && visit.key.len() == atom.arguments.len()
            };
            count(&atom.arguments) == 1
                && (position == visits[first].goal || visits.iter().any(is_test))
        }
        GoalKind::Not { outer, body } => {
            negated_row(outer, body).is_some_and(|atom| count(&atom.arguments) == 1)
        }
        GoalKind::Test { predicate, left, right } => {
            is_inequality_of_words(*predicate) && left != right
        }
        _ => false,
    };
    let passes = goals.iter().enumerate().all(is_filter)
        && join.clause.heads.iter().all(|head| count(&head.arguments) <= 1);
    (passes && !visits[first].key.contains(&column)).then_some((first, (source.relation, column)))
}

/// The atom of a negation that tests for one whole row.
pub fn negated_row<'a>(outer: &[dlc_core::VariableId], body: &'a [Goal]) -> Option<&'a Atom> {
    let [only] = body else { return None };
    only.atom().filter(|atom| {
        atom.arguments
            .iter()
            .all(|argument| argument.variable().is_none_or(|id| outer.contains(&id)))
    })
}

pub fn is_inequality_of_words(predicate: Predicate) -> bool {
    matches!(predicate, Predicate::Compare(Comparison::NotEqual, sort) if sort != Sort::Float)
}

/// In a linear recursion that carries two or more columns along unchanged, each value of those
/// columns is a problem of its own, and they seldom fill a mask. Such rows are stored by those
/// columns, which keeps each problem in cache and lets the column that moves fill the masks.
fn carried_columns(
    program: &Program,
    strata: &Strata,
    joins: &[Join<'_>],
) -> BTreeMap<RelationId, Vec<usize>> {
    let mut by_stratum: Vec<Vec<&Join<'_>>> = vec![Vec::new(); strata.groups.len()];
    joins
        .iter()
        .filter(|join| join.delta.is_some())
        .for_each(|join| by_stratum[join.stratum].push(join));
    let is_linear =
        |joins: &[&Join<'_>]| joins.windows(2).all(|pair| pair[0].position != pair[1].position);
    let groups = strata.groups.iter().zip(&by_stratum);
    groups
        .filter(|(group, joins)| {
            group.recursive && group.rounds == Rounds::Batched && is_linear(joins)
        })
        .flat_map(|(group, joins)| carried_in(program, group, joins))
        .filter(|(relation, carried)| {
            (2..program.relations[*relation].width()).contains(&carried.len())
        })
        .collect()
}

fn carried_in(
    program: &Program,
    group: &Group,
    joins: &[&Join<'_>],
) -> BTreeMap<RelationId, Vec<usize>> {
    let all =
        |&relation: &RelationId| (relation, Vec::from_iter(0..program.relations[relation].width()));
    let mut carried: BTreeMap<RelationId, Vec<usize>> = group.relations.iter().map(all).collect();
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for join in joins {
            let Some(delta) = join.delta_atom() else {
                continue;
            };
            let passed: Vec<Operand> =
                carried[&delta.relation].iter().map(|&column| delta.arguments[column]).collect();
            for head in &join.clause.heads {
                if let Some(columns) = carried.get_mut(&head.relation) {
                    let before = columns.len();
                    columns.retain(|&column| passed.contains(&head.arguments[column]));
                    changed |= columns.len() < before;
                }
            }
        }
    }
    carried
}
