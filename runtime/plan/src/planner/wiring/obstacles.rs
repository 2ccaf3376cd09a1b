//! What keeps a program from a circuit: results that depend on the order of evaluation.

use dlc_core::source::Span;
use dlc_core::{Builtin, Function, Goal, GoalKind, Operand, Program, Rule, Sort};

use crate::planner::guess::rewrite::needed_relations;
use crate::planner::guess::rewrite::prune::live_rules;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Hindrance {
    Choice,
    SizeLimit,
    Lattice,
    AutoIncrement,
    IterationCount,
    Ordinal,
    /// `as` between a symbol or a term and any other sort, which shows its number as `ord` does.
    Cast,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Obstacle {
    /// The literal, or the relation's declaration.
    pub span: Span,
    pub hindrance: Hindrance,
    /// A rule that it bears on.
    pub rule: Option<Span>,
}

/// Only those on which an output depends, in the order of the text.
pub fn obstacles(program: &Program) -> Vec<Obstacle> {
    let (rules, mut found) = (live_rules(program), Vec::new());
    for id in needed_relations(program) {
        let relation = &program.relations[id];
        let hindrances = [
            (!relation.choice_domains.is_empty(), Hindrance::Choice),
            (relation.size_limit.is_some(), Hindrance::SizeLimit),
            (!relation.lattice_joins.is_empty(), Hindrance::Lattice),
        ];
        for (_, hindrance) in hindrances.into_iter().filter(|(applies, _)| *applies) {
            let rule = rules.iter().find(|rule| rule.head.relation == id).map(|rule| rule.span);
            found.push(Obstacle { span: relation.span, hindrance, rule });
        }
    }
    for rule in &rules {
        let mut look = |goal: &Goal| {
            let obstacle =
                |hindrance| Obstacle { span: goal.span, hindrance, rule: Some(rule.span) };
            found.extend(hindrance(program, rule, goal).map(obstacle));
        };
        rule.goals().for_each(|goal| goal.walk(&mut look));
        look(&Goal { kind: GoalKind::Atom(rule.head.clone()), span: rule.span });
    }
    found.sort();
    found.dedup_by_key(|obstacle| (obstacle.span, obstacle.hindrance));
    found
}

fn hindrance(program: &Program, rule: &Rule, goal: &Goal) -> Option<Hindrance> {
    let class = |sort: Sort| (sort == Sort::Symbol, program.holds_terms(sort));
    let sort_of = |operand: &Operand| operand.variable().map(|id| rule.variables[id].sort);
    let is_cast = |(operand, sort): (&Operand, Sort)| {
        sort_of(operand).is_some_and(|it| class(it) != class(sort))
    };
    let casts = |operands: &[Operand], fields: &[dlc_core::Field]| {
        operands.iter().zip(fields.iter().map(|field| field.sort)).any(is_cast)
    };
    let has_cast = match &goal.kind {
        GoalKind::Call { function: Function::Builtin(builtin, sort), .. } => {
            return match builtin {
                Builtin::AutoIncrement => Some(Hindrance::AutoIncrement),
                Builtin::IterationCount => Some(Hindrance::IterationCount),
                Builtin::Ordinal if class(*sort) != class(Sort::Number) => Some(Hindrance::Ordinal),
                _ => None,
            };
        }
        GoalKind::Equal(left, right) => sort_of(right).is_some_and(|sort| is_cast((left, sort))),
        GoalKind::Atom(atom) => casts(&atom.arguments, &program.relations[atom.relation].columns),
        GoalKind::Term { constructor, fields, .. } => {
            casts(fields, &program.constructors[*constructor].fields)
        }
        _ => false,
    };
    has_cast.then_some(Hindrance::Cast)
}
