//! The rows of each relation, and the naive fixpoint that fills them.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use super::{
    Atom, Bindings, Literal, Program, Qualifier, Refusal, Row, Rule, Stratum, Subsumption, Value,
    WordSize,
};

/// How much work one stratum may take.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// Rows tried against atoms, and solutions found, over all its rounds.
    pub steps: usize,
    /// Rows in any one relation.
    pub rows: usize,
}

/// The rows of a program's relations. A clone shares them, so it is a cheap snapshot.
#[derive(Clone)]
pub struct Database {
    pub(super) word_size: WordSize,
    tables: Vec<Rc<Table>>,
    limits: Limits,
    steps: Cell<usize>,
}

/// Rows that never change, so that an index, once made, stays right.
#[derive(Default)]
struct Table {
    rows: BTreeSet<Row>,
    indexes: RefCell<HashMap<Vec<usize>, Index>>,
}

/// Rows by their values in some columns.
type Index = HashMap<Vec<Value>, Rc<Vec<Row>>>;

impl Limits {
    pub const NONE: Self = Self { steps: usize::MAX, rows: usize::MAX };
}

impl Database {
    /// A database in which no stratum has been evaluated.
    pub fn new(word_size: WordSize, limits: Limits) -> Self {
        Self { word_size, tables: Vec::new(), limits, steps: Cell::new(0) }
    }

    /// Evaluates a whole program.
    pub fn of(program: &Program) -> Result<Self, Refusal> {
        let mut database = Self::new(program.word_size, Limits::NONE);
        program.strata.iter().try_for_each(|stratum| database.evaluate(program, stratum))?;
        Ok(database)
    }

    pub fn rows(&self, relation: usize) -> &BTreeSet<Row> {
        &self.tables[relation].rows
    }

    /// Evaluates the next stratum of a program.
    pub fn evaluate(&mut self, program: &Program, stratum: &Stratum) -> Result<(), Refusal> {
        self.steps.set(0);
        for relation in &program.relations[self.tables.len()..] {
            let rows = relation.facts.iter().cloned().collect();
            self.tables.push(Rc::new(Table { rows, ..Table::default() }));
        }
        let mut rules = stratum.rules.clone();
        for &relation in &stratum.relations {
            if program.relations[relation].qualifier == Some(Qualifier::Equivalence) {
                rules.extend(equivalence_rules(relation));
            }
        }
        loop {
            let before = self.tables.clone();
            rules.iter().try_for_each(|rule| self.derive(rule))?;
            stratum.subsumptions.iter().try_for_each(|rule| self.subsume(rule))?;
            let mut pairs = before.iter().zip(&self.tables);
            if pairs.all(|(old, new)| Rc::ptr_eq(old, new) || old.rows == new.rows) {
                break;
            }
        }
        self.steps.set(0);
        Ok(())
    }

    fn derive(&mut self, rule: &Rule) -> Result<(), Refusal> {
        let mut derived = vec![HashSet::default(); rule.heads.len()];
        self.solve(&rule.body, &mut Bindings::default(), &mut |solution| {
            for (head, rows) in rule.heads.iter().zip(&mut derived) {
                rows.insert(self.row(head, solution)?);
            }
            Ok(())
        })?;
        for (head, derived) in rule.heads.iter().zip(derived) {
            let mut rows = self.rows(head.relation).clone();
            rows.extend(derived);
            self.replace(head.relation, rows)?;
        }
        Ok(())
    }

    fn subsume(&mut self, subsumption: &Subsumption) -> Result<(), Refusal> {
        let Subsumption { dominated, dominating, conditions } = subsumption;
        let atoms = [dominated, dominating].map(|atom| Literal::Atom(atom.clone()));
        let mut rows = self.rows(dominated.relation).clone();
        for solution in self.solutions(&[&atoms[..], conditions].concat(), Bindings::default())? {
            let row = self.row(dominated, &solution)?;
            if row != self.row(dominating, &solution)? {
                rows.remove(&row);
            }
        }
        self.replace(dominated.relation, rows)
    }

    fn replace(&mut self, relation: usize, rows: BTreeSet<Row>) -> Result<(), Refusal> {
        if rows.len() > self.limits.rows {
            return Err(Refusal::TooLarge);
        }
        // Rows are only added or only removed, so as many rows are the same rows.
        if rows.len() != self.rows(relation).len() {
            self.tables[relation] = Rc::new(Table { rows, ..Table::default() });
        }
        Ok(())
    }

    /// The rows of a relation that have `key` in `columns`, if there are any.
    pub(super) fn lookup(
        &self,
        relation: usize,
        columns: Vec<usize>,
        key: &[Value],
    ) -> Option<Rc<Vec<Row>>> {
        let table = &self.tables[relation];
        let mut indexes = table.indexes.borrow_mut();
        let index = indexes.entry(columns).or_insert_with_key(|columns| {
            let mut index = Index::default();
            for row in &table.rows {
                let key = columns.iter().map(|&column| row[column].clone()).collect();
                Rc::make_mut(index.entry(key).or_default()).push(row.clone());
            }
            index
        });
        index.get(key).cloned()
    }

    /// Counts work against the limit.
    pub(super) fn spend(&self, steps: usize) -> Result<(), Refusal> {
        self.steps.set(self.steps.get() + steps);
        if self.steps.get() > self.limits.steps { Err(Refusal::TooLarge) } else { Ok(()) }
    }
}

/// Symmetry and transitivity, from which reflexivity follows for every value that occurs.
fn equivalence_rules(relation: usize) -> [Rule; 2] {
    let pair = |first, second| Atom::over(relation, [first, second]);
    [
        Rule::new(vec![pair(1, 0)], vec![Literal::Atom(pair(0, 1))]),
        Rule::new(vec![pair(0, 2)], vec![Literal::Atom(pair(0, 1)), Literal::Atom(pair(1, 2))]),
    ]
}
