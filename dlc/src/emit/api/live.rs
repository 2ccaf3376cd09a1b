//! `Live`, a run that follows changes, with a field for each input.

use dlc_core::Program;
use dlc_core::wire::Wire;
use proc_macro2::{Ident, Literal, TokenStream};
use quote::quote;

use crate::emit::format;

/// An input relation.
pub struct Field<'a> {
    pub id: Literal,
    pub name: &'a Ident,
    /// With its documentation.
    pub declaration: TokenStream,
}

pub fn definitions(live: &Ident, inputs: &[Field<'_>], program: &Program) -> String {
    let (ids, names): (Vec<_>, Vec<_>) = inputs.iter().map(|input| (&input.id, input.name)).unzip();
    let declarations = inputs.iter().map(|input| &input.declaration);
    let (result, error) = (quote!(::std::result::Result), quote!(::dlc_runtime::Error));
    let items = format::items(quote! {
        /// A run that goes on. Rows are inserted and removed through its fields, one for each
        /// `.input` relation, and a commit brings the results up to date.
        #[derive(Debug)]
        pub struct #live {
            #(#declarations,)*
            _handle: ::dlc_dataflow::Handle,
        }

        impl Program {
            /// Evaluates the rules on the present inputs, in a run that can then follow changes to them.
            ///
            /// # Errors
            ///
            /// As for [`Self::run`].
            pub fn live(&self) -> #result<#live, #error> {
                self.live_on(1)
            }

            /// As [`Self::live`], on this many threads, or with zero on one for each core.
            ///
            /// # Errors
            ///
            /// As for [`Self::run`].
            pub fn live_on(&self, threads: usize) -> #result<#live, #error> {
                let inputs = &[#((#ids, &self.#names as _)),*];
                let _handle = ::dlc_dataflow::Handle::carried(unplanned::PROGRAM, functors::all(), inputs, threads)?;
                Ok(#live { #(#names: ::std::default::Default::default(),)* _handle })
            }
        }

        impl #live {
            /// Makes the changes that wait, and returns the rows that the outputs have gained and lost.
            ///
            /// # Errors
            ///
            /// A rule or a functor failed. The changes are then dropped, and all is as it was before them.
            pub fn commit(&mut self) -> #result<::dlc_dataflow::Changes<Results>, #error> {
                let changes = self._handle.commit(&[#((#ids, self.#names.__parts())),*], Results::of);
                #(self.#names = ::std::default::Default::default();)*
                changes
            }

            /// A copy of the outputs as of the last commit.
            #[must_use]
            pub fn results(&self) -> Results {
                Results::of(self._handle.results(::std::option::Option::None))
            }
        }
    });
    let bytes = format::indent(&format::bytes("PROGRAM", &program.to_bytes()), 1);
    format!("{items}\nmod unplanned {{\n{bytes}}}\n")
}
