//! The state of a run between its strata.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use dlc_core::table::{Id, Table};
use dlc_core::{ConstantId, RelationId};
use dlc_plan::{IndexId, Outline, Plan, Reviser, Rounds};

use super::functors::{Caller, Faults, Surroundings, UserFunctors};
use super::host::Fit;
use super::labels::Labels;
use super::store::{Editor, Policy, Relation, Sharding};
use super::supervisor::{Setting, Supervisor};
use super::values::{Allocator, Values};
use super::{Engine, Host, Loader, Rows, Word};
use crate::Error;
use crate::threads::Turns;
use crate::watch::Monitor;

/// More threads than this would spend their time on each other.
const MOST_THREADS: usize = 64;

/// The values of a run, and the relations that are still needed.
pub struct Database {
    pub plan: Arc<Plan>,
    pub functors: Arc<UserFunctors>,
    pub threads: usize,
    pub values: Arc<Values>,
    /// One for each thread.
    pub(super) allocators: Vec<Allocator>,
    /// The word of each of the program's constants.
    pub constants: Table<ConstantId, Word>,
    /// Guards the shards of every index.
    pub turns: Turns,
    pub relations: Table<RelationId, Relation>,
    /// Input rows that wait: for a layout, for their labels, or for their stratum if adding them is
    /// more than storing them. Facts wait for that too.
    pub(super) staged: Table<RelationId, Vec<Word>>,
    staged_facts: Table<RelationId, Vec<Word>>,
    pub(super) labels: Labels,
    /// If proofs are wanted, the rows that were read into each relation that may also get others.
    pub inputs: Table<RelationId, Option<Vec<Word>>>,
    pub(super) monitor: Option<Arc<Monitor>>,
}

/// How many threads a run has, when it is offered `threads`.
pub fn threads_for(plan: &Plan, threads: usize) -> usize {
    if plan.sequential { 1 } else { threads.clamp(1, MOST_THREADS) }
}

impl Database {
    /// Holds the program's constants and no rows.
    pub(super) fn new(
        engine: &Engine,
        values: Arc<Values>,
        threads: usize,
        monitor: Option<Arc<Monitor>>,
    ) -> Result<Self, Error> {
        let (plan, program) = (&engine.plan, &engine.plan.program);
        let threads = threads_for(plan, threads);
        let mut allocators = Vec::from_iter((0..threads).map(|_| values.lend_allocator()));
        let constants = values.intern_constants(&mut allocators[0], program)?;
        let turns = Turns::new(Sharding::for_threads(threads).count());
        let relation = |id| Relation::new(&plan.stores[id].indexes, policy(plan, id), &turns);
        Ok(Self {
            plan: Arc::clone(plan),
            functors: Arc::clone(&engine.functors),
            relations: program.relations.ids().map(relation).collect(),
            staged: program.relations.ids().map(|_| Vec::new()).collect(),
            staged_facts: program.relations.ids().map(|_| Vec::new()).collect(),
            labels: Labels::default(),
            inputs: copies_for_proofs(plan),
            threads,
            values,
            allocators,
            constants,
            turns,
            monitor,
        })
    }

    /// The relation must be complete, and not yet freed.
    pub fn rows(&self, relation: RelationId) -> Rows<'_> {
        Rows::of(self, relation)
    }

    #[cfg(any(feature = "explain", dlc_loom))]
    pub fn surroundings<'a>(
        &'a self,
        faults: &'a Faults,
        sites: &'a [dlc_core::source::Span],
    ) -> Surroundings<'a> {
        let (program, values, functors) = (&self.plan.program, &*self.values, &*self.functors);
        Surroundings { program, values, owner: &self.values, functors, faults, sites }
    }

    /// The rows that the program itself gives a relation, one after another.
    pub fn facts(&self, relation: RelationId) -> Vec<Word> {
        let facts = self.plan.program.relations[relation].facts.iter();
        facts.flat_map(|fact| &fact.values).map(|&id| self.constants[id]).collect()
    }

    pub(super) fn load(
        &mut self,
        reviser: &mut Reviser<'_>,
        host: &mut dyn Host,
    ) -> Result<(), Error> {
        let plan = Arc::clone(&self.plan);
        let mut fit = |id, rows: &[Word]| reviser.fit_input(id, rows.len(), &|at| rows[at].into());
        for (id, declared) in plan.program.relations.iter().filter(|&(id, _)| plan.is_live(id)) {
            if !declared.inputs.is_empty() {
                let mut loader = Loader::new(self, id, &mut fit);
                host.load(id, &mut loader)?;
                loader.store();
                self.reclaim_values();
            }
        }
        let mut facts: Table<_, _> = plan.stores.ids().map(|id| self.facts(id)).collect();
        let rows = self.staged.values_mut().zip(facts.values_mut()).zip(plan.stores.values());
        let given =
            rows.flat_map(|((input, facts), it)| [(input, &it.labels[..]), (facts, &it.labels)]);
        self.labels = Labels::new(&plan, &mut Vec::from_iter(given.filter(|it| !it.1.is_empty())));
        for id in plan.stores.ids().filter(|&id| plan.is_live(id)) {
            let facts = std::mem::take(&mut facts[id]);
            if self.relations[id].policy != Policy::Set {
                self.staged_facts[id] = facts;
                continue;
            }
            self.store_staged(id, &mut fit);
            if !facts.is_empty() {
                self.relations[id].load(&[facts], self.threads);
            }
        }
        Ok(())
    }

    /// If any rows wait for a plain set, they are its first.
    pub(super) fn store_staged(&mut self, id: RelationId, fit: Fit<'_>) {
        let (rows, relation) = (std::mem::take(&mut self.staged[id]), &mut self.relations[id]);
        if rows.is_empty() {
            return;
        }
        if let Some(layout) = fit(id, &rows) {
            relation.reshape(&layout, &self.turns, self.threads);
        }
        relation.load(&[rows], self.threads);
        self.observe_size(id);
    }

    pub(super) fn run(
        &mut self,
        engine: &Engine,
        (reviser, number): (&mut Reviser<'_>, usize),
        stop: &AtomicBool,
        host: &mut dyn Host,
    ) -> Result<(), Error> {
        let (plan, stratum) = (&*engine.plan, &engine.plan.strata[number]);
        let staged = stratum.defines.iter().map(|&id| (id, std::mem::take(&mut self.staged[id])));
        let (staged, allocators) = (Vec::from_iter(staged), std::mem::take(&mut self.allocators));
        reviser.begin(number);
        let sites = Vec::from_iter(reviser.stratum().variants().map(|variant| variant.span));
        let faults = Faults::new(Some(stop));

        let (program, values, functors) = (&plan.program, &*self.values, &*self.functors);
        let surroundings = Surroundings {
            program,
            values,
            owner: &self.values,
            functors,
            faults: &faults,
            sites: &sites,
        };
        let mut callers =
            Vec::from_iter(allocators.into_iter().map(|it| Caller::new(surroundings, it)));
        staged.into_iter().for_each(|(id, input)| self.admit_given(id, &input, &callers[0]));
        let is_profiled = self.monitor.as_ref().is_some_and(|it| it.profiled_threads() > 0);
        let piles_up = !reviser.stratum().has_rounds() && !is_profiled && reviser.tuning.is_none();
        if !piles_up {
            stratum.adds_to.iter().for_each(|&id| self.relations[id].flush(self.threads));
        }
        let mut revisions = Vec::new();
        let recorder = host.recorder().filter(|_| stratum.rounds == Rounds::Levels);
        if !sites.is_empty() || reviser.tuning.is_some() {
            let (constants, turns, monitor) =
                (&self.constants, &self.turns, self.monitor.as_deref());
            let (setting, relations) = (
                Setting { plan, constants, turns, monitor, stop, piles_up, recorder },
                &mut self.relations,
            );
            (callers, revisions) =
                Supervisor::new((engine, setting), (reviser, number), relations, callers)
                    .evaluate();
        }
        self.allocators = callers.into_iter().map(Caller::into_allocator).collect();
        stratum.defines.iter().for_each(|&id| self.relations[id].settle_pile(self.threads));

        revisions.iter().for_each(|revision| host.revised(revision));
        self.observe_end(stratum, reviser);
        self.reclaim_values();
        let has_stopped = faults.has_stopped();
        let (warnings, fault) = faults.finish();
        warnings.iter().for_each(|warning| host.warn(warning));
        let stopped = || has_stopped.then(|| Error::new("the run was stopped"));
        fault.or_else(stopped).map_or(Ok(()), Err)
    }

    /// Lets the next user of the values go on where this run's threads have left off.
    pub fn release_allocators(&mut self) {
        self.values.take_back(self.allocators.drain(..));
    }

    fn reclaim_values(&mut self) {
        Arc::get_mut(&mut self.values).into_iter().for_each(Values::reclaim);
    }

    /// Adds the input and the facts of a relation with a policy.
    fn admit_given(&self, id: RelationId, input: &[Word], caller: &Caller<'_>) {
        let (relation, width) = (&self.relations[id], self.plan.program.relations[id].width());
        if relation.policy == Policy::Set {
            return;
        }
        let join = |column, left, right| caller.join(id, column, left, right);
        let mut writing = self.turns.write(0, 1);
        let mut editor = Editor::new(relation, &mut writing);
        for row in input.chunks_exact(width) {
            match relation.policy {
                // As in Soufflé, a choice limits what is derived and not what is read.
                Policy::Choice(_) => editor.insert(row),
                _ => editor.admit(row, &join),
            }
        }
        self.staged_facts[id].chunks_exact(width).for_each(|row| editor.admit(row, &join));
    }

    /// Gives the host the relations that a stratum has completed, and frees what is of no more use.
    pub(super) fn hand_over(
        &mut self,
        stratum: &Outline,
        frees: Vec<IndexId>,
        host: &mut dyn Host,
    ) -> Result<(), Error> {
        // What only this stratum read goes first, to make room for sorting the output.
        let (last, first): (Vec<IndexId>, Vec<IndexId>) = frees.into_iter().partition(|index| {
            stratum.defines.contains(&index.relation)
                && self.relations[index.relation].is_visible_in(index.number)
        });
        first.iter().for_each(|index| self.relations[index.relation].free(index.number));
        for &relation in &stratum.defines {
            host.complete(relation, &self.rows(relation))?;
        }
        last.iter().for_each(|index| self.relations[index.relation].free(index.number));
        stratum
            .defines
            .iter()
            .for_each(|&relation| self.relations[relation].complete(self.threads));
        Ok(())
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        self.release_allocators();
    }
}

fn policy(plan: &Plan, id: RelationId) -> Policy {
    let (relation, choices) = (&plan.program.relations[id], &plan.stores[id].choice_indexes);
    if relation.equivalence {
        Policy::Equivalence
    } else if !relation.lattice_joins.is_empty() {
        Policy::Lattice(relation.lattice_joins.len())
    } else if !choices.is_empty() {
        Policy::Choice(choices.clone())
    } else {
        Policy::Set
    }
}

/// A relation that holds all of its input and nothing else needs no copy of it.
fn copies_for_proofs(plan: &Plan) -> Table<RelationId, Option<Vec<Word>>> {
    let program = &plan.program;
    if !plan.purpose.explains {
        return program.relations.ids().map(|_| None).collect();
    }
    let mut has_rules = vec![false; program.relations.len()];
    program.rules.iter().for_each(|rule| has_rules[rule.head.relation.index()] = true);
    let copy = |(id, relation): (RelationId, &dlc_core::Relation)| {
        let is_only_input = !relation.inputs.is_empty()
            && relation.facts.is_empty()
            && !has_rules[id.index()]
            && policy(plan, id) == Policy::Set;
        (!is_only_input).then(Vec::new)
    };
    program.relations.iter().map(copy).collect()
}
