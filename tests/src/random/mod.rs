//! Makes random programs that are well typed, grounded and stratified, and that end.
//!
//! A program grows one stratum at a time, and the reference evaluator runs each stratum as it is
//! made. One that is too large is thrown away, as are most that derive nothing, so that later rules
//! have rows to work on.

mod aggregate;
mod batch;
mod body;
mod change;
mod dice;
mod expression;
mod shapes;
mod strata;

pub use batch::Batch;
use dice::Dice;

use crate::reference::{
    Database, Limits, Literal, Program, Qualifier, Relation, Rule, Sort, Stratum, WordSize,
};

/// The most alternatives in a rule that reads an inline relation.
const INLINE_ALTERNATIVES: usize = 1_024;

/// How many rows a program's relations have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scale {
    /// Tens or hundreds, over so few values that any join finds something.
    Small,
    /// Thousands, which is enough for threads to share the work.
    Large,
}

/// A random program and its answer.
pub struct Sample {
    pub program: Program,
    pub answer: Database,
    limits: Limits,
}

impl Sample {
    /// The same arguments always give the same program.
    pub fn new(seed: u64, scale: Scale, word_size: WordSize) -> Self {
        Self::make(seed, scale, word_size, false)
    }

    /// A small program without the two forms that Soufflé always refuses: `_` in a pattern under a
    /// negation, and an aggregate over symbols.
    pub fn for_souffle(seed: u64) -> Self {
        Self::make(seed, Scale::Small, WordSize::Bits32, true)
    }

    fn make(seed: u64, scale: Scale, word_size: WordSize, is_for_souffle: bool) -> Self {
        let (name, limits, derived_strata, attempts) = match scale {
            Scale::Small => (format!("small{seed}"), Limits { steps: 60_000, rows: 600 }, 6, 100),
            Scale::Large => {
                (format!("large{seed}"), Limits { steps: 1_500_000, rows: 50_000 }, 4, 6)
            }
        };
        let mut generator = Generator {
            dice: Dice::new(seed, scale, word_size),
            program: Program { name, word_size, relations: Vec::new(), strata: Vec::new() },
            answer: Database::new(word_size, limits),
            unfinished: Vec::new(),
            is_for_souffle,
        };
        for _ in 0..3 {
            while !generator.try_stratum(Generator::given_stratum) {}
        }
        for _ in 0..derived_strata {
            let kind = generator.derived_kind();
            // The relations so far may not suit this kind, which is then left out.
            (0..attempts).any(|_| generator.try_stratum(kind));
        }
        let Generator { mut program, answer, unfinished, .. } = generator;
        program.strata.push(Stratum { relations: unfinished, ..Stratum::default() });
        Self { program, answer, limits }
    }
}

struct Generator {
    dice: Dice,
    program: Program,
    /// The rows of the strata so far.
    answer: Database,
    /// Relations that a rule with several heads has begun, and that a later stratum completes.
    unfinished: Vec<usize>,
    is_for_souffle: bool,
}

impl Generator {
    /// Adds a stratum, or leaves the program as it was and returns false.
    fn try_stratum(&mut self, make: fn(&mut Self) -> Stratum) -> bool {
        let (declared, unfinished) = (self.program.relations.len(), self.unfinished.clone());
        let stratum = make(self);
        let mut answer = self.answer.clone();
        let is_kept = stratum.rules.iter().all(|rule| self.is_within_limits(rule))
            && answer.evaluate(&self.program, &stratum).is_ok()
            && (self.is_fruitful(&stratum, &answer) || self.dice.chance(3));
        if is_kept {
            self.answer = answer;
            self.program.strata.push(stratum);
        } else {
            self.program.relations.truncate(declared);
            self.unfinished = unfinished;
        }
        is_kept
    }

    /// dlc multiplies out the disjunctions that need an inline relation, and refuses too many.
    fn is_within_limits(&self, rule: &Rule) -> bool {
        alternatives(&rule.body) <= INLINE_ALTERNATIVES || !self.reads_inline(&rule.body)
    }

    fn reads_inline(&self, body: &[Literal]) -> bool {
        body.iter().any(|literal| match literal {
            Literal::Atom(atom) => self.is_inline(atom.relation),
            Literal::Either(branches) => branches.iter().any(|branch| self.reads_inline(branch)),
            _ => false,
        })
    }

    /// Whether every rule applies to something, and a large program stays large.
    fn is_fruitful(&self, stratum: &Stratum, answer: &Database) -> bool {
        let fewest = if self.dice.scale == Scale::Large { 1_000 } else { 1 };
        stratum.relations.iter().any(|&relation| answer.rows(relation).len() >= fewest)
            && stratum.rules.iter().all(|rule| {
                let solutions = answer.solutions(&rule.body, Default::default());
                solutions.is_ok_and(|solutions| !solutions.is_empty())
            })
    }

    /// A new relation with no facts. Some are not output, so that they are dead or freed early.
    fn declare(&mut self, columns: Vec<Sort>, qualifier: Option<Qualifier>) -> usize {
        let is_output = qualifier != Some(Qualifier::Inline) && self.dice.chance(85);
        let relation = Relation { columns, qualifier, facts: vec![], is_input: false, is_output };
        self.program.relations.push(relation);
        self.program.relations.len() - 1
    }

    /// Gives a new relation facts, in the program or in a file.
    fn fill(&mut self, relation: usize) {
        let relation = &mut self.program.relations[relation];
        relation.facts = self.dice.rows(&relation.columns);
        relation.is_input = self.dice.scale == Scale::Large || self.dice.chance(60);
    }

    /// A new relation that has only facts.
    fn given(&mut self, columns: Vec<Sort>) -> usize {
        let relation = self.declare(columns, None);
        self.fill(relation);
        self.program.relations[relation].is_output = self.dice.chance(10);
        relation
    }

    /// The relations of the strata so far.
    fn complete(&self) -> impl Iterator<Item = usize> {
        self.program.strata.iter().flat_map(|stratum| &stratum.relations).copied()
    }

    fn columns(&self, relation: usize) -> Vec<Sort> {
        self.program.relations[relation].columns.clone()
    }

    fn is_inline(&self, relation: usize) -> bool {
        self.program.relations[relation].qualifier == Some(Qualifier::Inline)
    }
}

fn alternatives(body: &[Literal]) -> usize {
    let of = |literal: &Literal| match literal {
        Literal::Either(branches) => branches.iter().map(|branch| alternatives(branch)).sum(),
        _ => 1,
    };
    body.iter().map(of).product()
}
