//! Calls of the user's functors, whose failure or panic is the fault that ends the run.

use std::cell::Cell;
use std::ffi::CStr;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use dlc_core::source::Span;
use dlc_core::table::{Id, Table};
use dlc_core::{ConstructorId, FunctorId, Program, RelationId};
use dlc_plan::Plan;

use super::values::{narrowed, with_buffer};
use super::{Caller, Site, Word};
use crate::Error;
use crate::embed::{
    Call, Functor, Functors, Terms, Vocabulary, Workspace, panic_message, panic_place,
};

thread_local! {
    /// The call that this thread is in. Kept only where a panic cannot be caught.
    static CURRENT: Cell<Option<Occasion>> = const { Cell::new(None) };
}

/// The function of each functor that has one.
pub struct UserFunctors(Table<FunctorId, Option<Functor>>);

impl UserFunctors {
    pub fn new(program: &Program, mut given: Functors) -> Self {
        let mut take = |name: &str| {
            let position = given.iter().position(|(own, _)| own == name)?;
            Some(given.swap_remove(position).1)
        };
        Self(program.functors.values().map(|functor| take(&functor.name)).collect())
    }
}

/// What a message says about a call.
#[derive(Clone, Copy)]
struct Occasion {
    functor: FunctorId,
    activity: &'static str,
    span: Span,
}

impl Occasion {
    fn describe(self, program: &Program, what: &str) -> String {
        let (name, place) =
            (&program.functors[self.functor].name, program.sources.place(self.span));
        format!("the functor `{name}` {what}\n  in {} at {place}", self.activity)
    }
}

impl Site<'_> {
    /// Calls the functor at this position in the program.
    pub fn call(self, functor: usize, arguments: &[Word]) -> Option<Word> {
        let functor = FunctorId::new(functor);
        self.caller.call(Occasion { functor, activity: "the rule", span: self.span() }, arguments)
    }
}

impl Caller<'_> {
    /// The least upper bound of two values in one of a relation's lattice columns.
    pub(crate) fn join(
        &self,
        relation: RelationId,
        column: usize,
        left: Word,
        right: Word,
    ) -> Word {
        let relation = &self.shared.program.relations[relation];
        let (functor, span) = (relation.lattice_joins[column], relation.span);
        let activity = "joining two rows of the relation";
        self.call(Occasion { functor, activity, span }, &[left, right]).unwrap_or(left)
    }

    fn call(&self, occasion: Occasion, arguments: &[Word]) -> Option<Word> {
        if self.shared.faults.has_stopped() {
            return None;
        }
        let mark = |occasion| {
            if cfg!(panic = "abort") {
                CURRENT.set(occasion);
            }
        };
        let run = |arguments: &[u64]| match &self.shared.functors.0[occasion.functor] {
            Some(functor) => functor(Call { arguments, workspace: self, memory: &self.memory }),
            None => Err("has no implementation".to_owned()),
        };
        mark(Some(occasion));
        let widened = arguments.iter().map(|&word| u64::from(word));
        let answer = catch_unwind(AssertUnwindSafe(|| with_buffer(widened, run)));
        mark(None);
        let fail = |what: &String| {
            self.shared.faults.fail(|| Error::new(occasion.describe(self.shared.program, what)));
        };
        let answer = answer.unwrap_or_else(|it| Err(format!("panicked: {}", panic_message(&*it))));
        answer.inspect_err(fail).ok().map(|word| word as Word)
    }
}

impl Terms for Caller<'_> {
    fn text(&self, symbol: u64) -> &[u8] {
        self.shared.values.text(symbol)
    }

    fn constructor(&self, term: u64) -> Option<usize> {
        self.shared.values.constructor(term)
    }

    fn field(&self, term: u64, index: usize) -> Option<u64> {
        self.shared.values.field(term, index)
    }
}

impl Workspace for Caller<'_> {
    fn make_symbol(&self, text: &[u8]) -> u64 {
        Caller::make_symbol(self, |buffer| buffer.extend_from_slice(text)).into()
    }

    fn make_term(&self, constructor: usize, fields: &[u64]) -> u64 {
        narrowed(fields, |fields| Caller::make_term(self, ConstructorId::new(constructor), fields))
            .into()
    }

    fn c_text(&self, symbol: u64) -> Option<&CStr> {
        self.shared.values.c_symbol(symbol as Word)
    }

    fn vocabulary(&self) -> Option<Arc<dyn Vocabulary>> {
        Some(self.shared.owner.clone())
    }
}

/// Where panics abort, makes one in a functor an error with exit code 1.
pub fn report_panics(plan: Arc<Plan>, copy: &'static str, original: &'static str) {
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let Some(occasion) = CURRENT.get() else { return usual(panic) };
        let (place, message) = (panic_place(panic, copy, original), panic_message(panic.payload()));
        let message = occasion.describe(&plan.program, &format!("panicked{place}: {message}"));
        _ = std::io::stderr().write_all(format!("error: {message}\n").as_bytes());
        crate::system::leftovers::abandon_and_exit(1)
    }));
}
