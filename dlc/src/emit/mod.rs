//! Prints a plan as Rust: tables for the runtime, and one module of Ascent programs for each
//! stratum.
//!
//! The user's text reaches the code only as literals, as identifiers that [`names`] has made, and
//! in comments that [`format`] has made safe.

mod api;
mod explain;
mod format;
mod functors;
mod names;
mod outline;
mod package;
mod rule;
mod scope;
mod stratum;
mod tables;

pub use api::{Types, library};
pub use functors::{
    Binding, Bindings, FUNCTOR_MODULE, Linkage, RustFile, SharedLibrary, function_name, functor_at,
    signature, used as used_functors,
};
pub use package::{Package, Unit, features, package, single_file};

use proc_macro2::TokenStream;
use quote::quote;

use crate::ir::{FunctorId, Program, Sort, WordSize};
use crate::table::Id;

/// The runtime's module for a word size.
fn runtime(word_size: WordSize) -> TokenStream {
    match word_size {
        WordSize::Bits32 => quote!(dlc_runtime::bits32),
        WordSize::Bits64 => quote!(dlc_runtime::bits64),
    }
}

/// The function in the module `functors` that calls a user's functor on words.
fn functor_name(program: &Program, functor: FunctorId) -> proc_macro2::Ident {
    let name = names::Names::default().fresh(&program.functors[functor].name);
    quote::format_ident!("{name}_{}", functor.index())
}

fn number(value: usize) -> proc_macro2::Literal {
    proc_macro2::Literal::usize_unsuffixed(value)
}

fn sort(sort: Sort) -> TokenStream {
    match sort {
        Sort::Number => quote!(Sort::Number),
        Sort::Unsigned => quote!(Sort::Unsigned),
        Sort::Float => quote!(Sort::Float),
        Sort::Symbol => quote!(Sort::Symbol),
        Sort::Term(id) => {
            let id = number(id.index());
            quote!(Sort::Term(#id))
        }
    }
}
