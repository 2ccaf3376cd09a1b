//! Fact files as people save them, and what is said about those that cannot be read.

use std::fmt::Write;

use dlc_tests::{Folder, Outcome};

use super::{assert_silent, build};

const PROGRAM: &str = r#"
.type List = [head: symbol, tail: List]
.type Tree = Leaf {} | Node {left: Tree, label: number}
.type Colour = Red {} | Green {}

.decl item(name: symbol, stock: number, weight: float)
.decl word(text: symbol)
.decl pair(first: symbol, second: symbol)
.decl mask(bits: unsigned)
.decl flag()
.decl term(list: List, tree: Tree, colour: Colour)
.input item, word, pair, mask, flag, term
.output item, word, pair, mask, flag, term

.decl commas(list: List, tree: Tree, name: symbol)
.input commas(delimiter=", ")
.decl quoted(name: symbol, stock: number)
.input quoted(rfc4180=true, headers=true, columns="2:0")
.decl titled(low: number, high: number)
.input titled(headers=true)
.output commas, titled
.output quoted(rfc4180=true)
"#;

const RELATIONS: [&str; 9] =
    ["item", "word", "pair", "mask", "flag", "term", "commas", "quoted", "titled"];

const ITEMS: &str = "bolt\t-3\t0.5\nécrou 🔩\t12\t2\n";

struct Reader(Folder);

impl Reader {
    fn new() -> Self {
        Self(build(PROGRAM))
    }

    /// Runs the program with `content` for one relation, and nothing for the others.
    fn run(&self, relation: &str, content: impl AsRef<[u8]>, flags: &[&str]) -> Outcome {
        for name in RELATIONS {
            self.0.write(format!("{name}.facts"), "");
        }
        self.0.write(format!("{relation}.facts"), content).run("program", flags)
    }

    fn output(&self, relation: &str) -> String {
        self.0.read(format!("{relation}.csv"))
    }

    #[track_caller]
    fn reads(&self, relation: &str, content: impl AsRef<[u8]>, expected: &str) {
        assert_silent(self.run(relation, &content, &[]));
        assert!(self.output(relation) == expected, "read {:.200?}", self.output(relation));
    }
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn a_mark_keeps_symbols_with_zero_bytes_from_being_read_as_utf16() {
    let symbols = "a\0b\0c\0d\0e\n";
    Reader::new().reads("word", format!("\u{feff}{symbols}"), symbols);
}

#[test]
fn every_way_of_saving_a_file_gives_the_same_rows() {
    let reader = Reader::new();
    // The second is many blocks long.
    for clean in [ITEMS.to_owned(), ITEMS.repeat(30_000)] {
        let marked = format!("\u{feff}{clean}");
        let variants: [Vec<u8>; 12] = [
            marked.clone().into(),
            clean.replace('\n', "\r\n").into(),
            clean.replace('\n', "\r").into(),
            clean.trim_end().into(),
            format!("\n \n{}\t\t\r\n\n", clean.replace('\n', "\n\n")).into(),
            clean.replace("\t12\t2", "\t +012 \t 2. ").into(),
            clean.replace('\n', "\t\n").into(),
            utf16(&marked.replace('\n', "\r\n"), u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(&clean, u16::to_le_bytes),
            utf16(&clean, u16::to_be_bytes),
            marked.chars().flat_map(|character| u32::from(character).to_le_bytes()).collect(),
        ];
        for variant in variants {
            reader.reads("item", variant, ITEMS);
        }
    }
}

#[test]
fn symbols_keep_their_bytes() {
    let reader = Reader::new();
    let content = b" a \n\"b\\n\nc\0d\ncaf\xe9\ne\rf\n";
    reader.run("word", content, &[]).succeeds();
    assert_eq!(std::fs::read(reader.0.path("word.csv")).unwrap(), content);
    let long = format!("a\n{}\n", "x".repeat(3 << 20));
    reader.reads("word", &long, &long);
}

#[test]
fn a_blank_line_is_a_row_only_where_it_can_be_one() {
    let reader = Reader::new();
    reader.reads("word", "a\n\n", "\na\n");
    reader.reads("pair", "\na\tb\n\t\n \n", "\t\na\tb\n");
    reader.reads("mask", "\n0xFFFFFFFF\n\n0b11\n", "3\n4294967295\n");
    reader.reads("flag", "\n", "()\n");
    reader.reads("flag", "", "");
}

#[test]
fn terms_are_read() {
    let reader = Reader::new();
    reader.reads(
        "term",
        "[ a b ,[\"c\\\"]\",nil]] \t$Node( $Leaf() , -1 )\t$Red\nnil\t$Leaf\t$Green\n",
        "nil\t$Leaf\t$Green\n[a b , [c\"], nil]]\t$Node($Leaf, -1)\t$Red\n",
    );
    reader.reads(
        "commas",
        "[a, nil], $Node($Leaf, 1), x,y [1, 2]\n",
        "[a, nil]\t$Node($Leaf, 1)\tx,y [1, 2]\n",
    );
}

#[test]
fn terms_may_be_very_deep() {
    let depth = dlc_tests::scaled(1_000_000);
    let list = |last| format!("{}[{last}, nil]{}", "[a, ".repeat(depth), "]".repeat(depth));
    let row = |last| format!("{}\t$Leaf\t$Red\n", list(last));
    Reader::new().reads("term", row("y") + &row("x"), &(row("x") + &row("y")));
}

#[test]
fn quoted_fields_may_span_lines_and_blocks() {
    let reader = Reader::new();
    let (mut content, mut expected) =
        ("\n\"the\ncount\",unused,name\r\n".to_owned(), String::new());
    for number in 0..40_000 {
        write!(content, "\"{number}\",5\" nail,\"{number:05},\"\"\r\n\"\r\n").unwrap();
        write!(expected, "\"{number:05},\"\"\r\n\",{number}\n").unwrap();
    }
    reader.reads("quoted", &content, &expected);
    assert_silent(reader.run("quoted", &content, &["-j3"]));
    assert!(reader.output("quoted") == expected);
}

#[test]
fn a_fault_is_shown_in_its_place() {
    let outcome = Reader::new().run("item", "a\t1\t1\r\n\r\né\t2\t1,5\r\n", &[]).exits_with(1);
    let expected = r"error: `1,5` is not a float
 --> ./item.facts:3:5
  |
3 | é\t2\t1,5
  |       ^^^ column `weight` of `item(name: symbol, stock: number, weight: float)`
  = help: write a decimal point, not a decimal comma, and no thousands separator
";
    assert_eq!(outcome.stderr, expected);
}

#[test]
fn each_fault_comes_with_its_likely_cause() {
    let reader = Reader::new();
    for (relation, content, place, cause) in [
        ("item", "a,1,2\n", "1:1", "commas, not tabs: change them, or add `delimiter=\",\"`"),
        ("item", "a;1;2,5\n", "1:1", "semicolons, not tabs"),
        ("item", "a 1 2\n", "1:1", "spaces, not tabs"),
        ("item", "\"a\",1,2\n", "1:1", "`rfc4180=true, delimiter=\",\"`"),
        ("item", "a\t1\t2\nb\t1\n", "2:1", "expected 3 fields, found 2"),
        ("item", "Part\tHow many\tKg\na\t1\t2\n", "1:6", "`headers=true`"),
        ("item", "a\t1\t2\nname\tstock\tweight\n", "2:6", "this row is a header"),
        ("item", "Stock list\na\t1\t2\n", "1:1", "title"),
        ("item", "a\t1\t2\n# sold out\n", "2:1", "no comments"),
        ("item", "\"a\"\t\"1\"\t\"2\"\n", "1:5", "`rfc4180=true`"),
        ("item", "a\t2147483648\t2\n", "1:3", "`--word-size 64`"),
        ("item", "a\t99999999999999999999\t2\n", "1:3", "as `symbol`"),
        ("item", "a\t1\t1e39\n", "1:5", "`--word-size 64`"),
        ("item", "a\t1\t1e-60\n", "1:5", "does not fit in a float"),
        ("item", "a\t1.0\t2\n", "1:3", "as `float`"),
        ("item", "a\t1,000\t2\n", "1:3", "thousands separator"),
        ("item", "a\t0x10\t2\n", "1:3", "in decimal"),
        ("item", "a\t\t2\n", "1:3", "the field is empty"),
        ("item", "a\t\u{1b}[2J\t2\n", "1:3", "`\\u{1b}[2J` is not a number"),
        ("item", "a\tN/A\t2\n", "1:3", "missing value"),
        ("item", "a\t(3)\t2\n", "1:3", "`-` in front"),
        ("item", "a\t1\t2 kg\n", "1:5", "no unit"),
        ("item", "a\tb\t1\t2\n", "1:3", "has 4 fields, not 3"),
        ("item", "\"a\nb\"\t1\t2\n", "1:1", "`rfc4180=true`"),
        ("mask", "-1\n", "1:1", "as `number`"),
        ("mask", "4294967297\n", "1:1", "does not fit in an unsigned number of 32 bits"),
        ("term", "[a, nil\t$Leaf\t$Red\n", "1:8", "expected `]`"),
        ("term", "nil\t$Leaf\t$Blue\n", "1:12", "its branches are Green, Red"),
        ("term", "nil\t$Node($Leaf, x)\t$Red\n", "1:18", "`x` is not a number"),
        ("commas", "nil, $Leaf, a]\n", "1:14", "no partner"),
        ("quoted", "header\n1,2,\"a\n3,4,b\n", "2:5", "never closed"),
        ("quoted", "header\n1,2,\"a\"b\n", "2:8", "followed by more text"),
    ] {
        let place = format!("{relation}.facts:{place}\n");
        reader.run(relation, content, &["-w"]).exits_with(1).says(&place).says(cause);
    }
    reader.run("word", b"\xff\xfea\0b", &[]).exits_with(1).says("in the middle of a character");
    reader.run("word", "PK\x03\x04", &[]).exits_with(1).says("spreadsheet");
}

#[test]
fn the_first_fault_is_reported_whatever_the_threads_do() {
    let content = "a\t1\t2\n".repeat(200_000) + &"a\tx\t2\n".repeat(200_000);
    Reader::new().run("item", content, &["-j4"]).exits_with(1).says("item.facts:200001:3\n");
}

#[test]
fn doubtful_files_are_read_with_one_warning() {
    let reader = Reader::new();
    for (relation, content, expected, doubt) in [
        ("pair", &*"a\tb\tc\n".repeat(200_000), "a\tb\n", "extra columns are ignored"),
        ("pair", "First\tSecond\n", "First\tSecond\n", "`headers=true`"),
        ("pair", "\"a\"\t\"b\"\n", "\"a\"\t\"b\"\n", "`rfc4180=true`"),
        ("titled", "high\tlow\n2\t1\n", "2\t1\n", "`columns=\"1:0\"`"),
        ("titled", "1\t2\n3\t4\n", "3\t4\n", "remove `headers=true`"),
    ] {
        let outcome =
            reader.run(relation, content, &["-j2"]).succeeds().says(doubt).says("facts:1:");
        assert_eq!(outcome.stderr.matches("warning").count(), 1);
        assert_eq!(reader.output(relation), expected);
        assert_silent(reader.run(relation, content, &["-w"]));
    }
}

#[test]
fn a_missing_file_is_an_error_that_points_at_its_namesake() {
    let reader = Reader::new();
    assert_silent(reader.run("item", "", &[]));
    let folder = &reader.0;
    std::fs::remove_file(folder.path("item.facts")).unwrap();
    folder
        .run("program", &["-w"])
        .exits_with(1)
        .says("./item.facts")
        .says("`item.csv` lies beside");
    folder.write("item.facts.txt", "").run("program", &[]).exits_with(1).says("`item.facts.txt`");
    if !folder.write("Item.facts", "").path("item.facts").exists() {
        folder.run("program", &[]).exits_with(1).says("`Item.facts` lies beside");
    }
    folder.run("program", &["-F", "nowhere"]).exits_with(1).says("there is no folder nowhere");
}

#[cfg(unix)]
#[test]
fn gzipped_facts_need_no_option() {
    use std::process::Command;

    let reader = Reader::new();
    reader.0.write("plain", ITEMS);
    let zipped =
        Command::new("gzip").arg("-c").arg(reader.0.path("plain")).output().unwrap().stdout;
    reader.reads("item", &zipped, ITEMS);
    let mut without_gzip = Command::new(reader.0.path("program"));
    without_gzip.current_dir(reader.0.root()).env("PATH", reader.0.root());
    Outcome::of(&mut without_gzip).exits_with(1).says("`compress=true`");
    let mut scrambled = zipped.clone();
    scrambled[zipped.len() - 12..].reverse();
    for damaged in [&zipped[..zipped.len() - 6], &scrambled] {
        reader.run("item", damaged, &[]).exits_with(1).says("damaged or cut short");
        let interpreted = reader.0.dlc(["run", "program.dl"]);
        interpreted.exits_with(1).says("damaged or cut short");
    }
}
