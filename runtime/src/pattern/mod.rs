//! The regular expressions of `match`: C++'s `std::regex` with its default grammar, on bytes, as
//! GCC's library has it on x86. That is what Soufflé's users wrote their patterns for.
//!
//! No crate has this dialect. Unlike in JavaScript, a reference to a group that has not matched
//! fails, a loop does not clear its groups, and quantifiers stack. [`parse`] turns a pattern into
//! instructions, with the [`sets`] of bytes that they accept, and [`search`] runs them.

mod parse;
mod search;
mod sets;

pub use search::Scratch;
use sets::ByteSet;

pub struct Pattern {
    /// The last is `Accept`.
    code: Vec<Instruction>,
    groups: usize,
    has_references: bool,
}

/// An offset counts from its own instruction, so that a piece of code can be copied as it is.
#[derive(Clone, Copy)]
enum Instruction {
    Byte(ByteSet),
    /// As many of these bytes as there are, and then ever fewer.
    Run(ByteSet),
    Jump(isize),
    /// The next instruction, or else the one at this offset.
    Either(isize),
    /// The body of a quantifier once more, or what follows it. A lazy one tries that first.
    Repeat {
        body: isize,
        exit: isize,
        lazy: bool,
    },
    Open(usize),
    Close(usize),
    Reference(usize),
    AtStart,
    AtEnd,
    AtWordBoundary(bool),
    /// Whether the code from the next instruction to its own `Accept` must match here.
    LookAhead {
        wanted: bool,
        exit: isize,
    },
    Accept,
}

impl Pattern {
    /// The error says what is wrong with the pattern.
    pub fn new(pattern: &[u8]) -> Result<Self, &'static str> {
        parse::parse(pattern)
    }

    /// Whether the pattern matches the whole of `text`.
    pub fn covers(&self, text: &[u8], scratch: &mut Scratch) -> bool {
        search::covers(self, text, scratch)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn covers(pattern: &str, text: impl AsRef<[u8]>) -> bool {
        Pattern::new(pattern.as_bytes()).unwrap().covers(text.as_ref(), &mut Scratch::default())
    }

    #[test]
    fn patterns_cover_the_bytes_of_the_text() {
        assert!(covers("a|ab", "ab") && covers(r"(a)\1", "aa") && covers("[[:alpha:]_]+", "a_Z"));
        assert!(covers("..", "é") && covers("é", "é") && !covers(".", "é") && !covers(".", "\n"));
        assert!(covers(r"[\x80-\xff]\xa9", "é") && !covers(r"[^\x00-\x7f]", "a"));
        assert!(!covers("a", "ab"));
    }

    #[test]
    fn the_grammar_is_that_of_cpp() {
        assert!(
            covers("[:alpha:]", ":") && !covers("[:alpha:]", "b") && covers("[[:ALPHA:]]", "b")
        );
        assert!(covers("a**", "aa") && covers("a{2}{2}", "aaaa") && covers("a}]", "a}]"));
        assert!(!covers(r"(a)?b\1", "b") && covers(r"(?:(a)|b)*\1", "aba"));
        assert!(covers("[[.hyphen.][=a=]]+", "-aA") && !covers("[]a", "a") && covers("[^]", "\n"));
        for bad in [
            "a)(b",
            "{",
            "a{",
            "a{,2}",
            "a{2,1}",
            "*",
            "^*",
            r"\1(a)",
            r"(a\1)",
            "(?<=a)b",
            "(?i)a",
            r"[\w-a]",
            "[b-a]",
            "[[:any:]]",
            r"\x4",
            "a{99999999999999999999}",
            "(a{999}){999}",
        ] {
            assert!(Pattern::new(bad.as_bytes()).is_err(), "{bad}");
        }
    }

    /// Where GCC's library departs from the standard, or depends on `char` having a sign.
    #[test]
    fn the_corners_are_those_of_gcc_on_x86() {
        assert!(covers(r"\cA", "A") && covers(r"\u0161", "a") && covers("a(?=^b)b", "ab"));
        assert!(Pattern::new(br"[\x00-\xff]").is_err() && covers(r"[\xff-\x01]", "\0"));
    }

    #[test]
    fn no_text_or_pattern_exhausts_the_stack_or_the_clock() {
        assert!(covers("(a|b)*", "ab".repeat(500_000)));
        assert!(!covers("(a*)*(a|aa)*b", "a".repeat(500)));
        assert!(Pattern::new("(".repeat(100_000).as_bytes()).is_err());
    }
}
