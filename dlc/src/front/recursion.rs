//! What recursion allows: no cycle through negation or an aggregate, no `autoinc()` on a cycle,
//! and a `.plan` only where there is a cycle to plan for.

use std::collections::VecDeque;

use dlc_core::source::Span;
use dlc_core::{Builtin, Function, GoalKind, RelationId, Rule};
use petgraph::graph::EdgeReference;
use petgraph::visit::EdgeRef;
use rustc_hash::{FxHashMap, FxHashSet};

use super::declare::Declarations;
use super::dependencies::{Dependencies, Need, Usage, node, relation};
use super::report::Report;
use super::{Options, unplanned};
use crate::diagnostic::{Code, Diagnostic, counted};

/// Each search for a cycle reads its whole stratum, so only this many edges are tried.
const SEARCHES: usize = 200;

type Step<'a> = EdgeReference<'a, Need>;

pub fn check(
    declared: &mut Declarations,
    dependencies: &Dependencies,
    options: &Options,
    report: &mut Report,
) {
    for group in &dependencies.strata {
        if let Some(cycle) = shortest_offending_cycle(group, dependencies) {
            report.add(unstratifiable(&cycle, declared));
        }
    }
    let needed = dependencies.needed(declared);
    let mut faults = Vec::new();
    for (index, rule) in declared.program.rules.iter_mut().enumerate() {
        let versions = rule
            .atoms()
            .filter(|atom| dependencies.are_together(atom.relation, rule.head.relation))
            .count();
        check_counters(rule, versions > 0, report);
        // Soufflé looks at plans only after it has dropped unused rules and inlined the others.
        if !needed.contains(&rule.head.relation)
            || rule.atoms().any(|atom| declared.relations[atom.relation].inline)
        {
            rule.plans.clear();
        }
        let errors = plan_errors(rule, versions, &declared.plan_spans);
        if !errors.is_empty() {
            rule.plans.clear();
            faults.push((index, errors));
        }
    }
    if !faults.is_empty() && !options.forgives_plans {
        let is_checked = unplanned::checks_plans(declared);
        faults.retain(|&(index, _)| is_checked[index]);
        faults.into_iter().flat_map(|(_, errors)| errors).for_each(|error| report.add(error));
    }
}

/// It starts with an edge that is not positive.
fn shortest_offending_cycle<'a>(
    group: &[RelationId],
    dependencies: &'a Dependencies,
) -> Option<Vec<Step<'a>>> {
    let steps_from = |from: RelationId| {
        let inside = dependencies
            .graph
            .edges(node(from))
            .filter(|step| dependencies.are_together(from, relation(step.target())));
        let mut steps: Vec<Step> = inside.collect();
        steps.sort_by_key(|step| step.id());
        steps
    };
    let close = |first: Step<'a>| {
        let mut arrivals = FxHashMap::from_iter([(first.target(), first)]);
        let mut waiting = VecDeque::from([first.target()]);
        while let Some(here) =
            waiting.pop_front().filter(|_| !arrivals.contains_key(&first.source()))
        {
            for step in steps_from(relation(here)) {
                arrivals.entry(step.target()).or_insert_with(|| {
                    waiting.push_back(step.target());
                    step
                });
            }
        }
        let back = |step: &Step| (step.id() != first.id()).then(|| arrivals[&step.source()]);
        let mut cycle: Vec<Step> =
            std::iter::successors(Some(arrivals[&first.source()]), back).collect();
        cycle.reverse();
        cycle
    };
    let mut seen = FxHashSet::default();
    let offending = group
        .iter()
        .flat_map(|&member| steps_from(member))
        .filter(|step| step.weight().usage != Usage::Positive);
    let mut offending: Vec<Step> =
        offending.filter(|step| seen.insert((step.source(), step.target()))).collect();
    offending.sort_by_key(|step| {
        (
            step.source() != step.target(),
            !dependencies.graph.contains_edge(step.target(), step.source()),
            step.id(),
        )
    });
    offending.into_iter().take(SEARCHES).map(close).min_by_key(Vec::len)
}

fn unstratifiable(cycle: &[Step], declared: &Declarations) -> Diagnostic {
    let name = |node| &declared.program.relations[relation(node)].name;
    let (head, needed, usage) =
        (name(cycle[0].source()), name(cycle[0].target()), cycle[0].weight().usage);
    let through = if usage == Usage::Negated { "negation" } else { "an aggregate" };
    let mut error = Diagnostic::new(
        Code::Unstratifiable,
        format!("`{head}` depends on itself through {through}"),
    );
    let mut path = head.clone();
    for (index, step) in cycle.iter().enumerate() {
        let (from, to) = (name(step.source()), name(step.target()));
        let (label, arrow) = match step.weight().usage {
            Usage::Positive => (format!("`{from}` needs `{to}`"), to.clone()),
            Usage::Negated => (format!("`{from}` needs `!{to}`"), format!("!{to}")),
            Usage::Aggregated => {
                (format!("`{from}` needs an aggregate over `{to}`"), format!("{{{to}}}"))
            }
        };
        let label = if cycle.len() > 2 { format!("{}. {label}", index + 1) } else { label };
        error = if step.weight().usage == Usage::Positive {
            error.beside(step.weight().span, label)
        } else {
            error.at(step.weight().span, label)
        };
        path += &format!(" -> {arrow}");
    }
    let error = error.note(format!("the cycle is {path}"));
    let (done, cure) = if usage == Usage::Negated {
        ("negated", "")
    } else {
        (
            "aggregated",
            "\nfor a recursive minimum or maximum, derive every candidate and drop the worse ones \
             by\nsubsumption: `best(x, a) <= best(x, b) :- b < a.`",
        )
    };
    error
        .note(format!(
            "`{needed}` must be complete before it is {done}, but each new row of \
             `{head}` could add to it\nand so undo the reason for that row; such rules have \
             no single meaning"
        ))
        .help(format!(
            "split `{needed}` in two, so that the part which is {done} does not depend on \
             `{head}`{cure}"
        ))
}

fn check_counters(rule: &Rule, is_recursive: bool, report: &mut Report) {
    let mut counters = Vec::new();
    for goal in rule.goals() {
        goal.walk(&mut |goal| {
            if let GoalKind::Call {
                result,
                function: Function::Builtin(Builtin::AutoIncrement, _),
                ..
            } = goal.kind
            {
                counters.push(
                    result.variable().map_or(goal.span, |result| rule.variables[result].span),
                );
            }
        });
    }
    for span in counters.into_iter().filter(|_| is_recursive) {
        let error =
            Diagnostic::new(Code::MisplacedCounter, "a recursive rule cannot use `autoinc()`")
                .at(span, "");
        report.add(
            error
                .note("each round would make new rows, without end")
                .help("number the rows in a rule of another relation"),
        );
    }
}

fn plan_errors(
    rule: &Rule,
    versions: usize,
    spans: &FxHashMap<(Span, usize), Span>,
) -> Vec<Diagnostic> {
    let (atoms, mut errors) = (rule.atoms().count(), Vec::new());
    for (version, order) in &rule.plans {
        let mut sorted = order.clone();
        sorted.sort();
        let (message, label) = if versions == 0 {
            ("only a recursive rule can have a plan".to_owned(), "remove this".to_owned())
        } else if *version >= versions {
            (
                format!("this rule has no version {version}"),
                format!(
                    "it has {}, one for each recursive atom, counted from 0",
                    counted(versions, "version")
                ),
            )
        } else if !sorted.into_iter().eq(0..atoms) {
            (
                "a plan must name each atom of the body once".to_owned(),
                format!("expected the numbers from 1 to {atoms}, in some order"),
            )
        } else {
            continue;
        };
        errors
            .push(Diagnostic::new(Code::BadPlan, message).at(spans[&(rule.span, *version)], label));
    }
    errors
}
