//! The rules whose plans Soufflé never checks.
//!
//! It looks at plans last, when it has dropped some rules and rewritten others. Programs with many
//! configurations rely on that, with plans that fit a rule only where the rule can fire. Since no
//! plan changes a result, this errs towards not checking.

use dlc_core::source::Span;
use dlc_core::table::Id;
use dlc_core::{Atom, Effect, Goal, GoalKind, Operand, Relation, RelationId, Rule, VariableId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::declare::Declarations;
use super::lint::contradiction;

/// For each of the program's rules, whether a plan that does not fit it is an error.
pub fn checks_plans(declared: &Declarations) -> Vec<bool> {
    let program = &declared.program;
    let mut shapes = FxHashSet::default();
    let mut rules = Vec::from_iter(program.rules.iter().map(unified).enumerate());
    rules.retain(|(index, rule)| {
        let derives_itself =
            rule.effect == Effect::Derive && rule.atoms().any(|atom| *atom == rule.head);
        !derives_itself
            && contradiction(&program.rules[*index], program).is_none()
            && shapes.insert(shape(rule))
    });
    let filled = drop_readers_of_nothing(&mut rules, declared);
    let read = relations_with_read_rows(&rules, declared);
    let mut rule_counts: FxHashMap<RelationId, usize> = FxHashMap::default();
    rules.iter().for_each(|(_, rule)| *rule_counts.entry(rule.head.relation).or_default() += 1);

    let mut checks = vec![false; program.rules.len()];
    for (index, rule) in &rules {
        let relation = &program.relations[rule.head.relation];
        let is_copy = matches!(&rule.body[..], [only] if only.atom().is_some_and(|atom| atom.arguments == rule.head.arguments))
            && rule_counts[&rule.head.relation] == 1
            && !(is_shown(relation) || is_given(relation));
        checks[*index] = read.contains(&rule.head.relation)
            && !is_copy
            && keeps_its_atoms(rule, declared)
            && is_connected(rule, &filled);
    }
    checks
}

fn is_shown(relation: &Relation) -> bool {
    relation.print_size || !relation.outputs.is_empty()
}

fn is_given(relation: &Relation) -> bool {
    !relation.inputs.is_empty() || !relation.facts.is_empty()
}

/// Sets of operands, each named by one of its members, and by a constant if it has one.
#[derive(Default)]
struct Classes(FxHashMap<Operand, Operand>);

impl Classes {
    fn find(&self, operand: Operand) -> Operand {
        std::iter::successors(Some(operand), |last| self.0.get(last).copied())
            .last()
            .unwrap_or(operand)
    }

    fn join(&mut self, left: Operand, right: Operand) {
        let (left, right) = (self.find(left), self.find(right));
        let (old, new) = if right.variable().is_some() { (right, left) } else { (left, right) };
        if old != new {
            self.0.insert(old, new);
        }
    }
}

/// The rule with no equations, and with one name for each value that it spells more than once.
fn unified(rule: &Rule) -> Rule {
    let (mut classes, mut spelt) = (Classes::default(), FxHashMap::default());
    for goal in rule.goals() {
        if let GoalKind::Equal(left, right) = goal.kind {
            classes.join(left, right);
        }
    }
    for goal in rule.goals() {
        let (value, operator, parts) = match &goal.kind {
            GoalKind::Term { value, constructor, fields } => (value, Ok(*constructor), fields),
            GoalKind::Call { result, function, arguments } => (result, Err(*function), arguments),
            _ => continue,
        };
        let parts = Vec::from_iter(parts.iter().map(|&part| classes.find(part)));
        classes.join(*spelt.entry((operator, parts)).or_insert(*value), *value);
    }
    let mut rule = rule.clone();
    rule.body.retain(|goal| !matches!(goal.kind, GoalKind::Equal(..)));
    rule.substitute(&mut |variable| classes.find(Operand::Variable(variable)));
    rule
}

/// What is the same in two rules that differ in their atoms' order and their variables' names.
fn shape(rule: &Rule) -> (Atom, Vec<GoalKind>) {
    let mut rule = rule.clone();
    rule.body
        .sort_by_key(|goal| goal.atom().map_or((true, None), |atom| (false, Some(atom.relation))));
    let mut numbers = FxHashMap::default();
    rule.substitute(&mut |variable| {
        let next = VariableId::new(numbers.len());
        Operand::Variable(*numbers.entry(variable).or_insert(next))
    });
    // The places of the goals inside a negation are no part of its shape.
    let shape = |goal: &Goal| match goal.kind.clone() {
        GoalKind::Not { outer, body } => {
            let body =
                body.into_iter().map(|goal| Goal { span: Span::default(), ..goal }).collect();
            GoalKind::Not { outer, body }
        }
        kind => kind,
    };
    let goals = rule.goals().map(shape).collect();
    (rule.head, goals)
}

/// Drops the rules that read an empty relation, and returns the relations that may have rows.
///
/// An output counts as filled for as long as it has a rule, as Soufflé's own tests expect of it.
fn drop_readers_of_nothing(
    rules: &mut Vec<(usize, Rule)>,
    declared: &Declarations,
) -> FxHashSet<RelationId> {
    let relations = &declared.program.relations;
    loop {
        let heads = rules.iter().map(|(_, rule)| rule.head.relation);
        let given = relations.ids().filter(|&id| is_given(&relations[id]));
        let mut filled: FxHashSet<_> =
            heads.filter(|&id| is_shown(&relations[id])).chain(given).collect();
        let mut readers: FxHashMap<RelationId, Vec<&Rule>> = FxHashMap::default();
        let mut waiting = Vec::from_iter(rules.iter().map(|(_, rule)| rule));
        for &rule in &waiting {
            rule.atoms().for_each(|atom| readers.entry(atom.relation).or_default().push(rule));
        }
        while let Some(rule) = waiting.pop() {
            if can_fire(rule, &filled) && filled.insert(rule.head.relation) {
                waiting.extend(readers.get(&rule.head.relation).into_iter().flatten());
            }
        }
        let before = rules.len();
        rules.retain(|(_, rule)| can_fire(rule, &filled));
        if rules.len() == before {
            return filled;
        }
    }
}

fn can_fire(rule: &Rule, filled: &FxHashSet<RelationId>) -> bool {
    rule.atoms().all(|atom| filled.contains(&atom.relation))
}

/// The relations whose rows an output depends on. One that is only asked whether it has any row
/// loses its columns, its recursive rules and its plans.
fn relations_with_read_rows(
    rules: &[(usize, Rule)],
    declared: &Declarations,
) -> FxHashSet<RelationId> {
    let mut rules_of: FxHashMap<RelationId, Vec<&Rule>> = FxHashMap::default();
    rules.iter().for_each(|(_, rule)| rules_of.entry(rule.head.relation).or_default().push(rule));
    let shown = declared.program.relations.iter().filter(|(_, relation)| is_shown(relation));
    let mut waiting = Vec::from_iter(shown.map(|(id, _)| (id, true)));
    let mut reached = FxHashSet::default();
    while let Some((id, is_read)) = waiting.pop() {
        if !reached.insert((id, is_read)) {
            continue;
        }
        for rule in rules_of.get(&id).into_iter().flatten() {
            if !is_read && rule.atoms().any(|atom| atom.relation == id) {
                continue;
            }
            let mut uses: FxHashMap<Operand, usize> = FxHashMap::default();
            let operands = rule.goals().flat_map(Goal::operands).chain(rule.head.arguments.clone());
            operands.for_each(|operand| *uses.entry(operand).or_default() += 1);
            let is_wildcard =
                |each: &Operand| each.variable().is_some() && uses.get(each) == Some(&1);
            for outer in rule.goals() {
                outer.walk(&mut |goal| {
                    if let Some(Atom { relation, arguments }) = goal.atom() {
                        let is_tested = outer.atom().is_some()
                            && !arguments.is_empty()
                            && arguments.iter().all(is_wildcard);
                        waiting.push((*relation, !is_tested));
                    }
                });
            }
        }
    }
    reached.into_iter().filter_map(|(id, is_read)| is_read.then_some(id)).collect()
}

/// Inlining, lattices and equal atoms change the number of atoms, and so does an aggregate that is
/// the same for the whole rule, which becomes an atom.
fn keeps_its_atoms(rule: &Rule, declared: &Declarations) -> bool {
    let is_rewritten = |atom: &Atom| {
        let signature = &declared.relations[atom.relation];
        signature.inline || !signature.lattices.is_empty()
    };
    let becomes_atom = |goal: &Goal| matches!(&goal.kind, GoalKind::Aggregate(aggregate) if aggregate.outer.is_empty());
    FxHashSet::<&Atom>::from_iter(rule.atoms()).len() == rule.atoms().count()
        && !rule.atoms().chain([&rule.head]).any(is_rewritten)
        && !rule.goals().any(becomes_atom)
}

/// A part of the body that shares no variable with the head gets a rule of its own, and what is
/// left has no plan. A negation of an empty relation is gone by then.
fn is_connected(rule: &Rule, filled: &FxHashSet<RelationId>) -> bool {
    let is_vacuous = |goal: &Goal| {
        matches!(goal.kind, GoalKind::Not { .. })
            && goal
                .nested()
                .iter()
                .filter_map(Goal::atom)
                .any(|atom| !filled.contains(&atom.relation))
    };
    let compared = rule.atoms().take(if rule.effect == Effect::Subsume { 2 } else { 0 });
    let head = compared.chain([&rule.head]).flat_map(|atom| atom.arguments.clone()).collect();
    let goals = rule.goals().filter(|goal| !is_vacuous(goal)).map(Goal::operands);
    let mut groups: Vec<Vec<Operand>> = [head].into_iter().chain(goals).collect();
    let mut classes = Classes::default();
    for group in &mut groups {
        group.retain(|operand| operand.variable().is_some());
        group.iter().for_each(|&variable| classes.join(group[0], variable));
    }
    let root = |group: &Vec<Operand>| group.first().map(|&variable| classes.find(variable));
    groups.iter().all(|group| group.is_empty() || root(group) == root(&groups[0]))
}
