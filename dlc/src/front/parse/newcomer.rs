//! The first mistakes of someone who knows SQL, Prolog or a functional language, each answered with
//! the right spelling.
//!
//! The parser often gives up some way past such a mistake, so these look at the whole item.

use super::Fault;
use super::token::{DIRECTIVES, Kind, Token};
use crate::diagnostic::{Code, Diagnostic};

/// An item that is longer than this, in tokens, is not repeated in a message.
const LONGEST_QUOTE: usize = 60;

const GROUPING: &str = "there is one result for each value of the variables that are bound outside \
                        the braces too:\n`size(team, n) :- team(team), n = count : { member(team, _) }.`";

impl<'a> Fault<'a> {
    /// The position of a `.` or `;` that ends a directive, and the error for it.
    pub(super) fn stray_stop(&self) -> Option<(usize, Diagnostic)> {
        self.tokens.get(self.start).filter(|first| is_directive(first.kind))?;
        let ends = |&index: &usize| {
            let goes_on = self
                .tokens
                .get(index + 1)
                .is_some_and(|next| next.touches && next.kind == Kind::Name);
            matches!(self.kind(index), Some(Kind::Stop | Kind::Semicolon))
                && !goes_on
                && !self.tokens[index].starts_line
        };
        let position = (self.start + 1..=self.at).find(ends)?;
        let mark = &self.tokens[position];
        let error = Diagnostic::new(
            Code::Syntax,
            format!("a directive does not end with `{}`", mark.shown()),
        );
        let error = error
            .at(mark.span, "remove this")
            .fix(mark.shown(), "")
            .note("only facts and rules end with a full stop");
        let right = quote(&self.tokens[self.start..position]);
        Some((
            position,
            right.into_iter().fold(error, |error, right| error.help(format!("write `{right}`"))),
        ))
    }

    /// A mistake that spoils the whole item, even the part that the parser took for complete.
    pub(super) fn foreign_spelling(&self, expected: &[String]) -> Option<Diagnostic> {
        // A fault between two items is none of the first's, and leaves it whole.
        let could_end = expected.iter().any(|name| name.contains(".decl"));
        if could_end
            && self.at > self.start
            && self.tokens.get(self.at).is_some_and(|token| token.starts_line)
        {
            return None;
        }
        match self.kind(self.start)? {
            Kind::Type => self.branches_without_braces(),
            Kind::Directive(_) => self.directive_with_extras(),
            Kind::Name => self.aggregate_as_function().or_else(|| self.call_without_sign()),
            _ => None,
        }
    }

    fn kind(&self, index: usize) -> Option<Kind> {
        self.tokens.get(index).map(|token| token.kind)
    }

    /// The tokens between the bracket at `open` and its partner, if that is in the same item.
    fn bracketed(&self, open: usize) -> Option<&'a [Token<'a>]> {
        let mut depth = 0;
        let length = self.tokens.get(open..self.next_item())?.iter().position(|token| {
            depth += nesting(token);
            depth <= 0
        })?;
        self.tokens.get(open + 1..open + length)
    }

    /// `count(s)` or `count { … }`.
    fn aggregate_as_function(&self) -> Option<Diagnostic> {
        let is_fold = |&index: &usize| match self.tokens[index].kind {
            Kind::Count | Kind::Sum | Kind::Mean | Kind::Extremum(_) => true,
            _ => self.is_foreign_mean(index),
        };
        let word = (self.start + 1..self.at).rev().find(is_fold)?;
        let colon = self.tokens[word..]
            .iter()
            .take(self.at + 1 - word)
            .any(|each| each.kind == Kind::Colon);
        let name =
            if self.is_foreign_mean(word) { "mean".into() } else { self.tokens[word].shown() };
        let spelling = |target: Option<String>| match &*name {
            "count" => "count : { … }".to_owned(),
            _ => format!("{name} {} : {{ … }}", target.as_deref().unwrap_or("x")),
        };
        if self.kind(self.at) == Some(Kind::OpenCurly) && !colon {
            let error = Diagnostic::new(Code::Syntax, "an aggregate has a colon before its body");
            let right = spelling(quote(&self.tokens[word + 1..self.at]));
            return Some(
                error
                    .at(self.tokens[self.at].span, "add `:` before this")
                    .fix("{", ": {")
                    .help(format!("write `{right}`")),
            );
        }
        let inside =
            self.bracketed(word + 1).filter(|_| self.kind(word + 1) == Some(Kind::OpenRound))?;
        let close = word + 2 + inside.len();
        let is_functor = matches!(self.kind(word), Some(Kind::Extremum(_)))
            && split(inside, Kind::Comma).len() > 1;
        if colon || is_functor || self.kind(close + 1) == Some(Kind::Colon) {
            return None;
        }
        let is_value = !inside
            .iter()
            .any(|token| matches!(token.kind, Kind::OpenRound | Kind::Colon | Kind::Comma));
        let right = spelling(quote(inside).filter(|_| is_value));
        let is_in_body = self.tokens[self.start..word].iter().any(|token| token.kind == Kind::If);
        let help = if is_in_body {
            format!("write `{right}`, with atoms between the braces")
        } else {
            format!("write a variable here, and put the body's atoms in braces: `n = {right}`")
        };
        let error =
            Diagnostic::new(Code::Syntax, format!("`{name}` is an aggregate, not a function"));
        Some(
            error
                .at(self.tokens[word].span.to(self.tokens[close].span), "")
                .help(help)
                .note(GROUPING),
        )
    }

    /// SQL's name for `mean`, where the parser gave up at its bracket.
    fn is_foreign_mean(&self, index: usize) -> bool {
        index + 1 == self.at
            && self.kind(self.at) == Some(Kind::OpenRound)
            && self.tokens[index].text.eq_ignore_ascii_case(b"avg")
            && self.declaration_of(index).is_none()
    }

    /// `User(3)` for `$User(3)`, `double(3)` for `@double(3)`, and their like.
    fn call_without_sign(&self) -> Option<Diagnostic> {
        let open = match self.kind(self.at)? {
            Kind::OpenRound | Kind::OpenCurly => self.at,
            // At the start of a literal, it was taken for an atom.
            Kind::Equal | Kind::Comparison(_) => {
                let mut depth = 0;
                let open = (self.start + 2..self.at).rev().find(|&index| {
                    depth += nesting(&self.tokens[index]);
                    depth >= 0
                });
                open.filter(|&open| self.kind(open) == Some(Kind::OpenRound))?
            }
            _ => return None,
        };
        let word = open.checked_sub(1).filter(|&word| word > self.start)?;
        let (token, inside) = (&self.tokens[word], self.bracketed(open)?);
        let name = token.shown();
        // A field is given by its position, not by its name.
        let is_plain = inside.iter().all(|token| token.kind != Kind::Colon);
        let arguments = if inside.is_empty() {
            Some(String::new())
        } else {
            quote(inside).filter(|_| is_plain)
        };
        let arguments = arguments.unwrap_or_else(|| "…".to_owned());
        let is_called = self.kind(open) == Some(Kind::OpenRound);
        let (message, help) = match (token.kind, self.declaration_of(word)) {
            (Kind::Branch, _) if !is_called => (
                "the fields of a branch are given in round brackets, in their order".to_owned(),
                format!("write `{name}({arguments})`"),
            ),
            (Kind::Name, Some(Declared::Branch)) => (
                format!("the branch `{name}` is written with `$`"),
                format!("write `${name}({arguments})`"),
            ),
            (Kind::Name, Some(Declared::Functor)) => (
                format!("the functor `{name}` is called with `@`"),
                format!("write `@{name}({arguments})`"),
            ),
            (Kind::Name, Some(Declared::Record)) => (
                "a record is written in square brackets, without its type".to_owned(),
                format!("write `[{arguments}]`"),
            ),
            (Kind::Name, Some(Declared::Relation)) if is_called => (
                format!("`{name}` is a relation, so it gives no value"),
                format!("write `{name}(…)` as an atom of the body, with a variable for the value"),
            ),
            (Kind::Name, None) if is_called && open == self.at => (
                format!("`{name}` is not a built-in functor"),
                format!(
                    "a branch of an algebraic data type is written `${name}({arguments})`, and a \
                     functor of your own `@{name}({arguments})`"
                ),
            ),
            _ => return None,
        };
        let sign = match self.declaration_of(word).filter(|_| is_called && is_plain) {
            Some(Declared::Branch) => Some('$'),
            Some(Declared::Functor) => Some('@'),
            _ => None,
        };
        let error = Diagnostic::new(Code::Syntax, message).at(token.span, "").help(help);
        Some(sign.into_iter().fold(error, |error, sign| error.fix(&*name, format!("{sign}{name}"))))
    }

    /// What the program declares by the name at this position. It may do so after the fault.
    fn declaration_of(&self, word: usize) -> Option<Declared> {
        let name = self.tokens[word].text;
        let places = (1..self.tokens.len()).filter(|&index| self.tokens[index].text == name);
        let declared = places.filter_map(|index| {
            match (self.tokens[index - 1].kind, self.kind(index + 1)?, self.kind(index + 2)) {
                (Kind::Equal | Kind::Bar, Kind::OpenCurly, _) if index != word => {
                    Some(Declared::Branch)
                }
                (Kind::Functor, ..) => Some(Declared::Functor),
                (Kind::Type, Kind::Equal, Some(Kind::OpenSquare)) => Some(Declared::Record),
                (Kind::Decl, ..) => Some(Declared::Relation),
                _ => None,
            }
        });
        declared.min()
    }

    /// `.type Shape = Dot | Circle(radius: number)`, or a choice between strings.
    fn branches_without_braces(&self) -> Option<Diagnostic> {
        let [_, name, equals, definition @ ..] = self.tokens.get(self.start..self.next_item())?
        else {
            return None;
        };
        let definition = match definition {
            [stop @ .., last] if last.kind == Kind::Stop => stop,
            _ => definition,
        };
        let parts = match definition {
            [open, listed @ .., close]
                if (open.kind, close.kind) == (Kind::OpenCurly, Kind::CloseCurly) =>
            {
                split(listed, Kind::Comma)
            }
            _ => split(definition, Kind::Bar),
        };
        let branches: Vec<String> = parts.iter().map(|part| branch(part)).collect::<Option<_>>()?;
        let right = branches.join(" | ");
        let is_changed =
            |part: &&[Token]| part.get(1).is_none_or(|open| open.kind != Kind::OpenCurly);
        let is_union = |part: &&[Token]| matches!(part, [only] if only.kind == Kind::Name);
        let is_foreign = parts.iter().any(is_changed)
            && (definition[0].kind == Kind::OpenCurly || !parts.iter().all(is_union));
        (equals.kind == Kind::Equal && is_foreign && self.at > self.start + 2).then(|| {
            let span = definition[0].span.to(definition[definition.len() - 1].span);
            Diagnostic::new(
                Code::Syntax,
                "each branch is a name and then its fields in braces, even if it has none",
            )
            .at(span, "")
            .help(format!("write `.type {} = {right}`", name.shown()))
            .fix(spell(definition), &right)
        })
    }

    /// `.output "path"`, `.output path/2` or `.output path(from, to)`.
    fn directive_with_extras(&self) -> Option<Diagnostic> {
        let [directive, relation, rest @ ..] = self.tokens.get(self.start..self.next_item())?
        else {
            return None;
        };
        let is_options = rest.iter().any(|token| token.kind == Kind::Equal);
        let has_extras = match (relation.kind, rest.first()) {
            (Kind::Symbol, None) => true,
            (Kind::Name, Some(next)) => {
                next.text == b"/" || next.kind == Kind::OpenRound && !is_options
            }
            _ => false,
        };
        let (directive, name) = (directive.shown(), relation.shown());
        has_extras.then(|| {
            Diagnostic::new(
                Code::Syntax,
                format!("`{directive}` takes the bare name of a relation"),
            )
            .at(relation.span.to(rest.last().unwrap_or(relation).span), "")
            .help(format!("write `{directive} {}`", name.trim_matches('"')))
            .fix(spell(&self.tokens[self.start + 1..][..=rest.len()]), name.trim_matches('"'))
            .note("options follow in brackets, as in `(filename=\"rows.tsv\")`")
        })
    }

    /// `output path` or `.output(path)`.
    pub(super) fn directive_without_stop(&self) -> Option<Diagnostic> {
        let is_named = |index: usize| {
            let word = self.tokens.get(index).map_or(&[][..], |token| token.text);
            DIRECTIVES.iter().any(|(name, _)| name.as_bytes() == word)
        };
        let (word, name, message) = if self.kind(self.at) == Some(Kind::Stop)
            && is_named(self.at + 1)
        {
            let inside = self.bracketed(self.at + 2)?;
            (self.at + 1, quote(inside)?, "a directive has no brackets around its relations")
        } else {
            // After a declaration, the word was taken for a qualifier of older Soufflé.
            let word =
                [self.at, self.start, self.start.saturating_sub(1)].into_iter().find(|&word| {
                    is_named(word)
                        && self.tokens[word].starts_line
                        && self.kind(word + 1) == Some(Kind::Name)
                        && self.at <= word + 2
                })?;
            let has_more = self
                .tokens
                .get(word + 2)
                .is_some_and(|next| !next.starts_line && next.kind != Kind::Stop);
            let name = self.tokens[word + 1].shown() + if has_more { " …" } else { "" };
            (word, name.into_owned(), "a directive starts with a full stop")
        };
        let (word, span) = (&self.tokens[word], self.tokens[word].span);
        let error = Diagnostic::new(Code::Syntax, message).at(span, "");
        let (error, bare) = (error.help(format!("write `.{} {name}`", word.shown())), word.shown());
        Some(if word.starts_line { error.fix(&*bare, format!(".{bare}")) } else { error })
    }
}

/// In the order of how likely it is that a call means it.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Declared {
    Branch,
    Functor,
    Record,
    Relation,
}

fn is_directive(kind: Kind) -> bool {
    kind != Kind::Plan && DIRECTIVES.iter().any(|&(_, directive)| directive == kind)
}

fn nesting(token: &Token) -> i64 {
    match token.kind {
        Kind::OpenRound | Kind::OpenSquare | Kind::OpenCurly => 1,
        Kind::CloseRound | Kind::CloseSquare | Kind::CloseCurly => -1,
        _ => 0,
    }
}

/// The parts between those separators that no bracket encloses.
fn split<'a>(tokens: &'a [Token<'a>], separator: Kind) -> Vec<&'a [Token<'a>]> {
    let mut depth = 0;
    let separates = |token: &Token| {
        depth += nesting(token);
        depth == 0 && token.kind == separator
    };
    tokens.split(separates).collect()
}

/// The tokens on one line, if there are some and not too many.
fn quote(tokens: &[Token]) -> Option<String> {
    (1..=LONGEST_QUOTE).contains(&tokens.len()).then(|| spell(tokens))
}

fn spell(tokens: &[Token]) -> String {
    let spaced =
        |token: &Token| format!("{}{}", if token.touches { "" } else { " " }, token.shown());
    tokens.iter().map(spaced).collect::<String>().trim_start().to_owned()
}

/// The right spelling of what was meant as a branch.
fn branch(written: &[Token]) -> Option<String> {
    let (first, rest) = written.split_first()?;
    let shown = first.shown();
    let name = shown.trim_matches('"');
    let is_name = name.starts_with(|first: char| first.is_ascii_alphabetic())
        && name.chars().all(|each| each.is_ascii_alphanumeric() || each == '_');
    let fields = match rest {
        _ if !is_name || !matches!(first.kind, Kind::Name | Kind::Symbol) => return None,
        [] => return Some(format!("{name} {{}}")),
        [open, inside @ .., close] if nesting(open) == 1 && nesting(close) == -1 => inside,
        _ => return None,
    };
    if fields.is_empty() {
        return Some(format!("{name} {{}}"));
    }
    let field = |(index, tokens): (usize, &[Token])| match tokens {
        [_, colon, ..] if colon.kind == Kind::Colon => quote(tokens),
        _ => Some(format!("field{}: {}", index + 1, quote(tokens)?)),
    };
    let fields: Vec<String> =
        split(fields, Kind::Comma).into_iter().enumerate().map(field).collect::<Option<_>>()?;
    Some(format!("{name} {{ {} }}", fields.join(", ")))
}
