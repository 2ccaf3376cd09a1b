//! Collections that grow.

use std::sync::Arc;

use dlc_runtime::flow::{Cell, count_cells};

use super::sort::sorted;
use super::{Round, Run, merged};

/// A collector sorts its records once they have this many cells, and as many as it has sorted updates.
const FEWEST_UNSORTED: usize = 1 << 17;

/// The sum of some runs, each less than half as long as the one before.
pub struct Bag {
    width: usize,
    runs: Vec<Arc<Run>>,
}

impl Bag {
    pub fn new(width: usize) -> Self {
        Self { width, runs: Vec::new() }
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn runs(&self) -> &[Arc<Run>] {
        &self.runs
    }

    pub fn add(&mut self, mut run: Arc<Run>) {
        while let Some(last) = self.runs.pop_if(|last| last.len() <= 2 * run.len()) {
            run = merged(self.width, &[last, run]);
        }
        self.runs.extend((!run.is_empty()).then_some(run));
    }

    /// Makes it one run.
    pub fn whole(&mut self) -> Arc<Run> {
        let runs = self.runs.drain(..).rev();
        let whole = runs.reduce(|small, large| merged(self.width, &[large, small]));
        self.runs.extend(whole.clone());
        whole.unwrap_or_else(|| merged(self.width, &[]))
    }
}

/// Makes a run of one round's records, which come in any order.
pub struct Collector {
    round: Round,
    records: Vec<Cell>,
    bag: Bag,
}

impl Collector {
    pub fn new(width: usize, round: Round) -> Self {
        Self { round, records: Vec::new(), bag: Bag::new(width) }
    }

    pub fn add_records(&mut self, records: &[Cell]) {
        self.records.extend_from_slice(records);
        self.sort_above(self.bag.runs.first().map_or(0, |run| run.len()).max(FEWEST_UNSORTED));
    }

    pub fn add(&mut self, row: &[Cell], count: i64) {
        self.records.extend_from_slice(row);
        self.add_records(&count_cells(count));
    }

    fn sort_above(&mut self, cells: usize) {
        if self.records.len() > cells {
            self.bag.add(sorted(self.bag.width, &self.records, self.round));
            self.records.clear();
        }
    }

    pub fn finish(mut self) -> Arc<Run> {
        self.sort_above(0);
        drop(self.records);
        self.bag.whole()
    }
}
