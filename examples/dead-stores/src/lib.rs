//! Removes dead assignments, after Kariniemi's "Integrating Attribute Grammars with Datalog".
//!
//! Facts flow up from the syntax tree into Datalog, and the results flow back down onto the tree as
//! [`tree::Notes`], where ordinary code uses them.

mod analysis;
mod facts;
mod follow;
mod parser;
mod printer;
pub mod tree;

mod dataflow {
    include!(concat!(env!("OUT_DIR"), "/dataflow.rs"));
}

pub use analysis::annotate;
pub use follow::Follower;
pub use parser::{SyntaxError, parse};
pub use printer::{Style, print};
