//! Variables that occur once in their rule, and the spellings that say so and mean the same.

use std::rc::Rc;

use dlc_core::Comparison;
use dlc_core::source::Span;
use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use crate::diagnostic::{Code, Diagnostic};
use crate::front::ast::{
    Aggregate, Atom, Constraint, Expression, ExpressionKind, Fold, Formula, FormulaKind, Item,
    Operator, Rule,
};
use crate::front::components::Placed;
use crate::front::declare::Declarations;
use crate::front::preprocess::Skipped;
use crate::front::report::Report;

type Uses<'a> = IndexMap<&'a Rc<str>, Vec<Span>>;

pub fn check(placed: &[Placed], declared: &Declarations, skipped: &Skipped, report: &mut Report) {
    let mut seen = FxHashSet::default();
    let rules = placed.iter().filter_map(|Placed { item, scope }| match item {
        Item::Rule(rule) if seen.insert(std::ptr::from_ref(rule)) => Some((&**rule, scope)),
        _ => None,
    });
    let mut rules = Vec::from_iter(rules);
    rules.sort_by_key(|(rule, _)| rule.span);
    let mut previous_end = Span::default();
    for (rule, scope) in rules {
        // A head that `#if` has left out may come before the rule's first word.
        let extent = std::mem::replace(&mut previous_end, rule.span.after())..rule.span.after();
        let Some(body) = &rule.body else { continue };
        let uses = uses(rule, body);
        let mut roles = None;
        for (&name, places) in &uses {
            if places.len() > 1 || name.starts_with('_') || skipped.mentions(name, &extent) {
                continue;
            }
            let roles = roles.get_or_insert_with(|| Roles::of(rule, body));
            let warning = Diagnostic::new(
                Code::VariableUsedOnce,
                format!("the variable `{name}` is used only once"),
            )
            .at(places[0], "");
            if scope.find_type(name, &declared.branch_names).is_some() {
                report.add(warning.note(format!(
                    "a variable matches any value; the branch of this name is written `${name}()`"
                )));
                continue;
            }
            let warning = match look_alike(name, rule, &uses) {
                Some(other) => warning.beside(other, "this is another variable"),
                // To name a column is the way to make it count.
                None if roles.counted.contains(name) => continue,
                None => warning,
            };
            // A macro's variable may be joined to another where the macro is used elsewhere.
            let is_shared = places[0].in_macro().is_some();
            report.add(if is_shared { warning } else { roles.advise(warning, name, &uses) });
        }
    }
}

fn uses<'a>(rule: &'a Rule, body: &'a Formula) -> Uses<'a> {
    let mut uses = Uses::new();
    let mut note = |expression| {
        if let Some(name) = Expression::variable(expression) {
            uses.entry(name).or_default().push(expression.span);
        }
    };
    // Counting a head twice spares its variables, which are either bound or an error.
    let heads = rule.heads.iter().filter(|_| rule.dominator.is_none());
    rule.heads.iter().chain(heads).chain(&rule.dominator).for_each(|atom| atom.walk(&mut note));
    body.walk(&mut note);
    uses
}

/// An earlier place in the body of a variable from which `name` is one slip away.
fn look_alike(name: &Rc<str>, rule: &Rule, uses: &Uses) -> Option<Span> {
    let before = rule.heads[0].span.after()..uses[name][0];
    let is_alike = |other: &str| {
        [name, other].iter().all(|name| (4..=200).contains(&name.len()))
            && strsim::osa_distance(&name.to_lowercase(), &other.to_lowercase()) <= 1
    };
    let alike = uses.iter().take(100).filter(|(other, _)| is_alike(other));
    alike.flat_map(|(_, places)| places).copied().find(|place| before.contains(place))
}

/// Where the variables of one rule stand.
#[derive(Default)]
struct Roles<'a> {
    /// Where the grammar and the types allow `_` too.
    in_patterns: FxHashSet<&'a Rc<str>>,
    /// In an aggregate that tells its solutions apart by their named variables.
    counted: FxHashSet<&'a Rc<str>>,
}

impl<'a> Roles<'a> {
    fn of(rule: &'a Rule, body: &'a Formula) -> Self {
        let mut roles = Self::default();
        let atoms = || rule.heads.iter().chain(&rule.dominator);
        atoms().flat_map(|atom| &atom.arguments).for_each(|argument| roles.pattern(argument));
        roles.formula(body);
        let mut enter = |expression: &'a Expression| {
            let ExpressionKind::Aggregate(aggregate) = &expression.kind else { return };
            roles.formula(&aggregate.body);
            if counts_names(aggregate) {
                aggregate.body.walk(&mut |inner| roles.counted.extend(inner.variable()));
            }
        };
        atoms().for_each(|atom| atom.walk(&mut enter));
        body.walk(&mut enter);
        roles
    }

    fn formula(&mut self, formula: &'a Formula) {
        match &formula.kind {
            FormulaKind::Atom(atom) => atom.arguments.iter().for_each(|each| self.pattern(each)),
            FormulaKind::Constraint(Constraint::Compare(Comparison::Equal), left, right) => {
                match (left.variable(), right.variable()) {
                    (Some(_), None) => self.pattern(right),
                    (None, Some(_)) => self.pattern(left),
                    _ => {}
                }
            }
            FormulaKind::And(parts) | FormulaKind::Or(parts) => {
                parts.iter().for_each(|part| self.formula(part))
            }
            FormulaKind::Constraint(..) | FormulaKind::Truth(_) | FormulaKind::Not(_) => {}
        }
    }

    fn pattern(&mut self, expression: &'a Expression) {
        match &expression.kind {
            ExpressionKind::Variable(name) => _ = self.in_patterns.insert(name),
            ExpressionKind::Apply(Operator::Record | Operator::Branch(_), fields) => {
                fields.iter().for_each(|field| self.pattern(field))
            }
            _ => {}
        }
    }

    fn advise(&self, warning: Diagnostic, name: &Rc<str>, uses: &Uses) -> Diagnostic {
        // A name that the rule has already would join the two.
        let mut marked = format!("_{name}");
        while uses.contains_key(&Rc::from(&*marked)) {
            marked.insert(0, '_');
        }
        let warning = if self.in_patterns.contains(name) && !self.counted.contains(name) {
            warning.help(format!("write `_` or `{marked}` if any value will do")).fix(&**name, "_")
        } else {
            warning.help(format!("write `{marked}` if any value will do"))
        };
        warning.fix(&**name, marked)
    }
}

/// Whether `_` in the place of a variable could merge solutions, and so change the result. It errs
/// towards yes, and must hold wherever lowering makes an aggregate count distinct values.
fn counts_names(aggregate: &Aggregate) -> bool {
    let mut generates = false;
    let mut find_generator = |expression: &Expression| {
        generates |= matches!(
            expression.kind,
            ExpressionKind::Aggregate(_) | ExpressionKind::Apply(Operator::Range, _)
        );
    };
    aggregate.target.iter().for_each(|target| target.walk(&mut find_generator));
    aggregate.body.walk(&mut find_generator);
    let repeats_variable = |atom: &Atom| {
        let (mut seen, mut repeats) = (FxHashSet::default(), false);
        atom.walk(&mut |each| repeats |= each.variable().is_some_and(|name| !seen.insert(name)));
        repeats
    };
    let atoms = positive_atoms(&aggregate.body, true);
    !matches!(aggregate.fold, Fold::Min | Fold::Max)
        && (generates || atoms.len() > 1 || atoms.into_iter().any(repeats_variable))
}

fn positive_atoms(formula: &Formula, is_positive: bool) -> Vec<&Atom> {
    match &formula.kind {
        FormulaKind::Atom(atom) if is_positive => vec![atom],
        FormulaKind::Not(inner) => positive_atoms(inner, !is_positive),
        FormulaKind::And(parts) | FormulaKind::Or(parts) => {
            parts.iter().flat_map(|part| positive_atoms(part, is_positive)).collect()
        }
        _ => Vec::new(),
    }
}
