//! Values and rows as a program would write them.

use std::fmt::{self, Write};

use super::{Output, Parts, Row, Scalar, Value, View};

/// Each letter that may follow a backslash in a symbol, and the byte that the two stand for.
pub const ESCAPES: [(u8, u8); 9] = [
    (b'"', b'"'),
    (b'\\', b'\\'),
    (b'a', 7),
    (b'b', 8),
    (b't', b'\t'),
    (b'n', b'\n'),
    (b'v', 11),
    (b'f', 12),
    (b'r', b'\r'),
];

/// Displays a value, a row or a whole output in Datalog's notation, at any depth.
///
/// ```
/// use dlc_runtime::Datalog;
///
/// assert_eq!(Datalog::row("edge", &(1, "a\tb".to_owned())).to_string(), r#"edge(1, "a\tb")"#);
/// ```
#[derive(Clone, Copy)]
pub struct Datalog<'a>(Subject<'a>);

#[derive(Clone, Copy)]
enum Subject<'a> {
    Value(View<'a>),
    Row(&'a str, &'a dyn Parts),
    Facts(&'a dyn Facts),
}

trait Facts {
    fn write(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result;
}

impl<'a> Datalog<'a> {
    /// One value, such as `"a"`, `[1, nil]` or `$Leaf(2.5)`.
    pub fn value(value: &'a impl Value) -> Self {
        Self(Subject::Value(value.view()))
    }

    /// A row as an atom of the relation called `relation`, such as `edge("a", "b")`.
    pub fn row(relation: &'a str, row: &'a impl Row) -> Self {
        Self(Subject::Row(relation, row))
    }

    /// Every row of an output as a fact, each on a line of its own.
    pub fn facts<R: Row>(output: &'a Output<R>) -> Self {
        Self(Subject::Facts(output))
    }
}

impl<R: Row> Facts for Output<R> {
    fn write(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.iter().try_for_each(|row| writeln!(out, "{}.", Datalog::row(self.name(), &row)))
    }
}

impl fmt::Display for Datalog<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Each term or row whose bracket is open, its next part, and what closes it.
        let mut open = Vec::new();
        match self.0 {
            Subject::Facts(facts) => return facts.write(out),
            Subject::Value(value) => begin(out, value, &mut open)?,
            Subject::Row(relation, row) => {
                write!(out, "{relation}(")?;
                open.push((row, 0, ')'));
            }
        }
        while let Some((parts, next, closer)) = open.pop() {
            let Some(part) = parts.part(next) else {
                out.write_char(closer)?;
                continue;
            };
            out.write_str(if next == 0 { "" } else { ", " })?;
            open.push((parts, next + 1, closer));
            begin(out, part, &mut open)?;
        }
        Ok(())
    }
}

impl fmt::Debug for Datalog<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

/// Writes a value that has no fields, or opens a term.
fn begin<'a>(
    out: &mut fmt::Formatter<'_>,
    value: View<'a>,
    open: &mut Vec<(&'a dyn Parts, usize, char)>,
) -> fmt::Result {
    let term = match value {
        View::Bits { scalar, .. } => return write!(out, "{scalar}"),
        View::Symbol(text) => return out.write_str(&quoted(text.as_bytes())),
        View::Term(term) => term,
        View::Shared(term) => &**term,
    };
    open.push((term, 0, if term.branch().is_some() { ')' } else { ']' }));
    match term.branch() {
        Some(name) => write!(out, "${name}("),
        None => out.write_char('['),
    }
}

/// A float always has a point, and never an exponent, since a program can write no other.
impl fmt::Display for Scalar {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let point = |value: f64| if value.fract() == 0.0 { ".0" } else { "" };
        match *self {
            Self::Signed(value) => write!(out, "{value}"),
            Self::Unsigned(value) => write!(out, "{value}"),
            Self::Single(value) => write!(out, "{value}{}", point(value.into())),
            Self::Double(value) => write!(out, "{value}{}", point(value)),
            Self::Word(word) => out.write_str(word),
        }
    }
}

/// A symbol in quotes. The result cannot act on a terminal, and reads back as a part of a query.
pub fn quoted(symbol: &[u8]) -> String {
    let escape = |text: &mut String, byte: u8| match ESCAPES.iter().find(|pair| pair.1 == byte) {
        Some(&(letter, _)) => text.extend(['\\', letter.into()]),
        None => text.push_str(&format!("\\x{byte:02x}")),
    };
    let mut text = String::from('"');
    for chunk in symbol.utf8_chunks() {
        for character in chunk.valid().chars() {
            if character.is_control() || matches!(character, '"' | '\\') {
                character.encode_utf8(&mut [0; 4]).bytes().for_each(|byte| escape(&mut text, byte));
            } else {
                text.push(character);
            }
        }
        chunk.invalid().iter().for_each(|&byte| escape(&mut text, byte));
    }
    text + "\""
}
