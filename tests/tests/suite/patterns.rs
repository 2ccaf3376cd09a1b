//! `match` against C++'s `std::regex`, on generated patterns. `DLC_PATTERNS` sets their number.
//!
//! Other libraries and processors differ from this one in the corners, so they are no oracle.
#![cfg(all(target_os = "linux", target_env = "gnu", target_arch = "x86_64"))]

use std::collections::BTreeSet;

use dlc_tests::Folder;
use fastrand::Rng;

/// A bad pattern neither matches nor fails to, and so has no rows.
const PROGRAM: &str = r#"
.decl pattern, text(id: number, it: symbol)
.input pattern, text
.decl verdict(pattern: number, text: number, matches: number)
.output verdict
verdict(i, j, 1) :- pattern(i, p), text(j, t), match(p, t).
verdict(i, j, 0) :- pattern(i, p), text(j, t), !match(p, t).
"#;

const ORACLE: &str = r#"
#include <fstream>
#include <iostream>
#include <regex>

std::vector<std::string> read(const char *name) {
    std::ifstream file(name);
    std::vector<std::string> all;
    for (std::string line; getline(file, line);) all.push_back(line.substr(line.find('\t') + 1));
    return all;
}

int main() {
    auto patterns = read("pattern.facts"), texts = read("text.facts");
    for (size_t i = 0; i < patterns.size(); i++) try {
        std::regex pattern(patterns[i]);
        for (size_t j = 0; j < texts.size(); j++)
            std::cout << i << '\t' << j << '\t' << std::regex_match(texts[j], pattern) << '\n';
    } catch (const std::regex_error &) {}
}
"#;

const ATOMS: &str =
    r"a a a b b . . 1 - _ é ] } : \d \w \W \s \. \x61 \xc3 \xa9 \u0061 \0 \1 \1 \2 [:alpha:]";
const MEMBERS: &str = r"a b a-b 0-9 - ^ [ : é \] \d \W \b \x80-\xff \x00-\x7f b-a \w-a [:alpha:] [:digit:] [:punct:] [:none:] [.a.] [.hyphen.] [=a=]";
const QUANTIFIERS: &str = "* * + ? *? +? ?? {2} {0,1} {1,} {1,2}? {0} ** +*";
const ASSERTIONS: &str = r"^ $ \b \B";
const SLIPS: &str = r"{ ( ) [ * {1 {,2} {2,1} (? (?<a \ \x6 \9";
const LETTERS: &str = "a a a b b 1 - _ : é ] A";

fn pick(dice: &mut Rng, words: &'static str) -> &'static str {
    dice.choice(Vec::from_iter(words.split(' '))).unwrap()
}

fn several(dice: &mut Rng, most: usize, mut one: impl FnMut(&mut Rng) -> String) -> String {
    (0..dice.usize(..=most)).map(|_| one(dice)).collect()
}

fn pattern(dice: &mut Rng, depth: usize) -> String {
    several(dice, 3, |dice| {
        let atom = match dice.u8(..40) {
            0 => return pick(dice, SLIPS).to_owned(),
            1..=2 => return pick(dice, ASSERTIONS).to_owned(),
            3..=6 => return "|".to_owned(),
            7..=8 if depth > 0 => return format!("({}{})", pick(dice, "?= ?!"), pattern(dice, 0)),
            9..=16 if depth > 0 => format!("({})", pattern(dice, depth - 1)),
            17..=18 if depth > 0 => format!("(?:{})", pattern(dice, depth - 1)),
            19..=24 => format!("[{}]", several(dice, 3, |dice| pick(dice, MEMBERS).to_owned())),
            _ => pick(dice, ATOMS).to_owned(),
        };
        // The oracle takes exponential time in the depth of quantifiers.
        let is_repeated = dice.bool() && atom.matches(['*', '+', '{']).count() < 2;
        atom + if is_repeated { pick(dice, QUANTIFIERS) } else { "" }
    })
}

fn numbered(lines: &[String]) -> String {
    lines.iter().enumerate().map(|(id, line)| format!("{id}\t{line}\n")).collect()
}

#[test]
fn match_agrees_with_cpp() {
    let count = std::env::var("DLC_PATTERNS").map_or(5_000, |count| count.parse().unwrap());
    let dice = &mut Rng::with_seed(count);
    let patterns = Vec::from_iter(BTreeSet::from_iter((0..count).map(|_| pattern(dice, 2))));
    let texts = (0..90).map(|_| several(dice, 3, |dice| pick(dice, LETTERS).to_owned()));
    let texts = Vec::from_iter(BTreeSet::from_iter(texts));
    let folder = Folder::new();
    folder.write("pattern.facts", numbered(&patterns)).write("text.facts", numbered(&texts));
    folder.write("p.dl", PROGRAM).dlc(["--dev", "-w", "p.dl"]).succeeds();
    let expected = folder.write("oracle.cpp", ORACLE).shell("c++ oracle.cpp && ./a.out").succeeds();

    let found = folder.read("verdict.csv");
    let [found, expected] =
        [&found, &expected.stdout].map(|rows| BTreeSet::from_iter(rows.lines()));
    let differences = found.symmetric_difference(&expected).map(|row| {
        let ids = Vec::from_iter(row.split('\t').map(|id| id.parse::<usize>().unwrap()));
        (&patterns[ids[0]], &texts[ids[1]])
    });
    let differences = std::collections::BTreeMap::from_iter(differences);
    assert!(differences.is_empty(), "patterns and texts that differ: {differences:#?}");
    let matched = expected.iter().filter(|row| row.ends_with('1')).count();
    let refused = patterns.len() - expected.len() / texts.len();
    assert!(matched > patterns.len() && refused > patterns.len() / 20, "{matched} and {refused}");
}
