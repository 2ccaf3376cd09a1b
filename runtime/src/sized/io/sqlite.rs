//! Relations in SQLite databases.
//!
//! Any table or view can be read. A relation `r` is written as Soufflé lays it out: a table `_r`
//! whose symbols are ids in `__SymbolTable`, and a view `r` that spells them out.

use std::collections::HashMap;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags, Row};

use super::super::{Float, Loader, Signed, Word};
use super::listing::Listing;
use super::parse::Parser;
use super::print::{Printer, print_quoted};
use super::{INSERTED_WORDS, hand_over, row_words};
use crate::Error;
use crate::files::sink::Sink;
use crate::files::source::{unopened, unreadable};
use crate::files::staging::Staging;
use crate::schema::{Io, Place, Relation, Schema, Sort};

/// The path of a database, or the URI that SQLite is to open.
pub fn locate(folder: &Path, name: &str) -> PathBuf {
    if is_uri(Path::new(name)) { name.into() } else { folder.join(name) }
}

fn is_uri(path: &Path) -> bool {
    path.to_str().is_some_and(|name| name.starts_with("file:") || name == ":memory:")
}

/// A name as SQL quotes it, so that it can only ever be a name.
fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// Returns the number of rows.
pub fn read(
    input: &Io,
    folder: &Path,
    schema: &'static Schema,
    relation: &'static Relation,
    loader: &mut Loader,
    warn: &mut dyn FnMut(&str),
) -> Result<u64, Error> {
    let Place::File(name) = input.place else { return Err(Error::new("a database needs a file")) };
    let path = locate(folder, name);
    if !is_uri(&path) {
        path.metadata().map_err(|error| unopened(&path, relation.name, &error))?;
    }
    let table = format!("`{}` in {}", input.name, path.display());
    let failure = |error: rusqlite::Error| unreadable(&table, &error);
    // Not read-only, so that SQLite can roll back what an interrupted writer has left.
    let flags = OpenFlags::default() - OpenFlags::SQLITE_OPEN_CREATE;
    let connection = Connection::open_with_flags(&path, flags).map_err(failure)?;
    let query = format!("SELECT * FROM {}", quoted(input.name));
    let mut statement = connection.prepare(&query).map_err(failure)?;
    let (found, wanted) = (statement.column_count(), relation.columns.len());
    if found < wanted {
        let why = format!("it has {found} columns, too few for `{}`", schema.signature(relation));
        return Err(unreadable(&table, &why));
    } else if found > row_words(relation) {
        warn(&format!("extra columns are ignored: {table} has {found}, and {wanted} are read"));
    }
    let mut results = statement.raw_query();
    let (mut rows, mut count, mut number) = ([Vec::new()], 0, 0_u64);
    loop {
        let (values, allocators) = loader.interners();
        let mut parser = Parser::new(schema, values, &mut allocators[0]);
        while rows[0].len() < INSERTED_WORDS {
            let Some(row) = results.next().map_err(failure)? else {
                return Ok(count + hand_over(&mut rows, relation, loader));
            };
            number += 1;
            read_row(row, relation, &mut parser, &mut rows[0])
                .map_err(|why| unreadable(&table, &format!("in row {number}, {why}")))?;
        }
        count += hand_over(&mut rows, relation, loader);
    }
}

fn read_row(
    row: &Row,
    relation: &Relation,
    parser: &mut Parser,
    rows: &mut Vec<Word>,
) -> Result<(), String> {
    let mut digits = Vec::new();
    for (column, &(name, sort)) in relation.columns.iter().enumerate() {
        digits.clear();
        let text = match row.get_ref(column).map_err(|error| error.to_string())? {
            ValueRef::Text(text) | ValueRef::Blob(text) => text,
            ValueRef::Null if sort == Sort::Symbol => &[],
            ValueRef::Null => return Err(format!("column `{name}` is NULL")),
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

/// Finds out, before the work is done, whether a database can be written.
pub fn prepare(path: &Path) -> io::Result<()> {
    if is_uri(path) {
        return Ok(());
    }
    Sink::at(path)?.prepare()?;
    if path.exists() {
        let check = |connection: Connection| connection.execute_batch("PRAGMA schema_version");
        Connection::open(path).and_then(check).map_err(io::Error::other)?;
    }
    Ok(())
}

/// The databases that a run has written to, each inside a transaction that dropping rolls back.
#[derive(Default)]
pub struct Databases {
    open: Vec<Database>,
}

struct Database {
    path: PathBuf,
    connection: Connection,
    tables: Vec<&'static str>,
}

impl Databases {
    /// Replaces the view called `name`, and leaves the rest of the database as it is.
    pub fn write(
        &mut self,
        path: &Path,
        name: &'static str,
        listing: &Listing,
        staging: &mut Staging,
    ) -> io::Result<()> {
        let Database { connection, tables, .. } = self.database(path, staging)?;
        if let Some(other) =
            tables.iter().find(|&&other| other != name && other.eq_ignore_ascii_case(name))
        {
            return Err(io::Error::other(format!(
                "SQLite does not tell `{name}` from `{other}`: give one of them another `name`"
            )));
        }
        tables.push(name);
        (connection.execute_batch(&definitions(name, listing.relation)))
            .and_then(|()| insert_rows(connection, name, listing))
            .map_err(io::Error::other)
    }

    /// A failure comes with the path that it concerns.
    pub fn commit(&mut self) -> Result<(), (PathBuf, io::Error)> {
        self.open.drain(..).try_for_each(|Database { path, connection, .. }| {
            connection.execute_batch("COMMIT").map_err(|error| (path, io::Error::other(error)))
        })
    }

    fn database(&mut self, path: &Path, staging: &mut Staging) -> io::Result<&mut Database> {
        let path = identity(path);
        let known = self.open.iter().position(|database| database.path == path);
        if known.is_none() {
            // A new database is staged like any other file, and so needs no journal on disk.
            let (file, start) = if is_uri(&path) || path.exists() {
                (path.clone(), "BEGIN IMMEDIATE")
            } else {
                (staging.create(&path)?.1, "PRAGMA journal_mode = MEMORY; BEGIN")
            };
            let connection = Connection::open(file).map_err(io::Error::other)?;
            connection.execute_batch(start).map_err(io::Error::other)?;
            self.open.push(Database { path, connection, tables: Vec::new() });
        }
        let position = known.unwrap_or(self.open.len() - 1);
        Ok(&mut self.open[position])
    }
}

/// One spelling for all the paths of a file, which need not exist yet.
fn identity(path: &Path) -> PathBuf {
    let in_real_folder = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(in_real_folder).unwrap_or_else(|| path.to_owned())
}

fn definitions(name: &str, relation: &Relation) -> String {
    let (view, table) = (quoted(name), quoted(&format!("_{name}")));
    // The columns have no type, since with one SQLite would convert some values.
    let columns: Vec<_> = (0..row_words(relation)).map(|column| format!("\"{column}\"")).collect();
    let mut selected = columns.clone();
    for (column, &(name, sort)) in selected.iter_mut().zip(relation.columns) {
        if sort == Sort::Symbol {
            *column = format!("(SELECT symbol FROM __SymbolTable WHERE id = {table}.{column})");
        }
        *column = format!("{column} AS {}", quoted(name));
    }
    format!(
        "CREATE TABLE IF NOT EXISTS __SymbolTable (id INTEGER PRIMARY KEY, symbol TEXT UNIQUE);
         DROP VIEW IF EXISTS {view};
         DROP TABLE IF EXISTS {table};
         CREATE TABLE {table} ({});
         CREATE VIEW {view} AS SELECT {} FROM {table};",
        columns.join(", "),
        selected.join(", ")
    )
}

fn insert_rows(connection: &Connection, name: &str, listing: &Listing) -> rusqlite::Result<()> {
    let symbols = insert_symbols(connection, listing)?;
    let (table, places) = (quoted(&format!("_{name}")), vec!["?"; row_words(listing.relation)]);
    let mut insert =
        connection.prepare(&format!("INSERT INTO {table} VALUES ({})", places.join(", ")))?;
    let (mut printer, mut text) = (Printer::new(listing.schema, listing.values), Vec::new());
    let mut row = Vec::new();
    for position in 0..listing.rows.len() {
        listing.rows.copy_rows(position..position + 1, &mut row);
        for (column, (&word, &(_, sort))) in row.iter().zip(listing.relation.columns).enumerate() {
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
    listing: &Listing,
) -> rusqlite::Result<HashMap<Word, i64>> {
    let mut insert =
        connection.prepare("INSERT OR IGNORE INTO __SymbolTable (symbol) VALUES (?)")?;
    let mut select = connection.prepare("SELECT id FROM __SymbolTable WHERE symbol = ?")?;
    let mut ids = HashMap::new();
    for &symbol in listing.rows.symbols() {
        let text = [ValueRef::Text(listing.values.symbol(symbol))];
        let id = match insert.execute(text)? {
            0 => select.query_row(text, |row| row.get(0))?,
            _ => connection.last_insert_rowid(),
        };
        ids.insert(symbol, id);
    }
    Ok(ids)
}
