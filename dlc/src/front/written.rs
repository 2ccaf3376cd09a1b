//! The lexer and the grammar on one file as it is written, for the tools that must keep its text.

use std::ops::Range;

use dlc_core::source::Sources;

use super::parse::{self, Kind};
use super::preprocess::{Text, Unexpanded};
use super::report::Report;

/// Every range is one of the file's bytes. What lies in none is space, or an annotation.
pub struct Written {
    /// Those outside the preprocessor's directives.
    pub tokens: Vec<Lexeme>,
    pub directives: Vec<Directive>,
    pub comments: Vec<Range<usize>>,
}

#[derive(Clone)]
pub struct Lexeme {
    pub kind: Kind,
    pub range: Range<usize>,
}

pub struct Directive {
    pub range: Range<usize>,
    /// Those after the `#`.
    pub tokens: Vec<Lexeme>,
}

impl Written {
    pub fn scan(bytes: &[u8]) -> Self {
        Self::read(bytes, |_, _, _| ()).0
    }

    /// Also finds the items that the grammar takes with no macro expanded. A component is two: its
    /// header, and its closing brace. It needs a deep stack.
    pub fn parse(bytes: &[u8]) -> (Self, Vec<Range<usize>>) {
        Self::read(bytes, |tokens, text, sources| {
            let parsed = parse::parse_tokens(tokens, text, sources, &mut Report::default());
            let extents = parsed.extents.into_iter().filter(|_| parsed.is_whole);
            extents.map(|span| sources.range(span).1).collect()
        })
    }

    fn read<T>(bytes: &[u8], then: fn(&[parse::Token], &Text, &Sources) -> T) -> (Self, T) {
        let (Unexpanded { code, directives, comments }, mut sources) =
            (Unexpanded::of(bytes), Sources::default());
        sources.add(String::new(), None, bytes);
        let lexemes = |tokens: &[parse::Token]| {
            Vec::from_iter(
                tokens.iter().map(|it| Lexeme { kind: it.kind, range: sources.range(it.span).1 }),
            )
        };
        let directives = directives.into_iter().map(|(range, text)| Directive {
            range,
            tokens: lexemes(&parse::tokenize(&text, &mut Report::default())),
        });
        let tokens = parse::tokenize(&code, &mut Report::default());
        let written = Self { tokens: lexemes(&tokens), directives: directives.collect(), comments };
        (written, then(&tokens, &code, &sources))
    }
}

impl Directive {
    /// For a `#define`: the macro's name, its parameters if it has brackets, and its body.
    pub fn definition(&self, bytes: &[u8]) -> Option<(&Lexeme, &[Lexeme], &[Lexeme])> {
        let [word, name, rest @ ..] = &self.tokens[..] else { return None };
        let has_brackets = bytes.get(name.range.end) == Some(&b'(');
        let close = rest.iter().position(|it| has_brackets && it.kind == Kind::CloseRound);
        let (parameters, body) = rest.split_at(close.map_or(0, |close| close + 1));
        (&bytes[word.range.clone()] == b"define").then_some((name, parameters, body))
    }
}
