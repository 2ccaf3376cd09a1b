//! A rule as the planner rewrites it: one body for any number of heads.

use dlc_core::source::Span;
use dlc_core::table::Table;
use dlc_core::{
    Atom, Builtin, Constant, Effect, Field, Function, Goal, GoalKind, Operand, Program, Reach,
    Relation, RelationId, Rule, Variable, VariableId,
};

#[derive(Clone)]
pub struct Clause {
    pub span: Span,
    pub effect: Effect,
    pub heads: Vec<Atom>,
    pub goals: Vec<Goal>,
    pub variables: Table<VariableId, Variable>,
    /// The user's orders, until a rewrite changes the atoms that they count.
    pub plans: Vec<(usize, Vec<usize>)>,
}

impl From<Rule> for Clause {
    fn from(Rule { span, effect, head, mut body, head_goals, variables, plans }: Rule) -> Self {
        body.extend(head_goals);
        Self { span, effect, heads: vec![head], goals: body, variables, plans }
    }
}

impl Clause {
    /// The positive atoms, with their positions among the goals.
    pub fn atoms(&self) -> impl Iterator<Item = (usize, &Atom)> {
        atoms(&self.goals)
    }

    pub fn walk<'a>(&'a self, mut visit: impl FnMut(&'a Goal)) {
        self.goals.iter().for_each(|goal| goal.walk(&mut visit));
    }

    /// Every relation that the body reads, under negation and aggregation too.
    pub fn reads(&self) -> Vec<RelationId> {
        let mut relations = Vec::new();
        self.walk(|goal| relations.extend(goal.atom().map(|atom| atom.relation)));
        relations
    }

    /// Whether a head or the body has an atom of the relation.
    pub fn names(&self, relation: RelationId) -> bool {
        let mut found = self.heads.iter().any(|head| head.relation == relation);
        self.walk(|goal| found |= goal.atom().is_some_and(|atom| atom.relation == relation));
        found
    }

    pub fn calls(&self, builtin: Builtin) -> bool {
        self.goals.iter().any(|goal| goal.calls(builtin))
    }

    /// Whether the order in which the body finds its solutions shows in the result.
    pub fn is_ordered(&self, program: &Program) -> bool {
        let chooses = program.relations[self.heads[0].relation].chooses();
        (chooses && self.effect == Effect::Derive) || self.calls(Builtin::AutoIncrement)
    }

    pub fn head_variables(&self) -> Vec<VariableId> {
        variables(self.heads.iter().flat_map(|head| head.arguments.iter().copied()))
    }

    pub fn substitute(&mut self, mut replace: impl FnMut(VariableId) -> Operand) {
        self.goals.iter_mut().for_each(|goal| goal.substitute(&mut replace));
        for argument in self.heads.iter_mut().flat_map(|head| &mut head.arguments) {
            *argument = argument.variable().map_or(*argument, &mut replace);
        }
    }

    /// A new relation over `columns`, and the clause that fills it from some of this one's goals.
    pub fn extract(
        &self,
        program: &mut Program,
        name: String,
        columns: &[VariableId],
        goals: Vec<Goal>,
    ) -> Self {
        let field = |&id: &VariableId| {
            let Variable { name, sort, .. } = &self.variables[id];
            Field::new(name.clone().unwrap_or_else(|| "_".into()), *sort)
        };
        let relation = Relation::new(name, self.span, columns.iter().map(field).collect());
        let relation = program.relations.push(Relation { synthetic: true, ..relation });
        let head = Atom { relation, arguments: stored_row(program, columns) };
        let variables = self.variables.clone();
        Self {
            span: self.span,
            effect: Effect::Derive,
            heads: vec![head],
            goals,
            variables,
            plans: Vec::new(),
        }
    }

    /// Puts `atom` in the place of the goals at `positions`, which are ascending.
    pub fn replace(&mut self, positions: &[usize], atom: Atom) {
        self.goals[positions[0]].kind = GoalKind::Atom(atom);
        positions[1..].iter().rev().for_each(|&position| drop(self.goals.remove(position)));
        self.plans.clear();
    }
}

/// The arguments for a row of these columns. With none, that is the one column zero.
pub fn stored_row(program: &mut Program, columns: &[VariableId]) -> Vec<Operand> {
    match columns {
        [] => vec![Operand::Constant(program.constants.intern(Constant::Bits(0)))],
        _ => columns.iter().copied().map(Operand::Variable).collect(),
    }
}

pub fn atoms(goals: &[Goal]) -> impl Iterator<Item = (usize, &Atom)> {
    goals.iter().enumerate().filter_map(|(position, goal)| Some((position, goal.atom()?)))
}

/// The variables among `operands`, each once, in the order of their first appearance.
pub fn variables(operands: impl IntoIterator<Item = Operand>) -> Vec<VariableId> {
    let mut found = Vec::new();
    for variable in operands.into_iter().filter_map(Operand::variable) {
        if !found.contains(&variable) {
            found.push(variable);
        }
    }
    found
}

/// Whether running `goal` on values that a guard would have refused can be noticed.
pub fn needs_guard(program: &Program, goal: &Goal) -> bool {
    let is_in = |operand: Operand, range: std::ops::Range<u64>| match operand {
        Operand::Constant(id) => {
            matches!(program.constants[id], Constant::Bits(it) if range.contains(&it))
        }
        Operand::Variable(_) => false,
    };
    let mut found = false;
    goal.walk(&mut |goal| {
        found |= match &goal.kind {
            GoalKind::Call { function: Function::Builtin(builtin, sort), arguments, .. } => {
                let is_safe = match builtin {
                    Builtin::Divide | Builtin::Remainder => is_in(arguments[1], 1..0x7FFF_FFFF),
                    Builtin::Substring => is_in(arguments[1], 0..1),
                    _ => false,
                };
                builtin.reach(*sort) == Reach::Noticed && !is_safe
            }
            _ => goal.functor().is_some(),
        }
    });
    found
}

dlc_core::wire! {
    struct Clause { span, effect, heads, goals, variables, plans }
}
