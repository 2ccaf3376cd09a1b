//! The standard procedures: the analysis's primitives, and those written in `library.scm`.

use std::collections::BTreeMap;
use std::mem;

use super::Expander;
use crate::datum::Datum;
use crate::place::Place;
use crate::reader::read;
use crate::tree::{Form, NodeId};

pub(super) struct Library {
    lambdas: BTreeMap<String, Datum>,
}

impl Library {
    pub(super) fn new() -> Library {
        let text = include_str!("library.scm").to_owned() + &composed_accessors();
        let (definitions, _) = read(&text).expect("the library is valid Scheme");
        let lambdas = definitions.iter().map(|definition| {
            let Some([_, name, lambda]) = definition.list() else {
                panic!("each is (define name lambda)")
            };
            (name.symbol().expect("a definition has a name").to_owned(), lambda.clone())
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
    pub(super) fn is_standard_procedure(&self, name: &str) -> bool {
        self.library.lambdas.contains_key(name) || self.primitives.contains(name)
    }

    pub(super) fn standard_procedure(&mut self, place: Place, name: &str) -> Option<NodeId> {
        match self.library.lambdas.get(name) {
            Some(lambda) => Some(self.copy(place, name, lambda)),
            None if self.primitives.contains(name) => {
                Some(self.add(place, Form::Primitive(name.to_owned())))
            }
            None => None,
        }
    }

    /// A copy for each mention keeps one use of `map` from polluting another, at any depth.
    fn copy(&mut self, place: Place, name: &str, lambda: &Datum) -> NodeId {
        let scope = mem::take(&mut self.scope);
        let outer = self.copying.clone();
        self.copying.get_or_insert((name.to_owned(), place));
        let copy = self.expression(lambda);
        (self.scope, self.copying) = (scope, outer);
        copy
    }
}
