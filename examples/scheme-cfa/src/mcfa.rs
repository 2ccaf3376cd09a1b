//! Feeds a tree to `programs/mcfa.dl`, and reads its results.

use std::collections::BTreeSet;
use std::path::Path;

use crate::Error;
use crate::findings::{Findings, Value};
use crate::labels::{self, IGNORED, owner};
use crate::operands::Operands;
use crate::tree::{Constant, Form, Lambda, NodeId, Step, Tree, Variable};

mod datalog {
    include!(concat!(env!("OUT_DIR"), "/mcfa.rs"));
}

/// Where `lambda_arg_list` puts a rest parameter.
const REST_POSITION: i32 = -1;

/// The primitive that gives a recursive variable a place but no value. Programs cannot name it.
const UNDEFINED: &str = "undefined";

// How `scheme-unknown.dl` spells the primitive that gives a value from unseen code, the kind of that
// value, and its name as a callee.
const UNKNOWN_VALUE: &str = "(unknown value)";
const UNKNOWN_KIND: &str = "anything";
const UNKNOWN_PROCEDURE: &str = "(unknown procedure)";

pub fn primitives() -> Result<BTreeSet<String>, Error> {
    let results = datalog::Program::new().run()?;
    Ok(results.primitive.iter().map(|(name,)| name).filter(|name| name != UNDEFINED).collect())
}

pub fn save_facts(tree: &Tree, depth: u32, folder: &Path) -> Result<(), Error> {
    Ok(program(tree, depth).save(folder)?)
}

pub fn run(tree: &Tree, depth: u32, asked: &[NodeId]) -> Result<Findings, Error> {
    let mut program = program(tree, depth);
    program.asked.extend(asked.iter().map(|&id| (tree.label(id),)));
    let results = program.run()?;
    let unreachable: BTreeSet<_> =
        results.unreachable.iter().filter_map(|(id,)| labels::node(&id)).collect();
    let calls = results.invokes.iter().filter_map(|(site, target)| {
        let site = labels::node(&site).filter(|&site| tree[site].form.operator().is_some())?;
        Some((site, callee(target)))
    });
    let values = results
        .may_hold
        .iter()
        .filter_map(|(variable, held)| Some((labels::variable(&variable)?, value(held))));
    Ok(Findings {
        results: results.result.iter().map(|(result,)| value(result)).collect(),
        calls: calls.collect(),
        values: values.collect(),
        returns: results.may_be.iter().map(|(id, found)| (owner(&id), value(found))).collect(),
        reached: tree.ids().filter(|id| !unreachable.contains(id)).collect(),
        most_values: results.most_values.iter().map(|(most,)| most).next(),
    })
}

fn callee(callee: datalog::Callee) -> Value {
    match callee {
        datalog::Callee::Lambda { lambda } => Value::Lambda(owner(&lambda)),
        datalog::Callee::Builtin { name } if name == UNKNOWN_PROCEDURE => Value::Unknown,
        datalog::Callee::Builtin { name } => Value::Primitive(name),
        datalog::Callee::Resume { site } => Value::Continuation(owner(&site)),
    }
}

fn value(value: datalog::Value) -> Value {
    use datalog::Value as Row;
    match value {
        Row::Number { literal } => Value::Integer(literal),
        Row::Boolean { literal } => Value::Boolean(literal != "#f"),
        Row::Symbol { name } => Value::Symbol(name),
        Row::Some { kind } if kind == UNKNOWN_KIND => Value::Unknown,
        Row::Some { kind } => Value::Some(kind),
        Row::Null => Value::Null,
        Row::Unspecified | Row::Undefined => Value::Unspecified,
        Row::Pair { site, .. } => Value::Pair(owner(&site)),
        Row::Vector { site, .. } => Value::Vector(owner(&site)),
        Row::Closure { lambda, .. } => Value::Lambda(owner(&lambda)),
        Row::Continuation { site, .. } => Value::Continuation(owner(&site)),
        Row::Primitive { name } => Value::Primitive(name),
    }
}

fn program(tree: &Tree, depth: u32) -> datalog::Program {
    let mut facts = Facts { tree, operands: Operands::new(tree), program: datalog::Program::new() };
    facts.program.depth.insert((depth,));
    facts.program.top_exp.insert((tree.label(tree.root),));
    tree.ids().for_each(|id| facts.node(id));
    facts.program
}

struct Facts<'a> {
    tree: &'a Tree,
    operands: Operands<'a>,
    program: datalog::Program,
}

impl Facts<'_> {
    fn node(&mut self, node: NodeId) {
        let tree = self.tree;
        let (id, label) = (tree.label(node), |child: &NodeId| tree.label(*child));
        match &tree[node].form {
            Form::Constant(constant) => self.constant(id, constant),
            Form::Reference(variable) => {
                self.program.var.insert((id, tree.variable_label(*variable)))
            }
            Form::Primitive(name) => self.program.prim.insert((id, name.clone())),
            Form::Unknown { as_macro, .. } => self.unknown(id, as_macro.as_deref().unwrap_or(&[])),
            Form::Lambda(lambda) => self.lambda(id, lambda),
            Form::Call { operator, operands } => {
                let list = self.operands(&id, &self.operands.of_call(*operator, operands));
                match tree[*operator].form {
                    Form::Primitive(_) => {
                        self.program.prim_call.insert((id, label(operator), list))
                    }
                    _ => self.program.call.insert((id, label(operator), list)),
                }
            }
            Form::Apply { operator, arguments } => {
                self.primitive_call(id, "apply", &[*operator, *arguments])
            }
            Form::CallCc { receiver } => self.program.callcc.insert((id, label(receiver))),
            Form::If { test, consequent, alternative } => {
                self.program.r#if.insert((id, label(test), label(consequent), label(alternative)));
            }
            Form::Set { variable, source } => {
                self.program.setb.insert((id, tree.variable_label(*variable), label(source)))
            }
            Form::Let { bindings, body } => {
                let bindings = bindings
                    .iter()
                    .map(|(variable, source)| (tree.variable_label(*variable), label(source)));
                self.bind(id, bindings, label(body));
            }
            Form::Block { steps, result } => self.block(id, steps, label(result)),
        }
    }

    /// A constant that the analysis has no syntax for is a call of a primitive that returns its
    /// like.
    fn constant(&mut self, id: String, constant: &Constant) {
        match constant {
            Constant::Integer(number) => self.program.num.insert((id, *number)),
            Constant::Boolean(truth) => {
                self.program.bool.insert((id, if *truth { "#t" } else { "#f" }.to_owned()))
            }
            Constant::Symbol(name) => {
                let datum = format!("{id}/datum");
                self.program.var.insert((datum.clone(), name.clone()));
                self.program.quotation.insert((id, datum));
            }
            Constant::Number => self.primitive_call(id, "+", &[]),
            Constant::String => self.primitive_call(id, "string", &[]),
            Constant::Character => self.primitive_call(id, "integer->char", &[]),
            Constant::Null => self.primitive_call(id, "list", &[]),
            Constant::Unspecified => self.primitive_call(id, "void", &[]),
        }
    }

    fn unknown(&mut self, id: String, assigns: &[Variable]) {
        if assigns.is_empty() {
            return self.primitive_call(id, UNKNOWN_VALUE, &[]);
        }
        let mut assignments = Vec::new();
        for (index, &variable) in assigns.iter().enumerate() {
            let (assignment, source) = (format!("{id}/{index}"), format!("{id}/{index}/value"));
            self.primitive_call(source.clone(), UNKNOWN_VALUE, &[]);
            let variable = self.tree.variable_label(variable);
            self.program.setb.insert((assignment.clone(), variable, source));
            assignments.push((IGNORED.to_owned(), assignment));
        }
        let value = format!("{id}/value");
        self.primitive_call(value.clone(), UNKNOWN_VALUE, &[]);
        self.bind(id, assignments, value);
    }

    fn lambda(&mut self, id: String, lambda: &Lambda) {
        let list = format!("{id}/parameters");
        let rest = lambda.rest.iter().map(|variable| (REST_POSITION, variable));
        for (position, variable) in (0..).zip(&lambda.parameters).chain(rest) {
            self.program.lambda_arg_list.insert((
                list.clone(),
                position,
                self.tree.variable_label(*variable),
            ));
        }
        self.program.lambda.insert((id, list, self.tree.label(lambda.body)));
    }

    /// A `let` of the block's variables, around one `let` for each step. A definition is a `set!`.
    fn block(&mut self, id: String, steps: &[Step], result: String) {
        let mut declared = Vec::new();
        let mut rest = result;
        for (index, step) in steps.iter().enumerate().rev() {
            let piece = format!("{id}/{index}");
            let mut action = self.tree.label(step.value);
            if let Some(variable) = step.defines.map(|variable| self.tree.variable_label(variable))
            {
                let (assignment, undefined) =
                    (format!("{piece}/define"), format!("{piece}/undefined"));
                self.program.setb.insert((assignment.clone(), variable.clone(), action));
                self.primitive_call(undefined.clone(), UNDEFINED, &[]);
                declared.push((variable, undefined));
                action = assignment;
            }
            self.bind(piece.clone(), [(IGNORED.to_owned(), action)], rest);
            rest = piece;
        }
        self.bind(id, declared, rest);
    }

    fn bind(
        &mut self,
        id: String,
        bindings: impl IntoIterator<Item = (String, String)>,
        body: String,
    ) {
        let list = format!("{id}/bindings");
        self.program.let_list.extend(
            bindings.into_iter().map(|(variable, source)| (list.clone(), variable, source)),
        );
        self.program.r#let.insert((id, list, body));
    }

    fn primitive_call(&mut self, id: String, name: &str, operands: &[NodeId]) {
        let (operator, list) = (format!("{id}/primitive"), self.operands(&id, operands));
        self.program.prim.insert((operator.clone(), name.to_owned()));
        self.program.prim_call.insert((id, operator, list));
    }

    /// Returns the id of the list.
    fn operands(&mut self, id: &str, operands: &[NodeId]) -> String {
        let list = format!("{id}/operands");
        let rows = (0..)
            .zip(operands)
            .map(|(position, operand)| (list.clone(), position, self.tree.label(*operand)));
        self.program.call_arg_list.extend(rows);
        list
    }
}
