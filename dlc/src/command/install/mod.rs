//! `dlc install-souffle`: what an installation holds.

mod ledger;

use std::env::consts::{DLL_EXTENSION, EXE_SUFFIX};
use std::path::Path;

use dlc_core::WordSize;
use ledger::{Content, Ledger};

use super::stand_in::{SOUFFLE_VERSION, WORD_SIZE_FILE};
use super::{Failure, print};
use crate::build::{self, Effort, Foreign, HEADERS};
use crate::emit::{self, Kind};

/// The files for other build tools. Their `@WORDS@` are filled in.
const TEMPLATES: [(&str, &str); 3] = [
    ("lib/pkgconfig/dlc.pc", include_str!("dlc.pc.in")),
    ("lib/cmake/dlc/dlcConfig.cmake", include_str!("dlcConfig.cmake")),
    ("lib/cmake/dlc/dlcConfigVersion.cmake", include_str!("dlcConfigVersion.cmake")),
];

pub fn install(prefix: &Path, word_size: WordSize) -> Result<(), Failure> {
    let command = format!("bin/souffle{EXE_SUFFIX}");
    let libraries = [
        (format!("lib/libdlc.{DLL_EXTENSION}"), Kind::Shared),
        ("lib/libdlc.a".into(), Kind::Static),
    ];
    let mut files = texts(word_size);

    // Before the minutes that the libraries take.
    let names = libraries.iter().map(|(name, _)| name).chain(files.iter().map(|(name, _)| name));
    let names = Vec::from_iter(names.chain([&command]).cloned());
    Ledger::open(prefix, &names)?;

    for (name, kind) in libraries {
        let package = emit::c_library(kind);
        let built = build::build(&package, &Foreign::default(), Effort::QuickRun, Some("libdlc"))?;
        files.push((name, Content::copy_of(&built.path)?));
    }
    let own = std::env::current_exe();
    let own = own.map_err(|error| Failure::Refused(format!("dlc cannot find itself: {error}")))?;
    files.push((command.clone(), Content::copy_of(&own)?));
    Ledger::open(prefix, &names)?.replace_with(&files)?;
    let (command, bits) = (prefix.join(command), word_size.bits());
    print(format!("Installed {}, for words of {bits} bits\n", command.display()))
}

fn texts(word_size: WordSize) -> Vec<(String, Content)> {
    let bits = word_size.bits().to_string();
    let words = [
        ("@VERSION@", env!("CARGO_PKG_VERSION")),
        ("@SOUFFLE_VERSION@", SOUFFLE_VERSION),
        ("@WORD_SIZE@", &bits),
        ("@SHARED@", DLL_EXTENSION),
        ("#define DLC_WORD_SIZE 32", &format!("#define DLC_WORD_SIZE {bits}")),
    ];
    let fill =
        |text: &str| words.iter().fold(text.to_owned(), |text, (old, new)| text.replace(old, new));
    let templates = HEADERS.iter().chain(&TEMPLATES).chain(&[(WORD_SIZE_FILE, "@WORD_SIZE@\n")]);
    templates.map(|(name, text)| (name.to_string(), Content::text(fill(text)))).collect()
}
