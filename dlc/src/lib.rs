//! A compiler from Soufflé's Datalog to native Rust.

mod diagnostic;
mod front;
mod ir;
mod source;
mod table;
