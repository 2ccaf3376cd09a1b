//! Files of comma-separated values that are read otherwise than they look, and what is said of them.

use dlc_tests::{Folder, Outcome};

use super::{assert_silent, build};

const PROGRAM: &str = "
.decl edge(from: symbol, to: symbol)
.decl price(from: symbol, to: number)
.decl weight(name: symbol, kilos: float)
.input edge, price, weight(rfc4180=true, headers=true)
.output edge, price, weight
";

fn run(folder: &Folder, relation: &str, content: &str) -> Outcome {
    for name in ["edge", "price", "weight"] {
        folder.write(format!("{name}.facts"), if name == relation { content } else { "" });
    }
    folder.run("program", &["-j2"])
}

#[test]
fn each_doubt_gets_one_warning_with_its_cause_and_its_cure() {
    let folder = build(PROGRAM);
    let late = format!("from,to\n{}x,1,200\n", "x,1\n".repeat(300_000));
    for (relation, content, rows, place, cause, cure) in [
        ("edge", "To,From\na,b\n", "a\tb\n", "1:1", "another order", "`columns=\"1:0\"`"),
        ("edge", "\"to\", FROM\na,b\n", "a\tb\n", "1:1", "another order", "`columns=\"1:0\"`"),
        ("edge", "from,cost\na,b\n", "a\tb\n", "1:1", "has no column `to`", "correct the header"),
        ("edge", "from\na,b\n", "a\tb\n", "1:1", "has no column `to`", "correct the header"),
        ("edge", "from,to\na, \"b, c\"\n", "a\t \"b\n", "2:3", "after a space", "remove the space"),
        ("edge", "from,to\na, \"b\"\n", "a\t \"b\"\n", "2:3", "after a space", "remove the space"),
        ("edge", "from, to\na, b\n", "a\t b\n", "2:1", "space after each", "remove the spaces"),
        ("edge", "from,to\na,b\n\u{feff}c,d\n", "a\tb\n\u{feff}c\td\n", "3:1", "mark", "remove it"),
        ("edge", "from,to\na,b\u{feff}c,d\n", "a\tb\u{feff}c\n", "2:4", "mark", "remove it"),
        ("edge", "from,to\nfrom,to\n", "from\tto\n", "2:1", "second header", "remove it"),
        ("price", "from,to\nx,1,200\ny,3\n", "x\t1\ny\t3\n", "2:3", "comma", "thousands separator"),
        ("edge", "sep=,\nfrom,to\n", "from\tto\n", "2:1", "header is read as data", "lines above"),
        ("edge", "from,to\na,b\n,\n", "\t\na\tb\n", "3:1", "empty symbols", "remove the blank"),
        ("price", &late, "x\t1\n", "300002:3", "comma", "thousands separator"),
        ("weight", "name,kilos\nx,1,5\n", "x\t1\n", "2:3", "comma", "decimal point"),
    ] {
        let outcome = run(&folder, relation, content).succeeds().says(cause).says(cure);
        let said = outcome.says(&format!("{relation}.facts:{place}\n")).stderr;
        assert_eq!(said.matches("warning").count(), 1, "{said}");
        assert_eq!(folder.read(format!("{relation}.csv")), rows);
    }
}

#[test]
fn an_error_names_the_same_causes() {
    let folder = build(PROGRAM);
    for (relation, content, cause) in [
        ("edge", "from\na\n", "the header has no column `to`: add that to the file"),
        ("edge", "to\na\n", "the header has no column `from`"),
        ("price", "To,From\n1,x\n", "`columns=\"1:0\"`"),
        ("price", "from,to\nx, \"1\"\n", "remove the space"),
        ("price", "from,to\nx,1\n\u{feff}from,to\n", "byte-order mark"),
    ] {
        run(&folder, relation, content).exits_with(1).says(cause);
    }
}

#[test]
fn a_file_that_is_read_as_it_looks_gets_no_warning() {
    let folder = build(PROGRAM);
    for (relation, content) in [
        ("edge", "From,To\na,b\n"),
        ("edge", "from,to\n\"\",\n,b\n"),
        ("edge", "source,target\na,b\n"),
        ("edge", "from,to\n\"a, \"\"b\"\"\",\" c\"\n5\" nail,say \"hi\"\n"),
        ("edge", "from,to\na\u{feff}b,c\n"),
        ("price", "from,to\n\"1,200\",1\n"),
    ] {
        assert_silent(run(&folder, relation, content));
    }
}
