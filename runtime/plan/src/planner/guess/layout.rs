//! The order of columns in which each relation is stored and derived.
//!
//! The last column is held as bit masks. A rule that passes it from an atom to the head untouched
//! moves a mask at a time, so the last column is the one that most rules pass on.

use std::collections::BTreeMap;

use dlc_core::table::Table;
use dlc_core::{Atom, Goal, GoalKind, Operand, Program, RelationId};

use super::estimate::RECURSIVE_WEIGHT;
use super::strata::{Group, Strata};
use crate::planner::order::Join;
use crate::planner::passage::{Column, passage_source};
use crate::{Grouping, Layout, Rounds};

/// The last column of each relation for which it matters.
pub type MaskColumns = Table<RelationId, Option<usize>>;

/// A variable that goes from an atom to a head.
struct Passage {
    from: Column,
    to: Column,
    /// Whether the atom is read in its relation's own layout, and not through an index.
    is_direct: bool,
    weight: i64,
}

pub fn mask_columns(
    program: &Program,
    strata: &Strata,
    joins: &[Join<'_>],
    settled: &[Column],
) -> MaskColumns {
    let mut masks: MaskColumns = program.relations.ids().map(|_| None).collect();
    let mut fixed: Table<RelationId, bool> =
        masks.ids().map(|id| !strata.is_live(id) || has_fixed_layout(program, id)).collect();
    for (relation, carried) in carried_columns(program, strata, joins) {
        masks[relation] =
            (0..program.relations[relation].width()).rfind(|column| !carried.contains(column));
        fixed[relation] = true;
    }
    for &(relation, column) in settled {
        (masks[relation], fixed[relation]) = (Some(column), true);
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

/// For each live relation: the layout of its first index, its stratum, and the rounds of that.
pub fn primaries(
    program: &Program,
    strata: &Strata,
    joins: &[Join<'_>],
    masks: &MaskColumns,
) -> Table<RelationId, Option<(Layout, usize, Rounds)>> {
    let (keys, mut carried) =
        (key_weights(program, joins), carried_columns(program, strata, joins));
    let mut primary = |relation: RelationId| {
        let (arity, mask) = (program.relations[relation].width(), masks[relation]);
        if has_fixed_layout(program, relation) {
            let key = arity - program.relations[relation].lattice_joins.len().max(1);
            return Layout::new(arity, &Vec::from_iter(0..key), None, Grouping::Set);
        }
        let is_usable = |key: &[usize]| !mask.is_some_and(|mask| key.contains(&mask));
        let usable = keys[relation].iter().filter(|(key, _)| is_usable(key));
        let most_used = usable.rev().max_by_key(|&(_, weight)| weight).map(|(key, _)| key.clone());
        let first_other =
            || (0..arity).filter(|&column| column != mask.unwrap_or(arity - 1)).take(1).collect();
        let carried = carried.remove(&relation).filter(|key| is_usable(key));
        let key = carried.or(most_used).unwrap_or_else(first_other);
        Layout::new(arity, &key, mask, Grouping::Set)
    };
    let mut home = |id: RelationId| (primary(id), strata.of(id), strata.group(id).rounds);
    program.relations.ids().map(|id| strata.is_live(id).then(|| home(id))).collect()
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
                // The masks that a recursion builds are fuller than those of inputs.
                let weight = match strata.of(from.0) == join.stratum {
                    true => weight(join),
                    false => 1 + i64::from(strata.group(from.0).recursive),
                };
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
