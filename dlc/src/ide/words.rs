//! What each name in a file seems to be, from the tokens around it alone.
//!
//! This serves where the front end's index says nothing: in the rule that is being typed, in text that
//! `#if` leaves out, and in macros that are never used.

use std::ops::Range;

use crate::front::TokenKind as Token;
use crate::front::index::{Kind, Role};
use crate::front::written::{Directive, Lexeme, Written};

pub struct Words {
    pub written: Written,
    /// In order.
    pub all: Vec<Word>,
    pub brackets: Vec<Bracket>,
    /// The items, whole or not, and the directives. The first is empty.
    pub statements: Vec<Range<usize>>,
}

#[derive(Clone)]
pub struct Word {
    pub range: Range<usize>,
    /// Where the dotted name that it ends starts.
    pub path_start: usize,
    /// `None` for the name of a column, a field or an option.
    pub kind: Option<Kind>,
    pub role: Role,
    pub statement: usize,
    /// The innermost one around it.
    pub bracket: Option<usize>,
}

pub struct Bracket {
    /// Up to its partner, or to the end of its statement.
    pub inside: Range<usize>,
    /// Where the name before it starts.
    pub callee: Option<usize>,
    /// It holds literals, and not values.
    pub is_group: bool,
    pub commas: Vec<usize>,
    pub outer: Option<usize>,
    /// The token before it.
    lead: Option<Token>,
}

impl Words {
    pub fn of(text: &str) -> Self {
        let written = Written::scan(text.as_bytes());
        let (all, brackets, statements) =
            (Vec::new(), Vec::new(), Vec::from_iter([Range::default()]));
        let mut found = Found { all, brackets, statements };
        Reader::new(text, &written.tokens, &mut found, true).read(text.len());
        written.directives.iter().for_each(|directive| found.add_directive(text, directive));
        let Found { mut all, brackets, statements } = found;
        all.sort_by_key(|word| word.range.start);
        Self { written, all, brackets, statements }
    }

    /// The one that holds an offset, or ends there.
    pub fn at(&self, offset: usize) -> Option<&Word> {
        let before = &self.all[..self.all.partition_point(|word| word.range.start <= offset)];
        before.last().filter(|word| offset <= word.range.end)
    }

    pub fn in_statement(&self, statement: usize) -> impl Iterator<Item = &Word> {
        let range = &self.statements[statement];
        let [start, end] =
            [range.start, range.end].map(|at| self.all.partition_point(|it| it.range.start < at));
        self.all[start..end].iter().filter(move |word| word.statement == statement)
    }
}

struct Found {
    all: Vec<Word>,
    brackets: Vec<Bracket>,
    statements: Vec<Range<usize>>,
}

impl Found {
    fn add_directive(&mut self, text: &str, directive: &Directive) {
        let (statement, spell) =
            (self.statements.len(), |range: &Range<usize>| text.get(range.clone()));
        self.statements.push(directive.range.clone());
        let word = |token: &Lexeme, kind, role| {
            let (range, path_start) = (token.range.clone(), token.range.start);
            let word = Word { range, path_start, kind: Some(kind), role, statement, bracket: None };
            (token.kind == Token::Name && spell(&token.range) != Some("defined")).then_some(word)
        };
        if let Some((name, parameters, body)) = directive.definition(text.as_bytes()) {
            self.all.extend(word(name, Kind::Macro, Role::Declares));
            self.all.extend(
                parameters.iter().filter_map(|it| word(it, Kind::Variable, Role::Declares)),
            );
            let first = self.all.len();
            Reader::new(text, body, self, false).read(directive.range.end);
            for word in &mut self.all[first..] {
                if parameters.iter().any(|it| spell(&it.range) == spell(&word.range)) {
                    (word.kind, word.role) = (Some(Kind::Variable), Role::Names);
                }
            }
        } else if let [keyword, rest @ ..] = &directive.tokens[..]
            && matches!(spell(&keyword.range), Some("if" | "elif" | "ifdef" | "ifndef" | "undef"))
        {
            self.all.extend(rest.iter().filter_map(|it| word(it, Kind::Macro, Role::Names)));
        }
    }
}

struct Reader<'a> {
    text: &'a str,
    tokens: &'a [Lexeme],
    found: &'a mut Found,
    /// False in a macro, all of which is one statement.
    counts_statements: bool,
    /// The position of the statement's first token.
    first: usize,
    /// A rule's `:-`, or a declaration's first bracket, has been passed.
    is_past_head: bool,
    open: Vec<usize>,
}

impl<'a> Reader<'a> {
    fn new(
        text: &'a str,
        tokens: &'a [Lexeme],
        found: &'a mut Found,
        counts_statements: bool,
    ) -> Self {
        Self {
            text,
            tokens,
            found,
            counts_statements,
            first: 0,
            is_past_head: false,
            open: Vec::new(),
        }
    }

    fn kind(&self, position: usize) -> Option<Token> {
        self.tokens.get(position).map(|token| token.kind)
    }

    fn read(mut self, end: usize) {
        for (position, Lexeme { kind, range }) in self.tokens.iter().enumerate() {
            if position == 0 || self.starts_statement(position) {
                self.close_all(range.start);
                (self.first, self.is_past_head) = (position, false);
                self.found.statements.extend(self.counts_statements.then(|| range.clone()));
            }
            if let Some(statement) = self.found.statements.last_mut() {
                statement.end = statement.end.max(range.end);
            }
            match kind {
                Token::Name => self.add_name(position),
                Token::Branch => self.add_branch(range),
                Token::If => self.is_past_head = true,
                Token::OpenRound | Token::OpenSquare | Token::OpenCurly => {
                    self.open_bracket(position)
                }
                Token::CloseRound | Token::CloseSquare | Token::CloseCurly => {
                    self.close(range.start)
                }
                Token::Comma => self
                    .open
                    .last()
                    .into_iter()
                    .for_each(|&it| self.found.brackets[it].commas.push(range.start)),
                _ => {}
            }
        }
        self.close_all(end);
    }

    fn close(&mut self, end: usize) {
        self.open.pop().into_iter().for_each(|it| self.found.brackets[it].inside.end = end);
    }

    fn close_all(&mut self, end: usize) {
        (0..self.open.len()).for_each(|_| self.close(end));
    }

    /// Whether the token is a dot within a name.
    fn is_dot(&self, position: usize) -> bool {
        matches!(self.tokens.get(position.wrapping_sub(1)..).unwrap_or_default(), [before, dot, after, ..]
            if [before.kind, dot.kind, after.kind] == [Token::Name, Token::Stop, Token::Name]
                && before.range.end == dot.range.start
                && dot.range.end == after.range.start)
    }

    fn end_of_path(&self, position: usize) -> usize {
        (position..).step_by(2).find(|it| !self.is_dot(it + 1)).unwrap_or(position)
    }

    fn starts_statement(&self, position: usize) -> bool {
        let (before, token) = (&self.tokens[position - 1], &self.tokens[position]);
        let is_keyword = crate::front::DIRECTIVES.iter().any(|(_, kind)| *kind == token.kind);
        let space = self.text.get(before.range.end..token.range.start).unwrap_or_default();
        match (self.tokens[self.first].kind, before.kind, token.kind) {
            (_, _, Token::Plan) => false,
            _ if is_keyword => true,
            (_, _, Token::UnknownDirective)
            | (Token::CloseCurly, ..)
            | (Token::Comp, Token::OpenCurly, _) => true,
            (_, _, Token::CloseCurly) => self.open.is_empty(),
            (_, Token::Stop, _) => !self.is_dot(position - 1),
            (keyword, _, Token::Name) => {
                let is_atom =
                    || self.kind(self.end_of_path(position) + 1) == Some(Token::OpenRound);
                let is_in_values =
                    self.open.last().is_some_and(|&it| !self.found.brackets[it].is_group);
                let is_after_end = matches!(
                    before.kind,
                    Token::Name
                        | Token::Qualifier
                        | Token::Stateful
                        | Token::Symbol
                        | Token::Greater
                ) && keyword != Token::Name
                    || matches!(
                        before.kind,
                        Token::CloseRound | Token::CloseSquare | Token::CloseCurly
                    );
                // Or the statement before it is still being typed.
                is_after_end
                    && self.open.is_empty()
                    && (keyword != Token::Name || space.contains('\n'))
                    || space.ends_with("\n\n") && is_atom()
                    || space.contains('\n') && is_in_values && space.ends_with('\n') && is_atom()
            }
            _ => false,
        }
    }

    fn open_bracket(&mut self, position: usize) {
        let Lexeme { kind, range } = &self.tokens[position];
        let (lead, outer) = (self.kind(position.wrapping_sub(1)), self.open.last().copied());
        let is_called =
            *kind == Token::OpenRound && matches!(lead, Some(Token::Name | Token::Branch));
        let starts_literal = matches!(
            lead,
            Some(
                Token::If
                    | Token::Comma
                    | Token::Semicolon
                    | Token::Not
                    | Token::OpenRound
                    | Token::OpenCurly
            )
        );
        let is_among_literals = outer.is_none_or(|outer| self.found.brackets[outer].is_group);
        self.is_past_head |= self.tokens[self.first].kind != Token::Name;
        self.open.push(self.found.brackets.len());
        self.found.brackets.push(Bracket {
            inside: range.end..range.end,
            callee: self.found.all.last().filter(|_| is_called).map(|word| word.range.start),
            is_group: match kind {
                Token::OpenCurly => self.tokens[self.first].kind == Token::Name,
                _ => *kind == Token::OpenRound && starts_literal && is_among_literals,
            },
            commas: Vec::new(),
            outer,
            lead,
        });
    }

    fn add(&mut self, range: Range<usize>, path_start: usize, (kind, role): (Option<Kind>, Role)) {
        let (statement, bracket) = (self.found.statements.len() - 1, self.open.last().copied());
        self.found.all.push(Word { range, path_start, kind, role, statement, bracket });
    }

    fn add_branch(&mut self, token: &Range<usize>) {
        let spelling = self.text.get(token.clone()).unwrap_or_default();
        let path = spelling
            .rsplit(|it: char| it == '$' || it == '/' || it.is_whitespace())
            .next()
            .unwrap_or_default();
        let mut start = token.end - path.len();
        for word in path.split('.') {
            let kind = if start + word.len() == token.end { Kind::Branch } else { Kind::Instance };
            self.add(start..start + word.len(), token.end - path.len(), (Some(kind), Role::Names));
            start += word.len() + 1;
        }
    }

    /// Adds a whole dotted name at its first word.
    fn add_name(&mut self, first: usize) {
        if self.is_dot(first.wrapping_sub(1)) {
            return;
        }
        let (last, start) = (self.end_of_path(first), self.tokens[first].range.start);
        for position in (first..last).step_by(2) {
            self.add(
                self.tokens[position].range.clone(),
                start,
                (Some(Kind::Instance), Role::Names),
            );
        }
        self.add(self.tokens[last].range.clone(), start, self.classify(first, last));
    }

    fn classify(&self, first: usize, last: usize) -> (Option<Kind>, Role) {
        let (before, after) = (self.kind(first.wrapping_sub(1)), self.kind(last + 1));
        let lead = self.open.last().map(|&bracket| self.found.brackets[bracket].lead);
        let (declares, names) =
            (|kind| (Some(kind), Role::Declares), |kind| (Some(kind), Role::Names));
        let (is_second, field) = (first == self.first + 1, (None, Role::Names));
        let is_in_angles = || {
            let angles = self.tokens[self.first..first]
                .iter()
                .rfind(|it| matches!(it.kind, Token::Less | Token::Greater));
            angles.is_some_and(|angle| angle.kind == Token::Less)
        };
        match self.tokens[self.first].kind {
            Token::Decl if lead == Some(Some(Token::DebugDelta)) => {
                (Some(Kind::Relation), Role::Reads)
            }
            Token::Decl if !self.is_past_head => declares(Kind::Relation),
            Token::Decl if before == Some(Token::Colon) => names(Kind::Type),
            Token::Type | Token::OldType if is_second => declares(Kind::Type),
            Token::Type if after == Some(Token::OpenCurly) => declares(Kind::Branch),
            Token::Type if lead.is_none() || before == Some(Token::Colon) => names(Kind::Type),
            Token::Functor if is_second => declares(Kind::Functor),
            Token::Functor if after != Some(Token::Colon) => names(Kind::Type),
            Token::Lattice if is_second => names(Kind::Type),
            Token::Lattice if after == Some(Token::Arrow) => field,
            Token::Directive(_) | Token::Override if lead.is_none() => names(Kind::Relation),
            Token::Decl | Token::Type | Token::Functor | Token::Directive(_) => field,
            Token::Comp if is_second => declares(Kind::Component),
            Token::Init if is_second => declares(Kind::Instance),
            Token::Comp | Token::Init => {
                names(if is_in_angles() { Kind::Type } else { Kind::Component })
            }
            _ if before == Some(Token::At) => names(Kind::Functor),
            _ if after == Some(Token::OpenRound) => {
                let is_head = !self.is_past_head && lead.is_none();
                (Some(Kind::Relation), if is_head { Role::Derives } else { Role::Reads })
            }
            _ if lead == Some(Some(Token::As)) && before == Some(Token::Comma) => names(Kind::Type),
            _ => names(Kind::Variable),
        }
    }
}
