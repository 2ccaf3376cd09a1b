//! The `dead-stores` command.

use std::error::Error;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use dead_stores::Style;

/// Prints a program without its dead assignments.
#[derive(Parser)]
struct Arguments {
    /// The program
    file: PathBuf,

    /// Keep every statement, and show what the analyses found beside each
    #[arg(long)]
    annotate: bool,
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
    let mut program = dead_stores::parse(&source).map_err(|error| format!("{file}:{error}"))?;
    dead_stores::annotate(&mut program)?;
    let style = if arguments.annotate { Style::Annotated } else { Style::WithoutDeadStores };
    Ok(io::stdout().write_all(dead_stores::print(&program, style).as_bytes())?)
}
