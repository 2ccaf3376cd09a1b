//! What the planner is told of the first input. Processes add up their shares, and so plan alike.

use std::sync::Arc;

use dlc_core::wire;
use dlc_plan::circuit::Statistics;

use crate::rows::Run;
use crate::translation::{Layout, Translator};

/// Each column has this many registers of a HyperLogLog, which is then right to about a tenth.
const REGISTERS: usize = 128;

#[derive(Default)]
pub struct Sketch {
    rows: u64,
    /// The greatest rank that each register has seen, a column after another.
    ranks: Vec<u8>,
}

wire!(struct Sketch { rows, ranks });

impl Sketch {
    pub fn of(rows: &Arc<Run>, layout: &Layout, translator: &mut Translator) -> Self {
        let mut ranks = vec![0; layout.words() * REGISTERS];
        rows.for_each(|row, _| {
            for (ranks, hash) in
                ranks.chunks_exact_mut(REGISTERS).zip(translator.hash_each(layout, row))
            {
                let rank: &mut u8 = &mut ranks[(hash >> 24) as usize % REGISTERS];
                *rank = ((hash >> 32) as u32).leading_zeros().saturating_add(1).max((*rank).into())
                    as u8;
            }
        });
        Self { rows: rows.len() as u64, ranks }
    }

    #[cfg(feature = "cluster")]
    pub fn add(&mut self, other: &Self) {
        self.rows += other.rows;
        self.ranks.resize(other.ranks.len(), 0);
        self.ranks.iter_mut().zip(&other.ranks).for_each(|(own, other)| *own = *other.max(own));
    }

    pub fn statistics(&self) -> Statistics {
        let values =
            self.ranks.chunks_exact(REGISTERS).map(|ranks| values(ranks).min(self.rows as f64));
        Statistics { rows: self.rows as f64, values: values.collect() }
    }
}

/// Rounded, so that the last bit of a logarithm cannot give two machines different plans.
fn values(ranks: &[u8]) -> f64 {
    let (registers, empty) =
        (REGISTERS as f64, ranks.iter().filter(|rank| **rank == 0).count() as f64);
    let sum: f64 = ranks.iter().map(|&rank| 1.0 / (1_u64 << rank) as f64).sum();
    let estimate = 0.715 * registers * registers / sum;
    let is_sparse = estimate < 2.5 * registers && empty > 0.0;
    if is_sparse { registers * (registers / empty).ln() } else { estimate }.round()
}
