//! Builds one rule, a literal at a time, so that each variable is bound before it is used.

use std::mem;

use super::Generator;
use super::dice::Dice;
use crate::reference::{Atom, Expression, Functor, Literal, Predicate, Rule, Sort};

pub(super) struct Body<'a> {
    pub generator: &'a mut Generator,
    /// The relations of the rule's own stratum, which only positive atoms may use.
    pub growing: Vec<usize>,
    pub literals: Vec<Literal>,
    /// The variables that the next literal may use.
    pub bound: Vec<(usize, Sort)>,
    /// Off in the rules of an inline relation, where a caller could bind a witness.
    pub may_aggregate: bool,
    variable_count: usize,
}

impl<'a> Body<'a> {
    pub fn new(generator: &'a mut Generator, growing: &[usize]) -> Self {
        let (growing, literals, bound) = (growing.to_vec(), Vec::new(), Vec::new());
        Self { generator, growing, literals, bound, may_aggregate: true, variable_count: 0 }
    }

    pub fn dice(&mut self) -> &mut Dice {
        &mut self.generator.dice
    }

    /// A new variable, which the literal being made binds.
    pub fn bind(&mut self, sort: Sort) -> usize {
        let variable = self.unbound_variable();
        self.bound.push((variable, sort));
        variable
    }

    pub fn unbound_variable(&mut self) -> usize {
        self.variable_count += 1;
        self.variable_count - 1
    }

    /// The literals that `build` adds, whose variables stay their own.
    pub fn nested<T>(&mut self, build: impl FnOnce(&mut Self) -> T) -> (Vec<Literal>, T) {
        let (outer_literals, outer_count) = (mem::take(&mut self.literals), self.bound.len());
        let built = build(self);
        self.bound.truncate(outer_count);
        (mem::replace(&mut self.literals, outer_literals), built)
    }

    /// Ends the rule. Half of all rules are printed in an order that uses before it binds.
    pub fn finish(mut self, heads: Vec<Atom>) -> Rule {
        let mut rule = Rule::new(heads, mem::take(&mut self.literals));
        if self.dice().chance(50) {
            self.dice().shuffle(&mut rule.written_order);
        }
        rule
    }

    pub fn head(&mut self, relation: usize) -> Atom {
        let columns = self.generator.columns(relation);
        let mut unused = self.bound.clone();
        self.dice().shuffle(&mut unused);
        let argument = |sort| {
            let position = unused.iter().position(|&(_, found)| found == sort);
            match position.filter(|_| self.dice().chance(85)) {
                Some(position) => Expression::Variable(unused.remove(position).0),
                None => self.head_expression(sort),
            }
        };
        Atom { relation, arguments: columns.into_iter().map(argument).collect() }
    }

    fn head_expression(&mut self, sort: Sort) -> Expression {
        let expression = match self.dice().below(10) {
            0 => self.constant(sort),
            1 => self.guarded_division(sort).unwrap_or_else(|| self.operand(sort)),
            2..6 => self.operand(sort),
            _ => self.computed(sort),
        };
        if self.growing.is_empty() || !matches!(sort, Sort::Number | Sort::Unsigned) {
            return expression;
        }
        // Without a bound, arithmetic in a recursion would seldom end.
        let modulus = Expression::Constant(self.dice().word_size.numeric(sort, 37));
        Expression::Call(Functor::Remainder, vec![expression, modulus])
    }

    /// Adds any kind of literal.
    pub fn add_literal(&mut self) {
        match self.dice().below(20) {
            0..6 => self.add_any_atom(),
            6..8 => self.add_compared_atom(),
            8..12 => self.add_filter(),
            12..14 => self.add_definition(),
            14 => self.add_range(),
            15..17 => self.add_disjunction(),
            17 if self.dice().chance(40) => self.add_many_disjunctions(),
            _ if self.may_aggregate => self.add_aggregate(false),
            _ => self.add_filter(),
        }
    }

    /// Adds a literal that only removes solutions, though a pattern in it may bind variables.
    pub fn add_filter(&mut self) {
        match self.dice().below(10) {
            0..3 => self.add_negation(),
            3..5 => self.add_destructuring(),
            _ => self.add_test(),
        }
    }

    pub fn add_any_atom(&mut self) {
        let relation = self.positive_relation();
        self.add_atom(relation);
    }

    /// Adds an atom, which is mostly joined with those before it.
    pub fn add_atom(&mut self, relation: usize) {
        let choices = if self.bound.is_empty() { [0, 0, 0, 0, 0, 1] } else { [0, 1, 1, 1, 1, 2] };
        let tight = self.dice().pick(&choices);
        let atom = self.atom(relation, true, tight);
        self.literals.push(Literal::Atom(atom));
    }

    fn atom(&mut self, relation: usize, binds: bool, tight: usize) -> Atom {
        Atom { relation, arguments: self.patterns(&self.generator.columns(relation), binds, tight) }
    }

    fn positive_relation(&mut self) -> usize {
        let growing = self.growing.clone();
        let recursive = self.dice().pick_any(growing).filter(|_| self.dice().chance(45));
        let complete = Vec::from_iter(self.generator.complete());
        recursive.unwrap_or_else(|| self.dice().pick(&complete))
    }

    /// A relation that may be negated or aggregated. Inlining would change what `count` counts.
    pub fn complete_relation(&mut self) -> usize {
        let stored = self.generator.complete().filter(|&found| !self.generator.is_inline(found));
        let stored = Vec::from_iter(stored);
        self.dice().pick(&stored)
    }

    /// Adds an atom that is tied to those before it by an inequality, or by an equation.
    fn add_compared_atom(&mut self) {
        let earlier = self.bound.clone();
        let (relation, tight) = (self.positive_relation(), self.dice().below(2));
        let atom = self.atom(relation, true, tight);
        self.literals.push(Literal::Atom(atom));
        let later = self.bound[earlier.len()..].to_vec();
        let pairs = earlier.iter().flat_map(|old| later.iter().map(move |new| (*old, *new)));
        let pairs = Vec::from_iter(pairs.filter(|(old, new)| old.1 == new.1 && old.1.is_numeric()));
        for _ in 0..self.dice().between(1, 2) {
            let Some(((old, sort), (new, _))) = self.dice().pick_any(pairs.clone()) else { return };
            let mut sides = [old, new].map(Expression::Variable);
            self.dice().shuffle(&mut sides);
            let [left, mut right] = sides;
            let predicate = if self.dice().chance(35) { Predicate::Equal } else { self.ordering() };
            if predicate == Predicate::Equal || self.dice().chance(30) {
                right = self.operation(sort, right);
            }
            self.literals.push(Literal::Test(predicate, left, right));
        }
    }

    fn ordering(&mut self) -> Predicate {
        use Predicate::*;
        self.dice().pick(&[Less, LessOrEqual, Greater, GreaterOrEqual])
    }

    fn any_variable(&mut self, wanted: fn(Sort) -> bool) -> Option<(Expression, Sort)> {
        let fitting = self.bound.iter().filter(|(_, sort)| wanted(*sort));
        let fitting =
            Vec::from_iter(fitting.map(|&(found, sort)| (Expression::Variable(found), sort)));
        self.dice().pick_any(fitting)
    }

    fn add_test(&mut self) {
        let Some((left, sort)) = self.any_variable(|_| true) else { return self.add_negation() };
        let predicate = match self.dice().below(10) {
            0 => Predicate::Equal,
            1..4 if sort == Sort::Symbol => {
                self.dice().pick(&[Predicate::Contains, Predicate::Lacks])
            }
            1..6 if sort.is_primitive() => self.ordering(),
            _ => Predicate::NotEqual,
        };
        let right = match self.operand(sort) {
            right if right == left || self.dice().chance(20) => self.constant(sort),
            right => right,
        };
        self.literals.push(Literal::Test(predicate, left, right));
    }

    fn add_negation(&mut self) {
        let (relation, tight) = (self.complete_relation(), self.dice().between(1, 3));
        let mut atom = self.atom(relation, false, tight);
        if self.generator.is_for_souffle {
            let open = atom.arguments.iter_mut().filter(|argument| has_wildcard(argument));
            open.for_each(|argument| *argument = Expression::Wildcard);
        }
        self.literals.push(Literal::Not(atom));
    }

    fn add_destructuring(&mut self) {
        let term = self.any_variable(|sort| !sort.is_primitive());
        let Some((value, sort)) = term else { return self.add_test() };
        let (binds, tight) = (self.dice().chance(60), self.dice().pick(&[0, 0, 1]));
        let pattern = self.term_pattern(sort, binds, tight);
        self.literals.push(Literal::Match { pattern, value });
    }

    /// Adds `v = expression`. A record is left out, as nothing would say which type it has.
    pub fn add_definition(&mut self) {
        let source = self.any_variable(|sort| !sort.is_record());
        let sort = source.filter(|_| self.dice().chance(80)).map_or(Sort::Tree, |(_, sort)| sort);
        let division = self.dice().chance(25).then(|| self.guarded_division(sort)).flatten();
        let value = division.unwrap_or_else(|| self.computed(sort));
        let pattern = Expression::Variable(self.bind(sort));
        self.literals.push(Literal::Match { pattern, value });
    }

    /// Adds a short range, so that it stays short for rows that another literal would remove.
    fn add_range(&mut self) {
        let sort = self.dice().pick(&[Sort::Number, Sort::Number, Sort::Unsigned]);
        let bound = |_| {
            let mask = Expression::Constant(self.dice().small(sort));
            Expression::Call(Functor::BitAnd, vec![self.operand(sort), mask])
        };
        let mut bounds = Vec::from_iter((0..2).map(bound));
        if self.dice().chance(30) {
            bounds.push(Expression::Constant(self.dice().small(sort)));
        }
        let variable = self.bind(sort);
        self.literals.push(Literal::Range { variable, bounds });
    }

    /// Adds a disjunction, whose branches may each bind one variable for the rest of the rule.
    fn add_disjunction(&mut self) {
        let sort = self.dice().sort();
        let shared = (!sort.is_record() && self.dice().chance(50)).then(|| self.unbound_variable());
        let count = self.dice().between(2, 3);
        let branch = |body: &mut Self| {
            for _ in 0..body.dice().between(1, 2) {
                match body.dice().below(10) {
                    0..5 => body.add_any_atom(),
                    5 => body.add_disjunction(),
                    _ => body.add_filter(),
                }
            }
            if let Some(variable) = shared {
                let (pattern, value) = (Expression::Variable(variable), body.operand(sort));
                body.literals.push(Literal::Match { pattern, value });
            }
        };
        let branches = (0..count).map(|_| self.nested(branch).0).collect();
        self.literals.push(Literal::Either(branches));
        self.bound.extend(shared.map(|variable| (variable, sort)));
    }

    /// Adds more disjunctions than a compiler would want to multiply out.
    fn add_many_disjunctions(&mut self) {
        for _ in 0..self.dice().between(4, 7) {
            let second = if self.dice().chance(30) { Self::add_any_atom } else { Self::add_filter };
            let branches = vec![self.nested(Self::add_test).0, self.nested(second).0];
            self.literals.push(Literal::Either(branches));
        }
    }
}

fn has_wildcard(pattern: &Expression) -> bool {
    match pattern {
        Expression::Construct(_, fields) => fields.iter().any(has_wildcard),
        other => *other == Expression::Wildcard,
    }
}
