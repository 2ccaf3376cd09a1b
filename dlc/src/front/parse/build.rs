//! The grammar's actions: they turn tokens into syntax trees and collect the items.

use dlc_core::Builtin;
use dlc_core::source::Span;

use super::token::{Kind, Token};
use crate::diagnostic::{Code, Diagnostic};
use crate::front::ast::*;
use crate::front::limits;
use crate::front::preprocess::Text;
use crate::front::report::Report;

pub struct Builder<'a> {
    pub tokens: &'a [Token<'a>],
    pub text: &'a Text,
    pub report: &'a mut Report,
    pub items: Vec<Item>,
    /// The components whose `}` is still to come, the innermost last.
    pub open: Vec<Component>,
    /// The position of the first token after the last complete item.
    pub item_start: usize,
    pub extents: Vec<Span>,
}

type Built<T> = Result<T, Diagnostic>;

impl Builder<'_> {
    pub fn span(&self, start: usize, end: usize) -> Span {
        self.tokens[start].span.to(self.tokens[end - 1].span)
    }

    pub fn spelling(&self, at: usize) -> &[u8] {
        self.tokens[at].text
    }

    pub fn name(&self, at: usize) -> Name {
        Name::new(self.tokens[at].shown(), self.tokens[at].span)
    }

    pub fn path(&self, start: usize, end: usize) -> Name {
        let text: String = self.tokens[start..end].iter().map(Token::shown).collect();
        let words = self.tokens[start..end].iter().step_by(2).map(|token| token.span);
        let words = (end - start > 1).then(|| words.collect());
        Name { words, ..Name::new(text, self.span(start, end)) }
    }

    pub fn branch(&self, at: usize) -> Name {
        let token = &self.tokens[at];
        let name = Name::new(token.shown()[1..].trim_start(), token.span);
        let mut start = token.offset + token.text.len() - name.text.len();
        let span_of = |word: &str| {
            start += word.len() + 1;
            self.text.span_of(start - word.len() - 1..start - 1)
        };
        Name { words: Some(name.text.split('.').map(span_of).collect()), ..name }
    }

    /// The doc comment before a token, or before the `|` or `=` that leads a branch.
    pub fn doc(&self, at: usize) -> String {
        let before =
            self.tokens[..at].last().filter(|token| matches!(token.kind, Kind::Bar | Kind::Equal));
        let doc = self.tokens[at].doc.or(before.and_then(|token| token.doc));
        doc.map(|doc| self.text.docs[doc as usize].text.clone()).unwrap_or_default()
    }

    /// The bytes that a string stands for.
    pub fn symbol(&mut self, at: usize) -> Vec<u8> {
        let Token { text, span, .. } = self.tokens[at];
        let mut bytes = text[1..text.len() - 1].iter().copied();
        let mut symbol = Vec::with_capacity(text.len());
        while let Some(byte) = bytes.next() {
            symbol.push(match (byte == b'\\').then(|| bytes.next()).flatten() {
                None => byte,
                Some(b'\n') => continue,
                Some(same @ (b'"' | b'\'' | b'\\')) => same,
                Some(b'a') => 0x07,
                Some(b'b') => 0x08,
                Some(b't') => b'\t',
                Some(b'n') => b'\n',
                Some(b'v') => 0x0B,
                Some(b'f') => 0x0C,
                Some(b'r') => b'\r',
                Some(other) => {
                    let message = format!("unknown escape `\\{}`", other.escape_ascii());
                    let error = Diagnostic::new(Code::BadToken, message).at(span, "in this string");
                    self.report.add(
                        error.help("write `\\\\` for a backslash, in a pattern for `match` too"),
                    );
                    other
                }
            });
        }
        symbol
    }

    pub fn address(&self, at: usize) -> Built<ExpressionKind> {
        let token = &self.tokens[at];
        let value = token.shown().split('.').try_fold(0_i32, |value, part| {
            part.parse::<u8>().map(|part| value << 8 | i32::from(part))
        });
        value.map(|value| ExpressionKind::Number(value.to_string().into())).map_err(|_| {
            Diagnostic::new(Code::OutOfRange, "each part of an address must be at most 255")
                .at(token.span, "")
        })
    }

    pub fn position(&self, at: usize) -> Built<usize> {
        let token = &self.tokens[at];
        token.shown().parse().map_err(|_| {
            Diagnostic::new(Code::BadPlan, "a plan is made of small whole numbers")
                .at(token.span, "")
        })
    }

    pub fn expression(&self, kind: ExpressionKind, span: Span) -> Built<Expression> {
        let below = match &kind {
            ExpressionKind::Apply(_, arguments) => deepest(arguments),
            ExpressionKind::Aggregate(aggregate) => {
                let initial = match &aggregate.fold {
                    Fold::User { initial, .. } => Some(initial),
                    _ => None,
                };
                deepest(aggregate.target.iter().chain(initial)).max(aggregate.body.depth)
            }
            _ => 0,
        };
        Ok(Expression { kind, span, depth: one_deeper(below, span)? })
    }

    pub fn formula(&self, kind: FormulaKind, span: Span) -> Built<Formula> {
        let below = match &kind {
            FormulaKind::Atom(atom) => deepest(&atom.arguments),
            FormulaKind::Constraint(_, left, right) => left.depth.max(right.depth),
            FormulaKind::Truth(_) => 0,
            FormulaKind::Not(inner) => inner.depth,
            FormulaKind::And(parts) | FormulaKind::Or(parts) => {
                parts.iter().map(|part| part.depth).max().unwrap_or(0)
            }
        };
        Ok(Formula { kind, span, depth: one_deeper(below, span)? })
    }

    /// Joins one or more formulas.
    pub fn group(
        &self,
        mut parts: Vec<Formula>,
        join: fn(Vec<Formula>) -> FormulaKind,
    ) -> Built<Formula> {
        let span = parts[0].span.to(parts[parts.len() - 1].span);
        if parts.len() == 1 { Ok(parts.remove(0)) } else { self.formula(join(parts), span) }
    }

    pub fn prefix(&self, at: usize, operator: Builtin, operand: Expression) -> Built<Expression> {
        let span = self.tokens[at].span.to(operand.span);
        let kind = match &operand.kind {
            // The least number is one further from zero than the greatest, so the sign is its own.
            ExpressionKind::Number(digits)
                if operator == Builtin::Negate && !digits.starts_with('-') =>
            {
                ExpressionKind::Number(format!("-{digits}").into())
            }
            _ => ExpressionKind::Apply(Operator::Builtin(operator), vec![operand]),
        };
        self.expression(kind, span)
    }

    pub fn binary(
        &self,
        operator: Builtin,
        left: Expression,
        right: Expression,
    ) -> Built<Expression> {
        let span = left.span.to(right.span);
        self.expression(ExpressionKind::Apply(Operator::Builtin(operator), vec![left, right]), span)
    }

    /// Groups operands by their operators' precedence, and to the left where that is equal.
    pub fn chain(&self, first: Expression, rest: Vec<(Builtin, Expression)>) -> Built<Expression> {
        let mut waiting: Vec<(Expression, Builtin)> = Vec::new();
        let mut current = first;
        for (operator, operand) in rest {
            while let Some((left, tighter)) =
                waiting.pop_if(|(_, last)| last.precedence() >= operator.precedence())
            {
                current = self.binary(tighter, left, current)?;
            }
            waiting.push((std::mem::replace(&mut current, operand), operator));
        }
        waiting
            .into_iter()
            .try_rfold(current, |right, (left, operator)| self.binary(operator, left, right))
    }

    pub fn rule(
        &self,
        heads: Vec<Atom>,
        dominator: Option<Atom>,
        body: Option<Formula>,
        stop: usize,
        plans: Vec<Plan>,
    ) -> Item {
        let span = heads[0].span.to(self.tokens[stop].span);
        Item::Rule(Box::new(Rule { span, heads, dominator, body, plans }))
    }

    pub fn pragma(&self, start: usize, key: &[u8], value: Option<Vec<u8>>) -> Item {
        let [key, value] = [key, &value.unwrap_or_default()]
            .map(|text| String::from_utf8_lossy(text).into_owned());
        Item::Pragma { key, value, span: self.span(start, start + 2) }
    }

    pub fn type_declaration(&self, start: usize, name: Name, definition: Definition) -> Item {
        Item::Type(TypeDeclaration { name, doc: self.doc(start), definition })
    }

    pub fn old_type(&mut self, start: usize, name: Name) -> Item {
        let base = if self.spelling(start) == b".number_type" { "number" } else { "symbol" };
        let span = self.span(start, start + 2);
        let (old, today) =
            (format!("{} {name}", self.tokens[start].shown()), format!(".type {name} <: {base}"));
        self.report
            .add(old_spelling(Code::DeprecatedTypeDeclaration, span, &today).fix(old, today));
        self.type_declaration(start, name, Definition::Subtype(Name::new(base, span)))
    }

    pub fn old_counter(&mut self, at: usize) -> ExpressionKind {
        let today = "autoinc()";
        self.report
            .add(old_spelling(Code::DollarSign, self.tokens[at].span, today).fix("$", today));
        ExpressionKind::Apply(Operator::Builtin(Builtin::AutoIncrement), Vec::new())
    }

    pub fn old_branch(&mut self, at: usize) -> ExpressionKind {
        let name = self.branch(at);
        let today = format!("${name}()");
        let warning = old_spelling(Code::DeprecatedBranch, name.span, &today);
        self.report.add(warning.fix(format!("${name}"), today));
        ExpressionKind::Apply(Operator::Branch(name), Vec::new())
    }

    /// One `.decl`, which may name several relations and may stand for directives too.
    pub fn relations(
        &mut self,
        (start, end): (usize, usize),
        names: Vec<Name>,
        columns: Vec<Attribute>,
        qualifiers: Vec<Name>,
        choice_domains: Vec<Vec<Name>>,
        delta_of: Option<Name>,
    ) {
        let mut directives = Vec::new();
        for qualifier in &qualifiers {
            let kind = match &*qualifier.text {
                "input" => DirectiveKind::Input,
                "output" => DirectiveKind::Output,
                "printsize" => DirectiveKind::PrintSize,
                _ => continue,
            };
            let all = Vec::from_iter(names.iter().map(|name| &*name.text)).join(", ");
            let today = format!(".{qualifier} {all}");
            self.report.add(old_spelling(Code::DeprecatedQualifier, qualifier.span, &today));
            if !directives.contains(&kind) {
                directives.push(kind);
            }
        }
        let (name, doc) = (names[0].clone(), self.doc(start));
        let model =
            RelationDeclaration { name, doc, columns, qualifiers, choice_domains, delta_of };
        self.add(
            names.iter().map(|name| {
                Item::Relation(RelationDeclaration { name: name.clone(), ..model.clone() })
            }),
            end,
        );
        let directive = |kind| {
            Item::Directive(Directive { kind, relations: names.clone(), options: Vec::new() })
        };
        self.add(directives.into_iter().map(directive), end);
    }

    fn end_item(&mut self, end: usize) {
        let start = std::mem::replace(&mut self.item_start, end);
        self.extents.extend((start < end).then(|| self.span(start, end)));
    }

    pub fn add(&mut self, items: impl IntoIterator<Item = Item>, end: usize) {
        self.end_item(end);
        for item in items {
            let misplaced = match (&item, self.open.is_empty()) {
                (Item::Override(name), true) => {
                    Some((name.span, "`.override` belongs inside a component"))
                }
                (Item::Pragma { span, .. }, false) => {
                    Some((*span, "`.pragma` belongs outside components"))
                }
                (Item::Functor(functor), false) => {
                    Some((functor.name.span, "`.functor` belongs outside components"))
                }
                _ => None,
            };
            if let Some((span, message)) = misplaced {
                self.report.add(Diagnostic::new(Code::Syntax, message).at(span, ""));
            }
            let component = self.open.last_mut().filter(|_| misplaced.is_none());
            component.map_or(&mut self.items, |component| &mut component.items).push(item);
        }
    }

    pub fn open_component(
        &mut self,
        header: ComponentUse,
        bases: Vec<ComponentUse>,
        end: usize,
    ) -> Built<()> {
        if self.open.len() == limits::COMPONENT_DEPTH {
            return Err(limits::exceeded(
                limits::COMPONENT_DEPTH,
                "components lie inside one another",
                header.name.span,
            ));
        }
        let span = self.span(self.item_start, end);
        self.end_item(end);
        self.open.push(Component { header, bases, items: Vec::new(), span });
        Ok(())
    }

    pub fn close_component(&mut self, at: usize) {
        let closed = self.open.pop();
        let closed = closed.map(|it| Component { span: it.span.to(self.tokens[at].span), ..it });
        // An earlier error may have swallowed the opening brace.
        if closed.is_none() && !self.report.has_errors() {
            let error = Diagnostic::new(Code::Syntax, "this `}` closes nothing");
            self.report.add(error.at(self.tokens[at].span, "no component is open here"));
        }
        self.add(closed.map(Item::Component), at + 1);
    }
}

fn old_spelling(code: Code, span: Span, today: &str) -> Diagnostic {
    let warning = Diagnostic::new(code, "this is a spelling from older Soufflé").at(span, "");
    warning.help(format!("write `{today}`"))
}

fn deepest<'a>(expressions: impl IntoIterator<Item = &'a Expression>) -> usize {
    expressions.into_iter().map(|expression| expression.depth).max().unwrap_or(0)
}

fn one_deeper(depth: usize, span: Span) -> Built<usize> {
    if depth >= limits::NESTING {
        return Err(limits::exceeded(limits::NESTING, "levels of nesting", span.after())
            .help("name a part of it with a variable, or read so deep a value from a fact file"));
    }
    Ok(depth + 1)
}
