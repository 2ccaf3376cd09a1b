use dlc_runtime::Shared;

use super::{Colour, List, Pair, Tree};

pub fn answer() -> i32 {
    42
}

pub fn mix(a: i32, b: u32, c: f32) -> f32 {
    a as f32 + (b / 1_000_000_000) as f32 + c
}

pub fn first_word(text: &str) -> &str {
    text.split(' ').next().unwrap_or(text)
}

pub fn shout(text: &str) -> String {
    text.to_uppercase()
}

pub fn heavier(pair: Option<&Pair>) -> Option<Pair> {
    pair.map(|pair| Pair { name: pair.name.repeat(2), weight: pair.weight * 2.0 })
}

pub fn reverse(mut list: Option<&List>) -> Option<List> {
    let mut reversed = None;
    while let Some(List { head, tail }) = list {
        reversed = Some(List { head: *head, tail: reversed.map(Shared::new) });
        list = tail.as_deref();
    }
    reversed
}

pub fn mirror(tree: &Tree) -> Tree {
    match tree {
        Tree::Leaf => Tree::Leaf,
        Tree::Node { left, colour, right } => {
            Tree::Node { left: mirror(right).into(), colour: *colour, right: mirror(left).into() }
        }
    }
}

pub fn r#type(colour: &Colour) -> Colour {
    if *colour == Colour::Red { Colour::Green } else { Colour::Red }
}

pub fn parse(text: &str) -> Result<u32, std::num::ParseIntError> {
    text.parse()
}

pub fn product(total: i32, factor: i32) -> i32 {
    total * factor
}

pub fn longest<'a>(best: &'a str, word: &'a str) -> &'a str {
    if word.len() > best.len() { word } else { best }
}
