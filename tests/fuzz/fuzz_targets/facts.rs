//! Reads any bytes as a fact file. It must not panic or hang, and what it accepts must read back
//! the same after being written. The first two bytes choose the columns and the format.

#![no_main]

use std::path::PathBuf;
use std::sync::{Arc, LazyLock};

use dlc_core::Sort::{Float, Number, Symbol, Unsigned};
use dlc_core::source::Span;
use dlc_core::table::Id;
use dlc_core::{
    Constructor, Field, Format, Io, Place, Program, Relation, Shape, Sort, TermType, Text, TypeId,
};
use dlc_plan::Purpose;
use dlc_runtime::bits32::Engine;
use dlc_runtime::embed::Run;

/// The type at this position among those of [`with_types`].
fn term(position: usize) -> Sort {
    Sort::Term(TypeId::new(position))
}

fn fields(sorts: &[Sort]) -> Vec<Field> {
    let field = |(n, &sort)| Field::new(format!("f{n}"), sort);
    sorts.iter().enumerate().map(field).collect()
}

fn with_types() -> Program {
    let types = [
        ("List", Shape::Record, vec![("List", vec![Symbol, term(0)])]),
        ("Tree", Shape::Sum, vec![("L", vec![]), ("N", vec![term(1), Float, term(2)])]),
        ("Bit", Shape::Enumeration, vec![("I", vec![]), ("O", vec![])]),
    ];
    let mut program = Program::default();
    for (name, shape, branches) in types {
        let (owner, doc) = (TypeId::new(program.types.len()), String::new);
        let add = |(name, sorts): (&str, Vec<Sort>)| {
            let (name, fields) = (name.to_owned(), fields(&sorts));
            program.constructors.push(Constructor { name, doc: doc(), owner, fields })
        };
        let constructors = branches.into_iter().map(add).collect();
        program.types.push(TermType { name: name.to_owned(), doc: doc(), shape, constructors });
    }
    program
}

fn columns() -> [Vec<Sort>; 8] {
    [
        vec![],
        vec![Symbol],
        vec![Symbol, Symbol],
        vec![Number, Unsigned, Float],
        vec![Float],
        vec![term(0)],
        vec![term(1), Symbol],
        vec![Number, term(2)],
    ]
}

fn text(delimiter: &str, headers: bool, rfc4180: bool) -> Text {
    Text { delimiter: delimiter.into(), headers, rfc4180, ..Text::plain() }
}

fn formats(width: usize) -> [Format; 8] {
    let columns = [3, 0, 0][..width].to_vec();
    [
        Format::plain(),
        Format::Text(text(",", false, false)),
        Format::Text(text(", ", true, false)),
        Format::Text(text(",", false, true)),
        Format::Text(text("\r;", true, true)),
        Format::Text(Text { columns, ..text(" ", false, false) }),
        Format::Text(text("\n\n", false, false)),
        Format::Json { objects: false },
    ]
}

fn file(name: &str, format: Format) -> Io {
    Io { name: name.to_owned(), place: Place::File(name.to_owned()), format }
}

/// Programs that have the same columns, and that each write their input to the file `copy`.
struct Copiers {
    /// One for each format of the file `input`.
    of_input: [Engine; 8],
    of_copy: Engine,
}

static COPIERS: LazyLock<[Copiers; 8]> = LazyLock::new(|| {
    columns().map(|columns| {
        let copy = file("copy", Format::Text(text(",", false, true)));
        let copier = |input: Io| {
            let mut program = with_types();
            let plain = Relation::new("r".to_owned(), Span::default(), fields(&columns));
            let (inputs, outputs) = (vec![input], vec![copy.clone()]);
            program.relations.push(Relation { inputs, outputs, kept: true, ..plain });
            Engine::interpreted(Arc::new(dlc_plan::plan(program, Purpose::default())), Vec::new())
        };
        let of_input = formats(columns.len()).map(|format| copier(file("input", format)));
        Copiers { of_input, of_copy: copier(copy.clone()) }
    })
});

static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = std::env::temp_dir().join(format!("dlc-fuzz-facts-{}", std::process::id()));
    std::fs::create_dir_all(&folder).unwrap();
    folder
});

/// Reads the program's input, and returns the copy that it writes. The fuzzer's hook turns a panic
/// into a crash before the runtime can turn it into an error.
fn copy(copier: &Engine) -> Result<Vec<u8>, dlc_runtime::Error> {
    Run::load(copier, &FOLDER, &[])?.save(&FOLDER).unwrap();
    Ok(std::fs::read(FOLDER.join("copy")).unwrap())
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [columns, format, content @ ..] = data else { return };
    let Copiers { of_input, of_copy } = &COPIERS[usize::from(*columns) % COPIERS.len()];
    std::fs::write(FOLDER.join("input"), content).unwrap();
    if let Ok(first) = copy(&of_input[usize::from(*format) % of_input.len()]) {
        // Text with zero bytes needs a mark to say that it is not UTF-16.
        if first.contains(&0) {
            std::fs::write(FOLDER.join("copy"), [b"\xef\xbb\xbf", &first[..]].concat()).unwrap();
        }
        assert_eq!(first, copy(of_copy).unwrap());
    }
});
