//! From join orders to nested loops.
//!
//! Tests run as early as they can, and values are computed as late as they can. The last column
//! of an atom stays a mask until something needs its values one by one.

mod goals;
mod needs;
mod reads;
mod refine;

use std::collections::BTreeMap;

use dlc_core::table::Table;
use dlc_core::{Atom, Effect, Goal, Operand, Program, Variable, VariableId};

use super::clause::Clause;
use super::estimate::Estimates;
use super::indexes::Indexes;
use super::layout::passage_source;
use super::order::{Join, Order};
use super::reach::{Body, Known, Origin};
use super::strata::{Group, Strata};
use crate::step::{Condition, Head, Phase, Step, Variant};
use crate::{Rounds, Stratum};

pub fn lower_all(
    program: &Program,
    strata: &Strata,
    clauses: &[Clause],
    joins: &[Join<'_>],
    indexes: &mut Indexes<'_>,
) -> Vec<Stratum> {
    let estimates = Estimates::guessed(program, strata, clauses);
    let mut variants: Vec<[Vec<Variant>; 2]> =
        strata.groups.iter().map(|_| Default::default()).collect();
    let mut joins: Vec<&Join<'_>> = joins.iter().collect();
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

/// Steps that start with values for `given`, and leave each of `results` a single value.
pub fn lower_query(
    (program, estimates): (&Program, &Estimates<'_>),
    indexes: &mut Indexes<'_>,
    (clause, order): (&Clause, &Order),
    (given, results): (&[VariableId], &[VariableId]),
) -> Variant {
    let (variables, passed) = (clause.variables.clone(), Vec::new());
    let mut rule = Rule { program, estimates, indexes, variables, passed, ordered: false };
    let mut block = Block::new(&mut rule, &clause.goals, order, given, Some(results.to_vec()));
    block.join(None);
    results.iter().for_each(|&id| block.expand(Operand::Variable(id)));
    let (steps, heads, prefetches) = (block.steps, Vec::new(), Vec::new());
    Variant { span: clause.span, variables: rule.variables, steps, heads, prefetches }
}

fn lower(
    program: &Program,
    estimates: &Estimates<'_>,
    indexes: &mut Indexes<'_>,
    join: &Join<'_>,
    rounds: Rounds,
) -> Variant {
    let clause = join.clause;
    let last_of = |head: &Atom| head.arguments[indexes.primary_layout(head.relation).last()];
    let passed = clause
        .heads
        .iter()
        .map(last_of)
        .filter(|&last| passage_source(join, last).is_some())
        .collect();
    let ordered = clause.is_ordered(program);
    let mut rule =
        Rule { program, estimates, indexes, variables: clause.variables.clone(), passed, ordered };

    let mut block =
        Block::new(&mut rule, &clause.goals, &join.order, &[], Some(clause.head_variables()));
    block.join(join.delta);
    let heads = block.heads(&clause.heads);
    let mut steps = block.steps;

    let results: Vec<VariableId> = heads.iter().flat_map(Head::uses).collect();
    if !ordered {
        steps = rule.stop_at_first_matches(steps, &results);
    }
    if !ordered && rounds == Rounds::Batched {
        steps = rule.skip_repeats(steps, &results);
    }
    match join.delta {
        None => rule.share_outer_loop(&mut steps),
        Some(delta) if rounds == Rounds::Subsuming => {
            steps.insert(0, Step::check(Condition::Phase(phase(clause, delta))))
        }
        Some(_) => {}
    }
    let prefetches = rule.prefetches(&steps);
    refine::delay_masks(&mut steps);
    Variant { span: clause.span, variables: rule.variables, steps, heads, prefetches }
}

fn phase(clause: &Clause, delta: usize) -> Phase {
    match clause.effect {
        Effect::Derive => Phase::Derive,
        Effect::Subsume
            if clause.atoms().next().is_some_and(|(dominated, _)| dominated == delta) =>
        {
            Phase::Reject
        }
        Effect::Subsume => Phase::Evict,
    }
}

/// What the blocks of one variant share.
struct Rule<'a, 'p> {
    program: &'a Program,
    estimates: &'a Estimates<'a>,
    indexes: &'a mut Indexes<'p>,
    variables: Table<VariableId, Variable>,
    /// The variables that can reach a head as masks.
    passed: Vec<Operand>,
    /// Solutions must come in Soufflé's order.
    ordered: bool,
}

#[derive(Clone, Copy)]
struct Mask {
    id: VariableId,
    /// From a relation so large that an index with these masks is worth building for a small one.
    is_dense: bool,
}

/// Turns one body into steps.
struct Block<'r, 'a, 'p> {
    rule: &'r mut Rule<'a, 'p>,
    body: Body<'r>,
    order: &'r Order,
    /// The variables that matter afterwards. `None` when every solution counts.
    results: Option<Vec<VariableId>>,
    /// Those that are still masks too.
    bound: Known,
    masks: BTreeMap<VariableId, Mask>,
    done: Vec<bool>,
    /// The variables that the loops so far run over, or `None` if the block may be entered twice.
    enumerated: Option<Vec<VariableId>>,
    steps: Vec<Step>,
}

impl<'r, 'a, 'p> Block<'r, 'a, 'p> {
    fn new(
        rule: &'r mut Rule<'a, 'p>,
        goals: &'r [Goal],
        order: &'r Order,
        outer: &[VariableId],
        results: Option<Vec<VariableId>>,
    ) -> Self {
        Self {
            body: Body::new(rule.program, goals),
            bound: Known::new(rule.variables.len(), outer),
            rule,
            order,
            results,
            masks: BTreeMap::new(),
            done: vec![false; goals.len()],
            enumerated: outer.is_empty().then(Vec::new),
            steps: Vec::new(),
        }
    }

    /// Runs every goal. Afterwards each variable is bound, though some are still masks.
    fn join(&mut self, delta: Option<usize>) {
        for visit in &self.order.visits {
            if Some(visit.goal) == delta {
                self.read_delta(visit.goal);
            } else {
                self.run_tests();
                self.visit(visit.goal);
            }
        }
        loop {
            self.run_tests();
            let Some((goal, known)) = self.next_value(false).or_else(|| self.next_value(true))
            else {
                break;
            };
            self.run(goal, &known, false);
        }
        assert!(
            self.done.iter().all(|&done| done),
            "the front end lets only grounded rules through"
        );
    }

    fn heads(&mut self, heads: &[Atom]) -> Vec<Head> {
        let columns: Vec<Vec<Operand>> = (heads.iter())
            .map(|head| {
                self.rule
                    .indexes
                    .primary_layout(head.relation)
                    .order
                    .iter()
                    .map(|&column| head.arguments[column])
                    .collect()
            })
            .collect();
        for columns in &columns {
            columns[..columns.len() - 1].iter().for_each(|&operand| self.expand(operand));
        }
        let head = |(atom, mut leading): (&Atom, Vec<Operand>)| {
            let last = leading.pop().expect("a stored relation has a column");
            let mask = self.mask_of(last).map(|mask| Operand::Variable(mask.id));
            Head {
                relation: atom.relation,
                leading,
                last: mask.unwrap_or(last),
                is_mask: mask.is_some(),
            }
        };
        heads.iter().zip(columns).map(head).collect()
    }

    fn close(&self, guarded: bool) -> (Known, Vec<bool>) {
        self.body.close(&self.bound, &self.done, guarded)
    }

    fn is_bound(&self, operand: Operand) -> bool {
        self.bound.has(operand)
    }

    fn mask_of(&self, operand: Operand) -> Option<Mask> {
        self.masks.get(&operand.variable()?).copied()
    }

    fn is_result(&self, operand: Operand) -> bool {
        self.results
            .as_ref()
            .is_none_or(|results| operand.variable().is_none_or(|id| results.contains(&id)))
    }

    /// Whether the operands are different variables that nothing else uses.
    fn are_wildcards(&self, operands: &[Operand]) -> bool {
        let is_single = |operand: &Operand| {
            self.body.operands.iter().flatten().filter(|&each| each == operand).count() == 1
        };
        operands.iter().all(|operand| {
            !self.is_bound(*operand) && !self.is_result(*operand) && is_single(operand)
        })
    }

    /// Makes `operand` a single value. With `must_exist`, a term is only looked up.
    fn demand(&mut self, operand: Operand, known: &Known, must_exist: bool) {
        if let (false, Origin::Goal(goal)) = (self.is_bound(operand), known.origin(operand)) {
            self.run(goal, known, must_exist);
        }
        self.expand(operand);
    }

    fn expand(&mut self, operand: Operand) {
        if let Some((value, mask)) = operand.variable().and_then(|id| self.masks.remove_entry(&id))
        {
            self.steps.push(Step::Expand { value, mask: mask.id });
        }
    }

    fn check(&mut self, condition: Condition, negated: bool) {
        self.steps.push(Step::Check { condition, negated });
    }

    /// A variable for a mask of `operand`'s values, or for a value to compare with it.
    fn temporary(&mut self, operand: Operand, suffix: &str) -> VariableId {
        let name = operand.variable().and_then(|id| self.rule.variables[id].name.as_ref());
        let name = name.map(|name| format!("{name}_{suffix}"));
        let span = self.body.goals[0].span;
        self.rule.variables.push(Variable { name, sort: dlc_core::Sort::Unsigned, span })
    }

    /// Adds the step that gives values to `operands`. One that has a value already is compared.
    fn produce(&mut self, operands: &[Operand], step: impl FnOnce(Vec<VariableId>) -> Step) {
        let mut comparisons = Vec::new();
        let mut targets = Vec::new();
        for &operand in operands {
            targets.push(match operand.variable() {
                Some(id) if !self.is_bound(operand) => id,
                _ => {
                    let found = self.temporary(operand, "found");
                    comparisons.push((operand, Operand::Variable(found)));
                    found
                }
            });
            self.bound.bind(operand);
        }
        self.steps.push(step(targets));
        for (operand, found) in comparisons {
            match operand.variable().and_then(|id| self.masks.remove_entry(&id)) {
                Some((result, mask)) => {
                    self.check(Condition::InMask { mask: mask.id, value: found }, false);
                    self.steps.push(Step::Copy { result, value: found });
                }
                None => self.check(Condition::Same(found, operand), false),
            }
        }
    }
}
