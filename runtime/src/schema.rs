//! What the runtime knows of a program's types and relations, as tables in the generated code.

#[derive(Debug)]
pub struct Schema {
    pub types: &'static [TermType],
    pub constructors: &'static [Constructor],
    pub relations: &'static [Relation],
}

/// How a word is to be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    Number,
    Unsigned,
    Float,
    Symbol,
    /// A position in [`Schema::types`].
    Term(usize),
}

#[derive(Debug)]
pub struct TermType {
    pub name: &'static str,
    pub shape: Shape,
    /// Positions in [`Schema::constructors`], sorted by name. A record has one.
    pub constructors: &'static [usize],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// A value is a term, or `nil`, which is the word zero.
    Record,
    /// A value is a term.
    Sum,
    /// No branch has fields, so a value is the position of its branch and never a term.
    Enumeration,
}

#[derive(Debug)]
pub struct Constructor {
    pub name: &'static str,
    pub fields: &'static [Field],
}

/// The name and the sort of a column or of a constructor's field.
pub type Field = (&'static str, Sort);

#[derive(Debug)]
pub struct Relation {
    pub name: &'static str,
    pub columns: &'static [Field],
    pub inputs: &'static [Io],
    pub outputs: &'static [Io],
    pub print_size: bool,
}

#[derive(Debug)]
pub struct Io {
    /// The heading on standard output and the table in a database.
    pub name: &'static str,
    pub place: Place,
    pub format: Format,
}

#[derive(Debug)]
pub enum Place {
    /// Relative to the folder of `-F` or `-D`, unless it is absolute.
    File(&'static str),
    /// Standard input or standard output.
    Standard,
}

#[derive(Debug)]
pub enum Format {
    Text(Text),
    /// Rows are written as objects or as arrays. Either is read.
    Json {
        objects: bool,
    },
    Sqlite,
}

#[derive(Debug)]
pub struct Text {
    /// Never empty.
    pub delimiter: &'static [u8],
    pub headers: bool,
    pub rfc4180: bool,
    pub gzip: bool,
    /// For each column of the relation, its position in the file. Empty when the two agree.
    pub columns: &'static [usize],
}

impl Format {
    /// Tab-separated text with no options.
    pub const PLAIN: Self = Self::Text(Text {
        delimiter: b"\t",
        headers: false,
        rfc4180: false,
        gzip: false,
        columns: &[],
    });
}
