//! The front end: from a program's text to checked core rules.

mod options;

pub use options::{Options, Warnings};

use std::path::Path;

use crate::diagnostic::{Code, Diagnostic};
use crate::ir;
use crate::source::Sources;

/// All that was learnt about a program.
#[derive(Debug, Default)]
pub struct Analysis {
    pub sources: Sources,
    /// In the order of the text. Warnings that are switched off are left out.
    pub diagnostics: Vec<Diagnostic>,
    /// `None` if any diagnostic is an error.
    pub program: Option<ir::Program>,
    /// The program's `.pragma` keys and values, and then those of the options, which replace them.
    pub pragmas: Vec<(String, String)>,
    graph: Option<String>,
}

impl Analysis {
    /// The relations' dependencies as DOT. Only an error before stratification prevents it.
    pub fn graph(&self) -> Option<String> {
        self.graph.clone()
    }
}

pub fn analyse(path: &Path, options: &Options) -> Analysis {
    let error = Diagnostic::new(Code::UnreadableFile, format!("cannot read `{}`", path.display()));
    Analysis { diagnostics: vec![error], pragmas: options.pragmas.clone(), ..Analysis::default() }
}
