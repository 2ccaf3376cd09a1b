//! The macros by which Ascent finds dlc's stores: generated code says `#![ds(store)]`.
//!
//! The types that they name are those of the word size that the generated code has imported, and
//! `'a` is the lifetime of its round.

#[doc(hidden)]
#[macro_export]
macro_rules! __rel_codegen {
    ($($unused:tt)*) => {};
}

#[doc(hidden)]
#[macro_export]
macro_rules! __rel {
    ($($unused:tt)*) => {
        Link<'a>
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __rel_ind_common {
    ($($unused:tt)*) => {
        Port<'a>
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __rel_full_ind {
    ($name:ident, ($chunk:ty,), $($unused:tt)*) => { HeadIndex<$chunk> };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __rel_ind {
    ($name:ident, ($chunk:ty,), $($unused:tt)*) => { DeltaIndex<$chunk> };
}
