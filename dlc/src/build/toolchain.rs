//! Finds cargo and rustc, and starts them apart from the settings of the user's Rust projects.

use std::env;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf, absolute, is_separator};
use std::process::Command;

use super::Error;

/// The runtime and the compiler share one minimum.
pub const MINIMUM_VERSION: &str = env!("CARGO_PKG_RUST_VERSION");

/// The variables whose paths may be relative to the user's working folder.
const TOOLS: [&str; 4] = ["RUSTC", "CARGO_BUILD_RUSTC", "CC", "AR"];
const FOLDERS: [&str; 3] = ["CARGO_HOME", "RUSTUP_HOME", "TMPDIR"];
const FOLDER_LISTS: [&str; 4] = ["PATH", "LIBRARY_PATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"];

/// A Rust installation that is recent enough.
pub struct Toolchain {
    host: String,
}

impl Toolchain {
    pub fn find() -> Result<Self, Error> {
        let rustc = env::var_os("RUSTC").map_or_else(|| "rustc".into(), anchored_tool);
        let output = isolated(rustc).arg("-vV").output().map_err(|error| {
            // Someone with neither tool should hear of the one that they know.
            let has_cargo = isolated("cargo").arg("--version").output().is_ok();
            Error::MissingTool(if has_cargo { "rustc" } else { "cargo" }, error.to_string())
        })?;
        let description = String::from_utf8_lossy(&output.stdout);
        let field = |name| description.lines().find_map(|line| line.strip_prefix(name));
        let (Some(release), Some(host)) = (field("release: "), field("host: ")) else {
            let said = String::from_utf8_lossy(&output.stderr).trim().to_owned();
            return Err(Error::MissingTool("rustc", said));
        };
        if numbers(release) < numbers(MINIMUM_VERSION) {
            return Err(Error::OldRust(release.to_owned()));
        }
        Ok(Self { host: host.to_owned() })
    }

    /// `cargo build` for this machine. The user's mirrors, proxies and linker apply. Their flags,
    /// wrappers and default target do not, since no name in the cache accounts for those.
    pub fn cargo_build(&self) -> Command {
        let mut cargo = isolated("cargo");
        for (name, _) in env::vars_os() {
            if name.as_encoded_bytes().starts_with(b"CARGO_PROFILE_") {
                cargo.env_remove(name);
            }
        }
        // An empty value also overrides cargo's configuration files, which no value would not.
        for name in ["CARGO_ENCODED_RUSTFLAGS", "RUSTC_WRAPPER", "RUSTC_WORKSPACE_WRAPPER"] {
            cargo.env(name, "");
        }
        cargo.env("CARGO_INCREMENTAL", "0").env("CARGO_TERM_PROGRESS_WHEN", "never");
        // A long rule expands to deeply nested loops, which rustc walks by recursion.
        cargo.env("RUST_MIN_STACK", (256 << 20).to_string());
        cargo.args(["build", "--quiet", "--color", "never", "--target", &self.host]);
        cargo
    }
}

/// Both tools look for settings in the working folder and above it, so they start at the root.
fn isolated(tool: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(tool);
    command.current_dir(std::path::MAIN_SEPARATOR_STR);
    for (name, value) in env::vars_os().filter(|(_, value)| !value.is_empty()) {
        let setting = name.to_string_lossy();
        if TOOLS.contains(&&*setting)
            || setting.starts_with("CARGO_") && setting.ends_with("_LINKER")
        {
            command.env(&name, anchored_tool(value));
        } else if FOLDERS.contains(&&*setting) {
            command.env(&name, anchored(Path::new(&value)));
        } else if FOLDER_LISTS.contains(&&*setting) {
            let folders = env::split_paths(&value).map(|folder| anchored(&folder));
            command.env(&name, env::join_paths(folders).unwrap_or_else(|_| value.clone()));
        }
    }
    command
}

/// A path that means the same from any working folder. An empty one in a list is this folder.
fn anchored(path: &Path) -> PathBuf {
    absolute(Path::new(".").join(path)).unwrap_or_else(|_| path.to_owned())
}

/// A bare name is looked up on the `PATH`, and `CC` may be a whole command line.
fn anchored_tool(tool: OsString) -> OsString {
    let is_path = tool.to_string_lossy().contains(is_separator) && Path::new(&tool).is_file();
    if is_path { anchored(Path::new(&tool)).into() } else { tool }
}

fn numbers(version: &str) -> Vec<u32> {
    version.split(['.', '-']).map_while(|part| part.parse().ok()).collect()
}
