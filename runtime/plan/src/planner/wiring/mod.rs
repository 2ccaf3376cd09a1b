//! Turns rules into a [`Circuit`].
//!
//! A body becomes a chain of joins of two sides each, which keeps what it has joined so far. Equal
//! nodes are one node, so rules share their arrangements.

mod chain;
mod equivalence;
mod nested;
mod nodes;
mod obstacles;
mod order;
mod sequence;
mod sharing;
mod sizes;
mod stream;

use std::collections::BTreeSet;

use dlc_core::table::Table;
use dlc_core::{Constant, ConstantId, Effect, Operand, Program, RelationId, Sort};
use nodes::Nodes;
pub use obstacles::{Hindrance, Obstacle, obstacles};
pub use sizes::Statistics;

use super::clause::Clause;
use super::guess::rewrite::{simple_clauses, store_rows};
use super::guess::strata::{Group, Strata};
use crate::Rounds;
use crate::circuit::{Circuit, Kind, NodeId, Output, Slot};

/// A program with no [`obstacles`], as far as it can be planned before its input is seen.
pub struct Rules {
    /// With the planner's own relations and constants added.
    pub program: Program,
    clauses: Vec<Clause>,
    strata: Strata,
    /// For each relation, the one whose input and facts it starts with.
    origins: Table<RelationId, Option<RelationId>>,
    /// The words zero and one.
    bits: [ConstantId; 2],
}

impl Rules {
    /// A row with no columns is the single word zero.
    pub fn new(mut program: Program) -> Self {
        let mut clauses = simple_clauses(&mut program);
        let origins = equivalence::spell_out(&mut program, &mut clauses);
        store_rows(&mut program, &mut clauses);
        let bits = [0, 1].map(|bits| program.constants.intern(Constant::Bits(bits)));
        Self { strata: Strata::new(&program, &clauses), program, clauses, origins, bits }
    }

    /// Whether an output depends on the relation.
    pub fn needs(&self, relation: RelationId) -> bool {
        self.strata.is_live(relation)
    }

    /// The sort of each word of a row.
    pub fn sorts(&self, relation: RelationId) -> Vec<Sort> {
        let columns = &self.program.relations[relation].columns;
        if columns.is_empty() {
            vec![Sort::Number]
        } else {
            columns.iter().map(|it| it.sort).collect()
        }
    }

    /// `inputs` describes the first input of each relation. The rows of an output are only counted
    /// unless it has an `.output`. Tests set `shares_always`, to have even a small loop share operators.
    pub fn circuit(&self, inputs: &Table<RelationId, Statistics>, shares_always: bool) -> Circuit {
        let sizes = sizes::estimate(self, inputs);
        // The draft shows how each relation is first read, which is then how it is kept.
        let draft = Wiring::new(self, &sizes, self.program.relations.ids().map(|_| None).collect());
        let circuit = Wiring::new(self, &sizes, draft.wire().1).wire().0;
        Circuit { shared: sharing::shared_loops(&circuit, shares_always), ..circuit }
    }
}

/// How a relation is arranged: its columns in their order, and by how many it is divided.
type Home = (Vec<usize>, usize);

struct Wiring<'a> {
    rules: &'a Rules,
    sizes: &'a Table<RelationId, Statistics>,
    nodes: Nodes,
    homes: Table<RelationId, Option<Home>>,
    /// The first arrangement that a rule has asked of each relation.
    wishes: Table<RelationId, Option<Home>>,
    /// Each relation's set of rows, in its home, once its stratum has begun.
    sets: Table<RelationId, Option<NodeId>>,
    /// What rules have derived for each relation, with the columns in the order of its home.
    derived: Table<RelationId, Vec<NodeId>>,
    feedbacks: Vec<(NodeId, NodeId)>,
    outputs: Vec<Output>,
}

impl<'a> Wiring<'a> {
    fn new(
        rules: &'a Rules,
        sizes: &'a Table<RelationId, Statistics>,
        homes: Table<RelationId, Option<Home>>,
    ) -> Self {
        let ids = || rules.program.relations.ids();
        Self {
            rules,
            sizes,
            homes,
            nodes: Nodes::default(),
            wishes: ids().map(|_| None).collect(),
            sets: ids().map(|_| None).collect(),
            derived: ids().map(|_| Vec::new()).collect(),
            feedbacks: Vec::new(),
            outputs: Vec::new(),
        }
    }

    fn wire(mut self) -> (Circuit, Table<RelationId, Option<Home>>) {
        for (number, group) in self.rules.strata.groups.iter().enumerate() {
            self.wire_stratum(number, group);
        }
        let Self { nodes, feedbacks, outputs, wishes, .. } = self;
        (Circuit { nodes: nodes.finish(), feedbacks, outputs, shared: BTreeSet::new() }, wishes)
    }

    fn home(&self, relation: RelationId) -> Home {
        let width = self.rules.program.relations[relation].width();
        self.homes[relation].clone().unwrap_or_else(|| ((0..width).collect(), width))
    }

    fn set_of(&self, relation: RelationId) -> NodeId {
        self.sets[relation].expect("a relation is read after its stratum has begun")
    }

    fn wire_stratum(&mut self, number: usize, group: &Group) {
        let Rules { clauses, strata, .. } = self.rules;
        let clauses = group.clauses.iter().map(|&position| &clauses[position]);
        let (subsuming, deriving): (Vec<_>, Vec<_>) =
            clauses.partition(|it| it.effect == Effect::Subsume);
        let is_recursive =
            |it: &&Clause| it.atoms().any(|(_, it)| strata.of(it.relation) == number);
        let (recursive, seeds): (Vec<_>, Vec<_>) = deriving.into_iter().partition(is_recursive);

        seeds.into_iter().for_each(|clause| self.derive(clause));
        let (mut waiting, mut begun) = (recursive, Vec::new());
        for relation in sequence::sequence(&group.relations, &waiting) {
            let derives = |clause: &Clause| clause.heads.iter().any(|it| it.relation == relation);
            // A rule must not read a row before the round's subsumptions have had their say.
            let is_ready = |it: &mut &Clause| {
                subsuming.is_empty()
                    && derives(it)
                    && it.reads().iter().all(|&id| self.sets[id].is_some())
            };
            Vec::from_iter(waiting.extract_if(.., is_ready))
                .into_iter()
                .for_each(|it| self.derive(it));
            let is_fed_back = waiting.iter().any(|clause| derives(clause));
            begun.push((relation, self.begin(relation, number, is_fed_back)));
        }
        self.subsume(&subsuming);
        waiting.into_iter().for_each(|clause| self.derive(clause));

        for (relation, (all, feedback)) in begun {
            let Some(feedback) = feedback else { continue };
            // As in a run on the stores, a row stays when the one that it came from is subsumed.
            let mut derived = std::mem::take(&mut self.derived[relation]);
            derived.extend((group.rounds == Rounds::Subsuming).then_some(all));
            let columns = self.nodes[all].columns.clone();
            self.feedbacks.push((feedback, self.nodes.union(derived, Vec::new(), columns)));
        }
        group.relations.iter().for_each(|&relation| self.end(relation));
    }

    /// Makes the set of all that a relation is given and that its rules derive, with a feedback for
    /// the rules that have yet to be wired.
    fn begin(
        &mut self,
        relation: RelationId,
        scope: usize,
        is_fed_back: bool,
    ) -> (NodeId, Option<NodeId>) {
        let ((order, key), sorts) = (self.home(relation), self.rules.sorts(relation));
        let columns = Vec::from_iter(order.iter().map(|&column| sorts[column]));
        let derived = std::mem::take(&mut self.derived[relation]).into_iter();
        let mut parts = Vec::from_iter(derived.map(|node| {
            if self.nodes[node].scope == Some(scope) { node } else { self.nodes.exit(node) }
        }));
        if let Some(origin) = self.rules.origins[relation] {
            let given = self.nodes.add(Kind::Given(origin), sorts);
            parts.push(self.nodes.select(given, &order));
        }
        let feedback = is_fed_back.then(|| self.nodes.feedback(relation, columns.clone(), scope));
        parts.extend(feedback);
        let rows = self.nodes.union(parts, Vec::new(), columns);
        let all = self.nodes.distinct(rows, key);
        self.sets[relation] = Some(all);
        (all, feedback)
    }

    /// A row is left out if any that was ever derived dominates it. In a partial order, one of the
    /// rows that are left then does too.
    fn subsume(&mut self, clauses: &[&Clause]) {
        clauses.iter().for_each(|clause| self.derive(clause));
        for relation in clauses.iter().map(|clause| clause.heads[0].relation) {
            let (dominated, all) =
                (std::mem::take(&mut self.derived[relation]), self.set_of(relation));
            if !dominated.is_empty() {
                let (columns, key) = (self.nodes[all].columns.clone(), self.home(relation).1);
                let dominated = self.nodes.union(dominated, Vec::new(), columns.clone());
                let dominated = self.nodes.distinct(dominated, columns.len());
                let left = self.nodes.union(vec![all], vec![dominated], columns);
                self.sets[relation] = Some(self.nodes.arrange(left, key));
            }
        }
    }

    fn derive(&mut self, clause: &Clause) {
        let mut stream = self.solve(clause);
        for head in &clause.heads {
            let order = self.home(head.relation).0;
            let row = Vec::from_iter(order.iter().map(|&column| head.arguments[column]));
            let sorts = self.rules.sorts(head.relation);
            let columns = order.iter().map(|&column| sorts[column]).collect();
            if clause.heads.len() > 1 && !stream.operations.is_empty() {
                let shared = clause.head_variables();
                stream = stream.narrowed(&mut self.nodes, &shared, clause);
            }
            self.derived[head.relation].push(stream.rows(&mut self.nodes, &row, columns));
        }
    }

    /// Takes a relation out of its loop, and shows it if it is an output.
    fn end(&mut self, id: RelationId) {
        let (relation, (order, key), inside) =
            (&self.rules.program.relations[id], self.home(id), self.set_of(id));
        let outside = self.nodes.exit(inside);
        let set = self.nodes.arrange(outside, key);
        self.sets[id] = Some(set);
        if !relation.outputs.is_empty() {
            self.outputs.push(Output { relation: id, node: set, order });
        } else if relation.print_size {
            let counted = self.nodes.select(outside, &[]);
            let node = self.nodes.arrange(counted, 0);
            self.outputs.push(Output { relation: id, node, order: Vec::new() });
        }
    }

    fn bit(&self, value: bool) -> Operand {
        Operand::Constant(self.rules.bits[usize::from(value)])
    }
}

fn registers(positions: impl IntoIterator<Item = usize>) -> Vec<Slot> {
    positions.into_iter().map(Slot::Register).collect()
}
