//! The relations of a run that a Rust program keeps.

use std::ops::Range;
use std::path::Path;
use std::sync::OnceLock;

use dlc_core::table::{Id, Table};
use dlc_core::{ConstructorId, Field, Format, Place, Program, Relation, RelationId, Shape, Sort};
use rustc_hash::FxHashSet;

use super::Word;
use super::eval::{Database, Rows};
use super::io::Outputs;
use super::io::sort::{SortedRows, compare_rows};
use super::values::{Values, narrowed};
use crate::Error;
use crate::embed::{Columns, Finished, Interner, Terms};
use crate::error::excerpt;

pub struct Outcome {
    database: Database,
    warnings: Vec<String>,
    /// For each relation, its order, once that has been asked for.
    sorted: Table<RelationId, OnceLock<SortedRows>>,
    /// What the questions so far have found out.
    #[cfg(feature = "explain")]
    study: std::sync::Mutex<Option<super::explain::Study>>,
}

impl Outcome {
    pub fn new(database: Database, warnings: Vec<String>) -> Self {
        Self {
            sorted: database.relations.ids().map(|_| OnceLock::new()).collect(),
            #[cfg(feature = "explain")]
            study: Default::default(),
            database,
            warnings,
        }
    }

    /// Replacing the bytes that a `String` cannot hold could make two symbols of the input one.
    pub fn check_symbols(&self, folder: &Path) -> Result<(), Error> {
        let values = &self.database.values;
        let mut symbols = (0..values.symbol_limit()).map(|id| values.symbol(id as Word));
        symbols.find(|text| str::from_utf8(text).is_err()).map_or(Ok(()), |text| {
            let (text, folder) = (excerpt(text), folder.display());
            Err(Error::new(format!("the symbol `{text}` in {folder} is not UTF-8")))
        })
    }

    fn program(&self) -> &Program {
        &self.database.plan.program
    }

    fn sorted(&self, id: RelationId) -> &SortedRows {
        let columns = &self.program().relations[id].columns;
        self.sorted[id]
            .get_or_init(|| SortedRows::new(self.program(), columns, &self.database.rows(id)))
    }
}

impl Finished for Outcome {
    fn terms(&self) -> &dyn Terms {
        &*self.database.values
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn name(&self, relation: usize) -> &str {
        &self.program().relations[RelationId::new(relation)].name
    }

    fn len(&self, relation: usize) -> usize {
        self.database.rows(RelationId::new(relation)).len() as usize
    }

    fn contains(&self, relation: usize, row: Columns<'_>) -> bool {
        let (relation, turns) =
            (&self.database.relations[RelationId::new(relation)], &self.database.turns);
        find(&self.database.values, row).is_some_and(|words| {
            relation.contains(&turns.read(), if words.is_empty() { &[0] } else { &words })
        })
    }

    fn starting_with(&self, relation: usize, columns: Columns<'_>) -> Range<usize> {
        let id = RelationId::new(relation);
        rows_starting_with((self.program(), &self.database.values), id, self.sorted(id), columns)
    }

    fn copy_rows(&self, relation: usize, positions: Range<usize>, words: &mut Vec<u64>) {
        let mut copied = Vec::new();
        self.sorted(RelationId::new(relation)).copy_rows(positions, &mut copied);
        words.clear();
        words.extend(copied.into_iter().map(u64::from));
    }

    fn save(&self, folder: &Path, as_facts: bool) -> Result<(), Error> {
        save_files(self.program(), (folder, as_facts), &|id| self.database.rows(id))
    }

    #[cfg(feature = "explain")]
    fn why(&self, query: &str) -> Result<String, Error> {
        // A panic leaves no study behind.
        let mut slot = crate::threads::lock(&self.study);
        let mut study = slot.take().unwrap_or_else(|| super::explain::Study::new(&self.database));
        let answer = super::explain::why(&self.database, &mut study, query);
        *slot = Some(study);
        answer
    }

    #[cfg(not(feature = "explain"))]
    fn why(&self, _: &str) -> Result<String, Error> {
        Err(Error::new("the runtime was built without its `explain` feature"))
    }
}

/// A value that the run never made is in no relation.
fn find(mut values: &Values, columns: Columns<'_>) -> Option<Vec<Word>> {
    Some(columns(&mut values)?.into_iter().map(|word| word as Word).collect())
}

/// The positions of the rows that start with these columns.
pub fn rows_starting_with(
    (program, values): (&Program, &Values),
    id: RelationId,
    rows: &SortedRows,
    columns: Columns<'_>,
) -> Range<usize> {
    let Some(prefix) = find(values, columns) else { return 0..0 };
    let order = |row: &[Word]| compare_rows(program, values, &program.relations[id], row, &prefix);
    rows.partition_point(|row| order(row).is_lt())..rows.partition_point(|row| order(row).is_le())
}

/// What the command only warns of is an error here, since nobody would see a warning.
pub fn save_files<'a>(
    program: &Program,
    (folder, as_facts): (&Path, bool),
    rows: &dyn Fn(RelationId) -> Rows<'a>,
) -> Result<(), Error> {
    let has_files = |(_, relation): &(RelationId, &Relation)| {
        relation.outputs.iter().any(|output| matches!(output.place, Place::File(_)))
    };
    let relations = Vec::from_iter(program.relations.iter().filter(has_files));
    relations.iter().try_for_each(|(_, relation)| check_columns(relation))?;
    let mut outputs = Outputs::prepare(program, Some(folder))?;
    outputs.quotes_inner_symbols = as_facts;
    for (id, relation) in relations {
        if let Some(warning) = outputs.write(relation, &rows(id))?.pop() {
            return Err(Error::new(warning));
        }
    }
    outputs.commit()
}

/// Adds nothing.
impl Interner for &Values {
    fn symbol(&mut self, text: &str) -> Option<u64> {
        self.find_symbol(text.as_bytes()).map(u64::from)
    }

    fn term(&mut self, constructor: usize, fields: &[u64]) -> Option<u64> {
        narrowed(fields, |it| self.find_term(ConstructorId::new(constructor), it)).map(u64::from)
    }
}

/// Inputs are saved by their own directives, and a writer has no columns to put between theirs.
fn check_columns(relation: &Relation) -> Result<(), Error> {
    let mut formats = relation.outputs.iter().map(|output| &output.format);
    if formats.any(|format| matches!(format, Format::Text(text) if !text.columns.is_empty())) {
        let name = &relation.name;
        return Err(Error::new(format!("`{name}` cannot be saved, since it has `columns=`")));
    }
    Ok(())
}

/// `as` can put any word in any column, and Rust's types have no value for a word of another type.
pub fn check_types(program: &Program, relation: &Relation, rows: &Rows<'_>) -> Result<(), Error> {
    let typed = |(word, field): (Word, &Field)| match field.sort {
        Sort::Term(id) => Some((word, id)),
        _ => None,
    };
    if !relation.columns.iter().any(|column| matches!(column.sort, Sort::Term(_))) {
        return Ok(());
    }
    let (mut waiting, mut seen, mut wrong) = (Vec::new(), FxHashSet::default(), None);
    rows.for_each(&mut |row| {
        waiting.extend(row.iter().copied().zip(&relation.columns).filter_map(typed));
        while let Some((word, id)) = waiting.pop() {
            let wanted = &program.types[id];
            match (wanted.shape, rows.values.term(word)) {
                (Shape::Enumeration, _) if (word as usize) < wanted.constructors.len() => {}
                (Shape::Record, _) if word == 0 => {}
                (Shape::Record | Shape::Sum, Some((constructor, fields)))
                    if wanted.constructors.contains(&constructor) =>
                {
                    let (before, sorts) =
                        (waiting.len(), &program.constructors[constructor].fields);
                    waiting.extend(fields.iter().zip(sorts).filter_map(typed));
                    if waiting.len() > before && !seen.insert(word) {
                        waiting.truncate(before);
                    }
                }
                _ => wrong = Some(&wanted.name),
            }
        }
    });
    wrong.map_or(Ok(()), |name| {
        let relation = &relation.name;
        Err(Error::new(format!(
            "`{relation}` holds a value that was cast to `{name}` and is not one"
        )))
    })
}
