//! Uses every item of the runtime and of a generated module.

use std::fmt::Debug;
use std::hash::Hash;

use dlc_released_tests::api::{Level, List, Point, Program, Results, Results2, Shape, WideRowRow};
use dlc_runtime::{Error, Input, IntoRow, IntoValue, Output, Rows, Shared};

#[test]
fn types_keep_their_traits() {
    fn is_shareable<T: Clone + Debug + Send + Sync + 'static>() {}
    fn is_a_value<T: Clone + Debug + Ord + Hash + Send + Sync + IntoValue<T>>() {}
    fn is_an_error<T: std::error::Error + Clone + Eq + Send + Sync + 'static>() {}
    fn is_plain<T: Copy>() {}

    is_shareable::<(Program, Results, Input<(i32,)>, Output<(i32,)>, WideRowRow)>();
    is_a_value::<List>();
    is_a_value::<Point>();
    is_a_value::<Shape>();
    is_a_value::<Level>();
    is_a_value::<Shared<List>>();
    is_plain::<Level>();
    is_an_error::<Error>();
    assert!(Level::High < Level::Low && Shape::Dot < Shape::Square { side: 0 });
}

fn add(edges: &mut Input<(String, String)>, row: impl IntoRow<(String, String)>) {
    edges.insert(row);
}

#[test]
fn rows_go_in_and_come_out() -> Result<(), Error> {
    let mut program = Program::new();
    program.edge.insert(("gone", "too"));
    program.edge.clear();
    add(&mut program.edge, ("Newport", String::from("b")));
    program.edge.extend([(&String::from("b"), "c"), (&String::from("c"), "d")]);
    program.edge.retain(|(from, _)| from != "c");
    program.enabled.insert(());
    program.r#if.extend([(&2,), (&3,)]);

    for results in [program.run()?, program.clone().run_on(2)?, program.run_on(0)?] {
        let paths: &Output<(String, String, i32)> = &results.graph_path_to;
        assert_eq!((paths.len(), paths.is_empty()), (3, false));
        assert!(paths.contains(&("Newport", "c", 2)) && !paths.contains(&("b", "d", 2)));
        let mut rows: Rows<'_, _> = paths.iter();
        assert_eq!((rows.next(), rows.len()), (Some(("Newport".into(), "b".into(), 1)), 2));
        assert_eq!(Vec::from_iter(&results.port), [("Newport".into(),)]);
        assert_eq!(Vec::from_iter(&results.farthest), [("Newport".into(), 2), ("b".into(), 1)]);
        assert_eq!(Vec::from_iter(&results.product), [(6,)]);
        let warnings: &[String] = results.warnings();
        assert!(matches!(warnings, [only] if only.contains("substr")), "{warnings:?}");
    }

    program.r#if.insert((0,));
    assert!(program.run().unwrap_err().to_string().contains("division by zero"));
    Ok(())
}

fn with_terms() -> (Program, WideRowRow) {
    let mut program = Program::default();
    let list = List { head: 1, tail: Some(List { head: 2, tail: None }.into()) };
    let left = Shared::new(Shape::Square { side: 3 });
    let pair = Shape::Pair { left, at: Some(Point { x: 0.5, y: 4 }) };
    program.shape.insert((&pair, Level::Low, list, Some(Results2 { r#type: 5 })));
    let [a, b, c, d, e, f, g, h, i, j, k] = std::array::from_fn(|index| index as i32);
    let wide = WideRowRow { a, b, c, d, e, f, g, h, i, j, k, l: 11, last_one: "z".into() };
    program.wide_row.insert(wide.clone());
    (program, wide)
}

#[test]
fn terms_reach_functors() -> Result<(), Error> {
    let (program, wide) = with_terms();
    let results = program.run()?;
    let (rest, origin) = (List { head: 2, tail: None }, Point { x: 0.0, y: 0 });
    let expected =
        (1.5, "A".into(), Some(rest), Some(origin), Shape::Square { side: 3 }, Level::High, 7);
    assert_eq!(Vec::from_iter(&results.called), [expected]);
    assert!(results.wide_row.contains(&wide));
    assert_eq!(Vec::from_iter(&results.wide_row), [wide]);
    Ok(())
}

#[test]
fn files_go_out_and_come_in() -> Result<(), Error> {
    let (folder, mut loaded) = (tempfile::tempdir().unwrap(), Program::new());
    let () = with_terms().0.save(&folder)?;
    let () = loaded.load(folder.path())?;
    let () = loaded.run()?.save(&folder)?;
    let written = std::fs::read_to_string(folder.path().join("shape.csv")).unwrap();
    assert_eq!(written, "$Pair($Square(3), [0.5, 4])\t$Low\t[1, [2, nil]]\t[5]\n");
    Ok(())
}
