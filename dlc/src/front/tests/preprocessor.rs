//! The preprocessor against C's rules, and programs as editors save them.

use std::io::ErrorKind;
use std::path::Path;

use dlc_core::source::Sources;

use super::{analyse_files, errors, rendered};
use crate::front::Options;
use crate::front::preprocess::preprocess;
use crate::front::report::Report;

/// The output, with each gap as one space.
fn expand_files(files: &[(&str, &str)], options: &Options) -> String {
    let read = |path: &Path| {
        let file = files.iter().find(|(name, _)| Path::new(name) == path);
        file.map(|(_, text)| text.as_bytes().to_vec()).ok_or(ErrorKind::NotFound.into())
    };
    let mut report = Report::default();
    let text =
        preprocess(Path::new(files[0].0), &read, options, &mut Sources::default(), &mut report);
    assert_eq!(report.finish(&options.warnings), []);
    let text = String::from_utf8(text.bytes).unwrap();
    text.lines().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" ")
}

fn expand(text: &str) -> String {
    expand_files(&[("main.dl", text)], &Options::default())
}

#[test]
fn macros_expand_as_in_c() {
    for (text, expected) in [
        ("#define A A b\nA", "A b"),
        ("#define A B\n#define B A\nA B", "A B"),
        ("#define F(x) [x]\nF F(1) F (F(2)) F()", "F [1] [[2]] []"),
        ("#define F(x) x G\n#define G(x) F(x)\nF(1)(2)", "1 2 G"),
        ("#define F(x, y) y x\nF((a, b),\n c)", "c (a, b)"),
        ("#define ID(x) x\n#define A a A\nID(ID(A))", "a A"),
        ("#define N 1\n#define S(x) #x\n#define T(x) S(x)\nS(N) T(N)", r#""N" "1""#),
        ("#define S(x) #x\nS( a  \"b\\n\"+c )", r#""a \"b\\n\"+c""#),
        (
            "#define N 1\n#define J(a, b) a ## b\nJ(N, 2) J(, N) J(x, ) J(:, -) J(a b, c d)",
            "N2 1 x :- a bc d",
        ),
        ("#define ab 7\n#define J(a, b, c) a##b##c\nJ(a, , b) z J(, , )", "7 z"),
        ("#define V(a, ...) f(a, ## __VA_ARGS__)\nV(1) V(1, 2, 3)", "f(1) f(1,2, 3)"),
        ("#define V(rest...) [rest] #rest\nV(1, 2)", r#"[1, 2] "1, 2""#),
        ("#define R(x) r(?x, ?x##2, c.x)\nR(a)", "r(?a, ?a2, c.a)"),
        ("#define ID(x) x\nID(a)ID(b)", "a b"),
        ("#define A 1 \\\n + /* one\n two */ 2 // three\nA \"A // A\"", "1 + 2 \"A // A\""),
        ("#define A 1\n#undef A\nA linux unix RAM_DOMAIN_SIZE", "A linux unix 32"),
        (
            "#define HERE __FILE__ __LINE__\n\nHERE\n#line 70 \"other.dl\"\nHERE",
            r#""main.dl" 3 "other.dl" 70"#,
        ),
    ] {
        assert_eq!(expand(text), expected, "{text}");
    }
}

#[test]
fn conditions_follow_c() {
    for (condition, holds) in [
        ("1 + 2 * 3 == 7 && 1 << 2 + 1 == 8", true),
        ("-7 / 2 == -3 && -7 % 2 == -1 && ~0 == -1 && (6 & 3 ^ 1 | 8) == 11", true),
        ("010 == 8 && 0x10 == 16UL && 2 >= 2 && 1 != 2", true),
        ("defined TWO && defined(TWO) && !defined THREE && TWO == 2", true),
        ("UNKNOWN", false),
        ("0 && 1 / 0", false),
        ("1 ? 0 : 1 / 0", false),
    ] {
        let text = format!("#define TWO 2\n#if {condition}\nyes\n#else\nno\n#endif");
        assert_eq!(expand(&text), if holds { "yes" } else { "no" }, "{condition}");
    }
    let nested = "#if 0\n#if 1 /\n#error no\n#else\na\n#endif\ndon't\n#elif 1\nb\n#elif 1 / 0\nc\n#else\nd\n#endif";
    assert_eq!(expand(nested), "b");
}

#[test]
fn includes_search_beside_the_file_and_then_the_options() {
    let files = [
        (
            "top/main.dl",
            "#define NAME \"sub/a.dl\"\n#include NAME\n#include <b.dl>\n.include \"b.dl\"\n.include \"c.dl\" .include \"c.dl\" F(M)",
        ),
        ("top/sub/a.dl", "a\n#include \"b.dl\""),
        ("top/sub/b.dl", "near __FILE__"),
        ("library/b.dl", "#pragma once\nfar"),
        ("library/c.dl", ".once\nc x.once"),
    ];
    let macros =
        [("F(x)", "[x]"), ("M", "1")].map(|(name, text)| (name.to_owned(), text.to_owned()));
    let options = Options {
        include_dirs: vec!["library".into()],
        macros: macros.into(),
        ..Options::default()
    };
    assert_eq!(expand_files(&files, &options), "a near \"b.dl\" far c x.once [1]");
}

#[test]
fn every_way_to_save_a_program_gives_the_same_one() {
    let clean = "#define É \\\n \"é\"\n".replace('É', "WORD")
        + "// note\n.decl a(x: symbol)\na(WORD).\n\na(1).";
    let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
        format!("{mark}{}", clean.replace('\n', "\r\n")).encode_utf16().flat_map(bytes).collect()
    };
    let outcome = |bytes: &[u8]| {
        let analysis = analyse_files(&[("program.dl", bytes)], &Options::default());
        (errors(&analysis), rendered(&analysis), analysis.sources.files()[0].text.clone())
    };
    let expected = outcome(clean.as_bytes());
    assert_eq!(expected.0, ["type-mismatch"]);
    for saved in [
        format!("\u{FEFF}{clean}").into_bytes(),
        clean.replace('\n', "\r\n").into_bytes(),
        clean.replace('\n', "\r").into_bytes(),
        utf16("\u{FEFF}", u16::to_le_bytes),
        utf16("\u{FEFF}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
        utf16("", u16::to_be_bytes),
    ] {
        assert_eq!(outcome(&saved), expected);
    }
}

#[test]
fn bytes_that_are_not_utf8_stay_in_symbols() {
    let analysis = analyse_files(
        &[("program.dl", b".decl a(x: symbol) // \xFF\na(\"caf\xE9\").")],
        &Options::default(),
    );
    let constants: Vec<_> = analysis.program.unwrap().constants.iter().cloned().collect();
    assert_eq!(constants, [dlc_core::Constant::Symbol(b"caf\xE9".to_vec())]);
}
