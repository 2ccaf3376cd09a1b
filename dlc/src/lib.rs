//! A compiler from Soufflé's Datalog to native Rust.
//!
//! In a build script, this library turns a `.dl` file into a Rust module, with a `Program` that takes
//! typed rows and `Results` that give them back.
//!
//! ```no_run
//! // In build.rs:
//! dlc::compile("src/reach.dl")?;
//! # Ok::<(), dlc::Error>(())
//! ```
//!
//! ```text
//! mod reach {
//!     include!(concat!(env!("OUT_DIR"), "/reach.rs"));
//! }
//!
//! let mut program = reach::Program::new();
//! program.edge.extend([("a", "b"), ("b", "c")]);
//! assert!(program.run()?.path.contains(&("a", "c")));
//! ```
//!
//! The crate that includes the module depends on `ascent` and on `dlc-datalog-runtime`.
//!
//! With the feature `interpreter`, this crate's own `Program` runs rules that are only known at run
//! time. With `changes`, its results can follow changes to its inputs.

// The command uses all of the compiler, and the library only a part.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]
#![deny(unsafe_code)]
#![warn(missing_docs)]

mod bind;
#[cfg(feature = "cli")]
mod build;
#[cfg(feature = "cli")]
mod command;
mod diagnostic;
#[cfg(feature = "interpreter")]
mod dynamic;
mod emit;
mod error;
mod foreign;
mod front;
#[cfg(feature = "cli")]
mod ide;
mod library;
mod obstacles;
#[cfg(feature = "cli")]
mod profile;
mod stack;
#[cfg(feature = "cli")]
mod stamps;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub use command::{Allocator, run_command};
pub use dlc_core::WordSize;
#[cfg(feature = "changes")]
pub use dlc_dataflow::Changes;
#[cfg(feature = "interpreter")]
pub use dlc_runtime::{Cancellation, RunError, Runner};
#[cfg(feature = "changes")]
pub use dynamic::Live;
#[cfg(feature = "interpreter")]
pub use dynamic::{Fields, Program, Relation, Results, Value};
pub use error::{Error, Message};
#[cfg(fuzzing)]
pub use front::fuzz;
pub use library::{Config, compile};
