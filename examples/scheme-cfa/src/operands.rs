//! The operands that m-CFA is shown for a call.
//!
//! A procedure gets only the values of its operands. An unknown name may be a macro, which gets
//! their text, and so can reach the values of their parts. Those parts are passed to it as well.

use std::collections::BTreeSet;

use crate::tree::{Form, NodeId, Tree, Variable};

pub struct Operands<'a> {
    tree: &'a Tree,
    /// The variables that are bound to a `lambda`, and so are not the test of a clause.
    procedures: BTreeSet<Variable>,
}

impl<'a> Operands<'a> {
    pub fn new(tree: &'a Tree) -> Self {
        let bindings = tree.nodes.iter().flat_map(|node| match &node.form {
            Form::Let { bindings, .. } => bindings.clone(),
            Form::Block { steps, .. } => {
                steps.iter().filter_map(|step| Some((step.defines?, step.value))).collect()
            }
            _ => Vec::new(),
        });
        let procedures =
            bindings.filter(|&(_, source)| matches!(tree[source].form, Form::Lambda(_)));
        Operands { tree, procedures: procedures.map(|(variable, _)| variable).collect() }
    }

    pub fn of_call(&self, operator: NodeId, written: &[NodeId]) -> Vec<NodeId> {
        let mut operands = written.to_vec();
        if let Form::Unknown { as_macro: Some(_), .. } = self.tree[operator].form {
            operands.extend(written.iter().filter_map(|&operand| self.exposed_part(operand)));
        }
        operands
    }

    /// The `p` of `(increment! (car p))`, or the `e` of `(choose ((< x 1) e))`.
    fn exposed_part(&self, operand: NodeId) -> Option<NodeId> {
        let Form::Call { operator, operands } = &self.tree[operand].form else { return None };
        match (&self.tree[*operator].form, &self.tree[*operator].library) {
            (Form::Primitive(name), _) | (Form::Lambda(_), Some(name)) => {
                operands.first().copied().filter(|_| reads_a_field(name))
            }
            (Form::Lambda(_) | Form::Unknown { .. }, _) => None,
            (Form::Reference(variable), _) => {
                operands.last().copied().filter(|_| !self.procedures.contains(variable))
            }
            // A clause with only a test has the test's value.
            _ => Some(*operands.last().unwrap_or(operator)),
        }
    }
}

fn reads_a_field(name: &str) -> bool {
    let path = name.strip_prefix('c').and_then(|rest| rest.strip_suffix('r'));
    path.is_some_and(|path| path.chars().all(|step| "ad".contains(step)))
        || ["vector-ref", "list-ref"].contains(&name)
}
