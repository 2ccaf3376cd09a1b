//! Lays out generated code for people to read. prettyplease leaves the body of a macro as it is,
//! so each clause of an Ascent rule is laid out alone, as the statement that it resembles.

use std::fmt::Write;

use proc_macro2::{Delimiter, Spacing, TokenStream, TokenTree};
use quote::quote;

pub fn items(tokens: TokenStream) -> String {
    prettyplease::unparse(&syn::parse2(tokens).expect("the emitter writes valid Rust"))
}

/// A statement, without its semicolon or its empty block.
pub fn statement(tokens: TokenStream) -> String {
    let function = items(quote!(fn f() { #tokens }));
    let lines: Vec<&str> = function.lines().collect();
    let body: Vec<&str> = lines[1..lines.len() - 1]
        .iter()
        .map(|line| line.strip_prefix("    ").unwrap_or(line))
        .collect();
    let body = body.join("\n");
    body.strip_suffix("{}").or(body.strip_suffix(';')).unwrap_or(&body).trim_end().to_owned()
}

/// A constant array with one item on each line. prettyplease would spread each over several.
pub fn table(name: &str, item_type: &str, items: impl Iterator<Item = TokenStream>) -> String {
    let mut text = format!("pub const {name}: &[{item_type}] = &[\n");
    for item in items {
        text.push_str("    ");
        write_line(item, &mut text);
        text.push_str(",\n");
    }
    text + "];\n"
}

/// A constant string of bytes, over as many lines as it takes.
pub fn bytes(name: &str, bytes: &[u8]) -> String {
    let mut text = format!("pub const {name}: &[u8] = b\"\\\n");
    for line in bytes.chunks(88) {
        // A continued string skips the spaces at the start of a line.
        let (start, rest) = line.strip_prefix(b" ").map_or(("", line), |rest| ("\\x20", rest));
        _ = writeln!(text, "    {start}{}\\", rest.escape_ascii());
    }
    text + "\";\n"
}

/// Spaces go only where a table's expressions want them.
fn write_line(tokens: TokenStream, text: &mut String) {
    let mut after_joint = false;
    for token in tokens {
        match &token {
            TokenTree::Group(group) => {
                let (open, close) = match group.delimiter() {
                    Delimiter::Parenthesis | Delimiter::None => ("(", ")"),
                    Delimiter::Bracket => ("[", "]"),
                    Delimiter::Brace => (" { ", " }"),
                };
                text.push_str(open);
                write_line(group.stream(), text);
                text.push_str(close);
            }
            TokenTree::Punct(mark) => {
                text.push(mark.as_char());
                let ends_label =
                    mark.as_char() == ':' && mark.spacing() == Spacing::Alone && !after_joint;
                if ends_label || mark.as_char() == ',' {
                    text.push(' ');
                }
            }
            word => _ = write!(text, "{word}"),
        }
        after_joint = matches!(token, TokenTree::Punct(mark) if mark.spacing() == Spacing::Joint);
    }
}

pub fn indent(text: &str, levels: usize) -> String {
    let margin = "    ".repeat(levels);
    let line = |line: &str| if line.is_empty() { "\n".into() } else { format!("{margin}{line}\n") };
    text.lines().map(line).collect()
}

/// One line of comment, whatever `text` holds.
pub fn comment(text: &str) -> String {
    const LONGEST: usize = 200;
    // rustc refuses the characters that turn the direction of text, even in a comment.
    let is_safe = |character: char| {
        !character.is_control()
            && !matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    let words: Vec<&str> = text.split_whitespace().collect();
    let line: String = words
        .join(" ")
        .chars()
        .map(|character| if is_safe(character) { character } else { '?' })
        .collect();
    match line.char_indices().nth(LONGEST) {
        Some((end, _)) => format!("// {} ...\n", &line[..end]),
        None => format!("// {line}\n"),
    }
}
