//! What a Rust program sees: rows and values as Rust types, runs, and calls of its functors.
//!
//! It knows no engine, plan or size of word: a word is a `u64`, extended with zeros. Generated
//! types only say how to look at one level of a value and how to read one. The walks over whole
//! values are here, and none of them recurses, since a list may be a million deep.

mod functor;
mod notation;
mod reader;
mod relations;
mod row;
mod run;
mod runner;
mod shared;
mod value;
mod vocabulary;
mod writer;

pub use functor::{Answer, Call, Functor, Functors, Workspace};
pub(crate) use functor::{panic_message, panic_place};
pub use notation::{Datalog, ESCAPES, quoted};
pub(crate) use reader::Memory;
pub use reader::{Reader, Terms};
pub use relations::{Input, LoadWithWarnings, Output, Rows, starting_with};
pub use row::{IntoRow, Prefix, Row};
pub use run::{Columns, Engine, Finished, Inputs, Run, Table, failure, guarded, thread_count};
pub use runner::{Cancellation, RunError, Runnable, Runner};
pub use shared::Shared;
pub use value::{IntoValue, Parts, Scalar, Term, Value, View, compare, hash};
pub use vocabulary::Vocabulary;
pub use writer::{Interner, Writer};
