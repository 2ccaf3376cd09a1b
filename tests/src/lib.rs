//! Runs `dlc`, and the binaries that it builds, for tests.
//!
//! ```text
//! let folder = Folder::new();
//! folder.write("p.dl", ".decl a(x: number)\n.output a\na(1).");
//! folder.dlc(["run", "p.dl"]).succeeds();
//! assert_eq!(folder.read("a.csv"), "1\n");
//! ```

mod editor;
mod follower;
pub mod random;
pub mod reference;

use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::{env, fs};

pub use editor::Editor;
pub use follower::{Follower, Mirror};

/// What generated code has only where a stratum is compiled in parts.
pub const PART_OF_A_STRATUM: &str = "at: &[usize]";

/// The variable that has a run revise its plan often and by chance. Its value is a seed.
pub const SHAKE: &str = "DLC_TEST_SHAKE";

/// The variable that spares a build the optimising of its runtime. Each command here has it set.
pub const UNOPTIMISED_RUNTIME: &str = "DLC_TEST_UNOPTIMISED_RUNTIME";

/// Whether `DLC_TEST_THOROUGH` asks for what takes minutes: a binary for each program, the crates in
/// the manual, and inputs at their full size.
pub fn is_thorough() -> bool {
    env::var_os("DLC_TEST_THOROUGH").is_some()
}

/// The flags for each way to run rules: interpreted, and in a thorough run compiled too.
pub fn ways() -> &'static [&'static [&'static str]] {
    if is_thorough() { &[&["--dev"], &["--dev", "-c"]] } else { &[&["--dev"]] }
}

/// The size of an input that takes long: `full` in a thorough run, and otherwise a tenth of it.
pub fn scaled(full: usize) -> usize {
    if is_thorough() { full } else { full / 10 }
}

/// The root of the repository.
pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("this package lies in the workspace")
}

/// The `dlc` that cargo built for these tests.
pub fn dlc_path() -> PathBuf {
    env::var_os("CARGO_BIN_EXE_dlc-under-test").map(PathBuf::from).unwrap_or_else(|| {
        // Older versions of cargo do not set the variable, and put tests in `deps` beside it.
        let test = env::current_exe().expect("a test knows its path");
        let profile = test.ancestors().nth(2).expect("a test lies in the target folder");
        profile.join("dlc-under-test").with_extension(env::consts::EXE_EXTENSION)
    })
}

/// The cache that tests share, so that the runtime is compiled once: `DLC_CACHE_DIR` if that is
/// set, or else one in the target folder.
pub fn shared_cache() -> PathBuf {
    let named = env::var_os("DLC_CACHE_DIR").map(PathBuf::from);
    named.unwrap_or_else(|| dlc_path().with_file_name("dlc-cache"))
}

/// A `dlc` command with no arguments yet, which uses the shared cache.
pub fn dlc() -> Command {
    with_dlc(dlc_path())
}

/// On Linux.
fn resident_kilobytes(process: &std::process::Child) -> Option<u64> {
    let status = std::fs::read_to_string(format!("/proc/{}/status", process.id())).ok()?;
    status.split_once("VmRSS:")?.1.split_whitespace().next()?.parse().ok()
}

/// A command for which `$DLC` is the `dlc` under test, with the shared cache.
fn with_dlc(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(program);
    command.env("DLC", dlc_path()).env("DLC_CACHE_DIR", shared_cache());
    command.env(UNOPTIMISED_RUNTIME, "1");
    command
}

/// A temporary folder to work in.
pub struct Folder(tempfile::TempDir);

impl Default for Folder {
    fn default() -> Self {
        Self::new()
    }
}

impl Folder {
    /// An empty folder, which is removed when this is dropped.
    pub fn new() -> Self {
        Self(tempfile::tempdir().expect("making a temporary folder"))
    }

    /// The folder's own path.
    pub fn root(&self) -> &Path {
        self.0.path()
    }

    /// Leaves the folder in place for good, and returns its path.
    pub fn keep(self) -> PathBuf {
        self.0.keep()
    }

    /// The path of a file in the folder.
    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.root().join(name)
    }

    /// Writes a file, and makes the folders on the way to it.
    pub fn write(&self, name: impl AsRef<Path>, content: impl AsRef<[u8]>) -> &Self {
        let path = self.path(name);
        fs::create_dir_all(path.parent().expect("a file has a folder")).expect("making a folder");
        fs::write(path, content).expect("writing a file");
        self
    }

    /// The text of a file, which must exist.
    #[track_caller]
    pub fn read(&self, name: impl AsRef<Path>) -> String {
        match fs::read(self.path(&name)) {
            Ok(bytes) => String::from_utf8_lossy(&bytes).into_owned(),
            Err(error) => panic!("reading {}: {error}", name.as_ref().display()),
        }
    }

    /// A `dlc` command that works in this folder, for a test that has more to set.
    pub fn command(&self, arguments: impl IntoIterator<Item: AsRef<OsStr>>) -> Command {
        let mut command = dlc();
        command.current_dir(self.root()).args(arguments);
        command
    }

    /// Like [`Self::command`], but on a terminal, all of which is seen as standard output.
    #[cfg(target_os = "linux")]
    pub fn on_terminal(&self, arguments: &str) -> Command {
        let mut command = with_dlc("script");
        command.args(["--quiet", "--return", "--command", &format!("\"$DLC\" {arguments}")]);
        command.arg(self.path("typescript")).current_dir(self.root()).env("TERM", "xterm");
        command.env("SHELL", "/bin/sh");
        command
    }

    /// Runs `dlc` in this folder.
    pub fn dlc(&self, arguments: impl IntoIterator<Item: AsRef<OsStr>>) -> Outcome {
        Outcome::of(&mut self.command(arguments))
    }

    /// Runs `dlc` in each of the [`ways`], as the outcomes are asked for. Before each run, the
    /// `.csv` files at the top of the folder are removed, so that none is left from the other.
    pub fn each_way<'a>(&'a self, arguments: &'a [&str]) -> impl Iterator<Item = Outcome> + 'a {
        ways().iter().map(move |&way| {
            self.shell("rm -f ./*.csv").succeeds();
            println!("dlc {} {}", arguments.join(" "), way.join(" "));
            self.dlc([arguments, way].concat())
        })
    }

    /// Runs a script for `sh` in this folder, in which `$DLC` is the command.
    pub fn shell(&self, script: &str) -> Outcome {
        Outcome::of(with_dlc("sh").current_dir(self.root()).args(["-c", script]))
    }

    /// Runs a binary that was built into this folder.
    pub fn run(&self, binary: &str, arguments: &[&str]) -> Outcome {
        Outcome::of(Command::new(self.path(binary)).current_dir(self.root()).args(arguments))
    }
}

/// What a process did.
#[derive(Debug)]
pub struct Outcome {
    /// `None` if a signal ended it.
    pub code: Option<i32>,
    /// Its standard output.
    pub stdout: String,
    /// Its standard error.
    pub stderr: String,
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Self {
            code: output.status.code(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }
}

impl Outcome {
    /// Runs a command to its end, with nothing on its standard input.
    pub fn of(command: &mut Command) -> Self {
        command.output().expect("starting a process").into()
    }

    /// Runs a command to its end, with `input` on its standard input.
    pub fn with_input(command: &mut Command, input: &[u8]) -> Self {
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().expect("starting a process");
        let mut pipe = child.stdin.take().expect("it was piped");
        std::thread::scope(|scope| {
            scope.spawn(move || pipe.write_all(input));
            child.wait_with_output().expect("waiting for a process").into()
        })
    }

    /// Asserts that the exit code is 0.
    #[track_caller]
    pub fn succeeds(self) -> Self {
        self.exits_with(0)
    }

    /// Asserts the exit code.
    #[track_caller]
    pub fn exits_with(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "standard error was:\n{}", self.stderr);
        self
    }

    /// Asserts that standard error holds `text`.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.stderr.contains(text), "expected {text:?} in:\n{}", self.stderr);
        self
    }
}
