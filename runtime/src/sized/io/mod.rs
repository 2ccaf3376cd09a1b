//! Carries out `.input`, `.output` and `.printsize`.
//!
//! A host calls [`load_inputs`] for each relation that it is asked to load, and hands each
//! complete relation to [`Outputs`]. Neither prints a message or exits: faults come back as errors.

#[cfg(feature = "json")]
mod json;
mod listing;
mod outputs;
mod parse;
mod print;
mod read_text;
mod sort;
#[cfg(feature = "sqlite")]
mod sqlite;
mod write_text;

use std::path::Path;

pub use outputs::Outputs;
pub use sort::SortedRows;
#[cfg(feature = "explain")]
pub(super) use {parse::parse_number, print::Printer};

use super::{Loader, Word};
use crate::Error;
use crate::files::layout::Layout;
use crate::files::source::Source;
use crate::schema::{Format, Relation, Schema};

/// How much a reader that has one thread gathers before it inserts.
#[cfg(any(feature = "json", feature = "sqlite"))]
const INSERTED_WORDS: usize = 1 << 18;

/// Reads every `.input` of a relation from `folder`, and returns how many rows they held.
pub fn load_inputs(
    schema: &'static Schema,
    relation: usize,
    folder: &Path,
    loader: &mut Loader,
    warn: &mut dyn FnMut(&str),
) -> Result<u64, Error> {
    let relation = &schema.relations[relation];
    let mut rows = 0;
    for input in relation.inputs {
        let open = || Source::open(&input.place, folder, relation.name);
        rows += match &input.format {
            Format::Text(text) => {
                read_text::read(open()?, &Layout::new(schema, relation, text), loader, warn)?
            }
            #[cfg(feature = "json")]
            Format::Json { .. } => json::read(open()?, schema, relation, loader)?,
            #[cfg(not(feature = "json"))]
            Format::Json { .. } => return Err(Error::new(lacks_feature("json"))),
            #[cfg(feature = "sqlite")]
            Format::Sqlite => sqlite::read(input, folder, schema, relation, loader, warn)?,
            #[cfg(not(feature = "sqlite"))]
            Format::Sqlite => return Err(Error::new(lacks_feature("sqlite"))),
        };
    }
    Ok(rows)
}

#[cfg(not(all(feature = "json", feature = "sqlite")))]
fn lacks_feature(feature: &str) -> String {
    format!("the runtime was built without its `{feature}` feature, which this program needs")
}

/// How many words a row takes. A row with no columns is the single word zero.
fn row_words(relation: &Relation) -> usize {
    relation.columns.len().max(1)
}

/// Adds `rows` to the relation, empties it, and returns how many it held.
fn hand_over(rows: &mut [Vec<Word>], relation: &Relation, loader: &mut Loader) -> u64 {
    loader.insert(rows);
    let words: usize = rows.iter().map(Vec::len).sum();
    rows.iter_mut().for_each(Vec::clear);
    (words / row_words(relation)) as u64
}
