//! Sequences, and the forms whose variables may be recursive: `define` and `letrec`.
//!
//! A body is read twice. The first pass expands just enough to find the definitions, so that the
//! second knows every name of the body when it expands the rest.

use std::collections::BTreeMap;
use std::ops::Range;

use super::binding::{formals, identifier, pairs};
use super::scope::Meaning;
use super::{Expanded, Expander, foreign};
use crate::datum::{Datum, Identifier};
use crate::place::Place;
use crate::tree::{Constant, Form, NodeId, Step, Subject, Variable};

/// What the first pass finds.
#[derive(Default)]
struct Outline {
    items: Vec<Item>,
    variables: BTreeMap<Identifier, Variable>,
    /// Each `begin` and each use of a macro, with the items that it became.
    splices: Vec<(Datum, Range<usize>)>,
}

struct Item {
    defines: Option<(Identifier, Meaning)>,
    /// `None` for the definition of a macro.
    source: Option<Source>,
}

enum Source {
    Expression(Datum),
    /// `(define (name . formals) body ...)`
    Procedure(Datum),
}

impl Expander<'_> {
    /// Definitions and expressions in any order: a whole program, or the body of a form.
    pub(super) fn body(&mut self, place: Place, data: &[Datum]) -> Expanded {
        self.scoped(|this| {
            let (mut outline, earlier_errors) = (Outline::default(), this.errors.len());
            data.iter().for_each(|datum| this.outline(datum, &mut outline));
            if outline.items.is_empty() && this.errors.len() == earlier_errors {
                return place.error("expected at least one expression");
            }
            let mut steps = this.steps(&outline);
            let result = match steps.pop_if(|last| last.defines.is_none()) {
                Some(last) => last.value,
                None => this.constant(place, Constant::Unspecified),
            };
            Ok(this.block(place, steps, result))
        })
    }

    pub(super) fn recursive_let(
        &mut self,
        place: Place,
        bindings: &Datum,
        body: &[Datum],
    ) -> Expanded {
        self.scoped(|this| {
            let mut outline = Outline::default();
            for (target, source) in pairs(bindings)? {
                let name = identifier(target)?;
                if outline.variables.contains_key(name) {
                    return target.place.error(format!("`{}` is bound twice", name.name));
                }
                this.declare(target, Source::Expression(source.clone()), &mut outline)?;
            }
            let steps = this.steps(&outline);
            let result = this.body(place, body)?;
            Ok(this.block(place, steps, result))
        })
    }

    pub(super) fn sequence(&mut self, place: Place, data: &[Datum]) -> Expanded {
        let mut values = self.expressions(data);
        match values.pop() {
            Some(result) => Ok(self.in_order(place, values, result)),
            None => place.error("expected at least one expression"),
        }
    }

    pub(super) fn in_order(&mut self, place: Place, first: Vec<NodeId>, result: NodeId) -> NodeId {
        let steps = first.into_iter().map(|value| Step { defines: None, value }).collect();
        self.block(place, steps, result)
    }

    fn block(&mut self, place: Place, steps: Vec<Step>, result: NodeId) -> NodeId {
        if steps.is_empty() { result } else { self.add(place, Form::Block { steps, result }) }
    }

    // ---- The first pass

    fn outline(&mut self, datum: &Datum, outline: &mut Outline) {
        self.recovering(datum, |this| {
            let first = outline.items.len();
            let expanded = this.without_macro(datum)?;
            let form = expanded.as_ref().unwrap_or(datum);
            let parts = form.list().and_then(<[Datum]>::split_first);
            let parts = parts.and_then(|(head, rest)| Some((this.standard_name(head)?, rest)));
            match parts {
                Some(("begin", inner)) => inner.iter().for_each(|item| this.outline(item, outline)),
                Some(("define", rest)) => this.definition(form, rest, outline)?,
                Some(("define-syntax", [target, rules])) => {
                    let name = identifier(target)?;
                    let meaning = this.define_macro(rules, this.scope.here());
                    this.declare_macro(name, meaning, outline);
                }
                Some(("define-syntax", _)) => return form.place.error("malformed `define-syntax`"),
                _ => {
                    if let Some((keyword, [target, ..])) = parts
                        && foreign::defines_macro(keyword)
                        && let Some(name) = target.head().unwrap_or(target).identifier()
                    {
                        this.declare_macro(name, Meaning::Refused, outline);
                    }
                    let source = Some(Source::Expression(form.clone()));
                    outline.items.push(Item { defines: None, source });
                }
            }
            if expanded.is_some() || matches!(parts, Some(("begin", _))) {
                outline.splices.push((datum.clone(), first..outline.items.len()));
            }
            Ok(())
        });
    }

    fn definition(&mut self, form: &Datum, parts: &[Datum], outline: &mut Outline) -> Expanded<()> {
        let Some((target, body)) = parts.split_first() else {
            return form.place.error("malformed `define`");
        };
        let (target, source) = match (formals(target)?, body) {
            (([], Some(target)), [source]) => (target, Source::Expression(source.clone())),
            (([target, ..], _), _) => (target, Source::Procedure(form.clone())),
            _ => return form.place.error("malformed `define`"),
        };
        let variable = self.declare(target, source, outline)?;
        self.mention(form, Subject::Variable(variable));
        Ok(())
    }

    fn declare(
        &mut self,
        target: &Datum,
        source: Source,
        outline: &mut Outline,
    ) -> Expanded<Variable> {
        let name = identifier(target)?;
        // Defining a name again assigns to the same variable.
        let variable =
            *outline.variables.entry(name.clone()).or_insert_with(|| self.fresh(&name.name));
        self.undefined_at_depth.insert(variable, self.lambda_depth);
        self.mention(target, Subject::Variable(variable));
        let meaning = Meaning::Variable(variable);
        self.scope.bind(name, meaning);
        outline.items.push(Item { defines: Some((name.clone(), meaning)), source: Some(source) });
        Ok(variable)
    }

    fn declare_macro(&mut self, name: &Identifier, meaning: Meaning, outline: &mut Outline) {
        self.scope.bind(name, meaning);
        outline.items.push(Item { defines: Some((name.clone(), meaning)), source: None });
    }

    // ---- The second pass

    fn steps(&mut self, outline: &Outline) -> Vec<Step> {
        // A name that is defined twice has its first meaning until the second definition.
        for (name, meaning) in outline.items.iter().rev().filter_map(|item| item.defines.as_ref()) {
            self.scope.bind(name, *meaning);
        }
        let steps: Vec<_> = outline.items.iter().map(|item| self.step(item)).collect();
        for (datum, items) in &outline.splices {
            let mut spliced = steps[items.clone()].iter().flatten();
            let Some(first) = spliced.next() else { continue };
            let last = spliced.last().unwrap_or(first);
            if self.nodes[first.value.0].place == datum.place {
                self.mark_written(datum, first.value);
            }
            if last.defines.is_none() {
                self.mention(datum, Subject::Expression { first: first.value, last: last.value });
            }
        }
        steps.into_iter().flatten().collect()
    }

    fn step(&mut self, item: &Item) -> Option<Step> {
        if let Some((name, meaning)) = &item.defines {
            self.scope.bind(name, *meaning);
        }
        let value = match item.source.as_ref()? {
            Source::Expression(source) => self.expression(source),
            Source::Procedure(form) => self.node_for(form, |this| this.procedure(form)),
        };
        let Some((_, Meaning::Variable(variable))) = item.defines else {
            return Some(Step { defines: None, value });
        };
        self.undefined_at_depth.remove(&variable);
        self.name_lambda(value, variable);
        Some(Step { defines: Some(variable), value })
    }

    fn procedure(&mut self, form: &Datum) -> Expanded {
        let Some([_, header, body @ ..]) = form.list() else {
            unreachable!("the first pass saw the header")
        };
        let (names, rest) = formals(header)?;
        self.lambda(form.place, &names[1..], rest, |this| this.body(form.place, body))
    }
}
