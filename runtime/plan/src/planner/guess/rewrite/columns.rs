//! Drops the columns that can only ever hold one constant.
//!
//! An analysis that is written for any kind of context has such columns all over once it is set to
//! use none. They would double the size of its rows, and mislead every guess about its keys.

use dlc_core::table::{Id, Table};
use dlc_core::{
    Atom, ConstantId, Effect, FixedColumn, Goal, GoalKind, Operand, Program, Relation, RelationId,
};

use super::simplify::simplify;
use crate::planner::clause::{Clause, needs_guard};
use crate::planner::guess::strata::Strata;

/// The values that a column may hold.
#[derive(Clone, Copy, PartialEq)]
enum Values {
    None,
    One(ConstantId),
    Many,
}

/// For each column, its only value.
type Constants = Table<RelationId, Vec<Option<ConstantId>>>;

pub fn drop_constants(program: &mut Program, clauses: &mut [Clause]) {
    let mut constants = constants(program, clauses);
    clauses.iter().for_each(|clause| spare_guards(program, clause, &mut constants));
    let has_both = |it: &[Option<ConstantId>]| it.contains(&None) && it.iter().any(Option::is_some);
    let mixed = Vec::from_iter(constants.ids().filter(|&id| has_both(&constants[id])));
    if mixed.is_empty() {
        return;
    }
    let strata = Strata::new(program, clauses);
    for group in strata.groups.iter().filter(|group| group.recursive) {
        for &id in group.relations.iter().filter(|id| mixed.binary_search(id).is_ok()) {
            let subsumes =
                |&it: &usize| clauses[it].effect == Effect::Subsume && clauses[it].names(id);
            if is_plain(&program.relations[id]) && !group.clauses.iter().any(subsumes) {
                narrow(&mut program.relations[id], &constants[id]);
            }
        }
    }
    for clause in clauses.iter_mut() {
        let named = clause.reads().into_iter().chain(clause.heads.iter().map(|it| it.relation));
        if named.into_iter().any(|id| is_narrowed(program, id)) {
            clause.heads.iter_mut().for_each(|head| shorten(program, head, &constants));
            shorten_all(program, &mut clause.goals, &constants);
            simplify(clause);
        }
    }
}

fn is_plain(relation: &Relation) -> bool {
    !relation.is_searched_later()
        && relation.choice_domains.is_empty()
        && relation.size_limit.is_none()
}

fn constants(program: &Program, clauses: &[Clause]) -> Constants {
    let given = |relation: &Relation| {
        let is_open = !relation.inputs.is_empty()
            || relation.equivalence
            || !relation.lattice_joins.is_empty();
        let mut columns = vec![if is_open { Values::Many } else { Values::None }; relation.width()];
        for fact in &relation.facts {
            columns.iter_mut().zip(&fact.values).for_each(|(it, &id)| _ = it.add(Values::One(id)));
        }
        columns
    };
    let mut values: Table<RelationId, Vec<Values>> =
        program.relations.values().map(given).collect();
    let mut readers: Table<RelationId, Vec<&Clause>> = values.ids().map(|_| Vec::new()).collect();
    let mut waiting = Vec::from_iter(clauses.iter().filter(|it| it.effect == Effect::Derive));
    for &clause in &waiting {
        clause.atoms().for_each(|(_, atom)| readers[atom.relation].push(clause));
    }
    while let Some(clause) = waiting.pop() {
        let mut variables = vec![Values::Many; clause.variables.len()];
        let columns =
            clause.atoms().flat_map(|(_, it)| it.arguments.iter().zip(&values[it.relation]));
        let mut can_fire = true;
        for (argument, &column) in columns.filter(|(_, column)| **column != Values::Many) {
            can_fire &= column != Values::None;
            argument.variable().inspect(|id| variables[id.index()] = column);
        }
        for head in clause.heads.iter().filter(|_| can_fire) {
            let mut has_grown = false;
            for (column, argument) in values[head.relation].iter_mut().zip(&head.arguments) {
                has_grown |= column.add(match *argument {
                    Operand::Constant(id) => Values::One(id),
                    Operand::Variable(id) => variables[id.index()],
                });
            }
            waiting.extend(readers[head.relation].iter().filter(|_| has_grown));
        }
    }
    let only = |it: &Values| if let Values::One(id) = *it { Some(id) } else { None };
    values.values().map(|columns| columns.iter().map(only).collect()).collect()
}

impl Values {
    /// Says whether that has changed it.
    fn add(&mut self, other: Self) -> bool {
        let all = match (*self, other) {
            (Self::None, it) | (it, Self::None) => it,
            (own, other) if own == other => own,
            _ => Self::Many,
        };
        std::mem::replace(self, all) != all
    }
}

/// An atom guards a call that has its variable, which it would not do for a constant. So a column stays
/// if its variable is an operand of anything but atoms, in a clause with a guarded call.
fn spare_guards(program: &Program, clause: &Clause, constants: &mut Constants) {
    if !clause.goals.iter().any(|goal| needs_guard(program, goal)) {
        return;
    }
    let mut used = Vec::new();
    clause.walk(|goal| used.extend(goal.operands().into_iter().filter(|_| goal.atom().is_none())));
    clause.walk(|goal| {
        let Some(atom) = goal.atom() else { return };
        for (constant, argument) in constants[atom.relation].iter_mut().zip(&atom.arguments) {
            constant.take_if(|_| argument.variable().is_some() && used.contains(argument));
        }
    });
}

fn narrow(relation: &mut Relation, constants: &[Option<ConstantId>]) {
    let columns = relation.columns.iter().cloned().zip(constants).enumerate();
    let fixed = |(position, (field, &value)): (_, (_, &Option<_>))| {
        Some(FixedColumn { position, field, value: value? })
    };
    relation.fixed = columns.filter_map(fixed).collect();
    keep_varying(&mut relation.columns, constants);
    relation.facts.iter_mut().for_each(|fact| keep_varying(&mut fact.values, constants));
}

fn keep_varying<T>(items: &mut Vec<T>, constants: &[Option<ConstantId>]) {
    let mut constants = constants.iter();
    items.retain(|_| constants.next() == Some(&None));
}

fn is_narrowed(program: &Program, relation: RelationId) -> bool {
    !program.relations[relation].fixed.is_empty()
}

fn shorten(program: &Program, atom: &mut Atom, constants: &Constants) {
    if is_narrowed(program, atom.relation) {
        keep_varying(&mut atom.arguments, &constants[atom.relation]);
    }
}

/// Shortens each atom of a body, and equates what stood in any constant column with its constant.
fn shorten_all(program: &Program, goals: &mut Vec<Goal>, constants: &Constants) {
    let mut equalities = Vec::new();
    for Goal { kind, span } in goals.iter_mut() {
        match kind {
            GoalKind::Atom(atom) => {
                let pairs = atom.arguments.iter().zip(&constants[atom.relation]);
                let kinds = pairs
                    .filter_map(|(&it, &id)| Some(GoalKind::Equal(it, Operand::Constant(id?))));
                equalities.extend(kinds.map(|kind| Goal { kind, span: *span }));
                shorten(program, atom, constants);
            }
            GoalKind::Not { body, .. } => shorten_all(program, body, constants),
            GoalKind::Aggregate(aggregate) => shorten_all(program, &mut aggregate.body, constants),
            _ => {}
        }
    }
    goals.extend(equalities);
}
