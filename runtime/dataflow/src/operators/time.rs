//! The timestamps outside a loop and in one.

use differential_dataflow::lattice::Lattice;
use timely::order::Product;
use timely::progress::Timestamp;

use crate::rows::Round;

pub type Epoch = u64;
pub type Inner = Product<Epoch, Round>;

pub trait Time: Timestamp + Lattice {
    fn at(epoch: Epoch, round: Round) -> Self;
    fn epoch(&self) -> Epoch;
    fn round(&self) -> Round;

    /// The first round of `epoch` that a frontier has not passed, or the greatest if there is none.
    fn limit(frontier: &[Self], epoch: Epoch) -> Round {
        let open = frontier.iter().filter(|time| time.epoch() <= epoch);
        open.map(Self::round).min().unwrap_or(Round::MAX)
    }

    /// The round that a merge may give to all earlier ones, since no reader is behind `frontier`.
    fn floor(frontier: &[Self]) -> Round {
        frontier.iter().map(Self::round).min().unwrap_or(0)
    }
}

impl Time for Epoch {
    fn at(epoch: Epoch, _: Round) -> Self {
        epoch
    }

    fn epoch(&self) -> Epoch {
        *self
    }

    fn round(&self) -> Round {
        0
    }
}

impl Time for Inner {
    fn at(epoch: Epoch, round: Round) -> Self {
        Self::new(epoch, round)
    }

    fn epoch(&self) -> Epoch {
        self.outer
    }

    fn round(&self) -> Round {
        self.inner
    }
}
