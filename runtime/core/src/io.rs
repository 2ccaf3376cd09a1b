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
    /// Reads the options that are the medium's own.
    resolve: fn(&Request<'_>) -> Result<(Place, Format), BadOption>,
}

/// The first is the default.
const MEDIA: &[Medium] = &[
    Medium { names: ["file"; 2], resolve: text_file },
    Medium { names: ["stdin", "stdout"], resolve: text_stream },
    Medium { names: ["jsonfile"; 2], resolve: json_file },
    Medium { names: ["json"; 2], resolve: json_stream },
    Medium { names: ["sqlite"; 2], resolve: database },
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
    pub options: &'a DirectiveOptions<'a>,
}

/// Keys with their values. Of two with one key, the last counts.
pub struct DirectiveOptions<'a>(pub Vec<(&'a str, &'a [u8])>);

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
        let medium = &MEDIA[self.options.choice("IO", &names)?];
        let (place, format) = (medium.resolve)(self)?;
        Ok(Io { name: self.name(), place, format })
    }

    fn name(&self) -> String {
        self.options.text("name").unwrap_or_else(|| self.relation.name.clone())
    }

    /// The file that the first of `keys` to be given names, or else one with this extension.
    fn file(&self, keys: &[&str], extension: &str) -> Place {
        let given = keys.iter().find_map(|key| self.options.text(key));
        Place::File(given.unwrap_or_else(|| format!("{}.{extension}", self.name())))
    }
}

impl DirectiveOptions<'_> {
    fn get(&self, wanted: &str) -> Option<&[u8]> {
        self.0.iter().rfind(|(key, _)| *key == wanted).map(|(_, value)| *value)
    }

    pub fn text(&self, key: &str) -> Option<String> {
        self.get(key).map(|value| String::from_utf8_lossy(value).into_owned())
    }

    /// The position of the option's value among `values`. The first is the default.
    fn choice(&self, key: &'static str, values: &[&'static str]) -> Result<usize, BadOption> {
        let Some(given) = self.get(key) else { return Ok(0) };
        let position = values.iter().position(|value| value.as_bytes() == given);
        position.ok_or_else(|| BadOption(key, Flaw::NotAmong(values.to_vec())))
    }

    fn flag(&self, key: &'static str) -> Result<bool, BadOption> {
        Ok(self.choice(key, &["false", "true"])? == 1)
    }
}

fn text_file(request: &Request<'_>) -> Result<(Place, Format), BadOption> {
    let text = text(request)?;
    let extension = match (request.is_input, text.gzip) {
        (true, _) => "facts",
        (false, false) => "csv",
        (false, true) => "csv.gz",
    };
    Ok((request.file(&["filename"], extension), Format::Text(text)))
}

/// A stream is never compressed.
fn text_stream(request: &Request<'_>) -> Result<(Place, Format), BadOption> {
    Ok((Place::Standard, Format::Text(Text { gzip: false, ..text(request)? })))
}

fn text(request: &Request<'_>) -> Result<Text, BadOption> {
    let options = request.options;
    let gzip = options.flag("compress")?;
    let columns = if request.is_input { columns(request)? } else { Vec::new() };
    let rfc4180 = options.flag("rfc4180")?;
    let delimiter = options.get("delimiter").unwrap_or(if rfc4180 { b"," } else { b"\t" });
    let refuse = |message| Err(BadOption("delimiter", Flaw::Other(message)));
    if delimiter.is_empty() {
        return refuse("the delimiter cannot be empty");
    }
    if rfc4180 && delimiter.contains(&b'"') {
        return refuse("with `rfc4180`, the delimiter cannot hold a quote");
    }
    let (delimiter, headers) = (delimiter.to_vec(), options.flag("headers")?);
    Ok(Text { delimiter, headers, rfc4180, gzip, columns })
}

fn columns(request: &Request<'_>) -> Result<Vec<usize>, BadOption> {
    let Some(given) = request.options.text("columns").filter(|given| !given.is_empty()) else {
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

fn json_file(request: &Request<'_>) -> Result<(Place, Format), BadOption> {
    Ok((request.file(&["filename"], "json"), json(request)?))
}

fn json_stream(request: &Request<'_>) -> Result<(Place, Format), BadOption> {
    Ok((Place::Standard, json(request)?))
}

fn json(request: &Request<'_>) -> Result<Format, BadOption> {
    Ok(Format::Json { objects: request.options.choice("format", &["list", "object"])? == 1 })
}

fn database(request: &Request<'_>) -> Result<(Place, Format), BadOption> {
    Ok((request.file(&["filename", "dbname"], "sqlite"), Format::Sqlite))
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
