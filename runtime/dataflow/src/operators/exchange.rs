//! Which worker holds a row, and what timely is handed to take it there.

use std::cell::RefCell;
use std::rc::Rc;

use dlc_runtime::flow::{COUNT_CELLS, Cell};
use timely::communication::Push;
use timely::dataflow::channels::Message;
use timely::dataflow::channels::pushers::exchange::Distributor;
use timely::progress::Stamp;

use super::Updates;
use super::parcel::Parcel;
use crate::rows::cell_sizes;
use crate::translation::{Introduced, Layout, Translator};

/// Either end of the channel into one arrangement.
#[derive(Clone)]
pub struct Router {
    layout: Layout,
    /// The cells that decide where a row goes.
    key: usize,
    /// The workers of each process.
    threads: usize,
    process: usize,
    /// Only in a cluster, and only if a row has ids.
    translator: Option<Rc<RefCell<Translator>>>,
    /// For each worker.
    introduced: Vec<Introduced>,
}

impl Router {
    pub fn new(
        layout: Layout,
        key: usize,
        threads: usize,
        translator: Option<Rc<RefCell<Translator>>>,
    ) -> Self {
        let process = translator.as_ref().map_or(0, |it| it.borrow().process);
        let translator = translator.filter(|_| layout.has_ids());
        Self { layout, key, threads, process, translator, introduced: Vec::new() }
    }

    pub fn width(&self) -> usize {
        self.layout.width
    }

    /// Gives the records the ids of this process.
    pub fn receive(&self, updates: &mut Updates) {
        if let (Some(translator), Some(parcel)) = (&self.translator, &updates.parcel) {
            let records = updates.records.chunks_exact_mut(self.layout.width + COUNT_CELLS);
            let definitions = (parcel.sender, &parcel.definitions[..]);
            translator.borrow_mut().import(definitions, &self.layout, records);
        }
    }

    /// What must go with these records to a worker of another process.
    fn parcel(&mut self, records: &[Cell], worker: usize) -> Parcel {
        let stride = self.layout.width + COUNT_CELLS;
        let definitions = self.translator.as_ref().map_or(Vec::new(), |translator| {
            let records = records.chunks_exact(stride);
            translator.borrow().export(&mut self.introduced[worker], &self.layout, records)
        });
        Parcel { sender: self.process, definitions, sizes: cell_sizes(records, stride) }
    }

    fn divide(&self, records: &[Cell], workers: usize) -> Vec<Vec<Cell>> {
        let (layout, key, stride) = (&self.layout, self.key, self.layout.width + COUNT_CELLS);
        let keys = records.chunks_exact(stride).map(|record| &record[..key]);
        let owner = |hash: u64| (((hash >> 32) * workers as u64) >> 32) as usize;
        let owners: Vec<usize> = match self.translator.as_ref().map(|it| it.borrow_mut()) {
            Some(mut ids) => keys.map(|key| owner(ids.hash_key(layout, key))).collect(),
            None => keys.map(|key| owner(layout.hash_words(key))).collect(),
        };
        let room = (records.len() + records.len() / 8) / workers;
        let mut parts = Vec::from_iter((0..workers).map(|_| Vec::with_capacity(room)));
        // With a constant length, a copy is a few moves and no call.
        match stride {
            3 => deal(records, 3, &owners, &mut parts),
            4 => deal(records, 4, &owners, &mut parts),
            5 => deal(records, 5, &owners, &mut parts),
            _ => deal(records, stride, &owners, &mut parts),
        }
        parts
    }
}

#[inline(always)]
fn deal(records: &[Cell], stride: usize, owners: &[usize], parts: &mut [Vec<Cell>]) {
    for (record, &owner) in records.chunks_exact(stride).zip(owners) {
        parts[owner].extend_from_slice(record);
    }
}

impl Distributor<Updates> for Router {
    fn partition<T: Clone, P: Push<Message<T, Updates>>>(
        &mut self,
        updates: &mut Updates,
        stamp: &Stamp<T>,
        workers: &mut [P],
    ) {
        self.introduced.resize_with(workers.len(), Introduced::default);
        let parts = self.divide(&updates.records, workers.len()).into_iter().enumerate();
        for (worker, records) in parts.filter(|(_, records)| !records.is_empty()) {
            let is_away = worker / self.threads != self.process;
            let parcel = is_away.then(|| self.parcel(&records, worker));
            Updates { parcel, ..updates.with(records) }.send(stamp, &mut workers[worker]);
        }
    }

    fn flush<T: Clone, P: Push<Message<T, Updates>>>(&mut self, _: &Stamp<T>, _: &mut [P]) {}
}
