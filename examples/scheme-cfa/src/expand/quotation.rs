//! `quote` and `quasiquote`, as the calls that would build the same data.

use super::{Expanded, Expander};
use crate::datum::{Datum, Shape};
use crate::place::Place;
use crate::tree::{Constant, Form, NodeId};

impl Expander<'_> {
    pub(super) fn quoted(&mut self, datum: &Datum) -> NodeId {
        let place = datum.place;
        match &datum.shape {
            Shape::Symbol(identifier) => {
                self.constant(place, Constant::Symbol(identifier.name.to_string()))
            }
            Shape::Literal(constant, _) => self.constant(place, constant.clone()),
            Shape::List(items) if items.is_empty() => self.constant(place, Constant::Null),
            Shape::List(items) => self.quoted_all(place, "list", items),
            Shape::Vector(items) => self.quoted_all(place, "vector", items),
            Shape::Dotted(items, tail) => {
                let tail = self.quoted(tail);
                items.iter().rfold(tail, |rest, item| {
                    let first = self.quoted(item);
                    self.primitive_call(place, "cons", vec![first, rest])
                })
            }
        }
    }

    fn quoted_all(&mut self, place: Place, constructor: &str, items: &[Datum]) -> NodeId {
        let operands = items.iter().map(|item| self.quoted(item)).collect();
        self.primitive_call(place, constructor, operands)
    }

    pub(super) fn template(&mut self, datum: &Datum) -> Expanded {
        match &datum.shape {
            Shape::Symbol(_) | Shape::Literal(..) => Ok(self.quoted(datum)),
            Shape::List(items) => self.template_list(datum.place, items, None),
            Shape::Dotted(items, tail) => self.template_list(datum.place, items, Some(tail)),
            Shape::Vector(items) => {
                let operands = vec![self.template_list(datum.place, items, None)?];
                Ok(self.library_call(datum.place, "list->vector", operands))
            }
        }
    }

    fn template_list(&mut self, place: Place, items: &[Datum], tail: Option<&Datum>) -> Expanded {
        // `,x` is read as `(unquote x)`, and so `(a . ,x)` as `(a unquote x)`.
        let (items, mut rest) = match (items, tail) {
            (_, Some(tail)) => (items, self.template(tail)?),
            ([before @ .., mark, source], None) if mark.symbol() == Some("unquote") => {
                (before, self.expression(source))
            }
            ([.., mark, _], None)
                if matches!(mark.symbol(), Some("quasiquote" | "unquote-splicing")) =>
            {
                return mark
                    .place
                    .error("nested `quasiquote`, and `,@` outside a list, are not supported");
            }
            _ => (items, self.constant(place, Constant::Null)),
        };
        for item in items.iter().rev() {
            rest = match item.list() {
                Some([mark, source]) if mark.symbol() == Some("unquote-splicing") => {
                    let operands = vec![self.expression(source), rest];
                    self.library_call(item.place, "append", operands)
                }
                _ => {
                    let operands = vec![self.template(item)?, rest];
                    self.primitive_call(place, "cons", operands)
                }
            };
        }
        Ok(rest)
    }

    fn library_call(&mut self, place: Place, name: &str, operands: Vec<NodeId>) -> NodeId {
        let operator = self.standard_procedure(place, name).expect("the library defines it");
        self.add(place, Form::Call { operator, operands })
    }
}
