//! Feeds a tree to the three programs for the pure lambda calculus, and reads their results.
//!
//! Lambdas and calls are curried, a binding is a call, and a constant is a lambda whose body is
//! stuck.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::Error;
use crate::findings::{Findings, Value};
use crate::labels::{self, IGNORED};
use crate::place::{SourceError, SourceErrors};
use crate::tree::{Form, Lambda, NodeId, Tree};

mod zero_cfa {
    include!(concat!(env!("OUT_DIR"), "/zero_cfa.rs"));
}

mod kcfa {
    include!(concat!(env!("OUT_DIR"), "/kcfa.rs"));
}

mod collecting {
    include!(concat!(env!("OUT_DIR"), "/collecting.rs"));
}

// The three programs have the same relations but are different types, hence macros.

macro_rules! program {
    ($module:ident, $tree:expr) => {{
        let term = Term::of($tree)?;
        let mut program = $module::Program::new();
        program.program.insert(($tree.label($tree.root),));
        program.reference.extend(term.references);
        program.abstraction.extend(term.abstractions);
        program.application.extend(term.applications);
        program
    }};
}

macro_rules! findings {
    ($program:expr, $tree:expr, $asked:expr) => {{
        let results = $program.run()?;
        let values = results.may_hold.iter();
        let asked = BTreeSet::from_iter($asked);
        let returns = results.may_be.iter().filter_map(|(term, lambda)| {
            labels::node(&term).filter(|id| asked.contains(id)).zip(value($tree, &lambda))
        });
        Findings {
            results: results.result.iter().filter_map(|(lambda,)| value($tree, &lambda)).collect(),
            calls: results
                .invokes
                .iter()
                .filter_map(|(site, lambda)| call($tree, &site, &lambda))
                .collect(),
            values: values
                .filter_map(|(name, lambda)| labels::variable(&name).zip(value($tree, &lambda)))
                .collect(),
            returns: returns.collect(),
            reached: results.reached.iter().filter_map(|(term,)| labels::node(&term)).collect(),
            most_values: None,
        }
    }};
}

pub fn zero_cfa(tree: &Tree, asked: &[NodeId]) -> Result<Findings, Error> {
    Ok(findings!(program!(zero_cfa, tree), tree, asked))
}

pub fn kcfa(tree: &Tree, depth: u32, asked: &[NodeId]) -> Result<Findings, Error> {
    Ok(findings!(kcfa_program(tree, depth)?, tree, asked))
}

pub fn exact(tree: &Tree, asked: &[NodeId]) -> Result<Findings, Error> {
    Ok(findings!(program!(collecting, tree), tree, asked))
}

/// The facts of kCFA serve the other two as well.
pub fn save_facts(tree: &Tree, depth: u32, folder: &Path) -> Result<(), Error> {
    Ok(kcfa_program(tree, depth)?.save(folder)?)
}

fn kcfa_program(tree: &Tree, depth: u32) -> Result<kcfa::Program, SourceErrors> {
    let mut program = program!(kcfa, tree);
    program.depth.insert((depth,));
    Ok(program)
}

/// `None` for a lambda that only the encoding made.
fn value(tree: &Tree, lambda: &str) -> Option<Value> {
    let id = labels::node(lambda)?;
    Some(match &tree[id].form {
        Form::Constant(constant) => constant.into(),
        _ => Value::Lambda(id),
    })
}

fn call(tree: &Tree, site: &str, lambda: &str) -> Option<(NodeId, Value)> {
    let callee = value(tree, lambda).filter(|callee| matches!(callee, Value::Lambda(_)))?;
    Some((labels::owner(site), callee))
}

#[derive(Default)]
struct Term {
    references: Vec<(String, String)>,
    abstractions: Vec<(String, String, String)>,
    applications: Vec<(String, String, String)>,
}

impl Term {
    fn of(tree: &Tree) -> Result<Term, SourceErrors> {
        check(tree)?;
        let mut term = Term::default();
        tree.ids().for_each(|id| term.node(tree, id));
        Ok(term)
    }

    fn node(&mut self, tree: &Tree, node: NodeId) {
        let id = tree.label(node);
        match &tree[node].form {
            Form::Constant(_) => self.constant(id),
            Form::Reference(variable) => self.references.push((id, tree.variable_label(*variable))),
            Form::Lambda(lambda) => {
                let parameters =
                    lambda.parameters.iter().map(|variable| tree.variable_label(*variable));
                self.curried_lambda(id, parameters.collect(), tree.label(lambda.body));
            }
            Form::Call { operator, operands } => {
                let operands = operands.iter().map(|operand| tree.label(*operand));
                self.curried_call(id, tree.label(*operator), operands.collect());
            }
            Form::Let { bindings, body } => {
                let bindings = bindings.iter().map(|(variable, source)| {
                    (tree.variable_label(*variable), tree.label(*source))
                });
                self.bind(id, bindings.collect(), tree.label(*body));
            }
            Form::Block { steps, result } => {
                let bindings = steps.iter().map(|step| {
                    let variable = step.defines.map(|variable| tree.variable_label(variable));
                    (variable.unwrap_or(IGNORED.to_owned()), tree.label(step.value))
                });
                self.bind(id, bindings.collect(), tree.label(*result));
            }
            _ => unreachable!("`check` refuses the other forms"),
        }
    }

    fn constant(&mut self, id: String) {
        let stuck = format!("{id}/stuck");
        self.abstractions.push((id, IGNORED.to_owned(), stuck));
    }

    /// A constant for a call or a `let` that has no operand of its own.
    fn filler(&mut self, id: &str) -> String {
        let filler = format!("{id}/filler");
        self.constant(filler.clone());
        filler
    }

    fn curried_lambda(&mut self, id: String, mut parameters: Vec<String>, mut body: String) {
        if parameters.is_empty() {
            parameters.push(IGNORED.to_owned());
        }
        for (index, parameter) in parameters.into_iter().enumerate().rev() {
            let lambda = layer(&id, index);
            self.abstractions.push((lambda.clone(), parameter, body));
            body = lambda;
        }
    }

    fn curried_call(&mut self, id: String, mut operator: String, mut operands: Vec<String>) {
        if operands.is_empty() {
            operands.push(self.filler(&id));
        }
        for (index, operand) in (0..operands.len()).rev().zip(operands) {
            let site = layer(&id, index);
            self.applications.push((site.clone(), operator, operand));
            operator = site;
        }
    }

    fn bind(&mut self, id: String, mut bindings: Vec<(String, String)>, mut body: String) {
        if bindings.is_empty() {
            bindings.push((IGNORED.to_owned(), self.filler(&id)));
        }
        for (index, (variable, source)) in bindings.into_iter().enumerate().rev() {
            let (site, lambda) = (layer(&id, index), format!("{id}/{index}/scope"));
            self.abstractions.push((lambda.clone(), variable, body));
            self.applications.push((site.clone(), lambda, source));
            body = site;
        }
    }
}

/// One of the nested terms that encode a node. The outermost has the node's own label.
fn layer(id: &str, depth: usize) -> String {
    if depth == 0 { id.to_owned() } else { format!("{id}/{depth}") }
}

/// Refuses every form that has no encoding.
fn check(tree: &Tree) -> Result<(), SourceErrors> {
    let mut definitions = BTreeMap::new();
    let mut refused = Vec::new();
    for id in tree.ids() {
        if let Form::Block { steps, .. } = &tree[id].form {
            for (variable, value) in
                steps.iter().filter_map(|step| Some((step.defines?, step.value)))
            {
                if definitions.insert(variable, value).is_some() {
                    refused.push((
                        tree[value].place,
                        format!("a second definition of `{}`", tree.name(variable)),
                    ));
                }
            }
        }
    }
    for id in tree.ids() {
        let what = match (&tree[id].library, &tree[id].form) {
            (Some(name), _) | (_, Form::Primitive(name) | Form::Unknown { name, .. }) => {
                format!("`{name}`")
            }
            (_, Form::Reference(variable))
                if definitions.get(variable).is_some_and(|&value| id <= value) =>
            {
                format!("a recursive or early use of `{}`", tree.name(*variable))
            }
            (_, Form::Lambda(Lambda { rest: Some(_), .. })) => "a rest parameter".to_owned(),
            (_, Form::If { .. }) => "a conditional".to_owned(),
            (_, Form::Set { .. }) => "`set!`".to_owned(),
            (_, Form::CallCc { .. }) => "`call/cc`".to_owned(),
            (_, Form::Apply { .. }) => "`apply`".to_owned(),
            _ => continue,
        };
        refused.push((tree[id].place, what));
    }
    // One form may expand to several that are refused.
    refused.sort();
    refused.dedup_by_key(|(place, _)| *place);
    if refused.is_empty() {
        return Ok(());
    }
    Err(SourceErrors::new(refused.into_iter().map(|(place, what)| SourceError {
        place,
        message: format!("{what} is outside the pure lambda calculus; use `--analysis mcfa`"),
    })))
}
