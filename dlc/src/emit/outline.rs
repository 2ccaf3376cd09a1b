//! The table by which a binary names its rules when it is stopped or profiled.

use std::collections::BTreeSet;

use proc_macro2::TokenStream;
use quote::quote;

use super::{format, number};
use crate::plan::{Plan, Purpose};
use crate::source::Sources;
use crate::table::Id;

/// The module `outline`. Its rules are in the order of [`Plan::rules`].
pub fn outline(plan: &Plan, sources: &Sources) -> String {
    let mut uses = vec![(BTreeSet::new(), false); plan.rules.len()];
    for stratum in &plan.strata {
        for (position, variant) in stratum.variants().enumerate() {
            let (heads, recursive) = &mut uses[plan.rule_number(variant)];
            heads.extend(variant.heads.iter().map(|head| head.relation.index()));
            *recursive |= position >= stratum.seeds.len();
        }
    }
    let rules = plan.rules.iter().zip(uses).map(|(&span, (heads, recursive))| {
        let (file, line) = (number(sources.range(span).0), number(sources.line(span)));
        let heads = heads.into_iter().map(number);
        quote!(Rule { file: #file, line: #line, heads: &[#(#heads),*], recursive: #recursive })
    });
    let files = sources.files().iter().map(|file| &file.name);
    let helpers = plan.program.relations.iter().filter(|(_, relation)| relation.synthetic);
    let helpers = helpers.map(|(id, _)| number(id.index()));
    let texts = if plan.purpose == Purpose::Profile { texts(plan, sources) } else { quote!(None) };
    format::items(quote! {
        mod outline {
            use dlc_runtime::outline::*;

            pub static OUTLINE: Outline = Outline {
                files: &[#(#files),*],
                rules: &[#(#rules),*],
                helpers: &[#(#helpers),*],
                texts: #texts,
            };
        }
    })
}

fn texts(plan: &Plan, sources: &Sources) -> TokenStream {
    let files = sources.files().iter().map(|file| &file.text);
    let rules = plan.rules.iter().map(|&span| {
        let (_, range) = sources.range(span);
        let (start, end) = (number(range.start), number(range.end.max(range.start)));
        quote!((#start, #end))
    });
    quote!(Some(Texts { files: &[#(#files),*], rules: &[#(#rules),*] }))
}
