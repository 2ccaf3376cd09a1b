//! The text of `-M`.
//!
//! Soufflé pastes this text into a command for the shell, so scripts that were written for it
//! protect the quotes of a string once more: `-M 'FILE=\"a.tsv\"'`. No shell is started here.

/// What becomes of double quotes that nothing protects, in a macro's value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum BareQuotes {
    /// They make a string, as they do in `#define`.
    Kept,
    /// The shell takes them for its own.
    Removed,
}

/// Each `NAME` or `NAME=VALUE`, without the quoting that was meant for a shell.
pub fn definitions(text: &str, bare_quotes: BareQuotes) -> Vec<String> {
    let (mut definitions, mut word) = (Vec::new(), String::new());
    let mut characters = text.chars();
    while let Some(character) = characters.next() {
        let rest = characters.as_str();
        if character == '\\' {
            word.push(characters.next().unwrap_or(character));
        } else if character == '\''
            && !is_in_string(&word)
            && let Some((inside, after)) = rest.split_once('\'')
        {
            word.push_str(inside);
            characters = after.chars();
        } else if character == '"'
            && let Some((inside, after)) = split_at_quote(rest)
        {
            let holds_string = inside.starts_with("\\\"") && inside.ends_with("\\\"");
            if bare_quotes == BareQuotes::Kept && word.contains('=') && !holds_string {
                word.extend(["\"", inside, "\""]);
            } else {
                word.push_str(&unescaped(inside));
            }
            characters = after.chars();
        } else if character.is_whitespace() && !(is_in_string(&word) && rest.contains('"')) {
            definitions.push(std::mem::take(&mut word));
        } else {
            word.push(character);
        }
    }
    definitions.push(word);
    definitions.retain(|definition| !definition.is_empty());
    definitions
}

/// What comes before and after the first double quote that no backslash escapes.
fn split_at_quote(text: &str) -> Option<(&str, &str)> {
    let mut is_escaped = false;
    text.split_once(|character| {
        let is_quote = character == '"' && !is_escaped;
        is_escaped = character == '\\' && !is_escaped;
        is_quote
    })
}

/// Whether the text opens a string of Datalog that it does not close.
fn is_in_string(text: &str) -> bool {
    let after_quote = |text| Some(split_at_quote(text)?.1);
    std::iter::successors(after_quote(text), |rest| after_quote(rest)).count() % 2 == 1
}

/// Between a shell's double quotes, a backslash escapes only the characters that are special there.
fn unescaped(text: &str) -> String {
    let (mut plain, mut characters) = (String::new(), text.chars().peekable());
    while let Some(character) = characters.next() {
        let escaped = characters.next_if(|&next| character == '\\' && "\"\\$`".contains(next));
        plain.push(escaped.unwrap_or(character));
    }
    plain
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quoting_for_a_shell_is_removed() {
        for (text, expected) in [
            (r#"FILE=\"a.tsv\" N=2"#, &[r#"FILE="a.tsv""#, "N=2"][..]),
            (r#"FILE='"a.tsv"' N"#, &[r#"FILE="a.tsv""#, "N"]),
            (r#"FILE="\"a.tsv\"""#, &[r#"FILE="a.tsv""#]),
            (r#"'FILE="a.tsv"' "N=2""#, &[r#"FILE="a.tsv""#, "N=2"]),
            (r#"TAB=\"\\t\" QUOTE=\"\\\"\" N"#, &[r#"TAB="\t""#, r#"QUOTE="\"""#, "N"]),
            (r"TWICE\(x\)=\(x\*2\) 'ID(x)=(x)'", &["TWICE(x)=(x*2)", "ID(x)=(x)"]),
            (r#"A=\"a b\" B=\"c\ d\" C='1 + 2'"#, &[r#"A="a b""#, r#"B="c d""#, "C=1 + 2"]),
            (r#"A=\"it's\" B=\"it\'s\""#, &[r#"A="it's""#, r#"B="it's""#]),
            ("  EMPTY= \t ONE\n", &["EMPTY=", "ONE"]),
        ] {
            for bare_quotes in [BareQuotes::Kept, BareQuotes::Removed] {
                assert_eq!(definitions(text, bare_quotes), expected, "{text}");
            }
        }
    }

    #[test]
    fn a_string_in_bare_quotes_is_left_as_it_is() {
        let strings = [r#"A="a.tsv""#, r#"B="it's a \"b\"\t\\""#, r#"C="""#, r#"F(x)=cat(x,"'")"#];
        assert_eq!(definitions(&strings.join(" "), BareQuotes::Kept), strings);
        assert_eq!(definitions(r#"N="3" M=4"#, BareQuotes::Removed), ["N=3", "M=4"]);
    }

    #[test]
    fn a_quote_that_is_never_closed_is_a_character_like_any_other() {
        let words = ["DIR=/home/o'brien", "INCH=5\"", "END=\\"];
        assert_eq!(definitions(&words.join(" "), BareQuotes::Kept), words);
    }
}
