//! Reads text into S-expressions that remember their places.

use crate::datum::{Datum, Shape};
use crate::place::{Place, SourceError, SourceErrors};
use crate::tree::Constant;

/// Reading recurses, and this keeps it within its stack.
const DEEPEST_NESTING: usize = 500;

/// Also gives the errors that reading could go on after.
pub fn read(text: &str) -> Result<(Vec<Datum>, Vec<SourceError>), SourceErrors> {
    let rest = text.strip_prefix('\u{feff}').unwrap_or(text);
    let mut reader = Reader { rest, place: Place::START, depth: 0, errors: Vec::new() };
    match reader.data() {
        Ok(data) => Ok((data, reader.errors)),
        Err(error) => Err(SourceErrors::new(reader.errors.into_iter().chain([error]))),
    }
}

struct Reader<'text> {
    rest: &'text str,
    place: Place,
    depth: usize,
    errors: Vec<SourceError>,
}

impl<'text> Reader<'text> {
    fn data(&mut self) -> Result<Vec<Datum>, SourceError> {
        let mut data = Vec::new();
        while self.next_visible()?.is_some() {
            data.push(self.datum()?);
        }
        Ok(data)
    }

    fn advance(&mut self) -> Option<char> {
        let character = self.rest.chars().next()?;
        self.rest = &self.rest[character.len_utf8()..];
        self.place = match character {
            '\n' => Place { line: self.place.line + 1, column: 1 },
            _ => Place { column: self.place.column + 1, ..self.place },
        };
        Some(character)
    }

    fn eat(&mut self, prefix: &str) -> bool {
        let found = self.rest.starts_with(prefix);
        if found {
            self.take(prefix.len());
        }
        found
    }

    fn take(&mut self, bytes: usize) -> &'text str {
        let taken = &self.rest[..bytes];
        for _ in taken.chars() {
            self.advance();
        }
        taken
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'text str {
        self.take(self.rest.find(|character| !wanted(character)).unwrap_or(self.rest.len()))
    }

    /// Skips spaces and comments, and shows the character that follows them.
    fn next_visible(&mut self) -> Result<Option<char>, SourceError> {
        loop {
            self.take_while(char::is_whitespace);
            let start = self.place;
            if self.eat(";") {
                self.take_while(|character| character != '\n');
            } else if self.eat("#|") {
                self.block_comment(start)?;
            } else if self.eat("#;") {
                self.datum()?;
            } else {
                return Ok(self.rest.chars().next());
            }
        }
    }

    fn block_comment(&mut self, start: Place) -> Result<(), SourceError> {
        let mut open = 1;
        while open > 0 {
            if self.eat("#|") {
                open += 1;
            } else if self.eat("|#") {
                open -= 1;
            } else if self.advance().is_none() {
                return start.error("this comment is never closed");
            }
        }
        Ok(())
    }

    fn datum(&mut self) -> Result<Datum, SourceError> {
        if self.depth == DEEPEST_NESTING {
            return self.place.error(format!("forms nest more than {DEEPEST_NESTING} deep here"));
        }
        self.depth += 1;
        self.next_visible()?;
        let place = self.place;
        let shape = self.shape(place)?;
        self.depth -= 1;
        Ok(Datum { place, end: Some(self.place), shape })
    }

    fn shape(&mut self, start: Place) -> Result<Shape, SourceError> {
        let text = self.rest;
        let quotes =
            [("'", "quote"), ("`", "quasiquote"), (",@", "unquote-splicing"), (",", "unquote")];
        if let Some((_, name)) = quotes.into_iter().find(|(mark, _)| self.eat(mark)) {
            let keyword = Datum { place: start, end: None, shape: Shape::symbol(name) };
            Ok(Shape::List([keyword, self.datum()?].into()))
        } else if self.eat("(") {
            self.list(start, ')')
        } else if self.eat("[") {
            self.list(start, ']')
        } else if self.eat("#(") {
            match self.list(start, ')')? {
                Shape::List(items) => Ok(Shape::Vector(items)),
                _ => start.error("a vector cannot have a dot"),
            }
        } else if self.eat("\"") {
            self.skip_string(start)?;
            Ok(self.literal(Constant::String, text))
        } else if self.eat("#\\") {
            if self.advance().is_none() {
                return start.error("expected a character after `#\\`");
            }
            self.take_while(char::is_alphanumeric);
            Ok(self.literal(Constant::Character, text))
        } else {
            self.word(start)
        }
    }

    /// A constant whose spelling began `text`, and has just been read.
    fn literal(&self, constant: Constant, text: &str) -> Shape {
        Shape::Literal(constant, text[..text.len() - self.rest.len()].into())
    }

    fn list(&mut self, start: Place, close: char) -> Result<Shape, SourceError> {
        let mut items = Vec::new();
        let mut tail = None;
        loop {
            match self.next_visible()? {
                None => return start.error("this list is never closed"),
                Some(character) if character == close => break,
                Some(_) if tail.is_some() => {
                    return self.place.error(format!("expected `{close}`"));
                }
                Some('.') if !items.is_empty() && self.rest[1..].starts_with(is_delimiter) => {
                    self.advance();
                    tail = Some(self.datum()?);
                }
                Some(_) => items.push(self.datum()?),
            }
        }
        self.advance();
        Ok(Shape::joined(items, tail))
    }

    fn skip_string(&mut self, start: Place) -> Result<(), SourceError> {
        while let Some(character) = self.advance() {
            if character == '"' {
                return Ok(());
            } else if character == '\\' {
                self.advance();
            }
        }
        start.error("this string is never closed")
    }

    fn word(&mut self, start: Place) -> Result<Shape, SourceError> {
        let word = self.take_while(|character| !is_delimiter(character));
        let literal = |constant| Shape::Literal(constant, word.into());
        Ok(match word {
            "" => match self.rest.chars().next() {
                Some(character) => return start.error(format!("unexpected `{character}`")),
                None => return start.error("unexpected end of file"),
            },
            "." => return start.error("unexpected `.`"),
            "#t" | "#T" | "#true" => literal(Constant::Boolean(true)),
            "#f" | "#F" | "#false" => literal(Constant::Boolean(false)),
            _ if is_number(word) => {
                literal(word.parse().map_or(Constant::Number, Constant::Integer))
            }
            _ if word.starts_with('#') || word.contains('|') => {
                let message = format!("`{word}` is not supported");
                self.errors.push(SourceError { place: start, message });
                // What follows a prefix such as `#u8` or `#'` belongs to it.
                if self.rest.starts_with(['(', '\'', '`', ',']) {
                    self.datum()?;
                }
                literal(Constant::Unspecified)
            }
            _ => Shape::symbol(word),
        })
    }
}

fn is_delimiter(character: char) -> bool {
    character.is_whitespace() || "()[]\";'`,".contains(character)
}

/// The analyses need the values of small integers only, so other numbers are merely recognised.
fn is_number(word: &str) -> bool {
    for (prefix, radix) in [("#x", 16), ("#o", 8), ("#b", 2)] {
        if let Some(digits) = word.strip_prefix(prefix) {
            return i128::from_str_radix(digits, radix).is_ok();
        }
    }
    let unsigned = word.strip_prefix(['+', '-']).unwrap_or(word);
    let digits = unsigned.strip_prefix('.').unwrap_or(unsigned);
    let special = unsigned != word && ["inf.0", "nan.0", "i"].contains(&unsigned);
    let ordinary = digits.starts_with(|first: char| first.is_ascii_digit())
        && digits.chars().all(|character| "0123456789+-./eEi@".contains(character))
        && !digits.ends_with(['+', '-']);
    special || ordinary
}
