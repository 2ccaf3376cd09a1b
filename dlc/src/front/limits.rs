//! Bounds on a program, far above real use, that keep a runaway one from exhausting the machine.
//!
//! `docs/language.md` states each of them.

use dlc_core::source::Span;

use crate::diagnostic::{Code, Diagnostic};

/// Levels of expressions, records and brackets inside one another.
pub const NESTING: usize = 2_000;
/// Bytes in one file.
pub const FILE_SIZE: u64 = 256 << 20;
/// Levels of includes, of macro calls in arguments, and of brackets in an `#if`.
pub const PREPROCESSOR_DEPTH: usize = 200;
/// Bytes that macros and repeated includes may produce, with [`TOKEN_COST`] more for each token.
pub const EXPANSION: usize = 32_000_000;
pub const TOKEN_COST: usize = 8;
/// Levels of components that are declared in, instantiate or inherit from one another.
pub const COMPONENT_DEPTH: usize = 100;
/// Declarations, rules and instances that components may produce.
pub const COMPONENT_ITEMS: usize = 500_000;
/// Up to this many alternatives, a body's disjunctions are multiplied out.
pub const EXPANDED_ALTERNATIVES: usize = 16;
/// Alternatives of a rule that has to be multiplied out.
pub const ALTERNATIVES: usize = 4_096;
/// Variables and values in all the rules that one source rule turns into.
pub const RULE_SIZE: usize = 500_000;
/// Variables and values in all the rules of a program.
pub const PROGRAM_SIZE: usize = 10_000_000;
/// Variables and goals that are copied from `inline` relations which cannot stand alone.
pub const INLINED_SIZE: usize = 2_000_000;
/// Errors and warnings, each, that one run reports.
pub const DIAGNOSTICS: usize = 1_000;

/// `what` completes "more than N".
pub fn exceeded(limit: usize, what: &str, span: Span) -> Diagnostic {
    Diagnostic::new(Code::LimitExceeded, format!("more than {limit} {what}"))
        .at(span, "the limit is passed here")
}
