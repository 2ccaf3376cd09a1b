//! Sets of bytes, and the names that a pattern has for some of them.

#[derive(Clone, Copy, Default)]
pub struct ByteSet([u64; 4]);

/// POSIX's names for the ASCII characters, in their order. A letter is its own name.
const CHARACTER_NAMES: &str = "NUL SOH STX ETX EOT ENQ ACK alert backspace tab newline \
    vertical-tab form-feed carriage-return SO SI DLE DC1 DC2 DC3 DC4 NAK SYN ETB CAN EM SUB ESC \
    IS4 IS3 IS2 IS1 space exclamation-mark quotation-mark number-sign dollar-sign percent-sign \
    ampersand apostrophe left-parenthesis right-parenthesis asterisk plus-sign comma hyphen period \
    slash zero one two three four five six seven eight nine colon semicolon less-than-sign \
    equals-sign greater-than-sign question-mark commercial-at \
    A B C D E F G H I J K L M N O P Q R S T U V W X Y Z \
    left-square-bracket backslash right-square-bracket circumflex underscore grave-accent \
    a b c d e f g h i j k l m n o p q r s t u v w x y z \
    left-curly-bracket vertical-line right-curly-bracket tilde DEL";

impl ByteSet {
    pub fn of(has: impl Fn(u8) -> bool) -> Self {
        (0..=u8::MAX).filter(|&byte| has(byte)).map(Self::one).fold(Self::default(), Self::union)
    }

    pub fn one(byte: u8) -> Self {
        let mut set = Self::default();
        set.0[usize::from(byte / 64)] = 1 << (byte % 64);
        set
    }

    /// The set that `[:name:]` stands for.
    pub fn class(name: &[u8]) -> Option<Self> {
        Some(Self::of(match &name.to_ascii_lowercase()[..] {
            b"alnum" => |byte: u8| byte.is_ascii_alphanumeric(),
            b"alpha" => |byte: u8| byte.is_ascii_alphabetic(),
            b"blank" => |byte| matches!(byte, b' ' | b'\t'),
            b"cntrl" => |byte: u8| byte.is_ascii_control(),
            b"d" | b"digit" => |byte: u8| byte.is_ascii_digit(),
            b"graph" => |byte: u8| byte.is_ascii_graphic(),
            b"lower" => |byte: u8| byte.is_ascii_lowercase(),
            b"print" => |byte| matches!(byte, b' '..=b'~'),
            b"punct" => |byte: u8| byte.is_ascii_punctuation(),
            b"s" | b"space" => |byte| matches!(byte, b' ' | b'\t'..=b'\r'),
            b"upper" => |byte: u8| byte.is_ascii_uppercase(),
            b"w" => is_word,
            b"xdigit" => |byte: u8| byte.is_ascii_hexdigit(),
            _ => return None,
        }))
    }

    pub fn union(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }

    pub fn inverted_if(self, inverts: bool) -> Self {
        Self(self.0.map(|word| if inverts { !word } else { word }))
    }

    #[inline]
    pub fn has(&self, byte: u8) -> bool {
        self.0[usize::from(byte / 64)] >> (byte % 64) & 1 == 1
    }
}

pub fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

/// The byte that `[.name.]` stands for.
pub fn character_named(name: &[u8]) -> Option<u8> {
    CHARACTER_NAMES.split(' ').zip(0..).find(|(each, _)| each.as_bytes() == name).map(|(_, it)| it)
}
