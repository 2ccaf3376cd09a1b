//! Puts a syntax error into words, and names the usual slips.

use dlc_core::source::Span;

use super::Fault;
use super::token::{DIRECTIVES, Kind, Token};
use crate::diagnostic::{Code, Diagnostic, Fix, listed};

/// Characters that a PDF or a word processor puts in place of plain ones.
const LOOK_ALIKES: [(&str, &str); 11] = [
    ("‐‑‒–—−", "`-`"),
    ("“”„″«»‘’", "`\"`"),
    ("←⟵", "`:-`"),
    ("¬", "`!`"),
    ("≠", "`!=`"),
    ("≤", "`<=`"),
    ("≥", "`>=`"),
    ("∧，", "`,`"),
    ("∨；", "`;`"),
    ("∗×", "`*`"),
    ("\u{A0}\u{2009}\u{200B}\u{202F}\u{3000}\u{FEFF}", "an ordinary space"),
];

/// What people write who come from another language, the cure, and the spelling if that is sure.
const HABITS: [(&str, &str, Option<&str>); 14] = [
    ("==", "equality is written `=`", Some("=")),
    ("<>", "inequality is written `!=`", Some("!=")),
    ("\\=", "inequality is written `!=`", Some("!=")),
    ("=<", "write `<=`", Some("<=")),
    ("=>", "write `>=` to compare, or `head :- body` for a rule", None),
    ("<-", "a rule is written `head :- body.`", Some(":-")),
    (":=", "a rule is written `head :- body.`", Some(":-")),
    ("&&", "write `,` for \"and\"", Some(",")),
    ("||", "write `;` for \"or\"", Some(";")),
    ("\\+", "negation is written `!`", Some("!")),
    ("~", "negation is written `!`", Some("!")),
    ("'", "a string is written in double quotes", None),
    ("%", "a comment starts with `//`", Some("//")),
    ("#", "a comment starts with `//`", Some("//")),
];

/// A cure in words, and perhaps as an edit.
type Advice = (String, Option<Fix>);

impl Fault<'_> {
    /// `expected` holds the grammar's names for the tokens that would have fitted, in quotes.
    pub(super) fn explain(&self, expected: &[String]) -> Diagnostic {
        let expected: Vec<&str> = expected.iter().map(|name| name.trim_matches('"')).collect();
        let found = self.tokens.get(self.at);
        // In `:‐` it is the second character that is foreign.
        let follower =
            self.tokens.get(self.at + 1).filter(|next| next.touches && !next.text[0].is_ascii());
        let slip = found
            .and_then(invalid_token)
            .or_else(|| follower.and_then(invalid_token))
            .or_else(|| self.misspelt_directive())
            .or_else(|| self.word_for_not())
            .or_else(|| self.directive_without_stop());
        let error = slip
            .or_else(|| self.missing_stop(&expected))
            .unwrap_or_else(|| self.unexpected(&expected));
        match self.habit().or_else(|| self.advice(&expected)) {
            Some((help, fix)) if error.notes.is_empty() => {
                Diagnostic { fixes: Vec::from_iter(fix), ..error.help(help) }
            }
            _ => error,
        }
    }

    /// The token before the one that did not fit, if it is in the same item.
    fn previous(&self) -> Option<&Token<'_>> {
        self.tokens[self.start..self.at].last()
    }

    fn unexpected(&self, expected: &[&str]) -> Diagnostic {
        let wanted = describe(expected);
        let error = match self.tokens.get(self.at) {
            Some(token) => Diagnostic::new(
                Code::Syntax,
                format!("expected {wanted}, but found `{}`", token.shown()),
            )
            .at(token.span, ""),
            None => {
                Diagnostic::new(Code::Syntax, format!("expected {wanted}, but the program ends"))
                    .at(self.tokens[self.at - 1].span.after(), "")
            }
        };
        let is_new_line = self.tokens.get(self.at).is_some_and(|token| token.starts_line);
        let closes = expected.iter().any(|name| [")", "]", "}"].contains(name));
        match (self.unclosed_bracket(), self.previous()) {
            (Some(open), _) if closes => error.beside(open.span, "this bracket is still open"),
            (_, Some(previous)) if is_new_line && !expected.contains(&".decl") => {
                error.beside(previous.span, "after this")
            }
            _ => error,
        }
    }

    fn unclosed_bracket(&self) -> Option<&Token<'_>> {
        let mut open = Vec::new();
        for token in &self.tokens[self.start..self.at] {
            match token.kind {
                Kind::OpenRound | Kind::OpenSquare | Kind::OpenCurly => open.push(token),
                Kind::CloseRound | Kind::CloseSquare | Kind::CloseCurly => drop(open.pop()),
                _ => {}
            }
        }
        open.pop()
    }

    fn missing_stop(&self, expected: &[&str]) -> Option<Diagnostic> {
        let could_end =
            expected.contains(&".") && expected.contains(&",") && self.unclosed_bracket().is_none();
        let is_rule = self.tokens[self.start].kind == Kind::Name;
        let previous =
            self.previous().filter(|_| is_rule && could_end && self.next_item() == self.at)?;
        let error = Diagnostic::new(Code::Syntax, "a full stop is missing")
            .at(previous.span.after(), "add `.` here")
            .fix("", ".");
        let next = self.tokens.get(self.at).map(|next| next.span);
        let error = next.into_iter().fold(error, |error, next| error.beside(next, "before this"));
        Some(error.note("every fact and every rule ends with a full stop"))
    }

    fn word_for_not(&self) -> Option<Diagnostic> {
        let word = self.previous().filter(|token| token.text.eq_ignore_ascii_case(b"not"))?;
        let error = Diagnostic::new(
            Code::Syntax,
            format!("negation is written `!`, not `{}`", word.shown()),
        );
        Some(error.at(word.span, "write `!` here").fix(word.shown(), "!"))
    }

    fn misspelt_directive(&self) -> Option<Diagnostic> {
        let token =
            self.tokens.get(self.at).filter(|token| token.kind == Kind::UnknownDirective)?;
        let (word, span) = (token.shown()[1..].to_owned(), token.span);
        let names = DIRECTIVES.iter().map(|&(name, _)| name).chain(["include", "once"]);
        Some(if word == "include" {
            Diagnostic::new(Code::Syntax, "`.include` needs a file name in double quotes")
                .at(span, "")
        } else {
            Diagnostic::new(Code::Syntax, format!("unknown directive `.{word}`"))
                .at(span, "")
                .suggest(&word, names)
        })
    }

    fn habit(&self) -> Option<Advice> {
        let text = |index: usize| self.tokens.get(index).map_or(&[][..], |token| token.text);
        let here = [text(self.at), text(self.at + 1)].concat();
        let with_previous = [self.previous().map_or(&[][..], |token| token.text), &here].concat();
        let matches = |habit: &str| {
            here.starts_with(habit.as_bytes())
                || habit.len() > 1 && with_previous.starts_with(habit.as_bytes())
        };
        let &(habit, help, right) = HABITS.iter().find(|(habit, ..)| matches(habit))?;
        let first = self.at - usize::from(!here.starts_with(habit.as_bytes()));
        let spans = self.tokens[first..].iter().take(2).map(|token| token.span);
        let fix = |(span, new): (_, &str)| Fix { span, old: habit.into(), new: new.into() };
        Some((help.to_owned(), spans.reduce(Span::to).zip(right).map(fix)))
    }

    fn advice(&self, expected: &[&str]) -> Option<Advice> {
        let found = self.tokens.get(self.at)?;
        let is_reserved =
            |token: &Token| token.kind != Kind::Name && token.text[0].is_ascii_alphabetic();
        let reserved = match self.previous() {
            _ if is_reserved(found) && expected.contains(&"name") => Some(found),
            Some(previous)
                if is_reserved(previous) && !is_reserved(found) && found.kind != Kind::Stop =>
            {
                Some(previous)
            }
            _ => None,
        };
        let edit = |help: &str, span: Option<Span>, old: &str, new: &str| {
            Some((help.to_owned(), span.map(|span| Fix { span, old: old.into(), new: new.into() })))
        };
        let before = self.previous().map(|token| token.span);
        let help = match (reserved, self.previous().map(|token| token.kind), found.kind) {
            (Some(word), ..) => {
                format!("`{}` is a reserved word, so it cannot be a name", word.shown())
            }
            (_, Some(Kind::Number), Kind::Name)
                if found.touches && found.text[0].eq_ignore_ascii_case(&b'e') =>
            {
                "a number has no exponent; write all its digits".to_owned()
            }
            (
                _,
                Some(Kind::Comma),
                Kind::Stop | Kind::CloseRound | Kind::CloseSquare | Kind::CloseCurly,
            ) => return edit("remove the comma before this", before, ",", ""),
            (_, _, Kind::Stop)
                if self.tokens[self.start].kind != Kind::Name && expected.contains(&".decl") =>
            {
                "only facts and rules end with a full stop, and just one".to_owned()
            }
            (_, _, Kind::Name | Kind::Not | Kind::Number | Kind::Symbol)
                if expected.contains(&",") =>
            {
                return edit("is a comma missing before this?", before.map(Span::after), "", ",");
            }
            (_, Some(Kind::Name), Kind::Comma | Kind::CloseRound) if expected == [":"] => {
                "a column is written `name: type`".to_owned()
            }
            _ => return None,
        };
        Some((help, None))
    }
}

fn invalid_token(token: &Token) -> Option<Diagnostic> {
    let character = token.shown().chars().next().filter(|_| token.kind == Kind::Invalid)?;
    if character == '"' {
        let error = Diagnostic::new(Code::BadToken, "this string never ends");
        return Some(
            error
                .at(token.span, "no `\"` closes it")
                .note("write `\\n` for a line break and `\\\"` for a quote"),
        );
    }
    let shown = match character {
        '!'..='~' => format!("`{character}`"),
        char::REPLACEMENT_CHARACTER => format!("the byte 0x{:02X}", token.text[0]),
        _ if character.is_control() || character.is_whitespace() => {
            format!("U+{:04X}", u32::from(character))
        }
        _ => format!("`{character}` (U+{:04X})", u32::from(character)),
    };
    let error = Diagnostic::new(Code::BadToken, format!("{shown} has no meaning outside a string"))
        .at(token.span, "");
    Some(match LOOK_ALIKES.iter().find(|(foreign, _)| foreign.contains(character)) {
        Some((_, plain)) => {
            let spelling = if plain.starts_with('`') { plain.trim_matches('`') } else { " " };
            error.fix(character, spelling).help(format!(
                "write {plain}; text copied from a PDF or a web page often has this character"
            ))
        }
        None if character.is_alphabetic() => {
            error.note("a name is made of ASCII letters, digits, `_` and `?`")
        }
        None => error,
    })
}

/// Says in words what the grammar's terminals stand for.
fn describe(expected: &[&str]) -> String {
    let has = |name: &str| expected.contains(&name);
    if has(".decl") {
        return "a declaration, a fact or a rule".to_owned();
    }
    let mut words = Vec::new();
    if has("nil") {
        words.push(if has("match") { "an atom or a constraint" } else { "a value" }.to_owned());
    }
    for &name in expected {
        let word = match name {
            ")" | "]" | "}" | ":" => format!("`{name}`"),
            _ if has("nil") => continue,
            "name" | "number" | "string" => format!("a {name}"),
            "+" | "-" | "^" => "an operator".to_owned(),
            "!=" | "=" | "<" | "<=" | ">" if has("!=") => "a comparison".to_owned(),
            // After a name, a full stop would only make the name longer.
            "." if has("(") && expected.len() > 1 => continue,
            _ => format!("`{name}`"),
        };
        if !words.contains(&word) {
            words.push(word);
        }
    }
    listed(&words, "or")
}
