//! The solutions of a part of a body: a node, and the operations that are still to be done on its rows.

use dlc_core::source::Span;
use dlc_core::{Function, Goal, GoalKind, Operand, RelationId, Sort, VariableId};
use rustc_hash::FxHashMap;

use super::nodes::Nodes;
use crate::circuit::{NodeId, Operation, Recipe, Slot};
use crate::planner::clause::Clause;
use crate::planner::reach::{invert, is_invertible};

#[derive(Clone)]
pub struct Stream {
    pub node: NodeId,
    pub operations: Vec<Operation>,
    /// The relation, if the node is the set of its rows.
    pub relation: Option<RelationId>,
    slots: FxHashMap<VariableId, Slot>,
    registers: usize,
    span: Span,
}

impl Stream {
    /// The node's columns are matched against `columns`.
    pub fn new(node: NodeId, columns: &[Operand], span: Span) -> Self {
        let (operations, slots) = Default::default();
        let mut stream = Self { node, operations, relation: None, slots, registers: 0, span };
        columns.iter().for_each(|&column| stream.receive(column));
        stream
    }

    pub fn of_variables(node: NodeId, columns: &[VariableId], span: Span) -> Self {
        Self::new(node, &operands(columns), span)
    }

    pub fn slot(&self, operand: Operand) -> Option<Slot> {
        match operand {
            Operand::Constant(id) => Some(Slot::Constant(id)),
            Operand::Variable(id) => self.slots.get(&id).copied(),
        }
    }

    pub fn has(&self, operand: Operand) -> bool {
        self.slot(operand).is_some()
    }

    fn slots(&self, operands: &[Operand]) -> Option<Vec<Slot>> {
        operands.iter().map(|&operand| self.slot(operand)).collect()
    }

    /// In the order of their registers.
    pub fn variables(&self) -> Vec<VariableId> {
        let mut variables = Vec::from_iter(self.slots.keys().copied());
        variables.sort_by_key(|id| (self.slots[id], *id));
        variables
    }

    /// Matches the next register against an operand.
    fn receive(&mut self, operand: Operand) {
        self.registers += 1;
        self.equate(operand, Slot::Register(self.registers - 1));
    }

    pub fn equate(&mut self, operand: Operand, slot: Slot) {
        match (self.slot(operand), operand) {
            (Some(known), _) => self.operations.push(Operation::Same(slot, known)),
            (None, Operand::Variable(id)) => _ = self.slots.insert(id, slot),
            (None, Operand::Constant(_)) => unreachable!("a constant has a slot"),
        }
    }

    fn compute(&mut self, operation: Operation, results: &[Operand]) {
        self.operations.push(operation);
        results.iter().for_each(|&result| self.receive(result));
    }

    /// Whether enough is known to run a goal that is no atom.
    pub fn is_ready(&self, goal: &Goal) -> bool {
        let operands = goal.operands();
        let missing = operands.iter().filter(|&&operand| !self.has(operand)).count();
        let has_inputs = || operands[1..].iter().all(|&operand| self.has(operand));
        match goal.kind {
            GoalKind::Atom(_) => false,
            GoalKind::Equal(..) => missing < 2,
            GoalKind::Test { .. } | GoalKind::Not { .. } => missing == 0,
            GoalKind::Term { value, .. } => self.has(value) || has_inputs(),
            GoalKind::Call { function, .. } => {
                has_inputs() || (missing == 1 && is_invertible(function))
            }
            GoalKind::Range { .. } | GoalKind::Aggregate(_) => has_inputs(),
        }
    }

    /// The goal must be ready, and [`is_rowwise`].
    pub fn apply(&mut self, goal: &Goal) {
        let known =
            |it: &Self, operands: &[Operand]| it.slots(operands).expect("the goal is ready");
        match goal.kind {
            GoalKind::Equal(left, right) => {
                let (from, to) = if self.has(left) { (left, right) } else { (right, left) };
                self.equate(to, known(self, &[from])[0]);
            }
            GoalKind::Test { predicate, left, right } => {
                let slots = known(self, &[left, right]);
                self.operations.push(Operation::Test(predicate, slots[0], slots[1]));
            }
            GoalKind::Term { value, constructor, ref fields } => match self.slot(value) {
                Some(term) => self.compute(Operation::Split(constructor, term), fields),
                None => self.compute(Operation::Make(constructor, known(self, fields)), &[value]),
            },
            GoalKind::Call { result, function, ref arguments } => {
                let (result, function, arguments): (_, Function, _) =
                    match arguments.iter().position(|&argument| !self.has(argument)) {
                        Some(unknown) => invert(result, function, arguments, unknown),
                        None => (result, function, arguments.clone()),
                    };
                self.compute(Operation::Call(function, known(self, &arguments)), &[result]);
            }
            GoalKind::Range { result, sort, ref bounds, compared } => {
                let (bounds, member) = (known(self, bounds), self.slot(result));
                let results = Vec::from_iter(member.is_none().then_some(result));
                self.compute(Operation::Range { sort, bounds, compared, member }, &results);
            }
            GoalKind::Not { ref body, .. } => {
                let (mut inner, mut left) =
                    (Self { operations: Vec::new(), ..self.clone() }, body.clone());
                while let Some(next) = left.iter().position(|goal| inner.is_ready(goal)) {
                    inner.apply(&left.remove(next));
                }
                self.operations.push(Operation::Not(inner.operations));
            }
            GoalKind::Atom(_) | GoalKind::Aggregate(_) => unreachable!("the goal is rowwise"),
        }
    }

    /// The node of these rows, whose columns have these sorts.
    pub fn rows(&self, nodes: &mut Nodes, row: &[Operand], columns: Vec<Sort>) -> NodeId {
        let results = self.slots(row).expect("a rule is grounded");
        let span = self.operations.iter().any(has_site).then_some(self.span);
        nodes.map(self.node, Recipe { operations: self.operations.clone(), results, span }, columns)
    }

    pub fn values(&self, nodes: &mut Nodes, variables: &[VariableId], clause: &Clause) -> NodeId {
        let columns = variables.iter().map(|&id| clause.variables[id].sort).collect();
        self.rows(nodes, &operands(variables), columns)
    }

    /// With its operations done, and only these variables left.
    pub fn narrowed(&self, nodes: &mut Nodes, variables: &[VariableId], clause: &Clause) -> Self {
        Self::of_variables(self.values(nodes, variables, clause), variables, self.span)
    }

    /// Whether it is a relation's rows, of which no two agree on these variables.
    pub fn is_told_apart_by(&self, nodes: &Nodes, variables: &[VariableId]) -> bool {
        let mut told = self.slots(&operands(variables)).unwrap_or_default();
        for operation in &self.operations {
            match *operation {
                Operation::Same(one, other)
                    if matches!(other, Slot::Constant(_)) || told.contains(&other) =>
                {
                    told.push(one)
                }
                Operation::Range { member: None, .. } => return false,
                _ => {}
            }
        }
        let mut columns = (0..nodes[self.node].columns.len()).map(Slot::Register);
        self.relation.is_some() && columns.all(|column| told.contains(&column))
    }
}

pub fn operands(variables: &[VariableId]) -> Vec<Operand> {
    variables.iter().copied().map(Operand::Variable).collect()
}

/// Whether a goal needs nothing but the row that it is run on.
pub fn is_rowwise(goal: &Goal) -> bool {
    let mut is_rowwise = true;
    goal.walk(&mut |it| {
        is_rowwise &= !matches!(it.kind, GoalKind::Atom(_) | GoalKind::Aggregate(_))
    });
    is_rowwise
}

fn has_site(operation: &Operation) -> bool {
    match operation {
        Operation::Call(Function::Builtin(builtin, sort), _) => {
            builtin.reach(*sort) == dlc_core::Reach::Noticed
        }
        Operation::Call(..) | Operation::Test(dlc_core::Predicate::Match { .. }, ..) => true,
        Operation::Not(inner) => inner.iter().any(has_site),
        _ => false,
    }
}
