//! dlc in the place of Soufflé: its command, its C++ interface and its stateful functors. The C and
//! C++ that these tests compile is in `tests/cpp`.

mod command;
mod functors;
mod install;
mod interface;

use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use dlc_tests::{Folder, Outcome, dlc, dlc_path, repository};

/// A compiler that finds the headers in `P`, and takes no warning from them.
const CXX: &str =
    "c++ -std=c++17 -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Werror -IP/include";

static INSTALLATION: LazyLock<PathBuf> = LazyLock::new(|| {
    let prefix = dlc_path().with_file_name("dlc-as-souffle");
    Outcome::of(dlc().arg("install-souffle").arg(&prefix)).succeeds();
    prefix
});

/// A folder with the files of `tests/cpp`, in which `P` has at least the headers.
fn with_sources(prefix: &Path) -> Folder {
    let folder = Folder::new();
    symlink(prefix, folder.path("P")).unwrap();
    folder.shell(&format!("cp '{}'/tests/cpp/* .", repository().display())).succeeds();
    folder
}
