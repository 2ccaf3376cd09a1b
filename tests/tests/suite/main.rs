//! These tests are one binary, so that they are linked once and can all run side by side.

mod adapting;
mod analyses;
mod build_script;
mod cache;
mod command;
mod editor;
mod faults;
mod files;
mod flow;
mod format;
mod functors;
mod interpreter;
mod library;
mod messages;
mod observe;
mod patterns;
mod plans;
mod released;
mod scale;
#[cfg(target_os = "linux")]
mod stand_in;
mod why;
