//! SQLite databases as outputs: their tables, and the transaction that changes them.
//!
//! A relation `r` is laid out as Soufflé does it: a table `_r` whose symbols are ids in
//! `__SymbolTable`, and a view `r` that spells them out. All else in a database is the user's.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, TryLockError};
use std::time::{Duration, Instant};

use dlc_core::{Field, Relation, Sort};
use rusqlite::{Connection, ErrorCode, InterruptHandle, OpenFlags, OptionalExtension};

use crate::streams::sink::Sink;
use crate::streams::staging::Staging;
use crate::system::leftovers::{self, Unfinished};
use crate::threads::lock;

/// How long a process that is being stopped waits for a writer to let go of its connection.
const PATIENCE: Duration = Duration::from_secs(5);

/// The path of a database, or the URI that SQLite is to open.
pub fn locate(folder: &Path, name: &str) -> PathBuf {
    if is_uri(Path::new(name)) { name.into() } else { folder.join(name) }
}

pub fn is_uri(path: &Path) -> bool {
    path.to_str().is_some_and(|name| name.starts_with("file:") || name == ":memory:")
}

pub fn open_existing(path: &Path) -> rusqlite::Result<Connection> {
    // Not read-only, so that SQLite can roll back what a writer that was killed has left.
    Connection::open_with_flags(path, OpenFlags::default() - OpenFlags::SQLITE_OPEN_CREATE)
}

/// A name as SQL quotes it, so that it can only ever be a name.
pub fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

pub fn failure(error: rusqlite::Error) -> io::Error {
    if error.sqlite_error_code() == Some(ErrorCode::OutOfMemory) {
        crate::system::exhaustion::note_refusal();
    }
    io::Error::other(error)
}

/// The databases that a run has written to, each inside a transaction that dropping rolls back.
#[derive(Default)]
pub struct Databases {
    open: Vec<Database>,
}

struct Database {
    path: PathBuf,
    transaction: Arc<Transaction>,
    views: Vec<String>,
}

impl Databases {
    /// Finds out, before the work is done, whether a relation can be written beside those that
    /// were rehearsed before it. Dropping this then leaves no trace.
    pub fn rehearse(&mut self, path: &Path, name: &str, of: &Relation) -> io::Result<()> {
        let begin = |path: &Path| {
            if !is_uri(path) {
                Sink::at(path)?.prepare()?;
            }
            match open_existing(path).and_then(|open| Transaction::begin(open, "BEGIN IMMEDIATE")) {
                Err(error) if path.exists() && !is_busy(&error) => Err(failure(error)),
                // Another writer may well have finished by the time that the rows are ready.
                Err(_) => Connection::open_in_memory()
                    .and_then(|open| Transaction::begin(open, "BEGIN"))
                    .map_err(failure),
                Ok(transaction) => Ok(transaction),
            }
        };
        self.claim(path, name, begin)?.with(|connection| define(connection, name, of, false))
    }

    /// Empties the table behind the view called `name`, and has `fill` add its rows.
    pub fn write(
        &mut self,
        path: &Path,
        (name, of): (&str, &Relation),
        staging: &mut Staging,
        fill: impl FnOnce(&Connection, &Transaction) -> rusqlite::Result<()>,
    ) -> io::Result<()> {
        let begin = |path: &Path| {
            // A new database is staged like any other file, and so needs no journal on disk.
            let (file, start) = if is_uri(path) || path.exists() {
                (path.to_owned(), "BEGIN IMMEDIATE")
            } else {
                (staging.create(path)?.1, "PRAGMA journal_mode = MEMORY; BEGIN")
            };
            Connection::open(file).and_then(|open| Transaction::begin(open, start)).map_err(failure)
        };
        let transaction = self.claim(path, name, begin)?;
        transaction.with(|connection| {
            define(connection, name, of, true)?;
            fill(connection, transaction).map_err(failure)
        })
    }

    /// A failure comes with the path that it concerns.
    pub fn commit(&mut self) -> Result<(), (PathBuf, io::Error)> {
        self.open.drain(..).try_for_each(|Database { path, transaction, .. }| {
            let commit = |open: &Connection| open.execute_batch("COMMIT").map_err(failure);
            transaction.with(commit).map_err(|error| (path, error))
        })
    }

    /// The transaction on a database, in which no other output may have a name like `name`.
    fn claim(
        &mut self,
        path: &Path,
        name: &str,
        begin: impl FnOnce(&Path) -> io::Result<Arc<Transaction>>,
    ) -> io::Result<&Transaction> {
        let path = identity(path);
        let known = self.open.iter().position(|database| database.path == path);
        let position = known.unwrap_or(self.open.len());
        if known.is_none() {
            self.open.push(Database { transaction: begin(&path)?, path, views: Vec::new() });
        }
        let Database { transaction, views, .. } = &mut self.open[position];
        if let Some(other) = views.iter().find(|&it| it != name && it.eq_ignore_ascii_case(name)) {
            return Err(io::Error::other(format!(
                "SQLite does not tell `{name}` from `{other}`: give one of them another `name`"
            )));
        }
        views.push(name.to_owned());
        Ok(transaction)
    }
}

fn is_busy(error: &rusqlite::Error) -> bool {
    error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy)
}

/// One spelling for all the paths of a file, which need not exist yet.
fn identity(path: &Path) -> PathBuf {
    let in_real_folder = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(in_real_folder).unwrap_or_else(|| path.to_owned())
}

/// A transaction that the thread which stops the process rolls back, so that no journal is left.
pub struct Transaction {
    /// `None` once it is closed.
    connection: Mutex<Option<Connection>>,
    interrupter: InterruptHandle,
    is_abandoned: AtomicBool,
}

impl Transaction {
    fn begin(connection: Connection, start: &str) -> rusqlite::Result<Arc<Self>> {
        let transaction = Arc::new(Self {
            interrupter: connection.get_interrupt_handle(),
            connection: Mutex::new(Some(connection)),
            is_abandoned: AtomicBool::new(false),
        });
        leftovers::undo_when_abandoned(Arc::downgrade(&transaction));
        lock(&transaction.connection).iter().try_for_each(|open| open.execute_batch(start))?;
        Ok(transaction)
    }

    /// For a long loop to call, which must end on an error.
    pub fn check(&self) -> rusqlite::Result<()> {
        let interrupted = rusqlite::ffi::Error::new(rusqlite::ffi::SQLITE_INTERRUPT);
        match self.is_abandoned.load(Relaxed) {
            true => Err(rusqlite::Error::SqliteFailure(interrupted, None)),
            false => Ok(()),
        }
    }

    fn with(&self, work: impl FnOnce(&Connection) -> io::Result<()>) -> io::Result<()> {
        work(lock(&self.connection).as_ref().ok_or(io::ErrorKind::Interrupted)?)
    }
}

impl Unfinished for Transaction {
    fn undo(&self) {
        self.is_abandoned.store(true, Relaxed);
        let start = Instant::now();
        while start.elapsed() < PATIENCE {
            match self.connection.try_lock() {
                Ok(mut connection) => return drop(connection.take()),
                Err(TryLockError::Poisoned(_)) => return,
                Err(TryLockError::WouldBlock) => self.interrupter.interrupt(),
            }
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}

/// Makes the tables and the view for a relation, unless they are as they should be.
fn define(connection: &Connection, name: &str, of: &Relation, empties: bool) -> io::Result<()> {
    let table_name = format!("_{name}");
    let (view, table) = (quoted(name), quoted(&table_name));
    // The columns have no type, since with one SQLite would convert some values.
    let columns =
        Vec::from_iter((0..of.columns.len().max(1)).map(|number| format!("\"{number}\"")));
    let mut selected = columns.clone();
    for (column, &Field { ref name, sort, .. }) in selected.iter_mut().zip(&of.columns) {
        if sort == Sort::Symbol {
            *column = format!("(SELECT symbol FROM __SymbolTable WHERE id = {table}.{column})");
        }
        *column = format!("{column} AS {}", quoted(name));
    }
    let (columns, selected) = (columns.join(", "), selected.join(", "));
    if let Some(clash) = clash(connection, name, &table_name).map_err(failure)? {
        return Err(io::Error::other(format!(
            "{clash}\n  = help: rename it, or give the output another `name` or `filename`"
        )));
    }
    let define = || {
        connection.execute_batch(
            "CREATE TABLE IF NOT EXISTS __SymbolTable (id INTEGER PRIMARY KEY, symbol TEXT UNIQUE)",
        )?;
        connection.prepare("SELECT id, symbol FROM __SymbolTable")?;
        if empties && entry(connection, &table_name)?.is_some() {
            connection.execute_batch(&format!("DELETE FROM {table}"))?;
        }
        replace(connection, &table_name, &format!("CREATE TABLE {table} ({columns})"))?;
        replace(connection, name, &format!("CREATE VIEW {view} AS SELECT {selected} FROM {table}"))
    };
    define().map_err(failure)
}

/// What of the user's has the name of the view or of its table.
fn clash(connection: &Connection, view: &str, table: &str) -> rusqlite::Result<Option<String>> {
    let foreign = "SELECT 1 FROM pragma_table_info(?) WHERE name != CAST(cid AS TEXT)";
    let (kind, name) = match (entry(connection, view)?, entry(connection, table)?) {
        (Some((kind, _)), _) if kind != "view" => (kind, view),
        (_, Some((kind, _)))
            if kind != "table" || connection.prepare(foreign)?.exists([table])? =>
        {
            (kind, table)
        }
        _ => return Ok(None),
    };
    Ok(Some(format!("the output `{view}` would replace the database's own {kind} `{name}`")))
}

/// The kind and the definition of what has this name. Triggers have names of their own.
fn entry(connection: &Connection, name: &str) -> rusqlite::Result<Option<(String, String)>> {
    let query = "SELECT type, ifnull(sql, '') FROM sqlite_master \
                 WHERE name = ? COLLATE NOCASE AND type != 'trigger'";
    connection.query_row(query, [name], |row| Ok((row.get(0)?, row.get(1)?))).optional()
}

/// Gives a table or a view this definition, and keeps the indexes and the triggers on it.
fn replace(connection: &Connection, name: &str, definition: &str) -> rusqlite::Result<()> {
    let Some((kind, earlier)) = entry(connection, name)? else {
        return connection.execute_batch(definition);
    };
    if earlier == definition {
        return Ok(());
    }
    let query = "SELECT sql FROM sqlite_master WHERE tbl_name = ? COLLATE NOCASE \
                 AND type IN ('index', 'trigger') AND sql IS NOT NULL ORDER BY rowid";
    let attached: Vec<String> = connection
        .prepare(query)?
        .query_map([name], |row| row.get(0))?
        .collect::<Result<_, _>>()?;
    connection.execute_batch(&format!("DROP {kind} {}; {definition}", quoted(name)))?;
    attached.iter().try_for_each(|statement| connection.execute_batch(statement))
}

/// Whether Soufflé made the table behind this view. It gives the columns a type, and dlc none.
pub fn is_from_souffle(connection: &Connection, view: &str) -> rusqlite::Result<bool> {
    let query = "SELECT 1 FROM pragma_table_info(?) WHERE name = '0' AND type = 'INTEGER'";
    connection.prepare(query)?.exists([format!("_{view}")])
}
