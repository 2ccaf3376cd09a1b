//! Several runs as one.

use std::sync::Arc;

use super::{Cursor, Round, Run, Writer, compare};

/// A merge that can be done a little at a time.
pub struct Merging {
    cursors: Vec<Cursor>,
    /// Earlier rounds become this one.
    floor: Round,
    writer: Writer,
}

impl Merging {
    pub fn new<'a>(
        width: usize,
        runs: impl IntoIterator<Item = &'a Arc<Run>>,
        floor: Round,
    ) -> Self {
        let cursors = runs.into_iter().map(Cursor::new).collect();
        Self { cursors, floor, writer: Writer::new(width) }
    }

    /// Takes one from `fuel` for each update. If any is left, the merge is complete.
    pub fn work(&mut self, fuel: &mut isize) {
        while *fuel > 0
            && let Some(cursor) = least(&mut self.cursors)
        {
            self.writer.add(cursor.row(), cursor.round().max(self.floor), cursor.count());
            cursor.step();
            *fuel -= 1;
        }
    }

    pub fn finish(mut self) -> Arc<Run> {
        self.work(&mut { isize::MAX });
        self.writer.finish()
    }
}

pub fn merged(width: usize, runs: &[Arc<Run>]) -> Arc<Run> {
    match runs {
        [only] => Arc::clone(only),
        _ => Merging::new(width, runs, 0).finish(),
    }
}

/// The cursor at the least update, unless all have ended.
#[inline]
pub fn least<'a>(cursors: impl IntoIterator<Item = &'a mut Cursor>) -> Option<&'a mut Cursor> {
    let valid = cursors.into_iter().filter(|cursor| cursor.is_valid());
    valid.min_by(|left, right| compare(left.cells(), right.cells()))
}
