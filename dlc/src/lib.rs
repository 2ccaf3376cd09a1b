//! A compiler from Soufflé's Datalog to native Rust.

#[cfg(feature = "cli")]
mod build;
#[cfg(feature = "cli")]
mod command;
mod diagnostic;
mod emit;
mod front;
mod ir;
mod plan;
mod source;
mod table;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub use command::run_command;
#[cfg(fuzzing)]
pub use front::fuzz;
