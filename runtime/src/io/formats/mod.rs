//! Which module reads and writes each format.

#[cfg(feature = "json")]
pub mod json;
#[cfg(feature = "sqlite")]
pub(super) mod sqlite;
pub(super) mod text;

use std::io;
use std::path::{Path, PathBuf};

use dlc_core::{Format, Io, Place, Program, Relation, Text};

use super::listing::Parts;
use super::outputs::Files;
use super::{Allocator, Intake, Values, Word, listing, mistakes, outputs, parse, print};
use crate::Error;
use crate::streams::share::Share;
use crate::streams::source::Source;

/// How much a reader that has one thread gathers before it inserts.
#[cfg(any(feature = "json", feature = "sqlite"))]
const INSERTED_WORDS: usize = 1 << 18;

/// One `.input` directive of a run.
#[derive(Clone, Copy)]
pub struct Input<'a> {
    pub program: &'a Program,
    pub relation: &'a Relation,
    pub io: &'a Io,
    pub folder: &'a Path,
    /// With `None`, all of it is read.
    pub share: Option<&'a Share>,
}

impl Input<'_> {
    pub fn open(&self) -> Result<Source, Error> {
        Source::open(&self.io.place, self.folder, &self.relation.name)
    }
}

/// Returns the number of rows.
pub fn read(
    input: &Input,
    loader: &mut dyn Intake,
    warn: &mut dyn FnMut(&str),
) -> Result<u64, Error> {
    let input = &match (input.share, &input.io.place) {
        (None, _) => *input,
        (Some(_), Place::File(name))
            if can_be_shared(&input.io.format, &input.folder.join(name)) =>
        {
            *input
        }
        (Some(share), _) if share.is_first() => Input { share: None, ..*input },
        (Some(_), _) => return Ok(0),
    };
    #[allow(unreachable_patterns)]
    match &input.io.format {
        Format::Text(format) => text::read(input, format, loader, warn),
        #[cfg(feature = "json")]
        Format::Json { .. } => json::read(input, loader),
        #[cfg(feature = "sqlite")]
        Format::Sqlite => sqlite::read(input, loader, warn),
        format => Err(missing(format)),
    }
}

/// Only text comes in pieces, and a pipe can be read only once. A missing file is everybody's fault.
fn can_be_shared(format: &Format, path: &Path) -> bool {
    matches!(format, Format::Text(_)) && (path.is_file() || !path.exists())
}

/// Writes to `path`, or to standard output. Returns a warning, if there is one.
pub fn write(
    files: &mut Files,
    path: Option<&Path>,
    output: &Io,
    parts: &mut dyn Parts,
) -> Result<Option<String>, Error> {
    #[allow(unreachable_patterns)]
    match &output.format {
        Format::Text(format) => text::write(files, path, &output.name, format, parts),
        _ if files.are_shown => text::write(files, None, &output.name, &Text::plain(), parts),
        #[cfg(feature = "json")]
        &Format::Json { objects } => {
            files.send(path, false, &mut |out| json::write(out, parts, objects)).map(|()| None)
        }
        #[cfg(feature = "sqlite")]
        Format::Sqlite => sqlite::write(files, path, &output.name, parts).map(|()| None),
        format => Err(missing(format)),
    }
}

/// Where an output called `name` goes.
pub fn locate(format: &Format, folder: &Path, name: &str) -> PathBuf {
    match format {
        #[cfg(feature = "sqlite")]
        Format::Sqlite => sqlite::locate(folder, name),
        _ => folder.join(name),
    }
}

/// Finds out, before the work is done, whether an output can be written.
pub fn prepare(files: &mut Files, path: &Path, of: (&Io, &Relation)) -> io::Result<()> {
    match of.0.format {
        #[cfg(feature = "sqlite")]
        Format::Sqlite => {
            files.are_saved = true;
            files.databases.rehearse(path, &of.0.name, of.1)
        }
        _ => files.prepare(path),
    }
}

/// Adds `rows` to the relation, empties it, and returns how many it held.
fn hand_over(rows: &mut [Vec<Word>], relation: &Relation, loader: &mut dyn Intake) -> u64 {
    loader.insert(rows);
    let words: usize = rows.iter().map(Vec::len).sum();
    rows.iter_mut().for_each(Vec::clear);
    (words / relation.width()) as u64
}

fn missing(format: &Format) -> Error {
    let feature = format.feature().unwrap_or_default();
    Error::new(format!(
        "the runtime was built without its `{feature}` feature, which this program needs"
    ))
}
