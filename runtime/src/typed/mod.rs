//! Rows and values as Rust types, for programs that are embedded and for users' functors.
//!
//! Nothing here depends on the size of a word: a word is a `u64`, extended with zeros. Generated
//! types only say how to look at one level of a value and how to read one. The walks over whole
//! values are here, and none of them recurses, since a list may be a million deep.

mod reader;
mod relations;
mod row;
mod run;
mod shared;
mod value;
mod writer;

pub use reader::{Reader, Terms};
pub use relations::{Input, LoadWithWarnings, Output, Rows};
pub use row::{IntoRow, Row};
pub use run::{Engine, Finished, Run, Table};
pub use shared::Shared;
pub use value::{IntoValue, Parts, Term, Value, View, compare, hash};
pub use writer::{Interner, Writer};

pub(crate) use reader::Memory;
pub(crate) use run::panic_message;
