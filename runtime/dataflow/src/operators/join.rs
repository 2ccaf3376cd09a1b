//! Matches a new batch of one side against all that the other has had.

use std::rc::Rc;
use std::sync::Arc;

use differential_dataflow::AsCollection;
use differential_dataflow::operators::arrange::Arranged;
use differential_dataflow::operators::join::{Fresh, JoinTactic, join_with_tactic};
use differential_dataflow::trace::TraceReader;
use differential_dataflow::trace::wrappers::enter::BatchEnter;
use dlc_runtime::flow::{COUNT_CELLS, Cell, count_cells};

use super::{Batch, Collection, Outbox, Time, Updates};
use crate::rows::{Cursor, Round, Run, compare, copy, count, least};

/// A batch of a loop's own, or one from outside it.
pub trait HasRun {
    fn run(&self) -> &Arc<Run>;
}

impl<T> HasRun for Batch<T> {
    fn run(&self) -> &Arc<Run> {
        &self.0
    }
}

impl<T, Inner> HasRun for BatchEnter<Batch<T>, Inner> {
    fn run(&self) -> &Arc<Run> {
        &self.inner().0
    }
}

/// Both sides start with `key` cells. `chosen` has the side and the position of each cell of a result.
pub fn join<'scope, T: Time, Left, Right>(
    (left, right): (Arranged<'scope, Left>, Arranged<'scope, Right>),
    key: usize,
    chosen: &[(usize, usize)],
) -> Collection<'scope, T>
where
    Left: TraceReader<Time = T, Batch: HasRun> + 'static,
    Right: TraceReader<Time = T, Batch: HasRun> + 'static,
{
    join_with_tactic(left, right, "Join", Tactic(Rc::new(Shape::new(key, chosen)))).as_collection()
}

pub struct Shape {
    key: usize,
    /// Of a result.
    width: usize,
    /// For each side, where in a result a cell goes, and which.
    copies: [Vec<(usize, usize)>; 2],
}

impl Shape {
    pub fn new(key: usize, chosen: &[(usize, usize)]) -> Self {
        let from = |side: usize| {
            let places = chosen.iter().enumerate().filter(|(_, it)| it.0 == side);
            places.map(|(place, it)| (place, it.1)).collect()
        };
        Self { key, width: chosen.len(), copies: [from(0), from(1)] }
    }
}

struct Tactic(Rc<Shape>);

impl<T: Time, Left: HasRun, Right: HasRun> JoinTactic<T, Left, Right, Updates> for Tactic {
    fn prep(
        &mut self,
        left: Vec<Left>,
        right: Vec<Right>,
        _: Fresh,
        meet: T,
    ) -> Box<dyn Iterator<Item = Updates>> {
        let left = left.iter().map(|batch| Cursor::new(batch.run())).collect();
        let right = right.iter().map(|batch| Cursor::new(batch.run())).collect();
        Box::new(Matches::new(&self.0, [left, right], &meet))
    }
}

#[derive(Default)]
struct Side {
    cursors: Vec<Cursor>,
    /// The updates of the present key: the cells that a result takes, the round and the count.
    cells: Vec<Cell>,
    changes: Vec<(Round, i64)>,
}

impl Side {
    /// Moves on to `key`, or else raises it to the next that there is. `None` if there is none.
    fn has(&mut self, key: &mut [Cell]) -> Option<bool> {
        self.cursors.iter_mut().for_each(|cursor| cursor.seek(key));
        let next = least(&mut self.cursors)?.cells();
        let is_there = compare(next, key).is_eq();
        copy(key, next);
        Some(is_there)
    }

    fn gather(&mut self, key: &[Cell], copies: &[(usize, usize)], first: Round) {
        self.cells.clear();
        self.changes.clear();
        for cursor in &mut self.cursors {
            while cursor.is_at(key) {
                self.cells.extend(copies.iter().map(|&(_, cell)| cursor.cells()[cell]));
                self.changes.push((cursor.round().max(first), cursor.count()));
                cursor.step();
            }
        }
        if self.changes.len() > 1 && self.changes.iter().any(|(_, count)| *count < 0) {
            self.cancel(copies.len());
        }
    }

    /// Drops what a later update has taken back.
    fn cancel(&mut self, width: usize) {
        let (cells, changes) = (std::mem::take(&mut self.cells), std::mem::take(&mut self.changes));
        let row = |position: usize| &cells[position * width..][..width];
        let mut updates =
            Vec::from_iter(changes.into_iter().enumerate().map(|(at, it)| (row(at), it)));
        updates.sort_unstable();
        for equal in updates.chunk_by(|one, other| (one.0, one.1.0) == (other.0, other.1.0)) {
            let count = equal.iter().map(|(_, (_, count))| *count).fold(0, count::sum);
            if count != 0 {
                self.cells.extend_from_slice(equal[0].0);
                self.changes.push((equal[0].1.0, count));
            }
        }
    }
}

pub struct Matches {
    shape: Rc<Shape>,
    sides: [Side; 2],
    key: Vec<Cell>,
    /// No result is of an earlier round.
    first: Round,
    /// The side with fewer updates of the present key, and how many of them have been matched.
    outer: usize,
    done: usize,
    record: Vec<Cell>,
    outbox: Outbox,
}

impl Matches {
    pub fn new(shape: &Rc<Shape>, sides: [Vec<Cursor>; 2], time: &impl Time) -> Self {
        Self {
            shape: Rc::clone(shape),
            sides: sides.map(|cursors| Side { cursors, ..Side::default() }),
            key: Vec::new(),
            first: time.round(),
            outer: 0,
            done: 0,
            record: vec![0; shape.width + COUNT_CELLS],
            outbox: Outbox::new(time),
        }
    }

    /// Each side leaps to the other's key in turn, so a small batch reads little of a large trace.
    fn next_key(&mut self) -> Option<()> {
        let ([left, right], shape) = (&mut self.sides, &*self.shape);
        self.key.resize(shape.key, 0);
        left.has(&mut self.key)?;
        while !right.has(&mut self.key)? && !left.has(&mut self.key)? {}
        left.gather(&self.key, &shape.copies[0], self.first);
        right.gather(&self.key, &shape.copies[1], self.first);
        (self.outer, self.done) = (usize::from(right.changes.len() < left.changes.len()), 0);
        Some(())
    }

    fn match_one(&mut self) {
        let [(outer, own), (inner, others)] = [self.outer, 1 - self.outer]
            .map(|side| (&self.sides[side], &self.shape.copies[side][..]));
        let (record, (round, count)) = (&mut self.record[..], outer.changes[self.done]);
        let cells = &outer.cells[self.done * own.len()..];
        own.iter().zip(cells).for_each(|(&(place, _), &cell)| record[place] = cell);
        for (position, &(other_round, other_count)) in inner.changes.iter().enumerate() {
            let cells = &inner.cells[position * others.len()..];
            others.iter().zip(cells).for_each(|(&(place, _), &cell)| record[place] = cell);
            let count = count::product(count, other_count);
            record[self.shape.width..].copy_from_slice(&count_cells(count));
            let records = self.outbox.of(round.max(other_round), record.len());
            record.iter().for_each(|&cell| records.push(cell));
        }
        self.done += 1;
    }
}

impl Iterator for Matches {
    type Item = Updates;

    fn next(&mut self) -> Option<Updates> {
        while !self.outbox.is_full() || self.outbox.make_room(self.shape.width) {
            if self.done < self.sides[self.outer].changes.len() {
                self.match_one();
            } else if self.next_key().is_none() {
                break;
            }
        }
        self.outbox.take()
    }
}
