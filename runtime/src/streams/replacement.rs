//! What a new file needs before it is renamed over an old one.

use std::fs::{self, File};
use std::io;
use std::path::Path;

/// Gives `file` the owner, the group, the permissions and the extended attributes of `earlier`, if
/// that exists, as far as the file system has them and this process may set them.
pub fn inherit(file: &File, earlier: &Path) {
    let Ok(metadata) = fs::metadata(earlier) else { return };
    #[cfg(target_os = "linux")]
    crate::system::calls::copy_attributes(file, earlier);
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Only the superuser can give a file away, but a member of its group can keep that.
        let _ = fchown(file, Some(metadata.uid()), Some(metadata.gid()))
            .or_else(|_| fchown(file, None, Some(metadata.gid())));
    }
    // Last, since a change of owner clears some of these.
    let _ = file.set_permissions(metadata.permissions());
}

/// Waits until `file` is on the disk, if it is to replace `earlier`. A loss of power could
/// otherwise keep the renaming and not the content, and so destroy both.
pub fn secure(file: &File, earlier: &Path) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, Unsupported};
    match earlier.exists().then(|| file.sync_all()) {
        Some(Err(error)) if !matches!(error.kind(), InvalidInput | Unsupported) => Err(error),
        _ => Ok(()),
    }
}
