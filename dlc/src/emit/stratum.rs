//! One stratum as Rust modules.
//!
//! The code refers to everything outside it by position in the stratum's own lists, which go into
//! the program's tables. So its text stays the same when another stratum is edited.
//!
//! rustc compiles an Ascent program as a whole and on one core, so a very large stratum is split
//! into parts, which the runtime runs in turn in each round. A part is given its positions as an
//! argument, so that its text stays the same when another part is edited.

use std::fmt::Write;

use indexmap::{IndexMap, IndexSet};
use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::names::Names;
use super::rule::RulePrinter;
use super::scope::{Lists, Scope};
use super::{format, runtime};
use crate::ir::RelationId;
use crate::plan::{Plan, Rounds, Stratum, Variant};
use crate::source::{Sources, Span};

/// rustc is quicker on several small functions than on one large.
const RULES_PER_PROGRAM: usize = 16;
/// A stratum with more Ascent rules than this is split into parts.
const RULES_FOR_PARTS: usize = 96;

/// A stratum with no rules has no modules.
#[derive(Default)]
pub struct Code {
    pub lists: Lists,
    pub modules: Vec<Module>,
}

pub struct Module {
    pub name: Ident,
    /// The path, from the tables, of the module or crate that holds this one.
    pub parent: TokenStream,
    pub text: String,
    pub seeds: Vec<Function>,
    pub fixpoint: Vec<Function>,
    /// About how long it takes to compile, in steps.
    pub weight: usize,
}

/// A function that runs one Ascent program.
pub struct Function {
    pub name: Ident,
    /// Its second argument, if it is a part.
    pub positions: Option<Vec<usize>>,
}

/// `names` has the names of the other strata's modules. Without `sources`, the rules are not
/// marked with their places, which an edit would move.
pub fn code(plan: &Plan, stratum: &Stratum, names: &mut Names, sources: Option<&Sources>) -> Code {
    // Ascent may reorder independent rules, so where the first row wins each gets its own program.
    let keeps_order = stratum.rounds == Rounds::Ordered || plan.sequential;
    let in_parts = stratum.variants().count() > RULES_FOR_PARTS;
    let mut printer = Printer { plan, sources, lists: Lists::default(), in_parts };
    let mut groups: IndexMap<RelationId, [Vec<&Variant>; 2]> = IndexMap::new();
    for (stage, variants) in [&stratum.seeds, &stratum.fixpoint].into_iter().enumerate() {
        for variant in variants {
            let owner = if in_parts { variant.heads[0].relation } else { stratum.defines[0] };
            groups.entry(owner).or_default()[stage].push(variant);
        }
    }
    let mut modules = Vec::new();
    for (owner, [seeds, fixpoint]) in &groups {
        let mut name = || names.fresh(&plan.program.relations[*owner].name);
        let seeds = seeds.chunks(if keeps_order { 1 } else { RULES_PER_PROGRAM });
        if in_parts {
            modules.extend(seeds.map(|seeds| printer.module(name(), &[seeds], &[])));
            modules.extend(
                fixpoint.chunks(RULES_PER_PROGRAM).map(|part| printer.module(name(), &[], part)),
            );
        } else {
            modules.push(printer.module(name(), &seeds.collect::<Vec<_>>(), fixpoint));
        }
    }
    Code { lists: printer.lists, modules }
}

struct Printer<'a> {
    plan: &'a Plan,
    sources: Option<&'a Sources>,
    lists: Lists,
    in_parts: bool,
}

impl Printer<'_> {
    fn module(&mut self, name: Ident, seeds: &[&[&Variant]], fixpoint: &[&Variant]) -> Module {
        let (runtime, mut names) = (runtime(self.plan.program.word_size), Names::default());
        let mut body = format::items(quote!(use #runtime::rules::*;));
        if self.plan.program.functors.len() > 0 {
            body += "use super::functors;\n";
        }
        let mut weight = 0;
        let mut add = |name: &str, variants: &[&Variant]| {
            for variant in variants {
                weight += 4 * variant.heads.len();
                variant.steps.iter().for_each(|step| step.walk(&mut |_| weight += 1));
            }
            let (function, text) = self.function(names.fresh(name), variants);
            body += &format!("\n{text}");
            function
        };
        let seeds = seeds.iter().map(|variants| add("seed", variants)).collect();
        let fixpoint = Vec::from_iter((!fixpoint.is_empty()).then(|| add("fixpoint", fixpoint)));
        let text = format!("pub mod {name} {{\n{}}}\n", format::indent(&body, 1));
        Module { name, parent: quote!(super::rules), text, seeds, fixpoint, weight }
    }

    fn function(&mut self, name: Ident, variants: &[&Variant]) -> (Function, String) {
        let mut scope = Scope::new(self.plan, &mut self.lists, variants, self.in_parts);
        let mut rules = String::new();
        for variant in variants {
            rules.push('\n');
            rules.extend(self.sources.map(|sources| source_comment(sources, variant.span)));
            rules += &RulePrinter::new(&mut scope, variant).rule();
        }
        let mut body = String::new();
        let deltas: IndexSet<RelationId> =
            variants.iter().filter_map(|variant| variant.delta()).collect();
        if self.in_parts && !deltas.is_empty() {
            let deltas: Vec<String> = deltas
                .into_iter()
                .map(|delta| scope.head(delta).to_string().replace(' ', ""))
                .collect();
            _ = writeln!(body, "if db.has_no_rows(&[{}]) {{\n    return;\n}}", deltas.join(", "));
        }
        body += &scope.declarations();
        let program = format!("#![ds(store)]\n{}{rules}", scope.links());
        _ = write!(body, "ascent::ascent_run! {{\n{}}};\n", format::indent(&program, 1));
        let (at, body) =
            (if self.in_parts { ", at: &[usize]" } else { "" }, format::indent(&body, 1));
        let text = format!("pub fn {name}(db: &Worker<'_>{at}) {{\n{body}}}\n");
        (Function { name, positions: scope.positions }, text)
    }
}

fn source_comment(sources: &Sources, span: Span) -> String {
    let place = sources.locate(span);
    let file = std::path::Path::new(place.file).file_name().unwrap_or_default().to_string_lossy();
    format::comment(&format!("{file}:{}: {}", place.line, sources.text(span)))
}
