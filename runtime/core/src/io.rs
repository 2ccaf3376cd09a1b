//! `.input` and `.output` directives: what their options mean, and their defaults.
//!
//! To add a format, give it a variant and a medium here, write it in a module of the runtime's
//! `io/formats` folder, and name that module in the folder's `mod.rs`.

use crate::{Relation, wire};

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
struct Medium {
    /// What an input calls it, and what an output does.
    names: [&'static str; 2],
    /// The extension of an input's file and of an output's. With none it is a standard stream.
    extensions: Option<[&'static str; 2]>,
    /// Reads the options that are the format's own.
    format: fn(&Request<'_>) -> Result<Format, BadOption>,
}

/// The first is the default.
const MEDIA: &[Medium] = &[
    Medium { names: ["file"; 2], extensions: Some(["facts", "csv"]), format: text },
    Medium { names: ["stdin", "stdout"], extensions: None, format: text },
    Medium { names: ["jsonfile"; 2], extensions: Some(["json"; 2]), format: json },
    Medium { names: ["json"; 2], extensions: None, format: json },
    Medium {
        names: ["sqlite"; 2],
        extensions: Some(["sqlite"; 2]),
        format: |_| Ok(Format::Sqlite),
    },
];

/// The key of every option that some medium reads.
pub const IO_OPTIONS: &[&str] = &[
    "IO",
    "name",
    "filename",
    "dbname",
    "delimiter",
    "headers",
    "rfc4180",
    "compress",
    "columns",
    "format",
];

/// A directive as it is written.
pub struct Request<'a> {
    pub relation: &'a Relation,
    pub is_input: bool,
    /// The value of the option with this key.
    pub option: &'a dyn Fn(&str) -> Option<&'a [u8]>,
}

/// The key of an option, and what is wrong with its value.
pub struct BadOption(pub &'static str, pub Flaw);

pub enum Flaw {
    /// It is none of these.
    NotAmong(Vec<&'static str>),
    /// It does not give a position for each column.
    NotPositions,
    /// Any other, in a full message.
    Other(&'static str),
}

impl Request<'_> {
    pub fn resolve(&self) -> Result<Io, BadOption> {
        let side = usize::from(!self.is_input);
        let names = Vec::from_iter(MEDIA.iter().map(|medium| medium.names[side]));
        let medium = &MEDIA[self.choice("IO", &names)?];
        let mut format = (medium.format)(self)?;
        let (mut file, mut extension) =
            (self.text("filename"), medium.extensions.map(|it| it[side]));
        match &mut format {
            Format::Text(text) if extension.is_none() => text.gzip = false,
            Format::Text(text) if text.gzip && !self.is_input => extension = Some("csv.gz"),
            Format::Sqlite => file = file.or_else(|| self.text("dbname")),
            _ => {}
        }
        let name = self.text("name").unwrap_or_else(|| self.relation.name.clone());
        let named = |extension| Place::File(file.unwrap_or_else(|| format!("{name}.{extension}")));
        let place = extension.map_or(Place::Standard, named);
        Ok(Io { name, place, format })
    }

    fn text(&self, key: &str) -> Option<String> {
        (self.option)(key).map(|value| String::from_utf8_lossy(value).into_owned())
    }

    /// The position of the option's value among `values`. The first is the default.
    fn choice(&self, key: &'static str, values: &[&'static str]) -> Result<usize, BadOption> {
        let Some(given) = (self.option)(key) else { return Ok(0) };
        let position = values.iter().position(|value| value.as_bytes() == given);
        position.ok_or_else(|| BadOption(key, Flaw::NotAmong(values.to_vec())))
    }

    fn flag(&self, key: &'static str) -> Result<bool, BadOption> {
        Ok(self.choice(key, &["false", "true"])? == 1)
    }
}

fn text(request: &Request<'_>) -> Result<Format, BadOption> {
    let gzip = request.flag("compress")?;
    let columns = if request.is_input { columns(request)? } else { Vec::new() };
    let rfc4180 = request.flag("rfc4180")?;
    let delimiter = (request.option)("delimiter").unwrap_or(if rfc4180 { b"," } else { b"\t" });
    let refuse = |message| Err(BadOption("delimiter", Flaw::Other(message)));
    if delimiter.is_empty() {
        return refuse("the delimiter cannot be empty");
    }
    if rfc4180 && delimiter.contains(&b'"') {
        return refuse("with `rfc4180`, the delimiter cannot hold a quote");
    }
    let (delimiter, headers) = (delimiter.to_vec(), request.flag("headers")?);
    Ok(Format::Text(Text { delimiter, headers, rfc4180, gzip, columns }))
}

fn columns(request: &Request<'_>) -> Result<Vec<usize>, BadOption> {
    let Some(given) = request.text("columns").filter(|given| !given.is_empty()) else {
        return Ok(Vec::new());
    };
    let wanted = request.relation.columns.len();
    let position = |text: &str| text.trim().parse::<u16>().ok().map(usize::from);
    match given.split(':').take(wanted).map(position).collect::<Option<Vec<usize>>>() {
        Some(positions) if positions.iter().copied().eq(0..wanted) => Ok(Vec::new()),
        Some(positions) if positions.len() == wanted => Ok(positions),
        _ => Err(BadOption("columns", Flaw::NotPositions)),
    }
}

fn json(request: &Request<'_>) -> Result<Format, BadOption> {
    Ok(Format::Json { objects: request.choice("format", &["list", "object"])? == 1 })
}

impl Format {
    pub fn plain() -> Self {
        Self::Text(Text::plain())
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
