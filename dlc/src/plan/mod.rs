//! The planner makes every decision about speed. The emitter only prints what it decides.
//!
//! It sees no data, so it works from the shape of the rules. Its choices depend on what a rule
//! says and not on the order of its atoms.

mod clause;
mod describe;
mod estimate;
mod explain;
mod indexes;
mod layout;
mod lower;
mod order;
mod reach;
mod rewrite;
mod step;
mod strata;

use std::collections::BTreeSet;

pub use describe::describe;
pub use explain::explainable;
pub use indexes::{Grouping, IndexId, Layout};
pub use step::{Condition, Head, Narrowing, Phase, Prefetch, Reduction, Source, Step, Variant};
pub use strata::Rounds;

use crate::ir::{Builtin, Function, GoalKind, Program, RelationId, Rule, Sort};
use crate::source::Span;
use crate::table::Table;
use indexes::Indexes;
use strata::Strata;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Purpose {
    #[default]
    Run,
    /// The same plan, with a clause before each variant that charges it to its source rule.
    Profile,
}

pub struct Plan {
    /// With the planner's own relations added, and without its rules.
    pub program: Program,
    pub stores: Table<RelationId, Store>,
    pub strata: Vec<Stratum>,
    /// A rule can tell in which order symbols were read.
    pub keeps_symbol_order: bool,
    /// Results would depend on how threads interleave, so there is only one.
    pub sequential: bool,
    pub purpose: Purpose,
    /// The source rules that have variants, in the order of their places.
    pub rules: Vec<Span>,
    /// The front end's rules, if the binary is to explain its rows by them.
    pub explained: Option<Vec<Rule>>,
}

impl Plan {
    pub fn rule_number(&self, variant: &Variant) -> usize {
        self.rules.partition_point(|&span| span < variant.span)
    }
}

#[derive(Default)]
pub struct Store {
    /// The first finds duplicates, and gives new rows their layout. A dead relation has none.
    pub indexes: Vec<Layout>,
    /// The index on each choice domain.
    pub choice_indexes: Vec<usize>,
}

pub struct Stratum {
    pub defines: Vec<RelationId>,
    pub rounds: Rounds,
    /// The rules that read only earlier strata.
    pub seeds: Vec<Variant>,
    /// One for each atom that reads this stratum.
    pub fixpoint: Vec<Variant>,
    /// The indexes that no later stratum needs.
    pub frees: Vec<IndexId>,
}

impl Stratum {
    pub fn variants(&self) -> impl Iterator<Item = &Variant> {
        self.seeds.iter().chain(&self.fixpoint)
    }
}

pub fn plan(program: &Program, purpose: Purpose) -> Plan {
    let mut program = program.clone();
    let clauses = rewrite::rewrite(&mut program);
    let (keeps_symbol_order, sequential) = observations(&program, &clauses);
    let strata = Strata::new(&program, &clauses);

    // Orders and layouts depend on each other, so the orders are chosen again with the layouts.
    let draft = order::order_all(&program, &strata, &clauses, order::Pass::Layouts);
    let masks = layout::mask_columns(&program, &strata, &draft);
    let joins = order::order_all(&program, &strata, &clauses, order::Pass::Final(&masks));
    let mut indexes =
        Indexes::new(&program, &strata, layout::primaries(&program, &strata, &joins, &masks));
    let mut planned = lower::lower_all(&program, &strata, &clauses, &joins, &mut indexes);
    let stores = indexes.finish(&mut planned);
    let variants = planned.iter().flat_map(Stratum::variants);
    let rules = Vec::from_iter(BTreeSet::from_iter(variants.map(|variant| variant.span)));
    Plan {
        program,
        stores,
        strata: planned,
        keeps_symbol_order,
        sequential,
        purpose,
        rules,
        explained: None,
    }
}

/// Whether results depend on the ids of values, and whether threads could change them.
fn observations(program: &Program, clauses: &[clause::Clause]) -> (bool, bool) {
    let chooses = |clause: &clause::Clause| {
        !program.relations[clause.heads[0].relation].choice_domains.is_empty()
    };
    let (mut sees_ids, mut makes_ids, mut counts) = (clauses.iter().any(chooses), false, false);
    for clause in clauses {
        clause.walk(|goal| match &goal.kind {
            GoalKind::Call { function: Function::Builtin(Builtin::AutoIncrement, _), .. } => {
                counts = true
            }
            GoalKind::Call { function: Function::Builtin(Builtin::Ordinal, sort), .. } => {
                sees_ids |= matches!(sort, Sort::Symbol | Sort::Term(_));
            }
            GoalKind::Call { function, .. } => makes_ids |= function.makes_values(program),
            GoalKind::Term { .. } => makes_ids = true,
            _ => {}
        });
    }
    (sees_ids || counts, counts || (sees_ids && makes_ids))
}
