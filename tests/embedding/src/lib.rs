//! The generated modules, in a crate that is strict about lints.
//!
//! A row of the right types compiles, and one of other types or of another length does not.
//!
//! ```
//! dlc_embedding_tests::graph::Program::new().edge.insert((1, 2));
//! ```
//!
//! ```compile_fail,E0277
//! dlc_embedding_tests::graph::Program::new().edge.insert((1, "2"));
//! ```
//!
//! ```compile_fail,E0277
//! dlc_embedding_tests::graph::Program::new().edge.insert((1, 2, 3));
//! ```

#![forbid(unsafe_code)]
#![warn(missing_docs, missing_debug_implementations, rust_2018_idioms, clippy::pedantic)]

mod functors;

macro_rules! generated {
    ($($name:ident),*) => {$(
        #[doc = concat!("The program `", stringify!($name), ".dl`.")]
        pub mod $name {
            include!(concat!(env!("OUT_DIR"), "/", stringify!($name), ".rs"));
        }
    )*};
}

generated!(constants, empty, following, graph, names, options, terms, wide);

// The command is given this same file, which takes its types from `super`.
#[path = "../../cases/constant-propagation/functors.rs"]
mod lattice;
use constants::Value;
