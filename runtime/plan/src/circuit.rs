//! A plan for rows that change: a graph of operators over collections of rows.
//!
//! A collection is a bag, which holds each row some number of times. A recursion is a **loop**, in
//! which a collection also differs from round to round. An **arranged** collection is sorted, and
//! is divided among the workers by its first columns.

use std::collections::BTreeSet;

use dlc_core::source::Span;
use dlc_core::table::Table;
use dlc_core::{ConstantId, ConstructorId, Function, FunctorId, Predicate, RelationId, Sort, ids};

pub use crate::planner::wiring::{Hindrance, Obstacle, Rules, Statistics, obstacles};

ids!(NodeId);

pub struct Circuit {
    /// Each comes after its inputs, and an exit comes after all of its loop. Some may be of no use.
    pub nodes: Table<NodeId, Node>,
    /// Each [`Kind::Feedback`], and what it gives in the next round.
    pub feedbacks: Vec<(NodeId, NodeId)>,
    pub outputs: Vec<Output>,
    /// The loops whose nodes share one operator of each kind. None has a [`Kind::Fold`].
    pub shared: BTreeSet<usize>,
}

/// An arranged set outside any loop.
pub struct Output {
    pub relation: RelationId,
    pub node: NodeId,
    /// The relation's column for each of the node's. If its rows are only counted, there is none.
    pub order: Vec<usize>,
}

pub struct Node {
    pub kind: Kind,
    pub columns: Vec<Sort>,
    /// The loop that it is in.
    pub scope: Option<usize>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Kind {
    /// A relation's input and its facts.
    Given(RelationId),
    /// One row of no columns.
    Unit,
    Map(NodeId, Recipe),
    Union {
        added: Vec<NodeId>,
        removed: Vec<NodeId>,
    },
    /// Divided by this many columns.
    Arrange(NodeId, usize),
    /// Each row of an arranged collection once. It is arranged in the same way.
    Distinct(NodeId),
    /// The input is arranged by a group, after which each row has a tag and a value. A tag of zero
    /// asks for the group's result, and any other marks a value to fold. Each row of the output is a
    /// group, whether its fold has failed, and the result or else the message as a symbol.
    Fold(NodeId, Folding),
    /// Both sides are arranged by `key` columns. The result has these of all their columns.
    Join {
        sides: [NodeId; 2],
        key: usize,
        columns: Vec<usize>,
    },
    /// The rows that a loop's last round has derived for a relation.
    Feedback(RelationId),
    /// A collection as it is when its loop has ended.
    Exit(NodeId),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Folding {
    pub step: FoldStep,
    pub sort: Sort,
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum FoldStep {
    Builtin(dlc_core::Fold),
    /// The slot is a constant or a column of the group.
    User(FunctorId, Slot),
}

/// What becomes of each row. Its words are the first registers, and operations add others.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Recipe {
    pub operations: Vec<Operation>,
    pub results: Vec<Slot>,
    /// The rule, if an operation can fail or warn.
    pub span: Option<Span>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Slot {
    Register(usize),
    Constant(ConstantId),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Operation {
    Same(Slot, Slot),
    Test(Predicate, Slot, Slot),
    /// Adds a register for the term.
    Make(ConstructorId, Vec<Slot>),
    /// Adds one for each field, if the term has this constructor.
    Split(ConstructorId, Slot),
    /// Adds one for the result.
    Call(Function, Vec<Slot>),
    /// Tests a `member`, or else adds a register that takes each value in turn.
    Range {
        sort: Sort,
        bounds: Vec<Slot>,
        compared: bool,
        member: Option<Slot>,
    },
    /// These have no solution. Their registers are their own.
    Not(Vec<Operation>),
    /// Unless the first is zero, the second is the message of a fault.
    Raise(Slot, Slot),
}

impl Kind {
    pub fn inputs(&self) -> Vec<NodeId> {
        match self {
            Self::Given(_) | Self::Unit | Self::Feedback(_) => Vec::new(),
            Self::Map(input, _)
            | Self::Arrange(input, _)
            | Self::Distinct(input)
            | Self::Fold(input, _)
            | Self::Exit(input) => vec![*input],
            Self::Union { added, removed } => [&added[..], removed].concat(),
            Self::Join { sides, .. } => sides.to_vec(),
        }
    }
}

impl Circuit {
    /// For each node, whether an output depends on it.
    pub fn needed(&self) -> Table<NodeId, bool> {
        let mut needed: Table<NodeId, bool> = self.nodes.ids().map(|_| false).collect();
        let mut waiting = Vec::from_iter(self.outputs.iter().map(|output| output.node));
        while let Some(node) = waiting.pop() {
            if !std::mem::replace(&mut needed[node], true) {
                waiting.extend(self.nodes[node].kind.inputs());
                let is_feedback = matches!(self.nodes[node].kind, Kind::Feedback(_));
                waiting.extend(is_feedback.then(|| self.source(node)));
            }
        }
        needed
    }

    /// What a feedback gives in the next round.
    pub fn source(&self, feedback: NodeId) -> NodeId {
        let found = self.feedbacks.iter().find(|(own, _)| *own == feedback);
        found.expect("every feedback has a source").1
    }
}
