//! One conjunction as a chain of joins, with every other goal as early as it may be.

use dlc_core::{Atom, Goal, GoalKind, Operand, VariableId};

use super::stream::{Stream, is_rowwise};
use super::{Wiring, order};
use crate::circuit::{Kind, NodeId, Slot};
use crate::planner::clause::{Clause, variables};
use crate::planner::reach::{Body, Known};

/// A row is held once for each way to derive it. Each arrangement that has dropped variables multiplies
/// that count, so after this many the rows are made distinct.
const MOST_PROJECTIONS: usize = 2;

pub struct Chain<'w, 'a, 'c> {
    pub wiring: &'w mut Wiring<'a>,
    pub clause: &'c Clause,
    pub stream: Stream,
    pub done: Vec<bool>,
    body: Body<'c>,
    wanted: Wanted<'c>,
    /// How many arrangements have dropped variables since the solutions were last a set.
    projections: usize,
    /// Whether any has been dropped since they were last arranged.
    is_narrowed: bool,
}

/// What matters after a conjunction.
#[derive(Clone, Copy)]
pub struct Wanted<'c> {
    pub variables: &'c [VariableId],
    /// Whether each row must be held once for each solution.
    pub counts: bool,
}

impl<'a> Wiring<'a> {
    pub fn solve(&mut self, clause: &Clause) -> Stream {
        let wanted = Wanted { variables: &clause.head_variables(), counts: false };
        self.conjunction(clause, &clause.goals, None, wanted)
    }

    /// The solutions that extend those of `start`, if there is one.
    pub fn conjunction(
        &mut self,
        clause: &Clause,
        goals: &[Goal],
        start: Option<Stream>,
        wanted: Wanted<'_>,
    ) -> Stream {
        let body = Body::new(&self.rules.program, goals);
        let given = start.as_ref().map(Stream::variables);
        let order = order::search(self.sizes, (clause, &body), given.as_deref(), wanted.variables);
        let mut done = vec![false; goals.len()];
        let stream = match (start, order.first().and_then(|&first| goals[first].atom())) {
            (Some(start), _) => start,
            (None, Some(atom)) => {
                done[order[0]] = true;
                self.atom(atom, clause)
            }
            (None, None) => Stream::new(self.nodes.add(Kind::Unit, Vec::new()), &[], clause.span),
        };
        let (projections, is_narrowed) = (0, false);
        Chain { wiring: self, clause, stream, done, body, wanted, projections, is_narrowed }
            .finish(&order)
    }

    fn atom(&self, atom: &Atom, clause: &Clause) -> Stream {
        let columns = self.home(atom.relation).0.into_iter().map(|column| atom.arguments[column]);
        let mut stream =
            Stream::new(self.set_of(atom.relation), &Vec::from_iter(columns), clause.span);
        stream.relation = Some(atom.relation);
        stream
    }

    /// The values of `columns`, arranged by the first `key`. With `as_set`, each row is there once.
    pub fn arranged(
        &mut self,
        (stream, clause): (&Stream, &Clause),
        (columns, key): (&[VariableId], usize),
        as_set: bool,
    ) -> NodeId {
        let is_set = stream.is_told_apart_by(&self.nodes, columns);
        if let Some(relation) = stream.relation.filter(|_| is_set && stream.operations.is_empty()) {
            let order = self.home(relation).0;
            let column = |&id: &VariableId| match stream.slot(Operand::Variable(id))? {
                Slot::Register(register) => Some(order[register]),
                Slot::Constant(_) => None,
            };
            let wish: Option<Vec<usize>> = columns.iter().map(column).collect();
            let wish = wish.filter(|it| key > 0 && it.len() == order.len()).map(|it| (it, key));
            self.wishes[relation] = self.wishes[relation].take().or(wish);
        }
        let rows = stream.values(&mut self.nodes, columns, clause);
        if as_set && !is_set {
            self.nodes.distinct(rows, key)
        } else {
            self.nodes.arrange(rows, key)
        }
    }
}

impl Chain<'_, '_, '_> {
    fn finish(mut self, order: &[usize]) -> Stream {
        let goals = self.body.goals;
        loop {
            let is_ready = |&&goal: &&usize| {
                !self.done[goal]
                    && (goals[goal].atom().is_some() || self.stream.is_ready(&goals[goal]))
            };
            let next = self.next_in_turn().or_else(|| order.iter().find(is_ready).copied());
            // What is left only computes a result, or has waited for a guard that needs it.
            let Some(goal) = next.or_else(|| self.ready().next()) else { return self.stream };
            self.run(goal);
        }
    }

    fn ready(&self) -> impl Iterator<Item = usize> {
        let is_ready =
            |&goal: &usize| !self.done[goal] && self.stream.is_ready(&self.body.goals[goal]);
        (0..self.done.len()).filter(is_ready)
    }

    /// A goal that may run before the next atom or range, the cheapest first.
    fn next_in_turn(&self) -> Option<usize> {
        let is_useful = |&goal: &usize| {
            let mut unknown = self.body.operands[goal].iter().filter(|&&it| !self.stream.has(it));
            match self.body.goals[goal].kind {
                GoalKind::Range { .. } => unknown.next().is_none(),
                GoalKind::Call { result: made, .. } | GoalKind::Term { value: made, .. } => {
                    self.stream.has(made) || self.is_mentioned(made, Some(goal))
                }
                _ => true,
            }
        };
        let cost = |&goal: &usize| match self.body.goals[goal].kind {
            _ if is_rowwise(&self.body.goals[goal]) => 0,
            GoalKind::Not { .. } => 1,
            _ => 2,
        };
        let safe = self.ready().filter(|&goal| !self.body.guarded[goal]).filter(is_useful);
        safe.min_by_key(cost).or_else(|| {
            let first = self.ready().find(|&goal| self.body.guarded[goal])?;
            let known = Known::new(self.clause.variables.len(), &self.stream.variables());
            self.body.close(&known, &self.done, true).1[first].then_some(first)
        })
    }

    /// By a goal that is still to run, apart from `except`.
    fn is_mentioned(&self, operand: Operand, except: Option<usize>) -> bool {
        let mut others = (0..self.done.len()).filter(|&it| !self.done[it] && Some(it) != except);
        others.any(|other| self.body.operands[other].contains(&operand))
    }

    /// The variables of a stream that are still of use.
    pub fn live(&self, stream: &Stream) -> Vec<VariableId> {
        let is_live = |&id: &VariableId| {
            self.wanted.variables.contains(&id) || self.is_mentioned(Operand::Variable(id), None)
        };
        stream.variables().into_iter().filter(is_live).collect()
    }

    fn run(&mut self, position: usize) {
        let goal = &self.body.goals[position];
        if matches!(goal.kind, GoalKind::Range { result, .. } if !self.stream.has(result)) {
            self.spare_repeats();
        }
        if self.body.guarded[position] && is_rowwise(goal) {
            self.consolidate();
        }
        self.done[position] = true;
        match &goal.kind {
            GoalKind::Atom(atom) => {
                let (right, first) =
                    (self.prepared(atom), variables(atom.arguments.iter().copied()));
                self.join(&right, &first);
            }
            _ if is_rowwise(goal) => self.stream.apply(goal),
            GoalKind::Aggregate(aggregate) => self.aggregate(aggregate),
            GoalKind::Not { outer, body } => self.negate(outer, body),
            _ => unreachable!("every other goal is rowwise"),
        }
    }

    /// A join can give a row and take it back within one change. A goal that can be noticed must not
    /// see such a row, since its guards never held for it.
    fn consolidate(&mut self) {
        if self.wiring.nodes.key(self.stream.node).is_none() {
            let live = self.live(&self.stream);
            self.arrange((&live, live.len()), false);
        }
    }

    /// Solutions that differ only in variables of no further use need not each run through a range.
    fn spare_repeats(&mut self) {
        let live = self.live(&self.stream);
        if self.is_narrowed || live.len() < self.stream.variables().len() {
            self.arrange((&live, live.len()), true);
        }
    }

    /// Keeps only `columns` of the solutions so far, arranged by the first `key`.
    pub fn arrange(&mut self, (columns, key): (&[VariableId], usize), prefers_set: bool) -> NodeId {
        let drops = self.is_narrowed || columns.len() < self.stream.variables().len();
        let projections = self.projections + usize::from(drops);
        let as_set = !self.wanted.counts && (prefers_set || projections >= MOST_PROJECTIONS);
        let node = self.wiring.arranged((&self.stream, self.clause), (columns, key), as_set);
        self.stream = Stream::of_variables(node, columns, self.clause.span);
        (self.projections, self.is_narrowed) = (if as_set { 0 } else { projections }, false);
        node
    }

    /// Does the operations that are waiting, and keeps only these variables.
    pub fn narrow(&mut self, variables: &[VariableId]) {
        self.is_narrowed |= variables.len() < self.stream.variables().len();
        self.stream = self.stream.narrowed(&mut self.wiring.nodes, variables, self.clause);
    }

    /// An atom, with the goals that filter its rows or give keys from them alone.
    fn prepared(&mut self, atom: &Atom) -> Stream {
        let (goals, mut right) = (self.body.goals, self.wiring.atom(atom, self.clause));
        let is_safe = |&goal: &usize| {
            !self.body.guarded[goal] && !self.body.is_generator(goal) && is_rowwise(&goals[goal])
        };
        let mut left =
            Vec::from_iter((0..goals.len()).filter(|&it| !self.done[it]).filter(is_safe));
        // Each goal that could run, with the variable that it would compute.
        let (mut trial, mut possible) = (right.clone(), Vec::new());
        while let Some(next) = left.iter().position(|&goal| trial.is_ready(&goals[goal])) {
            let goal = left.remove(next);
            let computes = matches!(goals[goal].kind, GoalKind::Call { .. })
                || matches!(goals[goal].kind, GoalKind::Term { value, .. } if !trial.has(value));
            let made = self.body.operands[goal].iter().copied().find(|&it| !trial.has(it));
            possible.push((goal, made.filter(|_| computes)));
            trial.apply(&goals[goal]);
        }
        let mut chosen: Vec<usize> = Vec::new();
        for (goal, made) in possible.into_iter().rev() {
            let is_used =
                |made| chosen.iter().any(|&later| self.body.operands[later].contains(&made));
            if made.is_none_or(|made| self.stream.has(made) || is_used(made)) {
                chosen.push(goal);
            }
        }
        for goal in chosen.into_iter().rev() {
            self.done[goal] = true;
            right.apply(&goals[goal]);
        }
        right
    }

    /// Joins on the variables that both have. The key starts with those of `first`, in their order.
    pub fn join(&mut self, right: &Stream, first: &[VariableId]) {
        let has = |stream: &Stream, id: VariableId| stream.has(Operand::Variable(id));
        let own = variables(first.iter().copied().chain(right.variables()).map(Operand::Variable));
        let key = Vec::from_iter(own.into_iter().filter(|&id| has(&self.stream, id)));
        let [left_columns, right_columns] = [&self.stream, right].map(|it| self.keyed(it, &key));
        let left = self.arrange((&left_columns, key.len()), self.stream.relation.is_some());
        let as_set = !self.wanted.counts && right.relation.is_some();
        let right = self.wiring.arranged((right, self.clause), (&right_columns, key.len()), as_set);
        let all = [left_columns, right_columns].concat();
        let whole = Stream::of_variables(
            left,
            &variables(all.iter().copied().map(Operand::Variable)),
            self.clause.span,
        );
        let live = self.live(&whole);
        self.is_narrowed = live.len() < all.len() - key.len();
        let place = |id: &VariableId| all.iter().position(|own| own == id).expect("a side has it");
        let kind = Kind::Join {
            sides: [left, right],
            key: key.len(),
            columns: live.iter().map(place).collect(),
        };
        let sorts = live.iter().map(|&id| self.clause.variables[id].sort).collect();
        self.stream =
            Stream::of_variables(self.wiring.nodes.add(kind, sorts), &live, self.clause.span);
    }

    /// A key, and then a stream's other variables that are still of use.
    pub fn keyed(&self, stream: &Stream, key: &[VariableId]) -> Vec<VariableId> {
        let others = self.live(stream).into_iter().filter(|id| !key.contains(id));
        key.iter().copied().chain(others).collect()
    }
}
