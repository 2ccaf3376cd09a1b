//! What has to be undone if the process is stopped: temporary files, and changes made in place.

use std::ffi::CString;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError, Weak};

use super::calls;

/// Their paths are ready for the system, since a signal's handler must not allocate.
static TEMPORARIES: Mutex<Vec<CString>> = Mutex::new(Vec::new());
static UNFINISHED: Mutex<Vec<Weak<dyn Unfinished>>> = Mutex::new(Vec::new());

/// Every temporary file of this process. They are made and renamed under this lock, so an
/// interrupt comes before or after either, never in the middle.
pub struct Temporaries(MutexGuard<'static, Vec<CString>>);

/// A change that is made in place, and that dropping would undo.
pub trait Unfinished: Send + Sync {
    fn undo(&self);
}

impl Temporaries {
    pub fn lock() -> Self {
        Self(TEMPORARIES.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub fn add(&mut self, path: &Path) {
        self.0.extend(CString::new(path.as_os_str().as_encoded_bytes()));
    }

    pub fn forget(&mut self, path: &Path) {
        let path = path.as_os_str().as_encoded_bytes();
        if let Some(position) = self.0.iter().rposition(|known| known.as_bytes() == path) {
            self.0.remove(position);
        }
    }
}

fn unfinished() -> MutexGuard<'static, Vec<Weak<dyn Unfinished>>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(feature = "sqlite")]
pub fn undo_when_abandoned(change: Weak<impl Unfinished + 'static>) {
    let mut unfinished = unfinished();
    unfinished.retain(|earlier| earlier.strong_count() > 0);
    unfinished.push(change);
}

/// Undoes the unfinished outputs of every thread and ends the process.
pub fn abandon_and_exit(code: i32) -> ! {
    let (temporaries, unfinished) = (Temporaries::lock(), unfinished());
    unfinished.iter().filter_map(Weak::upgrade).for_each(|change| change.undo());
    temporaries.0.iter().for_each(|path| calls::remove_file(path));
    std::process::exit(code)
}

/// For a process that is ending and can neither wait nor allocate, as in a signal's handler.
pub fn remove_temporary_files() {
    if let Ok(temporaries) = TEMPORARIES.try_lock() {
        temporaries.iter().for_each(|path| calls::remove_file(path));
    }
}
