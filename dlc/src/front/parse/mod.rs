//! From preprocessed text to items. After a syntax error the parser starts again at the next item.

mod build;
mod explain;
mod newcomer;
mod token;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all)]
    grammar,
    "/grammar.rs"
);

use build::Builder;
use dlc_core::source::{Sources, Span};
use lalrpop_util::ParseError;
pub use token::{DIRECTIVES, Kind, Token, tokenize};

use super::ast::Item;
use super::preprocess::Text;
use super::report::Report;
use crate::diagnostic::{Code, Diagnostic};

pub struct Parsed {
    pub items: Vec<Item>,
    /// Each item's text, in order. A component has two: its header, and its closing brace.
    pub extents: Vec<Span>,
    /// False when an error hides which items belong to which component.
    pub is_whole: bool,
}

pub fn parse(text: &Text, sources: &Sources, report: &mut Report) -> Parsed {
    parse_tokens(&tokenize(text, report), text, sources, report)
}

pub fn parse_tokens(
    tokens: &[Token],
    text: &Text,
    sources: &Sources,
    report: &mut Report,
) -> Parsed {
    let (items, open, extents) = Default::default();
    let mut builder = Builder { tokens, text, report, items, open, item_start: 0, extents };
    let mut is_whole = true;
    while let Err(fault) = parse_rest(&mut builder, sources) {
        let skipped = &tokens[builder.item_start..fault.next_item()];
        for name in skipped.iter().filter(|token| token.kind != Kind::Symbol) {
            builder.report.excuse(&name.shown());
        }
        builder.item_start += skipped.len();
        is_whole &= skipped.iter().all(|token| token.kind != Kind::Comp);
        if builder.report.is_full()
            || !is_whole && builder.open.len() == super::limits::COMPONENT_DEPTH
        {
            is_whole = false;
            break;
        }
    }
    let Builder { mut items, mut open, report, extents, .. } = builder;
    if let Some(component) = open.last().filter(|_| is_whole) {
        let name = &component.header.name;
        let error =
            Diagnostic::new(Code::Syntax, format!("the component `{name}` has no closing `}}`"));
        let end = tokens[tokens.len() - 1].span.after();
        report.add(error.at(name.span, "it starts here").beside(end, "the program ends here"));
    }
    is_whole &= open.is_empty();
    while let Some(component) = open.pop() {
        open.last_mut()
            .map_or(&mut items, |outer| &mut outer.items)
            .push(Item::Component(component));
    }
    Parsed { items, extents, is_whole }
}

/// Parses from the builder's next item to the end, or reports the first error that spoils an item.
fn parse_rest<'a>(builder: &mut Builder<'a>, sources: &'a Sources) -> Result<(), Fault<'a>> {
    let tokens = builder.tokens;
    let (error, mut fault) = loop {
        let Err((error, at)) = parse_until(builder, tokens.len()) else { return Ok(()) };
        let fault = Fault { tokens, sources, start: builder.item_start, at };
        // A directive that is whole without the mark at its end still counts.
        match fault.stray_stop().filter(|_| !builder.report.is_full()) {
            Some((stop, diagnostic)) if parse_until(builder, stop).is_ok() => {
                builder.report.add(diagnostic);
                builder.item_start = stop + 1;
            }
            _ => break (error, fault),
        }
    };
    let at = fault.at;
    let diagnostic = match error {
        ParseError::User { error } => error,
        ParseError::UnrecognizedEof { expected, .. }
        | ParseError::UnrecognizedToken { expected, .. } => {
            if let Some(diagnostic) = fault.foreign_spelling(&expected) {
                builder.report.add(diagnostic);
                return Err(fault);
            }
            let diagnostic = fault.explain(&expected);
            // An item is handed over only once a token that may follow it has been seen.
            if expected.iter().any(|name| name.contains(".decl"))
                && parse_until(builder, at).is_ok()
            {
                fault.start = at;
            }
            diagnostic
        }
        ParseError::InvalidToken { .. } | ParseError::ExtraToken { .. } => fault.explain(&[]),
    };
    builder.report.add(diagnostic);
    Err(fault)
}

/// An error comes with the position of the token that did not fit, or `end` if they ran out.
fn parse_until(
    builder: &mut Builder,
    end: usize,
) -> Result<(), (ParseError<usize, Kind, Diagnostic>, usize)> {
    let (tokens, mut last_read) = (builder.tokens, builder.item_start);
    let input = (builder.item_start..end).map(|index| {
        last_read = index;
        Ok((index, tokens[index].kind, index + 1))
    });
    grammar::ProgramParser::new().parse(builder, input).map_err(|error| {
        let at = if matches!(error, ParseError::UnrecognizedEof { .. }) { end } else { last_read };
        (error, at)
    })
}

/// Where the parser gave up.
struct Fault<'a> {
    tokens: &'a [Token<'a>],
    sources: &'a Sources,
    /// The first token of the item that was being read.
    start: usize,
    /// The token that did not fit, or the number of tokens when they ran out.
    at: usize,
}

impl Fault<'_> {
    /// Where the item after the broken one most likely starts.
    fn next_item(&self) -> usize {
        let mut braces = 0;
        for index in self.start..self.tokens.len() {
            let token = &self.tokens[index];
            let closes_component = token.kind == Kind::CloseCurly && braces <= 0;
            if index >= self.at.max(self.start + 1) && (closes_component || self.starts_item(index))
            {
                return index;
            }
            braces += i64::from(token.kind == Kind::OpenCurly)
                - i64::from(token.kind == Kind::CloseCurly);
        }
        self.tokens.len()
    }

    fn starts_item(&self, index: usize) -> bool {
        let (token, previous) = (&self.tokens[index], &self.tokens[index - 1]);
        match token.kind {
            Kind::Plan => false,
            Kind::UnknownDirective => true,
            _ if previous.kind == Kind::Stop && token.starts_line && index > self.at => true,
            Kind::Name if previous.kind == Kind::Stop => !token.touches && index > self.at,
            Kind::Name => {
                let goes_on = matches!(
                    previous.kind,
                    Kind::Comma
                        | Kind::Semicolon
                        | Kind::If
                        | Kind::OpenRound
                        | Kind::OpenCurly
                        | Kind::Bar
                        | Kind::Equal
                        | Kind::Invalid
                        | Kind::Minus
                ) && !previous.text.starts_with(b"\"");
                let column = |token: &Token| self.sources.locate(token.span).column;
                let is_call = self
                    .tokens
                    .get(index + 1)
                    .is_some_and(|next| matches!(next.kind, Kind::OpenRound | Kind::Stop));
                token.starts_line
                    && is_call
                    && !goes_on
                    && column(token) <= column(&self.tokens[self.start])
            }
            kind => DIRECTIVES.iter().any(|&(_, directive)| directive == kind),
        }
    }
}
