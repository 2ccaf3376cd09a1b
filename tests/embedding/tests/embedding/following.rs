//! `Config::changes`.

use dlc_embedding_tests::following::{Live, Program};

use crate::rows;

fn pairs(pairs: &[(&str, &str)]) -> Vec<(String, String)> {
    pairs.iter().map(|&(from, to)| (from.to_owned(), to.to_owned())).collect()
}

#[test]
fn a_commit_gives_what_has_changed_and_earlier_results_stay() {
    let mut program = Program::new();
    program.edge.extend([("a", "b"), ("b", "c"), ("a", "b")]);
    for threads in [1, 3] {
        let mut live = program.live_on(threads).unwrap();
        let first = live.results();
        live.edge.remove(("a", "b"));
        live.edge.remove(("absent", "b"));
        live.edge.remove(("c", "d"));
        live.edge.insert(("c", "d"));
        // The run can move to another thread.
        let (changes, mut live) = std::thread::spawn(move || (live.commit(), live)).join().unwrap();
        let changes = changes.unwrap();
        assert_eq!(rows(&changes.added.path), pairs(&[("b", "d"), ("c", "d")]));
        assert_eq!(rows(&changes.removed.path), pairs(&[("a", "b"), ("a", "c")]));
        assert_eq!(rows(&live.results().path), pairs(&[("b", "c"), ("b", "d"), ("c", "d")]));
        assert_eq!(rows(&first.path), rows(&program.run().unwrap().path));
        assert!(live.commit().unwrap().added.path.is_empty());
    }
}

#[test]
fn a_commit_that_faults_is_dropped_whole() {
    let mut live = Program::new().live().unwrap();
    live.edge.insert(("a", "b"));
    live.divisor.insert((0,));
    assert!(live.commit().unwrap_err().to_string().contains("division by zero"));
    live.divisor.insert((4,));
    assert_eq!(rows(&live.commit().unwrap().added.quotient), [(3,)]);
    assert!(live.results().path.is_empty());
}

/// The program's own type keeps the name `Live`.
#[test]
fn terms_go_in_and_come_out() {
    let (mut live, tag) = (Program::new().live().unwrap(), Live { name: "x".into(), weight: 0.5 });
    live.tagged.insert((Some(tag.clone()),));
    live.tagged.insert((None,));
    assert_eq!(rows(&live.commit().unwrap().added.tagged), [(None,), (Some(tag.clone()),)]);
    live.tagged.remove((Some(tag.clone()),));
    assert!(live.commit().unwrap().removed.tagged.contains(&(Some(tag),)));
}
