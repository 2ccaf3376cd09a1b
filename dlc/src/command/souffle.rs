//! Soufflé's flags that have no job in dlc. Scripts pass them, so each gets an answer.

use clap::{Arg, ArgAction, ArgMatches, Args, FromArgMatches};

use super::Failure;

struct Flag {
    short: Option<char>,
    long: &'static str,
    takes_value: bool,
    answer: Answer,
}

enum Answer {
    /// The flag only tunes or watches Soufflé, so the results are the same without it.
    Ignored(&'static str),
    /// The flag asks for something that dlc gives in this other way.
    Instead(&'static str),
}

const fn valued(short: Option<char>, long: &'static str, answer: Answer) -> Flag {
    Flag { short, long, takes_value: true, answer }
}

const fn switch(long: &'static str, answer: Answer) -> Flag {
    Flag { short: None, long, takes_value: false, answer }
}

const PLANS_ITSELF: Answer = Answer::Ignored("dlc plans every rule itself");
const INSPECT: Answer = Answer::Instead(
    "use `dlc check` for errors, `dlc graph` for dependencies and `dlc emit --plan` for the plan",
);

const FLAGS: &[Flag] = &[
    valued(Some('a'), "auto-schedule", PLANS_ITSELF),
    switch("emit-statistics", PLANS_ITSELF),
    valued(Some('z'), "disable-transformers", PLANS_ITSELF),
    valued(None, "preprocessor", Answer::Ignored("dlc has its own preprocessor")),
    switch("profile-frequency", Answer::Ignored("it tunes Soufflé's profiler")),
    switch("live-profile", Answer::Ignored("it tunes Soufflé's profiler")),
    valued(
        Some('s'),
        "swig",
        Answer::Instead(
            "call the program from Rust by compiling it in a build script, \
             or from any language through the C API of `dlc install-souffle`",
        ),
    ),
    valued(
        Some('r'),
        "debug-report",
        Answer::Ignored("`dlc check`, `dlc graph` and `dlc emit` show what dlc makes of a program"),
    ),
    valued(None, "show", INSPECT),
    switch("parse-errors", Answer::Instead("use `dlc check PROGRAM`")),
];

/// Those of the flags that were given.
pub struct SouffleFlags(Vec<&'static Flag>);

impl SouffleFlags {
    /// A note for each flag that is ignored, or the refusal of one that cannot be.
    pub fn notes(&self) -> Result<Vec<String>, Failure> {
        let answer = |flag: &&Flag| {
            let short = flag.short.map(|short| format!("`-{short}` or ")).unwrap_or_default();
            let name = format!("{short}`--{}`", flag.long);
            match flag.answer {
                Answer::Ignored(reason) => Ok(format!("{name} has no effect: {reason}")),
                Answer::Instead(way) => {
                    Err(Failure::Usage(format!("dlc has no {name}\n  = help: {way}")))
                }
            }
        };
        self.0.iter().map(answer).collect()
    }
}

impl Args for SouffleFlags {
    fn augment_args(command: clap::Command) -> clap::Command {
        command.args(FLAGS.iter().map(|flag| {
            let action = if flag.takes_value { ArgAction::Append } else { ArgAction::SetTrue };
            Arg::new(flag.long).short(flag.short).long(flag.long).action(action).hide(true)
        }))
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for SouffleFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = Some(clap::parser::ValueSource::CommandLine);
        Ok(Self(FLAGS.iter().filter(|flag| matches.value_source(flag.long) == given).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}
