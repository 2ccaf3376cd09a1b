//! Finds the type of each variable of a clause.
//!
//! Variables that are compared form a class with one type, which starts as "anything" and is
//! narrowed by each use. A class that is narrowed to nothing is an error, and is then left alone.

use dlc_core::source::Span;
use dlc_core::table::{Id, Table};
use dlc_core::{ConstructorId, FunctorId, RelationId, Shape, Sort, VariableId};

use super::clause::Clause;
use crate::front::declare::{Declarations, Slot};
use crate::front::types::Type;

/// Why a value must have some type.
#[derive(Clone, Copy)]
pub enum Reason {
    /// It is a constant, or what an operator gives.
    Value,
    Cast,
    /// This operator takes only such values.
    Operand(&'static str),
    /// This operator takes and gives values of one sort.
    SameSort(&'static str),
    Column(RelationId, usize),
    Branch(ConstructorId),
    Field(ConstructorId, usize),
    Parameter(FunctorId, usize),
    Result(FunctorId),
}

impl Reason {
    pub fn slot(self, declared: &Declarations) -> Option<&Slot> {
        match self {
            Self::Column(relation, index) => Some(&declared.relations[relation].columns[index]),
            Self::Branch(constructor) => Some(&declared.constructors[constructor].result),
            Self::Field(constructor, index) => {
                Some(&declared.constructors[constructor].parameters[index])
            }
            Self::Parameter(functor, index) => Some(&declared.functors[functor].parameters[index]),
            Self::Result(functor) => Some(&declared.functors[functor].result),
            Self::Value | Self::Cast | Self::Operand(_) | Self::SameSort(_) => None,
        }
    }
}

/// A type, and the use that led to it.
#[derive(Clone)]
pub struct Evidence {
    pub found: Type,
    pub span: Span,
    pub reason: Reason,
}

/// A condition that can be looked at only once more is known.
pub enum Deferred {
    SameSort {
        argument: VariableId,
        result: VariableId,
        span: Span,
        operator: &'static str,
    },
    /// A record in brackets, or `nil`, which has no fields.
    Record {
        value: VariableId,
        fields: Option<Vec<(VariableId, Span)>>,
        span: Span,
    },
}

#[derive(Default)]
struct Class {
    /// The class that this one was merged into.
    merged: Option<VariableId>,
    size: usize,
    evidence: Option<Evidence>,
    failed: bool,
}

#[derive(Default)]
pub struct Classes {
    classes: Table<VariableId, Class>,
    /// What operators ask of their arguments. It is applied after the atoms, so that a fault is
    /// blamed on the operator.
    pub operations: Vec<(VariableId, Type, Span, &'static str)>,
    pub deferred: Vec<Deferred>,
    /// The argument of each `as`, and the type that it has if nothing else gives it one.
    pub fallbacks: Vec<(VariableId, Type)>,
    /// The head's arguments, which must fit their columns.
    pub stores: Vec<(VariableId, RelationId, usize, Span)>,
}

impl Classes {
    pub fn add(&mut self) {
        self.classes.push(Class::default());
    }

    fn find(&self, variable: VariableId) -> VariableId {
        std::iter::successors(Some(variable), |&class| self.classes[class].merged)
            .last()
            .unwrap_or(variable)
    }

    pub fn evidence(&self, variable: VariableId) -> Option<&Evidence> {
        self.classes[self.find(variable)].evidence.as_ref()
    }

    pub fn type_of(&self, variable: VariableId) -> Option<&Type> {
        self.evidence(variable).map(|evidence| &evidence.found)
    }

    pub fn has_failed(&self, variable: VariableId) -> bool {
        self.classes[self.find(variable)].failed
    }

    fn fail(&mut self, variable: VariableId) {
        let class = self.find(variable);
        self.classes[class].failed = true;
    }
}

impl Clause<'_, '_> {
    /// Narrows a variable's type. True if that changed it.
    pub fn restrict(
        &mut self,
        variable: VariableId,
        to: &Type,
        span: Span,
        reason: Reason,
    ) -> bool {
        let id = self.classes.find(variable);
        let class = &self.classes.classes[id];
        let found = match &class.evidence {
            _ if class.failed => return false,
            None => to.clone(),
            Some(old) => self.context.declared.types.meet(&old.found, to),
        };
        match &class.evidence {
            Some(old) if found == old.found => return false,
            Some(old) if found.is_empty() => {
                self.error(self.conflict(
                    variable,
                    old,
                    &Evidence { found: to.clone(), span, reason },
                ));
                self.classes.fail(id);
                return false;
            }
            _ => self.classes.classes[id].evidence = Some(Evidence { found, span, reason }),
        }
        true
    }

    /// Narrows a variable to the declared type that `reason` names, or only to that type's sort.
    pub fn restrict_to_slot(
        &mut self,
        variable: VariableId,
        span: Span,
        reason: Reason,
        only_sort: bool,
    ) {
        let declared = &self.context.declared;
        match reason.slot(declared).and_then(|slot| slot.declared.as_ref()) {
            Some(to) => drop(self.restrict(
                variable,
                &if only_sort { declared.types.widen(to) } else { to.clone() },
                span,
                reason,
            )),
            None => self.is_broken = true,
        }
    }

    /// Gives two variables one type.
    pub fn unify(&mut self, sides: [VariableId; 2], span: Span, operator: &str) {
        let mut ids = sides.map(|side| self.classes.find(side));
        if ids[0] == ids[1] {
            return;
        }
        let [left, right] = ids.map(|id| &self.classes.classes[id]);
        let (mut failed, size) = (left.failed || right.failed, left.size + right.size + 1);
        if left.size < right.size {
            ids.reverse();
        }
        let evidence = match (left.evidence.clone(), right.evidence.clone()) {
            (Some(left), Some(right)) if !failed => {
                let found = self.context.declared.types.meet(&left.found, &right.found);
                failed = found.is_empty();
                if failed {
                    self.error(self.incomparable([&left, &right], span, operator));
                }
                Some(if failed || found == left.found { left } else { Evidence { found, ..right } })
            }
            (left, right) => left.or(right),
        };
        self.classes.classes[ids[0]] = Class { merged: None, size, evidence, failed };
        self.classes.classes[ids[1]].merged = Some(ids[0]);
    }

    /// Applies the deferred conditions until none tells anything new.
    pub fn propagate(&mut self) {
        for (argument, sorts, span, operator) in std::mem::take(&mut self.classes.operations) {
            self.restrict(argument, &sorts, span, Reason::Operand(operator));
        }
        let mut changed = true;
        while std::mem::take(&mut changed) && !self.context.is_exhausted() {
            let mut deferred = std::mem::take(&mut self.classes.deferred);
            self.context.size += deferred.len() / 16;
            deferred.retain(|condition| {
                let is_done = match condition {
                    Deferred::SameSort { argument, result, span, operator } => {
                        self.same_sort([*argument, *result], *span, operator, &mut changed)
                    }
                    Deferred::Record { value, fields, span } => {
                        self.record(*value, fields.as_deref(), *span)
                    }
                };
                changed |= is_done;
                !is_done
            });
            // Types flow up and down an expression, so the next pass goes the other way.
            deferred.reverse();
            self.classes.deferred = deferred;
        }
    }

    /// True once there is nothing more to learn from the condition.
    fn same_sort(
        &mut self,
        [argument, result]: [VariableId; 2],
        span: Span,
        operator: &'static str,
        changed: &mut bool,
    ) -> bool {
        for (from, to) in [(result, argument), (argument, result)] {
            if self.classes.has_failed(from) {
                self.classes.fail(result);
                return true;
            }
            if let Some(sorts) =
                self.classes.type_of(from).map(|found| self.context.declared.types.widen(found))
            {
                *changed |= self.restrict(to, &sorts, span, Reason::SameSort(operator));
            }
        }
        self.classes
            .type_of(result)
            .is_some_and(|found| !self.context.declared.types.has_several_sorts(found))
    }

    /// The constructor of the record type that a variable has, if it has one.
    pub fn record_constructor(&self, variable: VariableId) -> Option<ConstructorId> {
        let declared = &self.context.declared;
        let Sort::Term(id) = declared.types.sort(self.classes.type_of(variable)?) else {
            return None;
        };
        let term = &declared.program.types[id];
        (term.shape == Shape::Record).then(|| term.constructors[0])
    }

    /// True once the record's type is known and has been passed on to its fields.
    fn record(
        &mut self,
        value: VariableId,
        fields: Option<&[(VariableId, Span)]>,
        span: Span,
    ) -> bool {
        let Some(evidence) = self.classes.evidence(value) else { return false };
        let error = match (self.record_constructor(value), fields) {
            _ if self.classes.has_failed(value) => None,
            (None, _) => Some(self.not_a_record(evidence, fields.is_none(), span)),
            (Some(_), None) => return true,
            (Some(constructor), Some(fields))
                if fields.len()
                    != self.context.declared.constructors[constructor].parameters.len() =>
            {
                Some(self.wrong_field_count(constructor, fields.len(), span))
            }
            (Some(constructor), Some(fields)) => {
                for (index, &(field, span)) in fields.iter().enumerate() {
                    self.restrict_to_slot(field, span, Reason::Field(constructor, index), false);
                }
                return true;
            }
        };
        self.is_broken = true;
        error.into_iter().for_each(|error| self.error(error));
        true
    }

    /// Chooses where the uses leave a choice, and checks what needs the final types.
    pub fn settle(&mut self) {
        for (value, target) in std::mem::take(&mut self.classes.fallbacks).into_iter().rev() {
            if self.classes.type_of(value).is_none() {
                self.restrict(value, &target, self.variables[value].span, Reason::Cast);
                self.propagate();
            }
        }
        for variable in (0..self.variables.len()).map(VariableId::new) {
            let types = &self.context.declared.types;
            let Some(evidence) = self.classes.evidence(variable) else { continue };
            let sort = types.sort(&evidence.found);
            self.variables[variable].sort = sort;
            if types.has_several_sorts(&evidence.found)
                && self.restrict(variable, &Type::any(&[sort]), evidence.span, evidence.reason)
            {
                self.propagate();
            }
        }
        let untyped = self.classes.deferred.iter().filter_map(|condition| match condition {
            Deferred::Record { fields, span, .. } => Some((*span, fields.is_none())),
            Deferred::SameSort { .. } => None,
        });
        if let Some((span, is_nil)) =
            untyped.min().filter(|_| !self.is_broken && !self.context.is_exhausted())
        {
            self.is_broken = true;
            self.error(super::mismatch::untyped_record(span, is_nil));
        }
        for (value, relation, column, span) in std::mem::take(&mut self.classes.stores) {
            self.store(value, relation, column, span);
        }
    }

    /// A declared column refuses a wider type. One that the compiler made widens to hold it.
    fn store(&mut self, value: VariableId, relation: RelationId, column: usize, span: Span) {
        let Some(evidence) =
            self.classes.evidence(value).filter(|_| !self.classes.has_failed(value))
        else {
            return;
        };
        let Declarations { types, relations, .. } = &mut *self.context.declared;
        let signature = &mut relations[relation];
        let Some(declared) = &mut signature.columns[column].declared else { return };
        if signature.owner.is_some() {
            *declared = types.join(&[declared.clone(), evidence.found.clone()]);
        } else if !types.fits(&evidence.found, declared) && !self.context.legacy && !self.is_broken
        {
            let wanted = Evidence {
                found: declared.clone(),
                span,
                reason: Reason::Column(relation, column),
            };
            self.error(self.too_wide(value, evidence, &wanted));
        }
    }
}
