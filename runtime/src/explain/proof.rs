//! Proofs, as the steps that a user sees. A row that is used twice has one step.

use std::cmp::Ordering;
use std::ops::ControlFlow::Continue;

use dlc_core::Operand;
use rustc_hash::FxHashMap;

use super::derive::{Claim, Derivation, Kind};
use super::given::Given;
use super::model::Model;
use super::notation::{Place, Source};
use super::search::{GAP, Grade, Search};
use super::solve::Solution;
use super::wording::Worded;

pub struct Step<'a> {
    pub relation: &'a str,
    pub values: Vec<String>,
    /// The fewest steps between this one and a row that was asked about.
    pub depth: usize,
    /// `None` if the proof has a gap.
    pub height: Option<u64>,
    pub reason: Reason<'a>,
    /// The values of the rule's named variables.
    pub bindings: Vec<(&'a str, String)>,
    pub parts: Vec<Part>,
}

#[derive(Clone, Copy)]
pub enum Reason<'a> {
    Input,
    Fact(Place<'a>),
    Rule(Source<'a>),
    Reflexivity,
    Symmetry,
    Transitivity,
    /// The proof goes on beyond the depth that was asked for.
    Folded,
    /// There is no proof, and this rule for the relation reads a counter.
    Counted(Source<'a>),
    Unproved,
}

pub enum Part {
    /// The position of a premise's step.
    Step(usize),
    /// A negation, a comparison or an aggregate, with its values.
    Condition(String),
}

impl Step<'_> {
    pub fn row(&self) -> String {
        format!("{}({})", self.relation, self.values.join(", "))
    }
}

/// The first steps are those of `rows`, which must differ. Steps at `fold_at` have no parts.
pub fn prove<'a>(model: &'a Model<'a>, rows: &[Claim], fold_at: Option<usize>) -> Vec<Step<'a>> {
    let search = Search::new(model, rows);
    let mut prover = Prover { model, search, claims: Vec::new(), positions: FxHashMap::default() };
    rows.iter().for_each(|row| _ = prover.position(row.clone(), 0));
    let mut steps = Vec::new();
    while let Some((claim, depth)) = prover.claims.get(steps.len()).cloned() {
        steps.push(prover.step(&claim, depth, fold_at == Some(depth)));
    }
    steps
}

struct Prover<'a> {
    model: &'a Model<'a>,
    search: Search<'a>,
    /// The claim and the depth of each step, breadth first.
    claims: Vec<(Claim, usize)>,
    positions: FxHashMap<Claim, usize>,
}

enum Item {
    Premise(Claim),
    Condition(String),
}

impl<'a> Prover<'a> {
    fn position(&mut self, claim: Claim, depth: usize) -> usize {
        *self.positions.entry(claim).or_insert_with_key(|claim| {
            self.claims.push((claim.clone(), depth));
            self.claims.len() - 1
        })
    }

    fn grade(&self, claim: &Claim) -> Grade {
        self.search.grade(claim).expect("the search has graded each claim of a proof")
    }

    fn step(&mut self, claim: &Claim, depth: usize, is_folded: bool) -> Step<'a> {
        let grade = self.grade(claim);
        let mut step = Step {
            relation: &self.model.program.relations[claim.relation].name,
            values: self.model.value_texts(claim.relation, &claim.row),
            depth,
            height: (grade.height < GAP).then_some(grade.height),
            reason: Reason::Folded,
            bindings: Vec::new(),
            parts: Vec::new(),
        };
        step.reason = match self.model.giver(claim) {
            Some(Given::Input) => Reason::Input,
            Some(Given::Fact(span)) => Reason::Fact(Place::of(span, &self.model.program.sources)),
            None if grade.is_gap => (self.model.rules(claim.relation).iter().find(|it| it.counts))
                .map_or(Reason::Unproved, |rule| Reason::Counted(self.source(rule))),
            None if is_folded => Reason::Folded,
            None => self.derive(claim, &mut step),
        };
        step
    }

    /// Fills in the parts, with those of claims that are not shown in place of those claims.
    fn derive(&mut self, claim: &Claim, step: &mut Step<'a>) -> Reason<'a> {
        let derivation = self.best(claim);
        let source = derivation.rule.as_ref().map(|(rule, _)| self.source(rule));
        let mut waiting = self.items(derivation, step);
        while let Some(item) = waiting.pop() {
            match item {
                Item::Condition(text) => step.parts.push(Part::Condition(text)),
                Item::Premise(premise) if self.model.is_shown(&premise) => {
                    step.parts.push(Part::Step(self.position(premise, step.depth + 1)));
                }
                Item::Premise(hidden) => waiting.extend(self.items(self.best(&hidden), step)),
            }
        }
        match source {
            Some(source) => Reason::Rule(source),
            None if claim.row[0] == claim.row[1] => Reason::Reflexivity,
            None if step.parts.len() == 1 => Reason::Symmetry,
            None => Reason::Transitivity,
        }
    }

    /// The parts of a derivation, last first.
    fn items(&self, derivation: Derivation<'a>, step: &mut Step<'a>) -> Vec<Item> {
        let mut premises = derivation.premises.into_iter().rev().map(Item::Premise);
        let Some((rule, solution)) = derivation.rule else { return premises.collect() };
        self.note_bindings(rule, &solution, step);
        let name = |variable| rule.name(variable).to_owned();
        let items = rule.literals.iter().rev().filter_map(|literal| match literal.atom {
            Some(_) => premises.next(),
            None if literal.is_plain_equation => None,
            None => Some(Item::Condition(self.model.literal_text(literal, &solution, &name))),
        });
        items.collect()
    }

    fn source(&self, rule: &Worded) -> Source<'a> {
        Source::of(rule.rule.span, &self.model.program.sources)
    }

    fn note_bindings(&self, rule: &'a Worded, solution: &Solution<'a>, step: &mut Step<'a>) {
        for (id, variable) in rule.rule.variables.iter() {
            if let Some(word) = solution.value(Operand::Variable(id))
                && let Some(name) = variable.name.as_deref().filter(|&name| name != "_")
                && step.bindings.iter().all(|binding| binding.0 != name)
            {
                step.bindings.push((name, self.model.value_text(word, variable.sort)));
            }
        }
    }

    /// The search keeps only heights, so the derivations are listed again.
    fn best(&self, claim: &Claim) -> Derivation<'a> {
        let below = self.grade(claim).height - u64::from(self.model.is_shown(claim));
        let is_low =
            |premise: &Claim| self.search.grade(premise).is_some_and(|it| it.height <= below);
        let mut best: Option<Derivation<'a>> = None;
        let _ = self.model.derivations(claim, &mut |rule, premises| {
            let is_better = |best: &Derivation<'a>| {
                rule.map(|rule| rule.0.number) == best.rule.as_ref().map(|rule| rule.0.number)
                    && self.compare(&premises, &best.premises).is_lt()
            };
            if premises.iter().all(is_low) && best.as_ref().is_none_or(is_better) {
                let rule = rule.map(|(rule, solution)| (rule, solution.clone()));
                best = Some(Derivation { rule, premises });
            }
            Continue(())
        });
        best.expect("a claim has the derivation that gave it its height")
    }

    /// The order of two derivations by one rule. Chains of one height may lead through each other,
    /// so the one that was graded first must win.
    fn compare(&self, left: &[Claim], right: &[Claim]) -> Ordering {
        let mut orders = left.iter().zip(right).map(|(left, right)| match left.kind {
            Kind::Chain => self.grade(left).rank.cmp(&self.grade(right).rank),
            _ => self.model.compare_rows(left.relation, &left.row, &right.row),
        });
        orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
    }
}
