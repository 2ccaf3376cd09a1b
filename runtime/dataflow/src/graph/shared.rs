//! Builds a loop whose nodes share their operators, each in the strand of its own number.
//!
//! Maps and unions need no operator at all: a message passes through them at once, by its **routes**.

use std::borrow::Cow;
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use differential_dataflow::operators::iterate::Variable;
use dlc_core::table::{Id, Table};
use dlc_plan::circuit::{Kind, NodeId};

use super::{Blueprint, Level, negation};
use crate::operators::strands::{self, Agenda, Intake, Reading, Strand};
use crate::operators::{Epoch, Inner, Mapping, Shape, Updates};

/// Where the rows of a strand go.
enum Route {
    /// They are rows of this strand too.
    Into(Strand),
    /// What the mapping makes of them is.
    Through(RefCell<Mapping>, Strand),
    /// To be arranged in this strand, in the next round.
    Around(Strand),
    /// Out of the loop, by the exit at this position.
    Out(usize),
}

/// The outputs of the switch that follows the routes.
const AROUND: usize = 0;
const OUT: usize = 1;

#[derive(Default)]
struct Routes(BTreeMap<Strand, Vec<Route>>);

/// What the nodes of a loop ask of its operators.
struct Survey<'a> {
    blueprint: &'a Blueprint<'a>,
    number: usize,
    agenda: Agenda,
    routes: Routes,
    /// The nodes outside the loop that it reads.
    entries: BTreeSet<NodeId>,
    exits: Vec<NodeId>,
}

impl Blueprint<'_> {
    pub(super) fn build_shared_loop(
        &self,
        outer: &mut Level<'_, '_, Epoch>,
        number: usize,
        needed: &Table<NodeId, bool>,
    ) {
        let (agenda, routes, entries, exits) = Default::default();
        let mut survey = Survey { blueprint: self, number, agenda, routes, entries, exits };
        self.circuit.nodes.ids().filter(|&id| needed[id]).for_each(|id| survey.add(id));
        let Survey { agenda, routes, entries, exits, .. } = survey;

        // All are arranged in the first round that has any rows, which a negation relies on.
        let entering = entries.into_iter().map(|id| strands::mark(outer.rows(id), id.index()));
        let entering = Vec::from_iter(entering);
        let leaving = outer.scope.clone().iterative(|scope| {
            let (variable, around) = Variable::new(scope, Inner::new(0, 1));
            let rows = agenda.carry_out(around).concat(outer.union(entering).enter(scope));
            let ways = strands::switch(rows, 2, move |updates, give| routes.follow(updates, give));
            variable.set(ways[AROUND].clone());
            ways[OUT].clone().leave(outer.scope)
        });
        let left =
            strands::switch(leaving, exits.len(), |updates, give| give(updates.strand, updates));
        outer.collections.extend(exits.into_iter().zip(left));
    }
}

impl Routes {
    fn follow(&self, updates: Updates, give: &mut dyn FnMut(usize, Updates)) {
        let (last, others) = self.0[&updates.strand].split_last().expect("a needed node is read");
        others.iter().for_each(|route| self.take(route, Cow::Borrowed(&updates), give));
        self.take(last, Cow::Owned(updates), give);
    }

    fn take(&self, route: &Route, updates: Cow<'_, Updates>, give: &mut dyn FnMut(usize, Updates)) {
        match *route {
            Route::Into(strand) => self.follow(Updates { strand, ..updates.into_owned() }, give),
            Route::Through(ref mapping, strand) => {
                let mut records = Vec::new();
                mapping.borrow_mut()(&updates.records, &mut records);
                if !records.is_empty() {
                    self.follow(Updates { strand, ..updates.with(records) }, give);
                }
            }
            Route::Around(strand) => give(AROUND, Updates { strand, ..updates.into_owned() }),
            Route::Out(strand) => give(OUT, Updates { strand, ..updates.into_owned() }),
        }
    }
}

impl Survey<'_> {
    fn is_inside(&self, id: NodeId) -> bool {
        self.blueprint.circuit.nodes[id].scope == Some(self.number)
    }

    fn add(&mut self, id: NodeId) {
        let (plan, strand) = (self.blueprint, id.index());
        let through = |mapping| Route::Through(RefCell::new(mapping), strand);
        match plan.circuit.nodes[id].kind {
            Kind::Exit(inside) if self.is_inside(inside) => {
                self.send(inside, Route::Out(self.exits.len()));
                self.exits.push(id);
            }
            _ if !self.is_inside(id) => {}
            Kind::Feedback(_) => self.send(plan.circuit.source(id), Route::Into(strand)),
            Kind::Map(input, ref recipe) => {
                self.send(input, through(plan.cook(recipe, plan.width(input))));
            }
            Kind::Union { ref added, ref removed } => {
                added.iter().for_each(|&part| self.send(part, Route::Into(strand)));
                removed.iter().for_each(|&part| self.send(part, through(negation(plan.width(id)))));
            }
            Kind::Arrange(input, key) => self.arrange(input, id, key),
            Kind::Distinct(input) => {
                let intake = self.agenda.intakes.get_mut(&input.index());
                intake.expect("its input is an arrangement of the loop").set = Some(strand);
            }
            Kind::Join { sides, key, ref columns } => {
                let shape = Rc::new(Shape::new(plan.cells(key), &plan.chosen(sides[0], columns)));
                for (side, own) in sides.into_iter().enumerate() {
                    if !self.is_inside(own) && !self.agenda.intakes.contains_key(&own.index()) {
                        self.arrange(own, own, key);
                    }
                    let (other, shape) = (sides[1 - side].index(), Rc::clone(&shape));
                    self.read(own, Reading::Side { side, other, shape, result: strand });
                }
            }
            Kind::Given(_) | Kind::Unit | Kind::Exit(_) | Kind::Fold(..) => {
                unreachable!("no loop that shares has it")
            }
        }
    }

    /// Arranges the rows of `input` in the strand of `id`.
    fn arrange(&mut self, input: NodeId, id: NodeId, key: usize) {
        self.send(input, Route::Around(id.index()));
        let intake = Intake { router: self.blueprint.router(id, key), set: None };
        self.agenda.intakes.insert(id.index(), intake);
    }

    /// Gives the rows of a node a further route.
    fn send(&mut self, from: NodeId, route: Route) {
        let kind = &self.blueprint.circuit.nodes[from].kind;
        let is_arranged = matches!(kind, Kind::Arrange(..) | Kind::Distinct(_));
        if !self.is_inside(from) {
            self.entries.insert(from);
        } else if is_arranged && !self.routes.0.contains_key(&from.index()) {
            self.read(from, Reading::Rows);
        }
        self.routes.0.entry(from.index()).or_default().push(route);
    }

    fn read(&mut self, node: NodeId, reading: Reading) {
        self.agenda.readings.entry(node.index()).or_default().push(reading);
    }
}
