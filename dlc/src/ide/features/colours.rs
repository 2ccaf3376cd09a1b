//! What each part of a file is, for highlighting.

use std::ops::Range;

use super::View;
use crate::front::TokenKind as Token;
use crate::front::index::{Kind, Role};
use crate::front::written::Lexeme;

#[derive(Clone, Copy)]
pub enum Colour {
    Name(Kind, Role),
    Field,
    Builtin,
    Keyword,
    Comment,
    Text,
    Number,
}

/// In order, with no overlap, and each within one line.
pub fn colours(view: &View) -> Vec<(Range<usize>, Colour)> {
    let (words, mut all) = (view.file.words(), Vec::new());
    all.extend(words.written.comments.iter().map(|comment| (comment.clone(), Colour::Comment)));
    for directive in &words.written.directives {
        all.extend(
            directive
                .tokens
                .first()
                .map(|word| (directive.range.start..word.range.end, Colour::Keyword)),
        );
    }
    for word in &words.all {
        let role = view.mentions_at(&word.range).next().map_or(word.role, |mention| mention.role);
        let kind = view.meaning(word).map(|id| view.program.symbol(id).kind).or(word.kind);
        all.push((word.range.clone(), kind.map_or(Colour::Field, |kind| Colour::Name(kind, role))));
    }
    let tokens =
        words.written.directives.iter().flat_map(|it| &it.tokens).chain(&words.written.tokens);
    all.extend(tokens.filter_map(|token| Some((token.range.clone(), of_token(view, token)?))));
    all.sort_by_key(|(range, _)| range.start);
    all.dedup_by(|(later, _), (earlier, _)| later.start < earlier.end);
    let lines = |(range, colour): (Range<usize>, Colour)| {
        view.file.spell(&range).split('\n').scan(range.start, move |start, line| {
            *start += line.len() + 1;
            Some((*start - line.len() - 1..*start - 1, colour))
        })
    };
    all.into_iter().flat_map(lines).filter(|(range, _)| !range.is_empty()).collect()
}

fn of_token(view: &View, token: &Lexeme) -> Option<Colour> {
    let is_word =
        view.file.spell(&token.range).trim_start_matches('.').starts_with(char::is_alphabetic);
    match token.kind {
        Token::Symbol => Some(Colour::Text),
        Token::Number | Token::Address => Some(Colour::Number),
        Token::Function(_) | Token::Range | Token::Match | Token::Contains => Some(Colour::Builtin),
        Token::Name | Token::Invalid | Token::UnknownDirective => None,
        _ => is_word.then_some(Colour::Keyword),
    }
}
