//! Lets a join on the fields of terms, or on values computed from an atom, use an index.
//!
//! Where a join order reaches an atom with some fields of a pattern known but not the whole term,
//! the atom and its patterns become a relation of their own, whose columns are those fields. The
//! same goes for computed values, where the order would otherwise have no key at all.

use std::collections::BTreeSet;

use dlc_core::table::Id;
use dlc_core::{Atom, Goal, GoalKind, Operand, Program, RelationId, VariableId};
use rustc_hash::FxHashMap;

use crate::Rounds;
use crate::planner::clause::{Clause, stored_row, variables};
use crate::planner::guess::derived::{derived, may_want_view};
use crate::planner::guess::joins::{Pass, order_all};
use crate::planner::guess::strata::Strata;
use crate::planner::order::Access;

pub fn index_fields(program: &mut Program, clauses: &mut Vec<Clause>) {
    if !clauses.iter().any(may_want_view) {
        return;
    }
    let strata = Strata::new(program, clauses);
    let mut wanted: BTreeSet<(usize, Vec<usize>, bool)> = BTreeSet::new();
    for join in order_all(program, &strata, clauses, Pass::Views) {
        // A view would be a round behind its relation, and would keep the rows that it loses.
        let exact = strata.groups[join.stratum].rounds != Rounds::Batched;
        join.order.walk(&join.clause.goals, &mut Vec::new(), &mut |path, visit, atom| {
            if matches!(visit.access, Access::ByFields | Access::ByResults)
                && !(exact && strata.of(atom.relation) == join.stratum)
            {
                wanted.insert((join.position, path.to_vec(), visit.access == Access::ByResults));
            }
        });
    }
    let mut views = Views { program, known: FxHashMap::default(), clauses: Vec::new() };
    for (position, path, computes) in wanted {
        views.apply(&mut clauses[position], &path, computes);
    }
    clauses.extend(views.clauses);
}

struct Views<'a> {
    program: &'a mut Program,
    /// By their goals, with the variables numbered in order.
    known: FxHashMap<Vec<GoalKind>, RelationId>,
    clauses: Vec<Clause>,
}

impl Views<'_> {
    /// The patterns stay in the clause, which keeps every goal where it is, and then always hold.
    fn apply(&mut self, clause: &mut Clause, path: &[usize], computes: bool) {
        let (&position, parents) = path.split_last().expect("a path ends at an atom");
        let siblings =
            parents.iter().fold(&clause.goals[..], |goals, &parent| goals[parent].nested());
        let Some(atom) = siblings[position].atom() else { return };
        let patterns = derived(self.program, siblings, &atom.arguments, computes);
        let goals: Vec<Goal> =
            [position].iter().chain(&patterns).map(|&goal| siblings[goal].clone()).collect();
        let columns = variables(goals.iter().flat_map(Goal::operands));
        let relation = *self.known.entry(canonical(&goals, &columns)).or_insert_with(|| {
            let name = format!("{}@fields", self.program.relations[atom.relation].name);
            self.clauses.push(clause.extract(self.program, name, &columns, goals));
            self.clauses[self.clauses.len() - 1].heads[0].relation
        });
        let siblings = parents.iter().fold(&mut clause.goals, |goals, &parent| {
            match &mut goals[parent].kind {
                GoalKind::Not { body, .. } => body,
                GoalKind::Aggregate(aggregate) => &mut aggregate.body,
                _ => unreachable!("a path leads through nested bodies"),
            }
        });
        let arguments = stored_row(self.program, &columns);
        siblings[position].kind = GoalKind::Atom(Atom { relation, arguments });
    }
}

fn canonical(goals: &[Goal], columns: &[VariableId]) -> Vec<GoalKind> {
    let mut number = |id| {
        Operand::Variable(VariableId::new(
            columns.iter().take_while(|&&column| column != id).count(),
        ))
    };
    let renumber = |goal: &Goal| {
        let mut goal = goal.clone();
        goal.substitute(&mut number);
        goal.kind
    };
    goals.iter().map(renumber).collect()
}
