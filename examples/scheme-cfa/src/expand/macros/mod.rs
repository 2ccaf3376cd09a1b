//! `syntax-rules` as R7RS has it, and the forms that bind its macros.

mod pattern;
mod template;

use std::collections::BTreeSet;
use std::rc::Rc;

use pattern::{Matcher, Pattern};
use template::{Template, Transcriber};

use super::binding::{identifier, list, pairs};
use super::scope::{Meaning, Surroundings};
use super::{Expanded, Expander};
use crate::datum::{Datum, Identifier};
use crate::place::Place;

/// How many data all the macros of a program may make. This is what ends one that never would.
pub(super) const FUEL: usize = 5_000_000;

/// What a use costs besides the data that it makes.
const FUEL_FOR_A_USE: usize = 20;

pub(super) struct Macro {
    rules: Vec<(Pattern, Template)>,
    definition: Surroundings,
}

/// The identifiers that are special in the rules of one macro.
struct Notation<'datum> {
    /// `None` for `...`.
    ellipsis: Option<&'datum Identifier>,
    literals: Vec<&'datum Identifier>,
}

impl Notation<'_> {
    fn is_ellipsis(&self, datum: &Datum) -> bool {
        datum.identifier().is_some_and(|identifier| {
            !self.literals.contains(&identifier)
                && self.ellipsis.map_or(&*identifier.name == "...", |own| own == identifier)
        })
    }
}

impl Expander<'_> {
    /// `let-syntax`, or `letrec-syntax` if the macros may use each other.
    pub(super) fn local_macros(
        &mut self,
        place: Place,
        recursive: bool,
        bindings: &Datum,
        body: &[Datum],
    ) -> Expanded {
        let outside = self.scope.here();
        self.scoped(|this| {
            let definition = if recursive { this.scope.here() } else { outside };
            let (mut macros, mut seen) = (Vec::new(), BTreeSet::new());
            for (target, rules) in pairs(bindings)? {
                let name = identifier(target)?;
                if !seen.insert(name) {
                    return target.place.error(format!("`{}` is bound twice", name.name));
                }
                macros.push((name, this.define_macro(rules, definition)));
            }
            macros.into_iter().for_each(|(name, meaning)| this.scope.bind(name, meaning));
            this.body(place, body)
        })
    }

    pub(super) fn define_macro(&mut self, rules: &Datum, definition: Surroundings) -> Meaning {
        match self.syntax_rules(rules) {
            Ok(rules) => {
                self.macros.push(Rc::new(Macro { rules, definition }));
                Meaning::Macro(self.macros.len() - 1)
            }
            Err(error) => {
                self.errors.push(error);
                Meaning::Refused
            }
        }
    }

    fn syntax_rules(&self, datum: &Datum) -> Expanded<Vec<(Pattern, Template)>> {
        let (ellipsis, literals, rules) = match datum.list() {
            Some([head, rest @ ..]) if self.standard_name(head) == Some("syntax-rules") => {
                match rest {
                    [ellipsis, literals, rules @ ..] if ellipsis.identifier().is_some() => {
                        (ellipsis.identifier(), literals, rules)
                    }
                    [literals, rules @ ..] => (None, literals, rules),
                    [] => return datum.place.error("malformed `syntax-rules`"),
                }
            }
            _ => return datum.place.error("only `syntax-rules` macros are supported"),
        };
        let literals = list(literals)?.iter().map(identifier).collect::<Expanded<_>>()?;
        let notation = Notation { ellipsis, literals };
        let rules = rules.iter().map(|rule| match rule.list() {
            Some([pattern, template]) if pattern.head().is_some() => {
                let (pattern, variables) = Pattern::of_rule(pattern, &notation)?;
                Ok((pattern, Template::of_rule(template, &notation, &variables)?))
            }
            _ => rule.place.error("expected `((name pattern ...) template)`"),
        });
        rules.collect()
    }

    /// What one use of a macro stands for. That may be another use.
    pub(super) fn transcribe(&mut self, index: usize, form: &Datum) -> Expanded<Datum> {
        let name = form.head().and_then(Datum::symbol).expect("a use begins with the macro's name");
        let definition = Rc::clone(&self.macros[index]);
        for (pattern, template) in &definition.rules {
            let Some(matches) =
                Matcher::new(&self.scope, definition.definition).matches(pattern, form)?
            else {
                continue;
            };
            self.fuel = self.fuel.saturating_sub(FUEL_FOR_A_USE);
            let mut transcriber =
                Transcriber::new(&mut self.scope, definition.definition, form.place, self.fuel);
            let made = transcriber.transcribe(template, &matches);
            self.fuel = transcriber.fuel;
            return match made {
                Err(_) if self.fuel == 0 => self.abandon(
                    form.place,
                    format!("the expansion of `{name}` does not end, or is too large"),
                ),
                made => made,
            };
        }
        form.place.error(format!("no rule of the macro `{name}` matches this use"))
    }
}
