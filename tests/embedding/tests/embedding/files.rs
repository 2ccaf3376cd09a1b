//! Loading and saving folders of facts.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use dlc_embedding_tests::{graph, terms};
use dlc_runtime::LoadWithWarnings;
use tempfile::tempdir;

use crate::rows;
use crate::terms::{leaf, list};

pub fn contents(folder: &Path) -> BTreeMap<String, String> {
    let read = |entry: std::io::Result<fs::DirEntry>| {
        let entry = entry.unwrap();
        (entry.file_name().into_string().unwrap(), fs::read_to_string(entry.path()).unwrap())
    };
    fs::read_dir(folder).unwrap().map(read).collect()
}

fn sample() -> graph::Program {
    let mut program = graph::Program::new();
    program.edge.extend([(2, 3), (1, 2)]);
    program.label.insert((1, "a, \"b\""));
    program.enabled.insert(());
    program.divisor.insert((4,));
    program.unused.insert((9,));
    program
}

#[test]
fn inputs_are_saved_as_their_directives_read_them() {
    let folder = tempdir().unwrap();
    sample().save(folder.path().join("new")).unwrap();
    let expected = [
        ("divisor.facts", "4\n"),
        ("edge.facts", "1\t2\n2\t3\n"),
        ("enabled.facts", "()\n"),
        ("labels.csv", "node,text\n1,\"a, \"\"b\"\"\"\n"),
        ("unused.facts", "9\n"),
        ("weight.facts", ""),
    ];
    let expected = BTreeMap::from(expected.map(|(name, text)| (name.into(), text.into())));
    assert_eq!(contents(&folder.path().join("new")), expected);

    let mut program = graph::Program::new();
    program.load(folder.path().join("new")).unwrap();
    program.save(folder.path().join("again")).unwrap();
    assert_eq!(contents(&folder.path().join("again")), expected);
}

#[test]
fn terms_survive_saving_and_loading() {
    let (folder, tree) = (tempdir().unwrap(), leaf(terms::Sign::Plus, 0.1, " a], \"b\\"));
    let mut program = terms::Program::new();
    program.tree.insert((&tree,));
    program.list.insert((list(1..4),));
    program.save(&folder).unwrap();
    let mut loaded = terms::Program::new();
    loaded.load(&folder).unwrap();
    let results = loaded.run().unwrap();
    assert_eq!((rows(&results.tree), rows(&results.longer)), (vec![(tree,)], vec![(list(0..4),)]));
}

#[test]
fn results_are_saved_only_where_they_have_files() {
    let folder = tempdir().unwrap();
    sample().run().unwrap().save(&folder).unwrap();
    let saved = contents(folder.path());
    let names = ["cyclic", "never", "path", "quotient", "suffix", "text", "weight"];
    assert!(saved.keys().eq(&names.map(|name| format!("{name}.csv"))), "{saved:?}");
    assert_eq!((&*saved["path.csv"], &*saved["quotient.csv"]), ("1\t2\n1\t3\n2\t3\n", "3\n"));
}

#[test]
fn what_would_not_read_back_is_not_saved() {
    let (folder, mut program) = (tempdir().unwrap(), sample());
    program.label.insert((2, "a\tb"));
    let error = program.run().unwrap().save(&folder).unwrap_err().to_string();
    assert!(error.contains("rfc4180=true"), "{error}");
    assert!(contents(folder.path()).is_empty());
}

#[test]
fn a_failed_load_adds_nothing() {
    let folder = tempdir().unwrap();
    sample().save(&folder).unwrap();
    fs::remove_file(folder.path().join("unused.facts")).unwrap();
    let mut program = graph::Program::new();
    program.edge.insert((0, 1));
    let mut fails = |cause: &str| {
        let error = program.load(&folder).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
        assert_eq!(program.run().unwrap().path.len(), 1);
    };
    let labels = folder.path().join("labels.csv");
    fs::write(&labels, "node,text\nx,y\n").unwrap();
    fails("labels.csv:2");
    fs::write(&labels, b"node,text\n1,\xff\n").unwrap();
    fails("is not UTF-8");
    fs::remove_file(&labels).unwrap();
    fails("labels.csv");

    fs::write(&labels, "node,text\n").unwrap();
    program.load(&folder).unwrap();
    assert_eq!(program.run().unwrap().path.len(), 6);
}

#[test]
fn the_warnings_of_a_load_can_be_had() {
    let folder = tempdir().unwrap();
    sample().save(&folder).unwrap();
    assert_eq!(graph::Program::new().load_with_warnings(&folder).unwrap(), [""; 0]);

    fs::write(folder.path().join("edge.facts"), "1\t2\t3\n").unwrap();
    let mut program = graph::Program::new();
    let [warning] = &program.load_with_warnings(&folder).unwrap()[..] else { panic!() };
    assert!(warning.contains("extra columns") && warning.contains("edge.facts:1:5"), "{warning}");
    assert_eq!(rows(&program.run().unwrap().path), [(1, 2)]);
}
