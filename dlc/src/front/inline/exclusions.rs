//! `inline-exclude`, `no_inline` and `--print`, which make an `inline` relation an ordinary one.

use dlc_core::RelationId;

use super::expand_all;
use crate::diagnostic::{Code, Diagnostic};
use crate::front::declare::Declarations;
use crate::front::report::Report;
use crate::front::{Options, pragmas};

/// Takes `inline` from the excluded relations, unless the program is valid only with it.
pub fn apply(declared: &mut Declarations, options: &Options, report: &mut Report) {
    let lists = pragmas::INLINE_EXCLUSIONS.into_iter().filter_map(|key| options.pragma(key));
    let find = |name: &str| declared.relation_names.get(name).copied();
    let named = Vec::from_iter(lists.flat_map(pragmas::relations).filter_map(find));
    let printed = Vec::from_iter(options.printed.iter().filter_map(|name| find(name)));
    let is_excluded = |id: &RelationId| {
        let signature = &declared.relations[*id];
        signature.inline && (signature.no_inline || named.contains(id) || printed.contains(id))
    };
    let excluded = Vec::from_iter(declared.relations.ids().filter(is_excluded));
    let mut is_valid = |excluded: &[RelationId], inline: bool| {
        excluded.iter().for_each(|&id| declared.relations[id].inline = inline);
        let mut trial = Report::default();
        expand_all(declared.program.rules.clone(), declared, options.explains, &mut trial);
        !trial.has_errors()
    };
    if excluded.is_empty() || is_valid(&excluded, false) {
        return;
    }
    // A relation that leaves its arguments for its users to bind cannot be computed by itself.
    if is_valid(&excluded, true) {
        for relation in named.into_iter().filter(|id| excluded.contains(id)) {
            let relation = &declared.program.relations[relation];
            let message = format!("`{}` is inlined although it is excluded", relation.name);
            report.add(
                Diagnostic::new(Code::IgnoredPragma, message).at(relation.span, "").note(
                    "an excluded relation must bind all its arguments itself, and not all do",
                ),
            );
        }
    } else {
        excluded.iter().for_each(|&id| declared.relations[id].inline = false);
    }
}
