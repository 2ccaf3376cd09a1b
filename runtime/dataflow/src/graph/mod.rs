//! Builds one worker's dataflow from a circuit.

mod shared;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use differential_dataflow::AsCollection;
use differential_dataflow::operators::iterate::Variable;
use dlc_core::table::Table;
use dlc_core::{Program, RelationId};
use dlc_plan::circuit::{Circuit, Kind, NodeId, Recipe, Slot};
use dlc_runtime::flow::{COUNT_CELLS, Evaluator, cells_per_word, count_cells, split};
use timely::container::CapacityContainerBuilder;
use timely::dataflow::operators::core::Input;
use timely::dataflow::operators::generic::operator::empty;
use timely::dataflow::operators::{Inspect, Probe};
use timely::dataflow::{InputHandle, ProbeHandle, Scope};

use crate::operators::{
    Arrangement, Collection, Distinct, Epoch, Fold, Inner, Mapping, Router, Time, Updates, arrange,
    flatten, join, map, reduce,
};
use crate::rows::{Run, count};
use crate::translation::{Layout, Translator};

/// All that a worker's operators are made from.
pub struct Blueprint<'a> {
    pub program: &'a Program,
    pub circuit: &'a Circuit,
    /// The workers of each process.
    pub threads: usize,
    pub evaluator: Rc<RefCell<Box<dyn Evaluator>>>,
    pub translator: Option<Rc<RefCell<Translator>>>,
}

/// Where a row comes from.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    Given(RelationId),
    Unit,
}

/// The ways into a dataflow and out of it.
#[derive(Default)]
pub struct Ports {
    pub inputs: BTreeMap<Source, InputHandle<Epoch, CapacityContainerBuilder<Updates>>>,
    /// For each output, its changes since they were last taken.
    pub outputs: Vec<Rc<RefCell<Vec<Arc<Run>>>>>,
    pub probe: ProbeHandle<Epoch>,
}

/// The nodes of one loop, or those outside all.
struct Level<'a, 'scope, T: Time> {
    blueprint: &'a Blueprint<'a>,
    scope: Scope<'scope, T>,
    collections: BTreeMap<NodeId, Collection<'scope, T>>,
    arrangements: BTreeMap<NodeId, Arrangement<'scope, T>>,
}

impl Blueprint<'_> {
    pub fn build(&self, scope: Scope<'_, Epoch>) -> Ports {
        let (needed, mut ports) = (self.circuit.needed(), Ports::default());
        let mut outer = Level::new(self, scope);
        for (id, node) in
            self.circuit.nodes.iter().filter(|(id, node)| needed[*id] && node.scope.is_none())
        {
            let mut open = |source| {
                let input = ports.inputs.entry(source).or_default();
                outer.collections.insert(id, scope.input_from(input).as_collection());
            };
            match node.kind {
                Kind::Given(relation) => open(Source::Given(relation)),
                Kind::Unit => open(Source::Unit),
                Kind::Exit(_) if outer.collections.contains_key(&id) => {}
                Kind::Exit(inside) => match self.circuit.nodes[inside].scope {
                    Some(number) if self.circuit.shared.contains(&number) => {
                        self.build_shared_loop(&mut outer, number, &needed)
                    }
                    number => self.build_loop(&mut outer, number, &needed),
                },
                _ => outer.add(id),
            }
        }
        for output in &self.circuit.outputs {
            let changes = Rc::<RefCell<Vec<_>>>::default();
            ports.outputs.push(Rc::clone(&changes));
            let spans = outer.arrangements[&output.node].stream.clone();
            let keep = spans.inspect(move |span| {
                changes.borrow_mut().extend(span.inner.clone().map(|it| it.0))
            });
            keep.probe_with(&ports.probe);
        }
        ports
    }

    /// Builds all of a loop, with every way out of it.
    fn build_loop(
        &self,
        outer: &mut Level<'_, '_, Epoch>,
        number: Option<usize>,
        needed: &Table<NodeId, bool>,
    ) {
        let nodes = || self.circuit.nodes.iter().filter(|(id, _)| needed[*id]);
        let is_inside = |id: NodeId| self.circuit.nodes[id].scope == number;
        outer.scope.clone().iterative(|scope| {
            let (mut inner, mut variables) = (Level::<Inner>::new(self, scope), Vec::new());
            for (id, node) in nodes().filter(|(id, _)| is_inside(*id)) {
                match node.kind {
                    Kind::Feedback(_) => {
                        let (variable, rows) = Variable::new(scope, Inner::new(0, 1));
                        inner.collections.insert(id, rows);
                        variables.push((variable, self.circuit.source(id)));
                    }
                    Kind::Join { sides, key, ref columns } if !sides.into_iter().all(is_inside) => {
                        let (own, chosen) =
                            (usize::from(is_inside(sides[1])), self.chosen(sides[0], columns));
                        let entered = outer.arrangements[&sides[1 - own]].clone().enter(scope);
                        let chosen = Vec::from_iter(
                            chosen.into_iter().map(|(side, cell)| (side ^ own, cell)),
                        );
                        let sides = (inner.arrangements[&sides[own]].clone(), entered);
                        inner.collections.insert(id, join(sides, self.cells(key), &chosen));
                    }
                    _ => {
                        let outside =
                            node.kind.inputs().into_iter().filter(|&input| !is_inside(input));
                        inner
                            .collections
                            .extend(outside.map(|input| (input, outer.rows(input).enter(scope))));
                        inner.add(id);
                    }
                }
            }
            for (variable, source) in variables {
                variable.set(if is_inside(source) {
                    inner.rows(source)
                } else {
                    outer.rows(source).enter(scope)
                });
            }
            for (id, node) in nodes() {
                if let Kind::Exit(inside) = node.kind
                    && is_inside(inside)
                {
                    outer.collections.insert(id, inner.rows(inside).leave(outer.scope));
                }
            }
        });
    }

    fn cells(&self, words: usize) -> usize {
        words * cells_per_word(self.program.word_size)
    }

    fn width(&self, node: NodeId) -> usize {
        self.cells(self.circuit.nodes[node].columns.len())
    }

    fn cells_of(&self, columns: impl IntoIterator<Item = usize>) -> impl Iterator<Item = usize> {
        columns.into_iter().flat_map(|column| self.cells(column)..self.cells(column + 1))
    }

    /// The side and the position of each cell of a join's result.
    fn chosen(&self, left: NodeId, columns: &[usize]) -> Vec<(usize, usize)> {
        let place =
            |cell: usize| cell.checked_sub(self.width(left)).map_or((0, cell), |cell| (1, cell));
        self.cells_of(columns.iter().copied()).map(place).collect()
    }

    fn key(&self, node: NodeId) -> usize {
        match self.circuit.nodes[node].kind {
            Kind::Arrange(_, key) => self.cells(key),
            _ => unreachable!("a fold reads an arrangement of its own"),
        }
    }

    /// For a node's rows, by their first `key` columns.
    fn router(&self, node: NodeId, key: usize) -> Router {
        let layout = Layout::new(self.program, &self.circuit.nodes[node].columns);
        Router::new(layout, self.cells(key), self.threads, self.translator.clone())
    }

    /// What carries out a recipe. Only one that computes needs the engine.
    fn cook(&self, recipe: &Recipe, width: usize) -> Mapping {
        let register = |slot: &Slot| if let Slot::Register(at) = *slot { Some(at) } else { None };
        let columns: Option<Vec<usize>> = recipe.results.iter().map(register).collect();
        match columns.filter(|_| recipe.operations.is_empty()) {
            Some(columns) if columns.is_empty() => Box::new(move |records, out| {
                let counts = records.chunks_exact(width + COUNT_CELLS).map(|it| split(it).1);
                out.extend(count_cells(counts.fold(0, count::sum)));
            }),
            Some(columns) => {
                let cells =
                    Vec::from_iter(self.cells_of(columns).chain(width..width + COUNT_CELLS));
                Box::new(move |records, out| {
                    for record in records.chunks_exact(width + COUNT_CELLS) {
                        out.extend(cells.iter().map(|&cell| record[cell]));
                    }
                })
            }
            None => {
                let (recipe, evaluator) = (recipe.clone(), Rc::clone(&self.evaluator));
                Box::new(move |records, out| {
                    evaluator.borrow_mut().map(&recipe, width, records, out)
                })
            }
        }
    }
}

impl<'a, 'scope, T: Time> Level<'a, 'scope, T> {
    fn new(blueprint: &'a Blueprint<'a>, scope: Scope<'scope, T>) -> Self {
        Self { blueprint, scope, collections: BTreeMap::new(), arrangements: BTreeMap::new() }
    }

    fn rows(&mut self, node: NodeId) -> Collection<'scope, T> {
        self.collections
            .entry(node)
            .or_insert_with(|| flatten(self.arrangements[&node].clone()))
            .clone()
    }

    fn union(&self, mut parts: Vec<Collection<'scope, T>>) -> Collection<'scope, T> {
        parts.pop().unwrap_or_else(|| empty(self.scope).as_collection()).concatenate(parts)
    }

    /// Adds a node whose inputs are all here.
    fn add(&mut self, id: NodeId) {
        let (plan, node) = (self.blueprint, &self.blueprint.circuit.nodes[id]);
        let (width, arranged) = (plan.width(id), |node: NodeId| self.arrangements[&node].clone());
        match node.kind {
            Kind::Map(input, ref recipe) => {
                let rows = map(self.rows(input), plan.cook(recipe, plan.width(input)));
                self.collections.insert(id, rows);
            }
            Kind::Union { ref added, ref removed } => {
                let mut parts = Vec::from_iter(added.iter().map(|&part| self.rows(part)));
                parts.extend(removed.iter().map(|&part| map(self.rows(part), negation(width))));
                self.collections.insert(id, self.union(parts));
            }
            Kind::Join { sides: [left, right], key, ref columns } => {
                let rows = join(
                    (arranged(left), arranged(right)),
                    plan.cells(key),
                    &plan.chosen(left, columns),
                );
                self.collections.insert(id, rows);
            }
            Kind::Arrange(input, key) => {
                let arrangement = arrange(self.rows(input), plan.router(id, key));
                self.arrangements.insert(id, arrangement);
            }
            Kind::Distinct(input) => {
                let set = reduce(arranged(input), (width, width), Box::<Distinct>::default());
                self.arrangements.insert(id, set);
            }
            Kind::Fold(input, folding) => {
                let fold = Fold { folding, evaluator: Rc::clone(&plan.evaluator) };
                let results = reduce(arranged(input), (plan.key(input), width), Box::new(fold));
                self.arrangements.insert(id, results);
            }
            Kind::Given(_) | Kind::Unit | Kind::Feedback(_) | Kind::Exit(_) => {
                unreachable!("it belongs to a level's edge")
            }
        }
    }
}

fn negation(width: usize) -> Mapping {
    Box::new(move |records, out| {
        for (row, count) in records.chunks_exact(width + COUNT_CELLS).map(split) {
            out.extend(row.iter().copied().chain(count_cells(count::product(count, -1))));
        }
    })
}
