//! What the goals of a body can compute from the variables that are bound so far.
//!
//! A goal that can fail or be noticed (see [`needs_guard`]) must not run on values that the rule
//! rejects. It waits for the atoms written before it, for those that share its arguments, and for
//! earlier such goals. Every test that is ready runs before it too.

use std::cell::LazyCell;

use dlc_core::table::Id;
use dlc_core::{
    Builtin, Comparison, Function, Goal, GoalKind, Operand, Predicate, Program, Sort, VariableId,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::clause::needs_guard;
use crate::{Limit, Shift};

/// How the value of a variable can be had.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Unknown,
    Bound,
    /// By running this goal, perhaps backwards.
    Goal(usize),
}

/// By variable. A search copies this at every step, so an origin is packed into four bytes.
#[derive(Clone, Default)]
pub struct Known(Vec<u32>);

const UNKNOWN: u32 = u32::MAX;
const BOUND: u32 = u32::MAX - 1;

impl Known {
    pub fn new(variables: usize, bound: &[VariableId]) -> Self {
        let mut known = Self(vec![UNKNOWN; variables]);
        bound.iter().for_each(|&id| known.bind(Operand::Variable(id)));
        known
    }

    pub fn origin(&self, operand: Operand) -> Origin {
        match operand.variable().and_then(|id| self.0.get(id.index())) {
            Some(&UNKNOWN) => Origin::Unknown,
            Some(&BOUND) | None => Origin::Bound,
            Some(&goal) => Origin::Goal(goal as usize),
        }
    }

    pub fn has(&self, operand: Operand) -> bool {
        self.origin(operand) != Origin::Unknown
    }

    pub fn has_all(&self, operands: &[Operand]) -> bool {
        operands.iter().all(|&operand| self.has(operand))
    }

    pub fn bind(&mut self, operand: Operand) {
        self.set(operand, BOUND);
    }

    pub fn bind_all(&mut self, operands: &[Operand]) {
        operands.iter().for_each(|&operand| self.bind(operand));
    }

    /// Becomes `other`, in the memory that this has.
    #[cfg(feature = "guess")]
    pub fn copy(&mut self, other: &Self) {
        self.0.clone_from(&other.0);
    }

    fn set(&mut self, operand: Operand, origin: u32) {
        if let Some(slot) = operand.variable().and_then(|id| self.0.get_mut(id.index())) {
            *slot = origin;
        }
    }
}

/// A conjunction, with what the search for an order asks of it many times.
pub struct Body<'a> {
    pub goals: &'a [Goal],
    pub operands: Vec<Vec<Operand>>,
    pub guarded: Vec<bool>,
    /// For a guarded goal, the atoms and ranges that come first.
    guards: Vec<Vec<usize>>,
    /// The goals that can compute a value.
    computations: Vec<usize>,
    inequalities: Vec<Inequality>,
}

/// The limits that comparisons put on one column of an atom.
pub struct Limits {
    pub column: usize,
    pub sort: Sort,
    pub limits: Vec<Limit>,
}

impl<'a> Body<'a> {
    pub fn new(program: &Program, goals: &'a [Goal]) -> Self {
        let operands = goals.iter().map(Goal::operands).collect();
        let guarded = goals.iter().map(|goal| needs_guard(program, goal)).collect();
        let computes = |&goal: &usize| {
            use GoalKind::{Aggregate, Call, Equal, Term};
            matches!(goals[goal].kind, Equal(..) | Term { .. } | Call { .. } | Aggregate(_))
        };
        let computations = (0..goals.len()).filter(computes).collect();
        let inequalities = Inequality::all(goals);
        let guards = vec![Vec::new(); goals.len()];
        let mut body = Self { goals, operands, guarded, guards, computations, inequalities };
        let flows = LazyCell::new(|| Flows::new(goals));
        for goal in 0..goals.len() {
            if body.guarded[goal] {
                body.guards[goal] = body.guards_of(goal, &flows);
            }
        }
        body
    }

    /// For each goal, its operands that matter to another goal or are among `results`. With no
    /// `results` every solution counts, and so does every operand.
    pub fn wanted(&self, results: Option<&[VariableId]>) -> Vec<Option<Vec<Operand>>> {
        let mut mentions: FxHashMap<VariableId, usize> = FxHashMap::default();
        let mentioned = self.operands.iter().flatten().filter_map(|operand| operand.variable());
        mentioned
            .chain(results.into_iter().flatten().copied())
            .for_each(|id| *mentions.entry(id).or_default() += 1);
        let wanted = |own: &Vec<Operand>| {
            let is_wanted = |operand: &Operand| {
                let here = own.iter().filter(|&each| each == operand).count();
                operand.variable().is_some_and(|id| mentions[&id] > here)
            };
            results.map(|_| own.iter().copied().filter(is_wanted).collect())
        };
        self.operands.iter().map(wanted).collect()
    }

    /// Whether the goal can have many solutions.
    pub fn is_generator(&self, goal: usize) -> bool {
        matches!(self.goals[goal].kind, GoalKind::Atom(_) | GoalKind::Range { .. })
    }

    /// What a goal needs in order to run forwards.
    pub fn inputs(&self, goal: usize) -> &[Operand] {
        match self.goals[goal].kind {
            GoalKind::Atom(_) => &[],
            GoalKind::Equal(..) | GoalKind::Test { .. } | GoalKind::Not { .. } => {
                &self.operands[goal]
            }
            _ => &self.operands[goal][1..],
        }
    }

    fn guards_of(&self, goal: usize, flows: &Flows) -> Vec<usize> {
        let inputs = self.inputs(goal);
        let outputs = self.operands[goal].iter().filter(|operand| !inputs.contains(operand));
        let (sources, results) = (reached(inputs, &flows.back), reached(outputs, &flows.forward));
        let shares = |other: usize, variables: &FxHashSet<VariableId>| {
            let mut own = self.operands[other].iter().filter_map(|operand| operand.variable());
            own.any(|id| variables.contains(&id))
        };
        let waits_for = |&other: &usize| {
            // An atom that is looked up by the goal's result cannot also come before it.
            let is_earlier_literal =
                other < goal && self.goals[other].span != self.goals[goal].span;
            self.is_generator(other)
                && (is_earlier_literal || !shares(other, &results))
                && (other < goal || inputs.is_empty() || shares(other, &sources))
        };
        (0..self.goals.len()).filter(waits_for).collect()
    }

    /// Adds to `bound` what the goals that are not `done` can compute. With `guarded`, that takes
    /// in the guarded goals whose turn has come, and the result says which those are.
    pub fn close(&self, bound: &Known, done: &[bool], guarded: bool) -> (Known, Vec<bool>) {
        let (mut known, mut allowed) = (bound.clone(), Vec::new());
        self.close_in_place(&mut known, &mut allowed, done, guarded);
        (known, allowed)
    }

    /// Like [`Self::close`], for a caller that has the memory for both results.
    pub fn close_in_place(
        &self,
        known: &mut Known,
        allowed: &mut Vec<bool>,
        done: &[bool],
        guarded: bool,
    ) {
        allowed.clear();
        allowed.extend(self.guarded.iter().map(|guarded| !guarded));
        loop {
            while (self.computations.iter())
                .filter(|&&goal| !done[goal] && allowed[goal])
                .fold(false, |grew, &goal| self.infer(goal, known) | grew)
            {}
            let is_ready = |goal: usize| !done[goal] && known.has_all(self.inputs(goal));
            let next =
                (0..self.goals.len()).find(|&goal| guarded && !allowed[goal] && is_ready(goal));
            let is_ready_test = |goal: usize| {
                !done[goal] && self.is_generator(goal) && known.has_all(&self.operands[goal])
            };
            let has_turn = |&goal: &usize| {
                !self.guards[goal].iter().any(|&guard| is_ready(guard))
                    && !(0..self.goals.len()).any(is_ready_test)
            };
            match next.filter(has_turn) {
                Some(goal) => allowed[goal] = true,
                None => return,
            }
        }
    }

    /// For each goal, whether it can be run when `known` is given. One that counts cannot.
    #[cfg(feature = "guess")]
    pub fn solvable(&self, mut known: Known) -> Vec<bool> {
        let repeatable =
            Vec::from_iter((0..self.goals.len()).filter(|&it| !self.goals[it].counts()));
        let mut grew = true;
        while std::mem::take(&mut grew) {
            for &goal in &repeatable {
                let operands = &self.operands[goal];
                if !self.is_generator(goal) {
                    grew |= self.infer(goal, &mut known);
                } else if known.has_all(self.inputs(goal)) && !known.has_all(operands) {
                    known.bind_all(operands);
                    grew = true;
                }
            }
        }
        let solves = |goal| repeatable.contains(&goal) && known.has_all(&self.operands[goal]);
        (0..self.goals.len()).map(solves).collect()
    }

    fn infer(&self, goal: usize, known: &mut Known) -> bool {
        let operands = &self.operands[goal];
        let missing = operands.iter().filter(|&&operand| !known.has(operand)).count();
        let determined = missing > 0
            && match &self.goals[goal].kind {
                GoalKind::Equal(..) => missing == 1,
                GoalKind::Term { value, fields, .. } => known.has(*value) || known.has_all(fields),
                GoalKind::Call { function, arguments, .. } => {
                    known.has_all(arguments) || (missing == 1 && is_invertible(*function))
                }
                GoalKind::Aggregate(_) => known.has_all(self.inputs(goal)),
                _ => false,
            };
        if determined {
            for &operand in operands {
                if !known.has(operand) {
                    known.set(operand, goal as u32);
                }
            }
        }
        determined
    }

    /// The one of an atom's `free` columns that is compared with most values. Only values that can
    /// be had without a guard count.
    pub fn most_limited(
        &self,
        arguments: &[Operand],
        free: &[usize],
        bound: &Known,
        done: &[bool],
    ) -> Option<Limits> {
        if self.inequalities.is_empty() {
            return None;
        }
        let (known, _) = self.close(bound, done, false);
        let limited = free.iter().filter_map(|&column| {
            let (sorts, limits): (Vec<_>, _) = self.limits(arguments[column], &known).unzip();
            Some(Limits { column, sort: *sorts.first()?, limits })
        });
        limited.max_by_key(|it| it.limits.len())
    }

    /// The comparisons of `variable` with numbers that are `known`, all of one sort.
    pub fn limits(&self, variable: Operand, known: &Known) -> impl Iterator<Item = (Sort, Limit)> {
        let applies = move |it: &&Inequality| {
            it.variable == variable && it.limit.operands().all(|it| known.has(it))
        };
        let (mut first, limits) = (None, self.inequalities.iter().filter(applies));
        limits
            .map(|it| (it.sort, it.limit))
            .filter(move |&(sort, _)| *first.get_or_insert(sort) == sort)
    }
}

impl Limits {
    /// A range costs an index of its own. A small group under a key is cheaper to filter, and so is
    /// a growing relation with one bound, of which half passes anyway.
    pub fn are_worth_a_range(&self, is_complete: bool, key: &[usize]) -> bool {
        let floors = self.limits.iter().filter(|limit| limit.is_floor()).count();
        let varies = self.limits.iter().flat_map(Limit::operands).any(|it| it.variable().is_some());
        (1..self.limits.len()).contains(&floors) || (is_complete && (key.is_empty() || varies))
    }
}

/// A test that one number is less than another, or at most that, as it bears on one variable.
struct Inequality {
    sort: Sort,
    variable: Operand,
    limit: Limit,
}

impl Inequality {
    /// For each side of each such test: that side, and the terms of it if it is a sum or a difference.
    fn all(goals: &[Goal]) -> Vec<Self> {
        let mut found = Vec::new();
        for goal in goals {
            let GoalKind::Test { predicate: Predicate::Compare(comparison, sort), left, right } =
                goal.kind
            else {
                continue;
            };
            let (smaller, larger) = match (comparison, sort) {
                (Comparison::Equal | Comparison::NotEqual, _)
                | (_, Sort::Symbol | Sort::Term(_)) => continue,
                (Comparison::Less | Comparison::LessOrEqual, _) => (left, right),
                (Comparison::Greater | Comparison::GreaterOrEqual, _) => (right, left),
            };
            for (side, is_lower, bound) in [(larger, true, smaller), (smaller, false, larger)] {
                let terms = goals.iter().filter_map(|goal| terms_of(side, sort, goal)).flatten();
                let shifted = terms.map(|(variable, shift)| (variable, Some(shift)));
                let inequality = |(variable, shift)| Self {
                    sort,
                    variable,
                    limit: Limit { is_lower, bound, shift },
                };
                found.extend([(side, None)].into_iter().chain(shifted).map(inequality));
            }
        }
        found
    }
}

/// If `goal` gives `value` as a sum or a difference of integers: each term, and how it gets there.
fn terms_of(value: Operand, sort: Sort, goal: &Goal) -> Option<[(Operand, (Shift, Operand)); 2]> {
    let GoalKind::Call { result, function, ref arguments } = goal.kind else { return None };
    let shifts = match function {
        _ if result != value || sort == Sort::Float || !is_invertible(function) => return None,
        Function::Builtin(Builtin::Add, _) => [Shift::Plus; 2],
        _ => [Shift::Minus, Shift::From],
    };
    Some([0, 1].map(|term| (arguments[term], (shifts[term], arguments[1 - term]))))
}

type Edges = FxHashMap<VariableId, Vec<VariableId>>;

/// From the arguments of each call or term to its result, and back.
#[derive(Default)]
struct Flows {
    forward: Edges,
    back: Edges,
}

impl Flows {
    fn new(goals: &[Goal]) -> Self {
        let mut flows = Self::default();
        for goal in goals {
            if let GoalKind::Call { result: Operand::Variable(result), arguments, .. }
            | GoalKind::Term { value: Operand::Variable(result), fields: arguments, .. } =
                &goal.kind
            {
                for argument in arguments.iter().filter_map(|argument| argument.variable()) {
                    flows.forward.entry(argument).or_default().push(*result);
                    flows.back.entry(*result).or_default().push(argument);
                }
            }
        }
        flows
    }
}

/// The variables among `start`, and those that `edges` lead to from them.
fn reached<'a>(
    start: impl IntoIterator<Item = &'a Operand>,
    edges: &Edges,
) -> FxHashSet<VariableId> {
    let mut waiting = Vec::from_iter(start.into_iter().filter_map(|operand| operand.variable()));
    let mut found = FxHashSet::default();
    while let Some(id) = waiting.pop() {
        if found.insert(id) {
            waiting.extend(edges.get(&id).into_iter().flatten());
        }
    }
    found
}

/// Integers wrap, so a sum or a difference gives either operand back exactly.
pub fn is_invertible(function: Function) -> bool {
    matches!(
        function,
        Function::Builtin(Builtin::Add | Builtin::Subtract, Sort::Number | Sort::Unsigned)
    )
}

/// Solves `result = function(arguments)` for one argument.
pub fn invert(
    result: Operand,
    function: Function,
    arguments: &[Operand],
    unknown: usize,
) -> (Operand, Function, Vec<Operand>) {
    let Function::Builtin(builtin, sort) = function else {
        unreachable!("only sums and differences are inverted")
    };
    let (builtin, operands) = match (builtin, unknown) {
        (Builtin::Add, _) => (Builtin::Subtract, [result, arguments[1 - unknown]]),
        (_, 0) => (Builtin::Add, [result, arguments[1]]),
        _ => (Builtin::Subtract, [arguments[0], result]),
    };
    (arguments[unknown], Function::Builtin(builtin, sort), operands.into())
}
