//! The part of reading and writing files that does not depend on the size of a word.
//!
//! Text comes in through [`source`] (bytes, decompressed and decoded), [`blocks`] (whole rows, a
//! thread's share at a time) and [`layout`] (fields). What goes wrong is worded by [`mistakes`],
//! and explained by [`scene`] and [`doubts`]. It goes out through [`sink`], whose files are renamed
//! into place by [`staging`].

pub mod blocks;
#[cfg(feature = "sqlite")]
pub mod database;
pub mod doubts;
mod encoding;
mod gzip;
#[cfg(feature = "json")]
pub mod json;
pub mod layout;
pub mod mistakes;
pub mod numbers;
pub mod ordering;
pub mod scene;
mod separators;
pub mod sink;
pub mod source;
pub mod staging;
pub mod threads;

use crate::schema::{Relation, Schema, Sort};

impl Schema {
    pub(crate) fn sort_name(&self, sort: Sort) -> &'static str {
        match sort {
            Sort::Number => "number",
            Sort::Unsigned => "unsigned",
            Sort::Float => "float",
            Sort::Symbol => "symbol",
            Sort::Term(position) => self.types[position].name,
        }
    }

    /// The relation much as it was declared: `edge(from: number, to: number)`.
    pub(crate) fn signature(&self, relation: &Relation) -> String {
        let columns = relation.columns.iter();
        let columns: Vec<_> =
            columns.map(|&(name, sort)| format!("{name}: {}", self.sort_name(sort))).collect();
        format!("{}({})", relation.name, columns.join(", "))
    }
}
