//! The command line. The comments on the fields are the text of `--help`.

use std::path::{Path, PathBuf};

use clap::error::{ContextKind, ErrorKind};
use clap::{Args, CommandFactory, Parser, Subcommand, ValueEnum};
use dlc_core::WordSize;
use dlc_runtime::cli::flags::NO_WARN;

use super::functors::FunctorFlags;
use super::generate::GenerateFlags;
use super::launch::RunFlags;
use super::macros::{self, BareQuotes};
use super::souffle::SouffleFlags;
use super::stand_in;
use super::why::{Provenance, Question};
use crate::build::Effort;
use crate::front;

const USAGE: &str = "dlc <COMMAND> [OPTIONS] <PROGRAM>\n       dlc [OPTIONS] <PROGRAM>";

/// Runs Soufflé's Datalog, or compiles it to native code
///
/// With no command, dlc behaves as `souffle` does: it runs PROGRAM, or builds it if given -o.
#[derive(Parser)]
#[command(name = "dlc", version, override_usage = USAGE, arg_required_else_help = true)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
#[command(args_override_self = true)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    /// The Datalog file
    #[arg(required = true)]
    pub program: Option<PathBuf>,
    /// Build a binary in FILE, and run it only if given -c too
    #[arg(short = 'o', long = "dl-program", value_name = "FILE")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub flags: CompileFlags,
}

impl Arguments {
    /// Exits if the command line is wrong, or asks for help.
    pub fn read() -> Self {
        Self::try_parse().unwrap_or_else(|error| {
            if error.kind() == ErrorKind::DisplayVersion && stand_in::is_souffle() {
                std::process::exit(super::print(stand_in::version()).is_err().into())
            }
            // clap takes a second file for a misplaced command, which is seldom what it is.
            if error.get(ContextKind::InvalidSubcommand).is_none() {
                error.exit()
            }
            let message = match intended_command() {
                Some(name) => format!("did you mean `dlc {name}`? A command comes before any flag"),
                None => "dlc takes one program; use `#include` to join several".to_owned(),
            };
            Self::command().error(error.kind(), message).exit()
        })
    }
}

/// The command that some argument spells, or nearly.
fn intended_command() -> Option<String> {
    let words = std::env::args_os().skip(1).filter(|word| !Path::new(word).exists());
    words.filter_map(|word| word.into_string().ok()).find_map(|word| {
        let command = Arguments::command();
        let mut names = command.get_subcommands().map(clap::Command::get_name);
        names.find(|name| strsim::osa_distance(name, &word) <= 1).map(str::to_owned)
    })
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a program at once, or with -c compile it first
    Run {
        /// The Datalog file
        program: PathBuf,
        #[command(flatten)]
        flags: CompileFlags,
        #[cfg(feature = "dataflow")]
        #[command(flatten)]
        flow: super::flow::FlowFlags,
    },
    /// Compile a program to a standalone binary, for which the flags for running set defaults
    #[command(mut_arg("print", |print| print.hide(true)))]
    Build {
        /// The Datalog file
        program: PathBuf,
        /// Where to put the binary [default: the program's name without its extension]
        #[arg(short, long, value_name = "FILE", alias = "dl-program")]
        output: Option<PathBuf>,
        /// First run on the facts in DIR, and compile the plans that suit them
        #[arg(long, value_name = "DIR")]
        tune: Option<PathBuf>,
        #[command(flatten)]
        flags: CompileFlags,
    },
    /// Run a program and show why a row holds, or why it does not
    Why {
        /// The Datalog file
        program: PathBuf,
        #[command(flatten)]
        question: Question,
        #[command(flatten)]
        flags: CompileFlags,
    },
    /// Report a program's errors and warnings, and build nothing
    Check(Input),
    /// Lay out Datalog files in one style
    Fmt(super::format::FormatFlags),
    /// Serve an editor, by the Language Server Protocol on standard input and output
    Lsp {
        /// Some editors give this. There is no other way to connect
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// Print the Rust that a program compiles to
    Emit {
        /// Print the plan instead: strata, indexes and join orders
        #[arg(long)]
        plan: bool,
        /// Print the bytes that the C API takes instead
        #[arg(long, conflicts_with = "plan")]
        image: bool,
        /// With --plan, run on the facts in DIR and print what ran, with its rows and memory
        #[arg(short = 'F', long, value_name = "DIR", requires = "plan")]
        fact_dir: Option<PathBuf>,
        #[command(flatten)]
        input: Input,
        #[command(flatten)]
        functors: FunctorFlags,
    },
    /// Print the dependencies between a program's relations, as Graphviz DOT
    Graph(Input),
    /// Turn the file from --profile into a web page
    Report {
        /// The profile
        profile: PathBuf,
        /// Where to put the page, or `-` for standard output [default: the profile's name with .html]
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
    },
    /// Install a `souffle` command, with its headers and library, for other projects to use
    InstallSouffle {
        /// The folder that gets bin/, include/, lib/ and share/
        prefix: PathBuf,
        /// The width of numbers, in bits
        #[arg(long, value_name = "BITS", default_value = "32")]
        word_size: Bits,
    },
    /// Empty the build cache
    Clean,
    /// Print a script that makes a shell complete dlc's commands and flags
    Completions {
        /// The shell that will read the script
        shell: clap_complete::Shell,
    },
}

/// A program that is read and not built.
#[derive(Args)]
pub struct Input {
    /// The Datalog file
    pub program: PathBuf,
    #[command(flatten)]
    pub flags: SourceFlags,
}

/// The flags of every command that runs or builds a program.
#[derive(Args)]
pub struct CompileFlags {
    /// Compile the rules to native code, and then run them; this needs cargo
    #[arg(short, long, short_alias = 'C', alias = "compile-many")]
    pub compile: bool,
    /// After `dlc run`, show a relation, or its rows that match a pattern such as 'path(1, _)'
    #[arg(long, value_name = "RELATION")]
    pub print: Vec<String>,
    /// Compile whatever is compiled as quickly as possible, to code that runs more slowly
    #[arg(long)]
    dev: bool,
    /// With `explain`, answer queries from standard input after the run
    #[arg(short = 't', long, value_name = "MODE", hide_possible_values = true)]
    pub provenance: Option<Provenance>,
    #[command(flatten)]
    pub run: RunFlags,
    #[command(flatten)]
    pub source: SourceFlags,
    #[command(flatten)]
    pub functors: FunctorFlags,
    #[command(flatten)]
    pub generate: GenerateFlags,
    #[command(flatten)]
    pub souffle: SouffleFlags,
}

impl CompileFlags {
    pub fn effort(&self) -> Effort {
        if self.dev { Effort::QuickBuild } else { Effort::QuickRun }
    }
}

/// The flags of every command that reads a program.
#[derive(Args)]
#[command(next_help_heading = "Reading the program")]
pub struct SourceFlags {
    /// Look in DIR too for included files
    #[arg(short = 'I', long, value_name = "DIR")]
    include_dir: Vec<PathBuf>,
    /// Define macros, each as NAME or NAME=VALUE, with spaces between them
    #[arg(short = 'M', long = "macro", value_name = "MACROS")]
    macros: Vec<String>,
    /// Set a pragma, over the program's own
    #[arg(short = 'P', long, value_name = "KEY[:VALUE]")]
    pragma: Vec<String>,
    /// The width of numbers, in bits [default: 32, or that of the `souffle` installation]
    #[arg(long, value_name = "BITS")]
    word_size: Option<Bits>,
    /// Accept the looser rules and older spellings of Soufflé 1
    #[arg(long)]
    legacy: bool,
    /// Expand no macros and no `#` directives
    #[arg(long)]
    no_preprocessor: bool,
    /// Do not inline these relations, which commas separate
    #[arg(long, value_name = "RELATIONS")]
    inline_exclude: Vec<String>,
    /// Compute only the rows of these relations that other rules ask for; `*` means all
    #[arg(short = 'm', long, value_name = "RELATIONS")]
    magic_transform: Vec<String>,
    /// Compute these relations in full, and do not inline them
    #[arg(long, value_name = "RELATIONS")]
    magic_transform_exclude: Vec<String>,
    #[command(flatten)]
    pub messages: MessageFlags,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Bits {
    #[value(name = "32")]
    Narrow,
    #[value(name = "64")]
    Wide,
}

impl From<Bits> for WordSize {
    fn from(bits: Bits) -> Self {
        match bits {
            Bits::Narrow => Self::Bits32,
            Bits::Wide => Self::Bits64,
        }
    }
}

impl SourceFlags {
    /// Each name with its replacement.
    pub fn macros(&self, bare_quotes: BareQuotes) -> Vec<(String, String)> {
        let macros = self.macros.iter().flat_map(|text| macros::definitions(text, bare_quotes));
        macros.map(|definition| pair(&definition, '=', "1")).collect()
    }

    pub fn options(&self) -> front::Options {
        let pragmas = self.pragma.iter().map(|pragma| pair(pragma, ':', ""));
        let lists = [&self.inline_exclude, &self.magic_transform_exclude];
        let exclusions = front::INLINE_EXCLUSIONS.into_iter().zip(lists);
        let lists = exclusions.chain([(front::MAGIC, &self.magic_transform)]);
        let lists = lists.filter(|(_, lists)| !lists.is_empty());
        front::Options {
            include_dirs: self.include_dir.clone(),
            macros: self.macros(BareQuotes::Kept),
            pragmas: pragmas
                .chain(lists.map(|(key, lists)| (key.into(), lists.join(","))))
                .collect(),
            word_size: self.word_size.map_or_else(stand_in::default_word_size, Into::into),
            legacy: self.legacy,
            no_preprocessor: self.no_preprocessor,
            forgives_plans: stand_in::is_souffle(),
            warnings: self.messages.warnings(),
            ..front::Options::default()
        }
    }
}

fn pair(text: &str, separator: char, default: &str) -> (String, String) {
    let (key, value) = text.split_once(separator).unwrap_or((text, default));
    (key.to_owned(), value.to_owned())
}

#[derive(Args)]
#[command(next_help_heading = "Messages")]
pub struct MessageFlags {
    #[arg(short = NO_WARN.short, long = NO_WARN.long, help = NO_WARN.help)]
    pub no_warn: bool,
    /// Show this warning or note, in spite of -w or --wno
    #[arg(short = 'W', long, value_name = "WARNING", value_parser = warning)]
    warn: Vec<String>,
    /// Do not show this warning or note, or any for `all`
    #[arg(long, value_name = "WARNING", value_parser = warning)]
    wno: Vec<String>,
    /// Treat warnings about the program as errors, but not notes
    #[arg(long)]
    deny_warnings: bool,
    /// How to write errors and warnings about the program
    #[arg(long, value_name = "FORMAT", default_value = "human")]
    pub message_format: MessageFormat,
    /// When to use colour; `auto` follows the terminal and NO_COLOR
    #[arg(long, value_name = "WHEN", default_value = "auto")]
    pub color: clap::ColorChoice,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum MessageFormat {
    Human,
    Json,
}

impl MessageFlags {
    /// A flag that names one warning wins over one that covers all, in whichever order they come.
    fn warnings(&self) -> front::Warnings {
        let all_off = self.no_warn || self.wno.iter().any(|name| name == "all");
        let is_plain = stand_in::is_souffle() && !self.warn.iter().any(|name| name == "all");
        let own = stand_in::OWN_ADVICE.into_iter().filter(|_| is_plain).map(|code| code.name());
        let mut off: Vec<&str> = own.collect();
        off.extend(self.wno.iter().map(String::as_str));
        let off = off.into_iter().map(|name| (name, false));
        let on = self.warn.iter().filter(|&name| name != "all").map(|name| (name.as_str(), true));
        let mut warnings = front::Warnings::default();
        warnings.deny = self.deny_warnings;
        for (name, on) in [("all", !all_off)].into_iter().chain(off).chain(on) {
            warnings.switch(name, on).expect("names are checked as they are parsed");
        }
        warnings
    }
}

fn warning(name: &str) -> Result<String, String> {
    front::Warnings::default().switch(name, true).map(|()| name.to_owned())
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    #[test]
    fn no_two_flags_clash() {
        super::Arguments::command().debug_assert();
    }
}
