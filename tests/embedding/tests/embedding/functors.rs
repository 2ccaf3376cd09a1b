//! Functors and lattices in a library.

use std::path::Path;

use dlc_embedding_tests::constants::{self, Value};
use dlc_embedding_tests::terms::Program;

use crate::rows;
use crate::terms::list;

#[test]
fn constant_propagation_gives_the_results_of_the_command() {
    let case = Path::new(env!("CARGO_MANIFEST_DIR")).join("../cases/constant-propagation");
    let mut program = constants::Program::new();
    program.load(case.join("facts")).unwrap();
    let results = program.run_on(2).unwrap();
    assert!(results.before.contains(&(10, "three", Value::Constant { value: 3 })));
    assert!(results.before.contains(&(10, "i", Value::Top)));

    let folder = tempfile::tempdir().unwrap();
    results.save(&folder).unwrap();
    assert_eq!(
        crate::files::contents(folder.path()),
        crate::files::contents(&case.join("expected"))
    );
}

/// If each call converted its whole argument, this would take five billion steps.
#[test]
fn a_functor_walks_a_long_list() {
    let mut program = Program::new();
    program.walk.insert((list(0..100_000),));
    assert_eq!(rows(&program.run().unwrap().suffixes), [(100_001,)]);
}

#[test]
fn a_functor_that_fails_or_panics_ends_only_that_run() {
    let parse = |text: &str, start: i32| {
        let mut program = Program::new();
        program.text.extend((0..5000).map(|value| (value.to_string(), 0)));
        program.text.insert((text, start));
        program.run_on(2).map(|results| results.parsed.len()).map_err(|error| error.to_string())
    };
    let error =
        |what| Err(format!("the functor `parse` {what}\n  in the rule at programs/terms.dl:34"));
    assert_eq!(parse("x", 0), error("failed: invalid digit found in string"));
    assert_eq!(parse("panic", 0), error("panicked: asked to panic"));
    assert!(parse("é", 1).unwrap_err().contains("which is not UTF-8"));
    assert_eq!(parse("-1", 0), Ok(5001));
}

#[test]
fn the_inputs_of_a_lattice_are_joined() {
    let mut program = Program::new();
    program.level.extend([("a", 1), ("b", 2), ("a", 70), ("a", 3)]);
    let level = program.run().unwrap().level;
    assert_eq!(rows(&level), [("a".into(), 70), ("b".into(), 2)]);
    assert!(level.contains(&("a", 70)) && !level.contains(&("a", 1)));

    program.level.insert(("b", -1));
    assert_eq!(
        program.run().unwrap_err().to_string(),
        "the functor `higher` failed: a level is negative\n  \
         in joining two rows of the relation at programs/terms.dl:41"
    );
}
