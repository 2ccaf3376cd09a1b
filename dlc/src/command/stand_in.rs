//! What changes when the command is called `souffle`, as other people's drivers call it.
//!
//! Some of those take the word "error" anywhere on standard error for a failure, and a warning quotes
//! a program's or a file's own text. So it gives no warning that Soufflé would not, unless asked.

use std::path::Path;
use std::{env, fs};

use dlc_core::WordSize;

use crate::diagnostic::Code;

/// The release of Soufflé whose language and interface dlc has.
pub const SOUFFLE_VERSION: &str = "2.5";

/// The file of an installation that holds `32` or `64`.
pub const WORD_SIZE_FILE: &str = "share/dlc/word-size";

/// The warnings and notes that Soufflé does not have. It leaves `#warning` to its preprocessor.
pub const OWN_ADVICE: [Code; 7] = [
    Code::DeprecatedBranch,
    Code::NeverMatches,
    Code::UnknownOption,
    Code::IgnoredDirective,
    Code::MacroRedefined,
    Code::NoOutput,
    Code::IgnoredPragma,
];

pub fn is_souffle() -> bool {
    env::args_os()
        .next()
        .is_some_and(|name| Path::new(&name).file_stem() == Some("souffle".as_ref()))
}

/// That of the installation which the command belongs to.
pub fn default_word_size() -> WordSize {
    let installed = || {
        let binary = env::current_exe().and_then(fs::canonicalize).ok()?;
        fs::read_to_string(binary.parent()?.parent()?.join(WORD_SIZE_FILE)).ok()
    };
    match is_souffle().then(installed).flatten().as_deref().map(str::trim) {
        Some("64") => WordSize::Bits64,
        _ => WordSize::Bits32,
    }
}

/// Drivers read the second and the third line.
pub fn version() -> String {
    let (own, bits) = (env!("CARGO_PKG_VERSION"), default_word_size().bits());
    format!(
        "This is dlc {own}, standing in for Soufflé\n\
         Version: {SOUFFLE_VERSION} (dlc {own})\n\
         Word size: {bits} bits\n\
         Options enabled: ffi openmp sqlite zlib\n"
    )
}
