//! An answer as a Graphviz graph, with an arrow from each row to what it rests on.

use std::io::{Result, Write};

use super::{Answer, Part, Step, caption, verdicts};

pub fn write(out: &mut dyn Write, query: &str, answer: &Answer) -> Result<()> {
    writeln!(out, "digraph why {{\n  ordering=out;\n  node [shape=box];")?;
    match answer {
        Answer::Present { steps, .. } => {
            steps.iter().enumerate().try_for_each(|(position, each)| step(out, position, each))?;
        }
        Answer::Absent(absence) => {
            let lines =
                [format!("No row matches {query}.")].into_iter().chain(absence.notes.clone());
            writeln!(out, "  query [label={}, style=dashed];", label(lines))?;
            for (number, attempt) in absence.attempts.iter().enumerate() {
                let lines = verdicts(attempt).map(|(verdict, text)| format!("{verdict}  {text}"));
                let label = label([attempt.source.place.to_string()].into_iter().chain(lines));
                writeln!(out, "  attempt{number} [label={label}];\n  query -> attempt{number};")?;
            }
        }
    }
    writeln!(out, "}}")
}

fn step(out: &mut dyn Write, position: usize, step: &Step) -> Result<()> {
    writeln!(out, "  step{position} [label={}];", label([step.row(), caption(step)]))?;
    for (number, part) in step.parts.iter().enumerate() {
        let node = match part {
            Part::Step(premise) => format!("step{premise}"),
            Part::Condition(text) => {
                let node = format!("condition{position}_{number}");
                writeln!(out, "  {node} [label={}, shape=plain];", label([text.clone()]))?;
                node
            }
        };
        writeln!(out, "  step{position} -> {node};")?;
    }
    Ok(())
}

/// Graphviz reads escapes and HTML's entities in a label.
fn label(lines: impl IntoIterator<Item = String>) -> String {
    let escape =
        |line: String| line.replace('\\', r"\\").replace('"', "\\\"").replace('&', "&amp;");
    format!("\"{}\"", String::from_iter(lines.into_iter().map(|line| escape(line) + r"\l")))
}
