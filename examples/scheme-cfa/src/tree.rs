//! The small language that Scheme expands to. Nodes and variables are numbered, so every variable
//! is distinct and a walk needs no recursion.

use std::collections::BTreeMap;
use std::ops::{Index, Range};

use crate::place::Place;

/// A node's number is higher than those of its children, and of the earlier steps of its block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub(crate) usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Variable(pub(crate) usize);

#[derive(Debug)]
pub struct Tree {
    pub(crate) nodes: Vec<Node>,
    pub(crate) variable_names: Vec<String>,
    pub(crate) mentions: Vec<Mention>,
    pub root: NodeId,
}

/// A piece of the text that has values.
#[derive(Debug)]
pub(crate) struct Mention {
    pub(crate) text: Range<Place>,
    pub(crate) subject: Subject,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Subject {
    /// The two differ for a `begin` whose expressions became steps of the body around it.
    Expression { first: NodeId, last: NodeId },
    /// The text binds or assigns the variable.
    Variable(Variable),
}

#[derive(Debug)]
pub struct Node {
    pub form: Form,
    pub place: Place,
    /// Whether the node is a whole expression of the file, rather than a piece of an expansion.
    pub written: bool,
    /// The library procedure that this node is part of. Each mention of one gets its own copy,
    /// whose nodes all have the place of the mention.
    pub library: Option<String>,
}

#[derive(Debug)]
pub enum Form {
    Constant(Constant),
    Reference(Variable),
    Primitive(String),
    /// A name that nothing defines.
    Unknown {
        name: String,
        /// If it may be a macro after all, the variables that it could give new values.
        as_macro: Option<Vec<Variable>>,
    },
    Lambda(Lambda),
    Call {
        operator: NodeId,
        operands: Vec<NodeId>,
    },
    Apply {
        operator: NodeId,
        arguments: NodeId,
    },
    CallCc {
        receiver: NodeId,
    },
    If {
        test: NodeId,
        consequent: NodeId,
        alternative: NodeId,
    },
    Set {
        variable: Variable,
        source: NodeId,
    },
    Let {
        bindings: Vec<(Variable, NodeId)>,
        body: NodeId,
    },
    /// Steps that run in order. What they define is in scope throughout, as in `letrec*`.
    Block {
        steps: Vec<Step>,
        result: NodeId,
    },
}

#[derive(Clone, Debug)]
pub enum Constant {
    Integer(i32),
    /// Any other number.
    Number,
    Boolean(bool),
    Symbol(String),
    String,
    Character,
    Null,
    Unspecified,
}

#[derive(Debug)]
pub struct Lambda {
    pub name: Option<String>,
    pub parameters: Vec<Variable>,
    pub rest: Option<Variable>,
    pub body: NodeId,
}

#[derive(Debug)]
pub struct Step {
    pub defines: Option<Variable>,
    pub value: NodeId,
}

impl Tree {
    pub fn ids(&self) -> impl Iterator<Item = NodeId> + use<> {
        (0..self.nodes.len()).map(NodeId)
    }

    pub fn name(&self, variable: Variable) -> &str {
        &self.variable_names[variable.0]
    }

    /// Each name that nothing defines, at its first use, in the order of the text.
    pub fn unknown_names(&self) -> Vec<(Place, &str)> {
        let mut first_uses = BTreeMap::new();
        for node in &self.nodes {
            if let Form::Unknown { name, .. } = &node.form {
                let first = first_uses.entry(name.as_str()).or_insert(node.place);
                *first = node.place.min(*first);
            }
        }
        let mut names: Vec<_> = first_uses.into_iter().map(|(name, place)| (place, name)).collect();
        names.sort();
        names
    }
}

impl Index<NodeId> for Tree {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id.0]
    }
}

impl Form {
    pub fn children(&self) -> Vec<NodeId> {
        match self {
            Form::Constant(_) | Form::Reference(_) | Form::Primitive(_) | Form::Unknown { .. } => {
                Vec::new()
            }
            Form::Lambda(lambda) => vec![lambda.body],
            Form::Call { operator, operands } => [&[*operator], operands.as_slice()].concat(),
            Form::Apply { operator, arguments } => vec![*operator, *arguments],
            Form::CallCc { receiver } => vec![*receiver],
            Form::If { test, consequent, alternative } => vec![*test, *consequent, *alternative],
            Form::Set { source, .. } => vec![*source],
            Form::Let { bindings, body } => {
                bindings.iter().map(|(_, source)| *source).chain([*body]).collect()
            }
            Form::Block { steps, result } => {
                steps.iter().map(|step| step.value).chain([*result]).collect()
            }
        }
    }

    /// The expression whose value this form calls, if it makes a call.
    pub fn operator(&self) -> Option<NodeId> {
        match self {
            Form::Call { operator, .. } | Form::Apply { operator, .. } => Some(*operator),
            Form::CallCc { receiver } => Some(*receiver),
            _ => None,
        }
    }
}
