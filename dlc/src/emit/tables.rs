//! What generated code carries beside its rules: the plan, and which function runs which variants.

use dlc_core::wire::Wire;
use dlc_plan::Plan;
use quote::quote;

use super::stratum::{Function, Module};
use super::{format, number, runtime};

/// The module `tables`. `strata` has the modules of each stratum.
pub fn tables(plan: &Plan, strata: &[Vec<Module>]) -> String {
    let runtime = runtime(plan.program.word_size);
    let rules = strata.iter().enumerate().flat_map(|(stratum, modules)| {
        let functions =
            modules.iter().flat_map(|it| it.functions.iter().map(move |each| (it, each)));
        functions.map(
            move |(Module { parent, name: module, .. }, Function { name, variants, positions })| {
                let [variants, positions] =
                    [variants, positions].map(|it| it.iter().copied().map(number));
                let stratum = number(stratum);
                quote! {
                    Compiled {
                        stratum: #stratum,
                        variants: &[#(#variants),*],
                        run: #parent::#module::#name,
                        positions: &[#(#positions),*]
                    }
                }
            },
        )
    });
    let items = [
        format::items(quote!(use #runtime::Compiled;)),
        format::table("RULES", "Compiled", rules),
        "// The program and its plan, which `dlc emit --plan` shows.\n".to_owned(),
        format::bytes("PLAN", &plan.to_bytes()),
    ];
    format!("pub mod tables {{\n{}}}\n", format::indent(&items.concat(), 1))
}
