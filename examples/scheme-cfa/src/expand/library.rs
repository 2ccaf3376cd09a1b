//! The standard procedures: the analysis's primitives, and those written in `library.scm`.

use std::collections::BTreeMap;
use std::mem;

use super::{Expanded, Expander};
use crate::place::Place;
use crate::reader::{Datum, Shape, read};
use crate::tree::Form;

pub(super) struct Library {
    lambdas: BTreeMap<String, Datum>,
}

impl Library {
    pub(super) fn new() -> Library {
        let text = include_str!("library.scm").to_owned() + &composed_accessors();
        let definitions = read(&text).expect("the library is valid Scheme");
        let lambdas = definitions.into_iter().map(|definition| {
            let Shape::List(parts) = definition.shape else {
                panic!("the library holds only lists")
            };
            let [_, name, lambda] = parts.try_into().expect("each is (define name lambda)");
            (name.symbol().expect("a definition has a name").to_owned(), lambda)
        });
        Library { lambdas: lambdas.collect() }
    }
}

/// The definitions of `caar` to `cddddr`.
fn composed_accessors() -> String {
    let mut text = String::new();
    for length in 2..=4 {
        for bits in 0..1 << length {
            let letters: String =
                (0..length).map(|bit| if bits >> bit & 1 == 0 { 'a' } else { 'd' }).collect();
            let body = letters
                .chars()
                .rfold("pair".to_owned(), |inner, letter| format!("(c{letter}r {inner})"));
            text += &format!("(define c{letters}r (lambda (pair) {body}))");
        }
    }
    text
}

impl Expander<'_> {
    pub(super) fn standard_procedure(&mut self, place: Place, name: &str) -> Expanded {
        if let Some(lambda) = self.library.lambdas.get(name) {
            self.copy(place, name, lambda)
        } else if self.primitives.contains(name) {
            Ok(self.add(place, Form::Primitive(name.to_owned())))
        } else {
            place
                .error(format!("`{name}` is not defined, and is not a supported form or procedure"))
        }
    }

    /// A copy for each mention keeps one use of `map` from polluting another, at any depth.
    fn copy(&mut self, place: Place, name: &str, lambda: &Datum) -> Expanded {
        let scope = mem::take(&mut self.scope);
        let outer = self.copying.clone();
        self.copying.get_or_insert((name.to_owned(), place));
        let copy = self.expression(lambda);
        (self.scope, self.copying) = (scope, outer);
        copy
    }
}
