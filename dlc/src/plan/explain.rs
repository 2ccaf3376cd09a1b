//! Plans a program whose rows will be explained.

use super::{Plan, Purpose, plan};
use crate::ir::{GoalKind, Program};

/// Any relation may be asked about, so none is dead.
pub fn explainable(program: &Program, purpose: Purpose) -> Plan {
    // A relation that is counted has to be computed, in no particular layout.
    let mut counted = program.clone();
    program.relations.ids().for_each(|id| counted.relations[id].print_size = true);
    let mut plan = plan(&counted, purpose);
    for (id, relation) in program.relations.iter() {
        plan.program.relations[id].print_size = relation.print_size;
    }
    Plan { explained: Some(program.rules.clone()), ..plan }
}

impl Plan {
    /// The goals of [`Plan::explained`], nested ones too. Some are in rules that never run.
    pub fn explained_goals(&self) -> Vec<&GoalKind> {
        let mut goals = Vec::new();
        for goal in self.explained.iter().flatten().flat_map(|rule| rule.goals()) {
            goal.walk(&mut |goal| goals.push(&goal.kind));
        }
        goals
    }
}
