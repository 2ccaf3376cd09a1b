//! What rules can see and do in one round on one thread. Generated rules know it as `db`.
//!
//! They name what lies outside them by its position in one of their stratum's lists. Whatever they
//! borrow from a round ends with it, before any store changes.

use std::cell::{Cell, RefCell};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use dlc_core::table::{Id, Table};
use dlc_core::{ConstantId, ConstructorId};
use dlc_plan::{Phase, Stratum};

use super::functors::{Caller, Site};
use super::meter::{Meter, Metered};
use super::outbox::{Outbox, Outlet};
use super::post::Lane;
use super::sieves::Sieves;
use super::store::{Bits, Chunks, Index, Run, View, split};
use super::team::Duty;
use super::{Link, Memos, Word};
use crate::threads::Reading;

/// Code that runs one variant or several, on this thread's share of a round. It asks the round
/// before each, by [`Round::enters`].
pub struct Routine {
    /// Tells it from the others of its stratum.
    pub id: usize,
    pub run: Box<dyn for<'a> Fn(&'a Round<'a>) + Send + Sync>,
}

impl Routine {
    /// How many ids a stratum has. The first `variants` are each for one variant alone.
    pub fn ids(variants: usize) -> usize {
        variants * 2
    }
}

/// One thread's part of a batch.
#[derive(Default)]
pub struct Share {
    /// Chunks of `width` words.
    pub copy: Vec<Word>,
    /// Whether the part is all of the only lane's batch, which is then read in place of a copy.
    pub is_whole: bool,
    pub width: usize,
    /// Whether any thread has a part.
    pub is_shared: bool,
}

pub struct Round<'a> {
    pub(crate) stratum: &'a Stratum,
    /// One for each in the stratum's list.
    pub(crate) indexes: &'a [&'a Index],
    pub(crate) reading: &'a Reading<'a>,
    pub(crate) stop: &'a AtomicBool,
    pub(crate) constants: &'a Table<ConstantId, Word>,
    pub(crate) caller: &'a Caller<'a>,
    pub(crate) meter: &'a Meter,
    /// By variant.
    pub(crate) duties: &'a [Option<Duty>],
    /// The id of the routine that is running.
    pub(crate) routine: Cell<usize>,
    /// By routine.
    pub(crate) memos: &'a [Memos],
    /// Memory for the rule that is running.
    pub(crate) columns: &'a RefCell<Vec<Word>>,
    /// This thread's part of each batch: one for each scan while seeding, and then each target.
    pub(crate) shares: &'a [Share],
    pub(crate) lanes: &'a [Lane],
    pub(crate) sieves: &'a Sieves,
    /// What the running variant reads in place of its share, if that has been sifted.
    pub(crate) sifted: Cell<Option<Run<'a>>>,
    /// One for each target.
    pub(crate) outboxes: &'a [RefCell<Outbox>],
    /// The first index of each target.
    pub(crate) targets: &'a [&'a Index],
    pub(crate) phase: Phase,
    /// True in one round on one thread, for the rules that have no scan.
    pub(crate) is_once: bool,
    /// Whether only the variants that were cut are to run.
    pub(crate) repeats: bool,
}

impl<'a> Round<'a> {
    /// The initial value that ties an Ascent relation to one of the stratum's targets.
    pub fn link(&'a self, target: usize) -> Link<'a> {
        Link::new(self, target)
    }

    pub(crate) fn outlet(&'a self, target: usize) -> Outlet<'a> {
        Outlet::new(self, target)
    }

    /// Whether the running routine is to run this variant now. If so, work is charged to it.
    pub fn enters(&self, variant: usize) -> bool {
        let duty = self.duties[variant].as_ref();
        let duty = duty.filter(|duty| duty.routine.id == self.routine.get() && self.is_due(duty));
        let Some(duty) = duty else { return false };
        let rows = duty.batch.map_or(0, |batch| self.rows_judged_by(batch, 8));
        self.meter.begin(variant, duty.allowance, rows);
        self.sifted.set(self.sift(variant, duty));
        true
    }

    fn sift(&self, variant: usize, duty: &Duty) -> Option<Run<'a>> {
        let (batch, index) = (duty.batch?, duty.sieve?);
        let positions = &self.stratum.variant(variant).sieve.as_ref()?.positions;
        let (share, width) = (self.whole_share(batch), self.shares[batch].width);
        let sift =
            || self.sieves.sift(variant, (share, width), (self.view(index), positions), self.meter);
        self.sieves.is_due(variant, share).then(sift)
    }

    pub(crate) fn is_due(&self, duty: &Duty) -> bool {
        duty.batch.map_or(self.is_once, |batch| !self.whole_share(batch).0.is_empty())
            && (duty.was_cut || !self.repeats)
    }

    /// Whether the running variant may go into another of its own loops.
    #[inline(always)]
    pub fn has_credit(&self) -> bool {
        self.meter.has_credit()
    }

    pub(crate) fn memos(&self) -> &'a Memos {
        &self.memos[self.routine.get()]
    }

    pub fn lookup(&self, index: usize) -> Metered<'a> {
        Metered { view: self.view(index), meter: self.meter }
    }

    pub(crate) fn view(&self, index: usize) -> View<'a> {
        self.indexes[index].view(self.reading).until(self.stop)
    }

    pub fn constant(&self, constant: usize) -> Word {
        self.constants[self.stratum.constants[constant]]
    }

    /// What the running variant is to read of its batch.
    #[inline]
    pub fn share(&self, batch: usize) -> Run<'a> {
        self.sifted.get().unwrap_or_else(|| self.whole_share(batch))
    }

    #[inline]
    fn whole_share(&self, batch: usize) -> Run<'a> {
        let share = &self.shares[batch];
        Run(if share.is_whole { &self.lanes[0].batches[batch] } else { &share.copy })
    }

    /// How many rows a share has, judged by this many of its chunks.
    pub(crate) fn rows_judged_by(&self, batch: usize, most: usize) -> u64 {
        let chunks = self.whole_share(batch).0.chunks_exact(self.shares[batch].width);
        let first: u64 = chunks.clone().take(most).map(|chunk| split(chunk).1.count()).sum();
        (first as f64 * chunks.len() as f64 / chunks.len().clamp(1, most) as f64) as u64
    }

    #[inline]
    pub fn scan<const LEADING: usize>(&self, scan: usize) -> Chunks<'a, LEADING> {
        Chunks::new(self.share(scan))
    }

    pub fn once(&self) -> bool {
        self.is_once
    }

    pub fn phase(&self) -> Phase {
        self.phase
    }

    #[inline]
    pub(crate) fn has_stopped(&self) -> bool {
        self.stop.load(Relaxed)
    }

    /// A range, which unlike a relation can be too long to wait for.
    #[inline]
    pub fn until_stopped(&self, values: impl Iterator<Item = Word>) -> impl Iterator<Item = Word> {
        values.take_while(|_| !self.has_stopped())
    }

    pub fn make(&self, constructor: usize, fields: &[Word]) -> Word {
        self.caller.make_term(ConstructorId::new(constructor), fields)
    }

    /// A term that was never made is in no relation.
    pub fn find(&self, constructor: usize, fields: &[Word]) -> Option<Word> {
        self.caller.shared.values.find_term(ConstructorId::new(constructor), fields)
    }

    #[inline]
    pub fn fields<const COUNT: usize>(
        &self,
        constructor: usize,
        term: Word,
    ) -> Option<[Word; COUNT]> {
        self.caller.shared.values.fields(ConstructorId::new(constructor), term)?.first()
    }

    /// Whether these terms have this constructor. The terms of one mask all have the same.
    #[inline]
    pub fn are(&self, constructor: usize, terms: Bits) -> bool {
        self.fields::<0>(constructor, terms.base()).is_some()
    }

    /// Whether a call gives `symbol`. It makes no other.
    pub fn gives(&self, symbol: Word, call: &dyn Fn() -> Option<Word>) -> bool {
        self.caller.gives(symbol, call)
    }

    /// False only if this place in a rule has already seen `binding`.
    pub fn is_new(&self, place: usize, binding: &[Word]) -> bool {
        self.memos().recent(place).is_new(binding)
    }

    /// The value of an aggregate, computed once for each group.
    pub fn grouped(
        &self,
        place: usize,
        group: &[Word],
        compute: &dyn Fn() -> Option<Word>,
    ) -> Option<Word> {
        let (entry, is_new) = self.memos().results(place).entry(group);
        if is_new {
            let result = compute();
            self.memos().results(place).set(entry, result);
        }
        self.memos().results(place).get(entry)
    }

    /// A test that depends on nothing that changes, made once.
    pub fn settled(&self, place: usize, test: &dyn Fn() -> bool) -> bool {
        self.grouped(place, &[], &|| test().then_some(0)).is_some()
    }

    /// Where the variant at this position reports its faults.
    #[inline]
    pub fn at(&self, variant: usize) -> Site<'a> {
        self.caller.at(variant)
    }
}
