//! What programs compiled by dlc link against.
//!
//! The hidden modules are an interface between this crate and the code that the same version of
//! dlc generates. They are not for use by hand.

mod arguments;
mod barrier;
mod error;
mod files;
mod memory;
#[cfg(feature = "regex")]
mod pattern;
mod signals;
mod threads;
mod watch;

#[doc(hidden)]
pub mod exhaustion;
#[doc(hidden)]
pub mod flags;
#[doc(hidden)]
pub mod foreign;
#[doc(hidden)]
pub mod outline;
#[doc(hidden)]
pub mod replacement;
#[doc(hidden)]
pub mod schema;
#[doc(hidden)]
pub mod store;
#[doc(hidden)]
pub mod typed;
#[doc(hidden)]
pub mod units;

pub use error::Error;
#[doc(inline)]
pub use typed::{Input, IntoRow, IntoValue, LoadWithWarnings, Output, Rows, Shared};

// Everything that depends on the size of a word is compiled once for each size, with no generics,
// so that building a program never compiles it again.
#[doc(hidden)]
#[path = "."]
pub mod bits32 {
    pub type Word = u32;
    type Signed = i32;
    type Float = f32;

    #[path = "sized/mod.rs"]
    mod sized;
    pub use sized::*;
}

#[cfg(feature = "word64")]
#[doc(hidden)]
#[path = "."]
#[allow(clippy::duplicate_mod, clippy::unnecessary_cast, clippy::useless_conversion)]
pub mod bits64 {
    pub type Word = u64;
    type Signed = i64;
    type Float = f64;

    #[path = "sized/mod.rs"]
    mod sized;
    pub use sized::*;
}
