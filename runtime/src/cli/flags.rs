//! The flags that `dlc` and every compiled program share.
//!
//! Both read their command lines, and write their help, from this one table. So a value that one
//! accepts is never refused by the other.

use std::ffi::OsStr;

use crate::cli::arguments::Arguments;
use crate::cli::units;

const MOST_THREADS: usize = 1024;

pub struct Flag {
    pub short: Option<char>,
    pub long: &'static str,
    /// The name that it has in a program compiled by Soufflé, if that is another.
    pub(crate) alias: Option<&'static str>,
    /// What the help calls its value. A switch has none.
    pub value: Option<&'static str>,
    /// What applies when it is absent.
    pub default: Option<&'static str>,
    pub help: &'static str,
    /// A switch is given an empty value. The error says what was expected.
    pub(crate) set: fn(&mut Arguments, &OsStr) -> Result<(), String>,
}

impl Flag {
    /// Says what was expected, if a program would refuse this value.
    pub fn check(&self, value: &OsStr) -> Result<(), String> {
        (self.set)(&mut Arguments::default(), value)
    }
}

pub const ALL: [&Flag; 10] = [
    &FACT_DIR,
    &OUTPUT_DIR,
    &JOBS,
    &NO_WARN,
    &TRUST_FILES,
    &VERBOSE,
    &QUIET,
    &TIMEOUT,
    &MAX_MEMORY,
    &PROFILE,
];

pub const FACT_DIR: Flag = Flag {
    short: Some('F'),
    long: "fact-dir",
    alias: Some("facts"),
    value: Some("DIR"),
    default: Some("."),
    help: "Read input relations from DIR",
    set: |arguments, folder| {
        arguments.facts = folder.into();
        Ok(())
    },
};

pub const OUTPUT_DIR: Flag = Flag {
    short: Some('D'),
    long: "output-dir",
    alias: Some("output"),
    value: Some("DIR"),
    default: Some("."),
    help: "Write output relations to DIR, or to standard output for `-`",
    set: |arguments, folder| {
        arguments.output = (folder != "-").then(|| folder.into());
        Ok(())
    },
};

pub const JOBS: Flag = Flag {
    short: Some('j'),
    long: "jobs",
    alias: None,
    value: Some("N"),
    default: Some("1"),
    help: "Use N threads, or one for each core if N is `auto` or 0",
    set: |arguments, text| threads(&text.to_string_lossy()).map(|count| arguments.threads = count),
};

pub const NO_WARN: Flag = Flag {
    short: Some('w'),
    long: "no-warn",
    alias: None,
    value: None,
    default: None,
    help: "Show no warnings or notes",
    set: |arguments, _| {
        arguments.warnings = false;
        Ok(())
    },
};

pub const TRUST_FILES: Flag = Flag {
    short: None,
    long: "trust-files",
    alias: None,
    value: None,
    default: None,
    help: "Do not warn of doubtful text in the files that are read and written",
    set: |arguments, _| {
        arguments.trusts_files = true;
        Ok(())
    },
};

pub const VERBOSE: Flag = Flag {
    short: Some('v'),
    long: "verbose",
    alias: None,
    value: None,
    default: None,
    help: "Report each relation that is read or written",
    set: |arguments, _| {
        arguments.verbose = true;
        Ok(())
    },
};

pub const QUIET: Flag = Flag {
    short: Some('q'),
    long: "quiet",
    alias: None,
    value: None,
    default: None,
    help: "Show no progress, and no summary of a profile",
    set: |arguments, _| {
        arguments.quiet = true;
        Ok(())
    },
};

pub const TIMEOUT: Flag = Flag {
    short: None,
    long: "timeout",
    alias: None,
    value: Some("TIME"),
    default: None,
    help: "Stop after TIME, such as 90s or 10m, and say what was growing",
    set: |arguments, text| limit(text, units::parse_time).map(|time| arguments.timeout = time),
};

pub const MAX_MEMORY: Flag = Flag {
    short: None,
    long: "max-memory",
    alias: None,
    value: Some("SIZE"),
    default: None,
    help: "Stop on using more than SIZE, such as 4G, and say what was growing",
    set: |arguments, text| limit(text, units::parse_size).map(|size| arguments.max_memory = size),
};

pub const PROFILE: Flag = Flag {
    short: Some('p'),
    long: "profile",
    alias: None,
    value: Some("FILE"),
    default: None,
    help: "Write the cost of each rule to FILE; a binary takes this only if it was built with it",
    set: |arguments, file| {
        if file.is_empty() {
            return Err("it needs the name of a file".to_owned());
        }
        arguments.profile = Some(file.into());
        Ok(())
    },
};

fn threads(text: &str) -> Result<usize, String> {
    match if text == "auto" { Ok(0) } else { text.parse() } {
        Ok(count @ ..=MOST_THREADS) => Ok(crate::embed::thread_count(count)),
        _ => Err(format!("expected a number of threads from 1 to {MOST_THREADS}, or `auto`")),
    }
}

/// Zero is no limit, which is how a binary is told to drop the one that it was built with.
fn limit<T: Default + PartialEq>(
    text: &OsStr,
    read: fn(&str) -> Result<T, String>,
) -> Result<Option<T>, String> {
    read(&text.to_string_lossy()).map(|limit| (limit != T::default()).then_some(limit))
}
