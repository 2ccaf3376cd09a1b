//! What a lattice column means in a body.
//!
//! A value that is already known must lie below the column's. A variable in several such columns
//! is their meet, and must not be the bottom. A negated atom holds unless the meet of the value and
//! the column's is above the bottom.

use std::collections::BTreeMap;

use dlc_core::{Atom, Comparison, Goal, GoalKind, Operand, Predicate, Sort, VariableId};

use super::clause::{Clause, Level, equal, test};
use super::expression::{Application, Position};
use super::infer::Reason;
use crate::front::declare::Lattice;
use crate::front::ground::Bound;

impl Clause<'_, '_> {
    pub fn meet_lattices(&mut self, level: &mut Level) {
        let mut has_lattice = false;
        level.goals.iter().for_each(|goal| {
            goal.walk(&mut |goal| {
                has_lattice |=
                    goal.atom().is_some_and(|atom| !self.lattice_columns(atom).is_empty())
            })
        });
        if !has_lattice {
            return;
        }
        let known = self.bound_without_lattices(level);
        let mut goals = std::mem::take(&mut level.goals);
        let mut shared: BTreeMap<VariableId, Vec<(usize, usize, Lattice)>> = BTreeMap::new();
        for (index, goal) in goals.iter_mut().enumerate() {
            level.span = goal.span;
            match &mut goal.kind {
                GoalKind::Not { outer, body } => self.negated_lattices(outer, body),
                GoalKind::Atom(atom) => {
                    for (column, value, lattice) in self.lattice_columns(atom) {
                        if known.has(value) {
                            let stored = self.detach(atom, column);
                            let meet = self.meet(level, &lattice, [stored, value]);
                            level.push(equal(meet, value));
                        } else {
                            shared.entry(value).or_default().push((index, column, lattice));
                        }
                    }
                }
                _ => {}
            }
        }
        for (value, places) in shared.into_iter().filter(|(_, places)| places.len() > 1) {
            self.meet_of_columns(level, &mut goals, value, &places);
        }
        goals.append(&mut level.goals);
        level.goals = goals;
    }

    /// The columns of an atom whose lattices have a meet, and the variables in them.
    fn lattice_columns(&self, atom: &Atom) -> Vec<(usize, VariableId, Lattice)> {
        let lattices = &self.context.declared.relations[atom.relation].lattices;
        let columns = (atom.arguments.len() - lattices.len()..)
            .zip(lattices)
            .filter(|(_, lattice)| lattice.meet_and_bottom.is_some());
        columns
            .filter_map(|(column, lattice)| {
                Some((column, atom.arguments[column].variable()?, lattice.clone()))
            })
            .collect()
    }

    fn bound_without_lattices(&self, level: &Level) -> Bound {
        let mut goals = level.goals.clone();
        for goal in &mut goals {
            if let GoalKind::Atom(atom) = &mut goal.kind {
                for (column, ..) in self.lattice_columns(atom).into_iter().rev() {
                    atom.arguments.remove(column);
                }
            }
        }
        Bound::by(&goals, &level.given)
    }

    /// Puts a new variable in a column.
    fn detach(&mut self, atom: &mut Atom, column: usize) -> VariableId {
        let span = self.context.rule.span;
        let stored = self.fresh(None, span);
        self.restrict_to_slot(stored, span, Reason::Column(atom.relation, column), false);
        atom.arguments[column] = Operand::Variable(stored);
        stored
    }

    fn meet(
        &mut self,
        level: &mut Level,
        lattice: &Lattice,
        values: [VariableId; 2],
    ) -> VariableId {
        let (span, result) = (level.span, self.fresh(None, level.span));
        if let Some((functor, ..)) = lattice.meet_and_bottom {
            self.call_functor(
                level,
                functor,
                &Application { result, arguments: &values.map(|value| (value, span)), span },
            );
        }
        result
    }

    fn require_above_bottom(&mut self, level: &mut Level, lattice: &Lattice, value: VariableId) {
        let Some((_, bottom, scope)) = &lattice.meet_and_bottom else { return };
        let own_scope = std::mem::replace(&mut self.context.scope, scope.clone());
        let mut apart = Level { span: level.span, ..Level::default() };
        let bottom_value = self.expression(&mut apart, bottom, Position::Computed);
        self.resolve_aggregates(&mut apart, &Default::default());
        self.context.scope = own_scope;
        self.unify([value, bottom_value], bottom.span, "Bottom");
        level.goals.append(&mut apart.goals);
        level.push(test(
            Predicate::Compare(Comparison::NotEqual, Sort::Number),
            value,
            bottom_value,
        ));
    }

    fn meet_of_columns(
        &mut self,
        level: &mut Level,
        goals: &mut [Goal],
        value: VariableId,
        places: &[(usize, usize, Lattice)],
    ) {
        let mut so_far = None;
        for (index, column, lattice) in places {
            if let GoalKind::Atom(atom) = &mut goals[*index].kind {
                let stored = self.detach(atom, *column);
                so_far = Some(
                    so_far.map_or(stored, |so_far| self.meet(level, lattice, [stored, so_far])),
                );
            }
        }
        level.push(equal(value, so_far.unwrap_or(value)));
        self.require_above_bottom(level, &places[0].2, value);
    }

    fn negated_lattices(&mut self, outer: &[VariableId], body: &mut Vec<Goal>) {
        let known = Bound::by(body.iter().filter(|goal| goal.atom().is_none()), outer);
        let Some(Goal { kind: GoalKind::Atom(atom), span }) = body.last_mut() else { return };
        let mut inside = Level { span: *span, ..Level::default() };
        for (column, value, lattice) in
            self.lattice_columns(atom).into_iter().filter(|(_, value, _)| known.has(*value))
        {
            let stored = self.detach(atom, column);
            let meet = self.meet(&mut inside, &lattice, [stored, value]);
            self.require_above_bottom(&mut inside, &lattice, meet);
        }
        body.append(&mut inside.goals);
    }
}
