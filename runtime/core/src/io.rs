//! `.input` and `.output` directives, with their options checked and their defaults filled in.
//!
//! To add a format, give it a variant and a medium here, write it in a module of the runtime's
//! `io/formats` folder, and name that module in the folder's `mod.rs`.

use crate::wire;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Io {
    /// The heading on standard output and the table in a database: the relation's name, unless
    /// `name=` gives another.
    pub name: String,
    pub place: Place,
    pub format: Format,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Place {
    /// Relative to the folder of `-F` or `-D`, unless it is absolute.
    File(String),
    /// Standard input or standard output.
    Standard,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Format {
    Text(Text),
    /// Rows are written as objects or as arrays. Either is read.
    Json {
        objects: bool,
    },
    Sqlite,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Text {
    /// Never empty.
    pub delimiter: Vec<u8>,
    pub headers: bool,
    pub rfc4180: bool,
    pub gzip: bool,
    /// For each column of the relation, its position in the file. Empty when the two agree.
    pub columns: Vec<usize>,
}

/// A value of the option `IO`.
pub struct Medium {
    /// What an input calls it, and what an output does.
    pub names: [&'static str; 2],
    /// The extension of an input's file and of an output's. With none it is a standard stream.
    pub extensions: Option<[&'static str; 2]>,
    /// The format when no other option is given.
    pub format: fn() -> Format,
}

/// The first is the default.
pub const MEDIA: &[Medium] = &[
    Medium { names: ["file"; 2], extensions: Some(["facts", "csv"]), format: Format::plain },
    Medium { names: ["stdin", "stdout"], extensions: None, format: Format::plain },
    Medium { names: ["jsonfile"; 2], extensions: Some(["json"; 2]), format: Format::json },
    Medium { names: ["json"; 2], extensions: None, format: Format::json },
    Medium { names: ["sqlite"; 2], extensions: Some(["sqlite"; 2]), format: || Format::Sqlite },
];

impl Format {
    pub fn plain() -> Self {
        Self::Text(Text::plain())
    }

    fn json() -> Self {
        Self::Json { objects: false }
    }

    /// The feature of the runtime that reads and writes it, if it needs one.
    pub fn feature(&self) -> Option<&'static str> {
        match self {
            Self::Text(text) => text.gzip.then_some("gzip"),
            Self::Json { .. } => Some("json"),
            Self::Sqlite => Some("sqlite"),
        }
    }
}

impl Text {
    /// Separated by tabs, with no options.
    pub fn plain() -> Self {
        let (delimiter, columns) = (b"\t".to_vec(), Vec::new());
        Self { delimiter, headers: false, rfc4180: false, gzip: false, columns }
    }
}

wire! {
    struct Io { name, place, format }
    enum Place { File(path), Standard }
    enum Format { Text(text), Json { objects }, Sqlite }
    struct Text { delimiter, headers, rfc4180, gzip, columns }
}
