//! Functors that are not compiled together with the runtime: those in C, and those of a Rust file
//! that `dlc run` has made into a shared library.

pub mod bridge;
mod c;

pub use c::{Library, Origin, bind, is_in_c_library, load, plugin};
