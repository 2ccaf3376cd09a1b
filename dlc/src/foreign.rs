//! Where dlc takes the user's word about code that it cannot check: that a library is fit to load,
//! and that a C function has the type of its `.functor`. The command does so in its own process,
//! and has a built binary do the same.

#![allow(unsafe_code)]

use std::ffi::CString;

use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};

/// The functors in C that a program uses.
#[derive(Default)]
pub struct CFunctors {
    pub libraries: Vec<SharedLibrary>,
    /// Each functor's name, and where its function is. Stateful ones bring their guard.
    pub origins: Vec<(String, Origin)>,
}

/// As the runtime's `foreign::Library`.
pub struct SharedLibrary {
    pub name: String,
    pub shadows: bool,
}

#[derive(Clone)]
pub enum Origin {
    /// In the shared library that the loader knows by this name.
    Shared(String),
    /// In a library that is linked in, as this symbol.
    Linked(String),
}

fn c_string(text: &str) -> CString {
    CString::new(text).expect("no name of a file or a functor holds a zero")
}

impl CFunctors {
    /// Statements for a `main` that has a `plan`, which add to its `functors`.
    pub fn in_binary(&self) -> TokenStream {
        if self.origins.is_empty() {
            return TokenStream::new();
        }
        let libraries = self.libraries.iter().map(|SharedLibrary { name, shadows }| {
            let name = Literal::c_string(&c_string(name));
            quote!(Library { name: #name, shadows: #shadows })
        });
        let mut declarations = TokenStream::new();
        let origin = |(number, (name, origin)): (usize, &(String, Origin))| match origin {
            Origin::Shared(library) => {
                let library = Literal::c_string(&c_string(library));
                quote!((#name, Origin::Shared(#library)))
            }
            Origin::Linked(symbol) => {
                let function = format_ident!("linked_{number}");
                declarations.extend(quote!(#[link_name = #symbol] fn #function();));
                quote!((#name, Origin::Linked(#function)))
            }
        };
        let origins = Vec::from_iter(self.origins.iter().enumerate().map(origin));
        quote! {
            use dlc_runtime::foreign::{Library, Origin, bind, load};
            unsafe extern "C" { #declarations }
            if let Err(message) = unsafe { load(&[#(#libraries),*]) } {
                eprintln!("error: {message}");
                return std::process::ExitCode::FAILURE;
            }
            functors.extend(unsafe { bind(&plan.program, &[#(#origins),*]) });
        }
    }

    /// Loads the libraries into this process. No functor may be linked.
    #[cfg(feature = "cli")]
    pub fn load(
        &self,
        program: &dlc_core::Program,
    ) -> Result<dlc_runtime::embed::Functors, String> {
        use dlc_runtime::foreign;

        let names = Vec::from_iter(self.libraries.iter().map(|library| c_string(&library.name)));
        let libraries = self.libraries.iter().zip(&names);
        let libraries = libraries.map(|(it, name)| foreign::Library { name, shadows: it.shadows });
        let homes = Vec::from_iter(self.origins.iter().map(|(functor, origin)| match origin {
            Origin::Shared(library) => (functor.as_str(), c_string(library)),
            Origin::Linked(_) => unreachable!("the command has no functor linked in"),
        }));
        let origins =
            homes.iter().map(|(functor, library)| (*functor, foreign::Origin::Shared(library)));
        // SAFETY: the user has named these libraries, and declared these functors.
        unsafe {
            foreign::load(&Vec::from_iter(libraries))?;
            Ok(foreign::bind(program, &Vec::from_iter(origins)))
        }
    }
}

/// What a library of the user's Rust functors exports. `source` is what rustc calls the user's file.
pub fn plugin_entry(source: &str) -> TokenStream {
    quote! {
        #[unsafe(no_mangle)]
        pub extern "C" fn dlc_functor(number: usize, frame: &dlc_runtime::foreign::bridge::Frame<'_>) -> u64 {
            frame.serve(functors::ALL[number].1, #source)
        }
    }
}

/// Loads such a library, whose functors have these names. `title` is what the user calls the file.
#[cfg(feature = "cli")]
pub fn load_plugin(
    library: &crate::build::Binary,
    title: &str,
    names: &[&str],
) -> Result<dlc_runtime::embed::Functors, String> {
    let path = CString::new(library.path.as_os_str().as_encoded_bytes());
    // SAFETY: the cache names a library by all that went into it, and has checked its content.
    unsafe { dlc_runtime::foreign::plugin(&path.map_err(|it| it.to_string())?, title, names) }
}
