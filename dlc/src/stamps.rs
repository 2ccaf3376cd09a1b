//! Tells whether files have changed.
//!
//! They are polled, which also works on network disks, through links and across renames.

use std::collections::BTreeMap;
use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// What some files were like at one moment. A missing one has no stamp.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Stamps(BTreeMap<PathBuf, Option<Stamp>>);

#[derive(Clone, PartialEq, Eq)]
struct Stamp {
    length: u64,
    modified: Option<SystemTime>,
    identity: [u64; 3],
}

impl Stamps {
    pub fn of(paths: impl IntoIterator<Item = PathBuf>) -> Self {
        let stamp = |it: Metadata| Stamp {
            length: it.len(),
            modified: it.modified().ok(),
            identity: identity(&it),
        };
        Self(
            paths
                .into_iter()
                .map(|path| (path.clone(), fs::metadata(path).ok().map(stamp)))
                .collect(),
        )
    }

    /// The same files as they are now.
    pub fn again(&self) -> Self {
        Self::of(self.0.keys().cloned())
    }

    pub fn has(&self, path: &Path) -> bool {
        self.0.contains_key(path)
    }

    pub fn add(&mut self, path: PathBuf) {
        self.0.extend(Self::of([path]).0);
    }

    #[cfg(feature = "dataflow")]
    pub fn differs_at(&self, other: &Self, path: &Path) -> bool {
        self.0.get(path) != other.0.get(path)
    }

    pub fn is_current(&self) -> bool {
        *self == self.again()
    }
}

/// What still changes when a file is replaced by one of the same length and time.
#[cfg(unix)]
fn identity(file: &Metadata) -> [u64; 3] {
    use std::os::unix::fs::MetadataExt;
    [file.ino(), file.ctime() as u64, file.ctime_nsec() as u64]
}

#[cfg(not(unix))]
fn identity(_: &Metadata) -> [u64; 3] {
    [0; 3]
}
