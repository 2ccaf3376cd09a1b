//! The names in a rule, and its variables.

use std::ptr;
use std::rc::Rc;

use dlc_core::source::Span;
use rustc_hash::FxHashMap;

use super::builder::Builder;
use super::items::Setting;
use super::{Kind, Role, SymbolId};
use crate::front::ast::{
    Aggregate, Atom, Expression, ExpressionKind, Fold, Formula, FormulaKind, Name, Operator, Rule,
};

/// What stands in a rule or an aggregate, outside the aggregates within it.
#[derive(Default)]
struct Level<'a> {
    /// Those in the atoms that bind them come first.
    variables: [Vec<(&'a Rc<str>, Span)>; 2],
    aggregates: Vec<&'a Aggregate>,
}

impl Builder<'_> {
    pub fn add_rule(&mut self, rule: &Rule, setting: Setting) {
        let (known, place) = (self.rules.get(&ptr::from_ref(rule)).copied(), self.site(rule.span));
        let id = known.unwrap_or_else(|| self.index.rules.push(place));
        self.rules.insert(ptr::from_ref(rule), id);
        self.rule = Some(id);
        rule.heads.iter().for_each(|head| self.add_atom(head, setting, Role::Derives));
        rule.dominator.iter().for_each(|atom| self.add_atom(atom, setting, Role::Reads));
        rule.body.iter().for_each(|body| self.add_formula(body, setting));
        if known.is_none() {
            let mut level = Level::default();
            rule.body.iter().for_each(|body| level.formula(body, true));
            rule.heads.iter().chain(&rule.dominator).for_each(|atom| level.atom(atom, false));
            self.add_variables(level, FxHashMap::default());
        }
        self.rule = None;
    }

    fn add_atom(&mut self, atom: &Atom, setting: Setting, role: Role) {
        self.add_relation(&atom.relation, setting, role);
        atom.arguments.iter().for_each(|argument| self.add_expression(argument, setting));
    }

    fn add_formula(&mut self, formula: &Formula, setting: Setting) {
        match &formula.kind {
            FormulaKind::Atom(atom) => self.add_atom(atom, setting, Role::Reads),
            FormulaKind::Constraint(_, left, right) => {
                [left, right].into_iter().for_each(|side| self.add_expression(side, setting))
            }
            FormulaKind::Truth(_) => {}
            FormulaKind::Not(inner) => self.add_formula(inner, setting),
            FormulaKind::And(parts) | FormulaKind::Or(parts) => {
                parts.iter().for_each(|part| self.add_formula(part, setting))
            }
        }
    }

    pub fn add_expression(&mut self, expression: &Expression, setting: Setting) {
        let named = match &expression.kind {
            ExpressionKind::Apply(operator, arguments) => {
                arguments.iter().for_each(|argument| self.add_expression(argument, setting));
                match operator {
                    Operator::Functor(name) => Some((Kind::Functor, name)),
                    Operator::Branch(name) => Some((Kind::Branch, name)),
                    Operator::Cast(name) => Some((Kind::Type, name)),
                    Operator::Builtin(_) | Operator::Range | Operator::Record => None,
                }
            }
            ExpressionKind::Aggregate(aggregate) => {
                aggregate.target.iter().for_each(|target| self.add_expression(target, setting));
                self.add_formula(&aggregate.body, setting);
                let Fold::User { functor, initial } = &aggregate.fold else { return };
                self.add_expression(initial, setting);
                Some((Kind::Functor, functor))
            }
            _ => None,
        };
        _ = named.and_then(|(kind, name)| self.add_name(kind, name, setting, Role::Names));
    }

    /// A variable that the levels around an aggregate do not have is the aggregate's own.
    fn add_variables<'a>(&mut self, level: Level<'a>, mut known: FxHashMap<&'a str, SymbolId>) {
        for (name, span) in level.variables.into_iter().flatten() {
            let role = if known.contains_key(&**name) { Role::Names } else { Role::Declares };
            let declare = || self.symbol(Kind::Variable, &Name::new(name.clone(), span));
            let symbol = *known.entry(name).or_insert_with(declare);
            self.declared.insert((Kind::Variable, span), symbol);
            self.mention(symbol, span, role);
        }
        for aggregate in level.aggregates {
            let mut inner = Level::default();
            inner.formula(&aggregate.body, true);
            aggregate.target.iter().for_each(|target| inner.expression(target, false));
            self.add_variables(inner, known.clone());
        }
    }
}

impl<'a> Level<'a> {
    fn formula(&mut self, formula: &'a Formula, binds: bool) {
        match &formula.kind {
            FormulaKind::Atom(atom) => self.atom(atom, binds),
            FormulaKind::Constraint(_, left, right) => {
                [left, right].into_iter().for_each(|side| self.expression(side, false))
            }
            FormulaKind::Truth(_) => {}
            FormulaKind::Not(inner) => self.formula(inner, false),
            FormulaKind::And(parts) | FormulaKind::Or(parts) => {
                parts.iter().for_each(|part| self.formula(part, binds))
            }
        }
    }

    fn atom(&mut self, atom: &'a Atom, binds: bool) {
        atom.arguments.iter().for_each(|argument| self.expression(argument, binds));
    }

    fn expression(&mut self, expression: &'a Expression, binds: bool) {
        match &expression.kind {
            ExpressionKind::Variable(name) => {
                self.variables[usize::from(!binds)].push((name, expression.span))
            }
            ExpressionKind::Apply(operator, arguments) => {
                let binds = binds && matches!(operator, Operator::Record | Operator::Branch(_));
                arguments.iter().for_each(|argument| self.expression(argument, binds));
            }
            ExpressionKind::Aggregate(aggregate) => {
                if let Fold::User { initial, .. } = &aggregate.fold {
                    self.expression(initial, false);
                }
                self.aggregates.push(aggregate);
            }
            _ => {}
        }
    }
}
