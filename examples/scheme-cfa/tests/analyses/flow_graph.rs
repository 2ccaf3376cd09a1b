//! Every step of a run of a random program must be an edge of the flow graph of `mcfa.dl`.

use std::collections::BTreeSet;

use scheme_cfa::tree::NodeId;
use scheme_cfa::{Analysis, Tree, Value};

use crate::generate::{self, Extra};
use crate::interpreter;
use crate::soundness::{STEPS, stand_ins};

mod datalog {
    include!(concat!(env!("OUT_DIR"), "/flow_graph.rs"));
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Point {
    Expression(NodeId),
    Value(Value),
}

pub type Edge = (Point, Point);

/// The graph that the standalone program finds, with each piece of a node taken for the node.
fn graph(tree: &Tree, depth: u32) -> BTreeSet<Edge> {
    let folder = tempfile::tempdir().unwrap();
    Analysis::Mcfa.save_facts(tree, depth, folder.path()).unwrap();
    let mut program = datalog::Program::new();
    program.load(folder.path()).unwrap();
    let results = program.run().unwrap();

    let ids = Vec::from_iter(tree.ids());
    let node =
        |label: String| ids[label.split(['#', '/']).nth(1).unwrap().parse::<usize>().unwrap()];
    let e = |label| Point::Expression(node(label));
    let a = |row| Point::Value(value(row, node));
    let mut edges = BTreeSet::new();
    edges.extend(results.flow_ee.iter().map(|(from, to)| (e(from), e(to))));
    edges.extend(results.flow_ea.iter().map(|(from, to)| (e(from), a(to))));
    edges.extend(results.flow_ae.iter().map(|(from, to)| (a(from), e(to))));
    edges.extend(results.flow_aa.iter().map(|(from, to)| (a(from), a(to))));
    edges
}

fn value(row: datalog::Value, node: impl Fn(String) -> NodeId) -> Value {
    use datalog::Value as Row;
    match row {
        Row::Number { literal } => Value::Integer(literal),
        Row::Boolean { literal } => Value::Boolean(literal == "#t"),
        Row::Symbol { name } => Value::Symbol(name),
        Row::Some { kind } if kind == "anything" => Value::Unknown,
        Row::Some { kind } => Value::Some(kind),
        Row::Null => Value::Null,
        Row::Unspecified => Value::Unspecified,
        Row::Undefined => Value::Some("undefined".to_owned()),
        Row::Pair { site, .. } => Value::Pair(node(site)),
        Row::Vector { site, .. } => Value::Vector(node(site)),
        Row::Closure { lambda, .. } => Value::Lambda(node(lambda)),
        Row::Continuation { site, .. } => Value::Continuation(node(site)),
        Row::Primitive { name } => Value::Primitive(name),
    }
}

fn has_edge(graph: &BTreeSet<Edge>, (from, to): &Edge) -> bool {
    let alike = |point: &Point| match point {
        Point::Expression(_) => vec![point.clone()],
        Point::Value(value) => stand_ins(value).into_iter().map(Point::Value).collect(),
    };
    alike(from)
        .iter()
        .any(|from| alike(to).into_iter().any(|to| graph.contains(&(from.clone(), to))))
}

#[test]
fn the_graph_has_every_step_of_every_run() {
    let (programs, mut steps) = (crate::share_of(90), 0);
    for seed in 0..programs {
        let extra = [Extra::Nothing, Extra::Case, Extra::UnknownCode][seed as usize % 3];
        let text = generate::scheme_program(seed, extra);
        let tree = scheme_cfa::parse(&text).unwrap();
        let (_, run) = interpreter::trace(&tree, STEPS);
        for depth in 0..=1 {
            let graph = graph(&tree, depth);
            let missed = Vec::from_iter(run.iter().filter(|edge| !has_edge(&graph, edge)));
            assert!(missed.is_empty(), "m = {depth} lacks {missed:?} on\n{text}");
        }
        steps += run.len();
    }
    assert!(steps as u64 > crate::share_of(10_000), "{steps} steps");
}

#[test]
fn where_nothing_is_confused_the_graph_is_just_the_run() {
    for text in [
        "(let ((f (lambda (a b) (if a b 0))) (x 1)) (set! x (f 2 3)))",
        "((lambda () (car (cons 'a (list)))))",
        "(pair? (call/cc (lambda (k) (k 1))))",
        "(let () (apply (lambda (x) x) (list not)))",
    ] {
        let tree = scheme_cfa::parse(text).unwrap();
        assert_eq!(graph(&tree, 1), interpreter::trace(&tree, STEPS).1, "{text}");
    }
}
