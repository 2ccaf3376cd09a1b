//! Bytes on their way in and out, whatever rows they spell.
//!
//! They come in through `source`, decompressed and decoded. They go out through `sink`, whose files
//! are renamed into place by `staging`.

mod behind;
pub(crate) mod encoding;
mod gzip;
pub mod replacement;
pub mod share;
pub(crate) mod sink;
pub(crate) mod source;
pub(crate) mod staging;
