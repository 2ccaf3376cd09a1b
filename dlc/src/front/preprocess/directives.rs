//! The lines that start with `#`.

use dlc_core::source::Span;

use super::files::Open;
use super::scan::{Kind, Piece};
use super::{Fallible, Preprocessor};
use crate::diagnostic::{Code, Diagnostic};

const DIRECTIVES: [&str; 13] = [
    "define", "undef", "include", "if", "ifdef", "ifndef", "elif", "else", "endif", "error",
    "warning", "pragma", "line",
];

/// An `#if` whose `#endif` is still to come.
pub struct Conditional {
    pub span: Span,
    state: State,
    has_else: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// No branch has been taken yet.
    Searching,
    Taking,
    /// A branch was taken, or the whole `#if` lies in skipped text.
    Done,
}

impl Conditional {
    pub fn is_active(&self) -> bool {
        self.state == State::Taking
    }
}

pub fn malformed(message: impl Into<String>, span: Span) -> Diagnostic {
    Diagnostic::new(Code::BadDirective, message).at(span, "")
}

impl Preprocessor<'_> {
    /// Reads the rest of the line after `hash` and obeys it.
    pub(super) fn directive(&mut self, hash: Piece) -> Fallible<()> {
        let mut line = Vec::new();
        while let Some(piece) = self.scan(true)? {
            line.push(piece);
        }
        let [first, rest @ ..] = &line[..] else { return Ok(()) };
        let span = hash.span.to(line[line.len() - 1].span);
        let name = self.show(&[*first]);
        match name.as_str() {
            _ if first.kind == Kind::Number && self.file().is_active() => {
                self.set_line(&line, span)
            }
            "line" if self.file().is_active() => self.set_line(rest, span),
            _ if self.options.no_preprocessor => {
                let warning = Diagnostic::new(Code::IgnoredDirective, "this line is ignored");
                self.report.add(warning.at(span, "the preprocessor is switched off"));
                Ok(())
            }
            "if" | "ifdef" | "ifndef" => self.begin_conditional(&name, rest, span),
            "elif" | "else" | "endif" => self.continue_conditional(&name, rest, span),
            _ if !self.file().is_active() => Ok(()),
            _ => self.obey(&name, rest, span),
        }
    }

    fn obey(&mut self, name: &str, rest: &[Piece], span: Span) -> Fallible<()> {
        match name {
            "define" => self.define(rest, span)?,
            "undef" => {
                drop(self.mentioned_macro(rest, span).map(|name| self.macros.remove(&name))?)
            }
            "include" => self.include_directive(rest, span)?,
            "error" => return Err(Diagnostic::new(Code::UserError, self.show(rest)).at(span, "")),
            "warning" => {
                self.report.add(Diagnostic::new(Code::UserWarning, self.show(rest)).at(span, ""))
            }
            "pragma" if self.spell(rest) == b"once" => self.once(span),
            "pragma" => {}
            _ => self.report.add(
                malformed(format!("unknown directive `#{name}`"), span)
                    .suggest(name, DIRECTIVES)
                    .note(
                        "a line that starts with `#` is for the preprocessor; a comment \
                         starts with `//`",
                    ),
            ),
        }
        Ok(())
    }

    fn file(&mut self) -> &mut Open {
        self.open.last_mut().expect("a directive comes from an open file")
    }

    pub(super) fn macro_name(&self, pieces: &[Piece], span: Span) -> Fallible<Vec<u8>> {
        match pieces.first() {
            Some(name) if name.kind == Kind::Word => Ok(self.spelling(name).to_vec()),
            _ => Err(malformed("this directive needs the name of a macro", span)),
        }
    }

    fn include_directive(&mut self, rest: &[Piece], span: Span) -> Fallible<()> {
        let is_computed = rest.first().is_some_and(|piece| piece.kind == Kind::Word);
        let pieces = if is_computed { self.expand_all(rest, span)? } else { rest.to_vec() };
        let quoted = pieces.first().filter(|piece| piece.kind == Kind::Quoted);
        match &quoted.map_or_else(|| self.spell(&pieces), |piece| self.spell(&[*piece]))[..] {
            [b'"', name @ .., b'"'] | [b'<', name @ .., b'>'] => self.include(name, span),
            _ => Err(malformed("`#include` needs a file name in double quotes", span)),
        }
    }

    fn set_line(&mut self, rest: &[Piece], span: Span) -> Fallible<()> {
        let pieces = self.expand_all(rest, span)?;
        let number = pieces.first().and_then(|piece| self.show(&[*piece]).parse::<u32>().ok());
        let number = number.ok_or_else(|| malformed("`#line` needs a line number", span))?;
        self.file().line_shift = i64::from(number) - self.sources.line(span) as i64 - 1;
        if let Some([b'"', name @ .., b'"']) = pieces.get(1).map(|piece| self.spelling(piece)) {
            self.file().name = name.to_vec();
        }
        Ok(())
    }

    fn begin_conditional(&mut self, name: &str, rest: &[Piece], span: Span) -> Fallible<()> {
        let state = if self.file().is_active() {
            let holds = match name {
                "if" => self.condition(rest, span)?,
                _ => {
                    let asked = self.mentioned_macro(rest, span)?;
                    self.is_defined(&asked) == (name == "ifdef")
                }
            };
            if holds { State::Taking } else { State::Searching }
        } else {
            State::Done
        };
        self.file().conditionals.push(Conditional { span, state, has_else: false });
        Ok(())
    }

    fn continue_conditional(&mut self, name: &str, rest: &[Piece], span: Span) -> Fallible<()> {
        let Some(open) = self.file().conditionals.pop() else {
            return Err(malformed(format!("`#{name}` has no `#if` before it"), span));
        };
        let state = match open.state {
            _ if name == "endif" => return Ok(()),
            _ if open.has_else => {
                return Err(malformed(format!("`#{name}` comes after `#else`"), span)
                    .beside(open.span, "the condition starts here"));
            }
            State::Searching if name == "else" || self.condition(rest, span)? => State::Taking,
            State::Searching => State::Searching,
            State::Taking | State::Done => State::Done,
        };
        self.file().conditionals.push(Conditional { state, has_else: name == "else", ..open });
        Ok(())
    }
}
