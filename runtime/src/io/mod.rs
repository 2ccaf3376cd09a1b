//! Carries out `.input`, `.output` and `.printsize`.
//!
//! A host calls [`load_inputs`] for each relation that it is asked to load, and hands each
//! complete relation to [`Outputs`]. Neither prints a message or exits: faults come back as errors.

pub mod formats;
pub mod listing;
pub mod mistakes;
mod numbers;
mod ordering;
mod outputs;
pub mod parse;
pub mod print;
pub mod sort;

use std::path::Path;

use dlc_core::{Program, Relation};
pub use outputs::Outputs;

use super::eval::{Intake, Rows};
use super::store::partition_point;
use super::values::{Allocator, Fields, Values};
use super::{Float, Signed, Word};
use crate::Error;
use crate::streams::share::Share;

/// Reads every `.input` of a relation from `folder`, and returns how many rows they held.
pub fn load_inputs(
    program: &Program,
    relation: &Relation,
    folder: &Path,
    loader: &mut dyn Intake,
    warn: &mut dyn FnMut(&str),
) -> Result<u64, Error> {
    load_share(program, relation, (folder, None), loader, warn)
}

/// The same for one process of a cluster, if there is a share.
pub fn load_share(
    program: &Program,
    relation: &Relation,
    (folder, share): (&Path, Option<&Share>),
    loader: &mut dyn Intake,
    warn: &mut dyn FnMut(&str),
) -> Result<u64, Error> {
    let input = |io| formats::Input { program, relation, io, folder, share };
    let read = |io| formats::read(&input(io), loader, warn);
    relation.inputs.iter().map(read).sum()
}
