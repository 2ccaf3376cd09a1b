//! The order in which a body's atoms are joined.
//!
//! A recursive rule gets one order for each atom that can supply the new rows, with that atom
//! first. The rest is a beam search for the fewest lookups and intermediate rows, which also pays
//! for each index that no earlier choice has asked for.

mod search;

use std::cell::RefCell;
use std::collections::BTreeSet;

use dlc_core::table::Table;
use dlc_core::{Atom, Fold, Goal, GoalKind, Operand, Program, RelationId, VariableId};
use rustc_hash::FxHashMap;
use search::{Room, Search};

use super::clause::{Clause, atoms, variables};
use super::estimate::Estimates;
use super::layout::MaskColumns;
use super::strata::Strata;
use crate::Store;

/// What the orders are wanted for, which says what they may count on.
#[derive(Clone, Copy)]
pub enum Pass<'a> {
    /// Any pattern could be given an index on its fields. Clauses with none are left out.
    Views,
    Layouts,
    /// A join that meets all that it met in the draft keeps that order, with no new search.
    Final {
        masks: &'a MaskColumns,
        draft: &'a [Join<'a>],
    },
}

/// One way to run a clause.
pub struct Join<'a> {
    pub clause: &'a Clause,
    /// The clause's position in the list of clauses.
    pub position: usize,
    pub stratum: usize,
    /// The atom that reads new rows. It comes first.
    pub delta: Option<usize>,
    pub order: Order,
}

impl<'a> Join<'a> {
    pub fn delta_atom(&self) -> Option<&'a Atom> {
        self.clause.goals[self.delta?].atom()
    }
}

#[derive(Clone, Default)]
pub struct Order {
    /// The atoms and ranges.
    pub visits: Vec<Visit>,
    /// The orders inside negations and aggregates, by their goals.
    pub nested: Vec<(usize, Order)>,
}

#[derive(Clone)]
pub struct Visit {
    pub goal: usize,
    /// The atom's columns that are known by then.
    pub key: Vec<usize>,
    /// Some fields of a pattern are known too, which only a view could use.
    pub by_fields: bool,
}

impl Order {
    /// Visits each atom with the positions that lead to it through nested bodies.
    pub fn walk(
        &self,
        goals: &[Goal],
        path: &mut Vec<usize>,
        visit: &mut impl FnMut(&[usize], &Visit, &Atom),
    ) {
        for each in &self.visits {
            path.push(each.goal);
            goals[each.goal].atom().into_iter().for_each(|atom| visit(path, each, atom));
            path.pop();
        }
        for (goal, order) in &self.nested {
            path.push(*goal);
            order.walk(goals[*goal].nested(), path, visit);
            path.pop();
        }
    }
}

/// The joins of every clause, in the order of the clauses.
pub fn order_all<'a>(
    program: &Program,
    strata: &Strata,
    clauses: &'a [Clause],
    pass: Pass<'_>,
) -> Vec<Join<'a>> {
    let mut joins = Vec::new();
    let matters = |clause: &Clause| !matches!(pass, Pass::Views) || clause.has_pattern();
    for (position, clause) in clauses.iter().enumerate().filter(|(_, clause)| matters(clause)) {
        let stratum = strata.of_clause(clause);
        let recursive = clause.atoms().filter(|(_, atom)| strata.of(atom.relation) == stratum);
        let mut deltas: Vec<Option<usize>> = recursive.map(|(goal, _)| Some(goal)).collect();
        if deltas.is_empty() {
            deltas.push(None);
        }
        joins.extend(deltas.into_iter().map(|delta| Join {
            clause,
            position,
            stratum,
            delta,
            order: Order::default(),
        }));
    }

    // Those with the least choice go first, so that the others can reuse their indexes.
    let mut queue = Vec::from_iter(joins.iter_mut().enumerate());
    queue.sort_by_cached_key(|(_, join)| {
        let delta = join.delta_atom().map(|atom| signature(join.clause, atom));
        (delta.is_none(), join.clause.atoms().count(), join.position, delta)
    });
    let estimates = &Estimates::guessed(program, strata, clauses);
    let (keys, room) = Default::default();
    let mut planner = Planner { program, strata, estimates, pass, keys, room };
    let mut draft_keys = Keys::default();
    for (number, join) in queue {
        let mut kept = None;
        if let Pass::Final { masks, draft } = pass {
            let has_mask = join.delta_atom().is_some_and(|atom| masks[atom.relation].is_some());
            let is_as_drafted = |&read: &RelationId| planner.keys.of(read) == draft_keys.of(read);
            if !has_mask && join.clause.reads().iter().all(is_as_drafted) {
                kept = Some(draft[number].order.clone());
            }
            draft_keys.add(&draft[number]);
        }
        join.order = kept.unwrap_or_else(|| planner.order(join));
        planner.keys.add(join);
    }
    joins
}

/// The order of a clause that starts with values for `given`, over the indexes of a finished run.
pub fn order_query(
    (program, strata, estimates): (&Program, &Strata, &Estimates<'_>),
    stores: &Table<RelationId, Store>,
    clause: &Clause,
    (given, results): (&[VariableId], &[VariableId]),
) -> Order {
    let keys_of = |relation: RelationId| {
        (relation, stores[relation].indexes.iter().map(|layout| layout.key().to_vec()).collect())
    };
    let keys = Keys(clause.reads().into_iter().map(keys_of).collect());
    let (pass, room) = (Pass::Layouts, RefCell::default());
    let planner = Planner { program, strata, estimates, pass, keys, room };
    planner.search(clause, &clause.goals, given, Some(results.to_vec()), None, &[])
}

/// Tells atoms apart without their positions, to break ties.
fn signature<'a>(clause: &'a Clause, atom: &Atom) -> (RelationId, Vec<Option<&'a str>>) {
    let name = |argument: &Operand| clause.variables[argument.variable()?].name.as_deref();
    (atom.relation, atom.arguments.iter().map(name).collect())
}

struct Planner<'a> {
    program: &'a Program,
    strata: &'a Strata,
    estimates: &'a Estimates<'a>,
    pass: Pass<'a>,
    keys: Keys,
    room: RefCell<Room>,
}

/// The keys that have an index so far, for the relations that have any.
#[derive(Default)]
struct Keys(FxHashMap<RelationId, BTreeSet<Vec<usize>>>);

impl Keys {
    fn of(&self, relation: RelationId) -> Option<&BTreeSet<Vec<usize>>> {
        self.0.get(&relation)
    }

    fn add(&mut self, join: &Join<'_>) {
        join.order.walk(&join.clause.goals, &mut Vec::new(), &mut |path, visit, atom| {
            if join.delta.as_slice() != path && (1..atom.arguments.len()).contains(&visit.key.len())
            {
                self.0.entry(atom.relation).or_default().insert(visit.key.clone());
            }
        });
    }
}

impl Planner<'_> {
    fn order(&self, join: &Join<'_>) -> Order {
        let clause = join.clause;
        let written = clause
            .is_ordered(self.program)
            .then(|| atoms(&clause.goals).map(|(goal, _)| goal).collect());
        let fixed: Vec<usize> = written.or_else(|| self.users_order(join)).unwrap_or_default();
        self.search(clause, &clause.goals, &[], Some(clause.head_variables()), join.delta, &fixed)
    }

    /// A `.plan` is followed if it starts with the new rows. Any other would read a whole relation
    /// for each batch.
    fn users_order(&self, join: &Join<'_>) -> Option<Vec<usize>> {
        let (clause, delta) = (join.clause, join.delta?);
        let is_earlier_delta = |(goal, atom): &(usize, &Atom)| {
            *goal < delta && self.strata.of(atom.relation) == join.stratum
        };
        let version = clause.atoms().filter(is_earlier_delta).count();
        let (_, positions) = clause.plans.iter().find(|(each, _)| *each == version)?;
        let goals: Vec<usize> = positions
            .iter()
            .map(|&position| Some(clause.atoms().nth(position)?.0))
            .collect::<Option<_>>()?;
        (goals.first() == Some(&delta)).then_some(goals)
    }

    /// The atoms in `fixed` keep that order.
    fn search(
        &self,
        clause: &Clause,
        goals: &[Goal],
        outer: &[VariableId],
        results: Option<Vec<VariableId>>,
        delta: Option<usize>,
        fixed: &[usize],
    ) -> Order {
        let search = Search::new(self, clause, goals, results.as_deref());
        let visits = search.run(&mut self.room.borrow_mut(), outer, delta, fixed);
        let nested = goals.iter().enumerate().filter_map(|(position, goal)| {
            let (outer, results) = match &goal.kind {
                GoalKind::Not { outer, .. } => (outer, Some(Vec::new())),
                GoalKind::Aggregate(aggregate) => (&aggregate.outer, observed(aggregate)),
                _ => return None,
            };
            Some((position, self.search(clause, goal.nested(), outer, results, None, &[])))
        });
        Order { nested: nested.collect(), visits }
    }
}

/// The variables whose values decide an aggregate, or `None` if the number of solutions does.
pub fn observed(aggregate: &dlc_core::Aggregate) -> Option<Vec<VariableId>> {
    let distinct = match aggregate.fold {
        Fold::Min | Fold::Max => &Vec::new(),
        _ => aggregate.distinct.as_ref()?,
    };
    Some(variables(distinct.iter().copied().map(Operand::Variable).chain(aggregate.target)))
}
