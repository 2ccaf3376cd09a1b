//! Control-flow analysis of Scheme, by the Datalog programs in `programs/`.
//!
//! Text is read into S-expressions and expanded into a [`Tree`]. The tree becomes the facts of an
//! [`Analysis`], whose rows become [`Findings`] about the tree, which a [`Report`] puts into words.

mod datum;
mod expand;
mod findings;
mod labels;
mod lambda;
mod mcfa;
mod operands;
mod place;
mod question;
mod reader;
mod report;
pub mod tree;
mod worst_case;

use std::path::Path;
use std::{panic, thread};

pub use findings::{Findings, Value};
pub use place::{Place, SourceError, SourceErrors};
pub use question::Question;
pub use report::Report;
use tree::NodeId;
pub use tree::Tree;
pub use worst_case::worst_case;

/// [`SourceErrors`], or a failure to run an analysis or to write its facts.
pub type Error = Box<dyn std::error::Error>;

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Analysis {
    /// m-CFA, for all of the supported Scheme
    Mcfa,
    /// 0CFA, for lambdas, calls, constants and non-recursive bindings
    #[value(name = "0cfa")]
    ZeroCfa,
    /// kCFA, for the same language as 0cfa
    Kcfa,
    /// The collecting interpreter that 0cfa and kcfa approximate. It ends only if the program does
    Exact,
}

pub fn parse(text: &str) -> Result<Tree, Error> {
    let primitives = mcfa::primitives()?;
    let expand = || {
        let (program, errors) = reader::read(text)?;
        expand::expand(&program, &primitives, errors)
    };
    // Macros may nest forms far deeper than the caller's stack allows.
    thread::scope(|scope| {
        let builder = thread::Builder::new().stack_size(expand::STACK_BYTES);
        let outcome = builder.spawn_scoped(scope, expand)?.join();
        Ok(outcome.unwrap_or_else(|fault| panic::resume_unwind(fault))?)
    })
}

impl Analysis {
    /// Whether `depth` means anything to it.
    pub fn has_depth(self) -> bool {
        matches!(self, Analysis::Mcfa | Analysis::Kcfa)
    }

    pub fn run(self, tree: &Tree, depth: u32) -> Result<Findings, Error> {
        self.ask(tree, depth, &[])
    }

    /// Runs it, and also finds what each of the `asked` expressions may return.
    pub fn ask(self, tree: &Tree, depth: u32, asked: &[NodeId]) -> Result<Findings, Error> {
        match self {
            Analysis::Mcfa => mcfa::run(tree, depth, asked),
            Analysis::ZeroCfa => lambda::zero_cfa(tree, asked),
            Analysis::Kcfa => lambda::kcfa(tree, depth, asked),
            Analysis::Exact => lambda::exact(tree, asked),
        }
    }

    /// Writes the input for the analysis's standalone binary.
    pub fn save_facts(self, tree: &Tree, depth: u32, folder: &Path) -> Result<(), Error> {
        match self {
            Analysis::Mcfa => mcfa::save_facts(tree, depth, folder),
            _ => lambda::save_facts(tree, depth, folder),
        }
    }
}
