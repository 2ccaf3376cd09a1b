//! The kinds of strata: plain, recursive, inline, equivalences and subsumptions.

use std::mem;

use super::body::Body;
use super::{Generator, Scale};
use crate::reference::{
    Atom, Expression, Functor, Literal, Predicate, Qualifier, Rule, Sort, Stratum, Subsumption,
};

impl Generator {
    pub fn given_stratum(&mut self) -> Stratum {
        let columns = (0..self.dice.arity()).map(|_| self.dice.sort()).collect();
        Stratum { relations: vec![self.given(columns)], ..Stratum::default() }
    }

    /// One kind of stratum. Kinds differ in how often they are thrown away, so it is chosen once.
    pub fn derived_kind(&mut self) -> fn(&mut Self) -> Stratum {
        if self.dice.scale == Scale::Large && self.dice.chance(30) {
            return Self::shaped_stratum;
        }
        match self.dice.below(20) {
            0..6 => Self::plain_stratum,
            6..10 => Self::recursive_stratum,
            10..15 => Self::shaped_stratum,
            15 => Self::inline_stratum,
            16 | 17 => Self::equivalence_stratum,
            18 => Self::frontier_stratum,
            _ => Self::best_path_stratum,
        }
    }

    fn plain_stratum(&mut self) -> Stratum {
        let (relation, rule) = self.first_rule(None);
        let mut stratum =
            Stratum { relations: vec![relation], rules: vec![rule], ..Stratum::default() };
        if self.dice.chance(30) {
            stratum.rules.push(self.rule(&[relation], &[]));
        }
        stratum
    }

    fn recursive_stratum(&mut self) -> Stratum {
        let mut relations = mem::take(&mut self.unfinished);
        let (first, rule) = self.first_rule(None);
        let mut rules = vec![rule];
        relations.push(first);
        if self.dice.chance(15) {
            self.fill(first);
        }
        if self.dice.chance(35) {
            relations.push(self.declare(self.columns(first), None));
        }
        for &relation in &relations {
            let mut heads = vec![relation];
            if self.dice.chance(15) {
                heads.push(self.dice.pick(&relations));
            }
            if self.dice.chance(10) {
                let later = self.declare(self.columns(relation), None);
                self.unfinished.push(later);
                heads.push(later);
            }
            rules.push(self.rule(&heads, &relations));
        }
        Stratum { relations, rules, ..Stratum::default() }
    }

    fn inline_stratum(&mut self) -> Stratum {
        let (inline, definition) = self.first_rule(Some(Qualifier::Inline));
        let mut rules = vec![definition];
        if self.dice.chance(50) {
            rules.push(self.rule(&[inline], &[]));
        }
        let caller = self.declare(self.columns(inline), None);
        rules.push(self.rule(&[caller], &[inline]));
        Stratum { relations: vec![inline, caller], rules, ..Stratum::default() }
    }

    fn equivalence_stratum(&mut self) -> Stratum {
        let sort = self.dice.sort();
        let relation = self.declare(vec![sort; 2], Some(Qualifier::Equivalence));
        let mut stratum = Stratum { relations: vec![relation], ..Stratum::default() };
        if self.dice.chance(60) {
            self.fill(relation);
            let facts = &mut self.program.relations[relation].facts;
            facts.truncate(facts.len() / 4);
        } else {
            stratum.rules.push(self.rule(&[relation], &[]));
        }
        if self.dice.chance(30) {
            stratum.relations.push(self.declare(vec![sort; 2], None));
        }
        if stratum.relations.len() > 1 || self.dice.chance(50) {
            for &head in &stratum.relations {
                stratum.rules.push(self.rule(&[head], &stratum.relations));
            }
        }
        stratum
    }

    /// Keeps the rows that no other beats in one column, or in two at once.
    fn frontier_stratum(&mut self) -> Stratum {
        let (relation, rule) = self.first_rule(Some(Qualifier::Deletable));
        let columns = self.columns(relation);
        let mut ordered =
            Vec::from_iter((0..columns.len()).filter(|&at| columns[at].is_primitive()));
        if ordered.is_empty() {
            self.program.relations[relation].qualifier = None;
        }
        self.dice.shuffle(&mut ordered);
        ordered.truncate(self.dice.between(1, 2));
        let orders = [Predicate::Less, Predicate::LessOrEqual, Predicate::GreaterOrEqual];
        let orders = Vec::from_iter(ordered.iter().map(|&at| (at, self.dice.pick(&orders))));
        let subsumption =
            (!orders.is_empty()).then(|| subsumption(relation, columns.len(), &orders));
        Stratum {
            relations: vec![relation],
            rules: vec![rule],
            subsumptions: Vec::from_iter(subsumption),
        }
    }

    /// Shortest or widest paths. A better row always leads to rows that are at least as good, so
    /// the answer does not depend on when the worse ones are removed.
    fn best_path_stratum(&mut self) -> Stratum {
        let node = self.dice.sort();
        let cost = self.dice.pick(&[Sort::Number, Sort::Number, Sort::Unsigned, Sort::Float]);
        let edge = self.given(vec![node, node, cost]);
        for row in &mut self.program.relations[edge].facts {
            *row = [row[0].clone(), row[1].clone(), self.dice.small(cost)].into();
        }
        let (extend, better) = self.dice.pick(&[
            (Functor::Add, Predicate::Less),
            (Functor::Add, Predicate::LessOrEqual),
            (Functor::Min, Predicate::Greater),
        ]);
        let cost_column = self.dice.below(3);
        let mut columns = vec![node; 3];
        columns[cost_column] = cost;
        let path = self.declare(columns, Some(Qualifier::Deletable));

        let [from, via, to, first, second] = [0, 1, 2, 3, 4];
        let path_atom = |from, to, cost| {
            let mut atom = Atom::over(path, [from, to]);
            atom.arguments.insert(cost_column, cost);
            atom
        };
        let [first_cost, second_cost] = [first, second].map(Expression::Variable);
        let total = Expression::Call(extend, vec![first_cost.clone(), second_cost.clone()]);
        let step = Atom::over(edge, [via, to, second]);
        let last_leg = path_atom(via, to, second_cost);
        let onward = if self.dice.chance(70) { step.clone() } else { last_leg.clone() };
        let legs = [path_atom(from, via, first_cost), onward].map(Literal::Atom);
        let rules = vec![
            Rule::new(vec![last_leg], vec![Literal::Atom(step)]),
            Rule::new(vec![path_atom(from, to, total)], legs.into()),
        ];
        let subsumptions = vec![subsumption(path, 3, &[(cost_column, better)])];
        Stratum { relations: vec![edge, path], rules, subsumptions }
    }

    /// A rule over complete relations, and a new relation whose columns suit its variables.
    fn first_rule(&mut self, qualifier: Option<Qualifier>) -> (usize, Rule) {
        let mut body = self.body(&[], qualifier != Some(Qualifier::Inline));
        let mut sorts = Vec::from_iter(body.bound.iter().map(|&(_, sort)| sort));
        body.dice().shuffle(&mut sorts);
        let arity = body.dice().arity();
        let column = |_| {
            let suited = sorts.pop().filter(|_| body.generator.dice.chance(90));
            suited.unwrap_or_else(|| body.generator.dice.sort())
        };
        let columns = (0..arity).map(column).collect();
        let relation = body.generator.declare(columns, qualifier);
        let mut heads = vec![body.head(relation)];
        if qualifier.is_none() && body.dice().chance(15) {
            let columns = (0..body.dice().between(1, 2)).map(|_| body.dice().sort()).collect();
            let later = body.generator.declare(columns, None);
            body.generator.unfinished.push(later);
            heads.push(body.head(later));
        }
        (relation, body.finish(heads))
    }

    /// A rule for these heads, which uses at least one of `growing` unless that is empty.
    fn rule(&mut self, heads: &[usize], growing: &[usize]) -> Rule {
        let mut body = self.body(growing, !self.is_inline(heads[0]));
        let heads = heads.iter().map(|&relation| body.head(relation)).collect();
        body.finish(heads)
    }

    fn body(&mut self, growing: &[usize], may_aggregate: bool) -> Body<'_> {
        let mut body = Body::new(self, growing);
        body.may_aggregate = may_aggregate;
        match body.dice().pick_any(growing) {
            Some(&relation) => body.add_atom(relation),
            None if may_aggregate && body.dice().chance(8) => body.add_aggregate(false),
            None => body.add_any_atom(),
        }
        for _ in 0..body.dice().pick(&[0, 1, 1, 2, 2, 2, 3, 3, 4, 5]) {
            body.add_literal();
        }
        if may_aggregate && body.dice().chance(8) {
            body.add_aggregate(true);
        }
        body
    }
}

/// A row is dominated by one that is better in each of `orders`, and equal in the other columns.
fn subsumption(relation: usize, arity: usize, orders: &[(usize, Predicate)]) -> Subsumption {
    let is_ordered = |column| orders.iter().any(|&(ordered, _)| ordered == column);
    let better = (0..arity).map(|column| if is_ordered(column) { arity + column } else { column });
    let conditions = orders.iter().map(|&(column, predicate)| {
        Literal::Test(predicate, Expression::Variable(arity + column), Expression::Variable(column))
    });
    Subsumption {
        dominated: Atom::over(relation, 0..arity),
        dominating: Atom::over(relation, better),
        conditions: conditions.collect(),
    }
}
