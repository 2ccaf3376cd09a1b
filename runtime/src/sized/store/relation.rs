//! One relation: its rows in each index that is needed at present.

use super::Word;
use super::convert::{Conversion, rows_of};
use super::index::Index;
use super::probe::Sharding;
use super::program::{Grouping, Policy, Store};
use super::range::rank_of_high;
use super::shard::Shard;
use crate::threads;

/// Below this many rows, starting a thread costs more than it saves.
const ROWS_FOR_THREADS: u64 = 8192;

pub struct Relation {
    pub store: &'static Store,
    sharding: Sharding,
    /// One for each of the store's layouts, present from its first use to its last.
    indexes: Vec<Option<Index>>,
    complete: bool,
}

impl Relation {
    pub fn new(store: &'static Store, sharding: Sharding) -> Self {
        let from_the_start = |number: usize| match store.policy {
            Policy::Choice(domains) => number == 0 || domains.contains(&number),
            Policy::Equivalence => number <= 1,
            Policy::Set | Policy::Lattice(_) => number == 0,
        };
        let indexes = (store.indexes.iter().enumerate())
            .map(|(number, &layout)| from_the_start(number).then(|| Index::new(layout, sharding)))
            .collect();
        Self { store, sharding, indexes, complete: false }
    }

    pub fn index(&self, number: usize) -> &Index {
        self.indexes[number].as_ref().expect("the plan keeps an index until its last use")
    }

    /// The index that finds duplicates, and whose layout new rows have.
    pub fn primary(&self) -> &Index {
        self.index(0)
    }

    pub fn indexes(&self) -> impl Iterator<Item = &Index> {
        self.indexes.iter().flatten()
    }

    /// Adds rows in declared order as a plain set would. Only before a second index is built.
    pub fn load(&mut self, parts: &[Vec<Word>], threads: usize) {
        let primary = self.indexes[0].as_mut().expect("a relation that is loaded is in use");
        let conversion = Conversion::from_rows(primary.layout);
        let arity = primary.layout.order.len();
        let rows = parts.iter().map(|part| (part.len() / arity) as u64).sum();
        fill(primary, threads_for(rows, threads), |deliver| {
            let mut chunks = Vec::new();
            for rows in parts.iter().flat_map(|part| part.chunks(4096 * arity)) {
                chunks.clear();
                conversion.rows(rows, &mut chunks);
                deliver(&chunks);
            }
        });
    }

    /// Builds an index from the primary one, unless it is there already.
    pub fn build(&mut self, number: usize, threads: usize) {
        if self.indexes[number].is_some() {
            return;
        }
        let (primary, layout) = (self.primary(), self.store.indexes[number]);
        let conversion = Conversion::between(primary.layout, layout);
        let threads = threads_for(primary.rows(), threads);
        let mut index = Index::new(layout, self.sharding);
        fill(&mut index, threads, |deliver| {
            let mut chunks = Vec::new();
            for shard in &primary.shards {
                shard.read().for_each_batch(|batch| {
                    chunks.clear();
                    conversion.chunks(batch, &mut chunks);
                    deliver(&chunks);
                });
            }
        });
        if self.complete {
            settle(&mut index, threads);
        }
        self.indexes[number] = Some(index);
    }

    /// No more rows will come, so the indexes can take their compact forms.
    pub fn complete(&mut self, threads: usize) {
        self.complete = true;
        for index in self.indexes.iter_mut().flatten() {
            settle(index, threads_for(index.rows(), threads));
        }
    }

    /// Whether listing the relation's rows reads this index.
    pub fn is_visible_in(&self, number: usize) -> bool {
        number == 0 || (number == 1 && matches!(self.store.policy, Policy::Equivalence))
    }

    pub fn free(&mut self, number: usize) {
        self.indexes[number] = None;
    }

    /// The number of rows that the program sees.
    pub fn len(&self) -> u64 {
        match self.store.policy {
            Policy::Equivalence => self.classes().map(|class| (class.len() as u64).pow(2)).sum(),
            _ => self.primary().rows(),
        }
    }

    /// Visits the rows that the program sees, in declared column order.
    pub fn for_each(&self, visit: &mut dyn FnMut(&[Word])) {
        if let Policy::Equivalence = self.store.policy {
            for class in self.classes() {
                class
                    .iter()
                    .for_each(|&left| class.iter().for_each(|&right| visit(&[left, right])));
            }
        } else {
            self.for_each_stored(visit);
        }
    }

    /// Whether the program sees this row. The primary index must be a set.
    pub fn contains(&self, row: &[Word]) -> bool {
        if let Policy::Equivalence = self.store.policy {
            return self.leader(row[0]).is_some_and(|leader| self.leader(row[1]) == Some(leader));
        }
        let words: Vec<Word> =
            self.primary().layout.order.iter().map(|&column| row[column]).collect();
        words.split_last().is_some_and(|(&last, leading)| self.primary().contains(leading, last))
    }

    pub fn for_each_stored(&self, visit: &mut dyn FnMut(&[Word])) {
        let primary = self.primary();
        for shard in &primary.shards {
            shard.read().for_each_batch(|batch| rows_of(primary.layout, batch, &mut *visit));
        }
    }
}

fn threads_for(rows: u64, threads: usize) -> usize {
    if rows < ROWS_FOR_THREADS { 1 } else { threads }
}

/// Each thread runs `produce`, and adds the chunks that belong to its own shards.
fn fill(index: &mut Index, threads: usize, produce: impl Fn(&mut dyn FnMut(&[Word])) + Sync) {
    let index = &*index;
    threads::each(0..threads, |thread| {
        let mut buffers = vec![Vec::new(); index.shards.len()];
        // SAFETY: the index is borrowed exclusively, and the threads take different shards.
        produce(&mut |chunks| unsafe { index.absorb(chunks, thread, threads, &mut buffers) });
    });
}

fn settle(index: &mut Index, threads: usize) {
    let grouping = index.layout.grouping;
    let share = index.shards.len().div_ceil(threads);
    threads::each(index.shards.chunks_mut(share), |shards| {
        for shard in shards {
            let shard: &mut Shard = shard.get_mut();
            match grouping {
                Grouping::Set => {}
                Grouping::SetThenList | Grouping::List => shard.pack(),
                Grouping::Sorted(sort) => shard.sort(|high| rank_of_high(sort, high)),
            }
        }
    });
}

impl Index {
    /// Adds those of `chunks` that belong to the shards of one thread out of `threads`.
    ///
    /// # Safety
    ///
    /// Nothing else may use those shards meanwhile.
    pub(crate) unsafe fn absorb(
        &self,
        chunks: &[Word],
        thread: usize,
        threads: usize,
        buffers: &mut [Vec<Word>],
    ) {
        // SAFETY: the caller has this thread's shards to itself.
        let insert =
            |shard: usize, chunks| unsafe { self.shards[shard].write() }.insert(chunks, None);
        if self.shards.len() == 1 {
            return insert(0, chunks);
        }
        buffers.iter_mut().for_each(Vec::clear);
        self.route(chunks, buffers);
        (thread..self.shards.len())
            .step_by(threads)
            .for_each(|shard| insert(shard, &buffers[shard]));
    }
}
