//! Where rows come from and where they go: folders of files, or a Rust program.

use std::sync::Arc;

use dlc_core::RelationId;
use dlc_core::source::Span;
use dlc_plan::{Layout, TELLING_ROWS, Tuning};

use super::store::{Index, Policy, Relation};
use super::values::{Allocator, Values};
use super::{Database, Word};
use crate::Error;
use crate::threads::Reading;
use crate::watch::Monitor;

/// A row with no columns is the single word zero.
pub trait Host {
    /// Called before any rule runs, for each input on which an output depends.
    fn load(&mut self, relation: RelationId, loader: &mut Loader<'_>) -> Result<(), Error>;

    /// Called for each relation that is computed, as soon as it is complete.
    fn complete(&mut self, relation: RelationId, rows: &Rows<'_>) -> Result<(), Error>;

    fn warn(&mut self, message: &str);

    /// Called after a stratum, for each rule whose plan it has changed.
    fn revised(&mut self, _: &Revision) {}

    /// Notes for evaluation to take, add to, and put back.
    fn tuning(&mut self) -> Option<&mut Option<Tuning>> {
        None
    }

    fn recorder(&self) -> Option<&dyn Recorder> {
        None
    }

    /// Where evaluation is to tell of its progress.
    fn monitor(&self) -> Option<Arc<Monitor>> {
        None
    }
}

/// Sees the new rows of a stratum that runs a level at a time.
pub trait Recorder: Sync {
    /// All the new chunks of one relation in one round, in the layout of its first index.
    fn record(&self, relation: RelationId, index: &Index, chunks: &[Word]);

    /// The rows of declared relations that come next are one level higher. False ends the stratum.
    fn rises(&self) -> bool;
}

/// A change to the plan of a source rule that its author may want to know of.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum Revision {
    /// The interpreter has taken over from its native code.
    HandedOver(Span),
    /// Another order has replaced that of its `.plan`.
    Overruled(Span),
}

/// Perhaps gives an empty relation another layout, which suits the first rows of its input.
pub(super) type Fit<'a> = &'a mut dyn FnMut(RelationId, &[Word]) -> Option<Layout>;

/// Takes the rows that are read for one relation.
pub trait Intake {
    /// One allocator for each thread that may read.
    fn interners(&mut self) -> (&Values, &mut [Allocator]);

    /// Whether symbols must be interned in the order of the input, on the first allocator.
    fn keeps_symbol_order(&self) -> bool;

    /// Each part holds rows one after another, with the columns in declared order.
    fn insert(&mut self, parts: &[Vec<Word>]);
}

/// Puts the input of one relation into its store.
pub struct Loader<'a> {
    database: &'a mut Database,
    relation: RelationId,
    fit: Fit<'a>,
    /// Until it has, the rows wait.
    has_layout: bool,
}

impl<'a> Loader<'a> {
    pub(super) fn new(database: &'a mut Database, relation: RelationId, fit: Fit<'a>) -> Self {
        Self { database, relation, fit, has_layout: false }
    }

    /// Stores the rows that wait for no more than a layout.
    pub(super) fn store(&mut self) {
        let (id, Database { plan, relations, .. }) = (self.relation, &*self.database);
        if relations[id].policy == Policy::Set && plan.stores[id].labels.is_empty() {
            self.database.store_staged(id, self.fit);
            self.has_layout = true;
        }
    }
}

impl Intake for Loader<'_> {
    fn interners(&mut self) -> (&Values, &mut [Allocator]) {
        (&self.database.values, &mut self.database.allocators)
    }

    fn keeps_symbol_order(&self) -> bool {
        self.database.plan.keeps_symbol_order
    }

    fn insert(&mut self, parts: &[Vec<Word>]) {
        let Database { plan, relations, staged, inputs, threads, .. } = self.database;
        let id = self.relation;
        let append = |all: &mut Vec<Word>| parts.iter().for_each(|it| all.extend_from_slice(it));
        inputs[id].iter_mut().for_each(append);
        if self.has_layout {
            relations[id].load(parts, *threads);
            return self.database.observe_size(id);
        }
        append(&mut staged[id]);
        if (staged[id].len() / plan.program.relations[id].width()) as u64 >= TELLING_ROWS {
            self.store();
        }
    }
}

/// A complete relation, or some of its rows.
pub struct Rows<'a> {
    content: Content<'a>,
    pub values: &'a Values,
    /// How many threads may work on them.
    pub threads: usize,
}

enum Content<'a> {
    Stored(&'a Relation, Reading<'a>, Restoration<'a>),
    /// Distinct rows of this many words, one after another.
    #[cfg(feature = "explain")]
    Listed(&'a [Word], usize),
}

/// What turns a stored row into the declared one.
struct Restoration<'a> {
    /// The stored columns that hold stand-ins, and their numbers.
    labels: Vec<(usize, &'a [Word])>,
    /// The declared columns that are not stored, from the left, and their values.
    fixed: Vec<(usize, Word)>,
}

impl Restoration<'_> {
    fn for_each(&self, relation: &Relation, reading: &Reading, visit: &mut dyn FnMut(&[Word])) {
        if self.labels.is_empty() && self.fixed.is_empty() {
            return relation.for_each(reading, visit);
        }
        let mut whole = vec![0; relation.primary().layout.order.len() + self.fixed.len()];
        self.fixed.iter().for_each(|&(at, value)| whole[at] = value);
        let is_stored = |at: &usize| self.fixed.iter().all(|(fixed, _)| fixed != at);
        let places = Vec::from_iter((0..whole.len()).filter(is_stored));
        relation.for_each(reading, &mut |row| {
            places.iter().zip(row).for_each(|(&at, &word)| whole[at] = word);
            for &(at, numbers) in &self.labels {
                whole[places[at]] = numbers[row[at] as usize];
            }
            visit(&whole);
        });
    }
}

impl<'a> Rows<'a> {
    pub(super) fn of(database: &'a Database, relation: RelationId) -> Self {
        let labels = database.labels.of(&database.plan.stores[relation].labels);
        let fixed = database.plan.program.relations[relation].fixed.iter();
        let fixed = fixed.map(|it| (it.position, database.constants[it.value])).collect();
        let (stored, reading) = (&database.relations[relation], database.turns.read());
        let content = Content::Stored(stored, reading, Restoration { labels, fixed });
        Self { content, values: &database.values, threads: database.threads }
    }

    #[cfg(feature = "explain")]
    pub fn listed(words: &'a [Word], width: usize, values: &'a Values, threads: usize) -> Self {
        Self { content: Content::Listed(words, width), values, threads }
    }

    pub fn len(&self) -> u64 {
        match &self.content {
            Content::Stored(relation, reading, _) => relation.len(reading),
            #[cfg(feature = "explain")]
            Content::Listed(words, width) => (words.len() / width) as u64,
        }
    }

    /// The same at no cost, except that an equivalence counts its members and not its pairs.
    pub fn stored(&self) -> u64 {
        match &self.content {
            Content::Stored(relation, reading, _) => relation.primary().view(reading).rows(),
            #[cfg(feature = "explain")]
            Content::Listed(..) => self.len(),
        }
    }

    /// In no particular order.
    pub fn for_each(&self, visit: &mut dyn FnMut(&[Word])) {
        match &self.content {
            Content::Stored(relation, reading, how) => how.for_each(relation, reading, visit),
            #[cfg(feature = "explain")]
            Content::Listed(words, width) => words.chunks_exact(*width).for_each(visit),
        }
    }
}
