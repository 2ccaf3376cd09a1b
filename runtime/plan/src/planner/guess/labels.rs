//! Finds the columns whose numbers are only labels: rules join on them and copy them, and no more.
//!
//! A run may give such numbers dense stand-ins, so that they fill masks as symbols do.

use dlc_core::table::{Id, Table};
use dlc_core::{Atom, Comparison, Goal, GoalKind, Operand, Predicate, Program, RelationId, Sort};
use petgraph::unionfind::UnionFind;

use crate::planner::clause::Clause;

/// For each column of labels, a number that it shares with those that its values can meet.
pub fn label_classes(
    program: &Program,
    clauses: &[Clause],
) -> Table<RelationId, Vec<Option<usize>>> {
    // The first node stands for all that is more than a label.
    let mut count = 1;
    let mut take = |nodes: usize| {
        count += nodes;
        count - nodes
    };
    let columns: Table<RelationId, usize> =
        program.relations.values().map(|it| take(it.width())).collect();
    let variables = Vec::from_iter(clauses.iter().map(|clause| take(clause.variables.len())));
    let mut classes = UnionFind::new(count);

    for (id, relation) in program.relations.iter() {
        let is_plain = !relation.is_searched_later()
            && !relation.chooses()
            && relation.lattice_joins.is_empty();
        for column in 0..relation.width() {
            let is_integer = relation
                .columns
                .get(column)
                .is_some_and(|it| matches!(it.sort, Sort::Number | Sort::Unsigned));
            classes.union(
                columns[id] + column,
                if is_plain && is_integer { columns[id] + column } else { 0 },
            );
            classes.union(
                columns[id] + column,
                columns[id] + if relation.equivalence { 0 } else { column },
            );
        }
    }
    for (clause, first) in clauses.iter().zip(variables) {
        let node = |operand: Operand| operand.variable().map_or(0, |id| first + id.index());
        let mut pairs = Vec::new();
        let of_atom = |atom: &Atom| {
            Vec::from_iter(
                atom.arguments.iter().zip(columns[atom.relation]..).map(|(&it, at)| (node(it), at)),
            )
        };
        pairs.extend(clause.heads.iter().flat_map(of_atom));
        clause.walk(|goal: &Goal| match &goal.kind {
            GoalKind::Atom(atom) => pairs.extend(of_atom(atom)),
            GoalKind::Equal(left, right)
            | GoalKind::Test {
                predicate: Predicate::Compare(Comparison::NotEqual, Sort::Number | Sort::Unsigned),
                left,
                right,
            } => pairs.push((node(*left), node(*right))),
            GoalKind::Not { .. } => {}
            GoalKind::Aggregate(it) => {
                let initial = if let dlc_core::Fold::User { initial, .. } = it.fold {
                    Some(initial)
                } else {
                    None
                };
                pairs.extend(
                    [it.result].into_iter().chain(it.target).chain(initial).map(|it| (node(it), 0)),
                )
            }
            _ => pairs.extend(goal.operands().into_iter().map(|it| (node(it), 0))),
        });
        // An order that shows is that of the true values.
        if clause.is_ordered(program) {
            pairs.extend((first..first + clause.variables.len()).map(|variable| (variable, 0)));
        }
        pairs.into_iter().for_each(|(left, right)| _ = classes.union(left, right));
    }

    let mut roots = Vec::new();
    let mut class = |node: usize| {
        let root = Some(classes.find(node)).filter(|&root| root != classes.find(0))?;
        Some(roots.iter().position(|&it| it == root).unwrap_or_else(|| {
            roots.push(root);
            roots.len() - 1
        }))
    };
    let mut of_relation = |(id, relation): (RelationId, &dlc_core::Relation)| {
        let all = Vec::from_iter((0..relation.width()).map(|column| class(columns[id] + column)));
        if all.iter().any(Option::is_some) { all } else { Vec::new() }
    };
    program.relations.iter().map(&mut of_relation).collect()
}
