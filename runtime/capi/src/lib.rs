//! The library that `dlc install-souffle` builds. Its interface is the C of `include/dlc/dlc.h`, and
//! the C++ of `include/souffle` over that.
//!
//! This crate is a part of dlc, and has no stable Rust interface.

#![deny(unsafe_code)]

mod exports;
mod image;
mod instance;
mod relation;

pub use image::Image;
pub use instance::fullest_plan;
