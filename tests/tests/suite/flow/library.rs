//! `dlc::Live`, and what a build script is told. The generated API is tried in `tests/embedding`.

use dlc::{Config, Program, Value};
use dlc_tests::Folder;

use super::PATHS;

#[test]
fn a_live_program_follows_commits_in_every_relation() {
    let rules = ".functor half(x: number): number\n.decl n, halves(x: number)\n.input n\nhalves(@half(x)) :- n(x).";
    let mut program = Program::parse(rules).unwrap();
    assert!(program.live().unwrap_err().to_string().contains("missing-functor"));
    let half = |arguments: &[Value]| match arguments {
        [Value::Number(13)] => panic!("unlucky"),
        [Value::Number(number)] if number % 2 == 0 => Ok(Value::Number(number / 2)),
        _ => Err("it is odd".to_owned()),
    };
    program.functor("half", half).unwrap();
    program.insert("n", [2]).unwrap();

    let mut live = program.live_on(2).unwrap();
    for (bad, complaint) in [(3, "it is odd"), (13, "unlucky")] {
        live.remove("n", [2]).unwrap();
        live.insert("n", [bad]).unwrap();
        let error = live.commit().unwrap_err().to_string();
        assert!(error.contains(complaint), "{error}");
        assert_eq!(live.rows("halves").unwrap(), [[Value::from(1)]]);
    }
    live.insert("n", [8]).unwrap();
    assert!(live.insert("halves", [1]).unwrap_err().to_string().contains("not an input"));
    assert!(live.remove("n", ["two"]).is_err());
    live.remove("n", [2]).unwrap();
    let changes = live.commit().unwrap();
    assert_eq!(changes.added.rows("halves").unwrap(), [[Value::from(4)]]);
    assert_eq!(changes.removed.rows("n").unwrap(), [[Value::from(2)]]);
    assert_eq!(live.results().rows("n").unwrap(), [[Value::from(8)]]);
    assert!(live.results().why("n(8)").is_err());
}

#[test]
fn rules_that_depend_on_order_are_refused_with_their_place() {
    let rules = format!("{PATHS}.decl id(n: number)\n.output id\nid(ord(x)) :- edge(x, _).");
    let folder = Folder::new();
    folder.write("p.dl", &rules);
    let built = Config::new().changes(true).out_dir(folder.root()).compile(folder.path("p.dl"));
    for error in [Program::parse(&rules).unwrap().live().unwrap_err(), built.unwrap_err()] {
        let error = error.to_string();
        assert!(error.contains("error[order-dependent]") && error.contains(".dl:8:"), "{error}");
    }
}
