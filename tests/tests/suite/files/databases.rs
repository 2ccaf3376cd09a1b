//! SQLite databases that others use too.

use std::io::Read;
use std::process::{Command, Stdio};

use dlc_tests::Folder;
use rusqlite::Connection;

use super::{assert_silent, build};

/// `row` is written before `shown`, which is more than a pipe holds.
const PROGRAM: &str = r#"
.decl size(rows: number)
.input size
.decl row(id: number, name: symbol)
.output row(IO=sqlite, filename="rows.db")
row(id, to_string(id)) :- size(rows), id = range(0, rows).
.decl shown(id: number)
.output shown(IO=stdout)
shown(id) :- row(id, _), !row(-1, "").
.decl stored(big: unsigned)
.input stored(IO=sqlite, filename="given.db")
.output stored
"#;

fn prepare() -> Folder {
    let folder = build(PROGRAM);
    execute(folder.write("size.facts", "2"), "given.db", "CREATE TABLE stored (big)");
    folder
}

fn execute(folder: &Folder, file: &str, statements: &str) {
    Connection::open(folder.path(file)).unwrap().execute_batch(statements).unwrap();
}

/// The one column of a query on `rows.db`.
fn ask(folder: &Folder, query: &str) -> Vec<String> {
    let connection = Connection::open(folder.path("rows.db")).unwrap();
    let mut statement = connection.prepare(query).unwrap();
    statement.query_map([], |row| row.get(0)).unwrap().map(Result::unwrap).collect()
}

#[test]
fn the_users_indexes_triggers_and_views_stay() {
    // As dlc makes the table, and as Soufflé does.
    for columns in [r#""0", "1""#, "'0' INTEGER, '1' INTEGER"] {
        let folder = prepare();
        let own = r#"CREATE TABLE log (id);
            CREATE INDEX by_name ON _row ("1");
            CREATE TRIGGER noted AFTER INSERT ON _row BEGIN INSERT INTO log VALUES (new."0"); END;
            CREATE VIEW row AS SELECT * FROM _row;
            CREATE TRIGGER guard INSTEAD OF DELETE ON row BEGIN SELECT 1; END;
            CREATE VIEW mine AS SELECT name FROM row;"#;
        execute(&folder, "rows.db", &format!(r#"CREATE TABLE "_row" ({columns}); {own}"#));
        assert_silent(folder.run("program", &[]));
        assert_silent(folder.write("size.facts", "1").run("program", &[]));

        let attached = "SELECT name FROM sqlite_master \
                        WHERE type IN ('index', 'trigger') AND sql NOT NULL ORDER BY name";
        assert_eq!(ask(&folder, attached), ["by_name", "guard", "noted"]);
        assert_eq!(ask(&folder, "SELECT name FROM mine"), ["0"]);
        assert_eq!(ask(&folder, "SELECT '' || id FROM log"), ["0", "1", "0"]);
    }
}

#[test]
fn a_clash_with_the_users_table_is_found_before_the_run() {
    for table in ["row", "ROW", "_row"] {
        let folder = prepare();
        execute(&folder, "rows.db", &format!("CREATE TABLE {table} AS SELECT 'kept' AS note"));
        let outcome = folder.write("size.facts", "not even a number").run("program", &[]);
        outcome.exits_with(1).says("would replace the database's own table").says("`name`");
        assert_eq!(ask(&folder, &format!("SELECT note FROM {table}")), ["kept"]);
    }
}

#[test]
fn an_interrupt_leaves_the_database_as_it_was_and_no_journal() {
    let folder = prepare();
    assert_silent(folder.run("program", &[]));
    let before = std::fs::read(folder.path("rows.db")).unwrap();
    let mut command = Command::new(folder.write("size.facts", "200000").path("program"));
    command.current_dir(folder.root()).stdout(Stdio::piped()).stderr(Stdio::null());
    let mut child = command.spawn().unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    assert!(folder.path("rows.db-journal").exists());

    folder.shell(&format!("kill -INT {}", child.id())).succeeds();
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert!(!folder.path("rows.db-journal").exists());
    assert!(std::fs::read(folder.path("rows.db")).unwrap() == before);
}

#[test]
fn a_negative_number_is_a_large_unsigned_one_only_where_souffle_wrote_it() {
    let folder = prepare();
    execute(&folder, "given.db", "INSERT INTO stored VALUES (-1)");
    folder.run("program", &[]).exits_with(1).says("`-1`");

    let as_souffle = r#"DROP TABLE stored;
        CREATE TABLE _stored ('0' INTEGER);
        INSERT INTO _stored VALUES (-1), (-2147483648), (7);
        CREATE VIEW stored AS SELECT "0" AS big FROM _stored"#;
    execute(&folder, "given.db", as_souffle);
    assert_silent(folder.run("program", &[]));
    assert_eq!(folder.read("stored.csv"), "7\n2147483648\n4294967295\n");
}
