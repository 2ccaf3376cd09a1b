//! The planner makes every decision about speed.
//!
//! For a whole program it sees no data, so it works from the shape of the rules. Its choices depend
//! on what a rule says and not on the order of its atoms.

mod clause;
mod estimate;
mod indexes;
mod layout;
mod lower;
mod order;
mod query;
mod reach;
mod rewrite;
mod strata;
mod stratum;

use std::collections::BTreeSet;

use dlc_core::{Builtin, Function, GoalKind, Program};
pub use estimate::{Sample, Statistics};
use indexes::Indexes;
pub use query::{Query, QueryPlanner};
use strata::Strata;

use crate::{Plan, Purpose, Stratum};

pub fn plan(mut program: Program, purpose: Purpose) -> Plan {
    program.relations.values_mut().for_each(|relation| relation.kept |= purpose.explains);
    if purpose == Purpose::default() {
        program.sources.forget_text();
    }
    let clauses = rewrite::rewrite(&mut program);
    let (keeps_symbol_order, sequential) = observations(&program, &clauses);
    let strata = Strata::new(&program, &clauses);

    // Orders and layouts depend on each other, so the orders are chosen again with the layouts.
    let draft = order::order_all(&program, &strata, &clauses, order::Pass::Layouts);
    let masks = layout::mask_columns(&program, &strata, &draft);
    let pass = order::Pass::Final { masks: &masks, draft: &draft };
    let joins = order::order_all(&program, &strata, &clauses, pass);
    let mut indexes =
        Indexes::new(&program, &strata, layout::primaries(&program, &strata, &joins, &masks));
    let mut planned = lower::lower_all(&program, &strata, &clauses, &joins, &mut indexes);
    let stores = indexes.finish(&mut planned);

    let variants = planned.iter().flat_map(Stratum::variants);
    let rules = Vec::from_iter(BTreeSet::from_iter(variants.map(|variant| variant.span)));
    Plan { program, stores, strata: planned, keeps_symbol_order, sequential, purpose, rules }
}

/// Whether results depend on the ids of values, and whether threads could change them.
fn observations(program: &Program, clauses: &[clause::Clause]) -> (bool, bool) {
    let chooses = |clause: &clause::Clause| {
        !program.relations[clause.heads[0].relation].choice_domains.is_empty()
    };
    let (mut sees_ids, mut makes_ids, mut counts) = (clauses.iter().any(chooses), false, false);
    for clause in clauses {
        clause.walk(|goal| match goal.kind {
            GoalKind::Call { function, .. } => {
                counts |= matches!(function, Function::Builtin(Builtin::AutoIncrement, _));
                sees_ids |=
                    matches!(function, Function::Builtin(Builtin::Ordinal, it) if it.has_ids());
                makes_ids |= function.makes_ids(program);
            }
            GoalKind::Term { .. } => makes_ids = true,
            _ => {}
        });
    }
    (sees_ids || counts, counts || (sees_ids && makes_ids))
}
