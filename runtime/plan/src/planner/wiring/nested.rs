//! Negations and aggregates that read relations.

use dlc_core::{Aggregate, Fold, Goal, GoalKind, Operand, Sort, VariableId};

use super::chain::{Chain, Wanted};
use super::stream::{Stream, is_rowwise, operands};
use crate::circuit::{FoldStep, Folding, Kind, Operation, Slot};
use crate::planner::clause::{needs_guard, variables};
use crate::planner::reach::{Body, Known};

impl Chain<'_, '_, '_> {
    /// The solutions of a nested body. Where it is one atom that binds what it is given, or is given
    /// nothing, it stands alone. Otherwise it starts from each value of `outer` so far.
    fn inner(&mut self, outer: &[VariableId], goals: &[Goal], wanted: Wanted<'_>) -> Stream {
        let program = &self.wiring.rules.program;
        let readers =
            goals.iter().filter(|it| !is_rowwise(it) || matches!(it.kind, GoalKind::Range { .. }));
        let is_small = matches!(&Vec::from_iter(readers)[..], [only] if only.atom().is_some());
        let is_complete = || {
            let nothing = Known::new(self.clause.variables.len(), &[]);
            let is_mentioned = |&id: &VariableId| {
                goals.iter().any(|it| it.operands().contains(&Operand::Variable(id)))
            };
            outer.iter().all(is_mentioned)
                && !Body::new(program, goals).solvable(nothing).contains(&false)
        };
        let is_safe = !goals.iter().any(|goal| needs_guard(program, goal));
        let stands_alone = is_safe && (outer.is_empty() || (is_small && is_complete()));
        let start = (!stands_alone).then(|| {
            let node =
                self.wiring.arranged((&self.stream, self.clause), (outer, outer.len()), true);
            Stream::of_variables(node, outer, self.clause.span)
        });
        self.wiring.conjunction(self.clause, goals, start, wanted)
    }

    /// Takes away the solutions so far for which the body has one.
    pub fn negate(&mut self, outer: &[VariableId], goals: &[Goal]) {
        // In the order of an atom's columns, so that rules share its arrangement.
        let written = goals.iter().flat_map(Goal::operands).chain(operands(outer));
        let key = Vec::from_iter(variables(written).into_iter().filter(|id| outer.contains(id)));
        let columns = self.keyed(&self.stream, &key);
        let all = self.arrange((&columns, key.len()), false);

        let inner = self.inner(&key, goals, Wanted { variables: &key, counts: false });
        let present = self.wiring.arranged((&inner, self.clause), (&key, key.len()), true);
        let (nodes, kept) = (&mut self.wiring.nodes, (0..columns.len()).collect());
        let sorts = nodes[all].columns.clone();
        let refuted = Kind::Join { sides: [all, present], key: key.len(), columns: kept };
        let refuted = nodes.add(refuted, sorts.clone());
        self.stream.node = nodes.union(vec![all], vec![refuted], sorts);
    }

    pub fn aggregate(&mut self, aggregate: &Aggregate) {
        let Aggregate { result, fold, sort, target, ref outer, ref body, ref distinct } =
            *aggregate;
        let (clause, span) = (self.clause, self.clause.span);
        let live =
            variables(operands(&self.keyed(&self.stream, outer)).into_iter().chain([result]));
        let live =
            Vec::from_iter(live.into_iter().filter(|&id| self.stream.has(Operand::Variable(id))));
        if !self.stream.operations.is_empty() {
            self.narrow(&live);
        }

        let counted = distinct.as_deref().filter(|_| !matches!(fold, Fold::Min | Fold::Max));
        let told = operands(&[outer, counted.unwrap_or_default()].concat());
        let told = variables(told.into_iter().chain(target));
        let counts = distinct.is_none() && !matches!(fold, Fold::Min | Fold::Max);
        let mut inner = self.inner(outer, body, Wanted { variables: &told, counts });
        if counted.is_some() {
            let node = self.wiring.arranged((&inner, clause), (&told, told.len()), true);
            inner = Stream::of_variables(node, &told, span);
        }

        let [zero, one] = [false, true].map(|bit| self.wiring.bit(bit));
        let sort_of = |id: VariableId| clause.variables[id].sort;
        let sorts =
            |last: Sort| outer.iter().copied().map(sort_of).chain([Sort::Number, last]).collect();
        let value_sort = match (target, fold) {
            (Some(Operand::Variable(id)), _) => sort_of(id),
            (Some(_), Fold::User { functor, .. }) => {
                self.wiring.rules.program.functors[functor].parameters[1].sort
            }
            _ => sort,
        };
        let nodes = &mut self.wiring.nodes;
        let row = |tag, value| [operands(outer), vec![tag, value]].concat();
        let asked = self.stream.rows(nodes, &row(zero, zero), sorts(value_sort));
        let found = inner.rows(nodes, &row(one, target.unwrap_or(zero)), sorts(value_sort));
        let rows = nodes.union(vec![asked, found], Vec::new(), sorts(value_sort));
        let rows = nodes.arrange(rows, outer.len());

        let group = Stream::of_variables(rows, outer, span);
        let step = match fold {
            Fold::User { functor, initial } => {
                FoldStep::User(functor, group.slot(initial).expect("it is a constant, or outer"))
            }
            _ => FoldStep::Builtin(fold),
        };
        let node = nodes.add(Kind::Fold(rows, Folding { step, sort, span }), sorts(sort));
        let mut results = Stream::of_variables(node, outer, span);
        let [has_failed, value] = [0, 1].map(|offset| Slot::Register(outer.len() + offset));
        results.operations.push(Operation::Raise(has_failed, value));
        results.equate(result, value);
        self.join(&results, outer);
    }
}
