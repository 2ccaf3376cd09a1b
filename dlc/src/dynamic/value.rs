//! Values whose types are only known at run time. A list may be a million deep, so nothing here
//! recurses.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use dlc_runtime::embed::{Scalar, quoted};

/// A value in a row, or in a call of a functor. It is displayed in Datalog's notation.
///
/// Either kind of integer may be given for `number` or `unsigned`, if it is in range. Floats are
/// equal if their bits are, as in a relation.
#[derive(Clone)]
#[non_exhaustive]
pub enum Value {
    /// A `number`.
    Number(i64),
    /// An `unsigned`.
    Unsigned(u64),
    /// A `float`. It is rounded if the program's words have 32 bits.
    Float(f64),
    /// A `symbol`. Bytes that are not UTF-8 are read as U+FFFD.
    Symbol(String),
    /// The `nil` of any record type.
    Nil,
    /// A record.
    Record(Fields),
    /// A branch of an algebraic data type, by its name without the `$`.
    Branch(String, Fields),
}

/// The fields of a record or of a branch, which are read as a slice. Cloning them takes constant time.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Fields(Arc<[Value]>);

impl Value {
    /// The record with these fields.
    pub fn record(fields: impl IntoIterator<Item: Into<Self>>) -> Self {
        Self::Record(fields.into_iter().map(Into::into).collect())
    }

    /// The branch `$name` with these fields.
    pub fn branch(name: impl Into<String>, fields: impl IntoIterator<Item = Self>) -> Self {
        Self::Branch(name.into(), fields.into_iter().collect())
    }

    pub(super) fn fields(&self) -> &[Self] {
        if let Self::Record(fields) | Self::Branch(_, fields) = self { fields } else { &[] }
    }
}

macro_rules! conversions {
    ($($variant:ident: $($type:ty),*;)*) => {$($(
        impl From<$type> for Value {
            fn from(value: $type) -> Self {
                Self::$variant(value.into())
            }
        }
    )*)*};
}

conversions! {
    Number: i32, i64;
    Unsigned: u32, u64;
    Float: f32, f64;
    Symbol: &str, String;
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        let (mut next, mut waiting) = (Some((self, other)), Vec::new());
        while let Some((left, right)) = next {
            let is_alike = match (left, right) {
                (Self::Number(left), Self::Number(right)) => left == right,
                (Self::Unsigned(left), Self::Unsigned(right)) => left == right,
                (Self::Float(left), Self::Float(right)) => left.to_bits() == right.to_bits(),
                (Self::Symbol(left), Self::Symbol(right))
                | (Self::Branch(left, _), Self::Branch(right, _)) => left == right,
                (Self::Nil, Self::Nil) | (Self::Record(_), Self::Record(_)) => true,
                _ => false,
            };
            let (left, right) = (left.fields(), right.fields());
            if !is_alike || left.len() != right.len() {
                return false;
            }
            waiting.extend(left.iter().zip(right).filter(|_| !std::ptr::eq(left, right)));
            next = waiting.pop();
        }
        true
    }
}

impl Eq for Value {}

impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The fields of each open term that are still to come, and what closes it.
        let mut open = vec![(std::slice::from_ref(self).iter().enumerate(), "")];
        while let Some((fields, closer)) = open.last_mut() {
            let Some((position, value)) = fields.next() else {
                out.write_str(closer)?;
                open.pop();
                continue;
            };
            out.write_str(if position == 0 { "" } else { ", " })?;
            match value {
                Self::Number(number) => write!(out, "{number}"),
                Self::Unsigned(number) => write!(out, "{number}"),
                Self::Float(number) => write!(out, "{}", Scalar::Double(*number)),
                Self::Symbol(text) => out.write_str(&quoted(text.as_bytes())),
                Self::Nil => out.write_str("nil"),
                Self::Record(fields) => {
                    open.push((fields.iter().enumerate(), "]"));
                    out.write_str("[")
                }
                Self::Branch(name, fields) => {
                    open.push((fields.iter().enumerate(), ")"));
                    write!(out, "${name}(")
                }
            }?;
        }
        Ok(())
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

impl Deref for Fields {
    type Target = [Value];

    fn deref(&self) -> &[Value] {
        &self.0
    }
}

impl FromIterator<Value> for Fields {
    fn from_iter<Values: IntoIterator<Item = Value>>(values: Values) -> Self {
        Self(values.into_iter().collect())
    }
}

impl Drop for Fields {
    fn drop(&mut self) {
        // Terms that would be freed with this one are taken out of it first.
        let take_terms = |fields: &mut Self, held: &mut Vec<Value>| {
            let terms = Arc::get_mut(&mut fields.0).into_iter().flatten();
            let terms = terms.filter(|value| !value.fields().is_empty());
            held.extend(terms.map(|value| std::mem::replace(value, Value::Nil)));
        };
        let mut held = Vec::new();
        take_terms(self, &mut held);
        while let Some(Value::Record(mut fields) | Value::Branch(_, mut fields)) = held.pop() {
            take_terms(&mut fields, &mut held);
        }
    }
}
