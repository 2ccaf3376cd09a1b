//! The flat lattice of constants.

use super::Value::{self, Bottom, Constant, Top};

pub fn join(left: &Value, right: &Value) -> Value {
    match (left, right) {
        (Bottom, other) | (other, Bottom) => other.clone(),
        _ if left == right => left.clone(),
        _ => Top,
    }
}

pub fn meet(left: &Value, right: &Value) -> Value {
    match (left, right) {
        (Top, other) | (other, Top) => other.clone(),
        _ if left == right => left.clone(),
        _ => Bottom,
    }
}

pub fn add(left: &Value, right: &Value) -> Value {
    match (left, right) {
        (Bottom, _) | (_, Bottom) => Bottom,
        (Constant { value: x }, Constant { value: y }) => Constant { value: x.wrapping_add(*y) },
        _ => Top,
    }
}
