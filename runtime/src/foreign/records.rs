//! Terms in Soufflé's encoding, which is how C++ packs and unpacks them.
//!
//! A record there has no type: it is its words, and equal words are one record. A branch is the
//! record of its number and its payload, which is its only field, or else the record of its fields.
//! A term here has a constructor from the start. So C++ gets records of its own, and a value is
//! translated where it crosses, by its declared type. Each part of a value is translated once.

use std::ffi::c_void;
use std::hash::BuildHasher;
use std::sync::Arc;

use dlc_core::table::Id;
use dlc_core::{ConstructorId, Program, Shape, Sort, TypeId, WordSize};
use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::memo::{Memo, Shards, Stall};
use crate::embed::Vocabulary;

const NIL: u64 = 0;
/// The record with no fields. Functors count on its number.
const EMPTY: u64 = 1;
/// The ids of the other records start far above those of terms. So a term that a cast has passed
/// as a number is known for what it is.
const FIRST: u64 = 1 << 30;
/// As many as leave each id positive in 32 bits.
const MOST_RECORDS: usize = 1 << 30;

pub struct Records {
    types: Program,
    pub(super) vocabulary: Arc<dyn Vocabulary>,
    /// By id, from [`FIRST`].
    fields: boxcar::Vec<Fields>,
    /// Positions in `fields`.
    positions: Shards<HashTable<usize>>,
    records_of_terms: Memo<u64>,
    terms_of_records: Memo<(u64, TypeId)>,
}

/// As C++ reads them.
#[derive(PartialEq, Hash)]
enum Fields {
    Narrow(Box<[u32]>),
    Wide(Box<[u64]>),
}

impl Fields {
    fn words(&self) -> Vec<u64> {
        match self {
            Self::Narrow(fields) => fields.iter().map(|&field| field.into()).collect(),
            Self::Wide(fields) => fields.to_vec(),
        }
    }
}

impl Records {
    pub(super) fn new(program: &Program, vocabulary: Arc<dyn Vocabulary>) -> Self {
        Self {
            types: program.types_alone(),
            vocabulary,
            fields: boxcar::Vec::new(),
            positions: Shards::default(),
            records_of_terms: Memo::new(),
            terms_of_records: Memo::new(),
        }
    }

    pub(super) fn is_wide(&self) -> bool {
        self.types.word_size == WordSize::Bits64
    }

    /// C may have extended a narrow word with its sign.
    pub(super) fn trimmed(&self, word: u64) -> u64 {
        if self.is_wide() { word } else { (word as u32).into() }
    }

    pub(super) fn pack(&self, words: &[u64]) -> Result<u64, String> {
        let fields = match words {
            [] => return Ok(EMPTY),
            _ if self.is_wide() => Fields::Wide(words.into()),
            _ => Fields::Narrow(words.iter().map(|&word| word as u32).collect()),
        };
        let hash = FxBuildHasher.hash_one(&fields);
        let mut positions = self.positions.of_hash(hash);
        if let Some(&position) = positions.find(hash, |&other| self.fields[other] == fields) {
            return Ok(FIRST + position as u64);
        } else if self.fields.count() >= MOST_RECORDS {
            return Err("there are a billion records, which is the limit".to_owned());
        }
        let position = self.fields.push(fields);
        positions.insert_unique(hash, position, |&it| FxBuildHasher.hash_one(&self.fields[it]));
        Ok(FIRST + position as u64)
    }

    /// Where the fields of a record are, for as long as `self` lasts.
    pub(super) fn unpack(&self, record: u64, arity: usize) -> Result<*const c_void, String> {
        let is_term = self.find(record).is_none() && self.vocabulary.constructor(record).is_some();
        let record =
            if is_term { self.record_of(self.records_of_terms.get(record))? } else { record };
        Ok(match self.fields(record, arity)? {
            Some(Fields::Narrow(fields)) => fields.as_ptr().cast(),
            Some(Fields::Wide(fields)) => fields.as_ptr().cast(),
            None => std::ptr::dangling::<u64>().cast(),
        })
    }

    /// What C is to see of a value.
    pub fn export(&self, word: u64, sort: Sort) -> Result<u64, String> {
        self.record_of(self.exported(word, sort))
    }

    /// The value that C has given as `word`, or why it is none of this sort.
    pub fn import(&self, word: u64, sort: Sort) -> Result<u64, String> {
        let first = self.imported(self.trimmed(word), sort);
        self.terms_of_records.solve(first, &|(record, id)| self.make_term(record, id))
    }

    pub(super) fn symbol(&self, word: u64) -> Result<&[u8], String> {
        self.vocabulary.symbol(word).ok_or_else(|| format!("{word} is not the number of a symbol"))
    }

    fn find(&self, record: u64) -> Option<&Fields> {
        self.fields.get(usize::try_from(record.checked_sub(FIRST)?).ok()?)
    }

    /// `None` for the empty record.
    fn fields(&self, record: u64, arity: usize) -> Result<Option<&Fields>, String> {
        let fields = self.find(record);
        let own = match fields {
            Some(Fields::Narrow(fields)) => fields.len(),
            Some(Fields::Wide(fields)) => fields.len(),
            None if record == EMPTY => 0,
            None if record == NIL => return Err("`nil` has no fields".to_owned()),
            None => return Err(format!("{record} is not the number of a record")),
        };
        let misfit = || format!("a record of arity {own} is taken for one of arity {arity}");
        (own == arity).then_some(fields).ok_or_else(misfit)
    }

    fn words(&self, record: u64, arity: usize) -> Result<Vec<u64>, String> {
        Ok(self.fields(record, arity)?.map(Fields::words).unwrap_or_default())
    }

    fn record_of(&self, first: Result<u64, Stall<u64>>) -> Result<u64, String> {
        self.records_of_terms.solve(first, &|term| self.make_record(term))
    }

    /// `nil`, and whatever else a cast has put in the place of a term, stays as it is.
    fn exported(&self, word: u64, sort: Sort) -> Result<u64, Stall<u64>> {
        let is_term = self.types.holds_terms(sort) && self.vocabulary.constructor(word).is_some();
        if is_term { self.records_of_terms.get(word) } else { Ok(word) }
    }

    fn make_record(&self, term: u64) -> Result<u64, Stall<u64>> {
        let id = ConstructorId::new(self.vocabulary.constructor(term).expect("it is a term"));
        let constructor = &self.types.constructors[id];
        let mut fields = Vec::with_capacity(constructor.fields.len());
        for (index, field) in constructor.fields.iter().enumerate() {
            let word = self.vocabulary.field(term, index).expect("a term has all its fields");
            fields.push(self.exported(word, field.sort)?);
        }
        let owner = &self.types.types[constructor.owner];
        let record = if owner.shape == Shape::Record {
            self.pack(&fields)?
        } else {
            let branch = owner.constructors.iter().take_while(|&&other| other != id).count();
            let payload = if let [only] = fields[..] { only } else { self.pack(&fields)? };
            self.pack(&[branch as u64, payload])?
        };
        self.terms_of_records.insert((record, constructor.owner), term);
        Ok(record)
    }

    fn imported(&self, word: u64, sort: Sort) -> Result<u64, Stall<(u64, TypeId)>> {
        match sort {
            Sort::Number | Sort::Unsigned | Sort::Float => Ok(word),
            Sort::Symbol => Ok(self.symbol(word).map(|_| word)?),
            Sort::Term(id) => match self.types.types[id].shape {
                Shape::Enumeration => Ok(self.branch(id, word).map(|_| word)?),
                Shape::Record if word == NIL => Ok(NIL),
                Shape::Record | Shape::Sum => self.terms_of_records.get((word, id)),
            },
        }
    }

    fn branch(&self, id: TypeId, number: u64) -> Result<ConstructorId, String> {
        let owner = &self.types.types[id];
        let branch = usize::try_from(number).ok().and_then(|it| owner.constructors.get(it));
        branch.copied().ok_or_else(|| format!("`{}` has no branch {number}", owner.name))
    }

    fn make_term(&self, record: u64, id: TypeId) -> Result<u64, Stall<(u64, TypeId)>> {
        let owner = &self.types.types[id];
        let own = self.vocabulary.constructor(record).filter(|_| self.find(record).is_none());
        if own.is_some_and(|own| owner.constructors.contains(&ConstructorId::new(own))) {
            return Ok(record);
        }
        let arity = |constructor| self.types.constructors[constructor].fields.len();
        let words = |record, arity| {
            self.words(record, arity).map_err(|why| format!("in a `{}`, {why}", owner.name))
        };
        let (constructor, mut fields) = if owner.shape == Shape::Record {
            (owner.constructors[0], words(record, arity(owner.constructors[0]))?)
        } else {
            let pair = words(record, 2)?;
            let branch = self.branch(id, pair[0])?;
            match arity(branch) {
                few @ (0 | 1) => (branch, vec![pair[1]; few]),
                more => (branch, words(pair[1], more)?),
            }
        };
        for (word, field) in fields.iter_mut().zip(&self.types.constructors[constructor].fields) {
            *word = self.imported(*word, field.sort)?;
        }
        Ok(self.vocabulary.make_term(constructor.index(), &fields).map_err(|it| it.to_string())?)
    }
}
