//! Defining and expanding macros, by the rules of C.
//!
//! An expansion is pushed back onto the input and read again. Its macro is switched off until a
//! marker behind the expansion is reached, which is what ends recursion.

use std::rc::Rc;

use dlc_core::source::Span;

use super::directives::malformed;
use super::scan::{Kind, Piece};
use super::{Fallible, Preprocessor};
use crate::diagnostic::{Code, Diagnostic, counted};
use crate::front::limits;

pub struct Macro {
    /// Its name in its definition.
    span: Span,
    /// `None` for a macro that is used without brackets.
    parameters: Option<Vec<Vec<u8>>>,
    /// The last parameter takes all the remaining arguments.
    variadic: bool,
    body: Vec<Piece>,
}

/// Every definition of a macro, and every use of one.
#[derive(Default)]
pub struct MacroLog {
    pub definitions: Vec<MacroDefinition>,
    /// The name in each use, and in the definition that was in force.
    pub uses: Vec<(Span, Span)>,
}

pub struct MacroDefinition {
    pub name: Span,
    pub directive: Span,
    pub parameters: Vec<Vec<u8>>,
}

pub enum Pending {
    Piece(Piece),
    /// The expansion of this definition ends here.
    EndOfMacro(Span),
    /// The text that [`Preprocessor::expand_all`] was given ends here.
    EndOfText,
}

/// One argument of a call, and what it expands to once that is needed.
#[derive(Default)]
struct Argument {
    written: Vec<Piece>,
    expanded: Option<Vec<Piece>>,
}

impl Preprocessor<'_> {
    pub(super) fn is_defined(&self, name: &[u8]) -> bool {
        self.macros.contains_key(name) || matches!(name, b"__FILE__" | b"__LINE__")
    }

    pub(super) fn define(&mut self, line: &[Piece], span: Span) -> Fallible<()> {
        let name = self.macro_name(line, span)?;
        let mut new = Macro {
            span: line[0].span,
            parameters: None,
            variadic: false,
            body: line[1..].to_vec(),
        };
        if new.body.first().is_some_and(|open| !open.spaced && self.spelling(open) == b"(") {
            let close = new.body.iter().position(|piece| self.spelling(piece) == b")");
            let close =
                close.ok_or_else(|| malformed("the macro's parameters have no `)`", span))?;
            let list: Vec<Piece> = new.body.drain(..=close).collect();
            self.read_parameters(&mut new, &list[1..close], span)?;
        }
        if let Some(end) = [new.body.first(), new.body.last()]
            .into_iter()
            .flatten()
            .find(|end| self.spelling(end) == b"##")
        {
            return Err(malformed("`##` needs something to join on each side", end.span));
        }
        if let Some(old) = self.macros.get(&name)
            && (old.parameters != new.parameters || self.spell(&old.body) != self.spell(&new.body))
        {
            let message = format!("the macro `{}` gets a new meaning", self.show(&line[..1]));
            let warning = Diagnostic::new(Code::MacroRedefined, message)
                .at(new.span, "this one counts from here on");
            self.report.add(
                warning
                    .beside(old.span, "first defined here")
                    .help("`#undef` it first if that is meant"),
            );
        }
        let parameters = new.parameters.clone().unwrap_or_default();
        let definition = MacroDefinition { name: new.span, directive: span, parameters };
        self.output.macros.definitions.push(definition);
        self.macros.insert(name, Rc::new(new));
        Ok(())
    }

    /// The name of the macro that a directive asks about or removes.
    pub(super) fn mentioned_macro(&mut self, pieces: &[Piece], span: Span) -> Fallible<Vec<u8>> {
        let name = self.macro_name(pieces, span)?;
        self.output.macros.uses.extend(self.macros.get(&name).map(|it| (pieces[0].span, it.span)));
        Ok(name)
    }

    fn read_parameters(&self, new: &mut Macro, list: &[Piece], span: Span) -> Fallible<()> {
        let mut names = Vec::new();
        for parameter in
            list.split(|piece| self.spelling(piece) == b",").filter(|_| !list.is_empty())
        {
            let is_named = parameter.first().is_some_and(|name| name.kind == Kind::Word);
            let (name, dots) = parameter.split_at(usize::from(is_named));
            let name = if is_named { self.spell(name) } else { b"__VA_ARGS__".to_vec() };
            let variadic = self.spell(dots) == b"...";
            if new.variadic || !(variadic || is_named && dots.is_empty()) || names.contains(&name) {
                return Err(malformed(
                    "a macro's parameters must be different names, with `...` only at the end",
                    span,
                ));
            }
            new.variadic = variadic;
            names.push(name);
        }
        new.parameters = Some(names);
        Ok(())
    }

    /// The next piece with no macro expanded.
    fn next_piece(&mut self) -> Fallible<Option<Piece>> {
        loop {
            match self.pending.pop() {
                Some(Pending::Piece(mut piece)) => {
                    let named = (piece.kind == Kind::Word)
                        .then(|| self.macros.get(self.spelling(&piece)))
                        .flatten();
                    piece.painted |=
                        named.is_some_and(|named| self.expanding.contains(&named.span));
                    return Ok(Some(piece));
                }
                Some(Pending::EndOfMacro(definition)) => drop(self.expanding.remove(&definition)),
                Some(Pending::EndOfText) => {
                    self.pending.push(Pending::EndOfText);
                    return Ok(None);
                }
                None => return self.next_in_files(),
            }
        }
    }

    pub(super) fn next_expanded(&mut self) -> Fallible<Option<Piece>> {
        while let Some(piece) = self.next_piece()? {
            if piece.kind != Kind::Word || piece.painted {
                return Ok(Some(piece));
            }
            let Some(called) = self.macros.get(self.spelling(&piece)).cloned() else {
                return self.expand_built_in(piece).map(Some);
            };
            if !self.call(&called, piece)? {
                return Ok(Some(piece));
            }
        }
        Ok(None)
    }

    /// Expands some pieces by themselves, with nothing after them.
    pub(super) fn expand_all(&mut self, pieces: &[Piece], span: Span) -> Fallible<Vec<Piece>> {
        self.depth += 1;
        if self.depth > limits::PREPROCESSOR_DEPTH {
            return Err(limits::exceeded(
                limits::PREPROCESSOR_DEPTH,
                "macro calls lie inside one another",
                span,
            ));
        }
        self.push_back(pieces, Pending::EndOfText, span)?;
        let mut expanded = Vec::new();
        while let Some(piece) = self.next_expanded()? {
            expanded.push(piece);
        }
        self.pending.pop();
        self.depth -= 1;
        Ok(expanded)
    }

    fn push_back(&mut self, pieces: &[Piece], end: Pending, span: Span) -> Fallible<()> {
        self.pending.push(end);
        self.pending.extend(pieces.iter().rev().copied().map(Pending::Piece));
        self.spend(0, span)
    }

    fn expand_built_in(&mut self, piece: Piece) -> Fallible<Piece> {
        let file = self.open.last();
        match self.spelling(&piece) {
            b"__LINE__" => {
                let line =
                    self.sources.line(piece.span) as i64 + file.map_or(0, |file| file.line_shift);
                self.make(Kind::Number, line.to_string().as_bytes(), piece)
            }
            b"__FILE__" => {
                self.quote(&file.map(|file| file.name.clone()).unwrap_or_default(), piece)
            }
            b"__INCL__" => {
                let includes = self.open.iter().filter_map(|file| file.included_at);
                let places: Vec<_> =
                    includes.map(|span| self.sources.locate(span).to_string()).collect();
                self.quote(places.join(";").as_bytes(), piece)
            }
            _ => Ok(piece),
        }
    }

    fn quote(&mut self, text: &[u8], model: Piece) -> Fallible<Piece> {
        let mut quoted = vec![b'"'];
        for &byte in text {
            if matches!(byte, b'"' | b'\\') {
                quoted.push(b'\\');
            }
            quoted.push(byte);
        }
        quoted.push(b'"');
        self.make(Kind::Quoted, &quoted, model)
    }

    /// Replaces a call by its expansion. False if `name` lacks the brackets that would call it.
    fn call(&mut self, called: &Macro, name: Piece) -> Fallible<bool> {
        let (mut arguments, span) = match &called.parameters {
            None => (Vec::new(), name.span),
            Some(parameters) => match self.next_piece()? {
                Some(open) if self.spelling(&open) == b"(" => {
                    self.read_arguments(called, parameters.len(), name)?
                }
                other => {
                    self.pending.extend(other.map(Pending::Piece));
                    return Ok(false);
                }
            },
        };
        self.output.macros.uses.push((name.span, called.span));
        let mut expansion = self.substitute(called, &mut arguments, span)?;
        let first = match (expansion.first_mut(), self.pending.last_mut()) {
            (Some(first), _) => Some(first),
            (None, Some(Pending::Piece(next))) if name.spaced => Some(next),
            (None, _) => None,
        };
        if let Some(first) = first {
            *first = Piece {
                spaced: name.spaced,
                starts_line: name.starts_line,
                doc: name.doc,
                ..*first
            };
        }
        self.expanding.insert(called.span);
        self.push_back(&expansion, Pending::EndOfMacro(called.span), span)?;
        Ok(true)
    }

    /// Reads up to the call's closing bracket. Returns the arguments and the whole call's span.
    fn read_arguments(
        &mut self,
        called: &Macro,
        wanted: usize,
        name: Piece,
    ) -> Fallible<(Vec<Argument>, Span)> {
        let (mut arguments, mut current, mut depth) = (Vec::new(), Argument::default(), 0_usize);
        let span = loop {
            let Some(piece) = self.next_piece()? else {
                let message =
                    format!("this call of the macro `{}` has no closing `)`", self.show(&[name]));
                return Err(Diagnostic::new(Code::BadMacroCall, message).at(name.span, ""));
            };
            self.spend(0, name.span)?;
            match self.spelling(&piece) {
                b")" if depth == 0 => break name.span.to(piece.span),
                b"," if depth == 0 && !(called.variadic && arguments.len() + 1 == wanted) => {
                    arguments.push(std::mem::take(&mut current));
                    continue;
                }
                b"(" => depth += 1,
                b")" => depth -= 1,
                _ => {}
            }
            current.written.push(piece);
        };
        if wanted > 0 || !arguments.is_empty() || !current.written.is_empty() {
            arguments.push(current);
        }
        if called.variadic && arguments.len() + 1 == wanted {
            arguments.push(Argument::default());
        }
        if arguments.len() != wanted {
            let message =
                format!("the macro `{}` takes {}", self.show(&[name]), counted(wanted, "argument"));
            return Err(Diagnostic::new(Code::BadMacroCall, message)
                .at(span, format!("{} here", counted(arguments.len(), "argument")))
                .beside(called.span, "defined here")
                .note("only round brackets keep a comma from separating a macro's arguments"));
        }
        Ok((arguments, span))
    }

    /// The macro's body with its parameters replaced, and with `#` and `##` carried out.
    fn substitute(
        &mut self,
        called: &Macro,
        arguments: &mut [Argument],
        call: Span,
    ) -> Fallible<Vec<Piece>> {
        let mut expansion: Vec<Piece> = Vec::new();
        // Where the left side of a `##` starts in the expansion, and whether one was just passed.
        let (mut left, mut joins) = (0, false);
        let mut body = called.body.iter().peekable();
        while let Some(piece) = body.next() {
            let here = Piece { span: piece.span.expanded(called.span, call), ..*piece };
            let next = body.peek().copied();
            let is_joined = joins || next.is_some_and(|next| self.spelling(next) == b"##");
            let mut pieces = match (self.spelling(piece), self.parameter(called, piece)) {
                (b"##", _) => {
                    joins = true;
                    continue;
                }
                (b"#", _) if next.is_some_and(|next| self.parameter(called, next).is_some()) => {
                    let index = body.next().and_then(|next| self.parameter(called, next));
                    let text = index.map(|index| self.spell(&arguments[index].written));
                    vec![self.quote(&text.unwrap_or_default(), here)?]
                }
                (_, Some(index)) if is_joined => arguments[index].written.clone(),
                (_, Some(index)) => self.expand_argument(&mut arguments[index], call)?,
                (_, None) => vec![here],
            };
            let bytes: usize = pieces.iter().map(|piece| piece.end - piece.start).sum();
            self.spend(bytes + pieces.len().saturating_sub(1) * limits::TOKEN_COST, call)?;
            if let Some(first) = pieces.first_mut() {
                *first = Piece { spaced: piece.spaced, starts_line: false, ..*first };
            }
            if !std::mem::take(&mut joins) {
                left = expansion.len();
            } else if expansion.len() > left {
                let is_rest =
                    called.variadic && self.parameter(called, piece) == Some(arguments.len() - 1);
                self.join(&mut expansion, &mut pieces, is_rest)?;
            }
            expansion.append(&mut pieces);
        }
        Ok(expansion)
    }

    fn parameter(&self, called: &Macro, piece: &Piece) -> Option<usize> {
        called.parameters.as_ref()?.iter().position(|name| name == self.spelling(piece))
    }

    fn expand_argument(&mut self, argument: &mut Argument, call: Span) -> Fallible<Vec<Piece>> {
        if argument.expanded.is_none() {
            argument.expanded = Some(self.expand_all(&argument.written, call)?);
        }
        Ok(argument.expanded.clone().unwrap_or_default())
    }

    /// Carries out `left ## right`. As in GCC, `, ## __VA_ARGS__` drops the comma before nothing.
    fn join(&mut self, left: &mut Vec<Piece>, right: &mut [Piece], is_rest: bool) -> Fallible<()> {
        match (left.last().copied(), right.first_mut()) {
            (Some(last), Some(first)) if last.is_alphanumeric() && first.is_alphanumeric() => {
                let joined = [self.spelling(&last), self.spelling(first)].concat();
                *first = self.make(
                    last.kind,
                    &joined,
                    Piece { span: last.span.to(first.span), ..last },
                )?;
                left.pop();
            }
            (_, Some(first)) => first.spaced = false,
            (Some(last), None) if is_rest && self.spelling(&last) == b"," => drop(left.pop()),
            (_, None) => {}
        }
        Ok(())
    }
}
