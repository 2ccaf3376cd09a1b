//! The ways in which one claim follows from others, in one step.

use std::ops::ControlFlow::{self, Continue};

use dlc_core::{Atom, Operand, RelationId, VariableId};

use super::Word;
use super::given::Given;
use super::model::Model;
use super::solve::{Key, Solution, Subject};
use super::wording::{Literal, Piece, Worded};

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Claim {
    pub kind: Kind,
    pub relation: RelationId,
    pub row: Vec<Word>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Kind {
    /// The relation has the row.
    Row,
    /// A rule, a fact or the input put this very pair into an equivalence.
    Pair,
    /// Such pairs, each read either way, lead from the first value to the second.
    ///
    /// A whole chain is one step. Taking transitivity two rows at a time would give a class of `n`
    /// members `n * n * n` derivations.
    Chain,
}

#[derive(Clone)]
pub struct Derivation<'a> {
    /// With values for its variables. `None` for a law of equivalences.
    pub rule: Option<(&'a Worded, Solution<'a>)>,
    /// One for each positive atom of the rule, in order.
    pub premises: Vec<Claim>,
}

/// The rule with its solution, and the premises.
pub type Visit<'v, 'a> =
    &'v mut dyn FnMut(Option<(&'a Worded, &Solution<'a>)>, Vec<Claim>) -> ControlFlow<()>;

impl<'a> Model<'a> {
    /// Whether a proof shows the claim as a step, which then adds one to its height.
    pub fn is_shown(&self, claim: &Claim) -> bool {
        claim.kind != Kind::Chain && !self.is_synthetic(claim.relation)
    }

    pub fn giver(&self, claim: &Claim) -> Option<Given> {
        self.is_shown(claim).then(|| self.given(claim.relation, &claim.row))?
    }

    pub fn derivations(&'a self, claim: &Claim, visit: Visit<'_, 'a>) -> ControlFlow<()> {
        if claim.kind != Kind::Chain {
            let key = Vec::from_iter(claim.row.iter().copied().map(Some));
            self.solutions(claim.relation, &key, &mut |rule, solution| {
                let premise = |&Atom { relation, ref arguments }| Claim {
                    kind: Kind::Row,
                    relation,
                    row: solved(solution, arguments),
                };
                let atoms = rule.literals.iter().filter_map(|literal| literal.atom.as_ref());
                visit(Some((rule, solution)), atoms.map(premise).collect())
            })?;
        }
        if self.is_equivalence(claim.relation) {
            self.by_laws(claim).into_iter().try_for_each(|premises| visit(None, premises))?;
        }
        Continue(())
    }

    /// The solutions of the relation's rules whose heads fit the key.
    fn solutions(
        &'a self,
        relation: RelationId,
        key: Key,
        visit: &mut dyn FnMut(&'a Worded, &Solution<'a>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        for worded @ Worded { rule, .. } in self.rules(relation).iter().filter(|it| !it.counts) {
            let mut start = Solution::new(self, rule.variables.len());
            if start.unify_key(&rule.head.arguments, key) {
                let (subject, goals) =
                    (Subject::Rule(worded.number), (0..rule.goals().count()).collect());
                self.solve(subject, goals, start, &mut |solution, open| match open {
                    [] => visit(worded, solution),
                    _ => Continue(()),
                })?;
            }
        }
        Continue(())
    }

    /// The premises of each derivation that uses no rule.
    fn by_laws(&'a self, claim: &Claim) -> Vec<Vec<Claim>> {
        let (relation, from, to) = (claim.relation, claim.row[0], claim.row[1]);
        let pair = |row| Claim { kind: Kind::Pair, relation, row };
        let chain = |to| Claim { kind: Kind::Chain, relation, row: vec![from, to] };
        match claim.kind {
            Kind::Pair => Vec::new(),
            Kind::Row if from == to => {
                self.pairs_with(relation, to).into_iter().map(|row| vec![pair(row)]).collect()
            }
            Kind::Row => vec![vec![chain(to)]],
            Kind::Chain if from == to => vec![Vec::new()],
            Kind::Chain => (self.pairs_with(relation, to).into_iter())
                .map(|row| vec![chain(if row[0] == to { row[1] } else { row[0] }), pair(row)])
                .collect(),
        }
    }

    fn pairs_with(&'a self, relation: RelationId, member: Word) -> Vec<Vec<Word>> {
        let mut pairs =
            Vec::from_iter(self.given_rows(relation).pairs_with(member).map(<[Word]>::to_vec));
        for key in [[Some(member), None], [None, Some(member)]] {
            let _ = self.solutions(relation, &key, &mut |rule, solution| {
                pairs.push(solved(solution, &rule.rule.head.arguments));
                Continue(())
            });
        }
        pairs.sort_by(|left, right| self.compare_rows(relation, left, right));
        pairs.dedup();
        pairs
    }

    /// The literal with a value in place of each variable that has one. `name` words the others.
    pub fn literal_text(
        &self,
        literal: &Literal,
        solution: &Solution<'a>,
        name: &dyn Fn(VariableId) -> String,
    ) -> String {
        let text = |piece: &Piece| match *piece {
            Piece::Text(ref text) => text.clone(),
            Piece::Value(operand, sort) => match (solution.value(operand), operand) {
                (Some(word), _) => self.value_text(word, sort),
                (None, Operand::Variable(variable)) => name(variable),
                (None, Operand::Constant(_)) => unreachable!("a constant has a value"),
            },
        };
        literal.wording.iter().map(text).collect()
    }
}

fn solved(solution: &Solution<'_>, arguments: &[Operand]) -> Vec<Word> {
    solution.words(arguments).expect("a whole solution binds the head and every atom")
}
