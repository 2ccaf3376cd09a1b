//! The ways in which a build fails, each with its message.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use super::Fault;
use super::toolchain::MINIMUM_VERSION;

#[derive(Debug)]
pub enum Error {
    /// There is no home folder to put the cache in.
    NoCacheFolder,
    BadCacheLimit(String),
    Cache(PathBuf, io::Error),
    /// `cargo` or `rustc` did not start, for this reason.
    MissingTool(&'static str, String),
    OldRust(String),
    MissingCCompiler,
    /// Holds what cargo said.
    NoNetwork(String),
    DiskFull,
    Killed,
    /// rustc refused the Rust in this folder, or the runtime.
    GeneratedCode(PathBuf, String),
    /// The fault may lie in the user's functors.
    Foreign(Fault),
    Unexplained(String),
}

impl Error {
    /// For `map_err`, on an operation on `path` in the cache.
    pub fn at(path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |error| Self::Cache(path.to_owned(), error)
    }

    /// Whether the fault lies in dlc, and not with the user or the machine.
    pub fn is_bug(&self) -> bool {
        matches!(self, Self::GeneratedCode(..))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        const MOVE_CACHE: &str = "set DLC_CACHE_DIR to another folder";
        let (message, help) = match self {
            Self::NoCacheFolder => (
                "there is no home folder to keep the build cache in".to_owned(),
                "set DLC_CACHE_DIR to a folder for it",
            ),
            Self::BadCacheLimit(text) => (
                format!("DLC_CACHE_MEGABYTES is `{text}`, which is not a whole number"),
                "set it to a number such as 2048, or unset it",
            ),
            Self::Cache(path, error) => {
                (format!("cannot use `{}` in the build cache: {error}", path.display()), MOVE_CACHE)
            }
            Self::MissingTool(tool, reason) => (
                format!("compiling rules or functors needs `{tool}`, which did not run: {reason}"),
                "install Rust from https://rustup.rs, and check that it is on the PATH",
            ),
            Self::OldRust(found) => (
                format!("compiling needs Rust {MINIMUM_VERSION} or later, not {found}"),
                "run `rustup update`",
            ),
            Self::MissingCCompiler => (
                "compiling needs a C compiler as its linker, and none was found".to_owned(),
                "install gcc or clang",
            ),
            Self::NoNetwork(said) => (
                format!("cannot download the libraries that this program needs\n{}", quote(said)),
                "connect to the network for this build; later ones use the downloaded copies",
            ),
            Self::DiskFull => {
                ("the disk that holds the build cache is full".to_owned(), MOVE_CACHE)
            }
            Self::Killed => (
                "the Rust compiler was killed".to_owned(),
                "it may have run out of memory; `--dev` needs less",
            ),
            Self::GeneratedCode(folder, said) => (
                format!(
                    "this is a bug in dlc: rustc refused the code in `{}`\n{}",
                    folder.display(),
                    quote(said)
                ),
                "please report it, with your program and this message",
            ),
            Self::Foreign(Fault::Calls(_, error)) => return error.fmt(formatter),
            Self::Foreign(Fault::Rust(said) | Fault::Link(said)) => {
                (format!("cannot build the functors\n{}", quote(said)), "correct them")
            }
            Self::Unexplained(said) => (
                format!("cargo failed, also with an empty build folder\n{}", quote(said)),
                "check that `cargo build` works on a new project",
            ),
        };
        write!(formatter, "{message}\n  = help: {help}")
    }
}

/// The start of what another tool said, set off from dlc's own words.
fn quote(said: &str) -> String {
    let lines: Vec<_> = said.trim().lines().take(60).map(|line| format!("  │ {line}")).collect();
    lines.join("\n")
}
