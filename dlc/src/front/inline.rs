//! Replaces the atoms of `inline` relations by their rules' bodies, and then checks grounding.
//!
//! An `inline` relation may leave its arguments for its users to bind. One that does not is a
//! relation like any other, and stays one where copying its rules would make a rule huge.

mod exclusions;

use dlc_core::table::Table;
use dlc_core::{
    Atom, Builtin, Effect, Function, Goal, GoalKind, Operand, RelationId, Rule, VariableId,
};
use petgraph::graphmap::DiGraphMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::declare::Declarations;
use super::report::Report;
use super::{Options, ground, limits};
use crate::diagnostic::{Code, Diagnostic};

/// A relation that need not be inlined is left alone where the rule would get more variables than
/// this, in all its copies together.
const OPTIONAL_SIZE: usize = 400;

struct Definition {
    rules: Vec<Rule>,
    /// It can be evaluated by itself.
    is_grounded: bool,
    /// The variables and goals of its rules.
    size: usize,
}

pub fn inline(declared: &mut Declarations, options: &Options, report: &mut Report) {
    exclusions::apply(declared, options, report);
    let rules = std::mem::take(&mut declared.program.rules);
    let Some((rules, dissolved)) = expand_all(rules, declared, options.explains, report) else {
        return;
    };
    // Nothing reads these any more, and they have no rows to show.
    dissolved
        .into_iter()
        .for_each(|relation| declared.program.relations[relation].synthetic = true);
    declared.program.rules = rules;
}

/// The new rules, and the relations that have none left. `None` if there is no order to inline in.
fn expand_all(
    rules: Vec<Rule>,
    declared: &Declarations,
    keep_inline: bool,
    report: &mut Report,
) -> Option<(Vec<Rule>, Vec<RelationId>)> {
    let mut inliner =
        Inliner { declared, definitions: FxHashMap::default(), keep_inline, report, spent: 0 };
    let mut own_rules: FxHashMap<RelationId, Vec<&Rule>> = FxHashMap::default();
    for rule in rules.iter().filter(|rule| inliner.is_inline(rule.head.relation)) {
        own_rules.entry(rule.head.relation).or_default().push(rule);
    }
    let order = inliner.check(&rules, &own_rules)?;
    for relation in order {
        inliner.define(relation, own_rules.remove(&relation).unwrap_or_default());
    }
    let mut expanded = Vec::with_capacity(rules.len());
    for rule in rules {
        if inliner
            .definitions
            .get(&rule.head.relation)
            .is_none_or(|definition| definition.is_grounded)
        {
            expanded.extend(inliner.expand(rule).into_iter().inspect(|rule| {
                ground::check(rule, &[], &inliner.declared.program, inliner.report)
            }));
        }
    }
    inliner.definitions.retain(|_, definition| !definition.is_grounded);
    Some((expanded, inliner.definitions.into_keys().collect()))
}

struct Inliner<'a> {
    declared: &'a Declarations,
    definitions: FxHashMap<RelationId, Definition>,
    keep_inline: bool,
    report: &'a mut Report,
    /// The variables and goals that were copied because they had to be.
    spent: usize,
}

fn size(rule: &Rule) -> usize {
    1 + rule.variables.len() + rule.goals().count()
}

impl Inliner<'_> {
    fn is_inline(&self, relation: RelationId) -> bool {
        self.declared.relations[relation].inline
    }

    fn refuse(&mut self, relation: RelationId, why: &str, at: Option<dlc_core::source::Span>) {
        let declared = &self.declared.program.relations[relation];
        let error = Diagnostic::new(
            Code::BadInline,
            format!("`{}` cannot be inlined, because {why}", declared.name),
        );
        let error = match at {
            Some(span) => error.at(span, "").beside(declared.span, "declared `inline` here"),
            None => error.at(declared.span, ""),
        };
        self.report.add(error.help("remove `inline` from its declaration"));
    }

    /// Refuses what Soufflé refuses. Returns the inline relations, each after those that it uses.
    fn check(
        &mut self,
        rules: &[Rule],
        own_rules: &FxHashMap<RelationId, Vec<&Rule>>,
    ) -> Option<Vec<RelationId>> {
        let mut uses = DiGraphMap::<RelationId, ()>::new();
        for (id, relation) in self
            .declared
            .program
            .relations
            .iter()
            .filter(|(id, _)| self.declared.relations[*id].inline)
        {
            uses.add_node(id);
            if !relation.inputs.is_empty() || !relation.outputs.is_empty() || relation.print_size {
                self.refuse(id, "it is an input or an output", None);
            }
        }
        for rule in rules.iter().filter(|_| uses.node_count() > 0).collect::<Vec<_>>() {
            for goal in rule.goals() {
                self.check_goal(rule, goal, own_rules);
                goal.walk(&mut |goal| {
                    if let Some(atom) = goal.atom().filter(|atom| {
                        self.is_inline(atom.relation) && self.is_inline(rule.head.relation)
                    }) {
                        uses.add_edge(rule.head.relation, atom.relation, ());
                    }
                });
            }
        }
        let mut order = Some(Vec::new());
        for group in petgraph::algo::kosaraju_scc(&uses) {
            match group[..] {
                [alone] if !uses.contains_edge(alone, alone) => {
                    order.iter_mut().for_each(|order| order.push(alone))
                }
                _ => {
                    group.iter().for_each(|&relation| {
                        self.refuse(
                            relation,
                            "it is recursive through `inline` relations alone",
                            None,
                        )
                    });
                    order = None;
                }
            }
        }
        order
    }

    fn check_goal(
        &mut self,
        rule: &Rule,
        goal: &Goal,
        own_rules: &FxHashMap<RelationId, Vec<&Rule>>,
    ) {
        let is_counter = |goal: &Goal| {
            matches!(
                goal.kind,
                GoalKind::Call { function: Function::Builtin(Builtin::AutoIncrement, _), .. }
            )
        };
        let mut inner = Vec::new();
        goal.walk(&mut |goal| inner.push(goal));
        if self.is_inline(rule.head.relation) && inner.iter().any(|goal| is_counter(goal)) {
            self.refuse(rule.head.relation, "its rule uses `autoinc()`", Some(goal.span));
        }
        for (atom, span) in inner.into_iter().filter_map(|goal| Some((goal.atom()?, goal.span))) {
            let why = match &goal.kind {
                _ if !self.is_inline(atom.relation) => continue,
                _ if rule.goals().any(|other| other.span == span && is_counter(other)) => {
                    "it is given `autoinc()`"
                }
                GoalKind::Aggregate(_) => "it is used in an aggregate",
                GoalKind::Not { outer, body } if has_wildcard(outer, body) => {
                    "it is negated with `_` in an argument"
                }
                GoalKind::Not { .. }
                    if own_rules
                        .get(&atom.relation)
                        .is_some_and(|rules| rules.iter().any(|rule| has_own_variables(rule))) =>
                {
                    "it is negated, and one of its rules has variables that are not in the head"
                }
                _ => continue,
            };
            self.refuse(atom.relation, why, Some(span));
        }
    }

    fn define(&mut self, relation: RelationId, own_rules: Vec<&Rule>) {
        let declared = &self.declared.program.relations[relation];
        let signature = &self.declared.relations[relation];
        // These make a relation more than the union of its rules.
        if declared.equivalence
            || !declared.choice_domains.is_empty()
            || !signature.lattices.is_empty()
            || signature.is_subsumed
        {
            return;
        }
        let facts = declared.facts.iter().map(|fact| Rule {
            span: fact.span,
            effect: Effect::Derive,
            head: Atom {
                relation,
                arguments: fact.values.iter().copied().map(Operand::Constant).collect(),
            },
            body: Vec::new(),
            head_goals: Vec::new(),
            variables: Table::default(),
            plans: Vec::new(),
        });
        let rules: Vec<Rule> =
            facts.chain(own_rules.into_iter().flat_map(|rule| self.expand(rule.clone()))).collect();
        for rule in &rules {
            let given: Vec<VariableId> =
                rule.head.arguments.iter().filter_map(|argument| argument.variable()).collect();
            ground::check(rule, &given, &self.declared.program, self.report);
        }
        let (is_grounded, size) =
            (rules.iter().all(ground::is_grounded), rules.iter().map(size).sum());
        self.definitions.insert(relation, Definition { rules, is_grounded, size });
    }

    /// The rules that take the place of one rule.
    fn expand(&mut self, mut rule: Rule) -> Vec<Rule> {
        let definition = |goal: &Goal| {
            let atom = goal.atom().or(goal
                .nested()
                .iter()
                .find_map(Goal::atom)
                .filter(|_| matches!(goal.kind, GoalKind::Not { .. })))?;
            self.definitions
                .get(&atom.relation)
                .filter(|definition| !(definition.is_grounded && self.keep_inline))
        };
        if !rule.body.iter().any(|goal| definition(goal).is_some()) {
            return vec![rule];
        }
        let mut total = size(&rule);
        let (body, span) = (std::mem::take(&mut rule.body), rule.span);
        let mut copies = vec![Rule { plans: Vec::new(), ..rule }];
        for goal in body {
            let grown = definition(&goal).map(|definition| {
                let factor = if goal.atom().is_some() { definition.rules.len() } else { 1 };
                (
                    definition,
                    total.saturating_mul(factor).saturating_add(copies.len() * definition.size),
                )
            });
            match grown {
                Some((definition, grown)) if grown <= OPTIONAL_SIZE || !definition.is_grounded => {
                    self.spent += if definition.is_grounded { 0 } else { grown };
                    if self.spent > limits::INLINED_SIZE {
                        if self.spent - grown <= limits::INLINED_SIZE {
                            self.report.add(limits::exceeded(
                                limits::INLINED_SIZE,
                                "variables and goals come from `inline` relations",
                                span,
                            ));
                        }
                        return Vec::new();
                    }
                    total = grown;
                    copies = copies
                        .into_iter()
                        .flat_map(|copy| replace(copy, &goal, definition))
                        .collect();
                }
                _ => copies.iter_mut().for_each(|copy| copy.body.push(goal.clone())),
            }
        }
        copies
            .into_iter()
            .filter_map(
                |copy| if ground::is_grounded(&copy) { Some(copy) } else { unify_terms(copy) },
            )
            .collect()
    }
}

fn has_wildcard(outer: &[VariableId], body: &[Goal]) -> bool {
    let bound = ground::Bound::by(body.iter().filter(|goal| goal.atom().is_none()), outer);
    body.iter().flat_map(Goal::operands).any(|operand| !bound.knows(operand))
}

fn has_own_variables(rule: &Rule) -> bool {
    let in_head: FxHashSet<Operand> = rule
        .head_goals
        .iter()
        .flat_map(Goal::operands)
        .chain(rule.head.arguments.iter().copied())
        .collect();
    rule.variables
        .iter()
        .any(|(id, variable)| variable.name.is_some() && !in_head.contains(&Operand::Variable(id)))
}

/// Adds to a rule what an atom, or a negated atom, stands for.
fn replace(mut rule: Rule, goal: &Goal, definition: &Definition) -> Vec<Rule> {
    if let GoalKind::Not { outer, body } = &goal.kind {
        for clause in &definition.rules {
            let mut fresh: FxHashMap<VariableId, VariableId> =
                outer.iter().map(|&variable| (variable, variable)).collect();
            let mut goals = body.clone();
            for goal in &mut goals {
                goal.substitute(&mut |old| {
                    Operand::Variable(
                        *fresh
                            .entry(old)
                            .or_insert_with(|| rule.variables.push(rule.variables[old].clone())),
                    )
                });
            }
            let body = goals
                .into_iter()
                .flat_map(|goal| {
                    if goal.atom().is_some() {
                        instance(&mut rule, &goal, clause)
                    } else {
                        vec![goal]
                    }
                })
                .collect();
            rule.body
                .push(Goal { kind: GoalKind::Not { outer: outer.clone(), body }, span: goal.span });
        }
        return vec![rule];
    }
    let with_clause = |clause| {
        let mut copy = rule.clone();
        let goals = instance(&mut copy, goal, clause);
        copy.body.extend(goals);
        copy
    };
    definition.rules.iter().map(with_clause).collect()
}

/// The goals of `clause` with new variables of `rule`, and its head equated with the atom.
fn instance(rule: &mut Rule, atom: &Goal, clause: &Rule) -> Vec<Goal> {
    let fresh: Table<VariableId, Operand> = clause
        .variables
        .values()
        .map(|variable| Operand::Variable(rule.variables.push(variable.clone())))
        .collect();
    let mut clause = clause.clone();
    clause.substitute(&mut |variable| fresh[variable]);
    let pairs = atom.operands().into_iter().zip(clause.head.arguments);
    let equations = pairs.map(|(argument, parameter)| Goal {
        kind: GoalKind::Equal(parameter, argument),
        span: atom.span,
    });
    equations.chain(clause.body).chain(clause.head_goals).collect()
}

/// Matches the patterns of an atom against those of the head that replaced it, field by field, so
/// that each can bind a part of the other. `None` if they cannot match.
fn unify_terms(mut rule: Rule) -> Option<Rule> {
    loop {
        let alias = rule.body.iter().enumerate().find_map(|(index, goal)| match goal.kind {
            GoalKind::Equal(Operand::Variable(left), Operand::Variable(right))
                if rule.variables[left].sort == rule.variables[right].sort =>
            {
                Some((index, left, right))
            }
            _ => None,
        });
        if let Some((index, left, right)) = alias {
            rule.body.remove(index);
            let (old, new) =
                if rule.variables[right].name.is_some() { (left, right) } else { (right, left) };
            rule.substitute(&mut |variable| {
                Operand::Variable(if variable == old { new } else { variable })
            });
        } else if !merge_terms(&mut rule.body)? {
            break;
        }
    }
    // A term that nothing looks at asks nothing of its fields.
    while let Some(index) =
        (0..rule.body.len()).find(|&index| is_unused_term(&rule, &rule.body[index]))
    {
        rule.body.remove(index);
    }
    Some(rule)
}

/// Replaces one of two terms with the same value by equations of their fields. True if it did.
fn merge_terms(goals: &mut Vec<Goal>) -> Option<bool> {
    let mut seen = FxHashMap::default();
    for (index, goal) in goals.iter().enumerate() {
        if let GoalKind::Term { value, constructor, fields } = &goal.kind
            && let Some((first, first_fields)) = seen.insert(*value, (constructor, fields))
        {
            let pairs = first_fields.iter().zip(fields);
            let equations: Vec<Goal> = pairs
                .map(|(&left, &right)| Goal { kind: GoalKind::Equal(left, right), span: goal.span })
                .collect();
            return (first == constructor)
                .then(|| goals.splice(index..=index, equations).count() == 1);
        }
    }
    Some(false)
}

fn is_unused_term(rule: &Rule, goal: &Goal) -> bool {
    let GoalKind::Term { value: value @ Operand::Variable(_), .. } = goal.kind else {
        return false;
    };
    rule.goals()
        .flat_map(Goal::operands)
        .chain(rule.head.arguments.iter().copied())
        .filter(|&operand| operand == value)
        .count()
        == 1
}
