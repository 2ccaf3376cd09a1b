//! Answers a query: with proofs of the rows that match it, or with the reasons why none does.

use super::Word;
use super::absence::{Absence, explain_absence};
use super::derive::{Claim, Kind};
use super::model::Model;
use super::proof::{Step, prove};
use super::query::{Form, Query};

pub enum Answer<'a> {
    /// The first `proved` steps are those of the first rows that match.
    Present {
        matches: u64,
        proved: usize,
        steps: Vec<Step<'a>>,
    },
    Absent(Absence<'a>),
}

/// How much of an answer is worked out.
#[derive(Clone, Copy)]
pub struct Extent {
    /// The levels of a proof that are shown below its row.
    pub depth: Option<usize>,
    /// How many of the matching rows are proved.
    pub limit: usize,
}

/// A query whose constants have their words.
pub struct Pattern<'a> {
    pub model: &'a Model<'a>,
    pub query: Query,
    /// For each node, its value unless it has a `_`.
    pub words: Vec<Option<Word>>,
}

pub fn answer<'a>(model: &'a Model<'a>, query: Query, extent: Extent) -> Answer<'a> {
    let pattern = Pattern::new(model, query);
    let (matches, rows) = pattern.first_rows(extent.limit);
    if matches == 0 {
        return Answer::Absent(explain_absence(model, &pattern));
    }
    let claim = |row| Claim { kind: Kind::Row, relation: pattern.query.relation, row };
    let rows: Vec<Claim> = rows.into_iter().map(claim).collect();
    Answer::Present { matches, proved: rows.len(), steps: prove(model, &rows, extent.depth) }
}

impl<'a> Pattern<'a> {
    pub fn new(model: &'a Model<'a>, query: Query) -> Self {
        let (caller, mut words) = (&model.caller, vec![None; query.nodes.len()]);
        for (position, node) in query.nodes.iter().enumerate().rev() {
            words[position] = match &node.form {
                Form::Any => None,
                Form::Bits(word) => Some(*word),
                Form::Symbol(symbol) => Some(caller.make_symbol(|text| text.extend(symbol))),
                Form::Term(constructor) => (query.fields(position).map(|field| words[field]))
                    .collect::<Option<Vec<Word>>>()
                    .map(|fields| caller.make_term(*constructor, &fields)),
            };
        }
        Self { model, query, words }
    }

    pub fn key(&self) -> Vec<Option<Word>> {
        self.query.columns().map(|node| self.words[node]).collect()
    }

    pub fn fits_row(&self, row: &[Word]) -> bool {
        self.query.columns().zip(row).all(|(node, &word)| self.fits(node, word))
    }

    pub fn fits(&self, node: usize, word: Word) -> bool {
        let mut waiting = vec![(node, word)];
        while let Some((node, word)) = waiting.pop() {
            match (self.words[node], &self.query.nodes[node].form) {
                (Some(wanted), _) if wanted != word => return false,
                (None, &Form::Term(constructor)) => {
                    let Some(fields) = self.model.database.values.fields(constructor, word) else {
                        return false;
                    };
                    waiting.extend(self.query.fields(node).zip(fields.iter()));
                }
                _ => {}
            }
        }
        true
    }

    /// In no particular order.
    pub fn for_each_row(&self, visit: &mut dyn FnMut(&[Word])) {
        let mut visit_fitting = |row: &[Word]| _ = self.fits_row(row).then(|| visit(row));
        self.model.search(self.query.relation, &self.key(), &mut visit_fitting);
    }

    /// How many rows match, and the least of them in order.
    fn first_rows(&self, limit: usize) -> (u64, Vec<Vec<Word>>) {
        let (model, relation) = (self.model, self.query.relation);
        let trim = |rows: &mut Vec<Vec<Word>>| {
            rows.sort_by(|left, right| model.compare_rows(relation, left, right));
            rows.truncate(limit);
        };
        let (mut matches, mut rows) = (0, Vec::new());
        self.for_each_row(&mut |row| {
            matches += 1;
            rows.push(row.to_vec());
            if rows.len() / 2 > limit {
                trim(&mut rows);
            }
        });
        trim(&mut rows);
        (matches, rows)
    }
}
