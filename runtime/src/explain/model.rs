//! The relations of a finished run, and how each of them got its rows.

use std::cell::{OnceCell, RefCell};
use std::sync::Arc;

use dlc_core::source::Span;
use dlc_core::table::Table;
use dlc_core::{Effect, Program, RelationId};

use super::climb::Heights;
use super::functors::{Caller, Faults};
use super::given::{Catalogue, Given, GivenRows};
use super::solve::Solver;
use super::values::Allocator;
use super::wording::Worded;
use super::{Database, Word};

/// What has been worked out about one run, each part when it was first needed.
pub struct Study {
    definitions: Table<RelationId, Definition>,
    pub(super) solver: RefCell<Solver>,
    /// From the last climb.
    pub(super) heights: RefCell<Arc<Heights>>,
    /// For the values that queries name or compute. A model has it while there is one.
    allocator: Option<Allocator>,
}

/// How one relation gets its rows.
#[derive(Default)]
struct Definition {
    /// The positions in the program of the rules that add to it.
    numbers: Vec<usize>,
    is_subsumed: bool,
    rules: OnceCell<Vec<Worded>>,
    given: Catalogue,
}

pub struct Model<'a> {
    pub program: &'a Program,
    pub database: &'a Database,
    pub(super) study: &'a Study,
    pub caller: Caller<'a>,
}

impl Study {
    pub fn new(database: &Database) -> Self {
        let program = &database.plan.program;
        let mut definitions: Table<RelationId, Definition> =
            program.relations.ids().map(|_| Definition::default()).collect();
        for (number, rule) in program.rules.iter().enumerate() {
            let definition = &mut definitions[rule.head.relation];
            match rule.effect {
                Effect::Derive => definition.numbers.push(number),
                Effect::Subsume => definition.is_subsumed = true,
            }
        }
        let solver = RefCell::new(Solver::new(database));
        Self { definitions, solver, heights: RefCell::default(), allocator: None }
    }

    /// `database` is the one that this was made for. A fault in a rule ends only its own solution.
    pub fn consult<T>(&mut self, database: &Database, work: impl FnOnce(&Model<'_>) -> T) -> T {
        let allocator = self.allocator.take().unwrap_or_else(|| database.values.allocator());
        let (faults, sites) = (Faults::new(None), [Span::default()]);
        let caller = Caller::new(database.surroundings(&faults, &sites), allocator);
        let model = Model { program: &database.plan.program, database, study: self, caller };
        let outcome = work(&model);
        self.allocator = Some(model.caller.into_allocator());
        outcome
    }
}

impl<'a> Model<'a> {
    pub fn is_equivalence(&self, relation: RelationId) -> bool {
        self.program.relations[relation].equivalence
    }

    /// Whether the compiler made it, so that a proof shows what is behind its rows and not them.
    pub fn is_synthetic(&self, relation: RelationId) -> bool {
        self.program.relations[relation].synthetic
    }

    pub fn rules(&self, relation: RelationId) -> &'a [Worded] {
        let Definition { numbers, rules, .. } = &self.study.definitions[relation];
        rules.get_or_init(|| numbers.iter().map(|&it| Worded::new(self.program, it)).collect())
    }

    /// What can keep a row out although a rule or the input gives it.
    pub fn refuser(&self, id: RelationId) -> Option<&'static str> {
        let relation = &self.program.relations[id];
        let refusers = [
            (self.study.definitions[id].is_subsumed, "subsumption"),
            (!relation.choice_domains.is_empty(), "a choice domain"),
            (!relation.lattice_joins.is_empty(), "the join of a lattice"),
            (relation.size_limit.is_some(), "`.limitsize`"),
        ];
        refusers.into_iter().find_map(|(applies, name)| applies.then_some(name))
    }

    /// Where a row that the relation holds was given, if it was.
    pub fn given(&self, relation: RelationId, row: &[Word]) -> Option<Given> {
        match self.database.inputs[relation] {
            None => Some(Given::Input),
            Some(_) => self.given_rows(relation).origin(row),
        }
    }

    pub fn given_rows(&self, id: RelationId) -> GivenRows<'a> {
        GivenRows::new(self.database, id, &self.study.definitions[id].given)
    }
}
