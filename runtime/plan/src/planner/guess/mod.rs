//! The plan that is made before any data is seen, from the shape of the rules. Its choices depend on
//! what a rule says and not on the order of its atoms.

mod climb;
mod derived;
mod estimate;
mod joins;
mod labels;
mod layout;
pub(super) mod rewrite;
mod search;
mod sight;
pub(super) mod strata;
mod tune;

use std::collections::BTreeSet;

pub use climb::climbing;
use dlc_core::Program;
use estimate::Estimates;
use joins::{Pass, order_all};
pub use rewrite::{as_stored, needed_relations};
use strata::{Group, Strata};
pub use tune::tuned;

use super::clause::Clause;
use super::indexes::Indexes;
use super::lower::lower;
use super::order::Join;
use super::passage::Column;
use crate::{Outline, Plan, Purpose, Stratum, Variant};

pub fn plan(program: Program, purpose: Purpose) -> Plan {
    plan_with_masks(program, purpose, &[])
}

/// Each of `settled` is a kept relation's column that is known to make good masks.
fn plan_with_masks(mut program: Program, purpose: Purpose, settled: &[Column]) -> Plan {
    program.relations.values_mut().for_each(|relation| relation.kept |= purpose.explains);
    if purpose == Purpose::default() {
        program.sources.forget_text();
    }
    let clauses = rewrite::rewrite(&mut program);
    let strata = Strata::new(&program, &clauses);
    let sight = sight::sight(&program, &strata, &clauses);
    let (keeps_symbol_order, sequential) = (sight.sees_ids, sight.needs_one_thread);

    // Orders and layouts depend on each other, so the orders are chosen again with the layouts.
    let draft = order_all(&program, &strata, &clauses, Pass::Layouts);
    let masks = layout::mask_columns(&program, &strata, &draft, settled);
    let pass = Pass::Final { masks: &masks, draft: &draft };
    let joins = order_all(&program, &strata, &clauses, pass);
    let mut indexes = Indexes::new(&program, layout::primaries(&program, &strata, &joins, &masks));
    let planned = lower_all(&program, &strata, &clauses, &joins, &mut indexes);
    let mut strata = Vec::from_iter(planned.iter().map(Outline::new));
    let mut stores = indexes.finish(&mut strata);
    let mut labels = labels::label_classes(&program, &clauses);
    stores.ids().for_each(|id| stores[id].labels = std::mem::take(&mut labels[id]));

    let variants = planned.iter().flat_map(Stratum::variants);
    let rules = Vec::from_iter(BTreeSet::from_iter(variants.map(|variant| variant.span)));
    if !purpose.explains {
        program.rules = Vec::new();
    }
    Plan { program, clauses, stores, strata, keeps_symbol_order, sequential, purpose, rules }
}

fn lower_all(
    program: &Program,
    strata: &Strata,
    clauses: &[Clause],
    joins: &[Join<'_>],
    indexes: &mut Indexes,
) -> Vec<Stratum> {
    let estimates = Estimates::new(program, strata, clauses);
    let mut variants: Vec<[Vec<Variant>; 2]> =
        strata.groups.iter().map(|_| Default::default()).collect();
    let mut joins = Vec::from_iter(joins);
    joins.sort_by_key(|join| (join.stratum, join.delta.is_none()));
    for join in joins {
        indexes.stratum = join.stratum;
        let variant = lower(program, &estimates, indexes, join, strata.groups[join.stratum].rounds);
        variants[join.stratum][usize::from(join.delta.is_some())].push(variant);
    }
    let stratum = |(group, variants): (&Group, _)| {
        Stratum::new(program, group.relations.clone(), group.rounds, variants)
    };
    strata.groups.iter().zip(variants).map(stratum).collect()
}
