//! Prints a plan as Rust.

mod package;

pub use package::{Package, Unit};
