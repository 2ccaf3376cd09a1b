//! What programs compiled by dlc link against, and what `dlc run` runs them on.
//!
//! The hidden modules are an interface between this crate and the same version of dlc. They are not
//! for use by hand, but nothing safe in them can cause undefined behaviour.

#![deny(unsafe_code)]

mod ascent_macros;
mod error;
#[cfg(feature = "regex")]
mod pattern;
mod threads;
mod watch;

#[doc(hidden)]
pub mod cli;
#[doc(hidden)]
pub mod embed;
#[cfg(feature = "flow")]
#[doc(hidden)]
pub mod flow;
#[doc(hidden)]
pub mod foreign;
#[cfg(feature = "instance")]
#[doc(hidden)]
pub mod instance;
#[doc(hidden)]
pub mod streams;
#[doc(hidden)]
pub mod system;

#[doc(inline)]
pub use embed::{
    Cancellation, Datalog, Input, IntoRow, IntoValue, LoadWithWarnings, Output, Prefix, Rows,
    RunError, Runnable, Runner, Shared, starting_with,
};
pub use error::Error;

// The engine is compiled once for each size of word, with no generics, so that building a program
// never compiles it again.
#[doc(hidden)]
#[path = "."]
pub mod bits32 {
    pub type Word = u32;
    type AtomicWord = std::sync::atomic::AtomicU32;
    type Signed = i32;
    type Float = f32;

    #[path = "engine.rs"]
    mod engine;
    pub use engine::*;
}

#[cfg(feature = "word64")]
#[doc(hidden)]
#[path = "."]
#[allow(clippy::duplicate_mod, clippy::unnecessary_cast, clippy::useless_conversion)]
pub mod bits64 {
    pub type Word = u64;
    type AtomicWord = std::sync::atomic::AtomicU64;
    type Signed = i64;
    type Float = f64;

    #[path = "engine.rs"]
    mod engine;
    pub use engine::*;
}

/// How a plan has fared on some facts.
#[cfg(all(feature = "explain", feature = "word64"))]
#[doc(hidden)]
pub struct Rehearsal {
    pub tuning: dlc_plan::Tuning,
    /// For a plan that profiles, the orders and layouts that ran.
    pub account: String,
}

/// Interprets `plan` with the flags of a run, and writes nothing.
#[cfg(all(feature = "explain", feature = "word64"))]
#[doc(hidden)]
pub fn rehearse(
    plan: std::sync::Arc<dlc_plan::Plan>,
    functors: embed::Functors,
    flags: Vec<std::ffi::OsString>,
) -> Result<Rehearsal, Error> {
    match plan.program.word_size {
        dlc_core::WordSize::Bits32 => {
            bits32::rehearse(&bits32::Engine::interpreted(plan, functors), flags)
        }
        dlc_core::WordSize::Bits64 => {
            bits64::rehearse(&bits64::Engine::interpreted(plan, functors), flags)
        }
    }
}

/// An engine that interprets `plan`, in the size of word that its program has.
#[cfg(feature = "word64")]
#[doc(hidden)]
pub fn interpreter(
    plan: std::sync::Arc<dlc_plan::Plan>,
    functors: embed::Functors,
) -> Box<dyn embed::Engine> {
    match plan.program.word_size {
        dlc_core::WordSize::Bits32 => Box::new(bits32::Engine::interpreted(plan, functors)),
        dlc_core::WordSize::Bits64 => Box::new(bits64::Engine::interpreted(plan, functors)),
    }
}
