//! What drives a run: a command, a Rust program, a C program, or the compiler in a rehearsal.

mod command;
#[cfg(feature = "instance")]
mod instance;
mod library;
mod outcome;
#[cfg(all(feature = "explain", feature = "word64"))]
mod rehearsal;
#[cfg(feature = "instance")]
mod row_set;

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;
use std::sync::atomic::AtomicBool;

#[cfg(feature = "instance")]
pub use instance::Holdings;
#[cfg(all(feature = "explain", feature = "word64"))]
pub use rehearsal::rehearse;
#[cfg(feature = "flow")]
pub(super) use {
    library::intern_rows,
    outcome::{rows_starting_with, save_files},
};

#[cfg(feature = "explain")]
use super::explain;
use super::{Engine, Word, eval, io, values};
use crate::Error;
use crate::embed::{self, Inputs, Run};

impl embed::Engine for Engine {
    fn run(&self, inputs: Inputs<'_>, threads: usize, stop: &AtomicBool) -> Result<Run, Error> {
        library::run(self, inputs, threads, stop)
    }

    fn load(&self, folder: &Path, optional: &[usize]) -> Result<Run, Error> {
        library::load(self, folder, optional)
    }

    fn main(&self, defaults: &[&str], given: Vec<OsString>) -> ExitCode {
        command::main(self, defaults, given)
    }
}
