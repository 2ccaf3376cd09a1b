//! What a built binary is told, and how it is started.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::Failure;
use super::arguments::{self, CompileFlags};
use crate::build::Binary;

/// The flags for a binary, from the command line or else from the program's pragmas.
pub struct Settings {
    /// Flags that a binary can have as its defaults.
    lasting: Vec<OsString>,
    /// Flags that a binary could not be told to drop again.
    passing: Vec<&'static str>,
    pub profile: Option<PathBuf>,
}

impl Settings {
    pub fn new(flags: &CompileFlags, pragmas: &[(String, String)]) -> Result<Self, Failure> {
        let pragma = |key: &str| {
            pragmas.iter().rev().find(|pragma| pragma.0 == key).map(|pragma| pragma.1.as_str())
        };
        let run = &flags.run;
        let jobs = run.jobs.as_deref().or(pragma("jobs")).map(|jobs| {
            let refusal = |why| Failure::Refused(format!("the pragma `jobs` is `{jobs}`: {why}"));
            arguments::jobs(jobs).map(OsString::from).map_err(refusal)
        });
        let folder = |flag: Option<&Path>, key| flag.or(pragma(key).map(Path::new)).map(Into::into);
        let profile = run.profile.as_deref().or(pragma("profile").map(Path::new));
        if profile == Some(Path::new("")) {
            return Err(Failure::Refused("the pragma `profile` needs the name of a file".into()));
        }
        let lasting = [
            ("-F", folder(run.fact_dir.as_deref(), "fact-dir")),
            ("-D", folder(run.output_dir.as_deref(), "output-dir")),
            ("-j", jobs.transpose()?),
            ("--timeout", run.timeout.as_ref().map(Into::into)),
            ("--max-memory", run.max_memory.as_ref().map(Into::into)),
            ("--profile", profile.map(Into::into)),
        ];
        let lasting = lasting.into_iter().filter_map(|(flag, value)| Some([flag.into(), value?]));
        let passing =
            [("-w", flags.source.messages.no_warn), ("-v", run.verbose), ("-q", run.quiet)];
        let passing = passing.into_iter().filter_map(|(flag, given)| given.then_some(flag));
        Ok(Self {
            lasting: lasting.flatten().collect(),
            passing: passing.collect(),
            profile: profile.map(Into::into),
        })
    }

    /// The arguments to compile into a binary.
    pub fn defaults(&self) -> Result<Vec<String>, Failure> {
        let text = |argument: &OsString| {
            argument.to_str().map(str::to_owned).ok_or_else(|| {
                let folder = argument.display();
                Failure::Refused(format!("`{folder}` is not UTF-8, so it cannot be a default"))
            })
        };
        self.lasting.iter().map(text).collect()
    }

    /// Hands this process over to the binary, and so its signals and its exit code too.
    pub fn launch(&self, binary: Binary, program: &Path, question: &[String]) -> Failure {
        let mut command = Command::new(&binary.path);
        command.args(question).args(&self.lasting).args(&self.passing);
        let path = binary.path.display().to_string();
        let error = replace_process(command, binary, program);
        Failure::Refused(format!(
            "cannot start `{path}`: {error}\n  = help: if nothing on that disk may be run, \
             set DLC_CACHE_DIR to a folder on another"
        ))
    }
}

/// The binary's lock is released by the `exec` itself, once the file is safely open.
#[cfg(unix)]
fn replace_process(mut command: Command, _binary: Binary, program: &Path) -> std::io::Error {
    use std::os::unix::process::CommandExt;
    command.arg0(program.file_stem().unwrap_or_default()).exec()
}

#[cfg(not(unix))]
fn replace_process(mut command: Command, binary: Binary, _program: &Path) -> std::io::Error {
    let child = command.spawn();
    drop(binary);
    match child.and_then(|mut child| child.wait()) {
        Ok(status) => std::process::exit(status.code().unwrap_or(1)),
        Err(error) => error,
    }
}
