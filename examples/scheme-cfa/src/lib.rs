//! Control-flow analysis of Scheme, by the Datalog programs in `programs/`.
//!
//! Text is read into S-expressions and expanded into a [`Tree`]. The tree becomes the facts of an
//! [`Analysis`], whose rows become [`Findings`] about the tree, which a [`Report`] puts into words.

mod expand;
mod findings;
mod labels;
mod lambda;
mod mcfa;
mod place;
mod reader;
mod report;
pub mod tree;
mod worst_case;

use std::path::Path;

pub use findings::{Findings, Value};
pub use place::{Place, SourceError};
pub use report::Report;
pub use tree::Tree;
pub use worst_case::worst_case;

/// A [`SourceError`], or a failure to run an analysis or to write its facts.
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
    Ok(expand::expand(&reader::read(text)?, &mcfa::primitives()?)?)
}

impl Analysis {
    /// Whether `depth` means anything to it.
    pub fn has_depth(self) -> bool {
        matches!(self, Analysis::Mcfa | Analysis::Kcfa)
    }

    pub fn run(self, tree: &Tree, depth: u32) -> Result<Findings, Error> {
        match self {
            Analysis::Mcfa => mcfa::run(tree, depth),
            Analysis::ZeroCfa => lambda::zero_cfa(tree),
            Analysis::Kcfa => lambda::kcfa(tree, depth),
            Analysis::Exact => lambda::exact(tree),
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
