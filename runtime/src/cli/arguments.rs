//! The command line of a run.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use dlc_core::{Io, Place, Program, Relation};
use lexopt::Arg::{Long, Short, Value};

use crate::cli::flags::{self, Flag};

#[derive(Debug, PartialEq, Eq)]
pub enum Request {
    Run(Arguments),
    Help,
    Version,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Arguments {
    pub facts: PathBuf,
    /// `None` sends every output to standard output.
    pub output: Option<PathBuf>,
    pub threads: usize,
    pub warnings: bool,
    pub trusts_files: bool,
    pub verbose: bool,
    pub quiet: bool,
    pub timeout: Option<Duration>,
    /// In bytes.
    pub max_memory: Option<u64>,
    pub profile: Option<PathBuf>,
    /// Flags of Soufflé's that were accepted although they have no effect here.
    pub ignored: Vec<String>,
}

impl Default for Arguments {
    fn default() -> Self {
        Self {
            facts: PathBuf::from("."),
            output: Some(PathBuf::from(".")),
            threads: 1,
            warnings: true,
            trusts_files: false,
            verbose: false,
            quiet: false,
            timeout: None,
            max_memory: None,
            profile: None,
            ignored: Vec::new(),
        }
    }
}

impl Arguments {
    pub fn warns_of_files(&self) -> bool {
        self.warnings && !self.trusts_files
    }
}

/// Reads `words`, which do not start with the program's name. A later flag overrides an earlier one.
pub fn parse(words: Vec<OsString>) -> Result<Request, lexopt::Error> {
    let mut arguments = Arguments::default();
    let mut parser = lexopt::Parser::from_args(words);
    while let Some(argument) = parser.next()? {
        let flag = match &argument {
            Short(letter) => format!("-{letter}"),
            Long(name) => format!("--{name}"),
            Value(value) => value.to_string_lossy().into_owned(),
        };
        if let Some(shared) = shared_flag(&argument) {
            let value = if shared.value.is_some() { parser.value()? } else { OsString::new() };
            (shared.set)(&mut arguments, &value)
                .map_err(|why| format!("`{flag}` is `{}`: {why}", value.display()))?;
            continue;
        }
        match argument {
            Short('h') | Long("help") => return Ok(Request::Help),
            Long("version") => return Ok(Request::Version),
            Short('c') | Long("compile" | "legacy" | "no-preprocessor") => {
                arguments.ignored.push(flag);
            }
            Short('I' | 'W' | 'i') | Long("include-dir" | "warn" | "wno" | "index") => {
                parser.value()?;
                arguments.ignored.push(flag);
            }
            // To ignore these would be to run another program than the one that was asked for.
            Short('M' | 'P' | 'o') | Long("macro" | "pragma" | "dl-program") => {
                let message = format!("this program is already compiled: give `{flag}` to `dlc`");
                return Err(message.into());
            }
            Value(_) => {
                let message = format!("unexpected `{flag}`: a folder of facts follows `-F`");
                return Err(message.into());
            }
            _ => return Err(format!("unknown option `{flag}`").into()),
        }
    }
    Ok(Request::Run(arguments))
}

fn shared_flag(argument: &lexopt::Arg<'_>) -> Option<&'static Flag> {
    flags::ALL.into_iter().find(|flag| match *argument {
        Short(letter) => flag.short == Some(letter),
        Long(name) => flag.long == name || flag.alias == Some(name),
        Value(_) => false,
    })
}

/// The text of `--help`, which lists the files that the program reads and writes.
pub fn help(command: &str, program: &Program) -> String {
    let mut text =
        format!("A Datalog program compiled by dlc.\n\nUsage: {command} [OPTIONS]\n\nOptions:\n");
    let shared = flags::ALL.map(|flag| (flag.short, flag.long, flag.value, flag.help));
    let own = [
        (Some('h'), "help", None, "Print this help"),
        (None, "version", None, "Print the version of dlc that compiled the program"),
    ];
    for (short, long, value, help) in shared.into_iter().chain(own) {
        let short = short.map(|letter| format!("-{letter},")).unwrap_or_default();
        let long = value.map_or(long.to_owned(), |value| format!("{long} <{value}>"));
        text.push_str(&format!("  {short:<3} --{long:<17} {help}\n"));
    }
    list_files(&mut text, "Inputs", program, |relation| &relation.inputs);
    list_files(&mut text, "Outputs", program, |relation| &relation.outputs);
    text
}

fn list_files(text: &mut String, title: &str, program: &Program, files: fn(&Relation) -> &[Io]) {
    let mut heading = Some(format!("\n{title}:\n"));
    for relation in program.relations.values() {
        for io in files(relation) {
            let place = match &io.place {
                Place::File(name) => name,
                Place::Standard => "-",
            };
            text.extend(heading.take());
            text.push_str(&format!("  {place:<22}  {}\n", program.signature(relation)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse_line(line: &str) -> Result<Request, String> {
        parse(line.split(' ').map(OsString::from).collect()).map_err(|error| error.to_string())
    }

    #[test]
    fn later_flags_override_earlier_ones() {
        let expected = Arguments {
            facts: "b".into(),
            output: None,
            threads: 3,
            warnings: false,
            trusts_files: false,
            verbose: false,
            quiet: false,
            timeout: None,
            max_memory: Some(2 << 20),
            profile: None,
            ignored: vec!["--wno".into()],
        };
        let line = "-F a -D out -j2 --facts=b -D- --jobs 3 -w --wno all \
                    --timeout 5 --max-memory 1G --timeout 0 --max-memory=2M";
        assert_eq!(parse_line(line), Ok(Request::Run(expected)));
    }

    #[test]
    fn no_threads_means_one_for_each_core() {
        let threads = std::thread::available_parallelism().unwrap().get();
        for line in ["-j auto", "-j0", "--jobs=00"] {
            let expected = Arguments { threads, ..Arguments::default() };
            assert_eq!(parse_line(line), Ok(Request::Run(expected)));
        }
    }

    #[test]
    fn the_defaults_in_the_help_are_the_real_ones() {
        let spelt = |flag: &Flag| Some(format!("--{}={}", flag.long, flag.default?));
        let line = Vec::from_iter(flags::ALL.into_iter().filter_map(spelt)).join(" ");
        assert_eq!(parse_line(&line), Ok(Request::Run(Arguments::default())));
    }

    #[test]
    fn mistakes_are_named() {
        for (line, expected) in [
            ("-j many", "`-j` is `many`: expected a number of threads"),
            ("-j 5000", "from 1 to 1024"),
            ("--max-memory 512", "`--max-memory` is `512`: expected a size with a unit"),
            ("-MDEBUG", "give `-M` to `dlc`"),
            ("facts", "follows `-F`"),
            ("--fast", "unknown option `--fast`"),
            ("-F", "missing argument"),
        ] {
            let message = parse_line(line).unwrap_err();
            assert!(message.contains(expected), "{line}: {message}");
        }
    }
}
