//! From the text of a pattern to its instructions.

use super::sets::{ByteSet, character_named};
use super::{Instruction, Pattern};

/// C++ refuses a pattern of about this size too.
const MOST_INSTRUCTIONS: usize = 100_000;
/// Parsing recurses over groups, and matching over look-aheads.
const DEEPEST_GROUP: usize = 250;

const TOO_LARGE: &str = "it is too large";

type Code = Vec<Instruction>;
type Parsed<T> = Result<T, &'static str>;

pub fn parse(pattern: &[u8]) -> Parsed<Pattern> {
    let mut parser = Parser { rest: pattern, closed: Vec::new(), depth: 0, has_references: false };
    let mut code = parser.alternatives()?;
    if !parser.rest.is_empty() {
        return Err("a `)` has no partner");
    }
    code.push(Instruction::Accept);
    Ok(Pattern { code, groups: parser.closed.len(), has_references: parser.has_references })
}

struct Parser<'a> {
    rest: &'a [u8],
    /// For each group so far, whether it has ended.
    closed: Vec<bool>,
    depth: usize,
    has_references: bool,
}

/// What a backslash starts, or one member of a bracket.
#[derive(Clone, Copy)]
enum Item {
    Byte(u8),
    Class(ByteSet),
}

impl Item {
    fn set(self) -> ByteSet {
        match self {
            Self::Byte(byte) => ByteSet::one(byte),
            Self::Class(set) => set,
        }
    }
}

impl Parser<'_> {
    fn next(&mut self) -> Option<u8> {
        self.rest.split_off_first().copied()
    }

    fn eat(&mut self, text: &[u8]) -> bool {
        self.rest.strip_prefix(text).map(|rest| self.rest = rest).is_some()
    }

    fn number(&mut self) -> Option<usize> {
        let length = self.rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
        let digits = self.rest.split_off(..length)?.iter().map(|digit| usize::from(digit - b'0'));
        digits.reduce(|value, digit| value.saturating_mul(10).saturating_add(digit))
    }

    fn alternatives(&mut self) -> Parsed<Code> {
        let (mut code, mut exits) = (Code::new(), Vec::new());
        loop {
            let choice = self.sequence()?;
            if !self.eat(b"|") {
                code.extend(choice);
                break;
            }
            code.push(Instruction::Either(length(&choice) + 2));
            code.extend(choice);
            exits.push(code.len());
            code.push(Instruction::Jump(0));
            check_size(code.len())?;
        }
        for exit in exits {
            code[exit] = Instruction::Jump(length(&code[exit..]));
        }
        Ok(code)
    }

    fn sequence(&mut self) -> Parsed<Code> {
        let mut code = Code::new();
        while !matches!(self.rest, [] | [b'|' | b')', ..]) {
            match self.assertion()? {
                Some(assertion) => code.extend(assertion),
                None => code.extend(self.quantified()?),
            }
            check_size(code.len())?;
        }
        Ok(code)
    }

    fn assertion(&mut self) -> Parsed<Option<Code>> {
        let simple: [(&[u8], Instruction); 4] = [
            (b"^", Instruction::AtStart),
            (b"$", Instruction::AtEnd),
            (br"\b", Instruction::AtWordBoundary(true)),
            (br"\B", Instruction::AtWordBoundary(false)),
        ];
        if let Some((_, instruction)) = simple.into_iter().find(|(text, _)| self.eat(text)) {
            return Ok(Some(vec![instruction]));
        }
        let wanted = self.eat(b"(?=");
        if !wanted && !self.eat(b"(?!") {
            return Ok(None);
        }
        let body = self.rest_of_group()?;
        let start = Instruction::LookAhead { wanted, exit: length(&body) + 2 };
        Ok(Some([&[start], &body[..], &[Instruction::Accept]].concat()))
    }

    fn quantified(&mut self) -> Parsed<Code> {
        let mut code = self.atom()?;
        while let Some((least, most)) = self.quantifier()? {
            code = repeat(code, least, most, self.eat(b"?"))?;
        }
        Ok(code)
    }

    /// The least and the most repetitions.
    fn quantifier(&mut self) -> Parsed<Option<(usize, Option<usize>)>> {
        const BAD_BRACE: &str = "a `{` must start a count such as `{2}` or `{2,5}`, or be escaped";
        let marks = [(b"*", (0, None)), (b"+", (1, None)), (b"?", (0, Some(1)))];
        if let Some((_, bounds)) = marks.into_iter().find(|(mark, _)| self.eat(*mark)) {
            return Ok(Some(bounds));
        }
        if !self.eat(b"{") {
            return Ok(None);
        }
        let least = self.number().ok_or(BAD_BRACE)?;
        let most = if self.eat(b",") { self.number() } else { Some(least) };
        let is_sound = self.eat(b"}") && most.is_none_or(|most| least <= most);
        if is_sound { Ok(Some((least, most))) } else { Err(BAD_BRACE) }
    }

    fn atom(&mut self) -> Parsed<Code> {
        let set = match self.next().expect("a sequence stops at the end of the pattern") {
            b'*' | b'+' | b'?' | b'{' => {
                return Err("a `*`, `+`, `?` or `{` has nothing to repeat");
            }
            b'(' => return self.group(),
            b'\\' if matches!(self.rest, [b'1'..=b'9', ..]) => return self.reference(),
            b'\\' => self.escape()?.set(),
            b'[' => self.bracket()?,
            b'.' => ByteSet::of(|byte| byte != b'\n' && byte != b'\r'),
            byte => ByteSet::one(byte),
        };
        Ok(vec![Instruction::Byte(set)])
    }

    fn group(&mut self) -> Parsed<Code> {
        if self.eat(b"?:") {
            return self.rest_of_group();
        } else if self.eat(b"?") {
            return Err("`(?` must go on with `:`, `=` or `!`");
        }
        let group = self.closed.len();
        self.closed.push(false);
        let body = self.rest_of_group()?;
        self.closed[group] = true;
        Ok([&[Instruction::Open(group)], &body[..], &[Instruction::Close(group)]].concat())
    }

    fn rest_of_group(&mut self) -> Parsed<Code> {
        if self.depth == DEEPEST_GROUP {
            return Err("its groups are nested too deeply");
        }
        self.depth += 1;
        let body = self.alternatives()?;
        self.depth -= 1;
        if self.eat(b")") { Ok(body) } else { Err("a `(` has no partner") }
    }

    fn reference(&mut self) -> Parsed<Code> {
        let group = self.number().expect("a digit follows the backslash") - 1;
        if self.closed.get(group) != Some(&true) {
            return Err("a back-reference must come after the end of its group");
        }
        self.has_references = true;
        Ok(vec![Instruction::Reference(group)])
    }

    fn escape(&mut self) -> Parsed<Item> {
        const CUT_SHORT: &str = "it ends in the middle of an escape";
        Ok(Item::Byte(match self.next().ok_or(CUT_SHORT)? {
            letter @ (b'd' | b'D' | b's' | b'S' | b'w' | b'W') => {
                let class = ByteSet::class(&[letter]).expect("these letters name classes");
                return Ok(Item::Class(class.inverted_if(letter.is_ascii_uppercase())));
            }
            b'B' | b'1'..=b'9' => return Err("`\\B` and back-references cannot be in brackets"),
            b'0' => 0,
            b'b' => 0x08,
            b't' => b'\t',
            b'n' => b'\n',
            b'v' => 0x0b,
            b'f' => 0x0c,
            b'r' => b'\r',
            b'c' => self.next().ok_or(CUT_SHORT)?,
            b'x' => self.hexadecimal(2)?,
            b'u' => self.hexadecimal(4)?,
            byte => byte,
        }))
    }

    /// The lowest byte of the number.
    fn hexadecimal(&mut self, digits: usize) -> Parsed<u8> {
        let value = (0..digits)
            .try_fold(0, |value, _| Some(value << 4 | char::from(self.next()?).to_digit(16)?));
        Ok(value.ok_or("`\\x` needs two hexadecimal digits, and `\\u` four")? as u8)
    }

    fn bracket(&mut self) -> Parsed<ByteSet> {
        let inverts = self.eat(b"^");
        // The last member, unless that was a range.
        let (mut set, mut last) = (ByteSet::default(), None);
        while !self.eat(b"]") {
            let member = match (last.take(), self.rest) {
                (Some(first), [b'-', next, ..]) if *next != b']' => self.range(first)?,
                _ => last.insert(self.member()?).set(),
            };
            set = set.union(member);
        }
        Ok(set.inverted_if(inverts))
    }

    fn range(&mut self, first: Item) -> Parsed<ByteSet> {
        self.eat(b"-");
        let is_named = self.rest.starts_with(b"[.");
        let (Item::Byte(first), Item::Byte(last), false) = (first, self.member()?, is_named) else {
            return Err("each end of a range must be one byte");
        };
        let range = first as i8..=last as i8;
        if range.is_empty() {
            return Err("a range runs backwards, where the bytes from `\\x80` come before `\\x00`");
        }
        Ok(ByteSet::of(|byte| range.contains(&(byte as i8))))
    }

    fn member(&mut self) -> Parsed<Item> {
        match (self.next().ok_or("a `[` has no partner")?, self.rest) {
            (b'\\', _) => self.escape(),
            (b'[', &[mark @ (b':' | b'.' | b'='), ref after @ ..]) => {
                let (name, after) = after.split_at(memchr::memchr(mark, after).unwrap_or(0));
                self.rest = after;
                let item = match mark {
                    b':' => ByteSet::class(name).map(Item::Class),
                    b'.' => character_named(name).map(Item::Byte),
                    _ => character_named(name).map(|named| {
                        Item::Class(ByteSet::of(|byte| byte.eq_ignore_ascii_case(&named)))
                    }),
                };
                let item = item.filter(|_| self.eat(&[mark, b']']));
                item.ok_or("it names a class or a character that does not exist")
            }
            (byte, _) => Ok(Item::Byte(byte)),
        }
    }
}

fn repeat(body: Code, least: usize, most: Option<usize>, lazy: bool) -> Parsed<Code> {
    let copies = most.unwrap_or(least).max(1);
    check_size(copies.saturating_mul(body.len() + 1))?;
    let (mut code, size) = (body.repeat(least), length(&body));
    match (most, &body[..]) {
        (None, &[Instruction::Byte(set)]) if !lazy => code.push(Instruction::Run(set)),
        (None, _) if least > 0 => code.push(Instruction::Repeat { body: -size, exit: 1, lazy }),
        (None, _) => {
            code.push(Instruction::Repeat { body: 1, exit: size + 2, lazy });
            code.extend(body);
            code.push(Instruction::Jump(-size - 1));
        }
        (Some(most), _) => {
            for left in (1..=(most - least) as isize).rev() {
                code.push(Instruction::Repeat { body: 1, exit: left * (size + 1), lazy });
                code.extend(&body);
            }
        }
    }
    Ok(code)
}

fn check_size(instructions: usize) -> Parsed<()> {
    if instructions > MOST_INSTRUCTIONS { Err(TOO_LARGE) } else { Ok(()) }
}

fn length(code: &[Instruction]) -> isize {
    code.len() as isize
}
