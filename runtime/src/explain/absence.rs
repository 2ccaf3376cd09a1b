//! Why no row matches a query: how far each rule that could give one gets.
//!
//! A rule's literals are taken in written order, except that each waits for the values that it
//! needs. The attempt ends at the first literal that no solution of the earlier ones satisfies.

use std::ops::ControlFlow::{Break, Continue};

use dlc_core::{Atom, GoalKind, Operand, RelationId};
use rustc_hash::FxHashMap;

use super::Word;
use super::answer::Pattern;
use super::model::Model;
use super::notation::Source;
use super::query::Form;
use super::solve::{Solution, Subject};
use super::wording::{Literal, Worded};

pub struct Absence<'a> {
    /// Sentences on the other ways in which the relation gets or loses rows.
    pub notes: Vec<String>,
    pub attempts: Vec<Attempt<'a>>,
}

#[derive(Clone, PartialEq)]
pub struct Attempt<'a> {
    pub source: Source<'a>,
    /// With the values of one solution.
    pub held: Vec<String>,
    pub outcome: Outcome,
}

#[derive(Clone, PartialEq)]
pub enum Outcome {
    Failed(String),
    /// The whole body holds, and the row was not kept.
    Refused,
    /// What is left depends on a counter.
    Undecided,
}

pub fn explain_absence<'a>(model: &'a Model<'a>, pattern: &Pattern<'a>) -> Absence<'a> {
    let mut trials = Trials { model, pattern, links: FxHashMap::default() };
    let rules = model.rules(pattern.query.relation);
    let mut attempts: Vec<Attempt<'a>> = Vec::new();
    for alternatives in rules.chunk_by(|one, other| one.rule.span == other.rule.span) {
        let tried = Vec::from_iter(alternatives.iter().filter_map(|rule| trials.for_query(rule)));
        let farthest = tried.iter().map(Attempt::progress).max();
        for attempt in tried {
            if Some(attempt.progress()) == farthest && !attempts.contains(&attempt) {
                attempts.push(attempt);
            }
        }
    }
    Absence { notes: notes(model, pattern, &attempts), attempts }
}

fn notes(model: &Model<'_>, pattern: &Pattern<'_>, attempts: &[Attempt<'_>]) -> Vec<String> {
    let relation = pattern.query.relation;
    let (declared, rules) = (&model.program.relations[relation], model.rules(relation));
    let is_input = !declared.inputs.is_empty();
    let was_given = model.given_rows(relation).iter().any(|row| pattern.fits_row(row));
    let was_derived = attempts.iter().any(|attempt| attempt.outcome == Outcome::Refused);
    let notes = [
        (was_given, "It is in the input or among the program's facts."),
        (!was_given && is_input, "It is not in the input."),
        (!was_given && !declared.facts.is_empty(), "It is not among the program's facts."),
        (rules.is_empty(), "The relation has no rules."),
        (!rules.is_empty() && attempts.is_empty(), "No rule's head matches it."),
        (model.is_equivalence(relation), "No chain of the equivalence's pairs gives it."),
    ];
    let refuser = model.refuser(relation).filter(|_| was_given || was_derived);
    (notes.into_iter().filter(|note| note.0).map(|note| note.1.to_owned()))
        .chain(refuser.map(|refuser| format!("It was kept out by {refuser}.")))
        .collect()
}

impl Attempt<'_> {
    fn progress(&self) -> (bool, usize) {
        (!matches!(self.outcome, Outcome::Failed(_)), self.held.len())
    }
}

struct Trials<'p, 'a> {
    model: &'a Model<'a>,
    pattern: &'p Pattern<'a>,
    /// The best attempts for synthetic relations, which every alternative of a rule asks for.
    links: FxHashMap<(RelationId, Vec<Option<Word>>), Option<Attempt<'a>>>,
}

/// A rule whose head has been given the values that are wanted.
struct Trial<'a> {
    rule: &'a Worded,
    start: Solution<'a>,
    /// Operands that must fit a node of the query that has a `_` inside.
    shapes: Vec<(Operand, usize)>,
}

/// A solution of some literals, and those of their goals that still lack values.
type Partial<'a> = (Solution<'a>, Vec<usize>);

impl<'a> Trials<'_, 'a> {
    /// `None` if the head cannot match.
    fn for_query(&mut self, rule: &'a Worded) -> Option<Attempt<'a>> {
        let Pattern { query, words, .. } = self.pattern;
        let mut trial = Trial {
            rule,
            start: Solution::new(self.model, rule.rule.variables.len()),
            shapes: Vec::new(),
        };
        let mut waiting =
            Vec::from_iter(rule.rule.head.arguments.iter().copied().zip(query.columns()));
        while let Some((operand, node)) = waiting.pop() {
            let mut patterns = rule.patterns.iter().filter_map(|&at| rule.rule.goals().nth(at));
            let built = patterns.find_map(|goal| match goal.kind {
                GoalKind::Term { value, constructor, ref fields } if value == operand => {
                    Some((constructor, fields))
                }
                _ => None,
            });
            match (words[node], &query.nodes[node].form, built) {
                (Some(word), ..) => trial.start.unify(operand, word).then_some(())?,
                (None, &Form::Term(wanted), Some((built, fields))) => {
                    (wanted == built).then_some(())?;
                    waiting.extend(fields.iter().copied().zip(query.fields(node)));
                }
                (None, Form::Term(_), None) => trial.shapes.push((operand, node)),
                _ => {}
            }
        }
        self.attempt(&trial)
    }

    /// The best attempt at a row of a synthetic relation.
    fn for_link(&mut self, relation: RelationId, key: Vec<Option<Word>>) -> Option<Attempt<'a>> {
        if let Some(known) = self.links.get(&(relation, key.clone())) {
            return known.clone();
        }
        let attempts = self.model.rules(relation).iter().rev().filter_map(|rule| {
            let mut start = Solution::new(self.model, rule.rule.variables.len());
            start.unify_key(&rule.rule.head.arguments, &key).then_some(())?;
            self.attempt(&Trial { rule, start, shapes: Vec::new() })
        });
        let best = attempts.max_by_key(Attempt::progress);
        self.links.insert((relation, key), best.clone());
        best
    }

    fn attempt(&mut self, trial: &Trial<'a>) -> Option<Attempt<'a>> {
        let mut waiting = Vec::from_iter(&trial.rule.literals);
        waiting.sort_by_key(|literal| (literal.is_guarded, !literal.is_in_head));
        let mut taken = Vec::new();
        let mut best = self.solve(trial, &taken)?;
        while !waiting.is_empty() {
            let mut tried = waiting.iter().enumerate().map(|(position, &literal)| {
                (position, self.solve(trial, &[&taken[..], &[literal]].concat()))
            });
            let is_decided = |(position, partial): &(usize, Option<Partial<'a>>)| {
                partial.as_ref().is_none_or(|partial| !is_open(waiting[*position], partial))
            };
            // Literals that wait for each other are taken as they come.
            let next = tried.clone().find(is_decided).or_else(|| tried.next());
            let (position, partial) = next.expect("a literal is waiting");
            let literal = waiting.remove(position);
            let Some(partial) = partial else {
                return Some(self.report(trial, &taken, &best, Some(literal)));
            };
            taken.push(literal);
            best = partial;
        }
        Some(self.report(trial, &taken, &best, None))
    }

    fn solve(&self, trial: &Trial<'a>, literals: &[&'a Literal]) -> Option<Partial<'a>> {
        let goals = literals.iter().flat_map(|literal| &literal.goals).chain(&trial.rule.patterns);
        let (mut goals, mut found) = (Vec::from_iter(goals.copied()), None);
        goals.sort_unstable();
        let (subject, start) = (Subject::Rule(trial.rule.number), trial.start.clone());
        let _ = self.model.solve(subject, goals, start, &mut |solution, open| {
            let fits = |&(operand, node): &(Operand, usize)| {
                solution.value(operand).is_none_or(|word| self.pattern.fits(node, word))
            };
            if !trial.shapes.iter().all(fits) {
                return Continue(());
            }
            found = Some((solution.clone(), open.to_vec()));
            Break(())
        });
        found
    }

    fn report(
        &mut self,
        trial: &Trial<'a>,
        taken: &[&'a Literal],
        best: &Partial<'a>,
        failed: Option<&'a Literal>,
    ) -> Attempt<'a> {
        let outcome = if best.1.is_empty() { Outcome::Refused } else { Outcome::Undecided };
        let source = Source::of(trial.rule.rule.span, &self.model.program.sources);
        let mut attempt = Attempt { source, held: Vec::new(), outcome };
        for literal in taken.iter().filter(|literal| !is_open(literal, best)) {
            match self.behind(literal, &best.0) {
                Some(link) => attempt.held.extend(link.held),
                None => attempt.held.push(self.text(trial, literal, &best.0, true)),
            }
        }
        if let Some(literal) = failed {
            attempt.outcome = match self.behind(literal, &best.0) {
                Some(Attempt { held, outcome: outcome @ Outcome::Failed(_), .. }) => {
                    attempt.held.extend(held);
                    outcome
                }
                _ => Outcome::Failed(self.text(trial, literal, &best.0, false)),
            };
        }
        attempt
    }

    /// The attempt that stands for the literal, if it is an atom of a synthetic relation.
    fn behind(&mut self, literal: &Literal, solution: &Solution<'a>) -> Option<Attempt<'a>> {
        let link = literal.atom.as_ref().filter(|atom| self.model.is_synthetic(atom.relation))?;
        self.for_link(link.relation, solution.key(&link.arguments))
    }

    fn text(
        &self,
        trial: &Trial<'a>,
        literal: &Literal,
        solution: &Solution<'a>,
        holds: bool,
    ) -> String {
        if let Some(&Atom { relation, ref arguments }) = literal.atom.as_ref().filter(|_| holds)
            && let Some(row) = solution.words(arguments)
        {
            return self.model.row_text(relation, &row);
        }
        let query = &self.pattern.query;
        let name = |variable| {
            let shape = trial.shapes.iter().find(|shape| shape.0 == Operand::Variable(variable));
            let written = shape.map(|&(_, node)| &query.text[query.nodes[node].span.clone()]);
            written.unwrap_or(trial.rule.name(variable)).to_owned()
        };
        let filled = self.model.literal_text(literal, solution, &name);
        let written = self.model.literal_text(
            literal,
            &Solution::new(self.model, trial.rule.rule.variables.len()),
            &name,
        );
        match holds {
            true if literal.is_plain_equation => written,
            false if literal.atom.is_none() && written != filled => {
                format!("{written}, which is {filled}")
            }
            _ => filled,
        }
    }
}

fn is_open(literal: &Literal, (_, open): &Partial<'_>) -> bool {
    literal.goals.iter().any(|goal| open.contains(goal))
}
