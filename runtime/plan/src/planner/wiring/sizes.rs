//! How large each relation is expected to be, from the statistics of the first input.

use dlc_core::table::{Id, Table};
use dlc_core::{Atom, Operand, RelationId};

use super::Rules;
use crate::planner::clause::Clause;

/// An input may grow, so it is taken to have this many more rows, and values in each column.
const ROOM: (f64, f64) = (100.0, 30.0);
/// How many times larger a recursion is than the largest relation that it reads, if its values allow.
const GROWTH: f64 = 30.0;
/// How often values are passed round a recursion.
const PASSES: usize = 3;

#[derive(Clone, Debug, Default)]
pub struct Statistics {
    pub rows: f64,
    /// How many values each column has. Empty for a relation with no input.
    pub values: Vec<f64>,
}

impl Statistics {
    /// The rows that match an atom's constants.
    pub(super) fn matching(&self, atom: &Atom) -> f64 {
        let constants =
            atom.arguments.iter().zip(&self.values).filter(|(it, _)| it.variable().is_none());
        constants.fold(self.rows, |rows, (_, values)| rows / values).max(1.0)
    }

    fn fit(&mut self) {
        self.rows = self.rows.min(self.values.iter().product()).max(1.0);
        self.values.iter_mut().for_each(|values| *values = values.min(self.rows));
    }
}

pub fn estimate(
    rules: &Rules,
    inputs: &Table<RelationId, Statistics>,
) -> Table<RelationId, Statistics> {
    let given = |id: RelationId| {
        let origin = rules.origins[id].map(|it| (&inputs[it], &rules.program.relations[it]));
        let facts = origin.map_or(0, |(_, relation)| relation.facts.len()) as f64;
        let input = origin.filter(|(_, relation)| !relation.inputs.is_empty()).map(|it| it.0);
        let values =
            |column| input.map_or(1.0, |it| it.values.get(column).unwrap_or(&0.0) + ROOM.1);
        let values =
            (0..rules.program.relations[id].width()).map(|it| facts + values(it)).collect();
        Statistics { rows: facts + input.map_or(0.0, |it| it.rows + ROOM.0), values }
    };
    let mut sizes: Table<RelationId, Statistics> = inputs.ids().map(given).collect();
    for (number, group) in rules.strata.groups.iter().enumerate() {
        let clauses = || group.clauses.iter().map(|&position| &rules.clauses[position]);
        for clause in (0..if group.recursive { PASSES } else { 1 }).flat_map(|_| clauses()) {
            add_clause(&mut sizes, clause);
        }
        let reads = clauses().flat_map(Clause::reads).filter(|&id| rules.strata.of(id) < number);
        let largest = reads.map(|id| sizes[id].rows).fold(ROOM.0, f64::max);
        for &relation in &group.relations {
            if group.recursive {
                sizes[relation].rows = largest * GROWTH;
            }
            sizes[relation].fit();
        }
    }
    sizes
}

/// Takes the columns to be independent, and the values of a smaller one to be among a larger one's.
fn add_clause(sizes: &mut Table<RelationId, Statistics>, clause: &Clause) {
    let (mut rows, mut values) = (1.0_f64, vec![None::<f64>; clause.variables.len()]);
    let mut most = 1.0_f64;
    for (_, atom) in clause.atoms() {
        let (size, mut divisor) = (&sizes[atom.relation], 1.0);
        for (argument, &own) in atom.arguments.iter().zip(&size.values) {
            let Some(known) = argument.variable().map(|id| &mut values[id.index()]) else {
                continue;
            };
            divisor *= known.map_or(1.0, |known| known.max(own));
            (*known, most) = (Some(known.map_or(own, |known| known.min(own))), most.max(own));
        }
        rows = joined(rows, size.matching(atom), divisor);
    }
    let of = |operand: &Operand| {
        operand.variable().map_or(1.0, |id| values[id.index()].unwrap_or(most.max(ROOM.1)))
    };
    for head in &clause.heads {
        let size = &mut sizes[head.relation];
        size.rows += rows.min(head.arguments.iter().map(of).product());
        size.values.iter_mut().zip(&head.arguments).for_each(|(own, it)| *own = own.max(of(it)));
    }
}

/// The rows of a join on keys that have `divisor` values. Neither side has more keys than rows.
pub fn joined(left: f64, right: f64, divisor: f64) -> f64 {
    (left * right / divisor.min(left.max(right)).max(1.0)).clamp(1.0, 1e30)
}
