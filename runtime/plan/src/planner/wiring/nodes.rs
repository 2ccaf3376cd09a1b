//! The nodes of a circuit that is being made. No two are equal, and none does what is done already.

use dlc_core::table::Table;
use dlc_core::{RelationId, Sort};
use rustc_hash::FxHashMap;

use super::registers;
use crate::circuit::{Kind, Node, NodeId, Recipe, Slot};

#[derive(Default)]
pub struct Nodes {
    nodes: Table<NodeId, Node>,
    ids: FxHashMap<(Kind, Vec<Sort>), NodeId>,
}

impl std::ops::Index<NodeId> for Nodes {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id]
    }
}

impl Nodes {
    pub fn finish(self) -> Table<NodeId, Node> {
        self.nodes
    }

    /// It is in a loop if one of its inputs is. So what a loop does not change is done outside it.
    pub fn add(&mut self, kind: Kind, columns: Vec<Sort>) -> NodeId {
        let scope = kind.inputs().into_iter().find_map(|input| self[input].scope);
        let scope = scope.filter(|_| !matches!(kind, Kind::Exit(_)));
        let make = |(kind, columns): &(Kind, Vec<Sort>)| {
            self.nodes.push(Node { kind: kind.clone(), columns: columns.clone(), scope })
        };
        *self.ids.entry((kind, columns)).or_insert_with_key(make)
    }

    pub fn feedback(&mut self, relation: RelationId, columns: Vec<Sort>, scope: usize) -> NodeId {
        self.nodes.push(Node { kind: Kind::Feedback(relation), columns, scope: Some(scope) })
    }

    pub fn exit(&mut self, node: NodeId) -> NodeId {
        let Node { columns, scope, .. } = &self[node];
        if scope.is_some() { self.add(Kind::Exit(node), columns.clone()) } else { node }
    }

    pub fn union(
        &mut self,
        added: Vec<NodeId>,
        removed: Vec<NodeId>,
        columns: Vec<Sort>,
    ) -> NodeId {
        match (&added[..], &removed[..]) {
            (&[only], []) => only,
            _ => self.add(Kind::Union { added, removed }, columns),
        }
    }

    pub fn select(&mut self, node: NodeId, chosen: &[usize]) -> NodeId {
        let columns = chosen.iter().map(|&column| self[node].columns[column]).collect();
        let results = registers(chosen.iter().copied());
        self.map(node, Recipe { operations: Vec::new(), results, span: None }, columns)
    }

    pub fn map(&mut self, input: NodeId, recipe: Recipe, columns: Vec<Sort>) -> NodeId {
        let register = |slot: &Slot| if let Slot::Register(at) = *slot { Some(at) } else { None };
        let chosen: Option<Vec<usize>> = recipe.results.iter().map(register).collect();
        match (chosen.filter(|_| recipe.operations.is_empty()), &self[input].kind) {
            (Some(chosen), _) if chosen.iter().copied().eq(0..self[input].columns.len()) => input,
            (Some(chosen), &Kind::Join { sides, key, columns: ref joined }) => {
                let joined = chosen.iter().map(|&column| joined[column]).collect();
                self.add(Kind::Join { sides, key, columns: joined }, columns)
            }
            _ => self.add(Kind::Map(input, recipe), columns),
        }
    }

    /// By how many columns a node is divided, if it is arranged.
    pub fn key(&self, node: NodeId) -> Option<usize> {
        match self[node].kind {
            Kind::Arrange(_, key) => Some(key),
            Kind::Distinct(input) | Kind::Fold(input, _) => self.key(input),
            _ => None,
        }
    }

    pub fn arrange(&mut self, node: NodeId, key: usize) -> NodeId {
        let columns = self[node].columns.clone();
        if self.key(node) == Some(key) { node } else { self.add(Kind::Arrange(node, key), columns) }
    }

    pub fn distinct(&mut self, node: NodeId, key: usize) -> NodeId {
        let arranged = self.arrange(node, key);
        match self[arranged].kind {
            Kind::Distinct(_) => arranged,
            _ => self.add(Kind::Distinct(arranged), self[node].columns.clone()),
        }
    }
}
