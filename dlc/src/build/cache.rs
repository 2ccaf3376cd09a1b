//! The cache folder: finished binaries, and the workshop where cargo builds them.
//!
//! ```text
//! dlc-binaries/NAME/          a finished binary, its checksum and its ingredients
//! dlc-binaries.lock           shared while a binary is in use, exclusive to remove any
//! dlc-workshop/crates/NAME/   the source of a runtime, a unit or a program
//! dlc-workshop/target/        cargo's
//! dlc-workshop.lock           held for the whole of a build, and taken before the other lock
//! ```
//!
//! The user may name any folder as the cache, so nothing else in it is ever touched.
//! The system releases a lock when its holder dies, so a killed process blocks nobody.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use std::{cmp, env};

use walkdir::WalkDir;
use xxhash_rust::xxh3::{Xxh3Default, xxh3_128};

use super::Error;
use super::ingredients::Ingredients;

const BINARIES: &str = "dlc-binaries";
const BINARIES_LOCK: &str = "dlc-binaries.lock";
const WORKSHOP: &str = "dlc-workshop";
const WORKSHOP_LOCK: &str = "dlc-workshop.lock";
const CHECKSUM: &str = "checksum";
const DEFAULT_MEGABYTES: u64 = 2048;

pub struct Cache {
    root: PathBuf,
}

/// A finished binary, which stays in the cache at least until this is dropped.
pub struct Binary {
    pub path: PathBuf,
    _lock: File,
}

/// The sole right to build in a cache.
pub struct Workshop<'a> {
    cache: &'a Cache,
    folder: PathBuf,
    lock: File,
}

impl Cache {
    pub fn locate() -> Result<Self, Error> {
        let named = env::var_os("DLC_CACHE_DIR").filter(|folder| !folder.is_empty());
        let root = named.map(PathBuf::from).or_else(|| Some(dirs::cache_dir()?.join("dlc")));
        let root = root.ok_or(Error::NoCacheFolder)?;
        Ok(Self { root: std::path::absolute(&root).map_err(Error::at(&root))? })
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    /// The binary called `name`, unless it is missing, damaged or stale.
    pub fn binary(&self, name: &str) -> Result<Option<Binary>, Error> {
        let lock = self.lock(BINARIES_LOCK, File::lock_shared)?;
        let folder = self.root.join(BINARIES).join(name);
        let path = executable_in(&folder);
        let recorded = fs::read_to_string(folder.join(CHECKSUM)).unwrap_or_default();
        let ingredients = checksum(&path).ok().and_then(|found| recorded.strip_prefix(&found));
        if !ingredients.and_then(Ingredients::parse).is_some_and(|it| it.are_unchanged()) {
            return Ok(None);
        }
        // The time of last use only decides what is evicted first, so a failure does no harm.
        let record = File::options().append(true).open(folder.join(CHECKSUM));
        let _ = record.and_then(|record| record.set_modified(SystemTime::now()));
        Ok(Some(Binary { path, _lock: lock }))
    }

    /// Waits for any other build to end. `waiting` is called first if there is one.
    pub fn workshop(&self, waiting: impl FnOnce()) -> Result<Workshop<'_>, Error> {
        let lock = self.lock(WORKSHOP_LOCK, |file| match file.try_lock() {
            Err(TryLockError::WouldBlock) => {
                waiting();
                file.lock()
            }
            outcome => outcome.map_err(io::Error::from),
        })?;
        Ok(Workshop { cache: self, folder: self.root.join(WORKSHOP), lock })
    }

    /// Removes all that builds have put here, and returns its size in bytes.
    pub fn clean(&self) -> Result<u64, Error> {
        if !self.root.exists() {
            return Ok(0);
        }
        let workshop = self.workshop(|| ())?;
        let _lock = self.lock(BINARIES_LOCK, File::lock)?;
        let binaries = self.root.join(BINARIES);
        let bytes = size(&binaries) + size(&workshop.folder);
        remove(&binaries)?;
        workshop.clear()?;
        Ok(bytes)
    }

    fn lock(&self, name: &str, take: impl FnOnce(&File) -> io::Result<()>) -> Result<File, Error> {
        fs::create_dir_all(&self.root).map_err(Error::at(&self.root))?;
        let path = self.root.join(name);
        let file = File::options().read(true).append(true).create(true).open(&path);
        file.and_then(|file| take(&file).map(|()| file)).map_err(Error::at(&path))
    }

    /// Keeps the binaries that were used most recently, up to `limit` bytes of them.
    fn evict_binaries(&self, limit: u64) -> Result<(), Error> {
        let entries = fs::read_dir(self.root.join(BINARIES)).into_iter().flatten().flatten();
        let mut folders: Vec<PathBuf> = entries.map(|entry| entry.path()).collect();
        folders.sort_by_cached_key(|folder| {
            cmp::Reverse(fs::metadata(folder.join(CHECKSUM)).and_then(|file| file.modified()).ok())
        });
        let mut total = 0;
        folders.retain(|folder| {
            total += size(folder);
            total > limit
        });
        if folders.is_empty() {
            return Ok(());
        }
        let _lock = self.lock(BINARIES_LOCK, File::lock)?;
        folders.iter().try_for_each(|folder| remove(folder))
    }
}

impl Workshop<'_> {
    pub fn crate_folder(&self, name: &str) -> PathBuf {
        self.folder.join("crates").join(name)
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn target(&self) -> PathBuf {
        self.folder.join("target")
    }

    /// Another handle on the lock, for a child process to inherit.
    pub fn lock(&self) -> Result<File, Error> {
        self.lock.try_clone().map_err(Error::at(&self.folder))
    }

    pub fn clear(&self) -> Result<(), Error> {
        remove(&self.folder)
    }

    /// Brings the binaries and the workshop each within half of the cache's limit. Cargo does not
    /// say which of its files are still of use, so a full workshop is emptied whole.
    pub fn make_room(&self) -> Result<(), Error> {
        let megabytes = match env::var("DLC_CACHE_MEGABYTES") {
            Ok(text) => text.trim().parse().map_err(|_| Error::BadCacheLimit(text))?,
            Err(_) => DEFAULT_MEGABYTES,
        };
        let half = megabytes.saturating_mul(1 << 19);
        self.cache.evict_binaries(half)?;
        if size(&self.folder) > half { self.clear() } else { Ok(()) }
    }

    /// Moves a new binary out of the workshop, and removes what else its own crate left there.
    pub fn keep(&self, name: &str, built: &Path, made_of: &Ingredients) -> Result<Binary, Error> {
        let lock = self.cache.lock(BINARIES_LOCK, File::lock_shared)?;
        let folder = self.cache.root.join(BINARIES).join(name);
        let path = executable_in(&folder);
        remove(&folder)?;
        fs::create_dir_all(&folder).map_err(Error::at(&folder))?;
        fs::rename(built, &path).map_err(Error::at(&path))?;
        // Nobody uses the binary until this matches it.
        let record = checksum(&path).map_err(Error::at(&path))? + &made_of.text();
        write_if_changed(&folder.join(CHECKSUM), record)?;

        let entries = WalkDir::new(&self.folder).into_iter().flatten();
        let own = entries.filter(|entry| entry.file_name().to_string_lossy().contains(name));
        own.collect::<Vec<_>>().iter().try_for_each(|entry| remove(entry.path()))?;
        Ok(Binary { path, _lock: lock })
    }
}

/// A name for these texts, in this order.
pub fn digest(texts: &[&str]) -> String {
    let mut hasher = Xxh3Default::new();
    for text in texts {
        hasher.update(&text.len().to_le_bytes());
        hasher.update(text.as_bytes());
    }
    format!("{:032x}", hasher.digest128())
}

/// Leaves a file that is already right untouched, because cargo rebuilds whatever is newer.
pub fn write_if_changed(path: &Path, content: impl AsRef<[u8]>) -> Result<(), Error> {
    if fs::read(path).is_ok_and(|found| found == content.as_ref()) {
        return Ok(());
    }
    let folder = path.parent().expect("a file of the cache lies in a folder");
    fs::create_dir_all(folder).and_then(|()| fs::write(path, content)).map_err(Error::at(path))
}

fn executable_in(folder: &Path) -> PathBuf {
    folder.join("program").with_extension(env::consts::EXE_EXTENSION)
}

/// Covers the permissions too, since a binary that has lost them cannot be run.
fn checksum(path: &Path) -> io::Result<String> {
    let (bytes, permissions) = (fs::read(path)?, fs::metadata(path)?.permissions());
    #[cfg(unix)]
    let permissions = std::os::unix::fs::PermissionsExt::mode(&permissions);
    Ok(format!("{:032x} {permissions:?}\n", xxh3_128(&bytes)))
}

fn size(folder: &Path) -> u64 {
    let files = WalkDir::new(folder).into_iter().flatten().flat_map(|entry| entry.metadata());
    files.filter(fs::Metadata::is_file).map(|file| file.len()).sum()
}

fn remove(path: &Path) -> Result<(), Error> {
    match if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) } {
        Err(error) if error.kind() != ErrorKind::NotFound => Err(Error::at(path)(error)),
        _ => Ok(()),
    }
}
