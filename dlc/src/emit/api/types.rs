//! Records as structs, and algebraic data types as enums.

use dlc_core::table::{Id, Table};
use dlc_core::{ConstructorId, Field, Program, Shape, Sort, TypeId, WordSize};
use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;
use proc_macro2::{Ident, Literal, TokenStream};
use quote::quote;

use super::names::{Case, distinct, documentation};
use crate::emit::number;

/// The other types in the module.
pub const RESERVED: [&str; 2] = ["Program", "Results"];

/// The Rust form of a program's types. Other paths are written in full, since a program may have
/// its own `Option` or `String`.
pub struct Types<'a> {
    pub program: &'a Program,
    pub names: Table<TypeId, Ident>,
    /// Types that can hold each other have the same number.
    cycles: Table<TypeId, usize>,
}

/// The fields of a struct or of a variant.
pub struct Fields {
    pub names: Vec<Ident>,
    pub declarations: Vec<TokenStream>,
}

impl<'a> Types<'a> {
    pub fn new(program: &'a Program) -> Self {
        let mut holds = DiGraphMap::<TypeId, ()>::new();
        for constructor in program.constructors.values() {
            for field in &constructor.fields {
                if let Sort::Term(held) = field.sort {
                    holds.add_edge(constructor.owner, held, ());
                }
            }
        }
        let mut cycles: Table<TypeId, usize> = program.types.ids().map(|_| 0).collect();
        for (cycle, members) in kosaraju_scc(&holds).into_iter().enumerate() {
            members.into_iter().for_each(|member| cycles[member] = cycle);
        }
        let names: Vec<&str> = program.types.values().map(|each| each.name.as_str()).collect();
        let names = distinct(&names, Case::Camel, &RESERVED).into_iter().collect();
        Self { program, names, cycles }
    }

    /// The type of a column, in a module that reaches the generated types by `prefix`.
    pub fn rust(&self, sort: Sort, prefix: &TokenStream) -> TokenStream {
        match (sort, self.program.word_size) {
            (Sort::Number, WordSize::Bits32) => quote!(i32),
            (Sort::Number, WordSize::Bits64) => quote!(i64),
            (Sort::Unsigned, WordSize::Bits32) => quote!(u32),
            (Sort::Unsigned, WordSize::Bits64) => quote!(u64),
            (Sort::Float, WordSize::Bits32) => quote!(f32),
            (Sort::Float, WordSize::Bits64) => quote!(f64),
            (Sort::Symbol, _) => quote!(::std::string::String),
            (Sort::Term(id), _) => {
                let name = &self.names[id];
                self.or_nil(id, quote!(#prefix #name))
            }
        }
    }

    pub fn or_nil(&self, id: TypeId, rust: TokenStream) -> TokenStream {
        match self.program.types[id].shape {
            Shape::Record => quote!(::std::option::Option<#rust>),
            Shape::Sum | Shape::Enumeration => rust,
        }
    }

    /// A field that can hold its `owner` again is behind a pointer.
    pub fn fields(&self, fields: &[Field], owner: Option<TypeId>, public: bool) -> Fields {
        let names: Vec<&str> = fields.iter().map(|field| field.name.as_str()).collect();
        let (names, public) = (distinct(&names, Case::Snake, &[]), public.then(|| quote!(pub)));
        let declare = |(field, name): (&Field, &Ident)| {
            let rust = match (field.sort, owner) {
                (Sort::Term(id), Some(owner)) if self.cycles[id] == self.cycles[owner] => {
                    let held = &self.names[id];
                    self.or_nil(id, quote!(::dlc_runtime::Shared<#held>))
                }
                (sort, _) => self.rust(sort, &quote!()),
            };
            let doc = documentation(&field.doc, &format!("The field `{}`.", field.name));
            quote!(#doc #public #name: #rust)
        };
        Fields { declarations: fields.iter().zip(&names).map(declare).collect(), names }
    }

    pub fn definitions(&self) -> TokenStream {
        let define = |id| match self.program.types[id].shape {
            Shape::Record => self.record(id),
            Shape::Sum => self.sum(id),
            Shape::Enumeration => self.enumeration(id),
        };
        self.program.types.ids().map(define).collect()
    }

    fn record(&self, id: TypeId) -> TokenStream {
        let (name, record) = (&self.names[id], &self.program.types[id]);
        let constructor = record.constructors[0];
        let Fields { names, declarations } =
            self.fields(&self.program.constructors[constructor].fields, Some(id), true);
        let summary = format!("The record type `{}`, whose `nil` is `None`.", record.name);
        let doc = documentation(&record.doc, &summary);
        let term = term_traits(name, &[(constructor, quote!(Self), names)], None);
        quote! {
            #doc
            #[derive(Clone, Debug)]
            pub struct #name { #(#declarations),* }
            #term
        }
    }

    fn sum(&self, id: TypeId) -> TokenStream {
        let (name, (doc, variants)) = (&self.names[id], self.variants(id));
        let (mut declared, mut branches) = (Vec::new(), Vec::new());
        for (constructor, doc, variant) in variants {
            let Fields { names, declarations } =
                self.fields(&self.program.constructors[constructor].fields, Some(id), false);
            let fields = (!names.is_empty()).then(|| quote!({ #(#declarations),* }));
            declared.push(quote!(#doc #variant #fields));
            branches.push((constructor, quote!(Self::#variant), names));
        }
        let term = term_traits(name, &branches, Some(self.program));
        quote! {
            #doc
            #[derive(Clone, Debug)]
            pub enum #name { #(#declared),* }
            #term
        }
    }

    fn enumeration(&self, id: TypeId) -> TokenStream {
        let (name, (doc, variants)) = (&self.names[id], self.variants(id));
        let docs = variants.iter().map(|(_, doc, _)| doc);
        let spelt = |&(id, ..): &(ConstructorId, _, _)| {
            format!("${}()", self.program.constructors[id].name)
        };
        let spellings = variants.iter().map(spelt);
        let variants: Vec<&Ident> = variants.iter().map(|(_, _, variant)| variant).collect();
        let value = value_trait(
            name,
            quote!(::dlc_runtime::embed::View::spelt(*self as u64, [#(#spellings),*][*self as usize])),
            quote!([#(Self::#variants),*].get(word as usize).copied()),
        );
        quote! {
            #doc
            #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
            pub enum #name { #(#docs #variants),* }
            #value
        }
    }

    /// The documentation of an enum, and the documentation and the name of each variant.
    fn variants(&self, id: TypeId) -> (TokenStream, Vec<(ConstructorId, TokenStream, Ident)>) {
        let (sum, branches) = (&self.program.types[id], &self.program.constructors);
        // A branch in a component has the component's name before its own, as its type has.
        let own_name = |&id: &ConstructorId| branches[id].name.rsplit('.').next().unwrap_or("");
        let names: Vec<&str> = sum.constructors.iter().map(own_name).collect();
        let variants = sum.constructors.iter().zip(distinct(&names, Case::Camel, &[]));
        let variants = variants.map(|(&id, name)| {
            let summary = format!("The branch `${}`.", branches[id].name);
            (id, documentation(&branches[id].doc, &summary), name)
        });
        let summary = format!(
            "The type `{}`.\n\nIts variants are ordered by the names of their branches, and not as \
             they were declared.",
            sum.name
        );
        (documentation(&sum.doc, &summary), variants.collect())
    }
}

/// Each branch has its constructor, its path and its fields. A record has no names in a `program`.
fn term_traits(
    name: &Ident,
    branches: &[(ConstructorId, TokenStream, Vec<Ident>)],
    program: Option<&Program>,
) -> TokenStream {
    let (mut parts, mut constructors, mut reads) = (Vec::new(), Vec::new(), Vec::new());
    let names = branches.iter().map(|(constructor, path, _)| {
        let name = program.map(|program| &program.constructors[*constructor].name);
        name.map_or(quote!(#path { .. } => None,), |name| quote!(#path { .. } => Some(#name),))
    });
    for (constructor, path, fields) in branches {
        let constructor = number(constructor.index());
        let positions: Vec<Literal> = (0..fields.len()).map(number).collect();
        parts.push(quote!(#((#path { #fields: part, .. }, #positions) => part.view(),)*));
        constructors.push(quote!(#path { .. } => #constructor,));
        reads
            .push(quote!(#constructor => #path { #(#fields: reader.field(word, #positions)?),* },));
    }
    let parts = parts_trait(name, quote!(match (self, index) { #(#parts)* _ => return None }));
    let value = value_trait(
        name,
        quote!(::dlc_runtime::embed::View::Term(self)),
        quote!(Some(match reader.constructor(word)? { #(#reads)* _ => return None })),
    );
    quote! {
        #parts
        #value
        impl ::dlc_runtime::embed::Term for #name {
            fn constructor(&self) -> usize {
                match self { #(#constructors)* }
            }

            fn branch(&self) -> ::std::option::Option<&str> {
                match self { #(#names)* }
            }
        }
        ::dlc_runtime::__compare_as_term!(#name);
    }
}

pub fn parts_trait(name: &Ident, part: TokenStream) -> TokenStream {
    quote! {
        impl ::dlc_runtime::embed::Parts for #name {
            fn part(&self, index: usize) -> ::std::option::Option<::dlc_runtime::embed::View<'_>> {
                use ::dlc_runtime::embed::Value as _;
                Some(#part)
            }
        }
    }
}

fn value_trait(name: &Ident, view: TokenStream, read: TokenStream) -> TokenStream {
    quote! {
        impl ::dlc_runtime::embed::Value for #name {
            fn view(&self) -> ::dlc_runtime::embed::View<'_> {
                #view
            }
            fn read(
                reader: &mut ::dlc_runtime::embed::Reader<'_>,
                word: u64,
            ) -> ::std::option::Option<Self> {
                #read
            }
        }
    }
}
