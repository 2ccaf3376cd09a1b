//! Rows as structs with named fields.

use dlc_core::Relation;
use proc_macro2::{Ident, Literal, TokenStream};
use quote::quote;
use syn::Index;

use super::names::documentation;
use super::types::{Fields, Types, parts_trait};
use crate::emit::number;

/// The type of the rows of a relation that is too wide for a tuple.
pub fn wide(types: &Types, relation: &Relation, name: &Ident) -> TokenStream {
    let (names, definition) = definition(types, relation, name);
    let positions: Vec<Literal> = (0..names.len()).map(number).collect();
    let columns = relation.columns.iter().map(|column| types.rust(column.sort, &quote!()));
    let columns = columns.rfold(quote!(()), |rest, column| quote!((#column, #rest)));
    quote! {
        #definition

        impl ::dlc_runtime::embed::Row for #name {
            type Columns = #columns;

            fn read(
                reader: &mut ::dlc_runtime::embed::Reader<'_>,
                words: &[u64],
            ) -> ::std::option::Option<Self> {
                Some(Self { #(#names: ::dlc_runtime::embed::Value::read(reader, words[#positions])?),* })
            }
        }

        impl ::dlc_runtime::IntoRow<#name> for #name {
            fn column(&self, index: usize) -> ::std::option::Option<::dlc_runtime::embed::View<'_>> {
                ::dlc_runtime::embed::Parts::part(self, index)
            }

            fn into_row(self) -> Self {
                self
            }
        }
    }
}

/// A struct that is made from a relation's `tuple`, and may stand for it.
pub fn beside(
    types: &Types,
    relation: &Relation,
    name: &Ident,
    tuple: &TokenStream,
) -> TokenStream {
    let (names, definition) = definition(types, relation, name);
    let positions = (0..names.len()).map(Index::from);
    quote! {
        #definition

        impl ::std::convert::From<#tuple> for #name {
            fn from(row: #tuple) -> Self {
                Self { #(#names: row.#positions),* }
            }
        }

        impl ::dlc_runtime::IntoRow<#tuple> for #name {
            fn column(&self, index: usize) -> ::std::option::Option<::dlc_runtime::embed::View<'_>> {
                ::dlc_runtime::embed::Parts::part(self, index)
            }

            fn into_row(self) -> #tuple {
                (#(self.#names,)*)
            }
        }
    }
}

/// The names of the fields, and the struct with the way to look at them.
fn definition(types: &Types, relation: &Relation, name: &Ident) -> (Vec<Ident>, TokenStream) {
    let Fields { names, declarations } = types.fields(&relation.columns, None, true);
    let doc = documentation("", &format!("A row of `{}`.", relation.name));
    let positions = (0..names.len()).map(number);
    let part = quote!(match index { #(#positions => self.#names.view(),)* _ => return None });
    let parts = parts_trait(name, part);
    let definition = quote! {
        #doc
        #[derive(Clone, Debug, PartialEq)]
        pub struct #name { #(#declarations),* }
        #parts
    };
    (names, definition)
}
