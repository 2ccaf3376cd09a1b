//! Brings a body into a form in which `!` stands only before atoms, `match` and `contains`, and
//! multiplies out its disjunctions.

use dlc_core::Comparison;

use crate::front::ast::{Atom, Constraint, Expression, ExpressionKind, Formula, FormulaKind};

impl Formula {
    pub fn of_atom(atom: Atom) -> Self {
        Self { span: atom.span, depth: 0, kind: FormulaKind::Atom(atom) }
    }

    fn with(&self, kind: FormulaKind) -> Self {
        Self { kind, span: self.span, depth: self.depth }
    }
}

/// The parts of a formula that must all hold. Records in brackets that are compared are taken
/// apart, since they need no type then; `may_branch` allows that for `!=`, where it makes an `Or`.
pub fn conjuncts(formula: &Formula, may_branch: bool) -> Vec<Formula> {
    let normal = normalize(formula, false, may_branch);
    match normal.kind {
        FormulaKind::And(parts) => parts,
        _ => vec![normal],
    }
}

fn normalize(formula: &Formula, negated: bool, may_branch: bool) -> Formula {
    match &formula.kind {
        FormulaKind::Not(inner) => {
            Formula { span: formula.span, ..normalize(inner, !negated, may_branch) }
        }
        FormulaKind::Truth(truth) => formula.with(FormulaKind::Truth(*truth != negated)),
        FormulaKind::And(parts) | FormulaKind::Or(parts) => {
            let is_and = matches!(formula.kind, FormulaKind::And(_)) != negated;
            combine(formula, is_and, parts.iter().map(|part| normalize(part, negated, may_branch)))
        }
        FormulaKind::Constraint(Constraint::Compare(comparison), left, right) => compare(
            formula,
            if negated { opposite(*comparison) } else { *comparison },
            left,
            right,
            may_branch,
        ),
        _ if negated => formula.with(FormulaKind::Not(Box::new(formula.clone()))),
        _ => formula.clone(),
    }
}

fn combine(whole: &Formula, is_and: bool, parts: impl Iterator<Item = Formula>) -> Formula {
    let mut flat = Vec::new();
    for part in parts {
        match (is_and, part.kind) {
            (true, FormulaKind::And(inner)) | (false, FormulaKind::Or(inner)) => flat.extend(inner),
            (_, kind) => flat.push(Formula { kind, ..part }),
        }
    }
    match flat.len() {
        0 => whole.with(FormulaKind::Truth(is_and)),
        1 => flat.remove(0),
        _ => whole.with(if is_and { FormulaKind::And(flat) } else { FormulaKind::Or(flat) }),
    }
}

fn compare(
    whole: &Formula,
    comparison: Comparison,
    left: &Expression,
    right: &Expression,
    may_branch: bool,
) -> Formula {
    let is_equal = comparison == Comparison::Equal;
    let is_wildcard = |side: &Expression| matches!(side.kind, ExpressionKind::Wildcard);
    match (left.record(), right.record()) {
        (Some(left), Some(right))
            if left.len() == right.len()
                && (is_equal || may_branch && comparison == Comparison::NotEqual) =>
        {
            let fields = left
                .iter()
                .zip(right)
                .filter(|(left, right)| !(is_equal && (is_wildcard(left) || is_wildcard(right))));
            combine(
                whole,
                is_equal,
                fields.map(|(left, right)| compare(whole, comparison, left, right, may_branch)),
            )
        }
        (Some(_), _) | (_, Some(_)) if is_equal && (is_wildcard(left) || is_wildcard(right)) => {
            whole.with(FormulaKind::Truth(true))
        }
        _ => whole.with(FormulaKind::Constraint(
            Constraint::Compare(comparison),
            Box::new(left.clone()),
            Box::new(right.clone()),
        )),
    }
}

fn opposite(comparison: Comparison) -> Comparison {
    match comparison {
        Comparison::Equal => Comparison::NotEqual,
        Comparison::NotEqual => Comparison::Equal,
        Comparison::Less => Comparison::GreaterOrEqual,
        Comparison::LessOrEqual => Comparison::Greater,
        Comparison::Greater => Comparison::LessOrEqual,
        Comparison::GreaterOrEqual => Comparison::Less,
    }
}

/// How many alternatives a conjunction has.
pub fn count(conjuncts: &[Formula]) -> usize {
    let alternatives = |formula: &Formula| match &formula.kind {
        FormulaKind::And(parts) => count(parts),
        FormulaKind::Or(parts) => parts.chunks(1).map(count).fold(0, usize::saturating_add),
        _ => 1,
    };
    conjuncts.iter().map(alternatives).fold(1, usize::saturating_mul)
}

/// The literals of the alternative with this number, which is below [`count`].
pub fn alternative(conjuncts: &[Formula], number: usize) -> Vec<&Formula> {
    let mut literals = Vec::new();
    collect_backwards(conjuncts, number, &mut literals);
    literals.reverse();
    literals
}

fn collect_backwards<'a>(
    conjuncts: &'a [Formula],
    mut number: usize,
    literals: &mut Vec<&'a Formula>,
) {
    for conjunct in conjuncts.chunks(1).rev() {
        let choices = if number == 0 { 1 } else { count(conjunct) };
        let mut digit = number % choices;
        number /= choices;
        match &conjunct[0].kind {
            FormulaKind::And(parts) => collect_backwards(parts, digit, literals),
            FormulaKind::Or(parts) => {
                let mut parts = parts.chunks(1).peekable();
                while let Some(passed) = parts.next_if(|part| digit >= count(part)) {
                    digit -= count(passed);
                }
                collect_backwards(parts.next().unwrap_or_default(), digit, literals);
            }
            _ => literals.push(&conjunct[0]),
        }
    }
}
