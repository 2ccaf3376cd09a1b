//! What an analysis found, in terms of the tree and with the contexts left out.

use std::collections::BTreeSet;

use crate::tree::{Constant, NodeId, Variable};

#[derive(Debug, Default, PartialEq)]
pub struct Findings {
    pub results: BTreeSet<Value>,
    /// A call site, and a procedure that it may invoke.
    pub calls: BTreeSet<(NodeId, Value)>,
    /// A variable, and a value that it may hold.
    pub values: BTreeSet<(Variable, Value)>,
    /// An expression that the run was asked about, and a value that it may return.
    pub returns: BTreeSet<(NodeId, Value)>,
    pub reached: BTreeSet<NodeId>,
    /// The most values that one expression has in one context, which is 1 if nothing was confused.
    /// Only m-CFA counts them.
    pub most_values: Option<i32>,
}

/// A value that a run makes is named by the node that makes it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Value {
    Lambda(NodeId),
    Continuation(NodeId),
    Primitive(String),
    Pair(NodeId),
    Vector(NodeId),
    Boolean(bool),
    Integer(i32),
    Symbol(String),
    /// Any value of the kind, such as "number" or "string".
    Some(String),
    Null,
    Unspecified,
    /// Whatever code outside the program makes, or was given and hands back.
    Unknown,
}

impl From<&Constant> for Value {
    fn from(constant: &Constant) -> Value {
        match constant {
            Constant::Integer(number) => Value::Integer(*number),
            Constant::Number => Value::Some("number".to_owned()),
            Constant::Boolean(truth) => Value::Boolean(*truth),
            Constant::Symbol(name) => Value::Symbol(name.clone()),
            Constant::String => Value::Some("string".to_owned()),
            Constant::Character => Value::Some("character".to_owned()),
            Constant::Null => Value::Null,
            Constant::Unspecified => Value::Unspecified,
        }
    }
}
