//! Finds the solutions of a body, one literal at a time from left to right.

use std::collections::BTreeSet;

use super::functors::range;
use super::{Aggregate, Atom, Database, Expression, Literal, Refusal, Row, Value};

/// A rule that builds values larger than this probably builds ever larger ones.
const LARGEST_VALUE: usize = 60;

/// The variables that are bound so far, with their values.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Bindings(Vec<(usize, Value)>);

/// What is done with each solution.
type Then<'a> = &'a mut dyn FnMut(&mut Bindings) -> Result<(), Refusal>;

impl Bindings {
    pub fn get(&self, variable: usize) -> Option<&Value> {
        self.0.iter().find(|(bound, _)| *bound == variable).map(|(_, value)| value)
    }

    /// Binds a variable, or checks the value that it already has.
    pub fn unify(&mut self, variable: usize, value: &Value) -> bool {
        let fits = self.get(variable).map(|bound| bound == value);
        if fits.is_none() {
            self.0.push((variable, value.clone()));
        }
        fits.unwrap_or(true)
    }

    /// Goes on if `bind` succeeds. Afterwards what it bound is free again.
    fn suppose(
        &mut self,
        bind: impl FnOnce(&mut Self) -> Result<bool, Refusal>,
        then: Then,
    ) -> Result<(), Refusal> {
        let before = self.0.len();
        if bind(self)? {
            then(self)?;
        }
        self.0.truncate(before);
        Ok(())
    }

    fn determine(&self, expression: &Expression) -> bool {
        match expression {
            Expression::Wildcard => false,
            Expression::Variable(variable) => self.get(*variable).is_some(),
            Expression::Constant(_) => true,
            Expression::Construct(_, parts) | Expression::Call(_, parts) => {
                parts.iter().all(|part| self.determine(part))
            }
        }
    }
}

impl Database {
    /// Every extension of `given` under which `body` holds, once for each choice of rows.
    pub fn solutions(
        &self,
        body: &[Literal],
        mut given: Bindings,
    ) -> Result<Vec<Bindings>, Refusal> {
        let mut solutions = Vec::new();
        self.solve(body, &mut given, &mut |solution| {
            solutions.push(solution.clone());
            Ok(())
        })?;
        Ok(solutions)
    }

    /// Hands on each of the [`Self::solutions`] as it is found.
    pub fn solve(&self, body: &[Literal], given: &mut Bindings, then: Then) -> Result<(), Refusal> {
        let [first, rest @ ..] = body else { return then(given) };
        self.spend(1)?;
        self.extend(first, given, &mut |extended| self.solve(rest, extended, then))
    }

    /// The row that an atom stands for, when all its variables are bound.
    pub fn row(&self, atom: &Atom, bindings: &Bindings) -> Result<Row, Refusal> {
        Ok(self.values(&atom.arguments, bindings)?.into())
    }

    fn extend(&self, literal: &Literal, given: &mut Bindings, then: Then) -> Result<(), Refusal> {
        match literal {
            Literal::Atom(atom) => self.matches(atom, given, then),
            Literal::Not(atom) => {
                let mut holds = true;
                self.matches(atom, given, &mut |_| {
                    holds = false;
                    Ok(())
                })?;
                given.suppose(|_| Ok(holds), then)
            }
            Literal::Match { pattern, value } => {
                let value = self.value(value, given)?;
                given.suppose(|bindings| self.unify(pattern, &value, bindings), then)
            }
            Literal::Test(predicate, left, right) => {
                let (left, right) = (self.value(left, given)?, self.value(right, given)?);
                given.suppose(|_| Ok(predicate.holds(&left, &right)), then)
            }
            Literal::Range { variable, bounds } => {
                for value in range(&self.values(bounds, given)?, self.word_size) {
                    self.spend(1)?;
                    given.suppose(|bindings| Ok(bindings.unify(*variable, &value)), then)?;
                }
                Ok(())
            }
            Literal::Either(branches) => {
                let mut solutions = Vec::new();
                for branch in branches {
                    solutions.extend(self.solutions(branch, given.clone())?);
                }
                distinct(solutions).iter_mut().try_for_each(then)
            }
            Literal::Aggregate(aggregate) => {
                self.aggregate(aggregate, given)?.iter_mut().try_for_each(then)
            }
        }
    }

    /// One solution for each row that the atom matches.
    fn matches(&self, atom: &Atom, given: &mut Bindings, then: Then) -> Result<(), Refusal> {
        let arguments = &atom.arguments;
        let known = (0..arguments.len()).filter(|&column| given.determine(&arguments[column]));
        let known = Vec::from_iter(known);
        let key = self.values(known.iter().map(|&column| &arguments[column]), given)?;
        for row in self.lookup(atom.relation, known, &key).iter().flat_map(|rows| rows.iter()) {
            self.spend(1)?;
            given.suppose(|bindings| self.unify_all(arguments, row, bindings), then)?;
        }
        Ok(())
    }

    fn aggregate(&self, aggregate: &Aggregate, given: &Bindings) -> Result<Vec<Bindings>, Refusal> {
        let Aggregate { result, fold, sort, target, body, witnesses } = aggregate;
        let mut group = self.solutions(body, given.clone())?;
        if !counts_rows(body) {
            group = distinct(group);
        }
        let target = target.clone().unwrap_or(Expression::Constant(Value::Nil));
        let values = group.iter().map(|member| self.value(&target, member));
        let values = values.collect::<Result<Vec<_>, _>>()?;
        let Some(folded) = fold.over(&values, *sort, self.word_size)? else { return Ok(vec![]) };

        let mut bindings = given.clone();
        if !self.unify(result, &folded, &mut bindings)? {
            return Ok(vec![]);
        }
        if witnesses.is_empty() {
            return Ok(vec![bindings]);
        }
        let best = group.iter().zip(&values).filter(|(_, value)| **value == folded);
        let solutions = best.map(|(member, _)| {
            let mut bindings = bindings.clone();
            for &witness in witnesses {
                bindings.unify(witness, member.get(witness).expect("the body binds a witness"));
            }
            bindings
        });
        Ok(solutions.collect())
    }

    /// Whether a value fits a pattern, whose new variables it binds.
    fn unify(
        &self,
        pattern: &Expression,
        value: &Value,
        bindings: &mut Bindings,
    ) -> Result<bool, Refusal> {
        Ok(match (pattern, value) {
            (Expression::Wildcard, _) => true,
            (Expression::Variable(variable), _) => bindings.unify(*variable, value),
            (Expression::Construct(wanted, patterns), Value::Term(found, fields)) => {
                wanted == found && self.unify_all(patterns, fields, bindings)?
            }
            (Expression::Construct(..), _) => false,
            (Expression::Constant(_) | Expression::Call(..), _) => {
                self.value(pattern, bindings)? == *value
            }
        })
    }

    fn unify_all(
        &self,
        patterns: &[Expression],
        values: &[Value],
        bindings: &mut Bindings,
    ) -> Result<bool, Refusal> {
        for (pattern, value) in patterns.iter().zip(values) {
            if !self.unify(pattern, value, bindings)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn value(&self, expression: &Expression, bindings: &Bindings) -> Result<Value, Refusal> {
        let value = match expression {
            Expression::Wildcard => panic!("`_` has no value"),
            Expression::Variable(variable) => {
                bindings.get(*variable).expect("a variable is bound before its use").clone()
            }
            Expression::Constant(value) => value.clone(),
            Expression::Construct(constructor, fields) => {
                Value::Term(*constructor, self.values(fields, bindings)?.into())
            }
            Expression::Call(functor, arguments) => {
                functor.apply(&self.values(arguments, bindings)?, self.word_size)?
            }
        };
        match value {
            Value::Float(bits) if !f64::from_bits(bits).is_finite() => Err(Refusal::TooLarge),
            _ if value.size() > LARGEST_VALUE => Err(Refusal::TooLarge),
            _ => Ok(value),
        }
    }

    fn values<'a>(
        &self,
        expressions: impl IntoIterator<Item = &'a Expression>,
        bindings: &Bindings,
    ) -> Result<Vec<Value>, Refusal> {
        let expressions = expressions.into_iter();
        let mut values = Vec::with_capacity(expressions.size_hint().0);
        for expression in expressions {
            values.push(self.value(expression, bindings)?);
        }
        Ok(values)
    }
}

/// One atom counts its rows, unless it repeats a variable. Several, or a nested aggregate, count the
/// values of their named variables.
fn counts_rows(body: &[Literal]) -> bool {
    let is_source = |literal| matches!(literal, &Literal::Atom(_) | &Literal::Range { .. });
    let is_plain = |literal: &Literal| match literal {
        Literal::Atom(atom) => {
            let mentions = Vec::from_iter(atom.arguments.iter().flat_map(Expression::variables));
            BTreeSet::from_iter(&mentions).len() == mentions.len()
        }
        other => !matches!(other, Literal::Aggregate(_)),
    };
    body.iter().all(is_plain) && body.iter().filter(|&literal| is_source(literal)).count() <= 1
}

fn distinct(mut solutions: Vec<Bindings>) -> Vec<Bindings> {
    solutions.iter_mut().for_each(|solution| solution.0.sort_by_key(|&(variable, _)| variable));
    solutions.sort();
    solutions.dedup();
    solutions
}
