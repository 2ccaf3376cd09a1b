//! Expands S-expressions into a [`Tree`] and resolves every name.
//!
//! Derived forms go straight to nodes, never back to S-expressions, so a program's own `if` or
//! `cons` cannot capture the ones that an expansion uses. An error ends only the form that it is in,
//! so that one run reports them all.

mod binding;
mod body;
mod conditional;
mod foreign;
mod library;
mod macros;
mod quotation;
mod scope;
mod unknown;

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use library::Library;
use macros::Macro;
use scope::{Meaning, Scope};

use crate::datum::{Datum, Shape};
use crate::place::{Place, SourceError, SourceErrors};
use crate::tree::{Constant, Form, Mention, Node, NodeId, Subject, Tree, Variable};

/// How deep macros may nest forms. Expanding recurses, and this keeps it within [`STACK_BYTES`].
const DEEPEST_EXPANSION: usize = 4000;

/// The stack that [`expand`] needs, with room to spare in a build that is not optimised.
pub const STACK_BYTES: usize = 256 << 20;

/// How many nodes a program with macros may come to.
const MOST_NODES: usize = 2_000_000;

type Expanded<T = NodeId> = Result<T, SourceError>;

/// `primitives` are the names that the analysis has rules for, and `errors` those of the reader.
pub fn expand(
    program: &[Datum],
    primitives: &BTreeSet<String>,
    errors: Vec<SourceError>,
) -> Result<Tree, SourceErrors> {
    let mut expander = Expander {
        primitives,
        library: &Library::new(),
        nodes: Vec::new(),
        variable_names: Vec::new(),
        mentions: Vec::new(),
        errors,
        scope: Scope::default(),
        macros: Vec::new(),
        undefined_at_depth: BTreeMap::new(),
        lambda_depth: 0,
        copying: None,
        nesting: 0,
        fuel: macros::FUEL,
        abandoned: None,
    };
    let root = expander.body(Place::START, program);
    let Expander { nodes, variable_names, mentions, mut errors, .. } = expander;
    match root {
        Ok(root) if errors.is_empty() => Ok(Tree { nodes, variable_names, mentions, root }),
        root => {
            errors.extend(root.err());
            Err(SourceErrors::new(errors))
        }
    }
}

struct Expander<'a> {
    primitives: &'a BTreeSet<String>,
    library: &'a Library,
    nodes: Vec<Node>,
    variable_names: Vec<String>,
    mentions: Vec<Mention>,
    errors: Vec<SourceError>,
    scope: Scope,
    macros: Vec<Rc<Macro>>,
    /// Until its definition is passed, a variable may be used only inside a lambda deeper than
    /// this.
    undefined_at_depth: BTreeMap<Variable, usize>,
    lambda_depth: usize,
    /// The library procedure being copied, and the place that mentioned it.
    copying: Option<(String, Place)>,
    /// How many forms surround the present one.
    nesting: usize,
    /// What is left of [`macros::FUEL`].
    fuel: usize,
    /// The limit that an expansion ran into. Every later form fails in the same way.
    abandoned: Option<SourceError>,
}

impl Expander<'_> {
    fn expression(&mut self, datum: &Datum) -> NodeId {
        let id = self.node_for(datum, |this| {
            let expanded = this.without_macro(datum)?;
            this.core_expression(expanded.as_ref().unwrap_or(datum))
        });
        self.mention(datum, Subject::Expression { first: id, last: id });
        id
    }

    fn expressions(&mut self, data: &[Datum]) -> Vec<NodeId> {
        data.iter().map(|datum| self.expression(datum)).collect()
    }

    /// What is left when the datum is no longer a use of a macro, or `None` if it never was one.
    fn without_macro(&mut self, datum: &Datum) -> Expanded<Option<Datum>> {
        let mut expanded = None;
        loop {
            let form = expanded.as_ref().unwrap_or(datum);
            match form.head().and_then(|head| self.meaning(head)) {
                Some(Meaning::Macro(index)) => expanded = Some(self.transcribe(index, form)?),
                _ => return Ok(expanded),
            }
        }
    }

    fn core_expression(&mut self, datum: &Datum) -> Expanded {
        let place = datum.place;
        match &datum.shape {
            _ if self.meaning(datum.head().unwrap_or(datum)) == Some(Meaning::Refused) => {
                self.refuse_inside(datum);
                Ok(self.constant(place, Constant::Unspecified))
            }
            Shape::Symbol(identifier) => self.reference(datum, &identifier.name),
            Shape::Literal(..) | Shape::Vector(_) => Ok(self.quoted(datum)),
            Shape::List(items) => match items.split_first() {
                Some((head, rest)) => self.combination(place, head, rest),
                None => place.error("`()` is not an expression; the empty list is `'()`"),
            },
            Shape::Dotted(..) => place.error("a dotted list is not an expression"),
        }
    }

    fn combination(&mut self, place: Place, head: &Datum, rest: &[Datum]) -> Expanded {
        let Some(keyword) = self.standard_name(head) else {
            let operator = self.expression(head);
            return Ok(self.call(place, operator, rest));
        };
        match (keyword, rest) {
            ("quote", [datum]) => Ok(self.quoted(datum)),
            ("quasiquote", [template]) => self.template(template),
            ("lambda" | "λ", [formals, body @ ..]) => {
                let (parameters, rest) = binding::formals(formals)?;
                self.lambda(place, parameters, rest, |this| this.body(place, body))
            }
            ("set!", [target, source]) => self.assignment(place, target, source),
            ("begin" | "time", [_, ..]) => self.sequence(place, rest),
            ("let", [name, bindings, body @ ..]) if name.symbol().is_some() => {
                self.named_let(place, name, bindings, body)
            }
            ("let", [bindings, body @ ..]) => self.parallel_let(place, bindings, body),
            ("let*", [bindings, body @ ..]) => self.sequential_let(place, bindings, body),
            ("letrec" | "letrec*", [bindings, body @ ..]) => {
                self.recursive_let(place, bindings, body)
            }
            ("let-syntax" | "letrec-syntax", [bindings, body @ ..]) => {
                self.local_macros(place, keyword == "letrec-syntax", bindings, body)
            }
            ("do", [variables, exit, commands @ ..]) => {
                self.do_loop(place, variables, exit, commands)
            }
            ("if", [test, consequent]) => Ok(self.conditional(place, test, consequent, None)),
            ("if", [test, consequent, alternative]) => {
                Ok(self.conditional(place, test, consequent, Some(alternative)))
            }
            ("when" | "unless", [test, body @ ..]) => {
                self.guarded(place, keyword == "when", test, body)
            }
            ("and", _) => Ok(self.conjunction(place, rest)),
            ("or", _) => Ok(self.disjunction(place, rest)),
            ("cond", _) => self.cond(place, rest),
            ("case", [key, clauses @ ..]) => self.case(place, key, clauses),
            ("call/cc" | "call-with-current-continuation", [receiver]) => {
                let receiver = self.expression(receiver);
                Ok(self.add(place, Form::CallCc { receiver }))
            }
            ("apply", [operator, arguments]) => {
                let (operator, arguments) = (self.expression(operator), self.expression(arguments));
                Ok(self.add(place, Form::Apply { operator, arguments }))
            }
            ("define" | "define-syntax", _) => {
                place.error("a definition belongs in a body or at the top level")
            }
            _ if KEYWORDS.contains(&keyword) => place.error(format!("malformed `{keyword}`")),
            _ => match self.standard_procedure(place, keyword) {
                Some(operator) => Ok(self.named_call(place, head, operator, rest)),
                None => self.unknown_call(place, head, keyword, rest),
            },
        }
    }

    /// A call whose `head` was not expanded as an expression, but stands for `operator`.
    fn named_call(
        &mut self,
        place: Place,
        head: &Datum,
        operator: NodeId,
        rest: &[Datum],
    ) -> NodeId {
        self.mention(head, Subject::Expression { first: operator, last: operator });
        self.call(place, operator, rest)
    }

    fn call(&mut self, place: Place, operator: NodeId, operands: &[Datum]) -> NodeId {
        let operands = self.expressions(operands);
        self.add(place, Form::Call { operator, operands })
    }

    fn reference(&mut self, datum: &Datum, name: &str) -> Expanded {
        let place = datum.place;
        match self.variable(datum)? {
            Some(variable) => Ok(self.add(place, Form::Reference(variable))),
            None if self.meaning(datum).is_some() || KEYWORDS.contains(&name) => {
                place.error(format!("`{name}` is not a value"))
            }
            None => self
                .standard_procedure(place, name)
                .map_or_else(|| self.unknown_value(place, name), Ok),
        }
    }

    fn assignment(&mut self, place: Place, target: &Datum, source: &Datum) -> Expanded {
        let name = &binding::identifier(target)?.name;
        let Some(variable) = self.variable(target)? else {
            return target.place.error(format!("`{name}` is not a variable of this program"));
        };
        self.mention(target, Subject::Variable(variable));
        let source = self.expression(source);
        Ok(self.add(place, Form::Set { variable, source }))
    }

    // ---- Errors

    /// Runs `expand` on a form, and if it fails, keeps the error and goes on.
    fn recovering<T>(
        &mut self,
        datum: &Datum,
        expand: impl FnOnce(&mut Self) -> Expanded<T>,
    ) -> Option<T> {
        if self.abandoned.is_some() {
            self.errors.extend(self.abandoned.clone());
            return None;
        }
        self.nesting += 1;
        let place = self.copying.as_ref().map_or(datum.place, |&(_, mention)| mention);
        let result = if self.nesting > DEEPEST_EXPANSION {
            let message = format!("macros nest forms more than {DEEPEST_EXPANSION} deep here");
            self.abandon(place, message + ", so their expansion may never end")
        } else if self.nodes.len() > MOST_NODES && self.fuel < macros::FUEL {
            self.abandon(place, "the expansion of the macros up to here is too large".to_owned())
        } else {
            expand(self)
        };
        self.nesting -= 1;
        result
            .map_err(|error| {
                self.errors.push(error);
                self.refuse_inside(datum);
            })
            .ok()
    }

    fn abandon<T>(&mut self, place: Place, message: String) -> Expanded<T> {
        Err(self.abandoned.insert(SourceError { place, message }).clone())
    }

    // ---- Scope

    fn meaning(&self, datum: &Datum) -> Option<Meaning> {
        self.scope.meaning(datum.identifier()?)
    }

    /// The variable that the datum names, if it names one.
    fn variable(&self, datum: &Datum) -> Expanded<Option<Variable>> {
        let Some(Meaning::Variable(variable)) = self.meaning(datum) else { return Ok(None) };
        if self.undefined_at_depth.get(&variable) == Some(&self.lambda_depth) {
            let name = &self.variable_names[variable.0];
            return datum.place.error(format!("`{name}` is used before its definition"));
        }
        Ok(Some(variable))
    }

    /// The datum's name, if it is a symbol that the program has not rebound.
    fn standard_name<'datum>(&self, datum: &'datum Datum) -> Option<&'datum str> {
        datum.symbol().filter(|_| self.meaning(datum).is_none())
    }

    /// A variable that no name refers to.
    fn fresh(&mut self, name: &str) -> Variable {
        self.variable_names.push(name.to_owned());
        Variable(self.variable_names.len() - 1)
    }

    fn bind(&mut self, target: &Datum) -> Expanded<Variable> {
        let identifier = binding::identifier(target)?;
        let variable = self.fresh(&identifier.name);
        self.scope.bind(identifier, Meaning::Variable(variable));
        self.mention(target, Subject::Variable(variable));
        Ok(variable)
    }

    /// Forgets afterwards the names that `inside` binds.
    fn scoped<T>(&mut self, inside: impl FnOnce(&mut Self) -> Expanded<T>) -> Expanded<T> {
        self.scope.enter();
        let result = inside(self);
        self.scope.leave();
        result
    }

    // ---- Nodes

    /// The node that `expand` makes of the datum, or a stand-in if that fails.
    fn node_for(&mut self, datum: &Datum, expand: impl FnOnce(&mut Self) -> Expanded) -> NodeId {
        let id = self.recovering(datum, expand);
        let id = id.unwrap_or_else(|| self.constant(datum.place, Constant::Unspecified));
        self.mark_written(datum, id);
        id
    }

    fn mark_written(&mut self, datum: &Datum, id: NodeId) {
        self.nodes[id.0].written |= datum.end.is_some() && self.copying.is_none();
    }

    fn mention(&mut self, datum: &Datum, subject: Subject) {
        if let (Some(end), None) = (datum.end, &self.copying) {
            self.mentions.push(Mention { text: datum.place..end, subject });
        }
    }

    fn add(&mut self, place: Place, form: Form) -> NodeId {
        let (library, mention) = self.copying.clone().unzip();
        self.nodes.push(Node { form, place: mention.unwrap_or(place), written: false, library });
        NodeId(self.nodes.len() - 1)
    }

    fn constant(&mut self, place: Place, constant: Constant) -> NodeId {
        self.add(place, Form::Constant(constant))
    }

    fn primitive_call(&mut self, place: Place, name: &str, operands: Vec<NodeId>) -> NodeId {
        let operator = self.add(place, Form::Primitive(name.to_owned()));
        self.add(place, Form::Call { operator, operands })
    }
}

#[rustfmt::skip]
const KEYWORDS: [&str; 30] = [
    "quote", "quasiquote", "unquote", "unquote-splicing", "lambda", "λ", "set!", "begin", "time",
    "let", "let*", "letrec", "letrec*", "do", "if", "when", "unless", "and", "or", "cond", "case",
    "else", "=>", "define", "define-syntax", "let-syntax", "letrec-syntax", "syntax-rules", "...",
    "_",
];
