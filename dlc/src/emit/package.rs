//! A program as Rust crates, ready for cargo.

use std::collections::BTreeSet;

/// Every crate depends on `ascent` and on the runtime.
#[derive(Clone, Debug)]
pub struct Package {
    /// The text of `main.rs`.
    pub main: String,
    /// A small program has none.
    pub units: Vec<Unit>,
    /// The features of the runtime that the program uses.
    pub features: BTreeSet<&'static str>,
}

/// A library crate that holds some strata of a large program. Units compile in parallel, and one
/// that has not changed is not compiled again.
#[derive(Clone, Debug)]
pub struct Unit {
    /// What `main.rs` calls the crate: a Rust identifier that is a function of `source`.
    pub name: String,
    /// The text of `lib.rs`.
    pub source: String,
}
