//! The graph of which relation needs which, its strata, and its picture.

use std::collections::BTreeSet;
use std::fmt::Write;

use dlc_core::source::Span;
use dlc_core::table::{Id, Table};
use dlc_core::{Goal, GoalKind, RelationId};
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Dfs, EdgeRef};

use super::declare::Declarations;

/// How a rule uses a relation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Usage {
    Positive,
    Negated,
    Aggregated,
}

/// An edge from the head of a rule to a relation in its body.
#[derive(Clone, Copy)]
pub struct Need {
    pub usage: Usage,
    /// The literal.
    pub span: Span,
}

/// Relations that the compiler made count as parts of the relation whose rule they serve.
pub struct Dependencies {
    /// A node's index is its relation's.
    pub graph: DiGraph<(), Need>,
    /// Groups of mutually recursive relations, each after those that it needs.
    pub strata: Vec<Vec<RelationId>>,
    pub stratum: Table<RelationId, usize>,
}

pub fn node(relation: RelationId) -> NodeIndex {
    NodeIndex::new(relation.index())
}

pub fn relation(node: NodeIndex) -> RelationId {
    RelationId::new(node.index())
}

impl Dependencies {
    pub fn of(declared: &Declarations) -> Self {
        let mut graph = DiGraph::new();
        declared.relations.ids().for_each(|_| _ = graph.add_node(()));
        for rule in &declared.program.rules {
            let head = declared.relations[rule.head.relation].owner.unwrap_or(rule.head.relation);
            for outer in rule.goals() {
                let usage = match outer.kind {
                    GoalKind::Not { .. } => Usage::Negated,
                    GoalKind::Aggregate(_) => Usage::Aggregated,
                    _ => Usage::Positive,
                };
                outer.walk(&mut |goal: &Goal| {
                    if let Some(atom) =
                        goal.atom().filter(|atom| declared.relations[atom.relation].owner.is_none())
                    {
                        graph.add_edge(
                            node(head),
                            node(atom.relation),
                            Need { usage, span: goal.span },
                        );
                    }
                });
            }
        }
        let mut strata: Vec<Vec<RelationId>> = petgraph::algo::kosaraju_scc(&graph)
            .into_iter()
            .map(|group| group.into_iter().map(relation).collect())
            .collect();
        strata.retain(|group| declared.relations[group[0]].owner.is_none());
        let mut stratum: Table<RelationId, usize> =
            declared.relations.ids().map(|_| usize::MAX).collect();
        for (index, group) in strata.iter_mut().enumerate() {
            group.sort();
            group.iter().for_each(|&member| stratum[member] = index);
        }
        Self { graph, strata, stratum }
    }

    pub fn are_together(&self, left: RelationId, right: RelationId) -> bool {
        self.stratum[left] == self.stratum[right] && self.stratum[left] != usize::MAX
    }

    pub fn is_recursive(&self, id: RelationId) -> bool {
        self.graph.neighbors(node(id)).any(|other| self.are_together(id, relation(other)))
    }

    /// The relations that some output depends on.
    pub fn needed(&self, declared: &Declarations) -> BTreeSet<RelationId> {
        let outputs = declared
            .program
            .relations
            .iter()
            .filter(|(_, relation)| relation.print_size || !relation.outputs.is_empty());
        let mut search = Dfs::empty(&self.graph);
        search.stack.extend(outputs.map(|(id, _)| node(id)));
        std::iter::from_fn(|| search.next(&self.graph).map(relation)).collect()
    }

    /// Arrows follow the data. Names are made of letters, digits and `_?.`, so need no escapes.
    pub fn dot(&self, declared: &Declarations) -> String {
        let name = |id: RelationId| &declared.program.relations[id].name;
        let mut dot = String::from("digraph dependencies {\n    node [shape=box];\n");
        for (index, group) in self.strata.iter().enumerate() {
            _ = writeln!(
                dot,
                "    subgraph cluster_{index} {{\n        label=\"stratum {}\";",
                index + 1
            );
            group.iter().for_each(|&member| _ = writeln!(dot, "        \"{}\";", name(member)));
            dot.push_str("    }\n");
        }
        let edges = self
            .graph
            .edge_references()
            .map(|edge| (relation(edge.target()), relation(edge.source()), edge.weight().usage));
        for (from, to, usage) in edges.collect::<BTreeSet<_>>() {
            let offends = if self.are_together(from, to) {
                ", color=red, fontcolor=red, penwidth=2"
            } else {
                ""
            };
            let attributes = match usage {
                Usage::Positive => String::new(),
                Usage::Negated => format!(" [label=\"negation\", style=dashed{offends}]"),
                Usage::Aggregated => format!(" [label=\"aggregate\", style=dotted{offends}]"),
            };
            _ = writeln!(dot, "    \"{}\" -> \"{}\"{attributes};", name(from), name(to));
        }
        dot + "}\n"
    }
}
