//! Expands S-expressions into a [`Tree`] and resolves every name.
//!
//! Derived forms go straight to nodes, never back to S-expressions, so a program's own `if` or
//! `cons` cannot capture the ones that an expansion uses.

mod binding;
mod body;
mod conditional;
mod library;
mod quotation;

use std::collections::BTreeSet;

use crate::place::{Place, SourceError};
use crate::reader::{Datum, Shape};
use crate::tree::{Constant, Form, Node, NodeId, Tree, Variable};
use library::Library;

type Expanded<T = NodeId> = Result<T, SourceError>;

/// `primitives` are the names that the analysis has rules for.
pub fn expand(program: &[Datum], primitives: &BTreeSet<String>) -> Expanded<Tree> {
    let mut expander = Expander {
        primitives,
        library: &Library::new(),
        nodes: Vec::new(),
        variable_names: Vec::new(),
        scope: Vec::new(),
        lambda_depth: 0,
        copying: None,
    };
    let root = expander.body(Place::START, program)?;
    Ok(Tree { nodes: expander.nodes, variable_names: expander.variable_names, root })
}

struct Expander<'a> {
    primitives: &'a BTreeSet<String>,
    library: &'a Library,
    nodes: Vec<Node>,
    variable_names: Vec<String>,
    /// The innermost binding is last.
    scope: Vec<Binding>,
    lambda_depth: usize,
    /// The library procedure being copied, and the place that mentioned it.
    copying: Option<(String, Place)>,
}

struct Binding {
    variable: Variable,
    /// Until its definition is passed, a variable may be used only inside a lambda deeper than
    /// this.
    undefined_at_depth: Option<usize>,
}

impl Expander<'_> {
    fn expression(&mut self, datum: &Datum) -> Expanded {
        let place = datum.place;
        let id = match &datum.shape {
            Shape::Symbol(name) => self.reference(place, name)?,
            Shape::Literal(_) | Shape::Vector(_) => self.quoted(datum),
            Shape::List(items) => match items.split_first() {
                Some((head, rest)) => self.combination(place, head, rest)?,
                None => return place.error("`()` is not an expression; the empty list is `'()`"),
            },
            Shape::Dotted(..) => return place.error("a dotted list is not an expression"),
        };
        self.nodes[id.0].written = self.copying.is_none();
        Ok(id)
    }

    fn expressions(&mut self, data: &[Datum]) -> Expanded<Vec<NodeId>> {
        data.iter().map(|datum| self.expression(datum)).collect()
    }

    fn combination(&mut self, place: Place, head: &Datum, rest: &[Datum]) -> Expanded {
        let Some(keyword) = self.standard_name(head) else {
            let operator = self.expression(head)?;
            return self.call(place, operator, rest);
        };
        match (keyword, rest) {
            ("quote", [datum]) => Ok(self.quoted(datum)),
            ("quasiquote", [template]) => self.template(template),
            ("lambda" | "λ", [formals, body @ ..]) => {
                let (parameters, rest) = binding::formals(formals)?;
                self.lambda(place, parameters, rest, |this| this.body(place, body))
            }
            ("set!", [target, source]) => self.assignment(place, target, source),
            ("begin", [_, ..]) => self.sequence(place, rest),
            ("let", [name, bindings, body @ ..]) if name.symbol().is_some() => {
                self.named_let(place, name, bindings, body)
            }
            ("let", [bindings, body @ ..]) => self.parallel_let(place, bindings, body),
            ("let*", [bindings, body @ ..]) => self.sequential_let(place, bindings, body),
            ("letrec" | "letrec*", [bindings, body @ ..]) => {
                self.recursive_let(place, bindings, body)
            }
            ("do", [variables, exit, commands @ ..]) => {
                self.do_loop(place, variables, exit, commands)
            }
            ("if", [test, consequent]) => self.conditional(place, test, consequent, None),
            ("if", [test, consequent, alternative]) => {
                self.conditional(place, test, consequent, Some(alternative))
            }
            ("when" | "unless", [test, body @ ..]) => {
                self.guarded(place, keyword == "when", test, body)
            }
            ("and", _) => self.conjunction(place, rest),
            ("or", _) => self.disjunction(place, rest),
            ("cond", _) => self.cond(place, rest),
            ("case", [key, clauses @ ..]) => self.case(place, key, clauses),
            ("call/cc" | "call-with-current-continuation", [receiver]) => {
                let receiver = self.expression(receiver)?;
                Ok(self.add(place, Form::CallCc { receiver }))
            }
            ("apply", [operator, arguments]) => {
                let (operator, arguments) =
                    (self.expression(operator)?, self.expression(arguments)?);
                Ok(self.add(place, Form::Apply { operator, arguments }))
            }
            ("define", _) => place.error("a definition belongs in a body or at the top level"),
            _ if KEYWORDS.contains(&keyword) => place.error(format!("malformed `{keyword}`")),
            _ => {
                let operator = self.standard_procedure(place, keyword)?;
                self.call(place, operator, rest)
            }
        }
    }

    fn call(&mut self, place: Place, operator: NodeId, operands: &[Datum]) -> Expanded {
        let operands = self.expressions(operands)?;
        Ok(self.add(place, Form::Call { operator, operands }))
    }

    fn reference(&mut self, place: Place, name: &str) -> Expanded {
        match self.resolve(place, name)? {
            Some(variable) => Ok(self.add(place, Form::Reference(variable))),
            None if KEYWORDS.contains(&name) => place.error(format!("`{name}` is not a value")),
            None => self.standard_procedure(place, name),
        }
    }

    fn assignment(&mut self, place: Place, target: &Datum, source: &Datum) -> Expanded {
        let name = binding::name(target)?;
        let Some(variable) = self.resolve(target.place, name)? else {
            return target.place.error(format!("`{name}` is not a variable of this program"));
        };
        let source = self.expression(source)?;
        Ok(self.add(place, Form::Set { variable, source }))
    }

    // ---- Scope

    fn binding(&self, name: &str) -> Option<&Binding> {
        self.scope.iter().rfind(|binding| self.variable_names[binding.variable.0] == name)
    }

    fn resolve(&self, place: Place, name: &str) -> Expanded<Option<Variable>> {
        match self.binding(name) {
            Some(binding) if binding.undefined_at_depth == Some(self.lambda_depth) => {
                place.error(format!("`{name}` is used before its definition"))
            }
            binding => Ok(binding.map(|binding| binding.variable)),
        }
    }

    /// The datum's name, if it is a symbol that the program has not rebound.
    fn standard_name<'datum>(&self, datum: &'datum Datum) -> Option<&'datum str> {
        datum.symbol().filter(|name| self.binding(name).is_none())
    }

    /// A variable that no name refers to.
    fn fresh(&mut self, name: &str) -> Variable {
        self.variable_names.push(name.to_owned());
        Variable(self.variable_names.len() - 1)
    }

    fn bind(&mut self, name: &str) -> Variable {
        let variable = self.fresh(name);
        self.scope.push(Binding { variable, undefined_at_depth: None });
        variable
    }

    /// Forgets afterwards the names that `inside` binds.
    fn scoped<T>(&mut self, inside: impl FnOnce(&mut Self) -> Expanded<T>) -> Expanded<T> {
        let outer = self.scope.len();
        let result = inside(self);
        self.scope.truncate(outer);
        result
    }

    // ---- Nodes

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
const KEYWORDS: [&str; 20] = [
    "quote", "quasiquote", "lambda", "λ", "set!", "begin", "let", "let*", "letrec", "letrec*", "do",
    "if", "when", "unless", "and", "or", "cond", "case", "define", "else",
];
