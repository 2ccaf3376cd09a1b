//! The file that `-o` or `-g` names: checked before the work, and replaced whole or not at all.

use std::path::{Path, PathBuf, is_separator};
use std::{env, fs, io};

use dlc_core::source::Sources;
use dlc_runtime::streams::replacement;
use tempfile::NamedTempFile;

use super::Failure;

pub fn is_source(path: &Path, sources: &Sources) -> bool {
    sources.paths().any(|source| is_same_file(source, path))
}

/// Only regular files are compared, since opening a pipe could block.
pub fn is_same_file(left: &Path, right: &Path) -> bool {
    left.is_file() && right.is_file() && same_file::is_same_file(left, right).unwrap_or(false)
}

pub struct Destination {
    path: PathBuf,
    /// What messages call its content, and the flag that names it.
    content: (&'static str, &'static str),
}

impl Destination {
    /// Where the binary goes if `-o` is not given.
    pub fn default_for(program: &Path) -> PathBuf {
        let mut name = program.file_stem().unwrap_or_default().to_owned();
        name.push(env::consts::EXE_SUFFIX);
        name.into()
    }

    pub fn for_binary(path: &Path, sources: &Sources) -> Result<Self, Failure> {
        Self::check(path, ("the binary", "-o"), sources)
    }

    pub fn for_cpp(path: &Path, sources: &Sources) -> Result<Self, Failure> {
        Self::check(path, ("the C++ source", "-g"), sources)
    }

    fn check(
        path: &Path,
        content: (&'static str, &'static str),
        sources: &Sources,
    ) -> Result<Self, Failure> {
        let destination = Self { path: path.to_owned(), content };
        let names_folder = path.is_dir() || path.to_string_lossy().ends_with(is_separator);
        if names_folder {
            return Err(destination.refusal("it is a folder"));
        }
        if fs::metadata(path).is_ok_and(|found| !found.is_file()) {
            return Err(destination.refusal("it is not a regular file"));
        }
        if is_source(path, sources) {
            return Err(destination.refusal("it is a source file of the program"));
        }
        temporary_beside(path).map_err(|error| destination.refusal(error))?;
        Ok(destination)
    }

    pub fn install(&self, binary: &Path) -> Result<(), Failure> {
        // This also sets the permissions, to those of a program.
        replace(&self.path, |new| fs::copy(binary, new).map(drop))
            .map_err(|error| self.refusal(error))
    }

    pub fn write(&self, text: &[u8]) -> Result<(), Failure> {
        replace(&self.path, |new| fs::write(new, text)).map_err(|error| self.refusal(error))
    }

    fn refusal(&self, reason: impl std::fmt::Display) -> Failure {
        let (path, (content, flag)) = (self.path.display(), self.content);
        Failure::Refused(format!(
            "cannot write {content} to `{path}`: {reason}\n  = help: name another file with `{flag}`"
        ))
    }
}

/// Renames a new file into place, which also works while an old binary is running.
pub fn replace(path: &Path, fill: impl FnOnce(&Path) -> io::Result<()>) -> io::Result<()> {
    let temporary = temporary_beside(path)?;
    replacement::inherit(temporary.as_file(), path);
    fill(temporary.path())?;
    replacement::secure(temporary.as_file(), path)?;
    temporary.into_temp_path().persist(path).map_err(io::Error::from)
}

/// It has the permissions of any new file.
fn temporary_beside(path: &Path) -> io::Result<NamedTempFile> {
    let path = std::path::absolute(path)?;
    let folder = path.parent().unwrap_or(&path);
    fs::create_dir_all(folder)?;
    let made =
        tempfile::Builder::new().prefix(".dlc-").make_in(folder, |it| fs::File::create_new(it));
    // The kind alone, because the full error names the temporary file.
    made.map_err(|error| error.kind().into())
}
