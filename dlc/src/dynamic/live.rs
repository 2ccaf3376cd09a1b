//! A run of such rules that follows changes to its inputs.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use dlc_core::table::Id;
use dlc_core::{Format, Io, Place, RelationId};
use dlc_dataflow::{Changes, Handle};
use dlc_plan::Plan;
use dlc_runtime::embed::Table;

use super::{Input, Program, Results, Value, check_row, find_relation};
use crate::Error;

/// A run that goes on: rows are inserted and removed, and a commit brings the results up to date.
///
/// ```
/// use dlc::{Program, Value};
///
/// let mut program = Program::parse(
///     ".decl edge, path(from: number, to: number)
///      .input edge
///      path(x, y) :- edge(x, y).
///      path(x, z) :- path(x, y), edge(y, z).",
/// )?;
/// program.insert("edge", [1, 2])?;
///
/// let mut live = program.live()?;
/// live.insert("edge", [2, 3])?;
/// assert_eq!(live.commit()?.added.rows("path")?.len(), 2);
///
/// live.remove("edge", [1, 2])?;
/// live.commit()?;
/// assert_eq!(live.rows("path")?, [[Value::from(2), Value::from(3)]]);
/// # Ok::<(), dlc::Error>(())
/// ```
pub struct Live {
    plan: Arc<Plan>,
    handle: Handle,
    /// Rows, and whether each is to be there.
    pending: BTreeMap<RelationId, (Vec<Vec<Value>>, Vec<bool>)>,
}

impl Program {
    /// Evaluates the rules on the present inputs, in a run that can then follow changes to them.
    ///
    /// # Errors
    ///
    /// As for [`Self::run`], or the rules depend on the order of evaluation.
    pub fn live(&self) -> Result<Live, Error> {
        self.live_on(1)
    }

    /// As [`Self::live`], on this many threads, or with zero on one for each core.
    ///
    /// # Errors
    ///
    /// As for [`Self::live`].
    pub fn live_on(&self, threads: usize) -> Result<Live, Error> {
        let mut program = dlc_core::Program::clone(&self.unplanned);
        for relation in program.relations.values_mut() {
            let output =
                Io { name: relation.name.clone(), place: Place::Standard, format: Format::plain() };
            (relation.kept, relation.outputs) =
                (false, Vec::from_iter((!relation.synthetic).then_some(output)));
        }
        crate::obstacles::check(&program)
            .map_err(|errors| Error::diagnosed(&errors, &program.sources))?;
        self.check_functors()?;
        let handle = self
            .with_inputs(|inputs| Handle::start(program, self.bound_functors(), inputs, threads))?;
        Ok(Live { plan: Arc::clone(&self.plan), handle, pending: BTreeMap::new() })
    }
}

impl Live {
    /// Has the next commit add a row to an `.input` relation, unless it is there.
    ///
    /// # Errors
    ///
    /// As for [`Program::insert`]. The other changes still wait for their commit.
    pub fn insert(
        &mut self,
        relation: &str,
        row: impl IntoIterator<Item: Into<Value>>,
    ) -> Result<(), Error> {
        self.put(relation, row.into_iter().map(Into::into).collect(), true)
    }

    /// Has the next commit take a row from an `.input` relation, if it is there.
    ///
    /// # Errors
    ///
    /// As for [`Self::insert`].
    pub fn remove(
        &mut self,
        relation: &str,
        row: impl IntoIterator<Item: Into<Value>>,
    ) -> Result<(), Error> {
        self.put(relation, row.into_iter().map(Into::into).collect(), false)
    }

    fn put(&mut self, name: &str, row: Vec<Value>, is_present: bool) -> Result<(), Error> {
        let (rows, are_present) =
            self.pending.entry(check_row(&self.plan.program, name, &row)?).or_default();
        rows.push(row);
        are_present.push(is_present);
        Ok(())
    }

    /// Makes the changes that wait, and returns what they have done to every relation. If a row was
    /// named twice, the later call holds.
    ///
    /// # Errors
    ///
    /// A rule or a functor failed. The changes are then dropped, and all is as it was before them.
    pub fn commit(&mut self) -> Result<Changes<Results>, Error> {
        let (program, pending) = (&self.plan.program, std::mem::take(&mut self.pending));
        let tables = Vec::from_iter(
            pending.iter().map(|(&id, (rows, marks))| (Input { program, id, rows }, marks)),
        );
        let pending = Vec::from_iter(
            tables.iter().map(|(it, marks)| (it.id.index(), (it as &dyn Table, &marks[..]))),
        );
        Ok(self.handle.commit(&pending, |run| Results { plan: Arc::clone(&self.plan), run })?)
    }

    /// A copy of every relation as of the last commit.
    #[must_use]
    pub fn results(&self) -> Results {
        Results { plan: Arc::clone(&self.plan), run: self.handle.results(None) }
    }

    /// The rows of one relation as of the last commit, in ascending order.
    ///
    /// # Errors
    ///
    /// There is no such relation.
    pub fn rows(&self, relation: &str) -> Result<Vec<Vec<Value>>, Error> {
        let run = self.handle.results(Some(find_relation(&self.plan.program, relation)?));
        Results { plan: Arc::clone(&self.plan), run }.rows(relation)
    }
}

impl fmt::Debug for Live {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Live").finish_non_exhaustive()
    }
}
