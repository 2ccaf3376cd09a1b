//! What a Rust program holds of a run that follows its inputs.

use std::fmt;
use std::sync::Arc;

use dlc_core::table::Id;
use dlc_core::wire::Wire;
use dlc_core::{Program, RelationId};
use dlc_runtime::embed::{Functors, Inputs, Row, Run, Table, guarded, thread_count};
use dlc_runtime::flow::Cell;
use dlc_runtime::{Error, Input, IntoRow};

use crate::session::{Draft, Session};
use crate::setup::Setup;

/// The changes to an `.input` relation that wait for a commit. `R` is the type of a row.
///
/// An input is a set: to insert a row that it has, or to remove one that it lacks, changes nothing.
/// If a row is named twice, the later call holds.
#[derive(Clone, Debug)]
pub struct Edits<R> {
    rows: Input<R>,
    are_present: Vec<bool>,
}

impl<R> Edits<R> {
    /// Has the next commit add a row.
    pub fn insert(&mut self, row: impl IntoRow<R>) {
        self.rows.insert(row);
        self.are_present.push(true);
    }

    /// Has the next commit take a row away.
    pub fn remove(&mut self, row: impl IntoRow<R>) {
        self.rows.insert(row);
        self.are_present.push(false);
    }
}

impl<R: Row> Edits<R> {
    #[doc(hidden)]
    pub fn __parts(&self) -> (&dyn Table, &[bool]) {
        (&self.rows, &self.are_present)
    }
}

impl<R> Default for Edits<R> {
    fn default() -> Self {
        Self { rows: Input::default(), are_present: Vec::new() }
    }
}

/// What a commit has done to the results of a program.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Changes<Results> {
    /// The rows that are new, with the warnings that are.
    pub added: Results,
    /// The rows that no longer hold.
    pub removed: Results,
}

/// For some inputs, rows and whether each is to be there.
pub type Pending<'a> = &'a [(usize, (&'a dyn Table, &'a [bool]))];

/// No panic gets past it. Relations are named by their positions in the program.
pub struct Handle {
    session: Session,
    warnings: Vec<String>,
}

impl Handle {
    pub fn start(
        program: Program,
        functors: Functors,
        inputs: Inputs<'_>,
        threads: usize,
    ) -> Result<Self, Error> {
        guarded(|| {
            let setup = Arc::new(Setup::new(program, functors)?);
            let (session, first) = Session::of_tables(&setup, inputs, thread_count(threads))?;
            Ok(Self { session, warnings: first.warnings })
        })
    }

    /// For the bytes of a program in generated code.
    pub fn carried(
        bytes: &[u8],
        functors: Functors,
        inputs: Inputs<'_>,
        threads: usize,
    ) -> Result<Self, Error> {
        let program = Program::from_bytes(bytes).expect("this version of dlc wrote the program");
        Self::start(program, functors, inputs, threads)
    }

    pub fn commit<Results>(
        &mut self,
        pending: Pending<'_>,
        wrap: impl Fn(Run) -> Results,
    ) -> Result<Changes<Results>, Error> {
        let [added, removed] = guarded(|| self.change(pending))?.map(wrap);
        Ok(Changes { added, removed })
    }

    fn change(&mut self, pending: Pending<'_>) -> Result<[Run; 2], Error> {
        let (setup, mut draft) = (self.session.setup(), Draft::default());
        let tables =
            Vec::from_iter(pending.iter().map(|&(relation, (table, _))| (relation, table)));
        for (&(relation, (_, are_present)), cells) in
            pending.iter().zip(setup.domain.intern(&tables)?)
        {
            let relation = RelationId::new(relation);
            let rows = cells.chunks_exact(setup.width(relation)).zip(are_present);
            rows.for_each(|(row, &is_present)| draft.put(relation, row.to_vec(), is_present));
        }
        let delta = self.session.commit(draft)?;
        let changes = self.session.changes(&delta);
        let (added, removed) =
            changes.map(|it| ((it.relation, it.added), (it.relation, it.removed))).unzip();
        self.warnings.extend_from_slice(&delta.warnings);
        Ok([self.run(added, delta.warnings), self.run(removed, Vec::new())])
    }

    /// The present rows of every output, or of only one.
    pub fn results(&self, only: Option<RelationId>) -> Run {
        let outputs = self.session.outputs().filter(|&id| only.is_none_or(|only| id == only));
        self.run(outputs.map(|id| (id, self.session.rows(id))).collect(), self.warnings.clone())
    }

    fn run(&self, rows: Vec<(RelationId, Vec<Cell>)>, warnings: Vec<String>) -> Run {
        Arc::clone(&self.session.setup().domain).results(rows, warnings)
    }
}

impl fmt::Debug for Handle {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Handle").field("warnings", &self.warnings).finish_non_exhaustive()
    }
}
