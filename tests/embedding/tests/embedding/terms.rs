//! Records and algebraic data types as Rust values.

use std::collections::HashSet;

use dlc_embedding_tests::terms::{Forest, List, Point, Program, Sign, Tree};
use dlc_runtime::Shared;

use crate::rows;

pub fn list(heads: impl DoubleEndedIterator<Item = i32>) -> Option<List> {
    heads.rev().fold(None, |tail, head| Some(List { head, tail: tail.map(Shared::new) }))
}

pub fn leaf(sign: Sign, x: f32, name: &str) -> Tree {
    Tree::Leaf { sign, at: Some(Point { x, name: name.into() }) }
}

fn node(left: &Tree, right: &Tree) -> Tree {
    Tree::Node { left: left.clone().into(), right: right.clone().into() }
}

#[test]
fn a_list_shares_its_tail() {
    let one = List { head: 1, tail: None };
    let two = List { head: 2, tail: Some(one.into()) };
    assert_eq!(two.tail.as_deref().map(|tail| tail.head), Some(1));
}

#[test]
fn terms_come_back_in_the_order_that_rust_gives_them() {
    let (low, high) = (leaf(Sign::Minus, -1.0, "z"), leaf(Sign::Plus, 0.0, "a"));
    let forest = Forest { first: low.clone().into(), rest: None };
    let ascending = [
        Tree::Leaf { sign: Sign::Minus, at: None },
        low.clone(),
        leaf(Sign::Minus, -0.0, "a"),
        leaf(Sign::Minus, 0.0, "a"),
        leaf(Sign::Minus, 0.0, "b"),
        leaf(Sign::Minus, f32::NAN, "a"),
        high.clone(),
        Tree::Many { trees: None },
        Tree::Many { trees: Some(forest.into()) },
        node(&low, &low),
        node(&low, &high),
        node(&high, &low),
    ];
    assert!(ascending.windows(2).all(|pair| pair[0] < pair[1]));

    let mut program = Program::new();
    program.tree.extend(ascending.iter().rev().map(|tree| (tree,)));
    let trees = program.run().unwrap().tree;
    assert_eq!(rows(&trees), ascending.clone().map(|tree| (tree,)));
    assert!(ascending.iter().all(|tree| trees.contains(&(tree,))));
    assert!(!trees.contains(&(node(&high, &high),)));
    let both: HashSet<Tree> = trees.iter().map(|(tree,)| tree).chain(ascending).collect();
    assert_eq!(both.len(), trees.len());
}

#[test]
fn nil_is_none() {
    let mut program = Program::new();
    program.list.insert((None,));
    program.list.insert((List { head: 1, tail: None },));
    assert_eq!(rows(&program.run().unwrap().longer), [(list(0..1),), (list(0..2),)]);
}

#[test]
fn a_long_list_needs_no_stack() {
    // Two bytes for each level, which is less than any recursion takes.
    let thread = std::thread::Builder::new().stack_size(2 * LENGTH as usize);
    thread.spawn(use_a_long_list).unwrap().join().unwrap();
}

const LENGTH: i32 = 150_000;

fn use_a_long_list() {
    let mut program = Program::new();
    program.list.insert((list(1..LENGTH),));
    let longer = program.clone().run().unwrap().longer;
    let (found, expected) = (rows(&longer).remove(0).0, list(0..LENGTH));
    assert!(longer.contains(&(&expected,)));
    assert!(found > list(0..LENGTH - 1));
    assert!(format!("{found:?}").contains("head: 100, tail: Some(..)"));
    assert_eq!(HashSet::from([found, expected]).len(), 1);
}

#[test]
fn a_term_with_shared_parts_is_converted_once_for_each() {
    let tree = (0..200).fold(leaf(Sign::Plus, 1.0, "x"), |tree, _| {
        let left = Shared::new(tree);
        Tree::Node { right: left.clone(), left }
    });
    let mut program = Program::new();
    program.tree.insert((&tree,));
    let trees = program.run().unwrap().tree;
    assert!(trees.contains(&(tree,)));
    let (mut found, mut depth) = (rows(&trees).remove(0).0, 0);
    while let Tree::Node { left, right } = found {
        assert!(left == right);
        (found, depth) = (Tree::clone(&right), depth + 1);
    }
    assert_eq!((found, depth), (leaf(Sign::Plus, 1.0, "x"), 200));
}

#[test]
fn a_cast_that_makes_no_value_is_an_error() {
    let mut program = Program::new();
    program.word.insert((123_456,));
    let error = program.run().unwrap_err().to_string();
    assert_eq!(error, "`cast` holds a value that was cast to `Tree` and is not one");
}
