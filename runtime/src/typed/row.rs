//! Tuples as rows. A relation too wide for the traits of a tuple gets a generated struct.

use super::{IntoValue, Parts, Reader, Value, View};

/// The Rust type of a relation's rows.
pub trait Row: Parts + Sized {
    /// As [`Value::read`].
    fn read(reader: &mut Reader<'_>, words: &[u64]) -> Option<Self>;
}

/// What may stand for a row of type `R`: a tuple with an [`IntoValue`] for each column, or the
/// struct of a relation that has more than 12.
#[diagnostic::on_unimplemented(message = "expected a row of type `{R}`, found `{Self}`")]
pub trait IntoRow<R> {
    #[doc(hidden)]
    fn column(&self, index: usize) -> Option<View<'_>>;

    #[doc(hidden)]
    fn into_row(self) -> R;
}

macro_rules! tuple {
    ($($index:tt $column:ident $given:ident)*) => {
        impl<$($column: Value),*> Parts for ($($column,)*) {
            fn part(&self, index: usize) -> Option<View<'_>> {
                IntoRow::<Self>::column(self, index)
            }
        }

        // The empty tuple uses none of its arguments.
        #[allow(unused_variables)]
        impl<$($column: Value),*> Row for ($($column,)*) {
            fn read(reader: &mut Reader<'_>, words: &[u64]) -> Option<Self> {
                Some(($($column::read(reader, words[$index])?,)*))
            }
        }

        #[allow(clippy::unused_unit)]
        impl<$($column, $given: IntoValue<$column>),*> IntoRow<($($column,)*)> for ($($given,)*) {
            fn column(&self, index: usize) -> Option<View<'_>> {
                match index {
                    $($index => Some(self.$index.as_view()),)*
                    _ => None,
                }
            }

            fn into_row(self) -> ($($column,)*) {
                ($(self.$index.into_value(),)*)
            }
        }
    };
}

/// A tuple for each prefix of the list.
macro_rules! tuples {
    ([$($done:tt)*]) => { tuple!($($done)*); };
    ([$($done:tt)*] $index:tt $column:ident $given:ident $($rest:tt)*) => {
        tuple!($($done)*);
        tuples!([$($done)* $index $column $given] $($rest)*);
    };
}

tuples!([] 0 A M 1 B N 2 C O 3 D P 4 E Q 5 F R 6 G S 7 H T 8 I U 9 J V 10 K W 11 L X);
