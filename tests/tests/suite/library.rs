//! The library's API for rules that are only known at run time.

use std::time::Duration;

use dlc::{Cancellation, Config, Program, RunError, Runner, Value, WordSize};
use dlc_tests::Folder;

const PATHS: &str = "\
.decl edge, path(from: number, to: number)
.input edge
.output path
path(x, y) :- edge(x, y).
path(x, z) :- path(x, y), edge(y, z).
";

const TERMS: &str = "\
.type List = [head: number, tail: List]
.type Sign = Plus {} | Minus {}
.type Tree = Leaf { sign: Sign, weight: float } | Node { items: List, name: symbol }
.decl given, copy(tree: Tree, size: unsigned)
.input given
copy(tree, size) :- given(tree, size).
";

const ENDLESS: &str = ".decl n(x: number)\nn(0).\nn(x + 1) :- n(x).";

fn shown(program: &Program, relation: &str) -> Vec<String> {
    let rows = program.run().unwrap().rows(relation).unwrap();
    rows.iter().map(|row| format!("{row:?}")).collect()
}

fn list(heads: impl Iterator<Item = i32>) -> Value {
    heads.fold(Value::Nil, |tail, head| Value::record([head.into(), tail]))
}

#[test]
fn each_run_starts_afresh_from_the_rows_so_far() {
    let mut program = Program::parse(PATHS).unwrap();
    assert_eq!(shown(&program, "path"), [""; 0]);
    program.insert("edge", [2, -1]).unwrap();
    let first = program.run().unwrap();
    program.insert("edge", [-5, 2]).unwrap();
    assert_eq!(shown(&program, "path"), ["[-5, -1]", "[-5, 2]", "[2, -1]"]);
    assert_eq!(first.rows("path").unwrap(), [[Value::Number(2), Value::Number(-1)]]);
}

#[test]
fn relations_are_listed_with_their_types() {
    let relations = Program::parse(TERMS).unwrap().relations();
    let roles = relations.iter().map(|it| (it.name.as_str(), it.is_input, it.is_output));
    assert_eq!(Vec::from_iter(roles), [("given", true, false), ("copy", false, false)]);
    assert_eq!(
        format!("{:?}", relations[1].columns),
        r#"[("tree", "Tree"), ("size", "unsigned")]"#
    );
}

#[test]
fn errors_and_warnings_are_those_of_the_command() {
    let checked = |text: &str| Folder::new().write("program.dl", text).dlc(["check", "program.dl"]);
    let wrong = PATHS.replace("edge(y, z)", "egde(y, z)");
    let error = Program::parse(&wrong).unwrap_err();
    assert!(checked(&wrong).exits_with(1).stderr.starts_with(&error.to_string()), "{error}");
    let [message] = error.messages() else { panic!("{error}") };
    assert_eq!((message.code, message.is_error), ("unknown-relation", true));
    assert_eq!(message.place, Some(("program.dl".to_owned(), 5, 27)));

    let careless = format!("{PATHS}path(x, x) :- edge(x, y).\n");
    let program = Program::parse(&careless).unwrap();
    let [warning] = program.warnings() else { panic!("{:?}", program.warnings()) };
    assert_eq!((warning.code, warning.is_error), ("var-appears-once", false));
    checked(&careless).succeeds().says(&warning.to_string());
}

#[test]
fn a_row_that_does_not_fit_is_refused_and_adds_nothing() {
    let mut program = Program::parse(TERMS).unwrap();
    let leaf = |sign: &str| Value::branch("Leaf", [Value::branch(sign, []), 0.5.into()]);
    for (relation, row, expected) in [
        ("gievn", vec![], "did you mean `given`?"),
        ("copy", vec![leaf("Plus"), 1.into()], "`copy` is not an input"),
        ("given", vec![leaf("Plus")], "has 2 columns, and the row has 1"),
        ("given", vec![leaf("Plus"), (-1).into()], "the column `size`"),
        ("given", vec![leaf("Plus"), (1_u64 << 32).into()], "the column `size`"),
        ("given", vec![leaf("Zero"), 1.into()], "Zero"),
        ("given", vec![Value::Nil, 1.into()], "the column `tree`"),
        ("given", vec![Value::branch("Node", [Value::Nil]), 1.into()], "Node"),
    ] {
        let error = program.insert(relation, row).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
    assert_eq!(shown(&program, "given"), [""; 0]);
}

#[test]
fn terms_of_any_depth_go_in_and_come_out() {
    let mut program = Program::parse(TERMS).unwrap();
    let node = |length| Value::branch("Node", [list(0..length), "a\tb".into()]);
    program.insert("given", [node(2), u32::MAX.into()]).unwrap();
    assert_eq!(shown(&program, "copy"), [r#"[$Node([1, [0, nil]], "a\tb"), 4294967295]"#]);

    let deep = vec![node(200_000), 0_u32.into()];
    program.insert("given", deep.clone()).unwrap();
    assert!(program.run().unwrap().rows("copy").unwrap().contains(&deep));
}

#[test]
fn a_closure_is_a_functor() {
    let text = ".type List = [head: number, tail: List]\n\
                .functor upto(n: number): List\n.decl given(n: number)\n.input given\n\
                .decl made(list: List)\nmade(@upto(n)) :- given(n).";
    let mut program = Program::parse(text).unwrap();
    assert_eq!(program.run().unwrap_err().messages()[0].code, "missing-functor");
    assert!(
        program.functor("up_to", |_| Ok(Value::Nil)).unwrap_err().to_string().contains("`upto`")
    );

    let start = 10;
    let upto = move |arguments: &[Value]| match *arguments {
        [Value::Number(-1)] => Err("too low".to_owned()),
        [Value::Number(-2)] => Ok("text".into()),
        [Value::Number(end @ 0..)] => Ok(list(start..end as i32)),
        _ => panic!("far too low"),
    };
    program.functor("upto", upto).unwrap();
    for (given, expected) in [(-1, "failed: too low"), (-2, "wrong type"), (-3, "far too low")] {
        let mut program = program.clone();
        program.insert("given", [given]).unwrap();
        let error = program.run().unwrap_err().to_string();
        assert!(error.contains(expected) && error.contains("program.dl:6"), "{error}");
    }
    program.insert("given", [12]).unwrap();
    assert_eq!(shown(&program, "made"), ["[[11, [10, nil]]]"]);
}

#[test]
fn why_answers_as_the_command_does() {
    let mut program = Program::parse(PATHS).unwrap();
    program.insert("edge", [1, 2]).unwrap();
    program.insert("edge", [2, 3]).unwrap();
    let (results, folder) = (program.run().unwrap(), Folder::new());
    folder.write("program.dl", PATHS).write("edge.facts", "1\t2\n2\t3\n");
    for query in ["path(1, 3)", "path(3, 1)", "path(1, _)"] {
        let printed = folder.dlc(["why", "program.dl", query]).stdout;
        assert_eq!(results.why(query).unwrap().trim_end(), printed.trim_end());
    }
    assert!(
        results.why("path(1)").unwrap_err().to_string().contains("`path` takes (from: number, to")
    );
}

#[test]
fn a_config_gives_macros_and_wide_words() {
    let mut config = Config::new();
    config.word_size(WordSize::Bits64).define("LARGE", "4000000000");
    let program = config.parse(".decl n(x: number)\nn(LARGE * 2).").unwrap();
    assert_eq!(shown(&program, "n"), ["[8000000000]"]);
}

#[test]
fn directives_touch_no_file_and_faults_are_values() {
    let text = ".decl n, q(x: number)\n.input n(filename=\"/absent\")\n\
                .output q(filename=\"/absent/q\")\nq(6 / x) :- n(x).";
    let mut program = Program::parse(text).unwrap();
    program.insert("n", [2]).unwrap();
    assert_eq!(shown(&program, "q"), ["[3]"]);
    program.insert("n", [0]).unwrap();
    assert!(program.run().unwrap_err().to_string().contains("division by zero: 6 / 0"));
}

#[test]
fn a_runner_ends_a_run_that_would_not_end() {
    let program = Program::parse(ENDLESS).unwrap();
    let limited = Runner::new().threads(2).time_limit(Duration::from_millis(20));
    assert_eq!(limited.run(&program).unwrap_err(), RunError::TimedOut);

    // The functor cancels, so the run is sure to have begun.
    let text = ENDLESS.replace("x + 1", "@next(x)") + "\n.functor next(x: number): number";
    let (mut program, cancellation) = (Program::parse(&text).unwrap(), Cancellation::new());
    let runner = Runner::new().cancellation(&cancellation);
    let next = move |arguments: &[Value]| {
        cancellation.cancel();
        let [Value::Number(x)] = arguments else { unreachable!() };
        Ok(Value::Number(x + 1))
    };
    program.functor("next", next).unwrap();
    assert_eq!(runner.run(&program).unwrap_err(), RunError::Cancelled);
}

/// A test's thread has a small stack, as any thread that Rust starts.
#[test]
fn deeply_nested_rules_need_no_large_stack() {
    let nest =
        |inner: String, level| format!("sum x{level} : {{ n(y{level}), x{level} = {inner} }}");
    let sums = (0..300).fold("7".to_owned(), nest);
    let program = Program::parse(&format!(".decl n, total(x: number)\nn(1).\ntotal({sums})."));
    assert_eq!(shown(&program.unwrap(), "total"), ["[7]"]);
}
