//! One level of a Rust value, and the order and the hash that follow from it.

use std::any::Any;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::Reader;

/// The outermost level of a value.
#[derive(Clone, Copy)]
pub enum View<'a> {
    /// A number, `nil` or a branch of an enumeration. Ranks are in the order of the values.
    Bits {
        word: u64,
        rank: u64,
        scalar: Scalar,
    },
    Symbol(&'a str),
    Term(&'a dyn Term),
    Shared(&'a Arc<dyn Term>),
}

/// How a value that is only bits is written.
#[derive(Clone, Copy)]
pub enum Scalar {
    Signed(i64),
    Unsigned(u64),
    Single(f32),
    Double(f64),
    /// `nil`, or a branch with its `$` and its brackets.
    Word(&'static str),
}

/// The columns of a row, or the fields of a term.
pub trait Parts {
    /// `None` after the last.
    fn part(&self, index: usize) -> Option<View<'_>>;
}

/// A record, or a value of an algebraic data type.
pub trait Term: Parts + Any + Send + Sync {
    /// A position in the program's constructors. Those of one type are in the order of their names.
    fn constructor(&self) -> usize;

    /// `None` for a record.
    fn branch(&self) -> Option<&str>;
}

/// The Rust type of a column or of a field.
pub trait Value: Clone + 'static {
    fn view(&self) -> View<'_>;

    /// `None` if the reader has to build a part first, or if `word` is not of this type.
    fn read(reader: &mut Reader<'_>, word: u64) -> Option<Self>;
}

/// What may stand for a value of type `T`: a `T` or a reference to one, a `&str` for a `String`,
/// and a record for the `Option` that holds it.
#[diagnostic::on_unimplemented(message = "expected a value of type `{T}`, found `{Self}`")]
pub trait IntoValue<T> {
    #[doc(hidden)]
    fn as_view(&self) -> View<'_>;

    #[doc(hidden)]
    fn into_value(self) -> T;
}

impl<'a> View<'a> {
    /// `nil`, or a branch of an enumeration.
    pub fn spelt(word: u64, spelling: &'static str) -> Self {
        Self::Bits { word, rank: word, scalar: Scalar::Word(spelling) }
    }

    pub(super) fn term(self) -> Option<&'a dyn Term> {
        match self {
            Self::Term(term) => Some(term),
            Self::Shared(term) => Some(&**term),
            Self::Bits { .. } | Self::Symbol(_) => None,
        }
    }
}

macro_rules! numbers {
    ($signed:ty, $unsigned:ty, $float:ty, $precision:ident) => {
        impl Value for $unsigned {
            #[inline]
            fn view(&self) -> View<'_> {
                let word = u64::from(*self);
                View::Bits { word, rank: word, scalar: Scalar::Unsigned(word) }
            }

            #[inline]
            fn read(_: &mut Reader<'_>, word: u64) -> Option<Self> {
                Some(word as Self)
            }
        }

        impl Value for $signed {
            #[inline]
            fn view(&self) -> View<'_> {
                let [word, rank] = [*self, *self ^ Self::MIN].map(|bits| bits as $unsigned as u64);
                View::Bits { word, rank, scalar: Scalar::Signed((*self).into()) }
            }

            #[inline]
            fn read(_: &mut Reader<'_>, word: u64) -> Option<Self> {
                Some(word as Self)
            }
        }

        impl Value for $float {
            #[inline]
            fn view(&self) -> View<'_> {
                let word = self.to_bits();
                let rank = if self.is_sign_negative() { !word } else { (-*self).to_bits() };
                View::Bits {
                    word: word.into(),
                    rank: rank.into(),
                    scalar: Scalar::$precision(*self),
                }
            }

            #[inline]
            fn read(_: &mut Reader<'_>, word: u64) -> Option<Self> {
                Some(Self::from_bits(word as $unsigned))
            }
        }
    };
}

numbers!(i32, u32, f32, Single);
numbers!(i64, u64, f64, Double);

impl Value for String {
    #[inline]
    fn view(&self) -> View<'_> {
        View::Symbol(self)
    }

    fn read(reader: &mut Reader<'_>, word: u64) -> Option<Self> {
        Some(reader.symbol(word))
    }
}

/// A record, or `nil`.
impl<T: Value> Value for Option<T> {
    fn view(&self) -> View<'_> {
        self.as_ref().map_or(View::spelt(0, "nil"), T::view)
    }

    fn read(reader: &mut Reader<'_>, word: u64) -> Option<Self> {
        if word == 0 { Some(None) } else { T::read(reader, word).map(Some) }
    }
}

impl<T: Value> IntoValue<T> for T {
    fn as_view(&self) -> View<'_> {
        self.view()
    }

    fn into_value(self) -> T {
        self
    }
}

impl<T: Value> IntoValue<T> for &T {
    fn as_view(&self) -> View<'_> {
        T::view(self)
    }

    fn into_value(self) -> T {
        self.clone()
    }
}

impl<T: Value + Term> IntoValue<Option<T>> for T {
    fn as_view(&self) -> View<'_> {
        self.view()
    }

    fn into_value(self) -> Option<T> {
        Some(self)
    }
}

impl IntoValue<String> for &str {
    fn as_view(&self) -> View<'_> {
        View::Symbol(self)
    }

    fn into_value(self) -> String {
        self.to_owned()
    }
}

/// The order in which rows are listed, for two terms of one type. Floats go by their bits.
pub fn compare(left: &dyn Term, right: &dyn Term) -> Ordering {
    // The pair that is being compared is kept out of the vector, which flat terms never allocate.
    let (mut current, mut enclosing) = ((left, right, 0), Vec::new());
    let mut order = left.constructor().cmp(&right.constructor());
    while order.is_eq() {
        let parts = current.0.part(current.2).zip(current.1.part(current.2));
        current.2 += 1;
        order = match parts {
            None => {
                let Some(outer) = enclosing.pop() else { break };
                current = outer;
                continue;
            }
            Some((View::Bits { rank: left, .. }, View::Bits { rank: right, .. })) => {
                left.cmp(&right)
            }
            Some((View::Symbol(left), View::Symbol(right))) => left.cmp(right),
            Some((View::Shared(left), View::Shared(right))) if Arc::ptr_eq(left, right) => continue,
            Some((left, right)) => match (left.term(), right.term()) {
                (Some(left), Some(right)) => {
                    enclosing.push(std::mem::replace(&mut current, (left, right, 0)));
                    left.constructor().cmp(&right.constructor())
                }
                (left, right) => left.is_some().cmp(&right.is_some()),
            },
        };
    }
    order
}

/// Agrees with [`compare`].
pub fn hash(term: &dyn Term, mut state: &mut dyn Hasher) {
    let (mut next, mut waiting) = (Some(term), Vec::new());
    while let Some(term) = next {
        state.write_usize(term.constructor());
        for part in (0..).map_while(|index| term.part(index)) {
            match part {
                View::Bits { word, .. } => state.write_u64(word),
                View::Symbol(text) => text.hash(&mut state),
                View::Term(_) | View::Shared(_) => waiting.extend(part.term()),
            }
        }
        next = waiting.pop();
    }
}

/// Gives a generated struct or enum its equality, its order and its hash.
#[doc(hidden)]
#[macro_export]
macro_rules! __compare_as_term {
    ($name:ident) => {
        impl ::std::cmp::Ord for $name {
            fn cmp(&self, other: &Self) -> ::std::cmp::Ordering {
                $crate::embed::compare(self, other)
            }
        }

        impl ::std::cmp::PartialOrd for $name {
            fn partial_cmp(&self, other: &Self) -> ::std::option::Option<::std::cmp::Ordering> {
                ::std::option::Option::Some(::std::cmp::Ord::cmp(self, other))
            }
        }

        impl ::std::cmp::PartialEq for $name {
            fn eq(&self, other: &Self) -> bool {
                $crate::embed::compare(self, other).is_eq()
            }
        }

        impl ::std::cmp::Eq for $name {}

        impl ::std::hash::Hash for $name {
            fn hash<__Hasher: ::std::hash::Hasher>(&self, state: &mut __Hasher) {
                $crate::embed::hash(self, state)
            }
        }
    };
}
