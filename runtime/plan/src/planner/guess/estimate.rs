//! Every guess at a size or a cost.
//!
//! Before a run, sizes are guessed from how relations are defined. Only the ratios matter: what
//! recursion builds is far larger than what is read from files, a first column tends to be a key,
//! and a constant or an enumeration selects little.

use dlc_core::table::Table;
use dlc_core::{Program, RelationId, Shape, Sort};

use super::strata::Strata;
use crate::planner::clause::Clause;
use crate::planner::lower::Sizes;

/// The cost of putting a row in an index, where reading a row costs 1.
pub const INDEXING: f64 = 4.0;
pub const LOOKUP: f64 = 2.0;
/// The share of rows that pass a test, and that an atom with nothing to bind lets through.
pub const SELECTIVITY: f64 = 0.6;
/// A view copies its relation, so any order that finds whole terms by their ids comes first.
pub const VIEW_RELUCTANCE: f64 = 100.0;
pub const RANGE_LENGTH: f64 = 200.0;
/// How many rows of a delta are handled as one while its last column stays a mask.
pub const MASK_FILL: f64 = 4.0;
/// How often a body is entered if something outside gives it values.
pub const ENTRIES: f64 = 1e5;
/// A recursive rule runs on this many times the rows of one that only seeds its stratum.
pub const RECURSIVE_WEIGHT: i64 = 8;

const INPUT_ROWS: f64 = 1e5;
const RECURSIVE_ROWS: f64 = 3e6;
/// How many times fewer rows a relation with one column has.
const UNARY_SHARE: f64 = 10.0;

/// How many of `rows` remain when a column is compared with this many known values.
pub fn within_limits(rows: f64, limits: usize) -> f64 {
    (rows / [1.0, 2.0, 1000.0][limits.min(2)]).max(1.0)
}

pub struct Estimates<'a> {
    program: &'a Program,
    rows: Table<RelationId, f64>,
}

/// A column of a lookup's key.
#[derive(Clone, Copy)]
pub struct KeyColumn {
    pub column: usize,
    pub is_constant: bool,
    /// Whether its value is the first column of an atom in the body. Such a one tends to name a
    /// thing, which few rows mention, and any other a property, which many share.
    pub is_subject: bool,
}

impl<'a> Estimates<'a> {
    pub fn new(program: &'a Program, strata: &Strata, clauses: &[Clause]) -> Self {
        let cap = |relation: RelationId, rows: f64| match program.relations[relation].columns.len()
        {
            0 => 1.0,
            1 => rows.min(INPUT_ROWS / UNARY_SHARE),
            _ => rows,
        };
        let given = |(id, relation): (RelationId, &dlc_core::Relation)| {
            cap(
                id,
                if relation.inputs.is_empty() {
                    relation.facts.len().max(1) as f64
                } else {
                    INPUT_ROWS
                },
            )
        };
        let mut rows: Table<RelationId, f64> = program.relations.iter().map(given).collect();
        for group in &strata.groups {
            for &relation in group.relations.iter().filter(|_| group.recursive) {
                let stores_members = program.relations[relation].equivalence;
                rows[relation] =
                    cap(relation, if stores_members { INPUT_ROWS } else { RECURSIVE_ROWS });
            }
            for clause in group.clauses.iter().map(|&position| &clauses[position]) {
                let sizes = clause.atoms().map(|(_, atom)| rows[atom.relation]);
                let (largest, product) = sizes.fold((1.0_f64, 1.0), |(largest, product), size| {
                    (largest.max(size), product * size)
                });
                let joined = largest.max(INPUT_ROWS.min(product));
                for head in &clause.heads {
                    rows[head.relation] = rows[head.relation].max(cap(head.relation, joined));
                }
            }
        }
        Self { program, rows }
    }

    pub fn rows(&self, relation: RelationId) -> f64 {
        self.rows[relation]
    }

    /// How many rows share a value of `key`, which leaves some columns free.
    pub fn fan_out(&self, id: RelationId, key: &[KeyColumn]) -> f64 {
        let (relation, rows) = (&self.program.relations[id], self.rows(id));
        let has = |column: usize| key.iter().any(|each| each.column == column);
        let mut lattice_key = 0..relation.columns.len() - relation.lattice_joins.len();
        let mut domains = relation.choice_domains.iter();
        if lattice_key.all(has) || domains.any(|domain| domain.iter().copied().all(has)) {
            return 1.0;
        }
        if relation.equivalence && !key.is_empty() {
            return if has(0) { 1.0 } else { 100.0 };
        }
        let is_weak = |each: &&KeyColumn| {
            let sort = relation.columns[each.column].sort;
            each.is_constant
                || matches!(sort, Sort::Term(id) if self.program.types[id].shape == Shape::Enumeration)
        };
        let weak = key.iter().filter(is_weak).count() as i32;
        let strong = key.len() as i32 - weak;
        if strong == 0 {
            return (rows / 8_f64.powi(weak)).max(1.0);
        }
        let free = (relation.columns.len() - key.len()) as f64;
        let leads = key.iter().any(|each| each.column == 0 && !is_weak(&each));
        let fan_out = match (self.is_large(id), leads) {
            (true, true) => 20.0 * free * free,
            (true, false) => 30.0 * free * free,
            (false, true) => 1.5 + 0.1 * free,
            (false, false) if key.iter().any(|each| each.is_subject) => 3.0 + 0.5 * free,
            (false, false) => 6.0 + 2.0 * free,
        };
        (fan_out / (f64::from(strong) * 1.2_f64.powi(weak))).clamp(1.0, rows.max(1.0))
    }
}

impl Sizes for Estimates<'_> {
    fn is_large(&self, relation: RelationId) -> bool {
        self.rows(relation) > INPUT_ROWS
    }

    fn can_fill(&self, _: RelationId, _: usize) -> bool {
        true
    }
}
