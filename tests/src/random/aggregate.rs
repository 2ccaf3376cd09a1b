//! Random aggregates: grouped or not, over one atom or several, nested, and with witnesses.

use super::body::Body;
use crate::reference::{Aggregate, Expression, Fold, Functor, Literal, Sort};

impl Body<'_> {
    /// Adds an aggregate. After one with witnesses only the head may follow, since an atom that
    /// bound a witness would make it a group's key.
    pub fn add_aggregate(&mut self, has_witnesses: bool) {
        let outer_count = self.bound.len();
        let (body, locals) = self.nested(|body| {
            body.add_aggregated_literals();
            body.bound[outer_count..].to_vec()
        });
        let clashes = |literal: &Literal| {
            matches!(literal, Literal::Aggregate(other)
                if only_tests_shared(&body, &other.body) && only_tests_shared(&other.body, &body))
        };
        // Soufflé and dlc both refuse such a pair, as depending on each other.
        if self.literals.iter().any(clashes) {
            return;
        }
        let (fold, sort, target) = self.fold(&locals, has_witnesses);
        let is_test = !has_witnesses && self.dice().chance(10);
        let result = self.bound_variable(sort).filter(|_| is_test);
        let result = result.unwrap_or_else(|| Expression::Variable(self.bind(sort)));

        let mut witnesses = Vec::new();
        if let Some((target, _)) = target.filter(|_| has_witnesses) {
            let others = locals.iter().filter(|(variable, _)| *variable != target).take(2);
            self.bound.extend(others.clone());
            witnesses.extend(others.map(|(variable, _)| variable));
        }
        let target = target.map(|(variable, sort)| self.target(variable, sort));
        let aggregate = Aggregate { result, fold, sort, target, body, witnesses };
        self.literals.push(Literal::Aggregate(aggregate));
    }

    fn add_aggregated_literals(&mut self) {
        // An atom that is written twice counts as one, so the relations differ.
        let mut relations = vec![self.complete_relation()];
        if self.dice().chance(35) {
            relations.push(self.complete_relation());
            relations.dedup();
        }
        relations.into_iter().for_each(|relation| self.add_atom(relation));
        match self.dice().below(10) {
            0..3 => self.add_filter(),
            3 => self.add_definition(),
            4 => self.add_aggregate(false),
            _ => {}
        }
    }

    /// A fold, the sort of its result, and the variable that it folds.
    fn fold(
        &mut self,
        locals: &[(usize, Sort)],
        has_witnesses: bool,
    ) -> (Fold, Sort, Option<(usize, Sort)>) {
        let can_fold =
            if self.generator.is_for_souffle { Sort::is_numeric } else { Sort::is_primitive };
        let target = self.dice().pick_any(locals.iter().copied().filter(|it| can_fold(it.1)));
        let Some((_, sort)) = target.filter(|_| has_witnesses || self.dice().chance(75)) else {
            return (Fold::Count, Sort::Number, None);
        };
        let fold = self.dice().pick(match sort {
            _ if has_witnesses || sort == Sort::Symbol => &[Fold::Min, Fold::Max],
            Sort::Float => &[Fold::Min, Fold::Max, Fold::Sum, Fold::Mean, Fold::Mean],
            _ => &[Fold::Min, Fold::Max, Fold::Sum, Fold::Sum],
        });
        (fold, sort, target)
    }

    /// Every variable of a target is local, so it has no other than `variable`.
    fn target(&mut self, variable: usize, sort: Sort) -> Expression {
        let variable = Expression::Variable(variable);
        if !sort.is_numeric() || self.dice().chance(80) {
            return variable;
        }
        let functor = self.dice().pick(&[Functor::Add, Functor::Multiply, Functor::Divide]);
        Expression::Call(functor, vec![variable, Expression::Constant(self.dice().small(sort))])
    }
}

/// Whether `body` shares a variable with `other`, and has it in no atom as an argument of its own.
fn only_tests_shared(body: &[Literal], other: &[Literal]) -> bool {
    let is_matched = |variable: usize| {
        let argument = Expression::Variable(variable);
        body.iter()
            .any(|it| matches!(it, Literal::Atom(atom) if atom.arguments.contains(&argument)))
    };
    let shared = mentioned(other);
    mentioned(body).into_iter().any(|variable| shared.contains(&variable) && !is_matched(variable))
}

fn mentioned(body: &[Literal]) -> Vec<usize> {
    let of =
        |expressions: &[Expression]| expressions.iter().flat_map(Expression::variables).collect();
    let each = |literal: &Literal| match literal {
        Literal::Atom(atom) | Literal::Not(atom) => of(&atom.arguments),
        Literal::Match { pattern: left, value: right } | Literal::Test(_, left, right) => {
            [left.variables(), right.variables()].concat()
        }
        Literal::Range { bounds, .. } => of(bounds),
        Literal::Either(branches) => mentioned(&branches.concat()),
        Literal::Aggregate(inner) => [inner.result.variables(), mentioned(&inner.body)].concat(),
    };
    body.iter().flat_map(each).collect()
}
