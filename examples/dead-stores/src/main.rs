//! The `dead-stores` command.

use std::error::Error;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use clap::Parser;
use dead_stores::{Follower, Style};

/// How often `--follow` reads the file.
const PERIOD: Duration = Duration::from_millis(100);

/// Prints a program without its dead assignments.
#[derive(Parser)]
struct Arguments {
    /// The program
    file: PathBuf,

    /// Keep every statement, and show what the analyses found beside each
    #[arg(long)]
    annotate: bool,

    /// Say which assignments are dead, and then what each saved edit changes, until interrupted
    #[arg(long, conflicts_with = "annotate")]
    follow: bool,
}

fn main() -> ExitCode {
    match run(&Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run(arguments: &Arguments) -> Result<(), Box<dyn Error>> {
    let file = arguments.file.display();
    let source = std::fs::read_to_string(&arguments.file)
        .map_err(|error| format!("cannot read {file}: {error}"))?;
    if arguments.follow {
        return follow(&arguments.file, source);
    }
    let mut program = dead_stores::parse(&source).map_err(|error| format!("{file}:{error}"))?;
    dead_stores::annotate(&mut program)?;
    let style = if arguments.annotate { Style::Annotated } else { Style::WithoutDeadStores };
    Ok(io::stdout().write_all(dead_stores::print(&program, style).as_bytes())?)
}

fn follow(path: &Path, mut source: String) -> Result<(), Box<dyn Error>> {
    let (mut follower, file) = (Follower::new()?, path.display());
    loop {
        match dead_stores::parse(&source) {
            Ok(mut program) => {
                for (line, is_dead) in follower.update(&mut program, &source)? {
                    let news = if is_dead { "dead" } else { "no longer dead" };
                    writeln!(io::stdout(), "{file}:{line}: {news}")?;
                }
            }
            Err(error) => eprintln!("error: {file}:{error}"),
        }
        source = loop {
            std::thread::sleep(PERIOD);
            match std::fs::read_to_string(path) {
                Ok(text) if text != source => break text,
                _ => {}
            }
        };
    }
}
