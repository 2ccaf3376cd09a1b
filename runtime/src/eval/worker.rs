//! One thread's view of a stratum. Generated rules know it as `db`.

use std::cell::{Cell, RefCell, UnsafeCell};

use super::Word;
use super::chunk::{Bits, Chunks, Run};
use super::memo::{Recent, Results};
use super::outbox::Outbox;
use super::program::{Policy, Rounds, Rules};
use super::provider::{Link, Port};
use super::schedule::{Phase, Schedule, Stage};
use super::store::Index;
use super::team::{Target, Team};
use super::values::{Allocator, Values};
use crate::Error;
use crate::embed::Memory;

#[repr(align(128))]
pub struct Worker<'a> {
    team: &'a Team<'a>,
    values: &'a Values,
    pub(super) id: usize,
    allocator: RefCell<&'a mut Allocator>,
    schedule: Cell<Schedule>,
    /// False once this crew's last round is over.
    active: Cell<bool>,
    outboxes: Box<[UnsafeCell<Outbox<'a>>]>,
    /// This thread's part of each batch. Written only between rounds.
    shares: UnsafeCell<Vec<Vec<Word>>>,
    /// The relations of the running Ascent program, and how many it has merged in this round.
    linked: Cell<usize>,
    merged: Cell<usize>,
    recent: RefCell<Vec<Recent>>,
    results: RefCell<Vec<Results>>,
    #[cfg(feature = "regex")]
    pub(crate) patterns: RefCell<super::super::functors::Patterns>,
    text: RefCell<Vec<u8>>,
    /// The terms that users' functors have been given.
    pub(crate) memory: RefCell<Memory>,
    pub(super) scratch: RefCell<(Vec<Word>, Vec<Vec<Word>>)>,
}

/// A worker, and the rule that it is running.
#[derive(Clone, Copy)]
pub struct Site<'w, 'a> {
    pub(crate) worker: &'w Worker<'a>,
    number: usize,
}

/// What generated rules call.
impl<'a> Worker<'a> {
    /// The initial value that ties an Ascent relation to one of the stratum's heads.
    pub fn link(&self, head: usize) -> Link {
        self.linked.set(self.linked.get() + 1);
        Link::new(Port::new(self, head, self.outboxes[head].get(), self.ascent_loops()))
    }

    pub fn lookup(&self, position: usize) -> &'a Index {
        self.team.index(position)
    }

    pub fn constant(&self, position: usize) -> Word {
        self.team.constants[self.team.stratum.constants[position] as usize]
    }

    /// This thread's share of a scan, for this round.
    #[inline]
    pub fn scan<const LEADING: usize>(&self, scan: usize) -> Chunks<'_, LEADING> {
        Chunks::new(self.share(scan))
    }

    /// Whether this thread has none of the new rows of these heads, in this round.
    pub fn has_no_rows(&self, heads: &[usize]) -> bool {
        heads.iter().all(|&head| self.share(head).0.is_empty())
    }

    /// True in one round on one thread, for the rules that have no scan.
    pub fn once(&self) -> bool {
        self.id == 0 && self.schedule.get().round == 0
    }

    /// The first clause of each rule in a program that was built for profiling. Always true.
    pub fn enter(&self, rule: usize, heads: &[usize]) -> bool {
        if let Some(profiler) = self.team.profiler.as_ref().filter(|_| self.active.get()) {
            // SAFETY: the rule before has ended, and this one has yet to touch an outbox.
            unsafe { profiler.switch(self, Some((rule, heads))) };
        }
        true
    }

    pub fn phase(&self) -> Phase {
        self.schedule.get().phase
    }

    pub fn iteration(&self) -> Word {
        let schedule = self.schedule.get();
        if schedule.stage == Stage::Seeds { 0 } else { schedule.round as Word + 1 }
    }

    /// The next value of `autoinc`.
    pub fn next_number(&self) -> Word {
        self.allocator.borrow_mut().next_number()
    }

    /// Fails only when the ids have run out, which ends the run with this round.
    pub fn make(&self, constructor: usize, fields: &[Word]) -> Word {
        self.or_fail(self.values.intern_term(&mut self.allocator.borrow_mut(), constructor, fields))
    }

    /// A term that was never made is in no relation.
    pub fn find(&self, constructor: usize, fields: &[Word]) -> Option<Word> {
        self.values.find_term(constructor, fields)
    }

    #[inline]
    pub fn fields<const COUNT: usize>(
        &self,
        constructor: usize,
        term: Word,
    ) -> Option<[Word; COUNT]> {
        self.values.fields(constructor, term)?.first_chunk().copied()
    }

    /// Whether these terms have this constructor. The terms of one mask all have the same.
    #[inline]
    pub fn are(&self, constructor: usize, terms: Bits) -> bool {
        self.values.constructor_of(terms.base()) == Some(constructor)
    }

    /// False only if this place in a rule has already seen `binding`.
    pub fn is_new(&self, place: usize, binding: &[Word]) -> bool {
        at(&mut self.recent.borrow_mut(), place).is_new(binding)
    }

    /// The value of an aggregate, computed once for each group.
    pub fn grouped(
        &self,
        place: usize,
        group: &[Word],
        compute: &dyn Fn() -> Option<Word>,
    ) -> Option<Word> {
        let known = at(&mut self.results.borrow_mut(), place).recall(group);
        known.unwrap_or_else(|| {
            let result = compute();
            self.results.borrow_mut()[place].remember(group, result);
            result
        })
    }

    /// A test that depends on nothing that changes, made once.
    pub fn settled(&self, place: usize, test: &dyn Fn() -> bool) -> bool {
        self.grouped(place, &[], &|| test().then_some(0)).is_some()
    }

    #[inline]
    pub fn at(&self, site: usize) -> Site<'_, 'a> {
        Site { worker: self, number: site }
    }
}

impl<'a> Worker<'a> {
    pub(super) fn new(team: &'a Team<'a>, id: usize, allocator: &'a mut Allocator) -> Self {
        let stratum = team.stratum;
        let outbox = |head: &Target<'a>| {
            let plain = stratum.rounds != Rounds::Subsuming
                && matches!(head.relation.store.policy, Policy::Set);
            UnsafeCell::new(Outbox::new(plain.then(|| head.relation.primary())))
        };
        Self {
            team,
            values: team.values,
            id,
            allocator: RefCell::new(allocator),
            schedule: Cell::new(Schedule::new(Stage::Seeds, stratum.rounds, 1, false)),
            active: Cell::new(false),
            outboxes: team.heads.iter().map(outbox).collect(),
            shares: UnsafeCell::new(vec![Vec::new(); stratum.heads.len().max(stratum.scans.len())]),
            linked: Cell::new(0),
            merged: Cell::new(0),
            recent: RefCell::default(),
            results: RefCell::default(),
            #[cfg(feature = "regex")]
            patterns: RefCell::default(),
            text: RefCell::default(),
            memory: RefCell::default(),
            scratch: RefCell::default(),
        }
    }

    pub(super) fn schedule(&self) -> Schedule {
        self.schedule.get()
    }

    /// Runs rounds until the stage is finished or wants another number of threads.
    pub(super) fn work(&mut self, schedule: Schedule) {
        self.schedule.set(schedule);
        self.active.set(true);
        self.team.share(self.id, &schedule, self.shares.get_mut());
        while self.active.get() {
            self.linked.set(0);
            // Ascent's loop stops at a round in which this thread derives nothing, though other
            // batches may be waiting, and is then started again.
            for rules in self.programs() {
                match *rules {
                    Rules::Whole(run) => run(self),
                    Rules::Part(run, positions) => run(self, positions),
                }
            }
            if !self.ascent_loops() {
                self.end_round();
            }
        }
    }

    fn programs(&self) -> &'static [Rules] {
        match self.schedule.get().stage {
            Stage::Seeds => self.team.stratum.seeds,
            Stage::Fixpoint => self.team.stratum.fixpoint,
        }
    }

    /// Whether one Ascent program runs round after round. Otherwise each runs once in a round.
    fn ascent_loops(&self) -> bool {
        self.schedule.get().stage == Stage::Fixpoint
            && matches!(self.team.stratum.fixpoint, [Rules::Whole(_)])
    }

    /// Ascent calls this for each relation when all rules have run. The last call ends the round.
    pub(super) fn merge(&self) {
        if self.ascent_loops() {
            self.merged.set(self.merged.get() + 1);
            if self.merged.get() == self.linked.get() {
                self.merged.set(0);
                self.end_round();
            }
        }
    }

    fn end_round(&self) {
        if !self.active.get() {
            return;
        }
        let before = self.schedule.get();
        // SAFETY: no rule is running, and nothing that a rule borrows outlives it.
        let (after, shares) =
            unsafe { (self.team.end_round(self, before), &mut *self.shares.get()) };
        let after = after.unwrap_or_else(|_| before.abandoned());
        self.schedule.set(after);
        self.active.set(!after.finished && after.crew == before.crew);
        if self.active.get() {
            self.team.share(self.id, &after, shares);
        } else {
            shares.iter_mut().for_each(Vec::clear);
        }
    }

    #[inline]
    pub fn share(&self, batch: usize) -> Run<'_> {
        // SAFETY: the shares change only between rounds, when no rule holds one.
        Run(&unsafe { &*self.shares.get() }[batch])
    }

    /// # Safety
    ///
    /// No rule may be running.
    #[allow(clippy::mut_from_ref)]
    pub(super) unsafe fn outbox(&self, head: usize) -> &mut Outbox<'a> {
        // SAFETY: apart from rules, only the exchange on this thread uses an outbox.
        unsafe { &mut *self.outboxes[head].get() }
    }

    #[inline]
    pub(crate) fn values(&self) -> &'a Values {
        self.values
    }

    /// Ends the run with this round, unless it already has a fault.
    pub(crate) fn fail(&self, error: Error) {
        self.team.fault.get_or_init(|| error);
    }

    /// After the run, a fault ends only the step of a proof that raised it.
    #[inline]
    pub(crate) fn has_failed(&self) -> bool {
        self.team.fault.get().is_some() && !self.team.stratum.defines.is_empty()
    }

    pub(crate) fn symbol(&self, id: Word) -> &'a [u8] {
        self.values.symbol(id)
    }

    /// The symbol that `write` puts in an empty buffer.
    pub(crate) fn make_symbol(&self, write: impl FnOnce(&mut Vec<u8>)) -> Word {
        let text = &mut *self.text.borrow_mut();
        text.clear();
        write(text);
        self.or_fail(self.values.intern_symbol(&mut self.allocator.borrow_mut(), text))
    }

    fn or_fail(&self, id: Result<Word, Error>) -> Word {
        id.unwrap_or_else(|error| {
            self.fail(error);
            0
        })
    }
}

impl Site<'_, '_> {
    #[inline]
    pub(crate) fn place(self) -> &'static str {
        self.worker.team.stratum.sites[self.number]
    }

    fn describe(self, what: std::fmt::Arguments<'_>) -> String {
        format!("{what}\n  in the rule at {}", self.place())
    }

    /// Ends the run with this round.
    #[cold]
    pub(crate) fn fail(self, what: std::fmt::Arguments<'_>) -> Option<Word> {
        self.worker.team.fault.get_or_init(|| Error::new(self.describe(what)));
        None
    }

    /// Only the first warning from each rule is given.
    #[cold]
    pub(crate) fn warn(self, what: std::fmt::Arguments<'_>) {
        if let Ok(mut warnings) = self.worker.team.warnings.lock() {
            warnings.entry(self.number).or_insert_with(|| self.describe(what));
        }
    }
}

fn at<T: Default>(items: &mut Vec<T>, place: usize) -> &mut T {
    if items.len() <= place {
        items.resize_with(place + 1, T::default);
    }
    &mut items[place]
}
