//! One stratum as a Rust module.
//!
//! The module refers to everything outside it by position in lists of its own, which go into the
//! program's tables. So its text stays the same when another stratum is edited.

use std::fmt::Write;

use indexmap::{IndexMap, IndexSet};
use proc_macro2::Ident;
use quote::quote;

use super::names::Names;
use super::rule::RulePrinter;
use super::{format, number, runtime};
use crate::ir::{Constant, ConstantId, Operand, RelationId};
use crate::plan::{IndexId, Plan, Rounds, Source, Step, Stratum, Variant};
use crate::source::{Sources, Span};

/// Seed rules are independent, and rustc is quicker on several small functions than on one large.
const SEEDS_PER_PROGRAM: usize = 16;

/// What a stratum's code refers to.
#[derive(Default)]
pub struct Lists {
    pub heads: IndexSet<RelationId>,
    pub indexes: IndexSet<IndexId>,
    /// An index by its position above, and a key.
    pub scans: IndexSet<(usize, Vec<Operand>)>,
    pub constants: IndexSet<ConstantId>,
    pub sites: IndexSet<Span>,
    /// How many places remember their bindings or results.
    pub places: usize,
}

pub struct Module {
    pub name: Ident,
    pub text: String,
    pub lists: Lists,
    pub seeds: Vec<Ident>,
    pub fixpoint: Option<Ident>,
    /// About how long it takes to compile, in steps.
    pub weight: usize,
}

/// The names that one function declares before its Ascent program.
pub struct Scope<'a> {
    pub plan: &'a Plan,
    pub lists: &'a mut Lists,
    pub names: Names,
    relations: IndexMap<RelationId, Ident>,
    indexes: IndexMap<IndexId, Ident>,
    constants: IndexMap<ConstantId, Ident>,
}

/// Without `sources`, the rules are not marked with their places, which an edit would move.
pub fn module(plan: &Plan, stratum: &Stratum, name: Ident, sources: Option<&Sources>) -> Module {
    let (mut lists, mut names) = (Lists::default(), Names::default());
    let runtime = runtime(plan.program.word_size);
    let mut body = format::items(quote!(use #runtime::rules::*;));
    if plan.program.functors.len() > 0 {
        body += &format::items(quote!(
            use super::functors;
        ));
    }
    let mut add = |name: &str, variants: &[Variant]| {
        let name = names.fresh(name);
        body += &format!("\n{}", function(plan, &mut lists, &name, variants, sources));
        name
    };
    // Ascent may reorder independent rules, so where the first row wins each gets its own program.
    let together =
        if stratum.rounds == Rounds::Ordered || plan.sequential { 1 } else { SEEDS_PER_PROGRAM };
    let seeds = stratum.seeds.chunks(together).map(|variants| add("seed", variants)).collect();
    let fixpoint = (!stratum.fixpoint.is_empty()).then(|| add("fixpoint", &stratum.fixpoint));

    let mut weight = 0;
    for variant in stratum.variants() {
        weight += 4 * variant.heads.len();
        variant.steps.iter().for_each(|step| step.walk(&mut |_| weight += 1));
    }
    let text = format!("pub mod {name} {{\n{}}}\n", format::indent(&body, 1));
    Module { name, text, lists, seeds, fixpoint, weight }
}

fn function(
    plan: &Plan,
    lists: &mut Lists,
    name: &Ident,
    variants: &[Variant],
    sources: Option<&Sources>,
) -> String {
    let mut scope = Scope::new(plan, lists, variants);
    let mut rules = String::new();
    for variant in variants {
        rules.push('\n');
        if let Some(sources) = sources {
            let place = sources.locate(variant.span);
            let file =
                std::path::Path::new(place.file).file_name().unwrap_or_default().to_string_lossy();
            rules +=
                &format::comment(&format!("{file}:{}: {}", place.line, sources.text(variant.span)));
        }
        rules += &RulePrinter::new(&mut scope, variant).rule();
    }

    let mut program = String::from("#![ds(store)]\n");
    for (&relation, name) in &scope.relations {
        let leading = plan.stores[relation].indexes[0].order.len() - 1;
        let (head, _) = scope.lists.heads.insert_full(relation);
        _ = writeln!(program, "relation {name}(Chunk<{leading}>) = db.link({head});");
    }
    let indexes = scope.indexes.iter().map(|(&index, name)| {
        let position = number(scope.lists.indexes.insert_full(index).0);
        format::statement(quote!(let #name = db.index(#position);)) + ";\n"
    });
    let mut body: String = indexes.collect();
    for (&constant, name) in &scope.constants {
        let position = number(scope.lists.constants.insert_full(constant).0);
        body += &(format::statement(quote!(let #name = db.constant(#position);)) + ";\n");
    }
    _ = write!(body, "ascent::ascent_run! {{\n{}}};\n", format::indent(&(program + &rules), 1));
    format!("pub fn {name}(db: &Worker<'_>) {{\n{}}}\n", format::indent(&body, 1))
}

impl<'a> Scope<'a> {
    /// Names everything first, so that no rule's variable can hide one of them.
    fn new(plan: &'a Plan, lists: &'a mut Lists, variants: &[Variant]) -> Self {
        let (relations, indexes, constants) = Default::default();
        let mut scope =
            Self { plan, lists, names: Names::default(), relations, indexes, constants };
        for head in variants.iter().flat_map(|variant| &variant.heads) {
            let name = &plan.program.relations[head.relation].name;
            scope.relations.entry(head.relation).or_insert_with(|| scope.names.fresh(name));
        }
        for variant in variants {
            let heads =
                variant.heads.iter().flat_map(|head| head.leading.iter().chain([&head.last]));
            heads.for_each(|&operand| scope.declare_constant(operand));
            variant.steps.iter().for_each(|step| step.walk(&mut |step| scope.declare(step)));
        }
        scope
    }

    fn declare(&mut self, step: &Step) {
        if matches!(step, Step::Read { source: Source::Scan { .. }, .. }) {
            return;
        }
        step.own_operands().into_iter().for_each(|operand| self.declare_constant(operand));
        let Some(index) = step.index() else { return };
        let relation = &self.plan.program.relations[index.relation];
        let key = self.plan.stores[index.relation].indexes[index.number].key();
        let columns: Vec<&str> =
            key.iter().map(|&column| relation.columns[column].name.as_str()).collect();
        let name = if key.is_empty() {
            format!("{}_rows", relation.name)
        } else {
            format!("{}_by_{}", relation.name, columns.join("_"))
        };
        self.indexes.entry(index).or_insert_with(|| self.names.fresh(&name));
    }

    fn declare_constant(&mut self, operand: Operand) {
        let Operand::Constant(id) = operand else { return };
        let name = match &self.plan.program.constants[id] {
            Constant::Bits(_) => return,
            Constant::Symbol(text) => format!("symbol_{}", String::from_utf8_lossy(text)),
            Constant::Term(constructor, _) => {
                format!("term_{}", self.plan.program.constructors[*constructor].name)
            }
        };
        self.constants.entry(id).or_insert_with(|| self.names.fresh(&name));
    }

    pub fn relation(&self, relation: RelationId) -> &Ident {
        &self.relations[&relation]
    }

    pub fn index(&self, index: IndexId) -> &Ident {
        &self.indexes[&index]
    }

    /// A symbol or a term.
    pub fn constant(&self, constant: ConstantId) -> &Ident {
        &self.constants[&constant]
    }

    pub fn place(&mut self) -> proc_macro2::Literal {
        self.lists.places += 1;
        number(self.lists.places - 1)
    }
}
