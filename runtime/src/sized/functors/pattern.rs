//! `match`: ECMAScript regular expressions over bytes, which must cover the whole text.

use regress::Regex;
use rustc_hash::FxHashMap;

use super::{Site, Word};

/// The patterns that one thread has compiled, by symbol. A bad one is `None`.
#[derive(Default)]
pub struct Patterns(FxHashMap<Word, Option<Regex>>);

/// C++ adds these to ECMAScript, for use inside brackets.
const CLASSES: [(&str, &str); 15] = [
    ("[:alnum:]", "0-9A-Za-z"),
    ("[:alpha:]", "A-Za-z"),
    ("[:blank:]", r" \t"),
    ("[:cntrl:]", r"\x00-\x1f\x7f"),
    ("[:d:]", "0-9"),
    ("[:digit:]", "0-9"),
    ("[:graph:]", "!-~"),
    ("[:lower:]", "a-z"),
    ("[:print:]", " -~"),
    ("[:punct:]", r"!-/:-@\[-`{-~"),
    ("[:s:]", r" \t-\r"),
    ("[:space:]", r" \t-\r"),
    ("[:upper:]", "A-Z"),
    ("[:w:]", "0-9A-Za-z_"),
    ("[:xdigit:]", "0-9A-Fa-f"),
];

/// `None` for a bad pattern, which neither matches nor fails to.
pub fn matches(site: Site<'_, '_>, pattern: Word, text: Word) -> Option<bool> {
    let mut patterns = site.worker.patterns.borrow_mut();
    let compiled = patterns.0.entry(pattern).or_insert_with(|| {
        let pattern = site.worker.symbol(pattern);
        let warn = |error: &regress::Error| {
            let pattern = String::from_utf8_lossy(pattern);
            site.warn(format_args!("the pattern {pattern:?} is not a regular expression: {error}"));
        };
        compile(pattern).inspect_err(warn).ok()
    });
    Some(covers(compiled.as_ref()?, site.worker.symbol(text)))
}

fn compile(pattern: &[u8]) -> Result<Regex, regress::Error> {
    let pattern =
        CLASSES.iter().fold(spread(pattern), |pattern, (name, set)| pattern.replace(name, set));
    // Alone first, or the brackets below would mend a pattern such as `a)(b`.
    Regex::new(&pattern)?;
    Regex::new(&format!("^(?:{pattern})$"))
}

fn covers(regex: &Regex, text: &[u8]) -> bool {
    match std::str::from_utf8(text) {
        Ok(text) if text.is_ascii() => regex.find_ascii(text).is_some(),
        _ => regex.find(&spread(text)).is_some(),
    }
}

/// One character for each byte. Those beyond ASCII go where none is a space or a letter.
fn spread(bytes: &[u8]) -> String {
    const PRIVATE_USE: u32 = 0xE000;
    let offset = |byte: u8| if byte.is_ascii() { 0 } else { PRIVATE_USE };
    bytes.iter().filter_map(|&byte| char::from_u32(offset(byte) + u32::from(byte))).collect()
}

#[test]
fn patterns_cover_the_bytes_of_the_text() {
    let check =
        |pattern: &str, text: &str| covers(&compile(pattern.as_bytes()).unwrap(), text.as_bytes());
    assert!(check("a|ab", "ab") && check(r"(a)\1", "aa") && check("[[:alpha:]_]+", "a_Z"));
    assert!(check("..", "é") && check("é", "é") && !check(".", "é") && !check(".", "\n"));
    assert!(!check("a", "ab") && compile(b"a)(b").is_err());
}
