//! The macros by which Ascent finds dlc's stores: generated code says `#![ds(store)]`.
//!
//! The types that they name are those of the word size that the generated code has imported.

#[doc(hidden)]
#[macro_export]
macro_rules! __rel_codegen {
    ($($unused:tt)*) => {};
}

#[doc(hidden)]
#[macro_export]
macro_rules! __rel {
    ($($unused:tt)*) => {
        Link
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __rel_ind_common {
    ($($unused:tt)*) => {
        Port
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

pub use {
    __rel as rel, __rel_codegen as rel_codegen, __rel_full_ind as rel_full_ind,
    __rel_ind as rel_ind, __rel_ind_common as rel_ind_common,
};
