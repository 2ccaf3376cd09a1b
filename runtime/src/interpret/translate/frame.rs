//! Which column holds each variable, at one point of a block.

use std::collections::{BTreeMap, HashMap};

use dlc_core::VariableId;
use dlc_plan::Step;

use super::super::operation::{Mask, Operation, Slot};

#[derive(Clone, Copy)]
pub enum Place {
    Value(Slot),
    Mask(Mask),
}

impl Place {
    fn slots(self) -> impl Iterator<Item = Slot> {
        let (first, second) = match self {
            Self::Value(slot) => (slot, None),
            Self::Mask(Mask { high, bits }) => (high, Some(bits)),
        };
        [first].into_iter().chain(second)
    }
}

#[derive(Default)]
pub struct Frame {
    pub operations: Vec<Operation>,
    /// Two variables may share a column.
    pub places: BTreeMap<VariableId, Place>,
    /// In a nested block, the column of the outer rows' numbers.
    pub origin: Option<Slot>,
    /// The step that is being translated.
    pub position: usize,
    /// For each variable, the last step that reads it, or past the end for a result.
    last_uses: HashMap<VariableId, usize>,
}

impl Frame {
    pub fn new(steps: &[Step], results: impl IntoIterator<Item = VariableId>) -> Self {
        let uses = steps.iter().enumerate().flat_map(|(position, step)| {
            step.uses().into_iter().map(move |variable| (variable, position))
        });
        let results = results.into_iter().map(|variable| (variable, steps.len()));
        Self { last_uses: uses.chain(results).collect(), ..Self::default() }
    }

    pub fn is_used(&self, variable: VariableId) -> bool {
        self.last_uses.contains_key(&variable)
    }

    /// Whether a later step reads it.
    pub fn is_live(&self, variable: VariableId) -> bool {
        self.last_uses.get(&variable).is_some_and(|&last| last > self.position)
    }

    /// Forgets the variables that no later step reads, and gives the columns of the others.
    pub fn live_slots(&mut self) -> Vec<Slot> {
        let places = std::mem::take(&mut self.places).into_iter();
        self.places = places.filter(|&(variable, _)| self.is_live(variable)).collect();
        self.slots()
    }

    /// Each column in use, once.
    pub fn slots(&self) -> Vec<Slot> {
        let slots = self.places.values().flat_map(|place| place.slots());
        let mut slots = Vec::from_iter(slots.chain(self.origin));
        slots.sort_unstable();
        slots.dedup();
        slots
    }

    /// Moves every variable as `moves` say, which are sorted.
    pub fn relocate(&mut self, moves: &[(Slot, Slot)]) {
        let moved = |slot: Slot| moves[moves.partition_point(|&(from, _)| from < slot)].1;
        self.origin = self.origin.map(moved);
        for place in self.places.values_mut() {
            *place = match *place {
                Place::Value(slot) => Place::Value(moved(slot)),
                Place::Mask(it) => Place::Mask(Mask { high: moved(it.high), bits: moved(it.bits) }),
            };
        }
    }

    pub fn mask(&self, variable: VariableId) -> Mask {
        match self.places[&variable] {
            Place::Mask(mask) => mask,
            Place::Value(_) => unreachable!("a plan uses each variable as what it is"),
        }
    }
}
