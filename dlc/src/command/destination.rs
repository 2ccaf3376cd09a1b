//! The file that `-o` names: checked before the build, and replaced whole or not at all.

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

pub struct Destination(PathBuf);

impl Destination {
    /// Where the binary goes if `-o` is not given.
    pub fn default_for(program: &Path) -> PathBuf {
        let mut name = program.file_stem().unwrap_or_default().to_owned();
        name.push(env::consts::EXE_SUFFIX);
        name.into()
    }

    pub fn check(path: &Path, sources: &Sources) -> Result<Self, Failure> {
        let destination = Self(path.to_owned());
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
        destination.temporary().map_err(|error| destination.refusal(error))?;
        Ok(destination)
    }

    /// Renames a copy into place, which also works while the old binary is running.
    pub fn install(&self, binary: &Path) -> Result<(), Failure> {
        let install = || {
            let temporary = self.temporary()?;
            replacement::inherit(temporary.as_file(), &self.0);
            // This also sets the permissions, to those of a program.
            fs::copy(binary, temporary.path())?;
            replacement::secure(temporary.as_file(), &self.0)?;
            let temporary = temporary.into_temp_path();
            temporary.persist(&self.0).map_err(io::Error::from)
        };
        install().map_err(|error| self.refusal(error))
    }

    fn temporary(&self) -> io::Result<NamedTempFile> {
        let path = std::path::absolute(&self.0)?;
        let folder = path.parent().unwrap_or(&path);
        fs::create_dir_all(folder)?;
        // The kind alone, because the full error names the temporary file.
        NamedTempFile::with_prefix_in(".dlc-", folder).map_err(|error| error.kind().into())
    }

    fn refusal(&self, reason: impl std::fmt::Display) -> Failure {
        let path = self.0.display();
        Failure::Refused(format!(
            "cannot write the binary to `{path}`: {reason}\n  = help: name another file with `-o`"
        ))
    }
}
