//! What a functor can reach on one thread: the run's values, and the way to report a fault.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::fmt::Arguments;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use dlc_core::source::Span;
use dlc_core::{ConstructorId, Program};

use super::Word;
use super::user::UserFunctors;
use super::values::{Allocator, Values};
use crate::Error;
use crate::embed::Memory;
use crate::threads::lock;

/// What the rules of all threads have to say.
pub struct Faults<'a> {
    /// Set by the first fault. With `None`, as in a proof, a fault ends only its own solution.
    stop: Option<&'a AtomicBool>,
    first: Mutex<Option<Error>>,
    /// The first of each rule.
    warnings: Mutex<BTreeMap<Span, String>>,
}

impl<'a> Faults<'a> {
    pub fn new(stop: Option<&'a AtomicBool>) -> Self {
        Self { stop, first: Mutex::default(), warnings: Mutex::default() }
    }

    /// Whether the run is ending. Indexes then read as empty, so rules may go past their guards.
    #[inline]
    pub fn has_stopped(&self) -> bool {
        self.stop.is_some_and(|stop| stop.load(Relaxed))
    }

    /// The warnings, and the fault that stopped the run.
    pub fn finish(self) -> (Vec<String>, Option<Error>) {
        (
            std::mem::take(&mut *lock(&self.warnings)).into_values().collect(),
            lock(&self.first).take(),
        )
    }

    /// The fault that has stopped the rules, if one has. They may then go on.
    #[cfg(feature = "flow")]
    #[inline]
    pub fn resume(&self) -> Option<Error> {
        self.stop.filter(|_| self.has_stopped())?.store(false, Relaxed);
        lock(&self.first).take()
    }

    /// Only the fault that stops the run counts, since any later one may follow from the stop.
    pub(super) fn fail(&self, error: impl FnOnce() -> Error) {
        if self.stop.is_some_and(|stop| !stop.swap(true, Relaxed)) {
            lock(&self.first).get_or_insert_with(error);
        }
    }
}

/// What the threads of a stratum share.
#[derive(Clone, Copy)]
pub struct Surroundings<'a> {
    pub program: &'a Program,
    pub values: &'a Values,
    /// The same values, for a functor that keeps them. Rules are spared the extra pointer.
    pub owner: &'a Arc<Values>,
    pub functors: &'a UserFunctors,
    pub faults: &'a Faults<'a>,
    /// Where the rule of each site was written.
    pub sites: &'a [Span],
}

pub struct Caller<'a> {
    pub(crate) shared: Surroundings<'a>,
    allocator: RefCell<Allocator>,
    /// The value of the iteration counter.
    pub(crate) iteration: Cell<Word>,
    /// A buffer for the symbol that is being made.
    text: RefCell<Vec<u8>>,
    /// If that symbol is only to be compared with another, the other.
    expected: Cell<Option<Word>>,
    #[cfg(feature = "regex")]
    pub(super) patterns: RefCell<super::pattern::Patterns>,
    /// The terms that the user's functors have been given.
    pub(super) memory: RefCell<Memory>,
}

/// What saves a caller work.
#[cfg(feature = "flow")]
#[derive(Default)]
pub struct Learnt {
    #[cfg(feature = "regex")]
    patterns: super::pattern::Patterns,
    memory: Memory,
}

/// The site of a call that is only tried. It has no result where it would fail or warn.
const QUIET: usize = usize::MAX;

/// A caller, and the rule that it is running.
#[derive(Clone, Copy)]
pub struct Site<'a> {
    pub(crate) caller: &'a Caller<'a>,
    /// A position in [`Surroundings::sites`], or [`QUIET`].
    number: usize,
}

impl<'a> Caller<'a> {
    pub(crate) fn new(shared: Surroundings<'a>, allocator: Allocator) -> Self {
        Self {
            shared,
            allocator: RefCell::new(allocator),
            iteration: Cell::new(0),
            text: RefCell::default(),
            expected: Cell::new(None),
            #[cfg(feature = "regex")]
            patterns: RefCell::default(),
            memory: RefCell::default(),
        }
    }

    pub(crate) fn into_allocator(self) -> Allocator {
        self.allocator.into_inner()
    }

    /// Exchanges what it has learnt with what an earlier caller on the same values has left.
    #[cfg(feature = "flow")]
    pub(crate) fn swap(&mut self, learnt: &mut Learnt) {
        #[cfg(feature = "regex")]
        std::mem::swap(self.patterns.get_mut(), &mut learnt.patterns);
        std::mem::swap(self.memory.get_mut(), &mut learnt.memory);
    }

    #[inline]
    pub(crate) fn at(&self, number: usize) -> Site<'_> {
        Site { caller: self, number }
    }

    /// Fails only when the ids have run out, which ends the run.
    pub(crate) fn make_term(&self, constructor: ConstructorId, fields: &[Word]) -> Word {
        let allocator = &mut self.allocator.borrow_mut();
        self.or_fail(self.shared.values.intern_term(allocator, constructor, fields))
    }

    /// The symbol that `write` puts in an empty buffer.
    pub(crate) fn make_symbol(&self, write: impl FnOnce(&mut Vec<u8>)) -> Word {
        let text = &mut *self.text.borrow_mut();
        text.clear();
        write(text);
        if let Some(id) = self.expected.get() {
            return if self.shared.values.symbol(id) == &text[..] { id } else { !id };
        }
        self.or_fail(self.shared.values.intern_symbol(&mut self.allocator.borrow_mut(), text))
    }

    /// Whether a call of a built-in functor gives `symbol`. It makes no other.
    #[inline]
    pub(crate) fn gives(&self, symbol: Word, call: impl FnOnce() -> Option<Word>) -> bool {
        self.expected.set(Some(symbol));
        let result = call();
        self.expected.set(None);
        result == Some(symbol)
    }

    fn or_fail(&self, id: Result<Word, Error>) -> Word {
        id.unwrap_or_else(|error| {
            self.shared.faults.fail(|| error);
            0
        })
    }
}

impl<'a> Site<'a> {
    #[inline]
    pub fn quiet(self) -> Self {
        Self { number: QUIET, ..self }
    }

    pub(super) fn span(self) -> Span {
        self.caller.shared.sites[self.number]
    }

    #[inline]
    pub(super) fn symbol(self, id: Word) -> &'a [u8] {
        self.caller.shared.values.symbol(id)
    }

    pub(super) fn make_symbol(self, write: impl FnOnce(&mut Vec<u8>)) -> Option<Word> {
        Some(self.caller.make_symbol(write))
    }

    pub(super) fn next_number(self) -> Word {
        self.caller.allocator.borrow_mut().next_number()
    }

    fn describe(self, what: Arguments<'_>) -> String {
        format!(
            "{what}\n  in the rule at {}",
            self.caller.shared.program.sources.place(self.span())
        )
    }

    /// Ends the run.
    #[cold]
    pub(super) fn fail(self, what: Arguments<'_>) -> Option<Word> {
        if self.number != QUIET {
            self.caller.shared.faults.fail(|| Error::new(self.describe(what)));
        }
        None
    }

    /// `None` if the call is to have no result instead.
    #[cold]
    pub(super) fn warn(self, what: Arguments<'_>) -> Option<()> {
        (self.number != QUIET).then_some(())?;
        let faults = self.caller.shared.faults;
        if !faults.has_stopped() {
            lock(&faults.warnings).entry(self.span()).or_insert_with(|| self.describe(what));
        }
        Some(())
    }
}
