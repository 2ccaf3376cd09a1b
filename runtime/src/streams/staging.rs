//! Output files that appear whole or not at all.
//!
//! Each is written under a temporary name in its own folder, and all are renamed together once the
//! run has succeeded. Whatever else happens, the temporary files are removed.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use super::replacement;
use crate::system::leftovers::Temporaries;

/// The files that one run has written so far. Dropping it removes those not yet committed.
#[derive(Default)]
pub struct Staging {
    files: Vec<Staged>,
}

struct Staged {
    temporary: PathBuf,
    target: PathBuf,
}

impl Staging {
    /// Makes an empty file that will take the place, the owner and the permissions of `target`.
    pub fn create(&mut self, target: &Path) -> io::Result<(File, PathBuf)> {
        static SERIAL: AtomicU64 = AtomicU64::new(0);
        let mut registry = Temporaries::lock();
        loop {
            let serial = SERIAL.fetch_add(1, Ordering::Relaxed);
            let temporary =
                target.with_file_name(format!(".dlc-{}-{serial}.tmp", std::process::id()));
            let file = match File::create_new(&temporary) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => continue,
                outcome => outcome?,
            };
            registry.add(&temporary);
            self.files.push(Staged { temporary: temporary.clone(), target: target.to_owned() });
            replacement::inherit(&file, target);
            return Ok((file, temporary));
        }
    }

    /// Renames every file into place once `first` has succeeded, with no interrupt in between. A
    /// failure comes with the path that it concerns.
    pub fn commit(
        &mut self,
        first: impl FnOnce() -> Result<(), (PathBuf, io::Error)>,
    ) -> Result<(), (PathBuf, io::Error)> {
        let mut registry = Temporaries::lock();
        first()?;
        for Staged { temporary, target } in &self.files {
            fs::rename(temporary, target).map_err(|error| (target.clone(), error))?;
        }
        self.forget(&mut registry);
        Ok(())
    }

    fn forget(&mut self, registry: &mut Temporaries) {
        self.files.drain(..).rev().for_each(|file| registry.forget(&file.temporary));
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        let mut registry = Temporaries::lock();
        for file in &self.files {
            let _ = fs::remove_file(&file.temporary);
        }
        self.forget(&mut registry);
    }
}
