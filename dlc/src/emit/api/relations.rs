//! `Program`, with a field for each input, and `Results`, with one for each output.

use dlc_core::table::Id;
use dlc_core::{Relation, RelationId};
use dlc_plan::Plan;
use proc_macro2::{Ident, Literal, TokenStream};
use quote::quote;

use super::names::{Case, distinct, documentation};
use super::types::{RESERVED, Types};
use super::{live, rows};
use crate::emit::number;

/// The standard library's traits stop at tuples of this size.
const WIDEST_TUPLE: usize = 12;

/// A relation that is an input or an output.
struct Exposed<'a> {
    id: RelationId,
    relation: &'a Relation,
    field: Ident,
    /// The name of the struct for its rows, if there is one.
    row_struct: Option<Ident>,
}

pub struct Relations<'a> {
    plan: &'a Plan,
    types: &'a Types<'a>,
    exposed: Vec<Exposed<'a>>,
    /// The name for a run that follows changes.
    pub live: Ident,
}

impl<'a> Relations<'a> {
    pub fn new(plan: &'a Plan, types: &'a Types<'a>, named_rows: bool) -> Self {
        let relations = plan.program.relations.iter();
        let relations: Vec<(RelationId, &Relation)> =
            relations.filter(|(_, each)| each.inputs.len() + each.outputs.len() > 0).collect();
        let names: Vec<&str> = relations.iter().map(|(_, each)| each.name.as_str()).collect();
        let fields = distinct(&names, Case::Snake, &[]);
        let expose = |((id, relation), field)| Exposed { id, relation, field, row_struct: None };
        let mut exposed = Vec::from_iter(relations.into_iter().zip(fields).map(expose));

        // The structs that an option adds are named last, so that it changes no other name.
        let mut taken = Vec::from_iter(types.names.values().map(Ident::to_string));
        let is_named =
            |relation: &Relation| named_rows && !is_wide(relation) && !relation.columns.is_empty();
        for gets_struct in [&is_wide as &dyn Fn(&Relation) -> bool, &is_named] {
            let chosen =
                Vec::from_iter(exposed.iter_mut().filter(|each| gets_struct(each.relation)));
            let wanted =
                Vec::from_iter(chosen.iter().map(|each| format!("{}_row", each.relation.name)));
            let reserved = Vec::from_iter(taken.iter().map(String::as_str).chain(RESERVED));
            let names = distinct(
                &Vec::from_iter(wanted.iter().map(String::as_str)),
                Case::Camel,
                &reserved,
            );
            taken.extend(names.iter().map(Ident::to_string));
            chosen.into_iter().zip(names).for_each(|(each, name)| each.row_struct = Some(name));
        }
        let reserved = Vec::from_iter(taken.iter().map(String::as_str).chain(RESERVED));
        Self { plan, types, exposed, live: distinct(&["Live"], Case::Camel, &reserved).remove(0) }
    }

    pub fn row_structs(&self) -> impl Iterator<Item = &Ident> {
        self.exposed.iter().filter_map(|each| each.row_struct.as_ref())
    }

    pub fn definitions(&self) -> TokenStream {
        let rows = self.exposed.iter().filter_map(|each| {
            let (name, relation) = (each.row_struct.as_ref()?, each.relation);
            Some(match is_wide(relation) {
                true => rows::wide(self.types, relation, name),
                false => rows::beside(self.types, relation, name, &self.row(each)),
            })
        });
        [self.program(), self.results()].into_iter().chain(rows).collect()
    }

    /// The fields of a run that follows changes.
    pub fn edits(&self) -> Vec<live::Field<'_>> {
        let inputs = self.exposed.iter().filter(|each| !each.relation.inputs.is_empty());
        let fields = inputs.map(|each| live::Field {
            id: number(each.id.index()),
            name: &each.field,
            declaration: self.field(each, quote!(::dlc_dataflow::Edits)),
        });
        fields.collect()
    }

    fn row(&self, exposed: &Exposed) -> TokenStream {
        let columns = exposed.relation.columns.iter();
        let columns = columns.map(|column| self.types.rust(column.sort, &quote!()));
        let name = exposed.row_struct.as_ref().filter(|_| is_wide(exposed.relation));
        name.map_or_else(|| quote!((#(#columns,)*)), |name| quote!(#name))
    }

    /// The field for a relation, whose `holder` is `Input`, `Output` or `Edits`.
    fn field(&self, exposed: &Exposed, holder: TokenStream) -> TokenStream {
        let Exposed { relation, field, .. } = exposed;
        let columns: Vec<&str> = relation.columns.iter().map(|each| each.name.as_str()).collect();
        let mut summary = format!("The rows of `{}({})`.\n", relation.name, columns.join(", "));
        for column in relation.columns.iter().filter(|column| !column.doc.is_empty()) {
            summary += &format!("\n- `{}`: {}", column.name, column.doc.replace('\n', " "));
        }
        let (doc, row) = (documentation(&relation.doc, &summary), self.row(exposed));
        quote!(#doc pub #field: #holder<#row>)
    }

    fn program(&self) -> TokenStream {
        let inputs: Vec<&Exposed> =
            self.exposed.iter().filter(|each| !each.relation.inputs.is_empty()).collect();
        let declarations = inputs.iter().map(|each| self.field(each, quote!(::dlc_runtime::Input)));
        let fields: Vec<&Ident> = inputs.iter().map(|each| &each.field).collect();
        let ids = inputs.iter().map(|each| number(each.id.index()));
        let rows = inputs.iter().map(|each| self.row(each));
        // The program in the module `facts` has only the inputs, in the same order.
        let positions: Vec<Literal> = (0..inputs.len()).map(number).collect();
        let is_unused = |each: &Exposed| !self.plan.is_live(each.id);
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
                    ::dlc_runtime::Runnable::__run(self, threads, &false.into())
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
                    ::dlc_runtime::embed::Run::new(facts::engine(), inputs, 1, &false.into())?.save_as_facts(folder.as_ref())
                }
            }

            impl ::dlc_runtime::Runnable for Program {
                type Results = Results;

                fn __run(
                    &self,
                    threads: usize,
                    stop: &::std::sync::atomic::AtomicBool,
                ) -> ::std::result::Result<Results, #error> {
                    let inputs = &[#((#ids, &self.#fields as _)),*];
                    ::dlc_runtime::embed::Run::new(engine(), inputs, threads, stop).map(Results::of)
                }
            }

            impl ::dlc_runtime::LoadWithWarnings for Program {
                fn load_with_warnings(
                    &mut self,
                    folder: #path,
                ) -> ::std::result::Result<::std::vec::Vec<::std::string::String>, #error> {
                    let unused = &[#(#unused),*];
                    let run = ::dlc_runtime::embed::Run::load(facts::engine(), folder.as_ref(), unused)?;
                    #(self.#fields.extend(&run.output::<#rows>(#positions));)*
                    Ok(run.warnings().to_vec())
                }
            }
        }
    }

    fn results(&self) -> TokenStream {
        let outputs = self.exposed.iter().filter(|each| !each.relation.outputs.is_empty());
        let declarations =
            outputs.clone().map(|each| self.field(each, quote!(::dlc_runtime::Output)));
        let fields = outputs.clone().map(|each| &each.field);
        let (ids, path) = (outputs.map(|each| number(each.id.index())), folder_type());
        let why = self.plan.purpose.explains.then(|| quote! {
            /// Proofs of the rows that match `query`, or the reasons why none does, as `dlc why`
            /// prints them. A query is an atom of any relation, with constants and `_`.
            ///
            /// # Errors
            ///
            /// The query is malformed, or does not fit a relation.
            pub fn why(&self, query: &str) -> ::std::result::Result<::std::string::String, ::dlc_runtime::Error> {
                self._run.why(query)
            }
        });
        quote! {
            /// What a run found, with a field for each `.output` and `.printsize` relation.
            #[derive(Clone, Debug)]
            pub struct Results {
                #(#declarations,)*
                _run: ::dlc_runtime::embed::Run,
            }

            impl Results {
                fn of(run: ::dlc_runtime::embed::Run) -> Self {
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

                #why
            }
        }
    }
}

fn is_wide(relation: &Relation) -> bool {
    relation.columns.len() > WIDEST_TUPLE
}

fn folder_type() -> TokenStream {
    quote!(impl ::std::convert::AsRef<::std::path::Path>)
}
