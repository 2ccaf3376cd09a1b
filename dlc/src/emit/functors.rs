//! The module `functors`, through which rules call the user's functions in Rust or in C.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::CString;

use proc_macro2::{Ident, Literal, TokenStream};
use quote::{format_ident, quote};

use super::api::{Types, identifier};
use super::{format, functor_name, runtime};
use crate::ir::{Aggregate, Fold, Function, Functor, FunctorId, GoalKind, Shape, Sort};
use crate::plan::{Plan, Reduction, Step};

/// Where each functor that a program uses is implemented.
pub type Bindings = BTreeMap<FunctorId, Binding>;

#[derive(Clone)]
pub enum Binding {
    /// In the module with this path.
    Rust(syn::Path),
    /// In the shared C library that the loader knows by this name.
    Shared(String),
    /// In a C library that is linked in, as this symbol.
    Linked(String),
}

/// The module of a binary that holds the user's Rust.
pub const FUNCTOR_MODULE: &str = "user_functors";

/// How a binary reaches its functors.
#[derive(Default)]
pub struct Linkage {
    pub bindings: Bindings,
    /// The file of [`FUNCTOR_MODULE`], if any functor is in it.
    pub file: Option<RustFile>,
    /// What the binary loads when it starts.
    pub shared: Vec<SharedLibrary>,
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

/// As the runtime's `foreign::Library`.
pub struct SharedLibrary {
    pub name: String,
    pub shadows: bool,
}

/// The functors that a run may call.
pub fn used(plan: &Plan) -> BTreeSet<FunctorId> {
    let live = plan.program.relations.iter().filter(|&(id, _)| !plan.stores[id].indexes.is_empty());
    let mut used: BTreeSet<FunctorId> =
        live.flat_map(|(_, relation)| &relation.lattice_joins).copied().collect();
    let variants = plan.strata.iter().flat_map(|stratum| stratum.variants());
    for step in variants.flat_map(|variant| &variant.steps) {
        step.walk(&mut |step| match step {
            Step::Call { function: Function::User(functor), .. }
            | Step::Reduce {
                reduction: Reduction::Fold { fold: Fold::User { functor, .. }, .. },
                ..
            } => _ = used.insert(*functor),
            _ => {}
        });
    }
    used.extend(plan.explained_goals().into_iter().filter_map(|goal| match goal {
        GoalKind::Call { function: Function::User(functor), .. }
        | GoalKind::Aggregate(Aggregate { fold: Fold::User { functor, .. }, .. }) => Some(*functor),
        _ => None,
    }));
    used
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

/// Goes beside the generated types. It is empty for a program that declares no functor.
pub fn module(plan: &Plan, types: &Types, bindings: &Bindings) -> String {
    let program = &plan.program;
    if program.functors.len() == 0 {
        return String::new();
    }
    let runtime = runtime(program.word_size);
    let wrappers = bindings.iter().map(|(&id, binding)| {
        let (wrapper, functor) = (functor_name(program, id), &program.functors[id]);
        let words: Vec<Ident> =
            (0..functor.parameters.len()).map(|index| format_ident!("argument{index}")).collect();
        let body = match binding {
            Binding::Rust(module) => call_rust(types, functor, module, &words),
            Binding::Shared(_) | Binding::Linked(_) => call_c(types, functor, binding, &words),
        };
        let name = &functor.name;
        quote! {
            #[inline]
            pub fn #wrapper<'w, 'a: 'w>(caller: impl Into<Caller<'w, 'a>>, #(#words: Word),*) -> Option<Word> {
                caller.into().call(#name, |caller| { #body })
            }
        }
    });
    format::items(quote! {
        pub mod functors {
            pub use #runtime::{Word, embed::Caller};
            #(#wrappers)*
        }
    })
}

fn call_rust(types: &Types, functor: &Functor, module: &syn::Path, words: &[Ident]) -> TokenStream {
    let arguments = functor.parameters.iter().zip(words).map(|(parameter, word)| {
        let rust = types.rust(parameter.sort, &quote!(super::));
        let value = quote!(caller.argument::<#rust>(#word)?);
        match parameter.sort {
            Sort::Symbol => quote!(caller.symbol(#word)?),
            Sort::Term(id) if types.program.types[id].shape == Shape::Record => {
                quote!(#value.as_ref())
            }
            Sort::Term(_) => quote!(&#value),
            Sort::Number | Sort::Unsigned | Sort::Float => value,
        }
    });
    let (function, result) = (function_name(functor), types.rust(functor.result, &quote!(super::)));
    quote!(caller.result::<#result, _>(#module::#function(#(#arguments),*)))
}

fn call_c(types: &Types, functor: &Functor, binding: &Binding, words: &[Ident]) -> TokenStream {
    let c_type = |sort| match sort {
        Sort::Symbol => quote!(*const std::ffi::c_char),
        _ => types.rust(sort, &quote!()),
    };
    let result = c_type(functor.result);
    let parameters = functor.parameters.iter().map(|parameter| c_type(parameter.sort));
    let (values, arguments): (Vec<TokenStream>, Vec<TokenStream>) =
        (functor.parameters.iter().map(|parameter| parameter.sort).zip(words))
            .map(|(sort, word)| match sort {
                Sort::Symbol => (quote!(caller.c_symbol(#word)?), quote!(#word.as_ptr())),
                _ => (quote!(caller.argument(#word)?), quote!(#word)),
            })
            .unzip();
    let call = quote!(foreign(#(#arguments),*));
    let finish = match functor.result {
        Sort::Symbol => quote!(unsafe { caller.c_result(#call) }),
        _ => quote!(caller.result::<#result, _>(unsafe { #call })),
    };
    let declaration = match binding {
        Binding::Shared(library) => {
            let (library, name) = (c_string(library), c_string(&functor.name));
            quote! {
                use dlc_runtime::foreign::Function;
                static FUNCTION: Function = Function::new(#library, #name);
                let address = caller.c_function(&FUNCTION)?;
                let foreign: unsafe extern "C" fn(#(#parameters),*) -> #result =
                    unsafe { std::mem::transmute(address) };
            }
        }
        Binding::Linked(symbol) => quote! {
            unsafe extern "C" {
                #[link_name = #symbol]
                fn foreign(#(_: #parameters),*) -> #result;
            }
        },
        Binding::Rust(_) => unreachable!("such a functor is not in C"),
    };
    quote! {
        #declaration
        #(let #words = #values;)*
        #finish
    }
}

fn c_string(text: &str) -> Literal {
    Literal::c_string(&CString::new(text).expect("no name of a file or a functor holds a zero"))
}

/// What a binary has beside its rules and tables: its allocator, and what functors need.
pub fn in_binary(plan: &Plan, linkage: &Linkage) -> String {
    let (types, name) = (Types::new(&plan.program), format_ident!("{FUNCTOR_MODULE}"));
    let allocator = linkage.file.as_ref().is_none_or(|file| !file.has_allocator).then(|| {
        let allocator = quote!(dlc_runtime::exhaustion::Allocator);
        quote!(#[global_allocator] static ALLOCATOR: #allocator = #allocator;)
    });
    let user = linkage.file.as_ref().map(|file| {
        let (path, definitions) = (file.path.iter(), types.definitions());
        quote!(#(#[path = #path])* mod #name; #definitions)
    });
    format::items(quote!(#allocator #user)) + &module(plan, &types, &linkage.bindings)
}

/// What `main` does first.
pub fn preparation(plan: &Plan, linkage: &Linkage) -> TokenStream {
    let runtime = runtime(plan.program.word_size);
    let panics = linkage.file.as_ref().map(|file| {
        let (compiled, title) = (file.compiled_as(), &file.title);
        quote!(#runtime::embed::report_panics(#compiled, #title);)
    });
    let libraries = linkage.shared.iter().map(|SharedLibrary { name, shadows }| {
        let name = c_string(name);
        quote!(dlc_runtime::foreign::Library { name: #name, shadows: #shadows })
    });
    let loading = (!linkage.shared.is_empty())
        .then(|| quote!(unsafe { dlc_runtime::foreign::load(&[#(#libraries),*]) };));
    quote!(#panics #loading)
}

/// The functor that is called at this line of generated code, counted from one.
pub fn functor_at(plan: &Plan, code: &str, line: usize) -> Option<FunctorId> {
    let items = code.lines().take(line).filter_map(|line| line.trim_start().strip_prefix("pub "));
    let function = items.last()?.strip_prefix("fn ")?.split('<').next()?;
    plan.program.functors.ids().find(|&id| functor_name(&plan.program, id) == function)
}
