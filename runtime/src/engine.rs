//! A plan with all that it takes to run it, for one size of word.

#[cfg(feature = "flow")]
mod cells;
mod eval;
#[cfg(feature = "explain")]
mod explain;
mod functors;
mod hosts;
mod interpret;
mod io;
mod store;
mod values;

use std::sync::Arc;

#[cfg(feature = "flow")]
pub use cells::Universe;
use dlc_core::wire::Wire;
use dlc_plan::{Plan, Stratum};
use eval::{Round, Routine};
use functors::UserFunctors;
#[cfg(feature = "instance")]
pub use hosts::Holdings;
#[cfg(all(feature = "explain", feature = "word64"))]
pub use hosts::rehearse;

use super::{AtomicWord, Float, Signed, Word};
use crate::embed::Functors;

/// Some variants of one stratum as native code: one Ascent program, which runs for one round.
pub struct Compiled {
    pub stratum: usize,
    /// Positions among the stratum's variants. All are seeds, or none is.
    pub variants: &'static [usize],
    pub run: for<'a> fn(&'a Round<'a>, &[usize]),
    /// The second argument of `run`. A part of a very large stratum takes its positions in the
    /// stratum's lists from here, so that its code stays the same when another part is edited.
    pub positions: &'static [usize],
}

#[derive(Clone)]
pub struct Engine {
    plan: Arc<Plan>,
    functors: Arc<UserFunctors>,
    /// In the order of the strata. Any other variant is interpreted.
    compiled: &'static [Compiled],
}

/// Reads the plan that generated code carries.
pub fn carried(bytes: &[u8]) -> Arc<Plan> {
    Arc::new(Plan::from_bytes(bytes).expect("this version of dlc wrote the plan"))
}

impl Engine {
    pub fn interpreted(plan: Arc<Plan>, functors: Functors) -> Self {
        Self::compiled(plan, functors, &[])
    }

    pub fn compiled(plan: Arc<Plan>, functors: Functors, compiled: &'static [Compiled]) -> Self {
        let functors = Arc::new(UserFunctors::new(&plan.program, functors));
        Self { plan, functors, compiled }
    }

    /// For a binary, whose panics abort: makes a functor's panic an error with exit code 1. The
    /// file that rustc knew as `copy` is the user's `original`.
    pub fn report_panics(&self, copy: &'static str, original: &'static str) {
        functors::report_panics(Arc::clone(&self.plan), copy, original);
    }

    fn is_compiled(&self) -> bool {
        !self.compiled.is_empty()
    }

    /// The code for one variant of the running stratum, which has this position in the plan.
    fn routine(
        &self,
        (number, stratum): (usize, &Stratum),
        variant: usize,
        is_revised: bool,
    ) -> Routine {
        let own = self.compiled[self.compiled.partition_point(|it| it.stratum < number)..].iter();
        let mut own = own.take_while(|it| it.stratum == number && !is_revised);
        match own.find(|it| it.variants.contains(&variant)) {
            Some(it) => Routine {
                id: stratum.variants().count() + it.variants[0],
                run: Box::new(|round| (it.run)(round, it.positions)),
            },
            None => interpret::routine(&self.plan, stratum, variant),
        }
    }
}

/// Everything that generated rules name.
pub mod rules {
    pub use dlc_core::Sort;
    pub use dlc_plan::{Phase, Shift};

    pub use super::super::Word;
    pub use super::eval::{DeltaIndex, HeadIndex, Link, Port, Round, Solutions};
    pub use super::functors::{FloatSum, float, number, symbol, unsigned};
    pub use super::store::{Bits, Chunk, is_past, one};

    /// The macros by which Ascent finds dlc's stores: generated code says `#![ds(store)]`.
    pub mod store {
        pub use crate::{
            __rel as rel, __rel_codegen as rel_codegen, __rel_full_ind as rel_full_ind,
            __rel_ind as rel_ind, __rel_ind_common as rel_ind_common,
        };
    }

    /// Gives a literal its type.
    #[inline(always)]
    pub fn word(value: Word) -> Word {
        value
    }

    /// Runs loops that `return` at their first match.
    #[inline(always)]
    pub fn exists(search: impl FnOnce() -> bool) -> bool {
        search()
    }

    /// Runs an aggregate whose group comes only once.
    #[inline(always)]
    pub fn ungrouped(compute: impl FnOnce() -> Option<Word>) -> Option<Word> {
        compute()
    }
}
