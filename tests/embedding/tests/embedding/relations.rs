//! Adding rows, running, and reading results.

use dlc_embedding_tests::{empty, graph, names, wide};

use crate::rows;

fn chain(length: i32) -> graph::Program {
    let mut program = graph::Program::new();
    program.edge.extend((0..length).map(|node| (node, node + 1)));
    program
}

#[test]
fn results_are_sorted_counted_and_searched() {
    let mut program = graph::Program::new();
    program.edge.extend([(2, -1), (-5, 2), (2, -1)]);
    program.label.extend([(1, "b"), (2, "é"), (3, "B"), (4, "")]);
    program.label.insert((5, &String::from("a")));
    program.weight.extend([(u32::MAX, 0.5), (1, 0.0), (1, -0.0), (1, -2.0), (2, f32::NAN)]);
    let results = program.run().unwrap();

    assert_eq!(rows(&results.path), [(-5, -1), (-5, 2), (2, -1)]);
    assert_eq!((results.path.len(), results.path.iter().len()), (3, 3));
    assert!(results.path.contains(&(-5, -1)) && !results.path.contains(&(-1, -5)));
    assert_eq!(format!("{:?}", results.text), r#"{("",), ("B",), ("a",), ("b",), ("é",)}"#);
    assert!(results.text.contains(&("é",)) && !results.text.contains(&("unseen",)));
    let weights = "{(1, -2.0), (1, -0.0), (1, 0.0), (2, NaN), (4294967295, 0.5)}";
    assert_eq!(format!("{:?}", results.weight), weights);
    assert!(results.weight.contains(&(2, f32::NAN)));
    assert!(results.never.is_empty() && !results.never.contains(&(0,)));
    assert_eq!(rows(&results.never), []);
}

#[test]
fn nullary_equivalence_and_counted_relations_are_like_any_other() {
    let mut program = chain(1);
    let results = program.run().unwrap();
    assert!(!results.cyclic.contains(&()) && results.linked.is_empty());
    assert!(results.sink.contains(&(1,)));
    assert_eq!(rows(&results.cyclic), []);

    program.enabled.insert(());
    program.edge.insert((7, 7));
    let results = program.run().unwrap();
    assert!(results.cyclic.contains(&()));
    assert_eq!(rows(&results.cyclic), [()]);
    assert_eq!(rows(&results.linked), [(0, 0), (0, 1), (1, 0), (1, 1), (7, 7)]);
    assert!(results.linked.contains(&(1, 0)) && !results.linked.contains(&(1, 7)));
}

#[test]
fn a_second_run_starts_afresh_and_leaves_the_first_alone() {
    let mut program = chain(2);
    let first = program.run().unwrap().sink;
    program.edge.insert((2, 3));
    assert_eq!(rows(&program.run().unwrap().sink), [(3,)]);
    program.edge.retain(|&(from, _)| from == 0);
    assert_eq!(rows(&program.run().unwrap().sink), [(1,)]);
    program.edge.clear();
    assert!(program.run().unwrap().sink.is_empty());
    assert_eq!(rows(&first), [(2,)]);
}

#[test]
fn instances_run_side_by_side_on_any_number_of_threads() {
    let runs = [0, 1, 2, 3].map(|threads: i32| {
        let length = 300 + threads;
        (length, std::thread::spawn(move || chain(length).run_on(threads as usize).unwrap()))
    });
    for (length, run) in runs {
        let expected = (0..length).flat_map(|from| (from + 1..=length).map(move |to| (from, to)));
        assert!(run.join().unwrap().path.iter().eq(expected));
    }
}

/// Starts itself again with stacks of 1 GiB, and with room for two of those.
#[cfg(target_os = "linux")]
#[test]
fn a_run_goes_on_with_the_threads_that_it_can_start() {
    if std::env::var_os("HAS_LITTLE_ROOM").is_some() {
        let mut program = graph::Program::new();
        program.edge.extend((0..20_000).map(|node| (2 * node, 2 * node + 1)));
        return assert_eq!(program.run_on(8).unwrap().path.len(), 20_000);
    }
    let script = "ulimit -v 2800000; timeout 120 \"$0\" --test-threads=1 that_it_can_start";
    let mut command = std::process::Command::new("sh");
    command.args(["-c", script]).arg(std::env::current_exe().unwrap());
    command.env("HAS_LITTLE_ROOM", "1").env("RUST_MIN_STACK", (1 << 30).to_string());
    let said = String::from_utf8(command.output().unwrap().stdout).unwrap();
    assert!(said.contains("ok. 1 passed"), "{said}");
}

#[test]
fn an_input_larger_than_a_batch_arrives_whole() {
    let mut program = graph::Program::new();
    program.weight.extend((0..140_000).map(|node| (node, 1.0)));
    let weights = program.run_on(2).unwrap().weight;
    assert!(weights.iter().map(|(node, _)| node).eq(0..140_000));
}

#[test]
fn faults_and_warnings_name_their_rules() {
    let mut program = graph::Program::new();
    program.label.insert((0, ""));
    let results = program.run().unwrap();
    assert!(matches!(results.warnings(), [only] if only.ends_with("programs/graph.dl:32")));

    program.divisor.insert((0,));
    let error = program.run().unwrap_err().to_string();
    assert!(error.contains("zero") && error.ends_with("programs/graph.dl:36"), "{error}");
}

#[test]
fn part_of_a_character_is_read_as_a_replacement() {
    let mut program = graph::Program::new();
    program.label.insert((0, "éa"));
    assert_eq!(rows(&program.run().unwrap().suffix), [("\u{fffd}a".to_owned(),)]);
}

#[test]
fn wide_rows_are_structs_and_wide_words_are_64_bits() {
    let (a, b, c, d) = (-3, u64::MAX - 1, 1.0, "text".to_owned());
    let row =
        wide::RowRow { a, b, c, d, e: 1, f: 2, g: 3, h: 4, i: 5, j: 6, k: 7, l: 8, r#type: 9 };
    let mut program = wide::Program::new();
    program.row.insert(row.clone());
    let results = program.run().unwrap();
    assert!(results.row.contains(&row));
    assert!(!results.row.contains(&wide::RowRow { r#type: 0, ..row.clone() }));
    assert_eq!(rows(&results.row), [row]);
    assert_eq!(rows(&results.scaled), [(-12_000_000_000, u64::MAX, 1.0 / 3.0)]);
    assert_eq!(rows(&results.twelve), [(-3, 1, 2, 3, 4, 5, 6, 7, 8, 9, 0, 0)]);
}

#[test]
fn keywords_and_colliding_names_stay_apart() {
    let option = names::Option::Some { self_: "a".into(), r#type: 1, type_2: 2 };
    let string = names::String { r#fn: option, x: "b".into() };
    let nested = (Some(names::Result { ok: names::Program2::Results2 }), Some(names::Default {}));
    let mut program = names::Program::new();
    program.my_edge_3.insert((1,));
    program.my_edge.insert((2,));
    program.my_edge_2.insert((3,));
    program.run.insert((4,));
    program.self_.insert((string.clone(),));
    program.r#if.insert(nested.clone());
    let results = program.run().unwrap();
    assert_eq!(rows(&results.warnings), [(1, 2, 3, 4)]);
    assert_eq!(rows(&results.self_), [(Some(string),)]);
    assert_eq!(rows(&results.r#if), [nested]);
}

#[test]
fn an_empty_program_runs() {
    assert!(empty::Program::new().run().unwrap().warnings().is_empty());
}
