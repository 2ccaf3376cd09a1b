//! The order in which a body's atoms are joined.
//!
//! A recursive rule gets one order for each atom that can supply the new rows, with that atom
//! first. The rest is a beam search for the fewest lookups and intermediate rows, which also pays
//! for each index that no earlier choice has asked for.

use std::collections::HashSet;

use dlc_core::table::Table;
use dlc_core::{Atom, Fold, Goal, GoalKind, Operand, Program, RelationId, VariableId};

use super::Store;
use super::clause::{Clause, atoms, variables};
use super::estimate::{
    ENTRIES, Estimates, INDEXING, KeyColumn, LOOKUP, MASK_FILL, RANGE_LENGTH, SELECTIVITY,
    VIEW_RELUCTANCE, within_limits,
};
use super::layout::MaskColumns;
use super::reach::{Body, Known, Origin, patterns_of};
use super::strata::Strata;

const BEAM: usize = 12;
/// The beam narrows for a long body, so that a search extends about this many orders at most.
const EXTENSIONS: usize = 4096;

/// What the orders are wanted for, which says what they may count on.
#[derive(Clone, Copy)]
pub enum Pass<'a> {
    /// Any pattern could be given an index on its fields.
    Views,
    Layouts,
    Final(&'a MaskColumns),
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
    for (position, clause) in clauses.iter().enumerate() {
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
    let mut queue: Vec<&mut Join<'a>> = joins.iter_mut().collect();
    queue.sort_by_cached_key(|join| {
        let delta = join
            .delta
            .and_then(|goal| join.clause.goals[goal].atom())
            .map(|atom| signature(join.clause, atom));
        (delta.is_none(), join.clause.atoms().count(), join.position, delta)
    });
    let estimates = &Estimates::guessed(program, strata, clauses);
    let mut planner =
        Planner { program, strata, estimates, pass, keys: HashSet::new(), keyed: HashSet::new() };
    for join in queue {
        join.order = planner.order(join);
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
    let read = HashSet::from_iter(clause.reads());
    let keys = read.iter().flat_map(|&relation| {
        stores[relation].indexes.iter().map(move |layout| (relation, layout.key().to_vec()))
    });
    let (keys, pass) = (keys.collect(), Pass::Layouts);
    let planner = Planner { program, strata, estimates, pass, keys, keyed: read };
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
    /// The keys that have an index so far, and the relations that have any.
    keys: HashSet<(RelationId, Vec<usize>)>,
    keyed: HashSet<RelationId>,
}

/// A body, and what surrounds it.
struct Scope<'a> {
    body: Body<'a>,
    /// The variables that matter after the body. `None` when every solution counts.
    results: Option<Vec<VariableId>>,
}

#[derive(Clone)]
struct Partial {
    visits: Vec<Visit>,
    done: Vec<bool>,
    bound: Known,
    /// The delta's last column, until something needs its values one by one.
    mask: Option<Operand>,
    tests: usize,
    rows: f64,
    cost: f64,
}

impl Planner<'_> {
    fn order(&mut self, join: &Join<'_>) -> Order {
        let clause = join.clause;
        let written = clause
            .is_ordered(self.program)
            .then(|| atoms(&clause.goals).map(|(goal, _)| goal).collect());
        let fixed: Vec<usize> = written.or_else(|| self.users_order(join)).unwrap_or_default();
        let order = self.search(
            clause,
            &clause.goals,
            &[],
            Some(clause.head_variables()),
            join.delta,
            &fixed,
        );
        order.walk(&clause.goals, &mut Vec::new(), &mut |path, visit, atom| {
            if join.delta.as_slice() != path && (1..atom.arguments.len()).contains(&visit.key.len())
            {
                self.keys.insert((atom.relation, visit.key.clone()));
                self.keyed.insert(atom.relation);
            }
        });
        order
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
        let scope = Scope { body: Body::new(self.program, goals), results };
        let mut candidates: Vec<usize> =
            (0..goals.len()).filter(|&goal| scope.body.is_generator(goal)).collect();
        candidates
            .sort_by_cached_key(|&goal| goals[goal].atom().map(|atom| signature(clause, atom)));
        let mut start = Partial {
            visits: Vec::new(),
            done: vec![false; goals.len()],
            bound: Known::new(clause.variables.len(), outer),
            mask: None,
            tests: 0,
            rows: if outer.is_empty() { 1.0 } else { ENTRIES },
            cost: 0.0,
        };
        if let Some((goal, atom)) = delta.and_then(|goal| Some((goal, goals[goal].atom()?))) {
            start.rows = self.estimates.rows(atom.relation);
            if let Pass::Final(masks) = self.pass {
                start.mask = masks[atom.relation].map(|column| atom.arguments[column]);
            }
            start.take(&scope.body, Visit { goal, key: Vec::new(), by_fields: false });
        }
        let width = (EXTENSIONS / candidates.len().max(1).pow(2)).clamp(1, BEAM);
        let mut beam = vec![start];
        while beam[0].visits.len() < candidates.len() {
            let mut next: Vec<Partial> = Vec::new();
            for partial in &beam {
                let (known, _) = scope.body.close(&partial.bound, &partial.done, true);
                let due = fixed.iter().find(|&&goal| !partial.done[goal]);
                let is_free = |goal: usize| {
                    !partial.done[goal] && (due == Some(&goal) || !fixed.contains(&goal))
                };
                let ready = candidates
                    .iter()
                    .filter(|&&goal| is_free(goal) && known.has_all(scope.body.inputs(goal)));
                next.extend(ready.map(|&goal| self.extend(&scope, partial, &known, goal)));
            }
            next.sort_by(|left, right| {
                (left.cost + left.rows).total_cmp(&(right.cost + right.rows))
            });
            let mut seen = HashSet::new();
            beam = next
                .into_iter()
                .filter(|partial| seen.insert(partial.done.clone()))
                .take(width)
                .collect();
        }
        let nested = goals.iter().enumerate().filter_map(|(position, goal)| {
            let (outer, results) = match &goal.kind {
                GoalKind::Not { outer, .. } => (outer, Some(Vec::new())),
                GoalKind::Aggregate(aggregate) => (&aggregate.outer, observed(aggregate)),
                _ => return None,
            };
            Some((position, self.search(clause, goal.nested(), outer, results, None, &[])))
        });
        Order { nested: nested.collect(), visits: beam.swap_remove(0).visits }
    }

    fn extend(&self, scope: &Scope<'_>, partial: &Partial, known: &Known, goal: usize) -> Partial {
        let body = &scope.body;
        let mut next = partial.clone();
        let (visit, fan_out) = match body.goals[goal].atom() {
            Some(atom) => self.lookup(scope, known, goal, atom, &mut next),
            None => {
                let fan_out =
                    if known.has(body.operands[goal][0]) { SELECTIVITY } else { RANGE_LENGTH };
                (Visit { goal, key: Vec::new(), by_fields: false }, fan_out)
            }
        };
        let needs_mask = |operand: &Operand| {
            Some(*operand) == partial.mask || matches!(known.origin(*operand), Origin::Goal(_))
        };
        if visit.key.len() < body.operands[goal].len() && body.operands[goal].iter().any(needs_mask)
        {
            next.mask = None;
        }
        let steps = partial.rows / if next.mask.is_some() { MASK_FILL } else { 1.0 };
        next.cost += steps * (LOOKUP + fan_out);
        next.take(body, visit);
        let (after, _) = body.close(&next.bound, &next.done, true);
        let is_test = |&other: &usize| {
            !body.is_generator(other)
                && after.has_all(&body.operands[other])
                && body.operands[other]
                    .iter()
                    .all(|&operand| after.origin(operand) != Origin::Goal(other))
        };
        next.tests = (0..body.goals.len()).filter(is_test).count();
        next.rows *= fan_out * SELECTIVITY.powi(next.tests.saturating_sub(partial.tests) as i32);
        next
    }

    /// How an atom would be read next, and how many rows that gives. Charges for a new index.
    fn lookup(
        &self,
        scope: &Scope<'_>,
        known: &Known,
        goal: usize,
        atom: &Atom,
        next: &mut Partial,
    ) -> (Visit, f64) {
        let (body, relation) = (&scope.body, atom.relation);
        let key: Vec<usize> =
            (0..atom.arguments.len()).filter(|&column| known.has(atom.arguments[column])).collect();
        if key.len() == atom.arguments.len() {
            return (Visit { goal, key, by_fields: false }, SELECTIVITY);
        }
        let has_known_field = |&column: &usize| {
            let patterns = patterns_of(body.goals, &atom.arguments[column..=column]);
            let mut fields = patterns.iter().flat_map(|&pattern| body.inputs(pattern));
            matches!(self.pass, Pass::Views)
                && !key.contains(&column)
                && fields.any(|&field| {
                    field.variable().is_some()
                        && known.has(field)
                        && !atom.arguments.contains(&field)
                })
        };
        let by_fields: Vec<usize> = (0..atom.arguments.len()).filter(has_known_field).collect();
        let column = |&column: &usize| KeyColumn {
            column,
            is_constant: atom.arguments[column].variable().is_none(),
        };
        let columns: Vec<KeyColumn> = key.iter().chain(&by_fields).map(column).collect();
        let mut fan_out = self.estimates.fan_out(relation, &columns)
            * if by_fields.is_empty() { 1.0 } else { VIEW_RELUCTANCE };

        let free: Vec<Operand> =
            atom.arguments.iter().copied().filter(|&argument| !known.has(argument)).collect();
        let limits =
            free.iter().map(|&argument| body.limits(argument, known).len()).max().unwrap_or(0);
        if !next.visits.is_empty() {
            fan_out = within_limits(fan_out, limits);
        }
        if scope.binds_nothing(goal, &free) {
            fan_out = SELECTIVITY;
        }
        // The first key of a relation that does not recur costs nothing: its rows are stored by it.
        let is_free = !self.keyed.contains(&relation) && !self.strata.group(relation).recursive;
        if !by_fields.is_empty()
            || !(key.is_empty() || is_free || self.keys.contains(&(relation, key.clone())))
        {
            next.cost += INDEXING * self.estimates.rows(relation);
        }
        (Visit { goal, key, by_fields: !by_fields.is_empty() }, fan_out)
    }
}

impl Scope<'_> {
    /// Whether nothing but this goal cares about the values of `free`.
    fn binds_nothing(&self, goal: usize, free: &[Operand]) -> bool {
        let Some(results) = &self.results else { return false };
        let others = self.body.operands.iter().enumerate().filter(|&(other, _)| other != goal);
        let used =
            |operand: &Operand| others.clone().any(|(_, operands)| operands.contains(operand));
        !free.iter().any(|operand| {
            used(operand) || operand.variable().is_some_and(|id| results.contains(&id))
        })
    }
}

impl Partial {
    fn take(&mut self, body: &Body<'_>, visit: Visit) {
        body.operands[visit.goal].iter().for_each(|&operand| self.bound.bind(operand));
        self.done[visit.goal] = true;
        self.visits.push(visit);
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
