//! The names that a program uses and nothing defines.
//!
//! Such a name is taken for a value from unseen code, unless it may well be a macro, which could do
//! what no procedure can. Text alone cannot always tell, so a use that passes for a call is still
//! allowed a macro's usual powers: to skip an operand, and to assign or rebind a variable.
//! `crate::operands` adds the power to take an operand apart.

use std::collections::BTreeSet;

use super::foreign::{self, Foreign};
use super::scope::Meaning;
use super::{Expanded, Expander, KEYWORDS};
use crate::datum::{Datum, Identifier, Shape};
use crate::place::Place;
use crate::tree::{Form, NodeId, Variable};

impl Expander<'_> {
    pub(super) fn unknown_value(&mut self, place: Place, name: &str) -> Expanded {
        match foreign::classify(name) {
            Foreign::Unsupported => place.error(format!("`{name}` is not supported")),
            _ => Ok(self.unknown(place, name, None)),
        }
    }

    /// `(head operands ...)`, where `head` is the unknown `name`.
    pub(super) fn unknown_call(
        &mut self,
        place: Place,
        head: &Datum,
        name: &str,
        operands: &[Datum],
    ) -> Expanded {
        refuse_by_name(place, name)?;
        if foreign::classify(name) == Foreign::Procedure {
            let operator = self.unknown(place, name, None);
            return Ok(self.named_call(place, head, operator, operands));
        }
        let mut exposed = BTreeSet::new();
        for (index, operand) in operands.iter().enumerate() {
            let later = &operands[index + 1..];
            if !self.may_be_expression(operand) || self.seems_to_bind(operand, later) {
                return place.error(format!("`{name}` is not defined, and is used like a macro"));
            }
            exposed.extend(self.exposed_names(operand, later));
        }
        self.scoped(|this| {
            let (mut assigns, mut stand_ins) = (Vec::new(), Vec::new());
            for identifier in exposed {
                match this.scope.meaning(identifier) {
                    Some(Meaning::Variable(variable)) => assigns.push(variable),
                    Some(_) => {}
                    // A standard procedure cannot be assigned, so a variable stands in for it.
                    None => {
                        if let Some(source) = this.standard_procedure(place, &identifier.name) {
                            let variable = this.fresh(&identifier.name);
                            this.scope.bind(identifier, Meaning::Variable(variable));
                            assigns.push(variable);
                            stand_ins.push((variable, source));
                        }
                    }
                }
            }
            let operator = this.unknown(place, name, Some(assigns));
            let call = this.named_call(place, head, operator, operands);
            Ok(if stand_ins.is_empty() { call } else { this.let_node(place, stand_ins, call) })
        })
    }

    /// Reports the unsupported forms inside a form that could not be expanded.
    pub(super) fn refuse_inside(&mut self, form: &Datum) {
        let mut pending = Vec::from_iter(form.parts().0);
        while let Some(part) = pending.pop() {
            let head = part.head().filter(|head| self.meaning(head).is_none());
            match head.and_then(Datum::identifier) {
                Some(head) if ["quote", "quasiquote"].contains(&&*head.name) => continue,
                Some(head) if self.is_unknown(&head.name) => {
                    // Syntax is only ever an operator. Otherwise the form binds the name.
                    let error = refuse_by_name(part.place, &head.name).err();
                    self.errors.extend(error.filter(|_| !reads(form.parts().0, head)));
                }
                _ => {}
            }
            pending.extend(part.parts().0);
        }
    }

    fn unknown(&mut self, place: Place, name: &str, as_macro: Option<Vec<Variable>>) -> NodeId {
        self.add(place, Form::Unknown { name: name.to_owned(), as_macro })
    }

    fn is_unknown(&self, name: &str) -> bool {
        !KEYWORDS.contains(&name) && !self.is_standard_procedure(name)
    }

    fn may_be_expression(&self, operand: &Datum) -> bool {
        match (&operand.shape, operand.head()) {
            (Shape::Symbol(_), _) => {
                self.standard_name(operand).is_none_or(|name| !KEYWORDS.contains(&name))
            }
            (Shape::Literal(..) | Shape::Vector(_), _) => true,
            (Shape::Dotted(..), _) | (Shape::List(_), None) => false,
            (Shape::List(_), Some(head)) if head.identifier().is_some() => {
                !matches!(self.standard_name(head), Some("else" | "define" | "define-syntax"))
            }
            // A constant is no operator, so this is a clause.
            (Shape::List(_), Some(head)) => {
                head.list().is_some()
                    && self.may_be_expression(head)
                    && head.head().and_then(|first| self.standard_name(first)) != Some("quote")
            }
        }
    }

    /// Whether the operand is like the `x`, `(x 1)`, `((x 1))` or `((x y) body)` of a binding form:
    /// it puts forward a name, which what follows then uses.
    fn seems_to_bind(&self, operand: &Datum, later: &[Datum]) -> bool {
        match operand.list() {
            None => {
                self.standard_name(operand).is_some_and(|name| self.is_unknown(name))
                    && operand.identifier().is_some_and(|name| mentions(later, name))
            }
            Some(items @ [first, rest @ ..]) if first.list().is_some() => {
                let mut bound = items.iter().filter_map(|item| self.possible_binder(item));
                bound.any(|name| mentions(later, name))
                    || self.possible_binder(first).is_some_and(|name| reads(rest, name))
            }
            Some(_) => self.possible_binder(operand).is_some_and(|name| reads(later, name)),
        }
    }

    /// The name at the head of a list, unless it is syntax or a standard procedure.
    fn possible_binder<'datum>(&self, list: &'datum Datum) -> Option<&'datum Identifier> {
        list.head()?.identifier().filter(|identifier| match self.scope.meaning(identifier) {
            None => self.is_unknown(&identifier.name),
            Some(meaning) => matches!(meaning, Meaning::Variable(_)),
        })
    }

    /// The names to which a macro could give new values, by assigning or by binding them.
    fn exposed_names<'datum>(
        &self,
        operand: &'datum Datum,
        later: &[Datum],
    ) -> Vec<&'datum Identifier> {
        let mut names = Vec::new();
        match (operand.identifier(), operand.list()) {
            // `(exchange! x y)`
            (Some(name), _) if self.meaning(operand).is_some() || mentions(later, name) => {
                names.push(name);
            }
            // `(bind ((x 1) (y 2)) body)`, or `(select key ((pair x y) body))`
            (_, Some(items @ [first, rest @ ..])) if first.list().is_some() => {
                let heads = items.iter().filter_map(|item| item.head()?.identifier());
                names.extend(heads.filter(|name| mentions(later, name)));
                names.extend(identifiers(first).into_iter().filter(|name| reads(rest, name)));
                let inner = first.parts().0.iter().skip(1).flat_map(identifiers);
                names.extend(inner.filter(|name| mentions(rest, name)));
            }
            // `(function (x y) body)`
            (_, Some(items @ [first, ..]))
                if self.possible_binder(operand).is_some()
                    || first.identifier().is_some_and(|name| reads(later, name)) =>
            {
                let all = items.iter().filter_map(Datum::identifier);
                names.extend(all.filter(|name| mentions(later, name)));
            }
            _ => {}
        }
        names
    }
}

fn refuse_by_name(place: Place, name: &str) -> Expanded<()> {
    match foreign::classify(name) {
        Foreign::Unsupported => place.error(format!("`{name}` is not supported")),
        Foreign::NamedLikeMacro => {
            place.error(format!("`{name}` is not defined, and is named like a macro"))
        }
        Foreign::Procedure | Foreign::Unfamiliar => Ok(()),
    }
}

/// Whether the name is anywhere in the data, outside quotations.
fn mentions(data: &[Datum], name: &Identifier) -> bool {
    unquoted(data).any(|datum| datum.identifier() == Some(name) || mentions(datum.parts().0, name))
}

/// Whether the name is in the data other than as an operator.
fn reads(data: &[Datum], name: &Identifier) -> bool {
    unquoted(data).any(|datum| match datum.parts().0 {
        [head, operands @ ..] if head.identifier().is_some() => reads(operands, name),
        parts => datum.identifier() == Some(name) || reads(parts, name),
    })
}

/// Every name in the datum, outside quotations.
fn identifiers(datum: &Datum) -> Vec<&Identifier> {
    datum.identifier().into_iter().chain(unquoted(datum.parts().0).flat_map(identifiers)).collect()
}

fn unquoted(data: &[Datum]) -> impl Iterator<Item = &Datum> {
    data.iter().filter(|datum| datum.head().and_then(Datum::symbol) != Some("quote"))
}
