//! The lookups whose keys can be read off a rule's batch, before the rule runs on it.

use dlc_core::{Operand, VariableId};

use super::Rule;
use crate::step::{BatchLookup, Condition, Narrowing, Reduction, Source, Step};

/// A wider key takes about as long to hash as to look up.
const MOST_SIEVE_COLUMNS: usize = 2;

impl Rule<'_> {
    /// The lookup that comes straight after the batch, if a row that it misses has no solution.
    pub(super) fn sieve(&self, steps: &[Step]) -> Option<BatchLookup> {
        let (step, columns) = after_batch(steps).next()?;
        let lookup = self.batch_lookup(first_need(step)?, &columns)?;
        Some(lookup).filter(|it| it.positions.len() <= MOST_SIEVE_COLUMNS)
    }

    /// The lookups up to the first step that is likely to reject much of the batch.
    pub(super) fn prefetches(&self, steps: &[Step]) -> Vec<BatchLookup> {
        let lookups = after_batch(steps).take_while(|(step, _)| key_of(step).is_some());
        let mut prefetches =
            Vec::from_iter(lookups.filter_map(|(step, columns)| self.batch_lookup(step, &columns)));
        prefetches.dedup();
        prefetches
    }

    fn batch_lookup(&self, step: &Step, columns: &[VariableId]) -> Option<BatchLookup> {
        let index = step.index()?;
        let key = &key_of(step)?[..self.indexes.layout(index).key];
        let position = |operand| columns.iter().position(|&id| Operand::Variable(id) == operand);
        let positions: Vec<usize> = key.iter().copied().map(position).collect::<Option<_>>()?;
        (!positions.is_empty()).then_some(BatchLookup { index, positions })
    }
}

/// The steps inside a rule's loop over its batch, each with the columns of that batch which are single
/// values by then. Those that only take masks apart or skip repeats are left out.
fn after_batch(steps: &[Step]) -> impl Iterator<Item = (&Step, Vec<VariableId>)> {
    let start = steps.iter().position(Step::is_loop).unwrap_or(steps.len());
    let (mut columns, last, rest) = match &steps[start..] {
        [
            Step::Read { source: Source::Delta(_) | Source::Scan { .. }, leading, mask },
            rest @ ..,
        ] => (leading.clone(), Some(*mask), rest),
        _ => (Vec::new(), None, &[][..]),
    };
    rest.iter().filter_map(move |step| match *step {
        Step::Expand { value, mask } => {
            columns.extend((Some(mask) == last).then_some(value));
            None
        }
        Step::Check { condition: Condition::IsNew { .. }, .. } => None,
        _ => Some((step, columns.clone())),
    })
}

/// The step itself, or the first inside it, if it fails wherever that finds no group.
fn first_need(step: &Step) -> Option<&Step> {
    match step {
        Step::Check { condition: Condition::Exists { steps, .. }, negated: false } => {
            first_need(steps.first()?)
        }
        Step::Read { .. }
        | Step::Check { negated: false, .. }
        | Step::Narrow { by: Narrowing::Rows { negated: false, .. }, .. } => Some(step),
        _ => None,
    }
}

/// Operands that begin with the key which a step looks up.
fn key_of(step: &Step) -> Option<&[Operand]> {
    match step {
        Step::Read { source: Source::Lookup { key, .. }, .. }
        | Step::Reduce { reduction: Reduction::Count { key: Some(key), .. }, .. }
        | Step::Narrow { by: Narrowing::Rows { leading: key, .. }, .. }
        | Step::Check {
            condition: Condition::HasKey { key, .. } | Condition::HasRow { columns: key, .. },
            ..
        } => Some(key),
        _ => None,
    }
}
