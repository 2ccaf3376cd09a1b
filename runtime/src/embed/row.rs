//! Tuples as rows. A relation too wide for the traits of a tuple gets a generated struct.

use super::{IntoValue, Parts, Reader, Value, View};

/// The Rust type of a relation's rows.
pub trait Row: Parts + Sized {
    /// The types of the columns as a list: `(First, (Second, ()))`.
    type Columns;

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

/// What may stand for the first columns of a row whose columns are `Columns`: a tuple with an
/// [`IntoValue`] for each of up to 12.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a tuple of this relation's first columns"
)]
pub trait Prefix<Columns> {
    #[doc(hidden)]
    fn prefix_column(&self, index: usize) -> Option<View<'_>>;
}

/// The list of these types, which ends with `$rest`.
macro_rules! list {
    ($rest:ty;) => { $rest };
    ($rest:ty; $first:ident $($others:ident)*) => { ($first, list!($rest; $($others)*)) };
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
            type Columns = list!((); $($column)*);

            fn read(reader: &mut Reader<'_>, words: &[u64]) -> Option<Self> {
                Some(($($column::read(reader, words[$index])?,)*))
            }
        }

        impl<Rest, $($column, $given: IntoValue<$column>),*> Prefix<list!(Rest; $($column)*)>
            for ($($given,)*)
        {
            fn prefix_column(&self, index: usize) -> Option<View<'_>> {
                IntoRow::<($($column,)*)>::column(self, index)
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
