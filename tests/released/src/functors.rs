//! Each kind of parameter and of result that a functor may have.

use crate::api::{Level, List, Point, Shape};

pub fn scale(by: i32, plus: u32, value: f32) -> f32 {
    value * by as f32 + plus as f32
}

pub fn shout(text: &str) -> String {
    text.to_uppercase()
}

pub fn trim(text: &str) -> &str {
    text.trim()
}

pub fn rest(list: Option<&List>) -> Option<List> {
    list?.tail.as_deref().cloned()
}

pub fn origin() -> Point {
    Point { x: 0.0, y: 0 }
}

pub fn left(shape: &Shape) -> &Shape {
    match shape {
        Shape::Pair { left, .. } => left,
        Shape::Dot | Shape::Square { .. } => shape,
    }
}

pub fn raise(_: &Level) -> Level {
    Level::High
}

pub fn parse(text: &str) -> Result<i32, std::num::ParseIntError> {
    text.parse()
}

pub fn higher(left: i32, right: i32) -> i32 {
    left.max(right)
}

pub fn lower(left: i32, right: i32) -> i32 {
    left.min(right)
}

pub fn multiply(so_far: i32, value: i32) -> i32 {
    so_far * value
}
