//! Keeps an output equal to a function of its input, key by key and in every round.
//!
//! A key is looked at again when its input changes. An earlier epoch may have left updates for it in
//! rounds that this one has not reached, and the first of those that needs a correction is put off
//! until it has.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use differential_dataflow::operators::reduce::{ReduceTactic, reduce_with_tactic};
use differential_dataflow::trace::{Description, Span};
use dlc_plan::circuit::Folding;
use dlc_runtime::flow::{Cell, Evaluator, count_cells};
use timely::progress::Antichain;

use super::{Arrangement, Batch, Time};
use crate::rows::{Collector, Cursor, Round, Run, Writer, copy, count, least};

/// What becomes of one key.
pub trait Reduction {
    /// Reads the updates of `key`. Writes the corrections for `rounds`, and returns the first later
    /// round that may need one.
    fn correct(
        &mut self,
        key: &[Cell],
        history: &mut History,
        rounds: &Range<Round>,
        out: &mut Writer,
    ) -> Option<Round>;
}

/// Where the updates of each key are read, the keys in order.
pub struct History {
    /// The input before the rounds at hand, and in them.
    pub earlier: Vec<Cursor>,
    pub new: Vec<Cursor>,
    pub outputs: Vec<Cursor>,
    /// In the first epoch nothing has been put off, so the output agrees with the earlier input.
    pub is_first: bool,
}

/// Hands `visit` each update of `key`.
#[inline]
fn read(cursors: &mut [Cursor], key: &[Cell], mut visit: impl FnMut(&Cursor)) {
    for cursor in cursors {
        cursor.seek(key);
        while cursor.is_at(key) {
            visit(cursor);
            cursor.step();
        }
    }
}

impl History {
    /// Hands `visit` each update of `key`, and whether it is one of the output.
    #[inline]
    fn for_each(&mut self, key: &[Cell], mut visit: impl FnMut(&Cursor, bool)) {
        read(&mut self.earlier, key, |update| visit(update, false));
        read(&mut self.new, key, |update| visit(update, false));
        read(&mut self.outputs, key, |update| visit(update, true));
    }
}

/// The output has rows of the input's `width`.
pub fn reduce<'scope, T: Time>(
    input: Arrangement<'scope, T>,
    (key, width): (usize, usize),
    reduction: Box<dyn Reduction>,
) -> Arrangement<'scope, T> {
    reduce_with_tactic(input, "Reduce", Reducer::new((key, width), reduction))
}

pub struct Reducer {
    key: usize,
    width: usize,
    reduction: Box<dyn Reduction>,
    /// The keys to look at in each later round.
    put_off: BTreeMap<Round, Collector>,
}

impl<T: Time> ReduceTactic<T, Batch<T>, Batch<T>> for Reducer {
    fn retire(
        &mut self,
        earlier: Vec<Batch<T>>,
        outputs: Vec<Batch<T>>,
        new: Vec<Batch<T>>,
        lower: &Antichain<T>,
        upper: &Antichain<T>,
        held: &Antichain<T>,
    ) -> (Option<Span<T, Batch<T>>>, Antichain<T>) {
        retire([lower, upper, held], |rounds, is_first| {
            let cursors =
                |batches: Vec<Batch<T>>| batches.iter().map(|it| Cursor::new(&it.0)).collect();
            let [earlier, new, outputs] = [earlier, new, outputs].map(cursors);
            let corrections = self.correct(History { earlier, new, outputs, is_first }, rounds);
            (Batch::of(corrections), self.next_round())
        })
    }
}

/// What a tactic answers for the times from `lower` to `upper`. `correct` is given their rounds and
/// whether the epoch is the first, and returns its corrections and the next round that needs it.
pub fn retire<T: Time, B>(
    [lower, upper, held]: [&Antichain<T>; 3],
    correct: impl FnOnce(&Range<Round>, bool) -> (Option<B>, Option<Round>),
) -> (Option<Span<T, B>>, Antichain<T>) {
    // There is at most one, since they are all of one epoch.
    let Some(time) = held.first().filter(|time| !upper.less_equal(time)) else {
        return (None, held.clone());
    };
    let (batch, next) = correct(&(time.round()..T::limit(upper, time.epoch())), time.epoch() == 0);
    let description =
        Description::new(lower.clone(), upper.clone(), Antichain::from_elem(T::minimum()));
    let next = next.map(|round| T::at(time.epoch(), round));
    (Some(Span::new(description, batch)), next.into_iter().collect())
}

impl Reducer {
    pub fn new((key, width): (usize, usize), reduction: Box<dyn Reduction>) -> Self {
        Self { key, width, reduction, put_off: BTreeMap::new() }
    }

    pub fn next_round(&self) -> Option<Round> {
        self.put_off.keys().next().copied()
    }

    pub fn correct(&mut self, mut history: History, rounds: &Range<Round>) -> Arc<Run> {
        let later = self.put_off.split_off(&rounds.end);
        let now = std::mem::replace(&mut self.put_off, later).into_values();
        let mut due = Vec::from_iter(now.map(|keys| Cursor::new(&keys.finish())));
        let (mut key, mut out) = (vec![0; self.key], Writer::new(self.width));
        while let Some(next) = least(history.new.iter_mut().chain(&mut due)) {
            copy(&mut key, next.cells());
            read(&mut due, &key, |_| ());
            if let Some(round) = self.reduction.correct(&key, &mut history, rounds, &mut out) {
                self.put_off
                    .entry(round)
                    .or_insert_with(|| Collector::new(key.len(), 0))
                    .add(&key, 1);
            }
        }
        out.finish()
    }
}

/// The key is the whole row, which the output has once if the input has it at all.
#[derive(Default)]
pub struct Distinct {
    /// By round, the change in the input's count and in the output's.
    changes: Vec<(Round, [i64; 2])>,
}

impl Reduction for Distinct {
    fn correct(
        &mut self,
        row: &[Cell],
        history: &mut History,
        rounds: &Range<Round>,
        out: &mut Writer,
    ) -> Option<Round> {
        self.changes.clear();
        let (mut input, mut output) = (0, 0);
        let mut note = |update: &Cursor, is_output: bool| {
            let counts = if is_output { [0, update.count()] } else { [update.count(), 0] };
            self.changes.push((update.round().max(rounds.start), counts));
        };
        if history.is_first {
            read(&mut history.earlier, row, |update| input = count::sum(input, update.count()));
            read(&mut history.new, row, |update| note(update, false));
            output = i64::from(input > 0);
        } else {
            history.for_each(row, note);
        }
        self.changes.sort_unstable_by_key(|(round, _)| *round);
        for changes in self.changes.chunk_by(|one, other| one.0 == other.0) {
            for (_, change) in changes {
                (input, output) = (count::sum(input, change[0]), output + change[1]);
            }
            let (round, wanted) = (changes[0].0, i64::from(input > 0));
            if wanted != output && round >= rounds.end {
                return Some(round);
            } else if wanted != output {
                out.add(row, round, wanted - std::mem::replace(&mut output, wanted));
            }
        }
        None
    }
}

/// The key is a group, and the output has one row for it if it is asked for.
pub struct Fold {
    pub folding: Folding,
    pub evaluator: Rc<RefCell<Box<dyn Evaluator>>>,
}

impl Reduction for Fold {
    fn correct(
        &mut self,
        group: &[Cell],
        history: &mut History,
        rounds: &Range<Round>,
        out: &mut Writer,
    ) -> Option<Round> {
        let mut updates = Vec::new();
        history.for_each(group, |update, is_output| {
            let round = update.round().max(rounds.start);
            updates.push((round, is_output, update.row()[group.len()..].to_vec(), update.count()));
        });
        updates.sort_by_key(|(round, ..)| *round);
        // A functor must not see a later round's members before they are complete.
        let later = updates.iter().map(|(round, ..)| *round).find(|round| *round >= rounds.end);

        let [mut members, mut results, mut corrections] =
            [(); 3].map(|()| BTreeMap::<Vec<Cell>, i64>::new());
        let by_round = updates.chunk_by_mut(|one, other| one.0 == other.0);
        for updates in by_round.take_while(|updates| updates[0].0 < rounds.end) {
            let round = updates[0].0;
            for (_, is_output, rest, count) in updates {
                let counts = if *is_output { &mut results } else { &mut members };
                let total = counts.entry(std::mem::take(rest)).or_default();
                *total = count::sum(*total, *count);
            }
            let (mut records, mut result) = (Vec::new(), Vec::new());
            for (member, &count) in members.iter().filter(|(_, count)| **count > 0) {
                records.extend(member.iter().copied().chain(count_cells(count)));
            }
            self.evaluator.borrow_mut().fold(&self.folding, group, &records, &mut result);
            let wanted = BTreeMap::from_iter((!result.is_empty()).then_some((result, 1)));
            let taken_back = results.into_iter().map(|(rest, count)| (rest, -count));
            for (rest, count) in taken_back.chain(wanted.clone()) {
                *corrections.entry([group, &rest, &[round]].concat()).or_default() += count;
            }
            results = wanted;
        }
        for (cells, count) in corrections {
            let (round, row) = cells.split_last().expect("it ends with its round");
            out.add(row, *round, count);
        }
        later
    }
}
