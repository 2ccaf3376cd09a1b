//! Types as sets of values, and how they meet.
//!
//! Subtypes form a forest, in which two nodes overlap only if one lies above the other. A type is
//! a set of nodes of which none lies above another, so unions need no nodes of their own. Above
//! each primitive stands a root for its constants and computed values, which fit every subtype.

use std::rc::Rc;

use dlc_core::table::{Id, Table};
use dlc_core::{Sort, ids};

use crate::diagnostic::listed;

ids!(NodeId);

/// In the order in which a constant that could be several of them is settled.
pub const PRIMITIVES: [(&str, Sort); 4] = [
    ("number", Sort::Number),
    ("unsigned", Sort::Unsigned),
    ("float", Sort::Float),
    ("symbol", Sort::Symbol),
];

/// Sorted nodes. With none, no value has this type.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Type(Rc<[NodeId]>);

struct Node {
    name: String,
    parent: Option<NodeId>,
    root: NodeId,
    sort: Sort,
}

pub struct Types {
    nodes: Table<NodeId, Node>,
    /// For messages.
    unions: Vec<(Type, String)>,
}

impl Type {
    fn of(nodes: impl IntoIterator<Item = NodeId>) -> Self {
        let mut nodes: Vec<NodeId> = nodes.into_iter().collect();
        nodes.sort();
        nodes.dedup();
        Self(nodes.into())
    }

    /// Any value of these primitive sorts.
    pub fn any(sorts: &[Sort]) -> Self {
        Self::of(
            (0..PRIMITIVES.len())
                .filter(|&index| sorts.contains(&PRIMITIVES[index].1))
                .map(NodeId::new),
        )
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl Types {
    /// The roots of the primitive sorts, and nothing else.
    pub fn new() -> Self {
        let mut types = Self { nodes: Table::default(), unions: Vec::new() };
        for (name, sort) in PRIMITIVES {
            types.add_root(name.to_owned(), sort);
        }
        types
    }

    pub fn add_root(&mut self, name: String, sort: Sort) -> Type {
        let root = NodeId::new(self.nodes.len());
        Type::of([self.nodes.push(Node { name, parent: None, root, sort })])
    }

    /// `None` if the base is a union.
    pub fn add_subtype(&mut self, name: String, base: &Type) -> Option<Type> {
        let [parent] = base.0[..] else { return None };
        let Node { root, sort, .. } = self.nodes[parent];
        Some(Type::of([self.nodes.push(Node { name, parent: Some(parent), root, sort })]))
    }

    pub fn add_union(&mut self, name: String, members: &[Type]) -> Type {
        let union = self.join(members);
        self.unions.push((union.clone(), name));
        union
    }

    fn covers(&self, wide: &Type, node: Option<NodeId>) -> bool {
        std::iter::successors(node, |&node| self.nodes[node].parent)
            .any(|node| wide.0.binary_search(&node).is_ok())
    }

    /// The values that are in any of them.
    pub fn join(&self, members: &[Type]) -> Type {
        let all = Type::of(members.iter().flat_map(|member| member.0.iter().copied()));
        Type::of(all.0.iter().copied().filter(|&node| !self.covers(&all, self.nodes[node].parent)))
    }

    /// The values that are in both.
    pub fn meet(&self, left: &Type, right: &Type) -> Type {
        if left == right {
            return left.clone();
        }
        let in_right = left.0.iter().filter(|&&node| self.covers(right, Some(node)));
        Type::of(
            in_right.chain(right.0.iter().filter(|&&node| self.covers(left, Some(node)))).copied(),
        )
    }

    /// Whether every value of `value` may be stored where `column` is declared.
    pub fn fits(&self, value: &Type, column: &Type) -> bool {
        value
            .0
            .iter()
            .all(|&node| self.nodes[node].parent.is_none() || self.covers(column, Some(node)))
    }

    /// Every value that is stored the way this type's are.
    pub fn widen(&self, narrow: &Type) -> Type {
        Type::of(narrow.0.iter().map(|&node| self.nodes[node].root))
    }

    /// The first of its sorts. Only a constant or a computed value can have several.
    pub fn sort(&self, of: &Type) -> Sort {
        of.0.first().map_or(Sort::Number, |&node| self.nodes[node].sort)
    }

    pub fn has_several_sorts(&self, of: &Type) -> bool {
        of.0.iter().any(|&node| self.nodes[node].sort != self.sort(of))
    }

    /// For a message: with its backticks, or as words.
    pub fn show(&self, shown: &Type) -> String {
        let names: Vec<&str> = shown.0.iter().map(|&node| &*self.nodes[node].name).collect();
        if self.has_several_sorts(shown) {
            return listed(&names.iter().map(|name| format!("`{name}`")).collect::<Vec<_>>(), "or");
        }
        match self.unions.iter().find(|(union, _)| union == shown && names.len() > 1) {
            Some((_, name)) => format!("`{name}`"),
            None => format!("`{}`", names.join(" | ")),
        }
    }
}
