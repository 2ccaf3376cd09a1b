//! `if` and the forms that expand to it.

use super::binding::list;
use super::{Expanded, Expander};
use crate::datum::Datum;
use crate::place::Place;
use crate::tree::{Constant, Form, NodeId, Variable};

/// One link of a chain of tests.
struct Clause {
    place: Place,
    test: NodeId,
    outcome: Outcome,
}

/// What a clause returns when its test passes.
enum Outcome {
    Body(NodeId),
    TestValue,
    /// `(test => receiver)`
    PassTo(NodeId),
}

impl Expander<'_> {
    pub(super) fn conditional(
        &mut self,
        place: Place,
        test: &Datum,
        consequent: &Datum,
        alternative: Option<&Datum>,
    ) -> NodeId {
        let (test, consequent) = (self.expression(test), self.expression(consequent));
        let alternative = match alternative {
            Some(datum) => self.expression(datum),
            None => self.constant(place, Constant::Unspecified),
        };
        self.add(place, Form::If { test, consequent, alternative })
    }

    /// `when`, or `unless` if the body is for a test that fails.
    pub(super) fn guarded(
        &mut self,
        place: Place,
        passes: bool,
        test: &Datum,
        body: &[Datum],
    ) -> Expanded {
        let (test, body) = (self.expression(test), self.body(place, body)?);
        let skip = self.constant(place, Constant::Unspecified);
        let (consequent, alternative) = if passes { (body, skip) } else { (skip, body) };
        Ok(self.add(place, Form::If { test, consequent, alternative }))
    }

    pub(super) fn conjunction(&mut self, place: Place, operands: &[Datum]) -> NodeId {
        let mut tests = self.expressions(operands);
        let last = tests.pop().unwrap_or_else(|| self.constant(place, Constant::Boolean(true)));
        tests.into_iter().rfold(last, |consequent, test| {
            let alternative = self.constant(place, Constant::Boolean(false));
            self.add(place, Form::If { test, consequent, alternative })
        })
    }

    pub(super) fn disjunction(&mut self, place: Place, operands: &[Datum]) -> NodeId {
        let mut tests = self.expressions(operands);
        let last = tests.pop().unwrap_or_else(|| self.constant(place, Constant::Boolean(false)));
        let clauses =
            tests.into_iter().map(|test| Clause { place, test, outcome: Outcome::TestValue });
        self.chain(place, clauses.collect(), last)
    }

    pub(super) fn cond(&mut self, place: Place, clauses: &[Datum]) -> Expanded {
        self.clauses(place, clauses, None, |this, place, test, body| {
            let test = this.expression(test);
            let outcome = match body {
                [] => Outcome::TestValue,
                [arrow, receiver] if this.standard_name(arrow) == Some("=>") => {
                    Outcome::PassTo(this.expression(receiver))
                }
                _ => Outcome::Body(this.body(place, body)?),
            };
            Ok(Clause { place, test, outcome })
        })
    }

    pub(super) fn case(&mut self, place: Place, key: &Datum, clauses: &[Datum]) -> Expanded {
        let source = self.expression(key);
        let key = self.fresh("key");
        let body = self.clauses(place, clauses, Some(key), |this, place, choices, body| {
            let test = this.is_one_of(place, key, list(choices)?);
            Ok(Clause {
                place,
                test,
                outcome: Outcome::Body(this.consequent(place, Some(key), body)?),
            })
        })?;
        Ok(self.add(place, Form::Let { bindings: vec![(key, source)], body }))
    }

    /// The rest of a clause. In a `case`, which has a key, that may be `=> receiver`.
    fn consequent(&mut self, place: Place, key: Option<Variable>, body: &[Datum]) -> Expanded {
        match (key, body) {
            (Some(key), [arrow, receiver]) if self.standard_name(arrow) == Some("=>") => {
                let operator = self.expression(receiver);
                let operands = vec![self.add(place, Form::Reference(key))];
                Ok(self.add(place, Form::Call { operator, operands }))
            }
            _ => self.body(place, body),
        }
    }

    fn is_one_of(&mut self, place: Place, key: Variable, choices: &[Datum]) -> NodeId {
        let no_match = self.constant(place, Constant::Boolean(false));
        choices.iter().rfold(no_match, |alternative, choice| {
            let operands = vec![self.add(place, Form::Reference(key)), self.quoted(choice)];
            let test = self.primitive_call(place, "eqv?", operands);
            let consequent = self.constant(place, Constant::Boolean(true));
            self.add(place, Form::If { test, consequent, alternative })
        })
    }

    /// The clauses of a `cond` or a `case`. `expand` is given each one but the `else`.
    fn clauses(
        &mut self,
        place: Place,
        data: &[Datum],
        key: Option<Variable>,
        expand: impl Fn(&mut Self, Place, &Datum, &[Datum]) -> Expanded<Clause>,
    ) -> Expanded {
        let mut clauses = Vec::new();
        let mut otherwise = None;
        for datum in data {
            match datum.list() {
                _ if otherwise.is_some() => {
                    return datum.place.error("no clause may follow `else`");
                }
                Some([head, body @ ..]) if self.standard_name(head) == Some("else") => {
                    otherwise = Some(self.consequent(datum.place, key, body)?);
                }
                Some([head, body @ ..]) => clauses.push(expand(self, datum.place, head, body)?),
                _ => return datum.place.error("expected a clause"),
            }
        }
        let otherwise = otherwise.unwrap_or_else(|| self.constant(place, Constant::Unspecified));
        Ok(self.chain(place, clauses, otherwise))
    }

    fn chain(&mut self, place: Place, clauses: Vec<Clause>, otherwise: NodeId) -> NodeId {
        clauses.into_iter().rfold(otherwise, |alternative, clause| {
            let receiver = match clause.outcome {
                Outcome::Body(consequent) => {
                    return self
                        .add(place, Form::If { test: clause.test, consequent, alternative });
                }
                Outcome::TestValue => None,
                Outcome::PassTo(receiver) => Some(receiver),
            };
            let tested = self.fresh("tested");
            let test = self.add(place, Form::Reference(tested));
            let mut consequent = self.add(place, Form::Reference(tested));
            if let Some(operator) = receiver {
                consequent =
                    self.add(clause.place, Form::Call { operator, operands: vec![consequent] });
            }
            let body = self.add(place, Form::If { test, consequent, alternative });
            self.add(place, Form::Let { bindings: vec![(tested, clause.test)], body })
        })
    }
}
