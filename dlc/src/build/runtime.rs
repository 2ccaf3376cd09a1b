//! The runtime's source, as the build script embedded it.
//!
//! `LOCK` is the lock file of its dependencies, and `DIGEST` a hash of that and of every file.
//! `HEADERS` are those of the C API and the C++ interface.

use std::path::Path;

use super::Error;
use super::cache::write_if_changed;

include!(concat!(env!("OUT_DIR"), "/runtime.rs"));

/// Writes the crates into `folder`, or mends the copy that is there.
pub fn unpack(folder: &Path) -> Result<(), Error> {
    FILES.iter().try_for_each(|(name, text)| write_if_changed(&folder.join(name), text))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manifest_needs_no_workspace() {
        let (_, manifest) = FILES.iter().find(|(name, _)| *name == "runtime/Cargo.toml").unwrap();
        assert!(manifest.contains("[dependencies.ascent]"), "{manifest}");
        assert!(!manifest.contains("workspace = true"), "{manifest}");
    }

    #[test]
    fn the_lock_file_holds_the_runtime_s_dependencies_and_not_the_compiler_s() {
        assert!(LOCK.contains("name = \"ascent_macro\""), "{LOCK}");
        assert!(!LOCK.contains("name = \"lalrpop\""), "{LOCK}");
    }
}
