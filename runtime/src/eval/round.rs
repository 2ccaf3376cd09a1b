//! What rules can see and do in one round on one thread. Generated rules know it as `db`.
//!
//! They name what lies outside them by its position in one of their stratum's lists. Whatever they
//! borrow from a round ends with it, before any store changes.

use std::cell::RefCell;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use dlc_core::table::{Id, Table};
use dlc_core::{ConstantId, ConstructorId};
use dlc_plan::{Phase, Stratum};

use super::functors::{Caller, Site};
use super::outbox::{Outbox, Outlet};
use super::store::{Bits, Chunks, Index, Run, View};
use super::{Link, Memos, Word};
use crate::threads::Reading;

/// Some variants of a stratum, which are run together.
pub struct RuleSet {
    /// Positions among the stratum's variants. All are seeds, or none is.
    pub variants: Vec<usize>,
    /// Runs each of them once, on this thread's share of the round.
    pub run: Box<dyn for<'a> Fn(&'a Round<'a>) + Send + Sync>,
}

pub struct Round<'a> {
    pub(crate) stratum: &'a Stratum,
    /// One for each in the stratum's list.
    pub(crate) indexes: &'a [&'a Index],
    pub(crate) reading: &'a Reading<'a>,
    pub(crate) stop: &'a AtomicBool,
    pub(crate) constants: &'a Table<ConstantId, Word>,
    pub(crate) caller: &'a Caller<'a>,
    pub(crate) memos: &'a Memos,
    /// This thread's part of each batch: one for each scan while seeding, and then each target.
    pub(crate) shares: &'a [Vec<Word>],
    /// One for each target.
    pub(crate) outboxes: &'a [RefCell<Outbox>],
    /// The first index of each target.
    pub(crate) targets: &'a [&'a Index],
    pub(crate) phase: Phase,
    /// True in one round on one thread, for the rules that have no scan.
    pub(crate) is_once: bool,
}

impl<'a> Round<'a> {
    /// The initial value that ties an Ascent relation to one of the stratum's targets.
    pub fn link(&'a self, target: usize) -> Link<'a> {
        Link::new(self, target)
    }

    pub(crate) fn outlet(&'a self, target: usize) -> Outlet<'a> {
        Outlet::new(self, target)
    }

    pub fn lookup(&self, index: usize) -> View<'a> {
        View { stop: self.stop, ..self.indexes[index].view(self.reading) }
    }

    pub fn constant(&self, constant: usize) -> Word {
        self.constants[self.stratum.constants[constant]]
    }

    #[inline]
    pub fn share(&self, batch: usize) -> Run<'a> {
        Run(&self.shares[batch])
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

    /// False only if this place in a rule has already seen `binding`.
    pub fn is_new(&self, place: usize, binding: &[Word]) -> bool {
        self.memos.recent(place).is_new(binding)
    }

    /// The value of an aggregate, computed once for each group.
    pub fn grouped(
        &self,
        place: usize,
        group: &[Word],
        compute: &dyn Fn() -> Option<Word>,
    ) -> Option<Word> {
        let (entry, is_new) = self.memos.results(place).entry(group);
        if is_new {
            let result = compute();
            self.memos.results(place).set(entry, result);
        }
        self.memos.results(place).get(entry)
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
