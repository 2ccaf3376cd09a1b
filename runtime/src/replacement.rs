//! What a new file needs before it is renamed over an old one.

use std::fs::{self, File};
use std::io;
use std::path::Path;

/// Gives `file` the owner, the group, the permissions and the extended attributes of `earlier`, if
/// that exists, as far as the file system has them and this process may set them.
pub fn inherit(file: &File, earlier: &Path) {
    let Ok(metadata) = fs::metadata(earlier) else { return };
    #[cfg(target_os = "linux")]
    copy_attributes(file, earlier);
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

/// Access lists are among these. Those that vouch for the old content are left behind.
#[cfg(target_os = "linux")]
fn copy_attributes(file: &File, earlier: &Path) {
    use std::ffi::CString;
    use std::os::fd::AsRawFd;
    use std::os::unix::ffi::OsStrExt;

    /// Linux's limit on a list of names, and on one value.
    const MOST_BYTES: usize = 1 << 16;
    const KEPT: [&[u8]; 3] = [b"user.", b"system.", b"security.selinux"];

    let Ok(path) = CString::new(earlier.as_os_str().as_bytes()) else { return };
    let (mut names, mut value) = (vec![0_u8; MOST_BYTES], vec![0_u8; MOST_BYTES]);
    // SAFETY: the path ends with a zero, and the buffer has the size that is given.
    let length = unsafe { libc::listxattr(path.as_ptr(), names.as_mut_ptr().cast(), MOST_BYTES) };
    let names = names[..length.try_into().unwrap_or(0)].split_inclusive(|&byte| byte == 0);
    for name in names.filter(|name| KEPT.iter().any(|kept| name.starts_with(kept))) {
        let (name, value) = (name.as_ptr().cast(), value.as_mut_ptr().cast());
        // SAFETY: as above. Each name in the list ends with a zero.
        unsafe {
            if let Ok(length) = libc::getxattr(path.as_ptr(), name, value, MOST_BYTES).try_into() {
                libc::fsetxattr(file.as_raw_fd(), name, value, length, 0);
            }
        }
    }
}
