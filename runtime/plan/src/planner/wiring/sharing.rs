//! Which loops share their operators.
//!
//! That makes a round cheap however many nodes the loop has. But every arrangement in it then takes
//! a round of its own, and it holds a copy of what it joins from outside.

use std::collections::{BTreeMap, BTreeSet};

use crate::circuit::{Circuit, Kind, Node, NodeId};

/// In a loop with this many arrangements, most are usually idle in any one round. One whose rows all
/// pass through all of them would be quicker without sharing.
const MANY_ARRANGEMENTS: usize = 32;

/// With `always`, every loop that can.
pub fn shared_loops(circuit: &Circuit, always: bool) -> BTreeSet<usize> {
    let (needed, mut loops) = (circuit.needed(), BTreeMap::<usize, Vec<&Node>>::new());
    for (_, node) in circuit.nodes.iter().filter(|(id, _)| needed[*id]) {
        node.scope.into_iter().for_each(|scope| loops.entry(scope).or_default().push(node));
    }
    loops.retain(|_, nodes| {
        let arrangements = nodes.iter().filter(|node| matches!(node.kind, Kind::Arrange(..)));
        (always || arrangements.count() >= MANY_ARRANGEMENTS)
            && nodes.iter().all(|node| bears_delay(circuit, node))
    });
    loops.into_keys().collect()
}

/// Whether it is still right if some of its rows come rounds later than others. A row that was let
/// through too soon could go on to support itself.
fn bears_delay(circuit: &Circuit, node: &Node) -> bool {
    let is_outside = |id: NodeId| circuit.nodes[id].scope.is_none();
    match &node.kind {
        Kind::Fold(..) => false,
        // This refuses a subsumption, and a negation whose body is computed in the loop. What is outside
        // is arranged no later than any row inside, so a row and its match with that come in one round.
        Kind::Union { added, removed } => removed.iter().all(|&part| {
            matches!(circuit.nodes[part].kind,
                Kind::Join { sides: [all, present], .. } if *added == [all] && is_outside(present))
        }),
        _ => true,
    }
}
