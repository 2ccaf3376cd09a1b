//! What the user asks after the run: one query from the command line, or many from standard input.

use std::io::{BufRead, BufWriter, ErrorKind, IsTerminal, Write};
use std::num::NonZeroUsize;

use super::answer::{Extent, answer};
use super::model::Model;
use super::query::Query;
use super::render::Format;
use crate::Error;
use crate::error::excerpt;
use crate::watch::Line;

const COMMANDS: &str = "the commands are `explain ATOM`, `setdepth N`, `setlimit N`, `format text|json|dot` and `exit`";

/// How queries are answered.
#[derive(Clone, Copy)]
pub struct Manner {
    format: Format,
    extent: Extent,
}

impl Manner {
    pub const DEFAULT: Self =
        Self { format: Format::Text, extent: Extent { depth: None, limit: 10 } };

    /// Obeys any command other than a query.
    pub fn set(&mut self, command: &str, value: &str) -> Result<(), Error> {
        let refuse = |wanted: &str| {
            Error::new(format!("`{command}` takes {wanted}, not `{}`", excerpt(value.as_bytes())))
        };
        let count =
            || value.parse().map(NonZeroUsize::get).map_err(|_| refuse("a number from 1 up"));
        match command {
            "setdepth" => self.extent.depth = Some(count()?),
            "setlimit" => self.extent.limit = count()?,
            "format" => {
                self.format = Format::named(value).ok_or_else(|| refuse("text, json or dot"))?
            }
            _ => {
                let command = excerpt(command.as_bytes());
                return Err(Error::new(format!(
                    "unknown command `{command}`\n  = help: {COMMANDS}"
                )));
            }
        }
        Ok(())
    }

    pub fn write(
        self,
        model: &Model<'_>,
        query: Query,
        out: &mut dyn Write,
    ) -> std::io::Result<()> {
        let text = query.text.clone();
        self.format.write(out, &text, &answer(model, query, self.extent))
    }

    /// False if nobody reads the answers any more.
    pub fn reply<'a>(self, model: &'a Model<'a>, query: Query) -> Result<bool, Error> {
        let mut out = BufWriter::new(std::io::stdout().lock());
        match self.write(model, query, &mut out).and_then(|()| out.flush()) {
            Ok(()) => Ok(true),
            Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(false),
            Err(error) => Err(Error::new(format!("cannot write standard output: {error}"))),
        }
    }
}

/// Obeys the lines of standard input. A bad one does not end the dialogue, but it fails a script.
pub fn converse<'a>(model: &'a Model<'a>, mut manner: Manner) -> Result<(), Error> {
    let is_interactive = std::io::stdin().is_terminal();
    let prompt = || _ = is_interactive.then(|| std::io::stderr().write_all(b"> "));
    if is_interactive {
        say("note", COMMANDS);
    }
    prompt();
    let mut mistakes = 0;
    for line in std::io::stdin().lock().split(b'\n') {
        let line =
            line.map_err(|error| Error::new(format!("cannot read standard input: {error}")))?;
        match obey(model, &mut manner, &String::from_utf8_lossy(&line)) {
            Ok(true) => {}
            Ok(false) => break,
            Err(error) => {
                say("error", &error.to_string());
                mistakes += 1;
            }
        }
        prompt();
    }
    if is_interactive || mistakes == 0 {
        return Ok(());
    }
    Err(Error::new(format!("{mistakes} of the commands on standard input failed")))
}

fn say(level: &str, message: &str) {
    Line::new(false).say(level, message);
}

/// False if the dialogue is over.
fn obey<'a>(model: &'a Model<'a>, manner: &mut Manner, line: &str) -> Result<bool, Error> {
    let line = line.trim();
    let (command, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
    match command {
        "" => {}
        "exit" | "quit" | "q" => return Ok(false),
        "help" => say("note", COMMANDS),
        "explain" | "explainnegation" => {
            let query = Query::parse(rest, model.program)?;
            return manner.reply(model, query);
        }
        _ => manner.set(command, rest.trim_start())?,
    }
    Ok(true)
}
