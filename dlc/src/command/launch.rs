//! What a run is told, and how a binary is started.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::Command;

use clap::builder::{OsStringValueParser, TypedValueParser};
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Args, FromArgMatches};
use dlc_runtime::cli::flags::{self, Flag};

use super::arguments::CompileFlags;
use super::{Failure, stand_in};
use crate::build::Binary;

/// The flags that a pragma of the same name stands in for.
const PRAGMAS: [&Flag; 4] = [&flags::FACT_DIR, &flags::OUTPUT_DIR, &flags::JOBS, &flags::PROFILE];

/// The flags that are passed on to the run: those that were given, with their values.
pub struct RunFlags(Vec<(&'static Flag, Option<OsString>)>);

impl RunFlags {
    /// `-w` is not among them, since a command that runs nothing takes it too.
    fn offered() -> impl Iterator<Item = &'static Flag> {
        flags::ALL.into_iter().filter(|flag| flag.long != flags::NO_WARN.long)
    }

    pub fn has(&self, wanted: &Flag) -> bool {
        self.0.iter().any(|(flag, _)| flag.long == wanted.long)
    }
}

/// With `-g` or `-G`, `--profile=` leaves the file for the command's own `-p` to name.
fn is_unnamed_profile(flag: &Flag, value: &OsStr) -> bool {
    flag.long == flags::PROFILE.long && value.is_empty()
}

impl Args for RunFlags {
    fn augment_args(command: clap::Command) -> clap::Command {
        command.next_help_heading("Running").args(Self::offered().map(|flag| {
            let default = flag.default.map(|value| format!(" [default: {value}]"));
            let help = flag.help.to_owned() + &default.unwrap_or_default();
            let argument = Arg::new(flag.long).short(flag.short).long(flag.long).help(help);
            let Some(value) = flag.value else { return argument.action(ArgAction::SetTrue) };
            // Checked here as well as by the binary, so that a slip does not cost a build.
            let checked = |value: OsString| match is_unnamed_profile(flag, &value) {
                true => Ok(value),
                false => flag.check(&value).map(|()| value),
            };
            let is_path = matches!(value, "DIR" | "FILE");
            argument
                .value_name(value)
                .value_hint(if is_path {
                    clap::ValueHint::AnyPath
                } else {
                    clap::ValueHint::Unknown
                })
                .value_parser(OsStringValueParser::new().try_map(checked))
        }))
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for RunFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let is_given =
            |flag: &&Flag| matches.value_source(flag.long) == Some(ValueSource::CommandLine);
        let value = |flag: &Flag| flag.value.and_then(|_| matches.get_one(flag.long).cloned());
        Ok(Self(Self::offered().filter(is_given).map(|flag| (flag, value(flag))).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}

/// The flags for a binary, from the command line or else from the program's pragmas.
#[derive(Default)]
pub struct Settings {
    /// Flags that a binary can have as its defaults.
    lasting: Vec<OsString>,
    /// Switches, which a binary could not be told to drop again. Only `--trust-files` is built in.
    passing: Vec<String>,
    pub profile: Option<PathBuf>,
}

impl Settings {
    pub fn new(given: &CompileFlags, pragmas: &[(String, String)]) -> Result<Self, Failure> {
        let mut settings = Self::default();
        given.run.0.iter().for_each(|(flag, value)| settings.add(flag, value.as_deref()));
        if given.source.messages.no_warn {
            settings.add(&flags::NO_WARN, None);
        }
        if let Some(file) = settings.profile.as_ref().filter(|_| !given.generate.is_asked()) {
            let refusal = |why| Failure::Usage(format!("invalid value for `--profile`: {why}"));
            flags::PROFILE.check(file.as_os_str()).map_err(refusal)?;
        }
        if stand_in::is_souffle() {
            settings.add(&flags::TRUST_FILES, None);
        }
        for flag in PRAGMAS.into_iter().filter(|flag| !given.run.has(flag)) {
            if let Some((key, value)) = pragmas.iter().rfind(|(key, _)| key == flag.long) {
                let refusal = |why| format!("the pragma `{key}` is `{value}`: {why}");
                flag.check(value.as_ref()).map_err(refusal).map_err(Failure::Refused)?;
                settings.add(flag, Some(value.as_ref()));
            }
        }
        Ok(settings)
    }

    fn add(&mut self, flag: &Flag, value: Option<&OsStr>) {
        let name = format!("--{}", flag.long);
        match value {
            Some(value) if is_unnamed_profile(flag, value) => {}
            Some(value) => self.lasting.extend([name.into(), value.to_owned()]),
            None => self.passing.push(name),
        }
        if flag.long == flags::PROFILE.long {
            self.profile = value.map(Into::into);
        }
    }

    /// Those of these flags that it has, with their values.
    pub fn only(&self, flags: &[&Flag]) -> Vec<OsString> {
        let is_wanted =
            |name: &OsStr| flags.iter().any(|flag| *name == *format!("--{}", flag.long));
        let valued =
            self.lasting.chunks_exact(2).filter(|pair| is_wanted(&pair[0])).flatten().cloned();
        valued
            .chain(self.passing.iter().map(OsString::from).filter(|name| is_wanted(name)))
            .collect()
    }

    /// The arguments to compile into a binary.
    pub fn defaults(&self) -> Result<Vec<String>, Failure> {
        let text = |argument: &OsString| {
            argument.to_str().map(str::to_owned).ok_or_else(|| {
                let folder = argument.display();
                Failure::Refused(format!("`{folder}` is not UTF-8, so it cannot be a default"))
            })
        };
        let trust = self.only(&[&flags::TRUST_FILES]);
        self.lasting.iter().chain(&trust).map(text).collect()
    }

    /// What a run is given. It starts with a name for the program, as that of a binary does.
    pub fn command_line(&self, program: &Path, questions: &[String]) -> Vec<OsString> {
        let name = program.file_stem().unwrap_or_default().to_owned();
        let words = [name].into_iter().chain(questions.iter().map(OsString::from));
        words
            .chain(self.lasting.iter().cloned())
            .chain(self.passing.iter().map(OsString::from))
            .collect()
    }

    /// Hands this process over to the binary, and so its signals and its exit code too.
    pub fn launch(&self, binary: Binary, program: &Path, questions: &[String]) -> Failure {
        let mut command = Command::new(&binary.path);
        command.args(&self.command_line(program, questions)[1..]);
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
