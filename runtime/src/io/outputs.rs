//! The outputs of one run: checked before it, written as it goes, and put in place after it.

use std::io;
use std::path::{Path, PathBuf};

use dlc_core::{Io, Place, Program, Relation};

use super::listing::{Listing, Parts};
use super::{Rows, formats};
use crate::Error;
use crate::streams::sink::{Sink, Writer};
use crate::streams::staging::Staging;

pub const STANDARD_OUTPUT: &str = "standard output";

/// No file changes until [`Outputs::commit`]. Dropping this instead leaves all as they were.
pub struct Outputs<'a> {
    program: &'a Program,
    /// `None` sends every output to standard output, as text.
    folder: Option<&'a Path>,
    files: Files,
    /// Soufflé writes the symbols inside terms bare, and so they do not always read back.
    pub quotes_inner_symbols: bool,
}

/// What the formats write to.
#[derive(Default)]
pub struct Files {
    /// Declared before `staging`, so that databases are closed before their files are removed.
    #[cfg(feature = "sqlite")]
    pub databases: formats::sqlite::Databases,
    pub staging: Staging,
    /// Whether there are no files, since every output is shown as a table.
    pub are_shown: bool,
    /// Whether anything goes elsewhere than to standard output.
    pub are_saved: bool,
    /// Whether the reader of standard output has gone away.
    pipe_is_closed: bool,
}

impl<'a> Outputs<'a> {
    /// Creates the folders that the outputs need, and makes sure that each can be written.
    pub fn prepare(program: &'a Program, folder: Option<&'a Path>) -> Result<Self, Error> {
        let files = Files { are_shown: folder.is_none(), ..Files::default() };
        let mut outputs = Self { program, folder, files, quotes_inner_symbols: false };
        for relation in program.relations.values() {
            for output in &relation.outputs {
                let Some(path) = outputs.path(output) else { continue };
                let prepared =
                    formats::prepare(&mut outputs.files, &path, (output, &relation.as_declared()));
                prepared.map_err(|error| unwritable(&path, &error))?;
            }
        }
        // Rolls the rehearsals back.
        #[cfg(feature = "sqlite")]
        drop(std::mem::take(&mut outputs.files.databases));
        Ok(outputs)
    }

    /// Carries out the `.output` and `.printsize` directives of a relation. Returns any warnings.
    pub fn write(&mut self, relation: &Relation, rows: &Rows) -> Result<Vec<String>, Error> {
        let mut warnings = Vec::new();
        if !relation.outputs.is_empty() {
            let declared = relation.as_declared();
            let mut listing = Listing::new(self.program, &declared, rows);
            listing.quotes_inner_symbols = self.quotes_inner_symbols;
            warnings = self.write_rows(&relation.outputs, &mut listing)?;
        }
        self.write_size(relation, || rows.len()).map(|()| warnings)
    }

    pub fn write_rows(
        &mut self,
        outputs: &[Io],
        parts: &mut dyn Parts,
    ) -> Result<Vec<String>, Error> {
        let mut warnings = Vec::new();
        for output in outputs {
            let path = self.path(output);
            warnings.extend(formats::write(&mut self.files, path.as_deref(), output, parts)?);
        }
        Ok(warnings)
    }

    /// Does nothing unless the relation has `.printsize`.
    pub fn write_size(
        &mut self,
        relation: &Relation,
        size: impl FnOnce() -> u64,
    ) -> Result<(), Error> {
        if !relation.print_size {
            return Ok(());
        }
        let line = format!("{}\t{}\n", relation.name, size());
        self.files.send(None, false, &mut |out| out.write_all(line.as_bytes()))
    }

    /// Shows rows of a relation under its name, as `-D -` does.
    #[cfg(feature = "explain")]
    pub fn show(program: &Program, relation: &Relation, rows: &Rows) -> Result<(), Error> {
        let mut files = Files { are_shown: true, are_saved: true, ..Files::default() };
        let listing = &mut Listing::new(program, relation, rows);
        formats::text::write(&mut files, None, &relation.name, &dlc_core::Text::plain(), listing)
            .map(drop)
    }

    /// Whether writing a relation may put text on a terminal.
    pub fn may_show(&self, relation: &Relation) -> bool {
        let is_file = |path: PathBuf| matches!(Sink::at(&path), Ok(Sink::File(_)));
        relation.print_size || !relation.outputs.iter().all(|io| self.path(io).is_some_and(is_file))
    }

    /// Whether the run was stopped, by an error from `write`, only because nobody reads its output.
    pub fn is_unwanted(&self) -> bool {
        self.files.are_unwanted()
    }

    /// Replaces the earlier files with those that were written.
    pub fn commit(mut self) -> Result<(), Error> {
        #[cfg(feature = "sqlite")]
        let commit_databases = || self.files.databases.commit();
        #[cfg(not(feature = "sqlite"))]
        let commit_databases = || Ok(());
        let committed = self.files.staging.commit(commit_databases);
        committed.map_err(|(path, error)| unwritable(&path, &error))
    }

    /// The file of an output, or `None` for standard output.
    fn path(&self, output: &Io) -> Option<PathBuf> {
        let Place::File(name) = &output.place else { return None };
        Some(formats::locate(&output.format, self.folder?, name))
    }
}

impl Files {
    pub fn prepare(&mut self, path: &Path) -> io::Result<()> {
        let sink = Sink::at(path)?;
        self.are_saved |= !matches!(sink, Sink::StandardOutput);
        sink.prepare()
    }

    fn are_unwanted(&self) -> bool {
        self.pipe_is_closed && !self.are_saved
    }

    /// Has `content` write to a file, or to standard output.
    pub fn send(
        &mut self,
        path: Option<&Path>,
        compress: bool,
        content: &mut dyn FnMut(Writer) -> io::Result<()>,
    ) -> Result<(), Error> {
        let failure = |error| unwritable(path.unwrap_or(Path::new(STANDARD_OUTPUT)), &error);
        let sink = path.map_or(Ok(Sink::StandardOutput), Sink::at).map_err(failure)?;
        match sink.write(&mut self.staging, compress, content) {
            // A reader that has seen enough is no reason to lose the other outputs.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {
                self.pipe_is_closed |= matches!(sink, Sink::StandardOutput);
                if self.are_unwanted() { Err(failure(error)) } else { Ok(()) }
            }
            outcome => outcome.map_err(failure),
        }
    }
}

pub fn unwritable(path: &Path, error: &io::Error) -> Error {
    Error::new(format!("cannot write {}: {error}", path.display()))
}
