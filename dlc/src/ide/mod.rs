//! What editors get: the formatter, and the language server.
//!
//! A `project` knows which files include which, and a `program` what the front end has found in
//! one of them. The `features` are plain functions of those two. Only `server` knows the protocol.

mod features;
mod file;
mod format;
mod problems;
mod program;
mod project;
mod server;
mod words;
mod workspace;

use std::time::Duration;

pub use file::{read_regular, real_path};
pub use project::{Project, Unsaved, walk};
pub use server::serve;

/// After this, a diff settles for one that is not the shortest.
pub const LONGEST_DIFF: Duration = Duration::from_secs(2);
