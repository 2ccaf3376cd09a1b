//! Rewrites that keep a program's results and make them cheaper to find.

mod chains;
mod classes;
mod columns;
mod demand;
mod heads;
mod keys;
pub mod prune;
mod simplify;
mod views;

use dlc_core::table::Table;
use dlc_core::{Atom, Constant, Effect, Goal, GoalKind, Operand, Program, Variable, VariableId};
pub use prune::needed_relations;

use crate::planner::clause::{Clause, variables};

/// The clauses for the program's rules, as the stores run them. It may gain relations and constants.
pub fn rewrite(program: &mut Program) -> Vec<Clause> {
    let mut clauses = simple_clauses(program);
    store_rows(program, &mut clauses);
    columns::drop_constants(program, &mut clauses);
    keys::try_calls(program, &mut clauses);
    classes::spare_pairs(program, &mut clauses);
    chains::split_chains(program, &mut clauses);
    views::index_fields(program, &mut clauses);
    clauses
}

/// After the rewrites that suit any back end.
pub fn simple_clauses(program: &mut Program) -> Vec<Clause> {
    let rules = prune::live_rules(program);
    let rules = demand::follow_demand(program, rules);
    let mut clauses = heads::share_bodies(program, rules);
    for clause in &mut clauses {
        if clause.effect == Effect::Subsume {
            spare_equal_rows(clause);
        }
        simplify::simplify(clause);
    }
    clauses
}

/// Gives every atom and every fact the form of [`as_stored`].
pub fn store_rows(program: &mut Program, clauses: &mut [Clause]) {
    let zero = program.constants.intern(Constant::Bits(0));
    clauses.iter_mut().for_each(|clause| as_stored(program, clause, Operand::Constant(zero)));
    for relation in program.relations.ids() {
        let facts = program.relations[relation].facts.iter_mut();
        facts.filter(|fact| fact.values.is_empty()).for_each(|fact| fact.values.push(zero));
    }
}

/// No row dominates itself.
fn spare_equal_rows(clause: &mut Clause) {
    let rows: Vec<&[Operand]> =
        clause.atoms().take(2).map(|(_, atom)| &atom.arguments[..]).collect();
    let pairs = rows[0].iter().zip(rows[1]).filter(|(left, right)| left != right);
    let span = clause.span;
    let body: Vec<Goal> =
        pairs.map(|(&left, &right)| Goal { kind: GoalKind::Equal(left, right), span }).collect();
    let outer = variables(body.iter().flat_map(Goal::operands));
    clause.goals.push(Goal { kind: GoalKind::Not { outer, body }, span });
}

/// Makes each atom read its relation as the runtime stores it.
pub fn as_stored(program: &Program, clause: &mut Clause, zero: Operand) {
    for head in clause.heads.iter_mut().filter(|head| head.arguments.is_empty()) {
        head.arguments.push(zero);
    }
    let atoms = clause.atoms().count();
    store_goals(program, &mut clause.goals, &mut clause.variables, zero);
    if clause.atoms().count() != atoms {
        clause.plans.clear();
    }
}

/// A nullary row is the one column zero. An equivalence is `(member, leader)`, so two values are
/// related when they have one leader.
fn store_goals(
    program: &Program,
    goals: &mut Vec<Goal>,
    variables: &mut Table<VariableId, Variable>,
    zero: Operand,
) {
    for mut goal in std::mem::take(goals) {
        match &mut goal.kind {
            GoalKind::Atom(atom) if atom.arguments.is_empty() => atom.arguments.push(zero),
            GoalKind::Atom(atom) if program.relations[atom.relation].equivalence => {
                let sort = program.relations[atom.relation].columns[0].sort;
                let leader =
                    variables.push(Variable { name: Some("leader".into()), sort, span: goal.span });
                let leader = Operand::Variable(leader);
                let arguments = vec![std::mem::replace(&mut atom.arguments[0], leader), leader];
                atom.arguments.reverse();
                goals.push(Goal {
                    kind: GoalKind::Atom(Atom { relation: atom.relation, arguments }),
                    span: goal.span,
                });
            }
            GoalKind::Not { body, .. } => store_goals(program, body, variables, zero),
            GoalKind::Aggregate(aggregate) => {
                store_goals(program, &mut aggregate.body, variables, zero)
            }
            _ => {}
        }
        goals.push(goal);
    }
}
