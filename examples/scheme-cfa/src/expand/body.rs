//! Sequences, and the forms whose variables may be recursive: `define` and `letrec`.

use std::collections::BTreeMap;

use super::binding::{formals, name, pairs};
use super::{Expanded, Expander};
use crate::place::Place;
use crate::reader::Datum;
use crate::tree::{Constant, Form, NodeId, Step, Variable};

enum Item<'datum> {
    Expression(&'datum Datum),
    Value {
        name: &'datum str,
        source: &'datum Datum,
    },
    Procedure {
        name: &'datum str,
        place: Place,
        parameters: &'datum [Datum],
        rest: Option<&'datum Datum>,
        body: &'datum [Datum],
    },
}

impl<'datum> Item<'datum> {
    fn defines(&self) -> Option<&'datum str> {
        match self {
            Item::Expression(_) => None,
            Item::Value { name, .. } | Item::Procedure { name, .. } => Some(name),
        }
    }
}

impl Expander<'_> {
    /// Definitions and expressions in any order: a whole program, or the body of a form.
    pub(super) fn body(&mut self, place: Place, data: &[Datum]) -> Expanded {
        let mut items = Vec::new();
        self.classify(data, &mut items)?;
        if items.is_empty() {
            return place.error("expected at least one expression");
        }
        self.scoped(|this| {
            let mut steps = this.steps(&items)?;
            let result = match steps.pop_if(|last| last.defines.is_none()) {
                Some(last) => last.value,
                None => this.constant(place, Constant::Unspecified),
            };
            Ok(this.block(place, steps, result))
        })
    }

    pub(super) fn recursive_let(
        &mut self,
        place: Place,
        bindings: &Datum,
        body: &[Datum],
    ) -> Expanded {
        let bindings = pairs(bindings)?;
        self.scoped(|this| this.bind_distinct(bindings.iter().map(|&(target, _)| target)))?;
        let items = bindings
            .iter()
            .map(|&(target, source)| Ok(Item::Value { name: name(target)?, source }));
        let items = items.collect::<Expanded<Vec<_>>>()?;
        self.scoped(|this| {
            let steps = this.steps(&items)?;
            let result = this.body(place, body)?;
            Ok(this.block(place, steps, result))
        })
    }

    pub(super) fn sequence(&mut self, place: Place, data: &[Datum]) -> Expanded {
        let mut values = self.expressions(data)?;
        match values.pop() {
            Some(result) => Ok(self.in_order(place, values, result)),
            None => place.error("expected at least one expression"),
        }
    }

    pub(super) fn in_order(&mut self, place: Place, first: Vec<NodeId>, result: NodeId) -> NodeId {
        let steps = first.into_iter().map(|value| Step { defines: None, value }).collect();
        self.block(place, steps, result)
    }

    fn block(&mut self, place: Place, steps: Vec<Step>, result: NodeId) -> NodeId {
        if steps.is_empty() { result } else { self.add(place, Form::Block { steps, result }) }
    }

    fn classify<'datum>(
        &self,
        data: &'datum [Datum],
        items: &mut Vec<Item<'datum>>,
    ) -> Expanded<()> {
        for datum in data {
            let parts = datum.list().and_then(<[Datum]>::split_first);
            match parts.and_then(|(head, rest)| Some((self.standard_name(head)?, rest))) {
                Some(("begin", inner)) => self.classify(inner, items)?,
                Some(("define", rest)) => items.push(definition(datum.place, rest)?),
                _ => items.push(Item::Expression(datum)),
            }
        }
        Ok(())
    }

    /// Brings the items' names into scope, all at once, and expands the items in order.
    fn steps(&mut self, items: &[Item]) -> Expanded<Vec<Step>> {
        let mut slots = BTreeMap::new();
        for name in items.iter().filter_map(Item::defines) {
            // Defining a name again assigns to the same variable.
            slots.entry(name).or_insert_with(|| self.declare(name));
        }
        let mut steps = Vec::new();
        for item in items {
            let value = match *item {
                Item::Expression(source) | Item::Value { source, .. } => self.expression(source)?,
                Item::Procedure { place, parameters, rest, body, .. } => {
                    let lambda =
                        self.lambda(place, parameters, rest, |this| this.body(place, body))?;
                    self.nodes[lambda.0].written = self.copying.is_none();
                    lambda
                }
            };
            let defines = item.defines().map(|name| self.define(slots[name], value));
            steps.push(Step { defines, value });
        }
        Ok(steps)
    }

    /// Returns the variable's slot in the scope.
    fn declare(&mut self, name: &str) -> usize {
        let slot = self.scope.len();
        self.bind(name);
        self.scope[slot].undefined_at_depth = Some(self.lambda_depth);
        slot
    }

    fn define(&mut self, slot: usize, value: NodeId) -> Variable {
        self.scope[slot].undefined_at_depth = None;
        let variable = self.scope[slot].variable;
        self.name_lambda(value, variable);
        variable
    }
}

fn definition(place: Place, parts: &[Datum]) -> Expanded<Item<'_>> {
    let Some((target, body)) = parts.split_first() else {
        return place.error("malformed `define`");
    };
    match (formals(target)?, body) {
        (([], Some(target)), [source]) => Ok(Item::Value { name: name(target)?, source }),
        (([target, parameters @ ..], rest), _) => {
            Ok(Item::Procedure { name: name(target)?, place, parameters, rest, body })
        }
        _ => place.error("malformed `define`"),
    }
}
