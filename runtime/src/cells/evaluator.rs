//! Runs a circuit's recipes and folds, a row at a time.
//!
//! A fault ends only its own solution. A row that is taken back ends in the same way, and raises none.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use dlc_core::source::Span;
use dlc_core::table::Id;
use dlc_core::{Fold, Function, Sort};
use dlc_plan::circuit::{FoldStep, Folding, Operation, Recipe, Slot};

use super::functors::{Caller, Faults, FloatSum, Learnt, Site, Surroundings, kernel, number};
use super::values::with_buffer;
use super::{CELLS, Universe, Word, cells, words};
use crate::flow::{COUNT_CELLS, Cell, Evaluator, Warnings, split};

pub struct Machine {
    universe: Arc<Universe>,
    learnt: Learnt,
    fault: Option<String>,
    warnings: Warnings,
}

/// One row on its way through some operations.
struct Frame<'a> {
    universe: &'a Universe,
    site: Site<'a>,
    registers: Vec<Word>,
    /// The message of the first fault that the row has raised.
    raised: Option<String>,
}

impl Machine {
    pub fn new(universe: Arc<Universe>) -> Self {
        let (learnt, fault, warnings) = Default::default();
        Self { universe, learnt, fault, warnings }
    }

    fn with_frame(&mut self, span: Option<Span>, work: &mut dyn FnMut(&mut Frame<'_>)) {
        let (universe, stop) = (&*self.universe, AtomicBool::new(false));
        let (Universe { program, values, functors, .. }, faults) =
            (universe, Faults::new(Some(&stop)));
        let sites = span.as_slice();
        let shared =
            Surroundings { program, values, owner: values, functors, faults: &faults, sites };
        let mut caller = Caller::new(shared, values.lend_allocator());
        caller.swap(&mut self.learnt);
        let (registers, raised) = Default::default();
        work(&mut Frame { universe, site: caller.at(0), registers, raised });
        caller.swap(&mut self.learnt);
        values.take_back([caller.into_allocator()].into_iter());
        let (warnings, _) = faults.finish();
        if let Some((span, warning)) = span.zip(warnings.into_iter().next()) {
            self.warnings.entry(span).or_insert(warning);
        }
    }
}

impl Evaluator for Machine {
    fn map(&mut self, recipe: &Recipe, width: usize, records: &[Cell], out: &mut Vec<Cell>) {
        let mut fault = self.fault.take();
        self.with_frame(recipe.span, &mut |frame| {
            for record in records.chunks_exact(width + COUNT_CELLS) {
                frame.registers.clear();
                frame.registers.extend(words(&record[..width]));
                frame.run(&recipe.operations, &mut |frame| {
                    cells(recipe.results.iter().map(|&slot| frame.get(slot)))
                        .for_each(|it| out.push(it));
                    out.extend_from_slice(&record[width..]);
                    true
                });
                if let Some(message) = frame.raised.take().filter(|_| split(record).1 > 0) {
                    fault.get_or_insert(message);
                }
            }
        });
        self.fault = fault;
    }

    fn fold(&mut self, folding: &Folding, group: &[Cell], members: &[Cell], out: &mut Vec<Cell>) {
        let members = members.chunks_exact(2 * CELLS + COUNT_CELLS).map(split);
        let is_value = |(row, _): &(&[Cell], i64)| crate::flow::word(&row[..CELLS]) != 0;
        if members.clone().all(|member| is_value(&member)) {
            return;
        }
        let value =
            |(row, count): (&[Cell], i64)| (crate::flow::word(&row[CELLS..]) as Word, count as u64);
        self.with_frame(Some(folding.span), &mut |frame| {
            frame.registers.extend(words(group));
            let result = frame.fold(folding, &mut members.clone().filter(is_value).map(value));
            let result = frame.unless_failed(result);
            let caller = frame.site.caller;
            let message =
                |text: String| caller.make_symbol(|it| it.extend_from_slice(text.as_bytes()));
            let row =
                frame.raised.take().map(|text| [1, message(text)]).or(result.map(|it| [0, it]));
            out.extend(cells(row.into_iter().flatten()));
        });
    }

    fn take_fault(&mut self) -> Option<String> {
        self.fault.take()
    }

    fn take_warnings(&mut self) -> Warnings {
        std::mem::take(&mut self.warnings)
    }
}

impl Frame<'_> {
    #[inline]
    fn get(&self, slot: Slot) -> Word {
        match slot {
            Slot::Register(register) => self.registers[register],
            Slot::Constant(constant) => self.universe.constants[constant],
        }
    }

    fn with<T>(&self, slots: &[Slot], then: impl FnOnce(&[Word]) -> T) -> T {
        with_buffer(slots.iter().map(|&slot| self.get(slot)), then)
    }

    /// Notes the fault of the last call, if it has raised one.
    fn unless_failed(&mut self, result: Option<Word>) -> Option<Word> {
        let Some(fault) = self.site.caller.shared.faults.resume() else { return result };
        self.raised.get_or_insert_with(|| fault.to_string());
        None
    }

    /// Calls `found` with each solution until that returns false, and says whether it has not.
    fn run(&mut self, operations: &[Operation], found: &mut dyn FnMut(&Self) -> bool) -> bool {
        for (position, operation) in operations.iter().enumerate() {
            if let &Operation::Range { sort, ref bounds, compared, member: None } = operation {
                let (depth, rest) = (self.registers.len(), &operations[position + 1..]);
                return self.with(bounds, |bounds| kernel::range(sort, bounds, compared)).all(
                    |value| {
                        self.registers.truncate(depth);
                        self.registers.push(value);
                        self.run(rest, found)
                    },
                );
            } else if !self.holds(operation) {
                return true;
            }
        }
        found(self)
    }

    fn holds(&mut self, operation: &Operation) -> bool {
        let (site, values) = (self.site, &self.universe.values);
        let result = match *operation {
            Operation::Same(left, right) => return self.get(left) == self.get(right),
            Operation::Test(predicate, left, right) => {
                return kernel::test(predicate)(site, self.get(left), self.get(right));
            }
            Operation::Split(constructor, term) => {
                let fields = values.fields(constructor, self.get(term));
                return fields.map(|fields| self.registers.extend(fields.iter())).is_some();
            }
            Operation::Range { sort, ref bounds, compared, member } => {
                let range = self.with(bounds, |bounds| kernel::range(sort, bounds, compared));
                return member.is_some_and(|member| range.has(self.get(member)));
            }
            Operation::Not(ref inner) => {
                let depth = self.registers.len();
                let has_none = self.run(inner, &mut |_| false);
                self.registers.truncate(depth);
                return has_none;
            }
            Operation::Raise(has_failed, message) => {
                let text =
                    || String::from_utf8_lossy(values.symbol(self.get(message))).into_owned();
                let fault = (self.get(has_failed) != 0).then(text);
                return fault.map(|fault| self.raised.get_or_insert(fault)).is_none();
            }
            Operation::Make(constructor, ref fields) => {
                Some(self.with(fields, |fields| site.caller.make_term(constructor, fields)))
            }
            Operation::Call(function, ref arguments) => {
                self.with(arguments, |words| match function {
                    Function::User(functor) => site.call(functor.index(), words),
                    Function::Builtin(builtin, sort) | Function::Tried(builtin, sort) => {
                        kernel::builtin(builtin, sort)
                            .expect("the call is well typed")
                            .call(site, words)
                    }
                })
            }
        };
        self.unless_failed(result).map(|word| self.registers.push(word)).is_some()
    }

    /// `members` gives each value with how often it occurs.
    fn fold(
        &self,
        folding: &Folding,
        members: &mut dyn Iterator<Item = (Word, u64)>,
    ) -> Option<Word> {
        let (site, sort) = (self.site, folding.sort);
        let each = |(value, count): (Word, u64)| (0..count).map(move |_| value);
        match folding.step {
            FoldStep::User(functor, initial) => {
                let step = |so_far, value| site.call(functor.index(), &[so_far, value]);
                members.flat_map(each).try_fold(self.get(initial), step)
            }
            FoldStep::Builtin(Fold::Count) => {
                number::count(site, 0, members.map(|it| it.1).fold(0, u64::saturating_add))
            }
            FoldStep::Builtin(Fold::Sum) if sort != Sort::Float => {
                let products = members.map(|(value, count)| value.wrapping_mul(count as Word));
                Some(products.fold(0, Word::wrapping_add))
            }
            FoldStep::Builtin(fold @ (Fold::Sum | Fold::Mean)) => {
                let mut floats = FloatSum::default();
                members.flat_map(each).for_each(|value| floats.add(value));
                if fold == Fold::Sum { Some(floats.sum()) } else { floats.mean() }
            }
            FoldStep::Builtin(fold) => {
                let (better, (first, _)) = (kernel::better(fold, sort)?, members.next()?);
                members
                    .map(|it| it.0)
                    .try_fold(first, |best, value| better.call(site, &[best, value]))
            }
        }
    }
}
