//! The functors of `terms.dl` and `following.dl`.

use std::num::ParseIntError;

use crate::terms::List;

pub fn rest(list: Option<&List>) -> Option<List> {
    list?.tail.as_deref().cloned()
}

pub fn parse(text: &str) -> Result<i32, ParseIntError> {
    assert!(text != "panic", "asked to panic");
    text.parse()
}

pub fn higher(left: i32, right: i32) -> Result<i32, &'static str> {
    if left.min(right) < 0 {
        Err("a level is negative")
    } else {
        Ok(left.max(right))
    }
}
