//! A plan that derives rows of a finished run again, in the order of the heights of their proofs.
//!
//! Each derived relation that a proof may use gets a shadow, which starts with the rows that were
//! given. Rules read and fill the shadows. Their negations and aggregates read the finished relations,
//! so all of them can run in one stratum.

use dlc_core::table::Table;
use dlc_core::{
    Effect, Format, Goal, GoalKind, Io, Magic, Place, Program, Relation, RelationId, Rule, Text,
};

use crate::{Plan, Purpose};

/// Each relation of the run keeps its id, as an input. A shadow is one too, and `stands_for` its relation.
/// `None` if the proofs of `roots` have to do with an equivalence, whose laws are no rules.
///
/// A shadow cannot change its layout while it climbs, so it takes its `masks` from the finished relation.
pub fn climbing(
    run: &Plan,
    roots: &[RelationId],
    masks: &dyn Fn(RelationId) -> usize,
) -> Option<Plan> {
    let finished = &run.program;
    let mut writers: Table<RelationId, Vec<&Rule>> =
        finished.relations.ids().map(|_| Vec::new()).collect();
    finished.rules.iter().for_each(|rule| writers[rule.head.relation].push(rule));
    let mut program = Program {
        relations: finished.relations.values().map(as_input).collect(),
        rules: Vec::new(),
        ..finished.clone()
    };

    let mut shadows: Table<RelationId, Option<RelationId>> = writers.ids().map(|_| None).collect();
    let mut waiting = roots.to_vec();
    while let Some(id) = waiting.pop() {
        if shadows[id].is_some() || writers[id].is_empty() {
            continue;
        }
        let relation = &finished.relations[id];
        let shadow =
            Relation { kept: true, climbs: true, stands_for: Some(id), ..as_input(relation) };
        shadows[id] = Some(program.relations.push(shadow));
        let may_refuse = !relation.choice_domains.is_empty()
            || !relation.lattice_joins.is_empty()
            || relation.size_limit.is_some()
            || writers[id].iter().any(|rule| rule.effect == Effect::Subsume);
        let can_rerun =
            |rule: &&&Rule| rule.effect == Effect::Derive && !rule.goals().any(Goal::counts);
        for &rule in writers[id].iter().filter(can_rerun) {
            waiting.extend(rule.body.iter().filter_map(|goal| Some(goal.atom()?.relation)));
            let mut rule = Rule { plans: Vec::new(), ..rule.clone() };
            let is_held = Goal { kind: GoalKind::Atom(rule.head.clone()), span: rule.span };
            rule.head_goals.extend(may_refuse.then_some(is_held));
            program.rules.push(rule);
        }
    }

    let mut has_classes = roots.iter().any(|&id| finished.relations[id].equivalence);
    for rule in &mut program.rules {
        let mut note = |goal: &Goal| {
            has_classes |= goal.atom().is_some_and(|it| finished.relations[it.relation].equivalence)
        };
        rule.goals().for_each(|goal| goal.walk(&mut note));
        let atoms = rule.body.iter_mut().filter_map(|goal| match &mut goal.kind {
            GoalKind::Atom(atom) => Some(atom),
            _ => None,
        });
        atoms
            .chain([&mut rule.head])
            .for_each(|it| it.relation = shadows[it.relation].unwrap_or(it.relation));
    }
    let settled =
        Vec::from_iter(shadows.iter().filter_map(|(id, &shadow)| Some((shadow?, masks(id)))));
    let mut plan =
        (!has_classes).then(|| super::plan_with_masks(program, Purpose::default(), &settled))?;
    plan.stores.values_mut().for_each(|store| store.labels.clear());
    Some(plan)
}

fn as_input(relation: &Relation) -> Relation {
    let inputs = vec![Io {
        name: relation.name.clone(),
        place: Place::Standard,
        format: Format::Text(Text::plain()),
    }];
    let plain = Relation::new(relation.name.clone(), relation.span, relation.columns.clone());
    Relation { inputs, synthetic: relation.synthetic, magic: Magic::Refused, ..plain }
}
