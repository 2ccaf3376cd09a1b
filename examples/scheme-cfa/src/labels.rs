//! The symbols that stand for nodes and variables in facts, and the way back from results.
//!
//! A node is `line:column#number`, so that a person can read the results of a standalone binary.
//! The extra pieces that a node needs in an analysis's language are `line:column#number/piece`.

use crate::tree::{NodeId, Tree, Variable};

impl Tree {
    pub(crate) fn label(&self, id: NodeId) -> String {
        format!("{}#{}", self[id].place, id.0)
    }

    pub(crate) fn variable_label(&self, variable: Variable) -> String {
        format!("{}#{}", self.name(variable), variable.0)
    }
}

/// The parameter or variable that takes a value only to drop it.
pub const IGNORED: &str = "_";

/// The node with exactly this label.
pub fn node(label: &str) -> Option<NodeId> {
    number(label).map(NodeId)
}

/// The node that has this label, or that the piece belongs to.
pub fn owner(label: &str) -> NodeId {
    label.split('/').next().and_then(node).expect("results hold only the labels of the facts")
}

pub fn variable(label: &str) -> Option<Variable> {
    number(label).map(Variable)
}

fn number(label: &str) -> Option<usize> {
    label.rsplit_once('#')?.1.parse().ok()
}
