//! Functors that are not compiled together with the runtime: those in C and C++, and those of a Rust
//! file that `dlc run` has made into a shared library.

pub mod bridge;
mod c;
mod callback;
mod errors;
mod memo;
mod records;
mod tables;

pub use c::{Library, Origin, bind, is_in_c_library, load, plugin};
pub use callback::{Callback, Entry, guard_name};
pub use errors::{attempt, last_error};
pub use records::Records;
pub use tables::{LazyTables, Tables, items};
