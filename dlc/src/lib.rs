//! A compiler from Soufflé's Datalog to native Rust.
//!
//! This library is for build scripts. It turns a `.dl` file into a Rust module, with a `Program`
//! that takes typed rows and `Results` that give them back.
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

// The command uses all of the compiler, and the library only a part.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]
#![warn(missing_docs)]

mod bind;
#[cfg(feature = "cli")]
mod build;
#[cfg(feature = "cli")]
mod command;
mod diagnostic;
mod emit;
mod front;
mod ir;
mod library;
mod plan;
mod source;
mod table;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub use command::run_command;
#[cfg(fuzzing)]
pub use front::fuzz;
pub use ir::WordSize;
pub use library::{Config, Error, compile};
