//! Random rows come out sorted, and whatever is written reads back the same, in every format.

use std::collections::BTreeSet;
use std::fs;

use dlc_tests::{Folder, scaled};

use super::{assert_silent, build_in};

/// Programs that use the optional formats all use every one of them and wide words, so that the
/// runtime is compiled only once more.
pub const FLAGS: &[&str] = &["--word-size", "64"];

const DECLARATIONS: &str = "
.type List = [head: symbol, tail: List]
.type Value = Missing {} | Pair {left: number, right: List}
#define COLUMNS (name: symbol, stock: number, bits: unsigned, value: Value, weight: float)
";

/// Each format's options, and whether it can hold any symbol.
type Format = (&'static str, bool);

const TEXT_FORMATS: [Format; 5] = [
    ("rfc4180=true", true),
    ("rfc4180=true, delimiter=\"-\", headers=true", true),
    ("headers=false", false),
    ("delimiter=\", \", headers=true", false),
    ("delimiter=\"<>\"", false),
];

const OPTIONAL_FORMATS: [Format; 4] = [
    ("rfc4180=true, compress=true", true),
    ("IO=jsonfile", true),
    ("IO=jsonfile, format=object", true),
    ("IO=sqlite", true),
];

/// The order of the fields is the order that output is documented to have. The float is last, and
/// is a function of the rest.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Row {
    name: Vec<u8>,
    count: i64,
    bits: u64,
    value: Option<(i64, Vec<Vec<u8>>)>,
}

struct Generator {
    state: u64,
    word_bits: u32,
    alphabet: &'static [u8],
}

impl Generator {
    /// SplitMix64.
    fn next(&mut self) -> u64 {
        self.state = self.state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.state ^ self.state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    fn below(&mut self, limit: usize) -> usize {
        self.next() as usize % limit
    }

    /// A shift that leaves a word, or often very few bits, so that rows tie on their first columns.
    fn shift(&mut self) -> u32 {
        [64 - self.word_bits, 50, 63][self.below(3)]
    }

    fn number(&mut self) -> i64 {
        self.next() as i64 >> self.shift()
    }

    fn symbol(&mut self) -> Vec<u8> {
        let length = [0, 1, 2, 9, 20][self.below(5)];
        (0..length).map(|_| self.alphabet[self.below(self.alphabet.len())]).collect()
    }

    fn row(&mut self) -> Row {
        let list = (0..self.below(3)).map(|_| self.symbol()).collect();
        let value = (self.below(4) > 0).then_some((self.number(), list));
        Row { name: self.symbol(), count: self.number(), bits: self.next() >> self.shift(), value }
    }
}

fn escaped(text: &[u8], special: &[u8], escape: u8) -> Vec<u8> {
    let inner = text
        .iter()
        .flat_map(|byte| special.contains(byte).then_some(escape).into_iter().chain([*byte]));
    b"\"".iter().copied().chain(inner).chain(*b"\"").collect()
}

impl Row {
    /// As `rfc4180=true` writes it, up to the float.
    fn text(&self) -> Vec<u8> {
        let mut value = b"$Missing".to_vec();
        if let Some((left, list)) = &self.value {
            value = format!("$Pair({left}, ").into_bytes();
            for head in list {
                value.extend([b"[", &escaped(head, b"\"\\", b'\\')[..], b", "].concat());
            }
            value.extend(format!("nil{})", "]".repeat(list.len())).bytes());
        }
        let numbers = format!(",{},{},", self.count, self.bits).into_bytes();
        [escaped(&self.name, b"\"", b'"'), numbers, escaped(&value, b"\"", b'"'), vec![b',']]
            .concat()
    }

    /// The shortest spelling of a float with any exponent, or of one of the special values.
    fn weight(&self, word_bits: u32) -> String {
        let bits = (self.bits ^ self.count as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        match bits % 16 {
            special @ 0..5 => ["-0", "inf", "-inf", "nan", "-nan"][special as usize].to_owned(),
            _ => shortest(
                &format!(
                    "{:e}",
                    if word_bits == 64 {
                        f64::from_bits(bits)
                    } else {
                        f32::from_bits(bits as u32).into()
                    }
                ),
                word_bits,
            ),
        }
    }
}

/// One spelling for all those of a float.
fn shortest(text: &str, word_bits: u32) -> String {
    match word_bits {
        _ if text.to_lowercase().ends_with("nan") => text.to_lowercase(),
        64 => format!("{:e}", text.parse::<f64>().unwrap()),
        _ => format!("{:e}", text.parse::<f32>().unwrap()),
    }
}

/// Builds `writer`, which copies `row.facts` to each format, and `reader`, which copies each back.
fn build(formats: &[Format], flags: &[&str]) -> Folder {
    let mut writer = format!("{DECLARATIONS}.decl row COLUMNS\n.input row(rfc4180=true)\n");
    let mut reader = DECLARATIONS.to_owned();
    for (index, (options, _)) in formats.iter().enumerate() {
        let options = format!("({options}, filename=\"{index}.data\", name=\"row\")\n");
        writer += &format!(".output row{options}");
        reader += &format!(".decl copy{index} COLUMNS\n.input copy{index}{options}");
        reader += &format!(".output copy{index}(rfc4180=true)\n");
    }
    let folder = Folder::new();
    build_in(&folder, "writer", &writer, flags);
    build_in(&folder, "reader", &reader, flags);
    folder
}

fn assert_holds(mut output: &[u8], rows: &BTreeSet<Row>, word_bits: u32, context: &str) {
    for row in rows {
        let expected = row.text();
        let Some(rest) = output.strip_prefix(&expected[..]) else {
            panic!("{context}: expected {}", expected.escape_ascii());
        };
        let end = rest.iter().position(|&byte| byte == b'\n').unwrap();
        let weight = std::str::from_utf8(&rest[..end]).unwrap();
        assert_eq!(
            shortest(weight, word_bits),
            shortest(&row.weight(word_bits), word_bits),
            "{context}"
        );
        output = &rest[end + 1..];
    }
    assert!(output.is_empty(), "{context}: there are too many rows");
}

fn check(formats: &[Format], word_bits: u32, flags: &[&str]) {
    let folder = build(formats, flags);
    let many = scaled(50_000);
    for (seed, count) in [(1, 0), (2, 1), (3, 40), (4, 700), (5, many), (6, many)] {
        let is_wild = seed % 2 == 1;
        let alphabet: &[u8] = if is_wild { b"ab\"\\,[])$ \t\r\n\0\xc3\xff-" } else { b"abc.-\xe9" };
        let mut generator = Generator { state: seed, word_bits, alphabet };
        let rows: Vec<Row> = (0..count).map(|_| generator.row()).collect();
        let lines =
            rows.iter().map(|row| [row.text(), row.weight(word_bits).into(), vec![b'\n']].concat());
        folder.write("row.facts", lines.collect::<Vec<_>>().concat());
        let threads = format!("-j{}", seed % 3 + 1);
        assert_silent(folder.run("writer", &["-w", &threads]));
        let usable = |index: usize| formats[index].1 || !is_wild;
        for index in (0..formats.len()).filter(|&index| !usable(index)) {
            folder.write(format!("{index}.data"), "");
        }
        assert_silent(folder.run("reader", &[&threads]));
        let rows = rows.into_iter().collect();
        for index in (0..formats.len()).filter(|&index| usable(index)) {
            let output = fs::read(folder.path(format!("copy{index}.csv"))).unwrap();
            assert_holds(&output, &rows, word_bits, &format!("seed {seed}, {}", formats[index].0));
        }
    }
}

#[test]
fn text_reads_back() {
    check(&TEXT_FORMATS, 32, &[]);
}

#[test]
fn every_format_reads_back_with_wide_words() {
    check(&[&TEXT_FORMATS[..], &OPTIONAL_FORMATS].concat(), 64, FLAGS);
}
