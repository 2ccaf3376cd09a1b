//! Prints a plan as Rust: one module of Ascent programs for each stratum, and the plan itself for the
//! runtime to go by.
//!
//! The user's text reaches the code only as literals, as identifiers that [`names`] has made, and
//! in comments that [`format`] has made safe.

mod api;
pub mod cpp;
mod format;
mod functors;
mod names;
mod package;
mod rule;
mod scope;
mod stratum;
mod tables;

pub use api::{Types, library};
use dlc_core::{Sort, WordSize};
pub use functors::{
    FUNCTOR_MODULE, Linkage, RustFile, RustFunctors, function_name, functor_at, signature,
};
pub use package::{Kind, Package, Unit, c_library, features, package, plugin, single_file};
use proc_macro2::TokenStream;
use quote::quote;

/// The runtime's module for a word size.
fn runtime(word_size: WordSize) -> TokenStream {
    match word_size {
        WordSize::Bits32 => quote!(dlc_runtime::bits32),
        WordSize::Bits64 => quote!(dlc_runtime::bits64),
    }
}

fn number(value: usize) -> proc_macro2::Literal {
    proc_macro2::Literal::usize_unsuffixed(value)
}

fn sort(sort: Sort) -> TokenStream {
    match sort {
        Sort::Number => quote!(Sort::Number),
        Sort::Unsigned => quote!(Sort::Unsigned),
        Sort::Float => quote!(Sort::Float),
        Sort::Symbol | Sort::Term(_) => unreachable!("only numbers lie in intervals"),
    }
}
