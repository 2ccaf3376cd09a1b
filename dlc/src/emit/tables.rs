//! The static tables that describe a program to the runtime.

use std::collections::HashSet;

use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};

use super::stratum::{Code, Function, Module};
use super::{format, functor_name, number, runtime, sort};
use crate::ir::{self, Constant, ConstantId, Format, Operand, Place, RelationId};
use crate::plan::{Grouping, IndexId, Layout, Plan, Source, Step, Stratum};
use crate::source::Sources;
use crate::table::Id;

/// The module `tables`, whose `PROGRAM` is what the runtime runs.
pub fn tables(plan: &Plan, code: &[Code], sources: &Sources) -> String {
    let program = &plan.program;
    let runtime = runtime(program.word_size);
    let types = program.types.values().map(term_type);
    let constructors = program.constructors.values().map(|constructor| {
        let (name, fields) = (&constructor.name, fields(&constructor.fields));
        quote!(Constructor { name: #name, fields: #fields })
    });
    let relations = program.relations.values().map(relation);
    let constants = program.constants.iter().map(constant);
    let stores = program.relations.ids().map(|relation| store(plan, relation, sources));
    let strata = plan.strata.iter().zip(code).map(|(each, code)| stratum(each, code, sources));
    let Plan { keeps_symbol_order, sequential, .. } = plan;
    let program = format::items(quote! {
        use #runtime::program::*;
        use dlc_runtime::schema::*;

        pub static PROGRAM: Program = Program {
            schema: &Schema { types: TYPES, constructors: CONSTRUCTORS, relations: RELATIONS },
            constants: CONSTANTS,
            stores: STORES,
            strata: STRATA,
            keeps_symbol_order: #keeps_symbol_order,
            sequential: #sequential,
        };
    });
    let items = [
        program,
        format::table("TYPES", "TermType", types),
        format::table("CONSTRUCTORS", "Constructor", constructors),
        format::table("RELATIONS", "Relation", relations),
        format::table("CONSTANTS", "Constant", constants),
        format::table("STORES", "Store", stores),
        format::table("STRATA", "Stratum", strata),
    ];
    format!("pub mod tables {{\n{}}}\n", format::indent(&items.concat(), 1))
}

fn numbers(values: impl IntoIterator<Item = usize>) -> TokenStream {
    let values = values.into_iter().map(number);
    quote!(&[#(#values),*])
}

fn ids<'a, I: Id + 'a>(ids: impl IntoIterator<Item = &'a I>) -> TokenStream {
    numbers(ids.into_iter().map(|id| id.index()))
}

/// The variant of the runtime's enum that has the same name.
fn variant(value: impl std::fmt::Debug) -> proc_macro2::Ident {
    format_ident!("{}", format!("{value:?}"))
}

fn term_type(term_type: &ir::TermType) -> TokenStream {
    let (name, shape, constructors) =
        (&term_type.name, variant(term_type.shape), ids(&term_type.constructors));
    quote!(TermType { name: #name, shape: Shape::#shape, constructors: #constructors })
}

fn fields(fields: &[ir::Field]) -> TokenStream {
    let (names, sorts) =
        (fields.iter().map(|field| &field.name), fields.iter().map(|field| sort(field.sort)));
    quote!(&[#((#names, #sorts)),*])
}

fn relation(relation: &ir::Relation) -> TokenStream {
    let ir::Relation { name, print_size, .. } = relation;
    let (columns, inputs, outputs) = (
        fields(&relation.columns),
        relation.inputs.iter().map(io),
        relation.outputs.iter().map(io),
    );
    quote!(Relation { name: #name, columns: #columns, inputs: &[#(#inputs),*], outputs: &[#(#outputs),*], print_size: #print_size })
}

fn io(io: &ir::Io) -> TokenStream {
    let place = match &io.place {
        Place::File(path) => quote!(Place::File(#path)),
        Place::Standard => quote!(Place::Standard),
    };
    let format = match &io.format {
        Format::Text(ir::Text {
            delimiter,
            headers: false,
            rfc4180: false,
            gzip: false,
            columns,
        }) if delimiter == b"\t" && columns.is_empty() => {
            quote!(Format::PLAIN)
        }
        Format::Text(ir::Text { delimiter, headers, rfc4180, gzip, columns }) => {
            let (delimiter, columns) =
                (Literal::byte_string(delimiter), numbers(columns.iter().copied()));
            quote!(Format::Text(Text { delimiter: #delimiter, headers: #headers, rfc4180: #rfc4180, gzip: #gzip, columns: #columns }))
        }
        Format::Json { objects } => quote!(Format::Json { objects: #objects }),
        Format::Sqlite => quote!(Format::Sqlite),
    };
    let name = &io.name;
    quote!(Io { name: #name, place: #place, format: #format })
}

fn constant(constant: &Constant) -> TokenStream {
    match constant {
        Constant::Bits(bits) => {
            let bits = Literal::u64_unsuffixed(*bits);
            quote!(Constant::Bits(#bits))
        }
        Constant::Symbol(text) => {
            let text = Literal::byte_string(text);
            quote!(Constant::Symbol(#text))
        }
        Constant::Term(constructor, fields) => {
            let (constructor, fields) = (number(constructor.index()), ids(fields));
            quote!(Constant::Term(#constructor, #fields))
        }
    }
}

fn store(plan: &Plan, id: RelationId, sources: &Sources) -> TokenStream {
    let (relation, store) = (&plan.program.relations[id], &plan.stores[id]);
    let policy = if relation.equivalence {
        quote!(Policy::Equivalence)
    } else if !relation.lattice_joins.is_empty() && !store.indexes.is_empty() {
        let declared = sources.locate(relation.span);
        let place = format!("{}:{}", declared.file, declared.line);
        let caller = quote!(super::functors::Caller::lattice(db, #place));
        let joins =
            relation.lattice_joins.iter().map(|&functor| functor_name(&plan.program, functor));
        quote!(Policy::Lattice(&[#(|db, left, right| super::functors::#joins(#caller, left, right).unwrap_or(left)),*]))
    } else if !store.choice_indexes.is_empty() {
        let indexes = numbers(store.choice_indexes.iter().copied());
        quote!(Policy::Choice(#indexes))
    } else {
        quote!(Policy::Set)
    };
    let facts = relation.facts.iter().filter(|_| !store.indexes.is_empty());
    let (indexes, facts) =
        (store.indexes.iter().map(layout), ids(facts.flat_map(|fact| &fact.values)));
    let size_limit = relation.size_limit.map_or(quote!(None), |limit| quote!(Some(#limit)));
    quote!(Store { indexes: &[#(#indexes),*], policy: #policy, facts: #facts, size_limit: #size_limit })
}

fn layout(layout: &Layout) -> TokenStream {
    let grouping = match layout.grouping {
        Grouping::Sorted(by) => {
            let by = sort(by);
            quote!(Sorted(#by))
        }
        other => quote::ToTokens::into_token_stream(variant(other)),
    };
    let (order, key) = (numbers(layout.order.iter().copied()), number(layout.key));
    quote!(Layout { order: #order, key: #key, grouping: Grouping::#grouping })
}

fn index_names<'a>(indexes: impl IntoIterator<Item = &'a IndexId>) -> TokenStream {
    let (relations, numbers): (Vec<Literal>, Vec<Literal>) = indexes
        .into_iter()
        .map(|index| (number(index.relation.index()), number(index.number)))
        .unzip();
    quote!(&[#((#relations, #numbers)),*])
}

fn stratum(stratum: &Stratum, Code { lists, modules }: &Code, sources: &Sources) -> TokenStream {
    let (defines, rounds, frees) =
        (ids(&stratum.defines), variant(stratum.rounds), index_names(&stratum.frees));
    if modules.is_empty() {
        return quote!(Stratum { defines: #defines, frees: #frees, ..Stratum::WITHOUT_RULES });
    }
    let (read, masked) = deltas(stratum);
    let heads = lists.heads.iter().map(|relation| {
        let delta = match (read.contains(relation), masked.contains(relation)) {
            (false, _) => quote!(Unread),
            (true, false) => quote!(ByRow),
            (true, true) => quote!(ByMask),
        };
        let relation = number(relation.index());
        quote!(Head { relation: #relation, delta: Delta::#delta })
    });
    let scans = lists.scans.iter().map(|(index, key)| {
        let constant =
            |operand: &Operand| if let Operand::Constant(id) = operand { Some(*id) } else { None };
        let (index, key) =
            (number(*index), ids(&key.iter().filter_map(constant).collect::<Vec<ConstantId>>()));
        quote!(Scan { index: #index, key: #key })
    });
    let sites = lists.sites.iter().map(|&span| {
        let place = sources.locate(span);
        format!("{}:{}", place.file, place.line)
    });
    let (indexes, constants) = (index_names(&lists.indexes), ids(&lists.constants));
    let seeds =
        modules.iter().flat_map(|module| module.seeds.iter().map(|each| rules(module, each)));
    let fixpoint =
        modules.iter().flat_map(|module| module.fixpoint.iter().map(|each| rules(module, each)));
    quote! {
        Stratum {
            defines: #defines,
            heads: &[#(#heads),*],
            indexes: #indexes,
            scans: &[#(#scans),*],
            constants: #constants,
            sites: &[#(#sites),*],
            seeds: &[#(#seeds),*],
            fixpoint: &[#(#fixpoint),*],
            rounds: Rounds::#rounds,
            frees: #frees,
        }
    }
}

fn rules(
    Module { parent, name: module, .. }: &Module,
    Function { name, positions }: &Function,
) -> TokenStream {
    match positions.clone().map(numbers) {
        Some(positions) => quote!(Rules::Part(#parent::#module::#name, #positions)),
        None => quote!(Rules::Whole(#parent::#module::#name)),
    }
}

/// The relations whose new rows are read, and those of which a rule keeps the masks whole.
fn deltas(stratum: &Stratum) -> (HashSet<RelationId>, HashSet<RelationId>) {
    let (mut read, mut masked) = (HashSet::new(), HashSet::new());
    for variant in &stratum.fixpoint {
        for step in &variant.steps {
            let &Step::Read { source: Source::Delta(relation), mask, .. } = step else { continue };
            read.insert(relation);
            if variant.passes_on(mask) {
                masked.insert(relation);
            }
        }
    }
    (read, masked)
}
