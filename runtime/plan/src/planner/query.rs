//! Plans that are made after a run, to ask its finished relations about a part of a rule.
//!
//! Some of the rule's variables are given, so the joins go in other directions than the run's did,
//! and may want other indexes.

use std::sync::Arc;

use dlc_core::table::Table;
use dlc_core::{Constant, Effect, Goal, Operand, RelationId, Rule, VariableId};

use super::clause::{Clause, variables};
use super::estimate::{Estimates, Statistics};
use super::indexes::Indexes;
use super::reach::{Body, Known};
use super::strata::Strata;
use super::{lower, order, rewrite};
use crate::{IndexId, Layout, Plan, Rounds, Store, Stratum};

pub struct Query {
    /// The variables that have values before the first step.
    pub given: Vec<VariableId>,
    /// The other variables to which each solution gives a value.
    pub results: Vec<VariableId>,
    /// For each goal, whether it is run. The others lack values, or read a counter.
    pub solves: Vec<bool>,
    /// Its one seed has the steps, and no head.
    pub stratum: Stratum,
}

pub struct QueryPlanner {
    plan: Arc<Plan>,
    strata: Strata,
    /// The run's indexes, and after them those that queries have asked for.
    stores: Table<RelationId, Store>,
    /// The one column of a row that has none.
    zero: Operand,
}

impl QueryPlanner {
    /// The run of `plan` must have kept every relation that is asked about.
    pub fn new(plan: Arc<Plan>) -> Self {
        let zero = plan.program.constants.find(&Constant::Bits(0)).expect("a plan has a zero");
        let (strata, stores) = (Strata::finished(&plan.program), plan.stores.clone());
        Self { plan, strata, stores, zero: Operand::Constant(zero) }
    }

    pub fn layout(&self, index: IndexId) -> &Layout {
        &self.stores[index.relation].indexes[index.number]
    }

    /// `goals` are some of the rule's, in their order there.
    pub fn plan(
        &mut self,
        rule: &Rule,
        goals: &[Goal],
        given: Vec<VariableId>,
        statistics: &dyn Statistics,
    ) -> Query {
        let program = &self.plan.program;
        let solves = Body::new(program, goals).solvable(Known::new(rule.variables.len(), &given));
        let solved = goals.iter().zip(&solves).filter(|&(_, &solves)| solves);
        let mut clause = Clause {
            span: rule.span,
            effect: Effect::Derive,
            heads: Vec::new(),
            goals: solved.map(|(goal, _)| goal.clone()).collect(),
            variables: rule.variables.clone(),
            plans: Vec::new(),
        };
        let mut results = variables(clause.goals.iter().flat_map(Goal::operands));
        results.retain(|variable| !given.contains(variable));
        rewrite::as_stored(program, &mut clause, self.zero);

        let estimates = Estimates::measured(program, statistics);
        let order = order::order_query(
            (program, &self.strata, &estimates),
            &self.stores,
            &clause,
            (&given, &results),
        );
        let mut indexes = Indexes::resume(program, &self.strata, &self.stores);
        let variant = lower::lower_query(
            (program, &estimates),
            &mut indexes,
            (&clause, &order),
            (&given, &results),
        );
        self.stores = indexes.stores();
        let variants = [vec![variant], Vec::new()];
        let stratum = Stratum::new(program, Vec::new(), Rounds::Batched, variants);
        Query { given, results, solves, stratum }
    }
}
