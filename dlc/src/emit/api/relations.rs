//! `Program`, with a field for each input, and `Results`, with one for each output.

use proc_macro2::{Ident, Literal, TokenStream};
use quote::quote;

use super::names::{Case, distinct, documentation};
use super::types::{Fields, RESERVED, Types, parts_trait};
use crate::emit::number;
use crate::ir::{Relation, RelationId};
use crate::plan::Plan;
use crate::table::Id;

/// The standard library's traits stop at tuples of this size.
const WIDEST_TUPLE: usize = 12;

/// A relation that is an input or an output.
struct Exposed<'a> {
    id: RelationId,
    relation: &'a Relation,
    field: Ident,
    /// The name of its rows, if they are too wide for a tuple.
    row_struct: Option<Ident>,
}

pub struct Relations<'a> {
    plan: &'a Plan,
    types: &'a Types<'a>,
    exposed: Vec<Exposed<'a>>,
}

impl<'a> Relations<'a> {
    pub fn new(plan: &'a Plan, types: &'a Types<'a>) -> Self {
        let relations = plan.program.relations.iter();
        let relations: Vec<(RelationId, &Relation)> =
            relations.filter(|(_, each)| each.inputs.len() + each.outputs.len() > 0).collect();
        let names: Vec<&str> = relations.iter().map(|(_, each)| each.name.as_str()).collect();
        let is_wide = |relation: &Relation| relation.columns.len() > WIDEST_TUPLE;

        let taken: Vec<String> = types.names.values().map(Ident::to_string).collect();
        let taken: Vec<&str> = taken.iter().map(String::as_str).chain(RESERVED).collect();
        let wide = relations.iter().filter(|(_, each)| is_wide(each));
        let wide: Vec<String> = wide.map(|(_, each)| format!("{}_row", each.name)).collect();
        let wide: Vec<&str> = wide.iter().map(String::as_str).collect();
        let mut structs = distinct(&wide, Case::Camel, &taken).into_iter();

        let expose = |((id, relation), field)| {
            let row_struct = if is_wide(relation) { structs.next() } else { None };
            Exposed { id, relation, field, row_struct }
        };
        let fields = distinct(&names, Case::Snake, &[]);
        Self { plan, types, exposed: relations.into_iter().zip(fields).map(expose).collect() }
    }

    pub fn row_structs(&self) -> impl Iterator<Item = &Ident> {
        self.exposed.iter().filter_map(|each| each.row_struct.as_ref())
    }

    pub fn definitions(&self) -> TokenStream {
        let rows = self.exposed.iter().filter_map(|each| self.row_struct(each));
        [self.program(), self.results()].into_iter().chain(rows).collect()
    }

    fn row(&self, exposed: &Exposed) -> TokenStream {
        let columns = exposed.relation.columns.iter();
        let columns = columns.map(|column| self.types.rust(column.sort, &quote!()));
        exposed.row_struct.as_ref().map_or_else(|| quote!((#(#columns,)*)), |name| quote!(#name))
    }

    /// The field for a relation, whose `holder` is `Input` or `Output`.
    fn field(&self, exposed: &Exposed, holder: TokenStream) -> TokenStream {
        let Exposed { relation, field, .. } = exposed;
        let columns: Vec<&str> = relation.columns.iter().map(|each| each.name.as_str()).collect();
        let mut summary = format!("The rows of `{}({})`.\n", relation.name, columns.join(", "));
        for column in relation.columns.iter().filter(|column| !column.doc.is_empty()) {
            summary += &format!("\n- `{}`: {}", column.name, column.doc.replace('\n', " "));
        }
        let (doc, row) = (documentation(&relation.doc, &summary), self.row(exposed));
        quote!(#doc pub #field: ::dlc_runtime::#holder<#row>)
    }

    fn program(&self) -> TokenStream {
        let inputs: Vec<&Exposed> =
            self.exposed.iter().filter(|each| !each.relation.inputs.is_empty()).collect();
        let declarations = inputs.iter().map(|each| self.field(each, quote!(Input)));
        let fields: Vec<&Ident> = inputs.iter().map(|each| &each.field).collect();
        let ids = inputs.iter().map(|each| number(each.id.index()));
        let rows = inputs.iter().map(|each| self.row(each));
        // The program in the module `facts` has only the inputs, in the same order.
        let positions: Vec<Literal> = (0..inputs.len()).map(number).collect();
        let is_unused = |each: &Exposed| self.plan.stores[each.id].indexes.is_empty();
        let unused = (0..inputs.len()).filter(|&input| is_unused(inputs[input])).map(number);
        let (path, error) = (folder_type(), quote!(::dlc_runtime::Error));
        quote! {
            /// The inputs of the Datalog program, with a field for each `.input` relation.
            #[derive(Clone, Debug, Default)]
            #[non_exhaustive]
            pub struct Program { #(#declarations),* }

            impl Program {
                /// A program with no rows in its inputs.
                #[must_use]
                pub fn new() -> Self {
                    <Self as ::std::default::Default>::default()
                }

                /// Evaluates the rules afresh from the inputs, on this thread.
                ///
                /// # Errors
                ///
                /// A rule divided by zero or could not convert a symbol, or a functor failed.
                pub fn run(&self) -> ::std::result::Result<Results, #error> {
                    self.run_on(1)
                }

                /// As [`Self::run`], on this many threads, or with zero on one for each core.
                ///
                /// # Errors
                ///
                /// As for [`Self::run`].
                pub fn run_on(&self, threads: usize) -> ::std::result::Result<Results, #error> {
                    let inputs = &[#((#ids, &self.#fields as _)),*];
                    ::dlc_runtime::typed::Run::new(&tables::PROGRAM, inputs, threads).map(Results::of)
                }

                /// Adds the rows of the fact files in `folder`, or on an error none of them.
                /// [`dlc_runtime::LoadWithWarnings`] also tells what is doubtful about the files.
                ///
                /// # Errors
                ///
                /// A file that an output depends on is missing, or a file is malformed.
                pub fn load(&mut self, folder: #path) -> ::std::result::Result<(), #error> {
                    ::dlc_runtime::LoadWithWarnings::load_with_warnings(self, folder).map(|_| ())
                }

                /// Writes the inputs to `folder` as the fact files that [`Self::load`] and `dlc` read.
                ///
                /// # Errors
                ///
                /// A file cannot be written, or would not read back as it was written.
                pub fn save(&self, folder: #path) -> ::std::result::Result<(), #error> {
                    let inputs = &[#((#positions, &self.#fields as _)),*];
                    ::dlc_runtime::typed::Run::new(&facts::tables::PROGRAM, inputs, 1)?.save_as_facts(folder.as_ref())
                }
            }

            impl ::dlc_runtime::LoadWithWarnings for Program {
                fn load_with_warnings(
                    &mut self,
                    folder: #path,
                ) -> ::std::result::Result<::std::vec::Vec<::std::string::String>, #error> {
                    let unused = &[#(#unused),*];
                    let run = ::dlc_runtime::typed::Run::load(&facts::tables::PROGRAM, folder.as_ref(), unused)?;
                    #(self.#fields.extend(&run.output::<#rows>(#positions));)*
                    Ok(run.warnings().to_vec())
                }
            }
        }
    }

    fn results(&self) -> TokenStream {
        let outputs = self.exposed.iter().filter(|each| !each.relation.outputs.is_empty());
        let declarations = outputs.clone().map(|each| self.field(each, quote!(Output)));
        let fields = outputs.clone().map(|each| &each.field);
        let (ids, path) = (outputs.map(|each| number(each.id.index())), folder_type());
        quote! {
            /// What a run found, with a field for each `.output` and `.printsize` relation.
            #[derive(Clone, Debug)]
            pub struct Results {
                #(#declarations,)*
                _run: ::dlc_runtime::typed::Run,
            }

            impl Results {
                fn of(run: ::dlc_runtime::typed::Run) -> Self {
                    Self { #(#fields: run.output(#ids),)* _run: run }
                }

                /// What the rules warned of, such as a `substr` past the end of its symbol.
                #[must_use]
                pub fn warnings(&self) -> &[::std::string::String] {
                    self._run.warnings()
                }

                /// Writes to `folder` the files that the `.output` directives name.
                ///
                /// # Errors
                ///
                /// A file cannot be written, or would not read back as it was written.
                pub fn save(&self, folder: #path) -> ::std::result::Result<(), ::dlc_runtime::Error> {
                    self._run.save(folder.as_ref())
                }
            }
        }
    }

    fn row_struct(&self, exposed: &Exposed) -> Option<TokenStream> {
        let (name, relation) = (exposed.row_struct.as_ref()?, exposed.relation);
        let Fields { names, declarations } = self.types.fields(&relation.columns, None, true);
        let positions: Vec<Literal> = (0..names.len()).map(number).collect();
        let doc = documentation("", &format!("A row of `{}`.", relation.name));
        let part = quote!(match index { #(#positions => self.#names.view(),)* _ => return None });
        let parts = parts_trait(name, part);
        Some(quote! {
            #doc
            #[derive(Clone, Debug, PartialEq)]
            pub struct #name { #(#declarations),* }
            #parts

            impl ::dlc_runtime::typed::Row for #name {
                fn read(
                    reader: &mut ::dlc_runtime::typed::Reader<'_>,
                    words: &[u64],
                ) -> ::std::option::Option<Self> {
                    Some(Self { #(#names: ::dlc_runtime::typed::Value::read(reader, words[#positions])?),* })
                }
            }

            impl ::dlc_runtime::IntoRow<#name> for #name {
                fn column(&self, index: usize) -> ::std::option::Option<::dlc_runtime::typed::View<'_>> {
                    ::dlc_runtime::typed::Parts::part(self, index)
                }
                fn into_row(self) -> Self {
                    self
                }
            }
        })
    }
}

fn folder_type() -> TokenStream {
    quote!(impl ::std::convert::AsRef<::std::path::Path>)
}
