//! Warnings and notes about programs that have a meaning, but probably not the intended one.

mod empty;
mod variables;

use dlc_core::source::Span;
use dlc_core::{
    Comparison, Constant, Goal, GoalKind, Operand, Predicate, Program, Relation, RelationId, Rule,
    Sort, WordSize,
};
use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::ast::Item;
use super::components::Placed;
use super::declare::Declarations;
use super::dependencies::{Dependencies, node};
use super::preprocess::Skipped;
use super::report::Report;
use crate::diagnostic::{Code, Diagnostic};

/// The program, as each stage has left it.
pub struct Subject<'a> {
    pub skipped: &'a Skipped,
    pub items: &'a [Item],
    pub placed: &'a [Placed<'a>],
    pub declared: &'a Declarations,
    pub dependencies: &'a Dependencies,
    /// The relations whose emptiness is intended, as `suppress-warnings` lists them.
    pub quiet: &'a str,
}

impl Subject<'_> {
    fn is_exempt(&self, relation: &str, report: &Report) -> bool {
        report.is_excused(relation)
            || self.quiet.split(',').any(|name| name == "*" || name == relation)
    }
}

pub fn lint(subject: &Subject, report: &mut Report) {
    let Subject { declared, .. } = subject;
    variables::check(subject.placed, declared, subject.skipped, report);
    empty::check(subject, report);
    for (id, relation) in declared.program.relations.iter() {
        let signature = &declared.relations[id];
        if let Some(storage) = signature
            .storage
            .as_ref()
            .filter(|storage| &*storage.text == "btree_delete" && !signature.is_subsumed)
            && !subject.is_exempt(&relation.name, report)
        {
            let warning = Diagnostic::new(
                Code::NoSubsumptiveRule,
                format!("no rule removes rows from `{}`", relation.name),
            );
            report.add(warning.at(storage.span, "this is only for relations with subsumption"));
        }
    }
    if !report.has_errors() {
        hopeless_rules(declared, report);
    }
}

/// A program that shows nothing computes nothing, which looks like a fault of dlc's.
pub fn missing_output(declared: &Declarations, dependencies: &Dependencies, report: &mut Report) {
    if !dependencies.needed(declared).is_empty() {
        return;
    }
    // The likeliest result is derived, and comes last in the order of evaluation.
    let strata = dependencies.strata.iter().flatten();
    let result = strata.filter(|&&id| !declared.relations[id].inline).max_by_key(|&&id| {
        let reads = dependencies.graph.neighbors(node(id)).next().is_some();
        (reads, declared.relations[id].is_derived)
    });
    let note = Diagnostic::new(
        Code::NoOutput,
        "this program has no output, so a run of it writes nothing",
    );
    report.add(match result.map(|&id| &declared.program.relations[id]) {
        Some(Relation { name, span, .. }) => note.beside(*span, "this is not an output").help(
            format!("add `.output {name}` to write its rows, or `.printsize {name}` to count them"),
        ),
        None => note.help("declare a relation, and name it after `.output`"),
    });
}

/// Whether the body has a false comparison of constants, such as `1 = 0`, which is no accident.
fn is_switched_off(rule: &Rule, program: &Program) -> bool {
    let mut facts = Facts { program, equal: FxHashMap::default(), bounds: FxHashMap::default() };
    rule.body.iter().any(|goal| match goal.kind {
        GoalKind::Equal(left @ Operand::Constant(_), right @ Operand::Constant(_)) => left != right,
        GoalKind::Test {
            predicate: Predicate::Compare(comparison, sort),
            left: left @ Operand::Constant(_),
            right: right @ Operand::Constant(_),
        } => facts.compare(comparison, sort, [left, right], goal.span).is_some(),
        _ => false,
    })
}

/// Warns of each source rule of which no alternative can hold.
fn hopeless_rules(declared: &Declarations, report: &mut Report) {
    let mut faults: IndexMap<Span, Option<[Span; 2]>> = IndexMap::new();
    for rule in &declared.program.rules {
        let fault = contradiction(rule, &declared.program)
            .filter(|_| !is_switched_off(rule, &declared.program));
        faults.entry(rule.span).and_modify(|first| *first = fault.and(*first)).or_insert(fault);
    }
    for [first, second] in faults.into_values().flatten() {
        let warning = Diagnostic::new(Code::NeverMatches, "this rule can never match");
        report.add(if first == second {
            warning.at(second, "this is never true")
        } else {
            warning.at(second, "this is never true").beside(first, "when this is")
        });
    }
}

/// Two literals, or one twice, that cannot hold together.
pub fn contradiction(rule: &Rule, program: &Program) -> Option<[Span; 2]> {
    let mut facts = Facts { program, equal: FxHashMap::default(), bounds: FxHashMap::default() };
    let equations = rule.body.iter().find_map(|goal| match goal.kind {
        GoalKind::Equal(left, right) => facts.equate(left, right, goal.span),
        _ => None,
    });
    let mut constructors = FxHashMap::default();
    let atoms: FxHashMap<_, Span> =
        rule.body.iter().filter_map(|goal| Some((facts.key(goal)?, goal.span))).collect();
    equations.or_else(|| {
        rule.body.iter().find_map(|goal| match &goal.kind {
            &GoalKind::Test { predicate: Predicate::Compare(comparison, sort), left, right }
                if sort != Sort::Float =>
            {
                facts.compare(comparison, sort, [left, right], goal.span)
            }
            GoalKind::Term { value, constructor, .. } => {
                let (first, span) =
                    *constructors.entry(facts.find(*value).0).or_insert((constructor, goal.span));
                (first != constructor).then_some([span, goal.span])
            }
            GoalKind::Not { body, .. } if body.len() == 1 => {
                Some([*atoms.get(&facts.key(&body[0])?)?, goal.span])
            }
            _ => None,
        })
    })
}

/// What the equations and comparisons of a body say about its variables.
struct Facts<'a> {
    program: &'a Program,
    /// A chain of these ends in a constant, if the variable equals one.
    equal: FxHashMap<Operand, (Operand, Span)>,
    /// The tightest bounds on a variable: one from below, and one from above with its sign turned.
    bounds: FxHashMap<(Operand, bool), (i128, Span)>,
}

impl Facts<'_> {
    /// What an operand stands for, and the last equation that says so.
    fn find(&self, operand: Operand) -> (Operand, Option<Span>) {
        let last =
            std::iter::successors(self.equal.get(&operand), |(next, _)| self.equal.get(next))
                .last();
        last.map_or((operand, None), |&(operand, span)| (operand, Some(span)))
    }

    fn key(&self, goal: &Goal) -> Option<(RelationId, Vec<Operand>)> {
        goal.atom().map(|atom| {
            (atom.relation, atom.arguments.iter().map(|&argument| self.find(argument).0).collect())
        })
    }

    fn equate(&mut self, left: Operand, right: Operand, span: Span) -> Option<[Span; 2]> {
        match (self.find(left), self.find(right)) {
            ((left, _), (right, _)) if left == right => {}
            ((variable @ Operand::Variable(_), _), (other, _))
            | ((other, _), (variable @ Operand::Variable(_), _)) => {
                _ = self.equal.insert(variable, (other, span))
            }
            ((left, first), (right, second)) => {
                // A cast can make a number of a symbol, whose word is not known yet.
                let kinds =
                    [left, right].map(|side| self.constant(side).map(std::mem::discriminant));
                return (kinds[0] == kinds[1]).then_some([first.or(second).unwrap_or(span), span]);
            }
        }
        None
    }

    fn constant(&self, operand: Operand) -> Option<&Constant> {
        match operand {
            Operand::Constant(id) => Some(&self.program.constants[id]),
            Operand::Variable(_) => None,
        }
    }

    fn integer(&self, operand: Operand, sort: Sort) -> Option<i128> {
        match (self.constant(operand)?, sort, self.program.word_size) {
            (&Constant::Bits(bits), Sort::Unsigned, _) => Some(bits.into()),
            (&Constant::Bits(bits), Sort::Number, WordSize::Bits32) => Some((bits as i32).into()),
            (&Constant::Bits(bits), Sort::Number, WordSize::Bits64) => Some((bits as i64).into()),
            _ => None,
        }
    }

    fn compare(
        &mut self,
        comparison: Comparison,
        sort: Sort,
        sides: [Operand; 2],
        span: Span,
    ) -> Option<[Span; 2]> {
        let [(left, first), (right, second)] = sides.map(|side| self.find(side));
        let alone = [first.or(second).unwrap_or(span), span];
        let (low, high, gap) = match comparison {
            Comparison::Equal | Comparison::NotEqual => {
                return (left == right && comparison == Comparison::NotEqual).then_some(alone);
            }
            Comparison::Less => (left, right, 1),
            Comparison::LessOrEqual => (left, right, 0),
            Comparison::Greater => (right, left, 1),
            Comparison::GreaterOrEqual => (right, left, 0),
        };
        let (variable, is_upper, bound) = match (self.integer(low, sort), self.integer(high, sort))
        {
            (Some(low), Some(high)) => return (low + gap > high).then_some(alone),
            (Some(low), None) => (high, false, low + gap),
            (None, Some(high)) => (low, true, gap - high),
            (None, None) => return (low == high && gap == 1).then_some(alone),
        };
        let tightest = self.bounds.entry((variable, is_upper)).or_insert((bound, span));
        *tightest = (*tightest).max((bound, span));
        self.bounds
            .get(&(variable, !is_upper))
            .filter(|(other, _)| bound + other > 0)
            .map(|&(_, other)| [other, span])
    }
}
