//! Output files that appear whole or not at all.
//!
//! Each is written under a temporary name in its own folder, and all are renamed together once the
//! run has succeeded. Whatever else happens, the temporary files are removed.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, Weak};

use super::replacement;
use crate::threads::lock;

/// Every temporary file of this process. They are made and renamed under this lock, so an
/// interrupt comes before or after either, never in the middle.
static TEMPORARY_FILES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// What else is to be undone if the process is stopped.
static UNFINISHED: Mutex<Vec<Weak<dyn Unfinished>>> = Mutex::new(Vec::new());

/// A change that is made in place, and that dropping would undo.
pub trait Unfinished: Send + Sync {
    fn undo(&self);
}

#[cfg(feature = "sqlite")]
pub fn undo_when_abandoned(change: Weak<impl Unfinished + 'static>) {
    let mut unfinished = lock(&UNFINISHED);
    unfinished.retain(|earlier| earlier.strong_count() > 0);
    unfinished.push(change);
}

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
        let mut registry = lock(&TEMPORARY_FILES);
        loop {
            let serial = SERIAL.fetch_add(1, Ordering::Relaxed);
            let temporary =
                target.with_file_name(format!(".dlc-{}-{serial}.tmp", std::process::id()));
            let file = match File::create_new(&temporary) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => continue,
                outcome => outcome?,
            };
            registry.push(temporary.clone());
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
        let mut registry = lock(&TEMPORARY_FILES);
        first()?;
        for Staged { temporary, target } in &self.files {
            fs::rename(temporary, target).map_err(|error| (target.clone(), error))?;
        }
        self.forget(&mut registry);
        Ok(())
    }

    fn forget(&mut self, registry: &mut Vec<PathBuf>) {
        for file in self.files.drain(..).rev() {
            if let Some(position) = registry.iter().rposition(|path| *path == file.temporary) {
                registry.remove(position);
            }
        }
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        let mut registry = lock(&TEMPORARY_FILES);
        for file in &self.files {
            let _ = fs::remove_file(&file.temporary);
        }
        self.forget(&mut registry);
    }
}

/// Undoes the unfinished outputs of every thread and ends the process.
pub fn abandon_and_exit(code: i32) -> ! {
    let (registry, unfinished) = (lock(&TEMPORARY_FILES), lock(&UNFINISHED));
    unfinished.iter().filter_map(Weak::upgrade).for_each(|change| change.undo());
    remove(&registry);
    std::process::exit(code)
}

/// For a process that is ending and cannot wait, as in a signal's handler.
pub fn remove_temporary_files() {
    if let Ok(registry) = TEMPORARY_FILES.try_lock() {
        remove(&registry);
    }
}

fn remove(paths: &[PathBuf]) {
    paths.iter().for_each(|path| _ = fs::remove_file(path));
}
