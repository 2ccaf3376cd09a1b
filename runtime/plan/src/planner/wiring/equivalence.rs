//! An `eqrel` as plain rules, which hold every pair of each class.
//!
//! A class's leader changes as it grows, and a recursion that read leaders might never settle.

use dlc_core::table::Table;
use dlc_core::{Atom, Effect, Goal, GoalKind, Operand, Program, Relation, RelationId, Variable};

use crate::planner::clause::Clause;

/// Gives each equivalence a relation for the pairs that are put into it. Returns, for every relation,
/// the one whose input and facts it starts with.
pub fn spell_out(
    program: &mut Program,
    clauses: &mut Vec<Clause>,
) -> Table<RelationId, Option<RelationId>> {
    let is_given =
        |(id, it): (RelationId, &Relation)| (it.inputs.len() + it.facts.len() > 0).then_some(id);
    let mut origins: Table<_, _> = program.relations.iter().map(is_given).collect();
    for id in program.relations.ids() {
        let relation = &mut program.relations[id];
        let is_needed =
            |it: &Relation| it.is_shown() || clauses.iter().any(|clause| clause.names(id));
        if !(std::mem::take(&mut relation.equivalence) && is_needed(relation)) {
            continue;
        }
        let (span, sort) = (relation.span, relation.columns[0].sort);
        let pairs =
            Relation::new(format!("{}@pairs", relation.name), span, relation.columns.clone());
        let pairs = program.relations.push(Relation { synthetic: true, ..pairs });
        let origin = origins[id].take();
        origins.push(origin);
        let deriving = clauses.iter_mut().filter(|clause| clause.effect == Effect::Derive);
        let heads = deriving.flat_map(|clause| &mut clause.heads);
        heads.filter(|head| head.relation == id).for_each(|head| head.relation = pairs);

        let mut variables = Table::default();
        let [x, y, z] = [(); 3]
            .map(|()| Operand::Variable(variables.push(Variable { name: None, sort, span })));
        let atom = |(relation, left, right)| Atom { relation, arguments: vec![left, right] };
        let rules = [
            ((id, x, x), vec![(pairs, x, y)]),
            ((id, y, y), vec![(pairs, x, y)]),
            ((id, x, z), vec![(id, x, y), (pairs, y, z)]),
            ((id, x, z), vec![(id, x, y), (pairs, z, y)]),
        ];
        clauses.extend(rules.map(|(head, body)| Clause {
            span,
            effect: Effect::Derive,
            heads: vec![atom(head)],
            goals:
                body.into_iter().map(|it| Goal { kind: GoalKind::Atom(atom(it)), span }).collect(),
            variables: variables.clone(),
            plans: Vec::new(),
        }));
    }
    origins
}
