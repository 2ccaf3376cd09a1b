//! The outputs of a run that a Rust program keeps.

use std::ops::Range;
use std::path::Path;
use std::sync::OnceLock;

use rustc_hash::FxHashSet;

use super::super::io::{Outputs, SortedRows};
use super::super::{Database, Rows, Word};
use crate::Error;
use crate::files::mistakes::excerpt;
use crate::schema::{Format, Place, Relation, Schema, Shape, Sort};
use crate::typed::{Finished, Terms, View, Writer};

pub struct Outcome {
    schema: &'static Schema,
    database: Database,
    warnings: Vec<String>,
    /// For each relation, its order, once that has been asked for.
    sorted: Vec<OnceLock<SortedRows>>,
}

impl Outcome {
    pub fn new(schema: &'static Schema, database: Database, warnings: Vec<String>) -> Self {
        let sorted = schema.relations.iter().map(|_| OnceLock::new()).collect();
        Self { schema, database, warnings, sorted }
    }

    /// Replacing the bytes that a `String` cannot hold could make two symbols of the input one.
    pub fn check_symbols(&self, folder: &Path) -> Result<(), Error> {
        let values = self.database.values();
        let mut symbols = (0..values.symbol_limit()).map(|id| values.symbol(id as Word));
        symbols.find(|text| str::from_utf8(text).is_err()).map_or(Ok(()), |text| {
            let (text, folder) = (excerpt(text), folder.display());
            Err(Error::new(format!("the symbol `{text}` in {folder} is not UTF-8")))
        })
    }
}

impl Finished for Outcome {
    fn terms(&self) -> &dyn Terms {
        self.database.values()
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn len(&self, relation: usize) -> usize {
        self.database.rows(relation).len() as usize
    }

    fn contains(&self, relation: usize, row: &mut dyn Iterator<Item = View<'_>>) -> bool {
        let mut values = self.database.values();
        let mut writer = Writer::new(&mut values, None);
        let words: Option<Vec<Word>> =
            row.map(|value| Some(writer.write(value)? as Word)).collect();
        words.is_some_and(|words| {
            self.database.rows(relation).contains(if words.is_empty() { &[0] } else { &words })
        })
    }

    fn copy_rows(&self, relation: usize, positions: Range<usize>, words: &mut Vec<u64>) {
        let columns = self.schema.relations[relation].columns;
        let sort = || SortedRows::new(self.schema, columns, &self.database.rows(relation));
        let mut copied = Vec::new();
        self.sorted[relation].get_or_init(sort).copy_rows(positions, &mut copied);
        words.clear();
        words.extend(copied.into_iter().map(u64::from));
    }

    /// What the command only warns of is an error here, since nobody would see a warning.
    fn save(&self, folder: &Path, as_facts: bool) -> Result<(), Error> {
        let has_files = |(_, relation): &(usize, &Relation)| {
            relation.outputs.iter().any(|output| matches!(output.place, Place::File(_)))
        };
        let relations = self.schema.relations.iter().enumerate().filter(has_files);
        relations.clone().try_for_each(|(_, relation)| check_columns(relation))?;
        let mut outputs = Outputs::prepare(self.schema, Some(folder))?;
        outputs.quotes_inner_symbols = as_facts;
        for (number, _) in relations {
            if let Some(warning) = outputs.write(number, &self.database.rows(number))?.pop() {
                return Err(Error::new(warning));
            }
        }
        outputs.commit()
    }
}

/// Inputs are saved by their own directives, and a writer has no columns to put between theirs.
fn check_columns(relation: &Relation) -> Result<(), Error> {
    let mut formats = relation.outputs.iter().map(|output| &output.format);
    if formats.any(|format| matches!(format, Format::Text(text) if !text.columns.is_empty())) {
        let name = relation.name;
        return Err(Error::new(format!("`{name}` cannot be saved, since it has `columns=`")));
    }
    Ok(())
}

/// `as` can put any word in any column, and Rust's types have no value for a word of another type.
pub fn check_types(schema: &Schema, relation: &Relation, rows: &Rows<'_>) -> Result<(), Error> {
    let typed = |(&word, &(_, sort)): (&Word, &(&str, Sort))| match sort {
        Sort::Term(position) => Some((word, position)),
        _ => None,
    };
    if !relation.columns.iter().any(|(_, sort)| matches!(sort, Sort::Term(_))) {
        return Ok(());
    }
    let (mut waiting, mut seen, mut wrong) = (Vec::new(), FxHashSet::default(), None);
    rows.for_each(&mut |row| {
        waiting.extend(row.iter().zip(relation.columns).filter_map(typed));
        while let Some((word, position)) = waiting.pop() {
            let wanted = &schema.types[position];
            match (wanted.shape, rows.values().term(word)) {
                (Shape::Enumeration, _) if (word as usize) < wanted.constructors.len() => {}
                (Shape::Record, _) if word == 0 => {}
                (Shape::Record | Shape::Sum, Some((constructor, fields)))
                    if wanted.constructors.contains(&constructor) =>
                {
                    let before = waiting.len();
                    let sorts = schema.constructors[constructor].fields;
                    waiting.extend(fields.iter().zip(sorts).filter_map(typed));
                    if waiting.len() > before && !seen.insert(word) {
                        waiting.truncate(before);
                    }
                }
                _ => wrong = Some(wanted.name),
            }
        }
    });
    wrong.map_or(Ok(()), |name| {
        let relation = relation.name;
        Err(Error::new(format!(
            "`{relation}` holds a value that was cast to `{name}` and is not one"
        )))
    })
}
