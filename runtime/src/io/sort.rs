//! Puts rows in the order of their values, so that output is the same on every run.
//!
//! Numbers go by size, symbols by their bytes, and terms by the name of their branch and then by
//! their fields, with `nil` first. Rows are never compared as such. Each distinct symbol and term is
//! ranked once, each column gets as many bits as its range needs, and the packed integers are sorted.

use std::cmp::Ordering;
use std::ops::Range;

use dlc_core::{Field, Program, Relation, Sort};

use super::ordering::{partition, sort_by_digits, sort_keys, sort_texts};
use super::{Rows, Values, Word, partition_point};
use crate::threads;

const SIGN: Word = 1 << (Word::BITS - 1);

pub struct SortedRows {
    columns: Vec<Column>,
    /// For each sort whose values have ids, the ids that occur, in the order of their values.
    ranked: Vec<(Sort, Vec<Word>)>,
    /// `limbs` integers for each row, the most significant first.
    keys: Vec<u64>,
    limbs: usize,
    /// The rows in order, if `keys` has more than one limb. Otherwise `keys` is sorted itself.
    order: Option<Vec<usize>>,
}

/// Where a column is in the keys, and how its words turn into codes that compare as integers do.
struct Column {
    sort: Sort,
    /// A position in `ranked`, if the code is a rank.
    ranking: Option<usize>,
    least: Word,
    greatest: Word,
    limb: usize,
    shift: u32,
    mask: u64,
}

impl SortedRows {
    pub fn new(program: &Program, fields: &[Field], rows: &Rows) -> Self {
        let mut rankings = Vec::new();
        let mut columns: Vec<_> = fields
            .iter()
            .map(|&Field { sort, .. }| Column::new(program, sort, &mut rankings))
            .collect();
        rows.for_each(&mut |row| {
            for (column, &word) in columns.iter_mut().zip(row) {
                match column.ranking {
                    Some(ranking) => rankings[ranking].note(word),
                    None => column.widen(encode(word, column.sort)),
                }
            }
        });
        for ranking in &mut rankings {
            ranking.rank(program, rows.values, rows.threads);
        }
        let limbs = place_columns(&mut columns, &rankings);
        let mut keys = pack(rows, &columns, &rankings, limbs);
        let ranked = rankings.into_iter().map(|ranking| (ranking.sort, ranking.ids)).collect();
        let order = if limbs == 1 {
            sort_keys(&mut keys, rows.threads);
            None
        } else {
            let digits = |row, limb| (limb < limbs).then(|| keys[row * limbs + limb]);
            Some(sort_by_digits(keys.len() / limbs, rows.threads, &digits))
        };
        Self { columns, ranked, keys, limbs, order }
    }

    pub fn len(&self) -> usize {
        self.keys.len() / self.limbs
    }

    /// Overwrites `words` with the rows at `positions` in the order, one after another.
    pub fn copy_rows(&self, positions: Range<usize>, words: &mut Vec<Word>) {
        let width = self.columns.len();
        words.resize(positions.len() * width, 0);
        for (index, column) in self.columns.iter().enumerate() {
            let ids = column.ranking.map(|ranking| &self.ranked[ranking].1[..]);
            for (position, slots) in positions.clone().zip(words.chunks_exact_mut(width)) {
                let row = self.order.as_ref().map_or(position, |order| order[position]);
                let key = self.keys[row * self.limbs + column.limb];
                let code = (key >> column.shift & column.mask) as Word + column.least;
                slots[index] = ids.map_or(decode(code, column.sort), |ids| ids[code as usize]);
            }
        }
    }

    /// The position of the first row that is not `before`.
    pub fn partition_point(&self, before: impl Fn(&[Word]) -> bool) -> usize {
        let mut row = Vec::new();
        partition_point(self.len(), |position| {
            self.copy_rows(position..position + 1, &mut row);
            before(&row)
        })
    }

    /// Each symbol that is in a column of its own, once.
    pub fn symbols(&self) -> &[Word] {
        self.ranked.iter().find(|(sort, _)| *sort == Sort::Symbol).map_or(&[], |(_, ids)| ids)
    }
}

impl Column {
    fn new(program: &Program, sort: Sort, rankings: &mut Vec<Ranking>) -> Self {
        let ranking = (sort == Sort::Symbol || program.holds_terms(sort)).then(|| {
            rankings.iter().position(|ranking| ranking.sort == sort).unwrap_or_else(|| {
                rankings.push(Ranking { sort, ids: Vec::new(), pages: Vec::new() });
                rankings.len() - 1
            })
        });
        Self { sort, ranking, least: Word::MAX, greatest: 0, limb: 0, shift: 0, mask: 0 }
    }

    fn widen(&mut self, code: Word) {
        (self.least, self.greatest) = (self.least.min(code), self.greatest.max(code));
    }
}

/// Gives each column its bits, none across two limbs, and returns the number of limbs.
fn place_columns(columns: &mut [Column], rankings: &[Ranking]) -> usize {
    let (mut limb, mut free) = (0, u64::BITS);
    for column in columns {
        if let Some(ranking) = column.ranking {
            column.widen(0);
            column.widen(rankings[ranking].ids.len().saturating_sub(1) as Word);
        }
        let bits = Word::BITS - column.greatest.saturating_sub(column.least).leading_zeros();
        if bits > free {
            (limb, free) = (limb + 1, u64::BITS);
        }
        free -= bits;
        if bits > 0 {
            (column.limb, column.shift, column.mask) = (limb, free, u64::MAX >> (u64::BITS - bits));
        }
    }
    limb + 1
}

fn pack(rows: &Rows, columns: &[Column], rankings: &[Ranking], limbs: usize) -> Vec<u64> {
    let mut keys = vec![0; rows.len() as usize * limbs];
    let mut slots = keys.chunks_exact_mut(limbs);
    rows.for_each(&mut |row| {
        let key = slots.next().expect("a relation knows its size");
        for (column, &word) in columns.iter().zip(row) {
            let code = match column.ranking {
                Some(ranking) => rankings[ranking].rank_of(word),
                None => encode(word, column.sort),
            };
            let offset: u64 = (code - column.least) as _;
            key[column.limb] |= offset << column.shift;
        }
    });
    keys
}

/// A word whose order as an unsigned integer is the order of the value.
#[inline]
fn encode(word: Word, sort: Sort) -> Word {
    match sort {
        Sort::Float if word & SIGN != 0 => !word,
        Sort::Float | Sort::Number => word ^ SIGN,
        _ => word,
    }
}

#[inline]
fn decode(code: Word, sort: Sort) -> Word {
    match sort {
        Sort::Float if code & SIGN == 0 => !code,
        Sort::Float | Sort::Number => code ^ SIGN,
        _ => code,
    }
}

const PAGE_IDS: usize = 1 << 10;

/// The distinct symbols, or the distinct terms of one type, in a relation.
struct Ranking {
    sort: Sort,
    ids: Vec<Word>,
    /// For each id, first whether it was seen and then its rank. In pages, so that a small relation
    /// pays little for a large table of values.
    pages: Vec<Option<Box<[Word; PAGE_IDS]>>>,
}

impl Ranking {
    #[inline]
    fn slot(&mut self, id: Word) -> &mut Word {
        let page = id as usize / PAGE_IDS;
        if page >= self.pages.len() {
            self.pages.resize(page + 1, None);
        }
        &mut self.pages[page].get_or_insert_with(|| Box::new([0; PAGE_IDS]))[id as usize % PAGE_IDS]
    }

    #[inline]
    fn note(&mut self, id: Word) {
        *self.slot(id) = 1;
    }

    #[inline]
    fn rank_of(&self, id: Word) -> Word {
        self.pages[id as usize / PAGE_IDS].as_ref().map_or(0, |page| page[id as usize % PAGE_IDS])
    }

    fn rank(&mut self, program: &Program, values: &Values, threads: usize) {
        // Listed in the order of their ids, values are met much as they lie in memory.
        let mut ids = Vec::new();
        for (number, page) in self.pages.iter().enumerate() {
            let seen = page
                .iter()
                .flat_map(|page| page.iter().enumerate())
                .filter(|(_, seen)| **seen != 0);
            ids.extend(seen.map(|(offset, _)| (number * PAGE_IDS + offset) as Word));
        }
        if self.sort == Sort::Symbol {
            let texts: Vec<_> = ids.iter().map(|&id| values.symbol(id)).collect();
            ids = sort_texts(&texts, threads).into_iter().map(|position| ids[position]).collect();
        } else {
            let compare =
                |left: &Word, right: &Word| compare(program, values, self.sort, *left, *right);
            let select = |ids: &mut [Word], at| _ = ids.select_nth_unstable_by(at, compare);
            let mut parts = partition(&mut ids, threads, &select);
            threads::each(&mut parts, |part| part.sort_unstable_by(compare));
        }
        for (rank, &id) in ids.iter().enumerate() {
            *self.slot(id) = rank as Word;
        }
        self.ids = ids;
    }
}

/// The order of two rows, as far as both go.
pub fn compare_rows(
    program: &Program,
    values: &Values,
    relation: &Relation,
    left: &[Word],
    right: &[Word],
) -> Ordering {
    let columns = left.iter().zip(right).zip(&relation.columns);
    let mut orders =
        columns.map(|((&left, &right), it)| compare(program, values, it.sort, left, right));
    orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
}

/// The order of two values. Equal terms have equal ids, so the first field that differs decides, and no stack is needed.
#[inline(never)]
pub fn compare(
    program: &Program,
    values: &Values,
    mut sort: Sort,
    mut left: Word,
    mut right: Word,
) -> Ordering {
    while program.holds_terms(sort) {
        let (Some(left_term), Some(right_term)) = (values.term(left), values.term(right)) else {
            return left.cmp(&right);
        };
        let constructor = &program.constructors[left_term.0];
        if left_term.0 != right_term.0 {
            let other = &program.constructors[right_term.0].name;
            return (&constructor.name, left_term.0).cmp(&(other, right_term.0));
        }
        let mut fields = left_term.1.iter().zip(right_term.1.iter()).zip(&constructor.fields);
        let Some(((first, second), field)) = fields.find(|((left, right), _)| left != right) else {
            return Ordering::Equal;
        };
        (left, right, sort) = (first, second, field.sort);
    }
    match sort {
        Sort::Symbol => values.symbol(left).cmp(values.symbol(right)),
        _ => encode(left, sort).cmp(&encode(right, sort)),
    }
}
