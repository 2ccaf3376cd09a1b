//! Tells when files have changed, and when they are whole.
//!
//! They are polled, which also works on network disks, through links and across renames.

use std::collections::BTreeMap;
use std::fs::{self, File, Metadata};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

/// Files count as written once they have stayed the same for this long.
const PERIOD: Duration = Duration::from_millis(50);
const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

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

    pub fn differs_at(&self, other: &Self, path: &Path) -> bool {
        self.0.get(path) != other.0.get(path)
    }

    pub fn is_current(&self) -> bool {
        *self == self.again()
    }

    /// Waits until the files have stopped changing.
    pub fn settled(&self) -> Self {
        loop {
            let now = self.again();
            std::thread::sleep(PERIOD);
            if now.is_current() {
                return now;
            }
        }
    }
}

pub fn wait_for_a_change(watched: &[&Stamps]) {
    while watched.iter().all(|stamps| stamps.is_current()) {
        std::thread::sleep(PERIOD);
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

/// Whether a text file's last line has no end. A compressed file shows by itself if it is cut short.
pub fn ends_within_a_line(path: &Path) -> bool {
    let look = || -> io::Result<bool> {
        let (mut file, mut start, mut end) = (File::open(path)?, Vec::new(), Vec::new());
        (&file).take(2).read_to_end(&mut start)?;
        file.seek(SeekFrom::End(-(start.len() as i64)))?;
        file.take(2).read_to_end(&mut end)?;
        Ok(start != GZIP_MAGIC && !matches!(end[..], [] | [.., b'\n'] | [b'\n', 0]))
    };
    path.is_file() && look().unwrap_or(false)
}
