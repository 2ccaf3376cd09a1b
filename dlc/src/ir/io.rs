//! `.input` and `.output` directives, with their options checked and their defaults filled in.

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
