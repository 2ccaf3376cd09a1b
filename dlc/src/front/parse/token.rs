//! Datalog's tokens, read from the preprocessor's text.
//!
//! Annotations are dropped here, and a few tokens are joined, which keeps the grammar small.

use dlc_core::source::Span;
use dlc_core::{Builtin, Comparison, Notation};
use logos::Logos;
use rustc_hash::FxHashMap;

use crate::diagnostic::{Code, Diagnostic};
use crate::front::ast::DirectiveKind;
use crate::front::preprocess::Text;
use crate::front::report::Report;

#[derive(Logos, Clone, Copy, Debug, PartialEq)]
#[logos(utf8 = false, skip r"\n")]
pub enum Kind {
    #[regex(r"[?a-zA-Z]|[_?a-zA-Z][_?a-zA-Z0-9]+")]
    Name,
    #[regex(r"([0-9]+|0b[01]+|0x[0-9a-fA-F]+)u?|[0-9]+\.[0-9]+")]
    Number,
    /// A number written like an IPv4 address.
    #[regex(r"[0-9]+\.[0-9]+\.[0-9]+\.[0-9]+")]
    Address,
    #[token("\"")]
    Symbol,

    /// A name that is a built-in functor's, by where that is written.
    Function(Builtin),
    #[token("+", |_| Builtin::Add)]
    #[token("*", |_| Builtin::Multiply)]
    #[token("/", |_| Builtin::Divide)]
    #[token("%", |_| Builtin::Remainder)]
    Infix(Builtin),
    Prefix(Builtin),
    /// The comparisons that mean nothing else.
    #[token(">=", |_| Comparison::GreaterOrEqual)]
    #[token("!=", |_| Comparison::NotEqual)]
    Comparison(Comparison),
    #[token("min", |_| Builtin::Min)]
    #[token("max", |_| Builtin::Max)]
    Extremum(Builtin),
    #[regex(
        "overridable|(no_)?(inline|magic)|brie|btree(_delete)?|eqrel|input|output|printsize",
        priority = 10
    )]
    Qualifier,
    #[token("true", |_| true)]
    #[token("false", |_| false)]
    Truth(bool),
    #[token("count")]
    Count,
    #[token("sum")]
    Sum,
    #[token("mean")]
    Mean,
    #[token("range")]
    Range,
    #[token("match")]
    Match,
    #[token("contains")]
    Contains,
    #[token("as")]
    As,
    #[token("nil")]
    Nil,
    #[token("stateful")]
    Stateful,
    #[token("choice-domain")]
    ChoiceDomain,
    #[token("debug_delta")]
    DebugDelta,
    #[token("_")]
    Wildcard,
    #[token("(")]
    OpenRound,
    #[token(")")]
    CloseRound,
    #[token("[")]
    OpenSquare,
    #[token("]")]
    CloseSquare,
    #[token("{")]
    OpenCurly,
    #[token("}")]
    CloseCurly,
    #[token(",")]
    Comma,
    #[token(";")]
    Semicolon,
    #[token(".")]
    Stop,
    #[token(":")]
    Colon,
    #[token(":-")]
    If,
    #[token("<:")]
    Subtype,
    #[token("->")]
    Arrow,
    #[token("|")]
    Bar,
    #[token("!")]
    Not,
    #[token("=")]
    Equal,
    #[token("<")]
    Less,
    #[token("<=")]
    LessOrEqual,
    #[token(">")]
    Greater,
    #[token("-")]
    Minus,
    #[token("^")]
    Caret,
    #[token("$")]
    Dollar,
    #[token("@")]
    At,

    /// `$` and the dotted name after it.
    Branch,
    Decl,
    Type,
    /// `.number_type` or `.symbol_type`
    OldType,
    Functor,
    Lattice,
    Directive(DirectiveKind),
    Pragma,
    Comp,
    Init,
    Override,
    Plan,
    /// A line that starts like a directive, but is none.
    UnknownDirective,
    /// Text that is no token.
    Invalid,
}

pub const DIRECTIVES: [(&str, Kind); 15] = [
    ("decl", Kind::Decl),
    ("type", Kind::Type),
    ("number_type", Kind::OldType),
    ("symbol_type", Kind::OldType),
    ("functor", Kind::Functor),
    ("lattice", Kind::Lattice),
    ("input", Kind::Directive(DirectiveKind::Input)),
    ("output", Kind::Directive(DirectiveKind::Output)),
    ("printsize", Kind::Directive(DirectiveKind::PrintSize)),
    ("limitsize", Kind::Directive(DirectiveKind::LimitSize)),
    ("pragma", Kind::Pragma),
    ("comp", Kind::Comp),
    ("init", Kind::Init),
    ("override", Kind::Override),
    ("plan", Kind::Plan),
];

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a [u8],
    pub span: Span,
    /// Nothing stands between it and the token before.
    pub touches: bool,
    pub starts_line: bool,
    /// The doc comment before it, as a position in [`Text::docs`].
    pub doc: Option<u32>,
    /// Where it starts in the preprocessor's text.
    pub offset: usize,
}

impl Token<'_> {
    pub fn shown(&self) -> std::borrow::Cow<'_, str> {
        String::from_utf8_lossy(self.text)
    }
}

pub fn tokenize<'a>(text: &'a Text, report: &mut Report) -> Vec<Token<'a>> {
    let mut tokens = lex(text);
    let annotations = annotation_lengths(&tokens);
    // Each token takes the place of one that has been read.
    let (mut read, mut kept, mut doc) = (0, 0, None);
    while let rest @ [first, ..] = &tokens[read..] {
        doc = doc.or(first.doc);
        if let Some(&length) = annotations.get(&first.offset) {
            let is_last = rest.get(length).is_none_or(|next| next.kind == Kind::CloseCurly);
            if is_last && rest[1].kind != Kind::Not {
                let warning = Diagnostic::new(
                    Code::UselessAnnotation,
                    "this annotation is attached to nothing",
                );
                report.add(
                    warning.at(first.span.to(rest[length - 1].span), "no declaration follows"),
                );
            }
            read += length;
            continue;
        }
        let (kind, length) = joined(tokens[..kept].last(), rest);
        let last = &rest[length - 1];
        if let Some(doc) = doc.filter(|_| kind == Kind::CloseCurly) {
            report.add(text.docs[doc as usize].stray());
        }
        let spelling = &text.bytes[first.offset..last.offset + last.text.len()];
        let span = first.span.to(last.span);
        tokens[kept] = Token { kind, text: spelling, span, doc: doc.take(), ..*first };
        (read, kept) = (read + length, kept + 1);
    }
    tokens.truncate(kept);
    tokens
}

fn lex(text: &Text) -> Vec<Token<'_>> {
    let mut tokens = Vec::with_capacity(text.places.len());
    let mut lexer = Kind::lexer(&text.bytes);
    let (mut places, mut previous_end) = (&text.places[..], usize::MAX);
    while let Some(kind) = lexer.next() {
        let offset = lexer.span().start;
        places = &places[places.iter().take_while(|place| place.range.1 <= offset).count()..];
        let (first, kind) = (places[0], kind.unwrap_or(Kind::Invalid));
        // The preprocessor has already found where a string, or a run of foreign characters, ends.
        if matches!(kind, Kind::Symbol | Kind::Invalid) {
            lexer.bump(first.range.1.saturating_sub(lexer.span().end));
        }
        let end = lexer.span().end;
        let covered = places.iter().take_while(|place| place.range.0 < end);
        let span = covered.fold(first.span, |span, place| span.to(place.span));
        let spelling = &text.bytes[offset..end];
        tokens.push(Token {
            kind: match kind {
                Kind::Symbol if !is_closed(spelling) => Kind::Invalid,
                Kind::Name => functor_named(spelling).unwrap_or(kind),
                _ => kind,
            },
            text: spelling,
            span,
            touches: offset == previous_end,
            starts_line: first.starts_line && first.range.0 == offset,
            doc: first.doc,
            offset,
        });
        previous_end = end;
    }
    tokens
}

fn functor_named(name: &[u8]) -> Option<Kind> {
    let &builtin = Builtin::ALL.iter().find(|builtin| builtin.spelling().as_bytes() == name)?;
    Some(match builtin.notation() {
        Notation::Call => Kind::Function(builtin),
        Notation::Prefix => Kind::Prefix(builtin),
        Notation::Infix(_) => Kind::Infix(builtin),
    })
}

fn is_closed(quoted: &[u8]) -> bool {
    let [b'"', inside @ .., b'"'] = quoted else { return false };
    inside.iter().rev().take_while(|&&byte| byte == b'\\').count() % 2 == 0
}

/// How many tokens each annotation, `@[...]` or `@![...]`, has, by the offset of its first.
fn annotation_lengths(tokens: &[Token]) -> FxHashMap<usize, usize> {
    let (mut lengths, mut open) = (FxHashMap::default(), Vec::new());
    for (index, token) in tokens.iter().enumerate() {
        if token.kind == Kind::OpenSquare {
            let is_inner = index > 0 && tokens[index - 1].kind == Kind::Not;
            let start = index.checked_sub(1 + usize::from(is_inner));
            open.push(start.filter(|&start| tokens[start].kind == Kind::At));
        } else if token.kind == Kind::CloseSquare
            && let Some(Some(start)) = open.pop()
        {
            lengths.insert(tokens[start].offset, index + 1 - start);
        }
    }
    lengths
}

/// The kind of the token that starts `tokens`, and how many of them it is made of.
fn joined(previous: Option<&Token>, tokens: &[Token]) -> (Kind, usize) {
    let continues_name =
        tokens[0].touches && previous.is_some_and(|token| token.kind == Kind::Name);
    match tokens {
        [dollar, name, rest @ ..] if dollar.kind == Kind::Dollar && name.kind == Kind::Name => {
            let is_part = |pair: &&[Token]| {
                pair[0].kind == Kind::Stop
                    && pair[1].kind == Kind::Name
                    && pair[0].touches
                    && pair[1].touches
            };
            (Kind::Branch, 2 + 2 * rest.chunks_exact(2).take_while(is_part).count())
        }
        [stop, word, rest @ ..] if stop.kind == Kind::Stop && word.touches && !continues_name => {
            let is_spaced = rest.first().is_none_or(|next| !next.touches);
            let goes_on = !is_spaced && matches!(rest[0].kind, Kind::OpenRound | Kind::Stop);
            match DIRECTIVES.iter().find(|(name, _)| name.as_bytes() == word.text) {
                Some(&(_, directive)) if is_spaced || stop.starts_line && !goes_on => {
                    (directive, 2)
                }
                None if stop.starts_line && word.kind == Kind::Name && !goes_on => {
                    (Kind::UnknownDirective, 2)
                }
                _ => (Kind::Stop, 1),
            }
        }
        _ => (tokens[0].kind, 1),
    }
}
