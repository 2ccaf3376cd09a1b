//! S-expressions, as the reader and the macros make them. Copies share their parts.

use std::rc::Rc;

use crate::place::Place;
use crate::tree::Constant;

#[derive(Clone, Debug)]
pub struct Datum {
    /// Where it starts. What a macro's template adds has the place of the macro's use.
    pub place: Place,
    /// The place just after it, if it stands in the text as it is.
    pub end: Option<Place>,
    pub shape: Shape,
}

#[derive(Clone, Debug)]
pub enum Shape {
    Symbol(Identifier),
    /// A constant and its spelling.
    Literal(Constant, Rc<str>),
    List(Rc<[Datum]>),
    /// `(a b . c)`. The tail is never a list: `(a . (b))` is `(a b)`.
    Dotted(Rc<[Datum]>, Rc<Datum>),
    Vector(Rc<[Datum]>),
}

/// A binding captures only the identifiers that equal its own, mark and all.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Identifier {
    pub mark: Option<Mark>,
    pub name: Rc<str>,
}

/// Sets the identifiers that one use of a macro introduced apart from all others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Mark(pub usize);

impl Datum {
    pub fn identifier(&self) -> Option<&Identifier> {
        match &self.shape {
            Shape::Symbol(identifier) => Some(identifier),
            _ => None,
        }
    }

    pub fn symbol(&self) -> Option<&str> {
        self.identifier().map(|identifier| &*identifier.name)
    }

    pub fn list(&self) -> Option<&[Datum]> {
        match &self.shape {
            Shape::List(items) => Some(items),
            _ => None,
        }
    }

    /// The items of a list or a vector, and the tail of a dotted list.
    pub fn parts(&self) -> (&[Datum], Option<&Datum>) {
        match &self.shape {
            Shape::Symbol(_) | Shape::Literal(..) => (&[], None),
            Shape::List(items) | Shape::Vector(items) => (items, None),
            Shape::Dotted(items, tail) => (items, Some(tail)),
        }
    }

    /// The first item of a list, dotted or not.
    pub fn head(&self) -> Option<&Datum> {
        match &self.shape {
            Shape::List(items) | Shape::Dotted(items, _) => items.first(),
            _ => None,
        }
    }
}

impl Shape {
    pub fn symbol(name: &str) -> Shape {
        Shape::Symbol(Identifier { mark: None, name: name.into() })
    }

    /// `(items ... . tail)`
    pub fn joined(mut items: Vec<Datum>, tail: Option<Datum>) -> Shape {
        let Some(tail) = tail else { return Shape::List(items.into()) };
        match tail.shape {
            Shape::List(more) => {
                items.extend_from_slice(&more);
                Shape::List(items.into())
            }
            Shape::Dotted(more, last) => {
                items.extend_from_slice(&more);
                Shape::Dotted(items.into(), last)
            }
            shape if items.is_empty() => shape,
            _ => Shape::Dotted(items.into(), Rc::new(tail)),
        }
    }
}
