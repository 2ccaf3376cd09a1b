//! The module `functors`, through which the engine calls the user's Rust functions.

use std::collections::BTreeSet;

use dlc_core::table::Id;
use dlc_core::{Functor, FunctorId, Program, Shape, Sort};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::api::{Types, identifier};
use super::names::Names;
use super::{format, number};
use crate::foreign::CFunctors;

/// The functors that are functions of one Rust module.
#[derive(Clone)]
pub struct RustFunctors {
    pub module: syn::Path,
    pub functors: BTreeSet<FunctorId>,
}

/// The module of a binary that holds the user's Rust.
pub const FUNCTOR_MODULE: &str = "user_functors";

/// How a binary reaches its functors.
#[derive(Default)]
pub struct Linkage {
    /// Those in [`FUNCTOR_MODULE`], with its file, if there are any.
    pub rust: Option<(RustFunctors, RustFile)>,
    pub c: CFunctors,
}

#[derive(Clone, Default)]
pub struct RustFile {
    /// What the user calls it.
    pub title: String,
    /// Absolute. With `None`, a copy lies beside the generated code.
    pub path: Option<String>,
    /// Whether it sets the allocator, of which a binary can have only one.
    pub has_allocator: bool,
}

impl RustFile {
    /// What rustc calls it.
    pub fn compiled_as(&self) -> String {
        self.path.clone().unwrap_or_else(|| format!("{FUNCTOR_MODULE}.rs"))
    }
}

/// The name of the Rust function for a functor.
pub fn function_name(functor: &Functor) -> Ident {
    identifier(&functor.name.replace(|character: char| !character.is_ascii_alphanumeric(), "_"))
}

/// The first line of the Rust function for a functor, as its author would write it.
pub fn signature(types: &Types, functor: &Functor) -> String {
    let short = |rust: TokenStream| {
        let rust = rust.to_string().replace(' ', "");
        rust.replace("::std::option::", "").replace("::std::string::", "")
    };
    let parameters = types.fields(&functor.parameters, None, false).names.into_iter();
    let parameters = parameters.zip(&functor.parameters).map(|(name, parameter)| {
        let rust = match parameter.sort {
            Sort::Symbol => quote!(&str),
            Sort::Term(id) => {
                let name = &types.names[id];
                types.or_nil(id, quote!(&#name))
            }
            sort => types.rust(sort, &quote!()),
        };
        format!("{name}: {}", short(rust))
    });
    let (parameters, result) = (Vec::from_iter(parameters), types.rust(functor.result, &quote!()));
    format!("pub fn {}({}) -> {}", function_name(functor), parameters.join(", "), short(result))
}

/// Goes beside the generated types.
pub fn module(types: &Types, rust: Option<&RustFunctors>) -> String {
    let (mut wrappers, mut entries) = (Vec::new(), Vec::new());
    for (&id, module) in
        rust.iter().flat_map(|rust| rust.functors.iter().map(|id| (id, &rust.module)))
    {
        let (wrapper, functor) = (wrapper_name(types.program, id), &types.program.functors[id]);
        let (name, body) = (&functor.name, call(types, functor, module));
        wrappers.push(quote!(pub fn #wrapper(call: Call<'_>) -> Answer { #body }));
        entries.push(quote!((#name, #wrapper)));
    }
    format::items(quote! {
        pub mod functors {
            use dlc_runtime::embed::{Answer, Call, Functors};

            #(#wrappers)*

            pub const ALL: &[(&str, fn(Call<'_>) -> Answer)] = &[#(#entries),*];

            pub fn all() -> Functors {
                ALL.iter().map(|&(name, functor)| (name.into(), Box::new(functor) as _)).collect()
            }
        }
    })
}

fn wrapper_name(program: &Program, functor: FunctorId) -> Ident {
    format_ident!("{}_{}", Names::default().fresh(&program.functors[functor].name), functor.index())
}

fn call(types: &Types, functor: &Functor, module: &syn::Path) -> TokenStream {
    let arguments = functor.parameters.iter().enumerate().map(|(position, parameter)| {
        let (rust, position) = (types.rust(parameter.sort, &quote!(super::)), number(position));
        let value = quote!(call.argument::<#rust>(#position)?);
        match parameter.sort {
            Sort::Symbol => quote!(call.symbol(#position)?),
            Sort::Term(id) if types.program.types[id].shape == Shape::Record => {
                quote!(#value.as_ref())
            }
            Sort::Term(_) => quote!(&#value),
            Sort::Number | Sort::Unsigned | Sort::Float => value,
        }
    });
    let (function, result) = (function_name(functor), types.rust(functor.result, &quote!(super::)));
    quote!(call.result::<#result, _>(#module::#function(#(#arguments),*)))
}

/// The user's file with the types that it may name, and the module `functors`.
pub fn with_file(program: &Program, rust: Option<&(RustFunctors, RustFile)>) -> String {
    let (types, name) = (Types::new(program), format_ident!("{FUNCTOR_MODULE}"));
    let user = rust.map(|(_, file)| {
        let (path, definitions) = (file.path.iter(), types.definitions());
        quote!(#(#[path = #path])* mod #name; #definitions)
    });
    format::items(quote!(#user)) + &module(&types, rust.map(|(functors, _)| functors))
}

/// The functor that is called at this line of generated code, counted from one.
pub fn functor_at(program: &Program, code: &str, line: usize) -> Option<FunctorId> {
    let items = code.lines().take(line).filter_map(|line| line.trim_start().strip_prefix("pub "));
    let function = items.last()?.strip_prefix("fn ")?.split('(').next()?;
    program.functors.ids().find(|&id| wrapper_name(program, id) == function)
}
