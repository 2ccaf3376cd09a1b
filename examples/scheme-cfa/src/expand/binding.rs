//! The forms that bind variables to values that are already there: `lambda`, `let`, `let*`, and the
//! loops, named `let` and `do`.

use std::collections::BTreeSet;

use super::{Expanded, Expander};
use crate::datum::{Datum, Identifier, Shape};
use crate::place::Place;
use crate::tree::{Constant, Form, Lambda, NodeId, Step, Variable};

impl Expander<'_> {
    pub(super) fn lambda<'datum>(
        &mut self,
        place: Place,
        parameters: impl IntoIterator<Item = &'datum Datum>,
        rest: Option<&'datum Datum>,
        body: impl FnOnce(&mut Self) -> Expanded,
    ) -> Expanded {
        self.lambda_depth += 1;
        let lambda = self.scoped(|this| {
            let mut parameters = this.bind_distinct(parameters.into_iter().chain(rest))?;
            let rest = rest.and_then(|_| parameters.pop());
            Ok(Lambda { name: None, parameters, rest, body: body(this)? })
        });
        self.lambda_depth -= 1;
        Ok(self.add(place, Form::Lambda(lambda?)))
    }

    fn bind_distinct<'datum>(
        &mut self,
        names: impl IntoIterator<Item = &'datum Datum>,
    ) -> Expanded<Vec<Variable>> {
        let (mut variables, mut seen) = (Vec::new(), BTreeSet::new());
        for datum in names {
            let identifier = identifier(datum)?;
            if !seen.insert(identifier) {
                return datum.place.error(format!("`{}` is bound twice", identifier.name));
            }
            variables.push(self.bind(datum)?);
        }
        Ok(variables)
    }

    /// Reports call a lambda after the variable that it is bound to.
    pub(super) fn name_lambda(&mut self, value: NodeId, variable: Variable) {
        if let Form::Lambda(lambda) = &mut self.nodes[value.0].form {
            lambda.name = Some(self.variable_names[variable.0].clone());
        }
    }

    pub(super) fn let_node(
        &mut self,
        place: Place,
        bindings: Vec<(Variable, NodeId)>,
        body: NodeId,
    ) -> NodeId {
        for &(variable, source) in &bindings {
            self.name_lambda(source, variable);
        }
        self.add(place, Form::Let { bindings, body })
    }

    pub(super) fn parallel_let(
        &mut self,
        place: Place,
        bindings: &Datum,
        body: &[Datum],
    ) -> Expanded {
        let (names, sources) = self.evaluated(bindings)?;
        self.scoped(|this| {
            let variables = this.bind_distinct(names)?;
            let body = this.body(place, body)?;
            Ok(this.let_node(place, variables.into_iter().zip(sources).collect(), body))
        })
    }

    pub(super) fn sequential_let(
        &mut self,
        place: Place,
        bindings: &Datum,
        body: &[Datum],
    ) -> Expanded {
        self.scoped(|this| {
            let mut bound = Vec::new();
            for (target, source) in pairs(bindings)? {
                let source = this.expression(source);
                bound.push((this.bind(target)?, source));
            }
            let body = this.body(place, body)?;
            Ok(bound
                .into_iter()
                .rfold(body, |inner, binding| this.let_node(place, vec![binding], inner)))
        })
    }

    pub(super) fn named_let(
        &mut self,
        place: Place,
        label: &Datum,
        bindings: &Datum,
        body: &[Datum],
    ) -> Expanded {
        let (names, initial) = self.evaluated(bindings)?;
        self.scoped(|this| {
            let again = this.bind(label)?;
            let lambda = this.lambda(place, names, None, |this| this.body(place, body))?;
            Ok(this.start_loop(place, again, lambda, initial))
        })
    }

    pub(super) fn do_loop(
        &mut self,
        place: Place,
        variables: &Datum,
        exit: &Datum,
        commands: &[Datum],
    ) -> Expanded {
        let (mut names, mut initial, mut updates) = (Vec::new(), Vec::new(), Vec::new());
        for variable in list(variables)? {
            // A variable with no step keeps its value.
            let (Some([name @ update, first]) | Some([name, first, update])) = variable.list()
            else {
                return variable.place.error("expected `(name initial step)`");
            };
            names.push(name);
            initial.push(self.expression(first));
            updates.push(update);
        }
        let again = self.fresh("do");
        let lambda = self.lambda(place, names, None, |this| {
            let Some([test, results @ ..]) = exit.list() else {
                return exit.place.error("expected `(test result ...)`");
            };
            let test = this.expression(test);
            let consequent = match results {
                [] => this.constant(place, Constant::Unspecified),
                _ => this.sequence(place, results)?,
            };
            let commands = this.expressions(commands);
            let operands = updates.iter().map(|update| this.expression(update)).collect();
            let operator = this.add(place, Form::Reference(again));
            let repeat = this.add(place, Form::Call { operator, operands });
            let alternative = this.in_order(place, commands, repeat);
            Ok(this.add(place, Form::If { test, consequent, alternative }))
        })?;
        Ok(self.start_loop(place, again, lambda, initial))
    }

    /// `((letrec ((again lambda)) again) operands ...)`
    fn start_loop(
        &mut self,
        place: Place,
        again: Variable,
        lambda: NodeId,
        operands: Vec<NodeId>,
    ) -> NodeId {
        self.name_lambda(lambda, again);
        let result = self.add(place, Form::Reference(again));
        let steps = vec![Step { defines: Some(again), value: lambda }];
        let operator = self.add(place, Form::Block { steps, result });
        self.add(place, Form::Call { operator, operands })
    }

    /// The names of the bindings, and their sources expanded in the present scope.
    fn evaluated<'datum>(
        &mut self,
        bindings: &'datum Datum,
    ) -> Expanded<(Vec<&'datum Datum>, Vec<NodeId>)> {
        let pairs = pairs(bindings)?.into_iter();
        Ok(pairs.map(|(name, source)| (name, self.expression(source))).collect())
    }
}

/// The required parameters and the rest parameter.
pub(super) fn formals(datum: &Datum) -> Expanded<(&[Datum], Option<&Datum>)> {
    match &datum.shape {
        Shape::Symbol(_) => Ok((&[], Some(datum))),
        Shape::List(parameters) => Ok((parameters, None)),
        Shape::Dotted(parameters, rest) => Ok((parameters, Some(rest))),
        Shape::Literal(..) | Shape::Vector(_) => datum.place.error("expected parameters"),
    }
}

pub(super) fn pairs(bindings: &Datum) -> Expanded<Vec<(&Datum, &Datum)>> {
    let pairs = list(bindings)?.iter().map(|binding| match binding.list() {
        Some([name, source]) => Ok((name, source)),
        _ => binding.place.error("expected `(name value)`"),
    });
    pairs.collect()
}

pub(super) fn list(datum: &Datum) -> Expanded<&[Datum]> {
    datum.list().map_or_else(|| datum.place.error("expected a list"), Ok)
}

pub(super) fn identifier(datum: &Datum) -> Expanded<&Identifier> {
    datum.identifier().map_or_else(|| datum.place.error("expected a name"), Ok)
}
