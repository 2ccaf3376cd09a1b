//! Errors, warnings and notes about a program, as data.

mod code;
mod render;

pub use code::Code;
use dlc_core::source::Span;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Diagnostic {
    pub code: Code,
    /// Follows the code, except that `--deny-warnings` makes errors of warnings.
    pub is_error: bool,
    pub message: String,
    pub labels: Vec<Label>,
    /// Each starts with `note: ` or `help: `.
    pub notes: Vec<String>,
    /// The advice that an editor can carry out.
    pub fixes: Vec<Fix>,
}

/// Puts `new` in the place of the first `old` in a span. A span that lacks it, as a macro's call
/// does, cannot be fixed.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Fix {
    pub span: Span,
    pub old: String,
    pub new: String,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Label {
    pub span: Span,
    pub text: String,
    /// Marks the fault itself, and not something that explains it.
    pub primary: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
    Note,
}

impl Diagnostic {
    pub fn new(code: Code, message: impl Into<String>) -> Self {
        let is_error = code.is_error();
        let (labels, notes, fixes) = Default::default();
        Self { code, is_error, message: message.into(), labels, notes, fixes }
    }

    /// Marks the fault. The text may be empty.
    pub fn at(mut self, span: Span, text: impl Into<String>) -> Self {
        self.labels.push(Label { span, text: text.into(), primary: true });
        self
    }

    /// Marks a place that explains the fault.
    pub fn beside(mut self, span: Span, text: impl Into<String>) -> Self {
        self.labels.push(Label { span, text: text.into(), primary: false });
        self
    }

    pub fn note(mut self, text: impl AsRef<str>) -> Self {
        self.notes.push(format!("note: {}", text.as_ref()));
        self
    }

    pub fn help(mut self, text: impl AsRef<str>) -> Self {
        self.notes.push(format!("help: {}", text.as_ref()));
        self
    }

    /// Offers to replace some text at the first place that is marked.
    pub fn fix(mut self, old: impl Into<String>, new: impl Into<String>) -> Self {
        let span = self.span().expect("a fix comes after its place");
        self.fixes.push(Fix { span, old: old.into(), new: new.into() });
        self
    }

    /// Offers the candidate that is most like `name`, if any is like enough.
    pub fn suggest<'a>(self, name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Self {
        match closest(name, candidates) {
            Some(best) => self.help(format!("did you mean `{best}`?")).fix(name, best),
            None => self,
        }
    }

    pub fn severity(&self) -> Severity {
        match (self.is_error, self.code.is_note()) {
            (true, _) => Severity::Error,
            (false, false) => Severity::Warning,
            (false, true) => Severity::Note,
        }
    }

    /// The first place that is marked.
    pub fn span(&self) -> Option<Span> {
        self.labels.first().map(|label| label.span)
    }
}

/// The candidate that is most like `name`, if any is like enough.
pub fn closest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let lowercase = name.to_lowercase();
    let allowed = name.len().div_ceil(3).min(name.len().saturating_sub(1)).min(4);
    let distance = |candidate: &str| {
        if candidate.strip_suffix(name).is_some_and(|prefix| prefix.ends_with('.')) {
            Some(allowed)
        } else {
            (candidate.len().abs_diff(name.len()) <= allowed && name.len() <= 200)
                .then(|| strsim::osa_distance(&lowercase, &candidate.to_lowercase()))
        }
    };
    let others = candidates.into_iter().filter(|&candidate| candidate != name);
    let (distance, best) =
        others.filter_map(|candidate| Some((distance(candidate)?, candidate))).min()?;
    (distance <= allowed).then_some(best)
}

/// `1 column`, `2 columns`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `a`, `a or b`, `a, b or c`.
pub fn listed(items: &[impl AsRef<str>], conjunction: &str) -> String {
    let items: Vec<&str> = items.iter().map(AsRef::as_ref).collect();
    match items.split_last() {
        Some((last, rest @ [_, ..])) => format!("{} {conjunction} {last}", rest.join(", ")),
        _ => items.concat(),
    }
}
