//! The root of this crate as a file of functors sees it under `dlc run`: the public items, and no
//! engine. The functors become a shared library, which takes seconds to compile and is then loaded
//! by the command.

#![allow(dead_code)]

mod error;

pub mod embed;
pub mod foreign {
    pub mod bridge;
}

pub use embed::{
    Cancellation, Datalog, Input, IntoRow, IntoValue, LoadWithWarnings, Output, Prefix, Rows,
    RunError, Runnable, Runner, Shared, starting_with,
};
pub use error::Error;
