//! Which variables a body binds, and the error for one that it does not.

use dlc_core::source::Span;
use dlc_core::table::Id;
use dlc_core::{Goal, GoalKind, Operand, Program, Rule, Shape, Sort, VariableId};

use super::report::Report;
use crate::diagnostic::{Code, Diagnostic};

/// The variables that have values once a conjunction holds, as a bit for each.
#[derive(Default)]
pub struct Bound(Vec<u128>);

impl Bound {
    pub fn by<'a>(goals: impl IntoIterator<Item = &'a Goal>, given: &[VariableId]) -> Self {
        let mut bound = Self::default();
        given.iter().for_each(|&variable| bound.add(Operand::Variable(variable)));
        let mut waiting: Vec<&Goal> = goals.into_iter().collect();
        let mut before = usize::MAX;
        while waiting.len() < before {
            before = waiting.len();
            waiting.retain(|goal| !bound.run(goal));
            // Values flow up and down a term, so the next pass goes the other way.
            waiting.reverse();
        }
        bound
    }

    pub fn has(&self, variable: VariableId) -> bool {
        let (word, bit) = Self::place(variable);
        self.0.get(word).is_some_and(|bits| bits & bit != 0)
    }

    pub fn knows(&self, operand: Operand) -> bool {
        operand.variable().is_none_or(|variable| self.has(variable))
    }

    fn add(&mut self, operand: Operand) {
        if let Some((word, bit)) = operand.variable().map(Self::place) {
            self.0.resize(self.0.len().max(word + 1), 0);
            self.0[word] |= bit;
        }
    }

    fn place(variable: VariableId) -> (usize, u128) {
        const BITS: usize = u128::BITS as usize;
        (variable.index() / BITS, 1 << (variable.index() % BITS))
    }

    /// Binds what the goal binds, if what it needs is bound.
    fn run(&mut self, goal: &Goal) -> bool {
        let all = |operands: &[Operand]| operands.iter().all(|&operand| self.knows(operand));
        let is_ready = match &goal.kind {
            GoalKind::Atom(_) => true,
            GoalKind::Equal(left, right) => self.knows(*left) || self.knows(*right),
            GoalKind::Term { value, fields, .. } => self.knows(*value) || all(fields),
            GoalKind::Call { arguments: needed, .. } | GoalKind::Range { bounds: needed, .. } => {
                all(needed)
            }
            GoalKind::Aggregate(aggregate) => {
                aggregate.outer.iter().all(|&variable| self.has(variable))
            }
            GoalKind::Test { .. } | GoalKind::Not { .. } => return true,
        };
        if is_ready {
            goal.operands().into_iter().for_each(|operand| self.add(operand));
        }
        is_ready
    }
}

/// Marks each `range` of floats whose value the other goals bind. Of several ranges that alone bind
/// one variable, the first gives the values.
pub fn mark_ranges(goals: &mut [Goal], given: &[VariableId]) {
    for position in (0..goals.len()).rev() {
        let (before, rest) = goals.split_at_mut(position);
        let (goal, after) = rest.split_first_mut().expect("the position is that of a goal");
        match &mut goal.kind {
            GoalKind::Range { result, sort: Sort::Float, compared, .. } => {
                let binds =
                    |goal: &&Goal| !matches!(goal.kind, GoalKind::Range { compared: true, .. });
                let others = before.iter().chain(&*after).filter(binds);
                *compared = Bound::by(others, given).knows(*result);
            }
            GoalKind::Not { outer, body } => mark_ranges(body, outer),
            GoalKind::Aggregate(aggregate) => mark_ranges(&mut aggregate.body, &aggregate.outer),
            _ => {}
        }
    }
}

/// How an unbound variable is used. The reasons that explain most come first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Use {
    Negated,
    Computed,
    Compared,
    Target,
    Head,
    /// It would be bound if another variable were.
    Derived,
}

/// The uses of unbound variables, in nested bodies too.
fn unbound(
    goals: &[&Goal],
    given: &[VariableId],
    results: &[Operand],
    result_use: Use,
    found: &mut Vec<(VariableId, Use)>,
) {
    let bound = Bound::by(goals.iter().copied(), given);
    let mut note = |operands: &[Operand], how: Use| {
        found.extend(
            operands
                .iter()
                .filter_map(|operand| operand.variable())
                .filter(|&variable| !bound.has(variable))
                .map(|variable| (variable, how)),
        );
    };
    note(results, result_use);
    for goal in goals {
        let operands = goal.operands();
        match &goal.kind {
            GoalKind::Not { .. } => note(&operands, Use::Negated),
            GoalKind::Call { .. } | GoalKind::Range { .. } | GoalKind::Aggregate(_) => {
                note(&operands[1..], Use::Computed)
            }
            GoalKind::Term { .. } if result_use == Use::Head && results.contains(&operands[0]) => {
                note(&operands[1..], Use::Head)
            }
            _ => note(&operands, Use::Compared),
        }
        // The other side of such an equation is where the fault lies.
        if let GoalKind::Equal(left, right) = goal.kind {
            for (side, other) in [(left, right), (right, left)] {
                if !bound.knows(other) && goals.iter().any(|goal| computes(goal, other)) {
                    note(&[side], Use::Derived);
                }
            }
        }
    }
    for goal in goals {
        let body: Vec<&Goal> = goal.nested().iter().collect();
        match &goal.kind {
            GoalKind::Not { outer, .. } => unbound(&body, outer, &[], Use::Target, found),
            GoalKind::Aggregate(aggregate) => {
                unbound(&body, &aggregate.outer, aggregate.target.as_slice(), Use::Target, found)
            }
            _ => {}
        }
    }
}

fn computes(goal: &Goal, value: Operand) -> bool {
    !matches!(
        goal.kind,
        GoalKind::Atom(_) | GoalKind::Equal(..) | GoalKind::Test { .. } | GoalKind::Not { .. }
    ) && goal.operands()[0] == value
}

fn unbound_uses(rule: &Rule, given: &[VariableId]) -> Vec<(VariableId, Use)> {
    let mut found = Vec::new();
    unbound(&rule.goals().collect::<Vec<_>>(), given, &rule.head.arguments, Use::Head, &mut found);
    found
}

pub fn is_grounded(rule: &Rule) -> bool {
    unbound_uses(rule, &[]).is_empty()
}

/// Reports the variables that keep a rule from being evaluated when only `given` are known.
pub fn check(rule: &Rule, given: &[VariableId], program: &Program, report: &mut Report) {
    let mut uses = unbound_uses(rule, given);
    uses.sort();
    let groups = || uses.chunk_by(|left, right| left.0 == right.0);
    let is_named = |group: &&[(VariableId, Use)]| rule.variables[group[0].0].name.is_some();
    let mut causes: Vec<_> = groups()
        .filter(is_named)
        .filter(|group| group[group.len() - 1].1 != Use::Derived)
        .collect();
    if causes.is_empty() {
        if let Some(error) = aggregate_cycle(rule, given) {
            return report.add(error);
        }
        causes.extend(
            groups()
                .find(|group| {
                    !is_named(group)
                        && !rule.goals().any(|goal| computes(goal, Operand::Variable(group[0].0)))
                })
                .or(groups().next()),
        );
    }
    for group in causes {
        let (variable, how) = group[0];
        report.add(explain(rule, variable, how, program));
    }
}

fn aggregate_cycle(rule: &Rule, given: &[VariableId]) -> Option<Diagnostic> {
    let bound = Bound::by(rule.goals(), given);
    let is_stuck = |goal: &&Goal| match &goal.kind {
        GoalKind::Aggregate(aggregate) => !aggregate.outer.iter().all(|&outer| bound.has(outer)),
        _ => false,
    };
    let spans: Vec<Span> = rule.goals().filter(is_stuck).map(|goal| goal.span).collect();
    let error = Diagnostic::new(Code::Ungrounded, "these aggregates need one another's results")
        .note("none of them can be computed first");
    (spans.len() > 1).then(|| spans.into_iter().fold(error, |error, span| error.at(span, "")))
}

fn explain(rule: &Rule, variable: VariableId, how: Use, program: &Program) -> Diagnostic {
    let dlc_core::Variable { name, span, sort } = &rule.variables[variable];
    let Some(name) = name else {
        let error = Diagnostic::new(Code::Ungrounded, "nothing gives this a value").at(*span, "");
        return error.note(
            "a pattern with `_` in it can be matched against a known value, but is no value itself",
        );
    };
    let is_fact = rule.body.is_empty() && how == Use::Head;
    let reason = match how {
        Use::Head if is_fact => "a fact has no body that could bind it",
        Use::Head => "the head needs it, but the body does not bind it",
        Use::Negated => "a negated atom only tests values that are already known",
        Use::Computed | Use::Derived => {
            "an expression needs its arguments, and is never solved for them"
        }
        Use::Compared => "a constraint only tests values that are already known",
        Use::Target => {
            "a variable before an aggregate's colon belongs to the aggregate, whose body must \
             bind it"
        }
    };
    let error = Diagnostic::new(Code::Ungrounded, format!("nothing gives `{name}` a value"))
        .at(*span, reason);
    if let Sort::Term(owner) = *sort
        && let Some(branch) =
            program.types[owner].constructors.iter().map(|&id| &program.constructors[id]).find(
                |branch| {
                    program.types[owner].shape != Shape::Record
                        && branch.name.rsplit('.').next() == Some(name)
                },
            )
    {
        let fields = if branch.fields.is_empty() { "" } else { "…" };
        let error = error.help(format!("the branch of this name is written `${name}({fields})`"));
        return error.fix(name, format!("${name}()"));
    }
    let others = rule.variables.values().filter_map(|variable| variable.name.as_deref());
    let error = error.suggest(name, others.filter(|_| name.len() > 2).take(1_000));
    match how {
        _ if !error.notes.is_empty() => error,
        Use::Head if is_fact && *sort == Sort::Symbol => {
            let quoted = format!("\"{name}\"");
            error
                .help(format!("a symbol is written in double quotes: `{quoted}`"))
                .fix(name, quoted)
        }
        Use::Head if is_fact => error,
        Use::Target => error.help(format!(
            "to use an outer `{name}`, give it another name inside: `sum v : {{ …, v = {name} }}`"
        )),
        // Two wildcards would not have to be equal.
        Use::Negated if occurrences(rule, variable) == 1 => error
            .help(format!("use `{name}` in a positive atom too, or write `_` for \"any value\""))
            .fix(name, "_"),
        _ => error.help(format!(
            "use `{name}` in a positive atom, or set it with `=`, in every alternative of the body"
        )),
    }
}

fn occurrences(rule: &Rule, variable: VariableId) -> usize {
    let mut operands = rule.head.arguments.clone();
    for goal in rule.goals() {
        // A negation and an aggregate only pass their variables on to the goals inside them.
        goal.walk(&mut |goal| {
            operands.extend(goal.nested().is_empty().then(|| goal.operands()).into_iter().flatten())
        });
    }
    operands.iter().filter(|&&operand| operand == Operand::Variable(variable)).count()
}
