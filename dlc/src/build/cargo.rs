//! Runs cargo on a project, follows its messages, and tells why it failed if it did.

use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::process::Stdio;

use serde_json::Value;

use super::cache::Workshop;
use super::progress::Progress;
use super::project::PROFILE;
use super::toolchain::Toolchain;
use super::{Error, Foreign};

/// rustc's codes for a compiled library that is missing, unreadable or not the one expected.
const DAMAGED_LIBRARY: [&str; 6] = ["E0460", "E0461", "E0463", "E0464", "E0514", "E0786"];

/// Builds the project in `folder`, and returns where cargo left its binary.
pub fn build(
    toolchain: &Toolchain,
    folder: &Path,
    foreign: &Foreign,
    workshop: &Workshop,
    progress: &Progress,
) -> Result<PathBuf, Error> {
    let target = workshop.target();
    let mut command = toolchain.cargo_build();
    command.args(["--profile", PROFILE, "--message-format", "json"]);
    command.arg("--manifest-path").arg(folder.join("Cargo.toml")).arg("--target-dir").arg(&target);
    // This setting is a template, with no way to write a brace.
    if !target.to_string_lossy().contains(['{', '}']) {
        command.env("CARGO_BUILD_BUILD_DIR", &target);
    }
    // Cargo holds the lock too, so the workshop stays closed if it outlives this process.
    command.stdin(workshop.lock()?).stdout(Stdio::piped()).stderr(Stdio::piped());

    progress.compiling(0);
    let missing = |error: std::io::Error| Error::MissingTool("cargo", error.to_string());
    let mut cargo = command.spawn().map_err(missing)?;
    let (messages, mut log) = cargo.stdout.take().zip(cargo.stderr.take()).expect("both are piped");
    let mut said = Vec::new();
    let report = std::thread::scope(|scope| {
        scope.spawn(|| log.read_to_end(&mut said));
        Report::read(BufReader::new(messages), progress)
    });
    let status = cargo.wait().map_err(missing)?;
    match report.executable {
        Some(executable) if status.success() => Ok(executable),
        _ if status.code().is_none() => Err(Error::Killed),
        _ => {
            let error = explain(&report.errors, &String::from_utf8_lossy(&said), folder, &target);
            Err(foreign.blame(&report.errors, report.is_main, error))
        }
    }
}

#[derive(Default)]
struct Report {
    executable: Option<PathBuf>,
    /// As rustc describes them in JSON.
    errors: Vec<Value>,
    /// Whether those are in the main crate, which is compiled last.
    is_main: bool,
}

impl Report {
    fn read(messages: impl BufRead, progress: &Progress) -> Self {
        let mut report = Self::default();
        let mut libraries = 0;
        for line in messages.split(b'\n').map_while(Result::ok) {
            let mut message: Value = serde_json::from_slice(&line).unwrap_or_default();
            let kind = message["target"]["kind"][0].as_str();
            let is_library = matches!(kind, Some("cdylib" | "staticlib"));
            let product =
                if is_library { &message["filenames"][0] } else { &message["executable"] };
            if let Some(executable) = product.as_str() {
                report.executable = Some(executable.into());
            } else if message["fresh"] == false {
                libraries += 1;
                progress.compiling(libraries);
            } else if message["message"]["level"] == "error" {
                report.is_main = is_library || message["target"]["kind"][0] == "bin";
                report.errors.push(message["message"].take());
            }
        }
        report
    }
}

fn explain(errors: &[Value], log: &str, folder: &Path, target: &Path) -> Error {
    let rendered = errors.iter().filter_map(|error| error["rendered"].as_str());
    let said: String = rendered.chain([log]).collect();
    let mentions = |phrases: &[&str]| phrases.iter().any(|phrase| said.contains(phrase));
    // Later errors may only follow from the first.
    let refused = errors.first().is_some_and(|error| blames_source(error, target));
    if refused || mentions(&["overflowed its stack", "RUST_MIN_STACK"]) {
        Error::GeneratedCode(folder.to_owned(), said)
    } else if mentions(&["No space left on device", "Disk quota exceeded"]) {
        Error::DiskFull
    } else if mentions(&["SIGKILL", "SIGTERM", "SIGINT", "memory allocation of"]) {
        Error::Killed
    } else if mentions(&["failed to find tool"])
        || mentions(&["linker `"]) && mentions(&["` not found"])
    {
        Error::MissingCCompiler
    } else if mentions(&["failed to download", "failed to get `", "offline mode"]) {
        Error::NoNetwork(said)
    } else {
        Error::Unexplained(said)
    }
}

/// Whether an error is about Rust text, and not about a file that an earlier build left.
fn blames_source(error: &Value, target: &Path) -> bool {
    let has_place = error["spans"].as_array().is_some_and(|spans| !spans.is_empty());
    let code = error["code"]["code"].as_str().unwrap_or_default();
    let text = error["message"].as_str().unwrap_or_default();
    has_place && !DAMAGED_LIBRARY.contains(&code) && !text.contains(&*target.to_string_lossy())
}
