//! The rows of relations in SQLite databases. Any table or view can be read.

mod database;

use std::collections::HashMap;
use std::io::Write;
use std::path::Path;

pub use database::{Databases, locate};
use database::{Transaction, is_uri, quoted};
use dlc_core::{Field, Place, Relation, Sort};
use rusqlite::types::ValueRef;
use rusqlite::{Connection, Row};

use super::super::{Float, Signed};
use super::listing::{Listing, Parts};
use super::outputs::{Files, unwritable};
use super::parse::Parser;
use super::print::{Printer, print_quoted};
use super::{INSERTED_WORDS, Input, Intake, Word, hand_over};
use crate::Error;
use crate::streams::source::{unopened, unreadable};

/// Returns the number of rows.
pub fn read(
    input: &Input,
    loader: &mut dyn Intake,
    warn: &mut dyn FnMut(&str),
) -> Result<u64, Error> {
    let &Input { program, relation, io: input, folder, .. } = input;
    let Place::File(name) = &input.place else { return Err(Error::new("a database needs a file")) };
    let path = locate(folder, name);
    if !is_uri(&path) {
        path.metadata().map_err(|error| unopened(&path, &relation.name, &error))?;
    }
    let table = format!("`{}` in {}", input.name, path.display());
    let failure = |error| unreadable(&table, &database::failure(error));
    let connection = database::open_existing(&path).map_err(failure)?;
    let query = format!("SELECT * FROM {}", quoted(&input.name));
    let mut statement = connection.prepare(&query).map_err(failure)?;
    let (found, wanted) = (statement.column_count(), relation.columns.len());
    if found < wanted {
        let why = format!("it has {found} columns, too few for `{}`", program.signature(relation));
        return Err(unreadable(&table, &why));
    } else if found > relation.width() {
        warn(&format!("extra columns are ignored: {table} has {found}, and {wanted} are read"));
    }
    let from_souffle = database::is_from_souffle(&connection, &input.name).map_err(failure)?;
    let float = relation.columns.iter().find(|column| column.sort == Sort::Float);
    if let Some(Field { name: column, .. }) = float.filter(|_| from_souffle) {
        warn(&format!(
            "`{column}` is read from whole numbers: Soufflé wrote {table}, and stores a float as \
             its bits\n  = help: if they are floats, declare the column as `number`, and take \
             `as({column}, float)`"
        ));
    }
    let mut results = statement.raw_query();
    let (mut rows, mut count, mut number) = ([Vec::new()], 0, 0_u64);
    loop {
        let (values, allocators) = loader.interners();
        let mut parser = Parser::new(program, values, &mut allocators[0]);
        while rows[0].len() < INSERTED_WORDS {
            let Some(row) = results.next().map_err(failure)? else {
                return Ok(count + hand_over(&mut rows, relation, loader));
            };
            number += 1;
            read_row(row, relation, from_souffle, &mut parser, &mut rows[0])
                .map_err(|why| unreadable(&table, &format!("in row {number}, {why}")))?;
        }
        count += hand_over(&mut rows, relation, loader);
    }
}

fn read_row(
    row: &Row,
    relation: &Relation,
    from_souffle: bool,
    parser: &mut Parser,
    rows: &mut Vec<Word>,
) -> Result<(), String> {
    let mut digits = Vec::new();
    for (column, &Field { ref name, sort, .. }) in relation.columns.iter().enumerate() {
        digits.clear();
        let text = match row.get_ref(column).map_err(|error| error.to_string())? {
            ValueRef::Text(text) | ValueRef::Blob(text) => text,
            ValueRef::Null if sort == Sort::Symbol => &[],
            ValueRef::Null => return Err(format!("column `{name}` is NULL")),
            // Soufflé stores the word as if it had a sign.
            ValueRef::Integer(value)
                if from_souffle && sort == Sort::Unsigned && Signed::try_from(value).is_ok() =>
            {
                spell(&mut digits, format_args!("{}", value as Word))
            }
            ValueRef::Integer(value) => spell(&mut digits, format_args!("{value}")),
            ValueRef::Real(value) if sort == Sort::Symbol => {
                spell(&mut digits, format_args!("{value:?}"))
            }
            ValueRef::Real(value) => spell(&mut digits, format_args!("{value}")),
        };
        rows.push(parser.value(text, sort).map_err(|fault| {
            let help = fault.help.map(|help| format!("\n  = help: {help}")).unwrap_or_default();
            format!("column `{name}`: {}{help}", fault.message)
        })?);
    }
    if relation.columns.is_empty() {
        rows.push(0);
    }
    Ok(())
}

fn spell<'a>(buffer: &'a mut Vec<u8>, number: std::fmt::Arguments) -> &'a [u8] {
    buffer.write_fmt(number).expect("a vector has room");
    buffer
}

pub fn write(
    files: &mut Files,
    path: Option<&Path>,
    name: &str,
    parts: &mut dyn Parts,
) -> Result<(), Error> {
    let path = path.ok_or_else(|| Error::new("a database needs a file"))?;
    let relation = parts.relation().clone();
    let fill = |open: &_, transaction: &_| {
        parts.try_for_each(|listing| insert_rows(open, transaction, name, listing))
    };
    let written = files.databases.write(path, (name, &relation), &mut files.staging, fill);
    written.map_err(|error| unwritable(path, &error))
}

/// Fills the table behind the view called `name`.
fn insert_rows(
    connection: &Connection,
    transaction: &Transaction,
    name: &str,
    listing: &Listing,
) -> rusqlite::Result<()> {
    let symbols = insert_symbols(connection, transaction, listing)?;
    let (table, places) = (quoted(&format!("_{name}")), vec!["?"; listing.relation.width()]);
    let mut insert =
        connection.prepare(&format!("INSERT INTO {table} VALUES ({})", places.join(", ")))?;
    let (mut printer, mut text) = (Printer::new(listing.program, listing.values), Vec::new());
    let mut row = Vec::new();
    for position in 0..listing.rows.len() {
        transaction.check()?;
        listing.rows.copy_rows(position..position + 1, &mut row);
        for (column, (&word, &Field { sort, .. })) in
            row.iter().zip(&listing.relation.columns).enumerate()
        {
            let value = match sort {
                Sort::Symbol => ValueRef::Integer(symbols[&word]),
                Sort::Number => ValueRef::Integer(word as Signed as _),
                Sort::Unsigned if word as i64 >= 0 => ValueRef::Integer(word as i64),
                Sort::Float if !Float::from_bits(word).is_nan() => {
                    ValueRef::Real(Float::from_bits(word) as _)
                }
                _ => {
                    text.clear();
                    printer.print(&mut text, word, sort, &mut print_quoted);
                    ValueRef::Text(&text)
                }
            };
            insert.raw_bind_parameter(column + 1, value)?;
        }
        insert.raw_execute()?;
    }
    Ok(())
}

/// The database's id for each symbol of the relation.
fn insert_symbols(
    connection: &Connection,
    transaction: &Transaction,
    listing: &Listing,
) -> rusqlite::Result<HashMap<Word, i64>> {
    let mut insert =
        connection.prepare("INSERT OR IGNORE INTO __SymbolTable (symbol) VALUES (?)")?;
    let mut select = connection.prepare("SELECT id FROM __SymbolTable WHERE symbol = ?")?;
    let mut ids = HashMap::new();
    for &symbol in listing.rows.symbols() {
        transaction.check()?;
        let text = [ValueRef::Text(listing.values.symbol(symbol))];
        let id = match insert.execute(text)? {
            0 => select.query_row(text, |row| row.get(0))?,
            _ => connection.last_insert_rowid(),
        };
        ids.insert(symbol, id);
    }
    Ok(ids)
}
