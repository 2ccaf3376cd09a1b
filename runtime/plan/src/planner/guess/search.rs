//! The beam search for the order of one body.
//!
//! A large program weighs millions of steps, and its start waits for them. So a step is weighed
//! without allocating, and only those that stay in the beam become orders.

use dlc_core::{Atom, Goal, GoalKind, Operand, Program, VariableId};

use super::derived::derived;
use super::estimate::{
    ENTRIES, INDEXING, KeyColumn, LOOKUP, MASK_FILL, RANGE_LENGTH, SELECTIVITY, VIEW_RELUCTANCE,
    within_limits,
};
use super::joins::{Pass, Planner, signature};
use crate::planner::clause::Clause;
use crate::planner::order::{Access, Visit};
use crate::planner::reach::{Body, Known, Origin};

const BEAM: usize = 12;
/// The beam narrows for a long body, so that a search weighs about this many steps at most.
const STEPS: usize = 4096;

pub struct Search<'a> {
    planner: &'a Planner<'a>,
    body: Body<'a>,
    variables: usize,
    /// The atoms and ranges, in an order that does not depend on how they were written.
    generators: Vec<Generator>,
    /// The positions of the other goals.
    others: Vec<usize>,
    /// Their variables. To bind any other makes no new test, unless a goal waits for its guards.
    in_others: Known,
    /// The variables that come first in an atom of several columns.
    subjects: Known,
    has_guards: bool,
}

struct Generator {
    goal: usize,
    /// Its operands that matter to anything else. `None` when every solution counts.
    wanted: Option<Vec<Operand>>,
    /// The fields of the patterns in its columns, each with its column, if a view could index them.
    fields: Vec<(usize, Operand)>,
    /// The same for the values that are computed from its columns.
    results: Vec<Operand>,
}

/// The start of an order.
#[derive(Default)]
struct Partial {
    /// Its last step, in the search's trail.
    last: Option<usize>,
    done: Vec<bool>,
    bound: Known,
    tally: Tally,
}

/// What the start of an order is expected to do.
#[derive(Clone, Copy, Default)]
struct Tally {
    /// The delta's last column, until something needs its values one by one.
    mask: Option<Operand>,
    /// How many goals have become tests.
    tests: usize,
    rows: f64,
    cost: f64,
}

/// One way to go on from a partial order.
struct Step {
    /// A position in the beam.
    from: usize,
    goal: usize,
    access: Access,
    tally: Tally,
}

/// A step that stayed in the beam.
struct Taken {
    before: Option<usize>,
    goal: usize,
    access: Access,
}

/// The memory of a search, which the next one uses again.
#[derive(Default)]
pub struct Room {
    /// The beam and the next one. Each is filled only in part.
    beams: [[Partial; BEAM]; 2],
    steps: Vec<Step>,
    trail: Vec<Taken>,
    known: Known,
    scratch: Scratch,
}

/// Room for [`Search::weigh`] to work in.
#[derive(Default)]
struct Scratch {
    key: Vec<KeyColumn>,
    done: Vec<bool>,
    known: Known,
    allowed: Vec<bool>,
}

impl<'a> Search<'a> {
    /// `results` are the variables that matter after the body, or `None` if every solution counts.
    pub fn new(
        planner: &'a Planner<'a>,
        clause: &Clause,
        goals: &'a [Goal],
        results: Option<&[VariableId]>,
    ) -> Self {
        let (body, variables) = (Body::new(planner.program, goals), clause.variables.len());
        let (mut generators, others): (Vec<_>, Vec<_>) =
            (0..goals.len()).partition(|&goal| body.is_generator(goal));
        generators.sort_by_cached_key(|&goal| goals[goal].atom().map(|it| signature(clause, it)));

        let mut wanted = body.wanted(results);
        let generator = |goal: usize| {
            let wanted = wanted[goal].take();
            let viewed = goals[goal].atom().filter(|_| matches!(planner.pass, Pass::Views));
            let fields =
                viewed.map(|atom| fields_of(planner.program, &body, atom)).unwrap_or_default();
            let results =
                viewed.map(|atom| results_of(planner.program, goals, atom)).unwrap_or_default();
            Generator { goal, wanted, fields, results }
        };
        let generators = generators.into_iter().map(generator).collect();
        let mut in_others = Known::new(variables, &[]);
        others.iter().for_each(|&other| in_others.bind_all(&body.operands[other]));
        let mut subjects = Known::new(variables, &[]);
        let described = goals.iter().filter_map(Goal::atom).filter(|it| it.arguments.len() > 1);
        described.for_each(|atom| subjects.bind_all(&atom.arguments[..1]));
        let has_guards = body.guarded.contains(&true);
        Self { planner, body, variables, generators, others, in_others, subjects, has_guards }
    }

    /// The best order that starts with `delta`, and in which the atoms in `fixed` keep theirs.
    pub fn run(
        &self,
        room: &mut Room,
        outer: &[VariableId],
        delta: Option<usize>,
        fixed: &[usize],
    ) -> Vec<Visit> {
        let width = (STEPS / self.generators.len().max(1).pow(2)).clamp(1, BEAM);
        let Room { beams: [beam, next], steps, trail, known, scratch } = room;
        let (mut beam, mut next, mut kept) = (beam, next, 1);
        beam[0] = self.start(outer, delta);
        trail.clear();
        for _ in usize::from(delta.is_some())..self.generators.len() {
            for (from, partial) in beam[..kept].iter().enumerate() {
                known.copy(&partial.bound);
                self.body.close_in_place(known, &mut scratch.allowed, &partial.done, true);
                let due = fixed.iter().find(|&&goal| !partial.done[goal]);
                let is_ready = |&&Generator { goal, .. }: &&Generator| {
                    !partial.done[goal]
                        && (due == Some(&goal) || !fixed.contains(&goal))
                        && known.has_all(self.body.inputs(goal))
                };
                for generator in self.generators.iter().filter(is_ready) {
                    let (access, tally) = self.weigh(partial, known, generator, scratch);
                    steps.push(Step { from, goal: generator.goal, access, tally });
                }
            }
            let score = |step: &Step| step.tally.cost + step.tally.rows;
            steps.sort_by(|left, right| score(left).total_cmp(&score(right)));

            // Of the orders that have done the same goals, only the best is kept.
            kept = 0;
            for Step { from, goal, access, tally } in steps.drain(..) {
                let (earlier, [partial, ..]) = next.split_at_mut(kept) else { break };
                partial.done.clone_from(&beam[from].done);
                partial.done[goal] = true;
                if earlier.iter().all(|other| other.done != partial.done) {
                    partial.bound.copy(&beam[from].bound);
                    partial.bound.bind_all(&self.body.operands[goal]);
                    (partial.last, partial.tally) = (Some(trail.len()), tally);
                    trail.push(Taken { before: beam[from].last, goal, access });
                    kept += 1;
                }
                if kept == width {
                    break;
                }
            }
            std::mem::swap(&mut beam, &mut next);
        }
        assert!(kept > 0, "the front end lets only grounded rules through");
        let path = std::iter::successors(beam[0].last, |&step| trail[step].before);
        let path = Vec::from_iter(path.map(|step| &trail[step]));
        let first = delta.map(|goal| Visit { goal, key: Vec::new(), access: Access::Exact });
        first
            .into_iter()
            .chain(self.visits(self.start(outer, delta), path.into_iter().rev()))
            .collect()
    }

    fn start(&self, outer: &[VariableId], delta: Option<usize>) -> Partial {
        let mut start = Partial {
            last: None,
            done: vec![false; self.body.goals.len()],
            bound: Known::new(self.variables, outer),
            tally: Tally { rows: if outer.is_empty() { 1.0 } else { ENTRIES }, ..Tally::default() },
        };
        if let Some((goal, atom)) = delta.and_then(|it| Some((it, self.body.goals[it].atom()?))) {
            start.tally.rows = self.planner.estimates.rows(atom.relation);
            if let Pass::Final { masks, .. } = self.planner.pass {
                start.tally.mask = masks[atom.relation].map(|column| atom.arguments[column]);
            }
            start.done[goal] = true;
            start.bound.bind_all(&atom.arguments);
        }
        start
    }

    /// Takes the steps of the chosen order again, for their keys.
    fn visits<'t>(
        &self,
        mut partial: Partial,
        path: impl Iterator<Item = &'t Taken>,
    ) -> Vec<Visit> {
        let visit = |&Taken { goal, ref access, .. }: &Taken| {
            let (known, _) = self.body.close(&partial.bound, &partial.done, true);
            let arguments = self.body.goals[goal].atom().map_or(&[][..], |atom| &atom.arguments);
            let key = (0..arguments.len()).filter(|&column| known.has(arguments[column])).collect();
            partial.done[goal] = true;
            partial.bound.bind_all(&self.body.operands[goal]);
            Visit { goal, key, access: access.clone() }
        };
        path.map(visit).collect()
    }

    /// How `generator` would be read next, and the tally after that.
    fn weigh(
        &self,
        partial: &Partial,
        known: &Known,
        generator: &Generator,
        scratch: &mut Scratch,
    ) -> (Access, Tally) {
        let (goal, mut tally) = (generator.goal, partial.tally);
        let operands = &self.body.operands[goal];
        let atom = self.body.goals[goal].atom();
        let is_test = atom.map_or(known.has(operands[0]), |_| known.has_all(operands));
        let (access, fan_out) = match atom {
            _ if is_test => (Access::Exact, SELECTIVITY),
            Some(atom) => {
                self.lookup(partial, known, (generator, atom), &mut scratch.key, &mut tally)
            }
            None => (Access::Exact, RANGE_LENGTH),
        };
        let needs_mask = |operand: &Operand| {
            Some(*operand) == tally.mask || matches!(known.origin(*operand), Origin::Goal(_))
        };
        if !(is_test && atom.is_some()) && operands.iter().any(needs_mask) {
            tally.mask = None;
        }
        let steps = tally.rows / if tally.mask.is_some() { MASK_FILL } else { 1.0 };
        tally.cost += steps * (LOOKUP + fan_out);
        tally.tests = self.tests_after(partial, goal, scratch);
        let new_tests = tally.tests.saturating_sub(partial.tally.tests);
        tally.rows *= fan_out * SELECTIVITY.powi(new_tests as i32);
        (access, tally)
    }

    /// How many goals are tests once `goal` has run too.
    fn tests_after(&self, partial: &Partial, goal: usize, scratch: &mut Scratch) -> usize {
        let tells_others =
            |&operand: &Operand| !partial.bound.has(operand) && self.in_others.has(operand);
        let may_change = partial.last.is_none()
            || self.has_guards
            || self.body.operands[goal].iter().any(tells_others);
        if self.others.is_empty() || !may_change {
            return partial.tally.tests;
        }
        let Scratch { done, known, allowed, .. } = scratch;
        done.clone_from(&partial.done);
        done[goal] = true;
        known.copy(&partial.bound);
        known.bind_all(&self.body.operands[goal]);
        self.body.close_in_place(known, allowed, done, true);
        let is_test = |&&other: &&usize| {
            let is_given = |origin| origin != Origin::Unknown && origin != Origin::Goal(other);
            self.body.operands[other].iter().all(|&operand| is_given(known.origin(operand)))
        };
        self.others.iter().filter(is_test).count()
    }

    /// For an atom with free columns: how it is read, and how many rows that gives.
    /// Charges for a new index.
    fn lookup(
        &self,
        partial: &Partial,
        known: &Known,
        (generator, atom): (&Generator, &Atom),
        key: &mut Vec<KeyColumn>,
        tally: &mut Tally,
    ) -> (Access, f64) {
        let (Planner { estimates, keys, strata, .. }, relation) = (self.planner, atom.relation);
        let is_known = |column: usize| known.has(atom.arguments[column]);
        let has_known_field = |column: usize| {
            let mut fields = generator.fields.iter();
            !is_known(column) && fields.any(|&(at, field)| at == column && known.has(field))
        };
        let key_column = |column: usize| {
            let is_constant = atom.arguments[column].variable().is_none();
            let is_subject = !is_constant && self.subjects.has(atom.arguments[column]);
            KeyColumn { column, is_constant, is_subject }
        };
        let columns = 0..atom.arguments.len();
        key.clear();
        key.extend(columns.clone().filter(|&column| is_known(column)).map(key_column));
        let whole_values = key.len();
        key.extend(columns.filter(|&column| has_known_field(column)).map(key_column));
        let by_fields = key.len() > whole_values;

        let by_results = key.iter().all(|it| it.is_constant)
            && generator.results.iter().any(|&it| known.has(it));
        if by_results {
            tally.cost += INDEXING * estimates.rows(relation);
            return (Access::ByResults, RANGE_LENGTH);
        }

        let mut fan_out =
            estimates.fan_out(relation, key) * if by_fields { VIEW_RELUCTANCE } else { 1.0 };
        if partial.done.contains(&true) {
            let free = atom.arguments.iter().filter(|&&argument| !known.has(argument));
            let limits = free.map(|&argument| self.body.limits(argument, known).count()).max();
            fan_out = within_limits(fan_out, limits.unwrap_or(0));
        }
        if generator.wanted.as_ref().is_some_and(|wanted| known.has_all(wanted)) {
            fan_out = SELECTIVITY;
        }
        let is_key = |other: &Vec<usize>| other.iter().eq(key.iter().map(|each| &each.column));
        // The first key of a relation that does not recur costs nothing: its rows are stored by it.
        let has_index = || match keys.of(relation) {
            Some(keys) => keys.iter().any(is_key),
            None => !strata.group(relation).recursive,
        };
        if by_fields || !(key.is_empty() || has_index()) {
            tally.cost += INDEXING * estimates.rows(relation);
        }
        (if by_fields { Access::ByFields } else { Access::Exact }, fan_out)
    }
}

/// The variables that the patterns in an atom's columns hold, and that are no columns themselves.
fn fields_of(program: &Program, body: &Body<'_>, atom: &Atom) -> Vec<(usize, Operand)> {
    let mut found = Vec::new();
    for (column, &argument) in atom.arguments.iter().enumerate() {
        let patterns = derived(program, body.goals, &[argument], false);
        let fields = patterns.iter().flat_map(|&pattern| body.inputs(pattern));
        let own =
            fields.filter(|field| field.variable().is_some() && !atom.arguments.contains(field));
        found.extend(own.map(|&field| (column, field)));
    }
    found
}

/// The variables that are computed from an atom's columns alone, and are no columns themselves.
fn results_of(program: &Program, goals: &[Goal], atom: &Atom) -> Vec<Operand> {
    let result = |goal: usize| match goals[goal].kind {
        GoalKind::Call { result: result @ Operand::Variable(_), .. } => Some(result),
        _ => None,
    };
    let results = derived(program, goals, &atom.arguments, true).into_iter().filter_map(result);
    results.filter(|result| !atom.arguments.contains(result)).collect()
}
