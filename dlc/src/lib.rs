//! A compiler from Soufflé's Datalog to native Rust.

mod ir;
mod source;
mod table;
