//! The names and the documentation that users see in generated code.

use std::collections::HashSet;

use heck::{ToSnakeCase, ToUpperCamelCase};
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;

#[derive(Clone, Copy)]
pub enum Case {
    Snake,
    Camel,
}

impl Case {
    fn convert(self, name: &str) -> String {
        let ascii = name.replace(|character: char| !character.is_ascii_alphanumeric(), "_");
        let (converted, prefix) = match self {
            Self::Snake => (ascii.to_snake_case(), "x"),
            Self::Camel => (ascii.to_upper_camel_case(), "X"),
        };
        let is_word = converted.starts_with(|first: char| first.is_ascii_alphabetic());
        if is_word { converted } else { format!("{prefix}{converted}") }
    }

    fn numbered(self, stem: &str, number: usize) -> String {
        match self {
            Self::Snake => format!("{stem}_{number}"),
            Self::Camel => format!("{stem}{number}"),
        }
    }
}

/// A distinct identifier for each name. One that is already spelt in `case` keeps its spelling, and
/// the others are numbered from 2 in their order if they collide.
pub fn distinct(names: &[&str], case: Case, reserved: &[&str]) -> Vec<Ident> {
    let mut taken: HashSet<String> = reserved.iter().map(|&name| name.to_owned()).collect();
    let mut chosen: Vec<Option<String>> = vec![None; names.len()];
    for (name, slot) in names.iter().zip(&mut chosen) {
        if case.convert(name) == *name && taken.insert(name.to_string()) {
            *slot = Some(name.to_string());
        }
    }
    let choose = |(name, slot): (&&str, Option<String>)| {
        identifier(&slot.unwrap_or_else(|| {
            let stem = case.convert(name);
            let numbered = (2..).map(|number| case.numbered(&stem, number));
            let mut candidates = [stem.clone()].into_iter().chain(numbered);
            candidates.find(|candidate| taken.insert(candidate.clone())).expect("numbers go on")
        }))
    };
    names.iter().zip(chosen).map(choose).collect()
}

/// `name`, which has only ASCII letters, digits and underscores, made safe from Rust's keywords.
pub fn identifier(name: &str) -> Ident {
    match name {
        "self" | "Self" | "super" | "crate" | "_" => {
            Ident::new(&format!("{name}_"), Span::call_site())
        }
        _ if name == "gen" || syn::parse_str::<Ident>(name).is_err() => {
            Ident::new_raw(name, Span::call_site())
        }
        _ => Ident::new(name, Span::call_site()),
    }
}

/// Doc attributes: the user's comment, if there is one, and then `summary`.
pub fn documentation(comment: &str, summary: &str) -> TokenStream {
    let text = format!("{}\n\n{summary}", comment.trim());
    let lines = text.trim().lines().map(plain_line);
    quote!(#(#[doc = #lines])*)
}

/// Keeps code spans, emphasis and lists. Whatever could start a code block, which would be run as
/// a test, or a link or a tag, which could be broken, is escaped.
fn plain_line(line: &str) -> String {
    let is_hidden = |character: char| {
        character.is_control()
            || matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    let words: Vec<String> =
        line.split_whitespace().map(|word| word.replace(is_hidden, "?")).collect();
    let line = words.join(" ");
    let has_spans = line.matches('`').count().is_multiple_of(2) && !line.contains("``");
    let (mut plain, mut in_span) = (String::from(if line.is_empty() { "" } else { " " }), false);
    for character in line.chars() {
        if character == '`' && has_spans {
            in_span = !in_span;
        } else if !in_span && "`~[]<>\\".contains(character) {
            plain.push('\\');
        }
        plain.push(character);
    }
    plain
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spelt(names: &[&str], case: Case) -> Vec<String> {
        distinct(names, case, &["Program"]).iter().map(Ident::to_string).collect()
    }

    #[test]
    fn a_name_that_needs_no_change_wins_a_collision() {
        let names = ["a.b", "aB", "a_b", "a_b_2", "if", "gen", "self", "?", "_1"];
        let expected = ["a_b_3", "a_b_4", "a_b", "a_b_2", "r#if", "r#gen", "self_", "x", "x1"];
        assert_eq!(spelt(&names, Case::Snake), expected);
        let names = ["list", "List", "Program", "self", "c.t"];
        assert_eq!(spelt(&names, Case::Camel), ["List2", "List", "Program2", "Self_", "CT"]);
    }

    #[test]
    fn no_line_starts_a_code_block_or_a_link() {
        assert_eq!(plain_line("```rust"), r" \`\`\`rust");
        assert_eq!(plain_line("\t-      ~~~"), r" - \~\~\~");
        assert_eq!(plain_line("`a[0]` is [b] <c> \u{202e}"), r" `a[0]` is \[b\] \<c\> ?");
    }
}
