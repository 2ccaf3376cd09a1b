//! Every derivation of a random program, and the least heights, by the reference evaluator.

use std::collections::{BTreeMap, BTreeSet};

use dlc_tests::reference::{
    Aggregate, Atom, Bindings, Database, Expression, Literal, Program, Qualifier, Row, Rule, Value,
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
        for conjunction in alternatives(&rule.body) {
            rule.heads.iter().for_each(|head| self.derive(&text, head, &conjunction));
        }
    }

    fn derive(&mut self, text: &str, head: &Atom, conjunction: &[Literal]) {
        let mut last = variables(text).max().unwrap_or(0);
        let mut fresh = || {
            last += 1;
            Expression::Variable(last)
        };
        let body = with_plain_premises(self.program, head, conjunction, &mut fresh);
        for bindings in self.answer.solutions(&body, Bindings::default()).expect("it has run") {
            let fact = |atom: &Atom| {
                (atom.relation, self.answer.row(atom, &bindings).expect("it has run"))
            };
            let premises = body.iter().filter_map(|literal| match literal {
                Literal::Atom(atom) => Some(fact(atom)),
                _ => None,
            });
            let (conclusion, premises) = (fact(head), premises.collect());
            let derivation = Derivation { rule: text.to_owned(), premises, bindings };
            self.derivations.entry(conclusion).or_default().push(derivation);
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

fn variables(text: &str) -> impl Iterator<Item = usize> {
    let words = text.split(|it: char| !it.is_ascii_alphanumeric());
    words.filter_map(|word| word.strip_prefix('v')?.parse().ok())
}

fn alternatives(body: &[Literal]) -> Vec<Vec<Literal>> {
    let mut conjunctions = vec![Vec::new()];
    for literal in body {
        let choices = match literal {
            Literal::Either(branches) => branches.iter().flat_map(|it| alternatives(it)).collect(),
            other => vec![vec![other.clone()]],
        };
        let extend = |start: &Vec<Literal>| {
            Vec::from_iter(choices.iter().map(|it| [&start[..], it].concat()))
        };
        conjunctions = conjunctions.iter().flat_map(extend).collect();
    }
    conjunctions
}

/// Makes each premise an atom with no `_`. The row of a witness that is used is a premise.
fn with_plain_premises(
    program: &Program,
    head: &Atom,
    conjunction: &[Literal],
    fresh: &mut dyn FnMut() -> Expression,
) -> Vec<Literal> {
    let mut body = Vec::new();
    for (position, literal) in conjunction.iter().enumerate() {
        let has_witness = |aggregate: &Aggregate| {
            let others = [&conjunction[..position], &conjunction[position + 1..]].concat();
            let text = program.rule_text(&Rule::new(vec![head.clone()], others));
            variables(&text).any(|variable| aggregate.witnesses.contains(&variable))
        };
        match literal {
            Literal::Aggregate(aggregate) if has_witness(aggregate) => {
                let best = fresh();
                let equals_best = |pattern| Literal::Match { pattern, value: best.clone() };
                let plain =
                    Aggregate { result: best.clone(), witnesses: vec![], ..aggregate.clone() };
                body.extend([Literal::Aggregate(plain), equals_best(aggregate.result.clone())]);
                body.extend(aggregate.body.iter().cloned());
                body.extend(aggregate.target.clone().map(equals_best));
            }
            other => body.push(other.clone()),
        }
    }
    for literal in &mut body {
        if let Literal::Atom(atom) = literal {
            atom.arguments.iter_mut().for_each(|argument| name_wildcards(argument, fresh));
        }
    }
    body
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
