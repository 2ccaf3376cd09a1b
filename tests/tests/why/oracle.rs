//! Every derivation of a random program, and the least heights, by the reference evaluator.

use std::collections::{BTreeMap, BTreeSet};

use dlc_tests::reference::{
    Aggregate, Bindings, Database, Expression, Literal, Program, Qualifier, Row, Rule, Value,
};

pub type Fact = (usize, Row);

pub struct Derivation {
    /// The text of the source rule.
    pub rule: String,
    pub premises: BTreeSet<Fact>,
    pub bindings: Bindings,
}

pub struct Oracle<'a> {
    pub program: &'a Program,
    pub answer: Database,
    pub derivations: BTreeMap<Fact, Vec<Derivation>>,
    /// A row that rests on a subsumed one has none.
    pub heights: BTreeMap<Fact, u64>,
    /// The same, by proofs whose last step is not a law of equivalences.
    pub direct_heights: BTreeMap<Fact, u64>,
}

impl<'a> Oracle<'a> {
    pub fn new(program: &'a Program) -> Self {
        let answer = Database::of(program).expect("a random program has an answer");
        let (derivations, heights, direct_heights) = Default::default();
        let mut oracle = Self { program, answer, derivations, heights, direct_heights };
        program
            .strata
            .iter()
            .flat_map(|stratum| &stratum.rules)
            .for_each(|rule| oracle.apply(rule));
        for level in 0.. {
            if !oracle.add_level(level) && level > 0 {
                break;
            }
        }
        oracle
    }

    pub fn is_equivalence(&self, relation: usize) -> bool {
        self.program.relations[relation].qualifier == Some(Qualifier::Equivalence)
    }

    fn apply(&mut self, rule: &Rule) {
        let text = self.program.rule_text(rule);
        let numbers = text.split(|it: char| !it.is_ascii_alphanumeric());
        let mut last =
            numbers.filter_map(|it| it.strip_prefix('v')?.parse().ok()).max().unwrap_or(0);
        let mut fresh = || {
            last += 1;
            Expression::Variable(last)
        };
        for body in alternatives(&rule.body, &mut fresh) {
            for bindings in self.answer.solutions(&body, Bindings::default()).expect("it has run") {
                let fact = |atom| (atom, self.answer.row(atom, &bindings).expect("it has run"));
                let atoms = body.iter().filter_map(|literal| match literal {
                    Literal::Atom(atom) => Some(fact(atom)),
                    _ => None,
                });
                let premises = BTreeSet::from_iter(atoms.map(|(atom, row)| (atom.relation, row)));
                for (head, row) in rule.heads.iter().map(fact) {
                    let (rule, premises, bindings) =
                        (text.clone(), premises.clone(), bindings.clone());
                    let derivations = self.derivations.entry((head.relation, row)).or_default();
                    derivations.push(Derivation { rule, premises, bindings });
                }
            }
        }
    }

    /// Gives its height to each row whose lowest proof has this one. False if none has.
    fn add_level(&mut self, level: u64) -> bool {
        let mut direct: Vec<Fact> = Vec::new();
        for (number, relation) in self.program.relations.iter().enumerate().filter(|_| level == 0) {
            direct.extend(relation.facts.iter().map(|row| (number, row.clone())));
        }
        for (fact, derivations) in self.derivations.iter().filter(|_| level > 0) {
            let is_ready =
                |it: &Derivation| it.premises.iter().all(|it| self.heights.contains_key(it));
            direct.extend(derivations.iter().any(is_ready).then(|| fact.clone()));
        }
        let relations = (0..self.program.relations.len()).filter(|&it| self.is_equivalence(it));
        let closed = Vec::from_iter(relations.flat_map(|relation| self.closure(relation)));
        direct.retain(|(relation, row)| self.answer.rows(*relation).contains(row));

        let before = self.heights.len() + self.direct_heights.len();
        for fact in direct.iter().chain(&closed) {
            self.heights.entry(fact.clone()).or_insert(level);
        }
        direct.into_iter().for_each(|fact| _ = self.direct_heights.entry(fact).or_insert(level));
        self.heights.len() + self.direct_heights.len() > before
    }

    /// What the pairs that have heights so far imply.
    fn closure(&self, relation: usize) -> Vec<Fact> {
        let mut classes: Vec<BTreeSet<&Value>> = Vec::new();
        for (_, pair) in self.direct_heights.keys().filter(|fact| fact.0 == relation) {
            let touched = classes.extract_if(.., |class| pair.iter().any(|it| class.contains(it)));
            let merged = touched.flatten().chain(pair.iter()).collect();
            classes.push(merged);
        }
        let mut rows = Vec::new();
        for class in &classes {
            for &left in class {
                rows.extend(
                    class.iter().map(|&right| (relation, [left.clone(), right.clone()].into())),
                );
            }
        }
        rows
    }
}

/// Conjunctions in which each premise is an atom with no `_`. A witness's row is a premise.
fn alternatives(body: &[Literal], fresh: &mut dyn FnMut() -> Expression) -> Vec<Vec<Literal>> {
    let mut conjunctions = vec![Vec::new()];
    for literal in body {
        let choices = match literal {
            Literal::Either(branches) => {
                branches.iter().flat_map(|it| alternatives(it, fresh)).collect()
            }
            Literal::Atom(atom) => {
                let mut atom = atom.clone();
                atom.arguments.iter_mut().for_each(|argument| name_wildcards(argument, fresh));
                vec![vec![Literal::Atom(atom)]]
            }
            Literal::Aggregate(aggregate) if !aggregate.witnesses.is_empty() => {
                let best = fresh();
                let equals_best = |pattern| Literal::Match { pattern, value: best.clone() };
                let plain =
                    Aggregate { result: best.clone(), witnesses: vec![], ..aggregate.clone() };
                let mut literals =
                    vec![Literal::Aggregate(plain), equals_best(aggregate.result.clone())];
                literals.extend(alternatives(&aggregate.body, fresh).concat());
                literals.extend(aggregate.target.clone().map(equals_best));
                vec![literals]
            }
            other => vec![vec![other.clone()]],
        };
        let extend = |start: &Vec<Literal>| {
            Vec::from_iter(choices.iter().map(|it| [&start[..], it].concat()))
        };
        conjunctions = conjunctions.iter().flat_map(extend).collect();
    }
    conjunctions
}

fn name_wildcards(pattern: &mut Expression, fresh: &mut dyn FnMut() -> Expression) {
    match pattern {
        Expression::Wildcard => *pattern = fresh(),
        Expression::Construct(_, fields) => {
            fields.iter_mut().for_each(|it| name_wildcards(it, fresh))
        }
        _ => {}
    }
}
