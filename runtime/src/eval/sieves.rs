//! Gives a variant only those rows of its batch that may get past its first lookup.
//!
//! Dozens of rules may read one relation's new rows, and each join only a few of them. A sieve that
//! lets most rows through is rested for a while.

use std::cell::{Cell, OnceCell, RefCell};

use super::Word;
use super::meter::Meter;
use super::store::{Run, View};

/// A larger batch would take too much memory, with a copy for each variant.
const MOST_WORDS: usize = 1 << 16;
/// How many batches go unsifted after one of which most rows passed.
const REST: u8 = 15;

/// Those of one thread.
#[derive(Default)]
pub struct Sieves {
    /// By variant.
    sieves: Vec<Sieve>,
    /// The variants whose batches have been sifted in this round.
    used: RefCell<Vec<usize>>,
    spare: RefCell<Vec<Vec<Word>>>,
}

#[derive(Default)]
struct Sieve {
    kept: OnceCell<Vec<Word>>,
    rest: Cell<u8>,
}

impl Sieves {
    pub fn new(variants: usize) -> Self {
        Self { sieves: (0..variants).map(|_| Sieve::default()).collect(), ..Self::default() }
    }

    /// Whether a variant's batch is to be sifted. Ask once in a round.
    pub(super) fn is_due(&self, variant: usize, batch: Run<'_>) -> bool {
        let rest = &self.sieves[variant].rest;
        batch.0.len() <= MOST_WORDS && rest.replace(rest.get().saturating_sub(1)) == 0
    }

    /// The rows whose columns at `positions` may be a key in `index`.
    pub(super) fn sift(
        &self,
        variant: usize,
        batch: (Run<'_>, usize),
        (index, positions): (View<'_>, &[usize]),
        meter: &Meter,
    ) -> Run<'_> {
        let (sieve, mut kept) =
            (&self.sieves[variant], self.spare.borrow_mut().pop().unwrap_or_default());
        let sifted = index.sift(batch, positions, &mut kept);
        meter.charge(sifted.tried);
        if sifted.passed * 2 > sifted.tried {
            sieve.rest.set(REST);
        }
        self.used.borrow_mut().push(variant);
        Run(sieve.kept.get_or_init(|| kept))
    }

    pub(super) fn end_round(&mut self) {
        let used = self.used.get_mut().drain(..);
        self.spare.get_mut().extend(used.filter_map(|variant| self.sieves[variant].kept.take()));
    }
}
