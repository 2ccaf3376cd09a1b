//! The wrappers, and the options of `Config`, that add to a generated module.

use std::thread;
use std::time::Duration;

use dlc_embedding_tests::graph;
use dlc_embedding_tests::options::{Program, RoadRow, TripRow};
use dlc_embedding_tests::terms::Sign;
use dlc_runtime::{starting_with, Cancellation, Datalog, RunError, Runner};

use crate::terms::{leaf, list};

fn roads() -> Program {
    let mut program = Program::new();
    program.road.extend([("Oslo", "Bern", 2), ("Bern", "Rome", 3), ("Oslo", "Rome", 9)]);
    program
}

fn endless() -> Program {
    let mut program = roads();
    program.road.insert(("Rome", "Oslo", 1));
    program
}

#[test]
fn a_time_limit_ends_only_a_run_that_reaches_it() {
    for threads in [1, 3] {
        let runner = |limit| Runner::new().threads(threads).time_limit(limit);
        let stopped = runner(Duration::from_millis(20)).run(&endless());
        assert_eq!(stopped.unwrap_err(), RunError::TimedOut);
        assert_eq!(runner(Duration::MAX).run(&roads()).unwrap().trip.len(), 4);
    }
}

#[test]
fn another_thread_cancels_a_run_and_every_later_one() {
    let cancellation = Cancellation::new();
    let runner = Runner::new().cancellation(&cancellation);
    assert_eq!(runner.run(&roads()).unwrap().trip.len(), 4);
    thread::scope(|scope| {
        let run = scope.spawn(|| runner.run(&endless()));
        thread::sleep(Duration::from_millis(20));
        cancellation.cancel();
        assert_eq!(run.join().unwrap().unwrap_err(), RunError::Cancelled);
    });
    assert_eq!(runner.run(&roads()).unwrap_err(), RunError::Cancelled);
}

#[test]
fn a_runner_passes_on_a_fault() {
    let mut program = graph::Program::new();
    program.divisor.insert((0,));
    let failed = Runner::new().time_limit(Duration::MAX).run(&program).unwrap_err();
    assert_eq!(failed, RunError::Failed(program.run().unwrap_err()));
}

#[test]
fn rows_are_found_by_their_leading_columns() {
    let trips = roads().run().unwrap().trip;
    let lengths = |rows: dlc_runtime::Rows<'_, (String, String, i32)>| {
        rows.map(|row| row.2).collect::<Vec<_>>()
    };
    assert_eq!(lengths(starting_with(&trips, &("Oslo",))), [2, 5, 9]);
    assert_eq!(lengths(starting_with(&trips, &("Oslo", "Rome"))), [5, 9]);
    assert_eq!(lengths(starting_with(&trips, &("Oslo", "Rome", 9))), [9]);
    assert_eq!(lengths(starting_with(&trips, &("Rome",))), []);
    assert_eq!(lengths(starting_with(&trips, &("unseen",))), []);

    let mut program = graph::Program::new();
    program.enabled.insert(());
    program.edge.extend([(-3, 4), (4, -1), (7, 8)]);
    let results = program.run().unwrap();
    assert_eq!(Vec::from_iter(starting_with(&results.path, &(-3,))), [(-3, -1), (-3, 4)]);
    assert_eq!(Vec::from_iter(starting_with(&results.linked, &(8,))), [(8, 7), (8, 8)]);
}

#[test]
fn a_row_with_named_fields_stands_for_its_tuple() {
    let mut program = Program::new();
    program.road.insert(RoadRow { from: "Oslo".into(), to: "Bern".into(), length: 2 });
    let trips = program.run().unwrap().trip;
    let expected = TripRow { from: "Oslo".into(), to: "Bern".into(), length: 2 };
    assert!(trips.contains(&expected));
    assert_eq!(Vec::from_iter(trips.iter().map(TripRow::from)), [expected]);
}

#[test]
fn why_explains_any_relation() {
    let results = roads().run().unwrap();
    let proof = results.why(r#"trip("Oslo", "Rome", 5)"#).unwrap();
    assert!(proof.contains(r#"road("Bern", "Rome", 3)  [input]"#), "{proof}");
    assert!(proof.contains("options.dl:12"), "{proof}");
    assert!(results.why(r#"hop("Oslo", _)"#).unwrap().contains(r#"hop("Oslo", "Rome")"#));
    let error = results.why("trips(_)").unwrap_err().to_string();
    assert!(error.contains("no relation is called `trips`"), "{error}");
}

#[test]
fn values_rows_and_outputs_print_as_a_program_writes_them() {
    let tree = leaf(Sign::Minus, 2.0, "a\"b");
    assert_eq!(Datalog::value(&tree).to_string(), r#"$Leaf($Minus(), [2.0, "a\"b"])"#);
    assert_eq!(Datalog::row("r", &(list(1..3), 7_u32)).to_string(), "r([1, [2, nil]], 7)");
    assert!(Datalog::value(&list(0..200_000)).to_string().starts_with("[0, [1, [2, "));

    let mut program = Program::new();
    program.road.extend([("b", "c", -1), ("a", "d", 1)]);
    let facts = Datalog::facts(&program.run().unwrap().trip).to_string();
    assert_eq!(facts, "trip(\"a\", \"d\", 1).\ntrip(\"b\", \"c\", -1).\n");
}
