//! Reads any bytes as a fact file. It must not panic or hang, and what it accepts must read back
//! the same after being written. The first two bytes choose the columns and the format.

#![no_main]

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use dlc_runtime::Error;
use dlc_runtime::bits32::io::{Outputs, load_inputs};
use dlc_runtime::bits32::program::{Grouping, Layout, Policy, Store};
use dlc_runtime::bits32::{Host, Loader, Program, Rows, Settings, evaluate};
use dlc_runtime::schema::Sort::{Float, Number, Symbol, Term, Unsigned};
use dlc_runtime::schema::{
    Constructor, Field, Format, Io, Place, Relation, Schema, Shape, TermType, Text,
};

const TYPES: &[TermType] = &[
    TermType { name: "List", shape: Shape::Record, constructors: &[0] },
    TermType { name: "Tree", shape: Shape::Sum, constructors: &[1, 2] },
    TermType { name: "Bit", shape: Shape::Enumeration, constructors: &[3, 4] },
];

const CONSTRUCTORS: &[Constructor] = &[
    Constructor { name: "List", fields: &[("h", Symbol), ("t", Term(0))] },
    Constructor { name: "L", fields: &[] },
    Constructor { name: "N", fields: &[("l", Term(1)), ("f", Float), ("b", Term(2))] },
    Constructor { name: "I", fields: &[] },
    Constructor { name: "O", fields: &[] },
];

const COLUMNS: [&[Field]; 8] = [
    &[],
    &[("name", Symbol)],
    &[("name", Symbol), ("b", Symbol)],
    &[("a", Number), ("b", Unsigned), ("c", Float)],
    &[("a", Float)],
    &[("a", Term(0))],
    &[("a", Term(1)), ("b", Symbol)],
    &[("a", Number), ("b", Term(2))],
];

const fn text(delimiter: &'static str, headers: bool, rfc4180: bool) -> Text {
    Text { delimiter: delimiter.as_bytes(), headers, rfc4180, gzip: false, columns: &[] }
}

const fn file(name: &'static str, format: Format) -> [Io; 1] {
    [Io { name, place: Place::File(name), format }]
}

static INPUTS: [[Io; 1]; 8] = [
    file("input", Format::PLAIN),
    file("input", Format::Text(text(",", false, false))),
    file("input", Format::Text(text(", ", true, false))),
    file("input", Format::Text(text(",", false, true))),
    file("input", Format::Text(text("\r;", true, true))),
    file("input", Format::Text(Text { columns: &[3, 0, 0], ..text(" ", false, false) })),
    file("input", Format::Text(text("\n\n", false, false))),
    file("input", Format::Json { objects: false }),
];

static COPY: [Io; 1] = file("copy", Format::Text(text(",", false, true)));

/// For each kind of columns, a program for each input, and lastly one that reads the copy.
static PROGRAMS: LazyLock<Vec<Vec<Program>>> = LazyLock::new(|| {
    let inputs = || INPUTS.iter().chain([&COPY]);
    COLUMNS.iter().map(|columns| inputs().map(|input| program(columns, input)).collect()).collect()
});

static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = std::env::temp_dir().join(format!("dlc-fuzz-facts-{}", std::process::id()));
    std::fs::create_dir_all(&folder).unwrap();
    folder
});

fn program(columns: &'static [Field], inputs: &'static [Io]) -> Program {
    let relation = Relation { name: "r", columns, inputs, outputs: &COPY, print_size: false };
    let relations = vec![relation].leak();
    let order = &[0, 1, 2][..columns.len().max(1)];
    let indexes = vec![Layout { order, key: 0, grouping: Grouping::Set }].leak();
    Program {
        schema: Box::leak(Box::new(Schema { types: TYPES, constructors: CONSTRUCTORS, relations })),
        constants: &[],
        stores: vec![Store { indexes, policy: Policy::Set, facts: &[], size_limit: None }].leak(),
        strata: &[],
        keeps_symbol_order: columns.len() == 1,
        sequential: false,
    }
}

struct Loading(&'static Schema);

impl Host for Loading {
    fn load(&mut self, relation: usize, loader: &mut Loader) -> Result<(), Error> {
        load_inputs(self.0, relation, &FOLDER, loader, &mut |_| {}).map(drop)
    }

    fn complete(&mut self, _: usize, _: &Rows) -> Result<(), Error> {
        Ok(())
    }

    fn warn(&mut self, _: &str) {}
}

/// Reads the program's input, and returns the copy that it writes.
fn copy(program: &'static Program, folder: &Path) -> Result<Vec<u8>, Error> {
    let database = evaluate(program, &Settings { threads: 1 }, &mut Loading(program.schema))?;
    let mut outputs = Outputs::prepare(program.schema, Some(folder)).unwrap();
    outputs.write(0, &database.rows(0)).unwrap();
    outputs.commit().unwrap();
    Ok(std::fs::read(folder.join("copy")).unwrap())
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [columns, input, content @ ..] = data else { return };
    let programs = &PROGRAMS[usize::from(*columns) % COLUMNS.len()];
    std::fs::write(FOLDER.join("input"), content).unwrap();
    if let Ok(first) = copy(&programs[usize::from(*input) % INPUTS.len()], &FOLDER) {
        // Text with zero bytes needs a mark to say that it is not UTF-16.
        if first.contains(&0) {
            std::fs::write(FOLDER.join("copy"), [b"\xef\xbb\xbf", &first[..]].concat()).unwrap();
        }
        assert_eq!(first, copy(&programs[INPUTS.len()], &FOLDER).unwrap());
    }
});
