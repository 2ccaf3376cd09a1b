//! The outputs of one run: checked before it, written as it goes, and put in place after it.

use std::io;
use std::path::{Path, PathBuf};

use super::super::Rows;
use super::listing::Listing;
use super::write_text::TextWriter;
use crate::Error;
#[cfg(feature = "sqlite")]
use crate::files::database::{self, Databases};
use crate::files::sink::{Sink, Writer};
use crate::files::staging::Staging;
use crate::schema::{Format, Io, Place, Relation, Schema, Text};

const STANDARD_OUTPUT: &str = "standard output";

const TABS: Text = match Format::PLAIN {
    Format::Text(text) => text,
    _ => unreachable!(),
};

/// No file changes until [`Outputs::commit`]. Dropping this instead leaves all as they were.
pub struct Outputs {
    schema: &'static Schema,
    /// `None` sends every output to standard output, as text.
    folder: Option<PathBuf>,
    /// Declared before `staging`, so that databases are closed before their files are removed.
    #[cfg(feature = "sqlite")]
    databases: Databases,
    staging: Staging,
    /// Whether anything goes elsewhere than to standard output.
    saves_files: bool,
    /// Whether the reader of standard output has gone away.
    pipe_is_closed: bool,
    /// Soufflé writes the symbols inside terms bare, and so they do not always read back.
    pub quotes_inner_symbols: bool,
}

impl Outputs {
    /// Creates the folders that the outputs need, and makes sure that each can be written.
    pub fn prepare(schema: &'static Schema, folder: Option<&Path>) -> Result<Self, Error> {
        let mut outputs = Self {
            schema,
            folder: folder.map(Path::to_owned),
            #[cfg(feature = "sqlite")]
            databases: Databases::default(),
            staging: Staging::default(),
            saves_files: false,
            pipe_is_closed: false,
            quotes_inner_symbols: false,
        };
        for relation in schema.relations {
            for output in relation.outputs {
                let Some(path) = outputs.path(output) else { continue };
                let prepared = outputs.prepare_file(relation, output, &path);
                prepared.map_err(|error| unwritable(&path, &error))?;
            }
        }
        // Rolls the rehearsals back.
        #[cfg(feature = "sqlite")]
        drop(std::mem::take(&mut outputs.databases));
        Ok(outputs)
    }

    /// Carries out the `.output` and `.printsize` directives of a relation. Returns any warnings.
    pub fn write(&mut self, relation: usize, rows: &Rows) -> Result<Vec<String>, Error> {
        let (schema, relation) = (self.schema, &self.schema.relations[relation]);
        let mut warnings = Vec::new();
        if !relation.outputs.is_empty() {
            let mut listing = Listing::new(schema, relation, rows);
            listing.quotes_inner_symbols = self.quotes_inner_symbols;
            for output in relation.outputs {
                warnings.extend(self.write_listing(output, &listing)?);
            }
        }
        if relation.print_size {
            self.send(None, false, &mut |out| writeln!(out, "{}\t{}", relation.name, rows.len()))?;
        }
        Ok(warnings)
    }

    /// Whether writing a relation may put text on a terminal.
    pub fn may_show(&self, relation: usize) -> bool {
        let relation = &self.schema.relations[relation];
        let is_file = |path: PathBuf| matches!(Sink::at(&path), Ok(Sink::File(_)));
        relation.print_size || !relation.outputs.iter().all(|io| self.path(io).is_some_and(is_file))
    }

    /// Whether the run was stopped, by an error from `write`, only because nobody reads its output.
    pub fn is_unwanted(&self) -> bool {
        self.pipe_is_closed && !self.saves_files
    }

    /// Replaces the earlier files with those that were written.
    pub fn commit(mut self) -> Result<(), Error> {
        #[cfg(feature = "sqlite")]
        let commit_databases = || self.databases.commit();
        #[cfg(not(feature = "sqlite"))]
        let commit_databases = || Ok(());
        self.staging.commit(commit_databases).map_err(|(path, error)| unwritable(&path, &error))
    }

    /// The file of an output, or `None` for standard output.
    fn path(&self, output: &Io) -> Option<PathBuf> {
        match (&self.folder, &output.place, &output.format) {
            #[cfg(feature = "sqlite")]
            (Some(folder), Place::File(name), Format::Sqlite) => {
                Some(database::locate(folder, name))
            }
            (Some(folder), Place::File(name), _) => Some(folder.join(name)),
            _ => None,
        }
    }

    #[cfg_attr(not(feature = "sqlite"), expect(unused_variables))]
    fn prepare_file(&mut self, relation: &Relation, output: &Io, path: &Path) -> io::Result<()> {
        if matches!(output.format, Format::Sqlite) {
            self.saves_files = true;
            #[cfg(feature = "sqlite")]
            return self.databases.rehearse(path, output.name, relation);
        }
        let sink = Sink::at(path)?;
        self.saves_files |= !matches!(sink, Sink::StandardOutput);
        sink.prepare()
    }

    fn write_listing(&mut self, output: &Io, listing: &Listing) -> Result<Option<String>, Error> {
        match &output.format {
            Format::Text(text) => return self.write_text(output, text, listing),
            _ if self.folder.is_none() => return self.write_text(output, &TABS, listing),
            #[cfg(feature = "json")]
            &Format::Json { objects } => {
                self.send(self.path(output).as_deref(), false, &mut |out| {
                    super::json::write(out, listing, objects)
                })
            }
            #[cfg(not(feature = "json"))]
            Format::Json { .. } => Err(Error::new(super::lacks_feature("json"))),
            #[cfg(feature = "sqlite")]
            Format::Sqlite => {
                let path =
                    self.path(output).ok_or_else(|| Error::new("a database needs a file"))?;
                let (view, staging) = ((output.name, listing.relation), &mut self.staging);
                let written = self.databases.write(&path, view, staging, |open, transaction| {
                    super::sqlite::insert_rows(open, transaction, output.name, listing)
                });
                written.map_err(|error| unwritable(&path, &error))
            }
            #[cfg(not(feature = "sqlite"))]
            Format::Sqlite => Err(Error::new(super::lacks_feature("sqlite"))),
        }
        .map(|()| None)
    }

    fn write_text(
        &mut self,
        output: &Io,
        text: &Text,
        listing: &Listing,
    ) -> Result<Option<String>, Error> {
        const RULE: &[u8] = b"===============\n";
        let (path, writer) = (self.path(output), TextWriter::new(listing, text));
        let (framed, headers) = (path.is_none(), text.headers || self.folder.is_none());
        self.send(path.as_deref(), text.gzip && !framed, &mut |out| {
            if framed {
                write!(out, "---------------\n{}\n", output.name)?;
            }
            if headers {
                writer.write_header(out)?;
            }
            let rule = if framed { RULE } else { &[] };
            out.write_all(rule)?;
            writer.write_rows(out)?;
            out.write_all(rule)
        })?;
        Ok(writer.warning(&path.as_deref().unwrap_or(Path::new(STANDARD_OUTPUT)).to_string_lossy()))
    }

    /// Has `content` write to a file, or to standard output.
    fn send(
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
                if self.is_unwanted() { Err(failure(error)) } else { Ok(()) }
            }
            outcome => outcome.map_err(failure),
        }
    }
}

fn unwritable(path: &Path, error: &io::Error) -> Error {
    Error::new(format!("cannot write {}: {error}", path.display()))
}
