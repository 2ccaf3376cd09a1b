//! The order of a chain's atoms and ranges: a beam search for the fewest rows made and kept.

use dlc_core::table::{Id, Table};
use dlc_core::{Operand, RelationId, VariableId};

use super::sizes::{Statistics, joined};
use crate::planner::clause::Clause;
use crate::planner::reach::{Body, Known};

const BEAM: usize = 8;
/// The beam narrows for a long body, so that a search weighs about this many steps at most.
const STEPS: usize = 2048;
/// What it costs to keep a row between two joins, where to make one costs 1.
const KEEPING: f64 = 4.0;
const RANGE_LENGTH: f64 = 200.0;
/// The rows that a nested body starts from.
const ENTRIES: f64 = 1000.0;

#[derive(Clone)]
struct Partial {
    order: Vec<usize>,
    done: Vec<bool>,
    bound: Known,
    /// By variable, how many values it has. Those that are not known have none.
    values: Vec<f64>,
    rows: f64,
    cost: f64,
}

struct Search<'a> {
    sizes: &'a Table<RelationId, Statistics>,
    clause: &'a Clause,
    body: &'a Body<'a>,
    results: &'a [VariableId],
    /// For each atom, what follows from its columns alone.
    offers: Vec<Known>,
}

/// `given` are the variables of the rows that the body starts from, if it starts from any.
pub fn search(
    sizes: &Table<RelationId, Statistics>,
    (clause, body): (&Clause, &Body<'_>),
    given: Option<&[VariableId]>,
    results: &[VariableId],
) -> Vec<usize> {
    let (count, done) = (clause.variables.len(), vec![false; body.goals.len()]);
    let offer = |goal: usize| {
        let mut own = Known::new(count, &[]);
        own.bind_all(&body.operands[goal]);
        if body.goals[goal].atom().is_some() { body.close(&own, &done, false).0 } else { own }
    };
    let search =
        Search { sizes, clause, body, results, offers: (0..done.len()).map(offer).collect() };
    let (bound, rows) = (Known::new(count, given.unwrap_or(&[])), given.map_or(1.0, |_| ENTRIES));
    let mut start =
        Partial { order: Vec::new(), done, bound, values: vec![0.0; count], rows, cost: 0.0 };
    search.learn(&mut start);

    let generators = Vec::from_iter((0..body.goals.len()).filter(|&goal| body.is_generator(goal)));
    let width = (STEPS / generators.len().pow(2).max(1)).clamp(1, BEAM);
    let mut beam = vec![start];
    loop {
        let steps = beam.iter().flat_map(|from| generators.iter().map(move |&goal| (from, goal)));
        let mut next = Vec::from_iter(steps.filter_map(|(from, goal)| search.advance(from, goal)));
        if next.is_empty() {
            let mut order = beam.swap_remove(0).order;
            order.extend(Vec::from_iter(generators.iter().filter(|goal| !order.contains(goal))));
            return order;
        }
        next.sort_by(|left, right| left.cost.total_cmp(&right.cost));
        // Every first atom has its chance, since the smallest may lead nowhere.
        let room = if next[0].order.len() == 1 && width > 1 { next.len() } else { width };
        beam.clear();
        for partial in next {
            if beam.len() < room && beam.iter().all(|other| other.done != partial.done) {
                beam.push(partial);
            }
        }
    }
}

impl Search<'_> {
    fn variables(&self) -> impl Iterator<Item = (usize, Operand)> + use<> {
        self.clause.variables.ids().map(|id| (id.index(), Operand::Variable(id)))
    }

    /// Takes in the variables that can now be computed.
    fn learn(&self, partial: &mut Partial) -> Known {
        let (known, _) = self.body.close(&partial.bound, &partial.done, true);
        for (at, _) in self.variables().filter(|&(_, variable)| known.has(variable)) {
            let values = &mut partial.values[at];
            *values = if *values == 0.0 { partial.rows } else { values.min(partial.rows) };
        }
        known
    }

    fn advance(&self, from: &Partial, goal: usize) -> Option<Partial> {
        let has =
            |operand: &Operand| operand.variable().is_none_or(|id| from.values[id.index()] > 0.0);
        if from.done[goal] || !self.body.inputs(goal).iter().all(has) {
            return None;
        }
        let mut next = from.clone();
        next.rows = match self.body.goals[goal].atom() {
            None if has(&self.body.operands[goal][0]) => from.rows,
            None => from.rows * RANGE_LENGTH,
            Some(atom) => {
                let (size, mut divisor) = (&self.sizes[atom.relation], 1.0);
                let computed = size.values.iter().copied().fold(1.0, f64::max);
                for (at, variable) in self.variables().filter(|it| self.offers[goal].has(it.1)) {
                    let column = atom.arguments.iter().position(|&it| it == variable);
                    let (own, known) =
                        (column.map_or(computed, |it| size.values[it]), from.values[at]);
                    divisor *= if known > 0.0 { known.max(own) } else { 1.0 };
                    next.values[at] = if known > 0.0 { known.min(own) } else { own };
                }
                joined(from.rows, size.matching(atom), divisor)
            }
        };
        next.order.push(goal);
        next.done[goal] = true;
        next.bound.bind_all(&self.body.operands[goal]);
        let known = self.learn(&mut next);

        let is_pending = |&other: &usize| {
            !next.done[other]
                && (self.body.is_generator(other) || !known.has_all(&self.body.operands[other]))
        };
        let mut live = Known::new(next.values.len(), self.results);
        let pending = Vec::from_iter((0..next.done.len()).filter(is_pending));
        pending.iter().for_each(|&other| live.bind_all(&self.body.operands[other]));
        let live = self.variables().filter(|&(_, variable)| live.has(variable));
        let kept = next.rows.min(live.map(|(at, _)| next.values[at].max(1.0)).product());
        // A first atom is kept anyway, and the last join's rows are the same in any order.
        let is_between = !from.order.is_empty() && !pending.is_empty();
        next.cost += if from.order.is_empty() { 0.0 } else { next.rows };
        next.cost += kept * if is_between { KEEPING } else { f64::EPSILON };
        next.rows = kept;
        Some(next)
    }
}
