//! dlc's second back end, on Differential Dataflow: results that follow changes to their inputs.
//!
//! A crate needs this one if its build script calls `dlc::Config::changes`. The hidden items are an
//! interface between this crate and the same version of dlc, and are not for use by hand.

#![forbid(unsafe_code)]

#[cfg(feature = "cluster")]
#[doc(hidden)]
pub mod cluster;
mod embed;
mod graph;
mod operators;
mod rows;
mod session;
mod setup;
mod statistics;
mod translation;
mod workers;

#[doc(hidden)]
pub use embed::Handle;
pub use embed::{Changes, Edits};
#[doc(hidden)]
pub use session::{Change, Delta, Draft, Session};
#[doc(hidden)]
pub use setup::Setup;
#[doc(hidden)]
pub use workers::OUTDATED;
