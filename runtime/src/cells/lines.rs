//! One row on one line, as `--changes` has them.

use dlc_core::{Relation, RelationId};

use super::io::formats::json;
use super::io::listing::Listing;
use super::io::mistakes::Misread;
use super::io::parse::Parser;
use super::io::print::Printer;
use super::{Universe, Word};
use crate::flow::Spelling;

pub fn parse(
    Universe { program, values, .. }: &Universe,
    relation: &Relation,
    text: &[u8],
    spelling: Spelling,
) -> Result<Vec<Word>, String> {
    let word = |fault: Box<Misread>| {
        let help = fault
            .help
            .unwrap_or_else(|| format!("it is declared as `{}`", program.signature(relation)));
        format!("{}\n  = help: {help}", fault.message)
    };
    let mut row = values.with_allocator(|allocator| {
        let mut parser = Parser::new(program, values, allocator);
        let fields = Vec::from_iter(text.split(|&byte| byte == b'\t').skip(1));
        match (spelling, relation.columns.len()) {
            (Spelling::Json, _) => json::read_row(text, relation, parser),
            (Spelling::Tabs, 0) if fields == [b"()"] => Ok(Vec::new()),
            (Spelling::Tabs, columns) if columns == fields.len() => fields
                .iter()
                .zip(&relation.columns)
                .map(|(text, it)| parser.value(text, it.sort))
                .collect(),
            (Spelling::Tabs, columns) => {
                let (name, given) = (&relation.name, fields.len());
                Err(Misread::new(
                    0..0,
                    format!("`{name}` has arity {columns}, and the row has arity {given}"),
                ))
            }
        }
        .map_err(word)
    })?;
    row.resize(relation.width(), 0);
    Ok(row)
}

pub fn print(
    universe: &Universe,
    id: RelationId,
    rows: &[Word],
    spelling: Spelling,
    line: &mut dyn FnMut(&[u8]),
) {
    let Universe { program, values, .. } = universe;
    let listing =
        Listing::of_sorted(program, &program.relations[id], values, universe.sort(id, rows));
    let (mut text, mut printer) = (Vec::new(), Printer::new(program, values));
    listing.for_each_row(0..listing.rows.len(), |row| {
        text.clear();
        match spelling {
            Spelling::Json if row.is_empty() => text.extend_from_slice(b"[]"),
            Spelling::Json => json::write_row(&mut text, &listing, row, false),
            Spelling::Tabs => {
                for (&word, column) in row.iter().zip(&listing.relation.columns) {
                    text.push(b'\t');
                    printer.print(&mut text, word, column.sort, &mut Vec::extend_from_slice);
                }
            }
        }
        line(&text);
    });
}
