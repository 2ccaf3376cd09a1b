//! The user's own code in a binary: a Rust file of functors, and C libraries.

use serde_json::Value;

use super::Error;
use crate::emit::FUNCTOR_MODULE;

#[derive(Clone, Debug, Default)]
pub struct Foreign {
    /// The text of the module [`FUNCTOR_MODULE`].
    pub rust: Option<String>,
    /// For the linker. Paths are absolute, and no argument holds a line break.
    pub link_arguments: Vec<String>,
    /// Changes with the content of the libraries, which may be copied into the binary.
    pub library_digest: u128,
}

/// How the user's code made a build fail.
#[derive(Debug)]
pub enum Fault {
    /// What rustc said about the user's file.
    Rust(String),
    /// Errors at these lines of the generated code, which may be calls of the user's functions. If
    /// they are not, the fault is the second field.
    Calls(Vec<(usize, String)>, Box<Error>),
    /// What the linker said.
    Link(String),
}

impl Foreign {
    /// The files that go beside the generated source, each with its name.
    pub(super) fn files(&self) -> Vec<(String, String)> {
        let rust = self.rust.clone().map(|text| (format!("{FUNCTOR_MODULE}.rs"), text));
        rust.into_iter().chain(self.build_script().map(|text| ("build.rs".into(), text))).collect()
    }

    fn build_script(&self) -> Option<String> {
        let line =
            |argument| format!("    println!(\"cargo::rustc-link-arg={{}}\", {argument:?});\n");
        let (lines, digest) =
            (String::from_iter(self.link_arguments.iter().map(line)), self.library_digest);
        (!lines.is_empty()).then(|| format!("// Libraries {digest:x}\nfn main() {{\n{lines}}}\n"))
    }

    /// Blames the user's code for rustc's `errors` if it can, and otherwise gives `unblamed`.
    pub(super) fn blame(&self, errors: &[Value], unblamed: Error) -> Error {
        let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
        let file = format!("{FUNCTOR_MODULE}.rs");
        let own = errors.iter().filter(|error| is_in(&primary_span(error), &file));
        let own: String = own.map(|error| text(&error["rendered"])).collect();
        let linking =
            errors.iter().find(|error| text(&error["message"]).starts_with("linking with"));
        let fault = match (&unblamed, linking) {
            _ if !own.is_empty() => Fault::Rust(own),
            (Error::GeneratedCode(..), _) if self.rust.is_some() => {
                let call = |error: &Value| {
                    let span = primary_span(error);
                    let reason = [text(&error["message"]), text(&span["label"])].join(": ");
                    Some((span["line_start"].as_u64()? as usize, reason))
                };
                Fault::Calls(errors.iter().filter_map(call).collect(), Box::new(unblamed))
            }
            (Error::Unexplained(_), Some(error)) if !self.link_arguments.is_empty() => {
                // The first notes are the command, and the rest are its output.
                let notes = error["children"].as_array().into_iter().flatten();
                let notes = notes.map(|note| text(&note["message"]));
                let is_output = |note: &String| note.contains("ld") && !note.contains("\"-o\"");
                Fault::Link(notes.filter(is_output).collect())
            }
            _ => return unblamed,
        };
        Error::Foreign(fault)
    }
}

fn primary_span(error: &Value) -> Value {
    let mut spans = error["spans"].as_array().into_iter().flatten();
    spans.find(|span| span["is_primary"] == true).cloned().unwrap_or_default()
}

/// Whether a span is in `file`, or in a macro that was called there.
fn is_in(span: &Value, file: &str) -> bool {
    span["file_name"] == file || (span.is_object() && is_in(&span["expansion"]["span"], file))
}
