//! A process's share of the outputs, and how the first process writes all shares in order.
//!
//! Each process sorts its own rows. The first asks for them a chunk at a time and merges the chunks,
//! so it never holds much more than its share.

use std::sync::Arc;

use dlc_core::RelationId;
use dlc_core::wire::Wire;
use dlc_runtime::flow::{self, Cell, cells_per_word};
use dlc_runtime::instance::Snapshot;

use super::network::Network;
use crate::rows::Run;
use crate::setup::Setup;
use crate::translation::{Introduced, Translator};
use crate::workers::Job;

const CHUNK_ROWS: usize = 1 << 16;

/// A relation and the number of a chunk. `None` says that all has been written.
pub type Request = Option<(RelationId, usize)>;

pub struct Holdings<'a> {
    pub setup: &'a Setup,
    pub job: Arc<Job>,
    /// For each output.
    pub runs: Vec<Vec<Arc<Run>>>,
    /// The one that is being written.
    pub sorted: Option<(RelationId, Box<dyn Snapshot>)>,
}

impl Holdings<'_> {
    pub fn position(&self, relation: RelationId) -> usize {
        self.job
            .circuit
            .outputs
            .iter()
            .position(|it| it.relation == relation)
            .expect("it is an output")
    }

    pub fn rows(&self, relation: RelationId) -> Vec<Cell> {
        let position = self.position(relation);
        self.setup.rows(&self.job.circuit.outputs[position], &self.runs[position], |_| true)
    }

    fn chunk(&mut self, relation: RelationId, number: usize) -> Vec<Cell> {
        let kept = self.sorted.take().filter(|(own, _)| *own == relation).map(|(_, rows)| rows);
        let rows = kept.unwrap_or_else(|| self.setup.domain.sorted(relation, self.rows(relation)));
        let (_, rows) = self.sorted.insert((relation, rows));
        let [start, end] = [number, number + 1].map(|chunk| rows.rows().min(chunk * CHUNK_ROWS));
        let word_cells = cells_per_word(self.setup.program.word_size);
        let mut words = rows.words(start..end);
        // A row with no columns is the single word zero.
        words.resize(words.len().max(end - start), 0);
        words.into_iter().flat_map(|word| flow::cells(word, word_cells)).collect()
    }

    /// Answers the first process until it has written all.
    pub fn serve(&mut self, network: &Network) -> Result<(), String> {
        let (translator, mut introduced) =
            (self.setup.translator(network.process), Introduced::default());
        while let Some((relation, number)) = network.receive::<Request>(0)? {
            let (rows, layout) = (self.chunk(relation, number), self.setup.layout(relation));
            let definitions =
                translator.export(&mut introduced, &layout, rows.chunks_exact(layout.width));
            network.send(0, &Chunk { rows, definitions });
        }
        Ok(())
    }
}

struct Chunk {
    rows: Vec<Cell>,
    definitions: Vec<u8>,
}

/// A note is a whole frame, so the definitions can take the rest.
impl Wire for Chunk {
    fn write(&self, out: &mut Vec<u8>) {
        self.rows.len().write(out);
        out.extend(self.rows.iter().flat_map(|cell| cell.to_le_bytes()));
        out.extend_from_slice(&self.definitions);
    }

    fn read(bytes: &mut &[u8]) -> Option<Self> {
        let length = usize::read(bytes)? * size_of::<Cell>();
        let rows =
            bytes.split_off(..length)?.as_chunks().0.iter().copied().map(Cell::from_le_bytes);
        Some(Self { rows: rows.collect(), definitions: std::mem::take(bytes).to_vec() })
    }
}

/// The first process's place in each process's rows of one relation.
pub struct Merge {
    translator: Translator,
    shares: Vec<Progress>,
}

#[derive(Clone, Default)]
struct Progress {
    /// Those that have come and have not been handed on.
    rows: Vec<Cell>,
    chunks: usize,
    has_ended: bool,
}

impl Merge {
    pub fn new(setup: &Setup) -> Self {
        Self { translator: setup.translator(0), shares: Vec::new() }
    }

    /// As for [`flow::Shown::part`].
    pub fn part(
        &mut self,
        (own, network): (&mut Holdings<'_>, &Network),
        relation: RelationId,
        number: usize,
    ) -> Result<Option<Vec<Cell>>, String> {
        if number == 0 {
            self.shares = vec![Progress::default(); network.addresses.len()];
        }
        self.fetch((own, network), relation)?;
        let width = own.setup.width(relation);
        let order = |left: &[Cell], right: &[Cell]| own.setup.domain.compare(relation, left, right);
        // What has yet to come is greater than this.
        let unended = self.shares.iter().filter(|share| !share.has_ended);
        let bound = unended
            .map(|it| it.rows[it.rows.len() - width..].to_vec())
            .min_by(|one, other| order(one, other));
        let mut part = Vec::new();
        for share in &mut self.shares {
            let rows = Vec::from_iter(share.rows.chunks_exact(width));
            let due = rows.partition_point(|row| {
                bound.as_ref().is_none_or(|bound| order(row, bound).is_le())
            });
            part.extend(share.rows.drain(..due * width));
        }
        Ok((number == 0 || !part.is_empty()).then_some(part))
    }

    /// Gives each share that is running low another chunk, if it has one.
    fn fetch(
        &mut self,
        (own, network): (&mut Holdings<'_>, &Network),
        relation: RelationId,
    ) -> Result<(), String> {
        let layout = own.setup.layout(relation);
        let is_low =
            |share: &Progress| !share.has_ended && share.rows.len() < CHUNK_ROWS / 2 * layout.width;
        for peer in network.peers().filter(|&peer| is_low(&self.shares[peer])) {
            network.send(peer, &Request::Some((relation, self.shares[peer].chunks)));
        }
        for (process, share) in
            self.shares.iter_mut().enumerate().filter(|(_, share)| is_low(share))
        {
            let rows = if process == 0 {
                own.chunk(relation, share.chunks)
            } else {
                let Chunk { mut rows, definitions } = network.receive(process)?;
                self.translator.import(
                    (process, &definitions),
                    &layout,
                    rows.chunks_exact_mut(layout.width),
                );
                rows
            };
            (share.chunks, share.has_ended) =
                (share.chunks + 1, rows.len() < CHUNK_ROWS * layout.width);
            share.rows.extend(rows);
        }
        Ok(())
    }
}
