//! Relations that never have a row, where that affects a result and nothing shows it to be meant.
//!
//! A large program declares many relations that only some of its configurations fill.

use dlc_core::source::Span;
use dlc_core::{Effect, Relation, RelationId, Rule};
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Subject, is_switched_off};
use crate::diagnostic::{Code, Diagnostic, listed};
use crate::front::ast::Item;
use crate::front::report::Report;

/// Of the instances that share one warning, this many are named.
const NAMED_INSTANCES: usize = 5;

pub fn check(subject: &Subject, report: &mut Report) {
    let Subject { declared, dependencies, .. } = subject;
    let stuck = if report.has_errors() { FxHashSet::default() } else { without_base_case(subject) };
    let needed = dependencies.needed(declared);
    let mut member_heads = FxHashSet::default();
    heads_in_components(subject.items, false, &mut member_heads);
    // The instances of a component share their declarations.
    let mut empty: IndexMap<(Span, bool), Vec<RelationId>> = IndexMap::new();
    for (id, relation) in declared.program.relations.iter() {
        let signature = &declared.relations[id];
        let is_bare = !signature.is_derived && !signature.is_delta && relation.inputs.is_empty();
        let is_stuck = stuck.contains(&id) && dependencies.is_recursive(id);
        let name = own_name(&relation.name);
        let is_optional_member = is_bare && name != relation.name && member_heads.contains(name);
        // With no output yet, any relation may be the one that matters.
        let matters = needed.is_empty() || needed.contains(&id);
        if (is_bare || is_stuck)
            && matters
            && !is_optional_member
            && !subject.skipped.fills(name)
            && !subject.is_exempt(&relation.name, report)
        {
            empty.entry((relation.span, is_bare)).or_default().push(id);
        }
    }
    for ((span, is_bare), ids) in empty {
        let relation = &declared.program.relations[ids[0]];
        let why = if is_bare {
            "it has no facts, no rules and no `.input`"
        } else {
            "each of its rules needs a row that the recursion has yet to derive"
        };
        let mut warning =
            Diagnostic::new(Code::NeverFilled, format!("`{}` is always empty", relation.name))
                .at(span, why);
        if ids.len() > 1 {
            let name = |&id: &RelationId| format!("`{}`", declared.program.relations[id].name);
            let mut others = Vec::from_iter(ids.iter().take(NAMED_INSTANCES).skip(1).map(name));
            let more = ids.len().saturating_sub(NAMED_INSTANCES);
            others.extend((more > 0).then(|| format!("{more} more")));
            warning = warning.note(format!("the same holds for {}", listed(&others, "and")));
        }
        if is_bare && !declared.relations[ids[0]].inline {
            warning = warning.help(format!("if that is meant, say so with `{}`", hook(relation)));
        }
        report.add(warning);
    }
}

/// Without the names of the instances around it.
fn own_name(name: &str) -> &str {
    name.rsplit('.').next().unwrap_or(name)
}

/// The rule that derives nothing, as it is written beside the declaration.
fn hook(relation: &Relation) -> String {
    let columns = Vec::from_iter(relation.columns.iter().map(|column| column.name.as_str()));
    let atom = format!("{}({})", own_name(&relation.name), columns.join(", "));
    format!("{atom} :- {atom}.")
}

/// What some component fills, with or without an instance, is for the others to fill or not.
fn heads_in_components<'a>(items: &'a [Item], is_inside: bool, heads: &mut FxHashSet<&'a str>) {
    for item in items {
        match item {
            Item::Component(component) => heads_in_components(&component.items, true, heads),
            Item::Rule(rule) if is_inside => {
                heads.extend(rule.heads.iter().map(|head| own_name(&head.relation.text)))
            }
            _ => {}
        }
    }
}

/// The relations that have rules, none of which can be the first to fire. One that is left empty on
/// purpose counts as filled, so that the relations which read it are spared too.
fn without_base_case(Subject { declared, .. }: &Subject) -> FxHashSet<RelationId> {
    let program = &declared.program;
    let rules = Vec::from_iter(program.rules.iter().filter(|rule| rule.effect == Effect::Derive));
    let mut stuck: FxHashSet<RelationId> = rules.iter().map(|rule| rule.head.relation).collect();
    stuck.retain(|&id| {
        program.relations[id].facts.is_empty()
            && program.relations[id].inputs.is_empty()
            && !declared.relations[id].may_be_empty
    });
    let mut readers: FxHashMap<RelationId, Vec<&Rule>> = FxHashMap::default();
    for &rule in &rules {
        rule.atoms().for_each(|atom| readers.entry(atom.relation).or_default().push(rule));
    }
    let mut waiting = rules;
    while let Some(rule) = waiting.pop() {
        if stuck.contains(&rule.head.relation)
            && (rule.atoms().all(|atom| !stuck.contains(&atom.relation))
                || is_switched_off(rule, program))
        {
            stuck.remove(&rule.head.relation);
            waiting.extend(readers.get(&rule.head.relation).into_iter().flatten());
        }
    }
    stuck
}
