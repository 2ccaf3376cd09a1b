//! An answer as one line of JSON. Steps are a flat list, so no reader has to recurse.

use std::io::{Result, Write};

use super::{Answer, Attempt, Outcome, Part, Place, Reason, Source, Step, write_string};

pub fn write(out: &mut dyn Write, query: &str, answer: &Answer) -> Result<()> {
    write!(out, r#"{{"query":{},"#, string(query))?;
    match *answer {
        Answer::Present { matches, proved, ref steps } => {
            let roots = list((0..proved).map(|root| root.to_string()));
            write!(out, r#""matches":{matches},"roots":{roots},"steps":["#)?;
            for (position, each) in steps.iter().enumerate() {
                write!(out, "{}{}", if position == 0 { "" } else { "," }, step(each))?;
            }
            writeln!(out, "]}}")
        }
        Answer::Absent(ref absence) => {
            let (notes, attempts) =
                (strings(&absence.notes), list(absence.attempts.iter().map(attempt)));
            writeln!(out, r#""matches":0,"notes":{notes},"attempts":{attempts}}}"#)
        }
    }
}

fn step(step: &Step) -> String {
    let (reason, origin) = match step.reason {
        Reason::Input => ("input", Vec::new()),
        Reason::Fact(at) => ("fact", place(at)),
        Reason::Rule(source) => ("rule", rule(source)),
        Reason::Reflexivity => ("reflexivity", Vec::new()),
        Reason::Symmetry => ("symmetry", Vec::new()),
        Reason::Transitivity => ("transitivity", Vec::new()),
        Reason::Folded => ("folded", Vec::new()),
        Reason::Counted(source) => ("counter", rule(source)),
        Reason::Unproved => ("unproved", Vec::new()),
    };
    let part = |part: &Part| match part {
        Part::Step(position) => object([("step", position.to_string())]),
        Part::Condition(text) => object([("condition", string(text))]),
    };
    let row = [
        ("relation", string(step.relation)),
        ("values", strings(&step.values)),
        ("height", step.height.map_or("null".to_owned(), |height| height.to_string())),
        ("reason", string(reason)),
    ];
    let body = [
        ("bindings", object(step.bindings.iter().map(|(name, value)| (*name, string(value))))),
        ("parts", list(step.parts.iter().map(part))),
    ];
    object(row.into_iter().chain(origin).chain(body))
}

fn attempt(attempt: &Attempt) -> String {
    let (outcome, failed) = match &attempt.outcome {
        Outcome::Failed(literal) => ("failed", Some(("failed", string(literal)))),
        Outcome::Refused => ("refused", None),
        Outcome::Undecided => ("undecided", None),
    };
    let progress = [("held", strings(&attempt.held)), ("outcome", string(outcome))];
    object(rule(attempt.source).into_iter().chain(progress).chain(failed))
}

type Member<'a> = (&'a str, String);

fn place(place: Place) -> Vec<Member<'static>> {
    vec![("file", string(&place.file())), ("line", place.line.to_string())]
}

fn rule(source: Source) -> Vec<Member<'static>> {
    [place(source.place), vec![("rule", string(&Vec::from_iter(source.lines()).join("\n")))]]
        .concat()
}

fn object<'a>(members: impl IntoIterator<Item = Member<'a>>) -> String {
    let members = members.into_iter().map(|(name, value)| format!("{}:{value}", string(name)));
    format!("{{{}}}", Vec::from_iter(members).join(","))
}

fn list(items: impl Iterator<Item = String>) -> String {
    format!("[{}]", Vec::from_iter(items).join(","))
}

fn strings(texts: &[String]) -> String {
    list(texts.iter().map(|text| string(text)))
}

fn string(text: &str) -> String {
    let mut quoted = Vec::new();
    write_string(&mut quoted, text.as_bytes());
    String::from_utf8_lossy(&quoted).into_owned()
}
