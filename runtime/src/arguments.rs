//! The command line of a compiled program.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use lexopt::Arg::{Long, Short, Value};

use crate::schema::{Io, Place, Relation, Schema};
use crate::units;

const MOST_THREADS: usize = 1024;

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
    pub verbose: bool,
    pub quiet: bool,
    pub timeout: Option<Duration>,
    /// In bytes.
    pub max_memory: Option<u64>,
    pub profile: Option<PathBuf>,
    /// Flags of Soufflé's that were accepted although they have no effect here.
    pub ignored: Vec<String>,
}

/// Reads `words`, which do not start with the program's name. A later flag overrides an earlier one.
pub fn parse(words: Vec<OsString>) -> Result<Request, lexopt::Error> {
    let mut arguments = Arguments {
        facts: PathBuf::from("."),
        output: Some(PathBuf::from(".")),
        threads: 1,
        warnings: true,
        verbose: false,
        quiet: false,
        timeout: None,
        max_memory: None,
        profile: None,
        ignored: Vec::new(),
    };
    let mut parser = lexopt::Parser::from_args(words);
    while let Some(argument) = parser.next()? {
        let flag = match &argument {
            Short(letter) => format!("-{letter}"),
            Long(name) => format!("--{name}"),
            Value(value) => value.to_string_lossy().into_owned(),
        };
        match argument {
            Short('F') | Long("fact-dir" | "facts") => arguments.facts = parser.value()?.into(),
            Short('D') | Long("output-dir" | "output") => {
                let folder = parser.value()?;
                arguments.output = (folder != "-").then(|| folder.into());
            }
            Short('j') | Long("jobs") => {
                arguments.threads = threads(&parser.value()?.to_string_lossy())?;
            }
            Short('w') | Long("no-warn") => arguments.warnings = false,
            Short('v') | Long("verbose") => arguments.verbose = true,
            Short('q') | Long("quiet") => arguments.quiet = true,
            Short('p') | Long("profile") => arguments.profile = Some(parser.value()?.into()),
            Long("timeout") => arguments.timeout = limit(&flag, &mut parser, units::parse_time)?,
            Long("max-memory") => {
                arguments.max_memory = limit(&flag, &mut parser, units::parse_size)?
            }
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

/// Zero is no limit, which is how a binary is told to drop the one that it was built with.
fn limit<T: Default + PartialEq>(
    flag: &str,
    parser: &mut lexopt::Parser,
    read: fn(&str) -> Result<T, String>,
) -> Result<Option<T>, lexopt::Error> {
    let text = parser.value()?.to_string_lossy().into_owned();
    let limit = read(&text).map_err(|why| format!("`{flag}` is `{text}`: {why}"))?;
    Ok((limit != T::default()).then_some(limit))
}

fn threads(text: &str) -> Result<usize, String> {
    match text.parse() {
        Ok(count @ 1..=MOST_THREADS) => Ok(count),
        _ if text == "auto" || text == "0" => {
            Ok(std::thread::available_parallelism().map_or(1, usize::from))
        }
        _ => Err(format!("`-j` takes `auto` or a number from 1 to {MOST_THREADS}, not `{text}`")),
    }
}

/// The text of `--help`, which lists the files that the program reads and writes.
pub fn help(command: &str, schema: &Schema) -> String {
    let mut text = format!(
        "A Datalog program compiled by dlc.

Usage: {command} [OPTIONS]

Options:
  -F, --fact-dir <DIR>    Read input relations from DIR
  -D, --output-dir <DIR>  Write output relations to DIR, or to standard output if DIR is `-`
  -j, --jobs <N|auto>     Use N threads, or one for each processor
  -w, --no-warn           Print no warnings
  -v, --verbose           Report each relation that is read or written
  -q, --quiet             Show no progress, and no summary of a profile
      --timeout <TIME>    Stop after TIME, such as 90s or 10m, and say what was growing
      --max-memory <SIZE> Stop on using more than SIZE, such as 4G, and say what was growing
  -p, --profile <FILE>    Write the cost of each rule to FILE, if built with `--profile`
  -h, --help              Print this help
      --version           Print the version of dlc that compiled the program
"
    );
    list_files(&mut text, "Inputs", schema, |relation| relation.inputs);
    list_files(&mut text, "Outputs", schema, |relation| relation.outputs);
    text
}

fn list_files(text: &mut String, title: &str, schema: &Schema, files: fn(&Relation) -> &[Io]) {
    let mut heading = Some(format!("\n{title}:\n"));
    for relation in schema.relations {
        for io in files(relation) {
            let place = match io.place {
                Place::File(name) => name,
                Place::Standard => "-",
            };
            text.extend(heading.take());
            text.push_str(&format!("  {place:<22}  {}\n", schema.signature(relation)));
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
    fn mistakes_are_named() {
        for (line, expected) in [
            ("-j many", "not `many`"),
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
