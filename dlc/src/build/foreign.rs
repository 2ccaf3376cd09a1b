//! The user's own code in a binary: a Rust file of functors, and C libraries.

use serde_json::Value;

use super::Error;
use crate::emit::FUNCTOR_MODULE;

#[derive(Clone, Debug, Default)]
pub struct Foreign {
    pub rust: Option<Rust>,
    /// For the linker. A path is absolute or names one of `archives`, and none holds a line break.
    pub link_arguments: Vec<String>,
    /// Altered copies of static libraries, each with its name.
    pub archives: Vec<(String, Vec<u8>)>,
    /// Changes with the content of the static libraries, which are copied into the binary.
    pub library_digest: u128,
}

/// The module [`FUNCTOR_MODULE`].
#[derive(Clone, Debug)]
pub struct Rust {
    pub text: String,
    /// Whether rustc is to read a copy, and not the user's own file.
    pub is_copied: bool,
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
    pub(super) fn files(&self) -> Vec<(String, Vec<u8>)> {
        let copy = self.rust.as_ref().filter(|rust| rust.is_copied);
        let copy = copy.map(|rust| (format!("{FUNCTOR_MODULE}.rs"), rust.text.clone().into()));
        let script = self.build_script().map(|text| ("build.rs".to_owned(), text.into()));
        self.archives.iter().cloned().chain(copy).chain(script).collect()
    }

    /// Differs if the binary could, apart from its [ingredients](super::ingredients).
    pub(super) fn identity(&self) -> [String; 2] {
        let text = self.rust.as_ref().map(|rust| rust.text.clone());
        [text, self.build_script()].map(Option::unwrap_or_default)
    }

    fn build_script(&self) -> Option<String> {
        let line =
            |argument| format!("    println!(\"cargo::rustc-link-arg={{}}\", {argument:?});\n");
        let (lines, digest) =
            (String::from_iter(self.link_arguments.iter().map(line)), self.library_digest);
        (!lines.is_empty()).then(|| format!("// Libraries {digest:x}\nfn main() {{\n{lines}}}\n"))
    }

    /// Blames the user's code for rustc's `errors` if it can, and otherwise gives `unblamed`.
    /// They can be the user's only if they are in the main crate.
    pub(super) fn blame(&self, errors: &[Value], is_main: bool, unblamed: Error) -> Error {
        let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
        let has_own = is_main && self.rust.is_some();
        let own = errors.iter().filter(|error| has_own && is_the_users(&primary_span(error)));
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

/// Whether a span, or the outermost call of the macro that it is in, is not in generated code.
fn is_the_users(span: &Value) -> bool {
    match &span["expansion"]["span"] {
        Value::Null => span.is_object() && span["file_name"] != "generated.rs",
        call => is_the_users(call),
    }
}
