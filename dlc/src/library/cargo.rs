//! What a build script learns from cargo and tells it, and the files of the crate that it builds.

use std::collections::BTreeSet;
use std::path::Path;
use std::{env, fs};

use super::Error;

const DATAFLOW: &str = "dlc-datalog-dataflow";
/// The feature of the runtime that that crate turns on.
pub const FLOW: &str = "flow";
const RUNTIME: &str = "dlc-datalog-runtime";
const VERSION: &str = env!("CARGO_PKG_VERSION");

pub fn watch(path: &Path) {
    println!("cargo::rerun-if-changed={}", path.display());
}

pub fn warn(rendered: &str) {
    rendered.trim_end().lines().for_each(|line| println!("cargo::warning={line}"));
}

/// The runtime's build script describes it to the crates that list it under `[dependencies]`.
pub fn check_runtime(program: &Path, needed: &BTreeSet<&str>) -> Result<(), Error> {
    let described = |key| env::var(format!("DEP_DLC_RUNTIME_{key}")).ok();
    let Some((version, features)) = described("VERSION").zip(described("FEATURES")) else {
        return Ok(());
    };
    if version != VERSION {
        return Err(Error::new(
            &format!("the code that dlc {VERSION} generates cannot use {RUNTIME} {version}"),
            &format!("give both crates one version, or run `cargo update dlc-datalog {RUNTIME}`"),
        ));
    }
    let present: BTreeSet<&str> = features.split(',').filter(|name| !name.is_empty()).collect();
    if needed.contains(FLOW) && !present.contains(FLOW) {
        return Err(Error::new(
            &format!("{} needs {DATAFLOW} to follow changes", program.display()),
            &format!("under [dependencies] in Cargo.toml, write\n    {DATAFLOW} = \"{VERSION}\""),
        ));
    }
    let missing: Vec<String> =
        needed.difference(&present).map(|name| format!("`{name}`")).collect();
    if missing.is_empty() {
        return Ok(());
    }
    let (missing, all) = (crate::diagnostic::listed(&missing, "and"), needed | &present);
    Err(Error::new(
        &format!("{} needs {missing} among the features of {RUNTIME}", program.display()),
        &format!(
            "under [dependencies] in Cargo.toml, write\n    \
             {RUNTIME} = {{ version = \"{VERSION}\", features = {:?} }}",
            Vec::from_iter(all)
        ),
    ))
}

/// The text of a module of the crate, if it is in the file that its path suggests.
pub fn module_text(module: &syn::Path) -> Option<String> {
    let mut names = module.segments.iter().map(|segment| segment.ident.to_string());
    names.next().filter(|first| first == "crate")?;
    let folder = names.fold(Path::new("src").to_owned(), |folder, name| folder.join(name));
    [folder.with_extension("rs"), folder.join("mod.rs")].iter().find_map(|file| {
        let text = fs::read_to_string(file).ok()?;
        watch(file);
        Some(text)
    })
}

/// A name for a file that is the same wherever the crate is built.
pub fn portable_name(name: &str) -> String {
    let path = Path::new(name);
    let in_crate = || path.strip_prefix(env::var_os("CARGO_MANIFEST_DIR")?).ok();
    let shortened = || in_crate().or(path.file_name().map(Path::new));
    path.is_absolute().then(shortened).flatten().unwrap_or(path).to_string_lossy().into_owned()
}

/// A file that is left alone does not make cargo compile the crate again.
pub fn write(path: &Path, code: &str) -> Result<(), Error> {
    if fs::read(path).is_ok_and(|earlier| earlier == code.as_bytes()) {
        return Ok(());
    }
    fs::write(path, code).map_err(|error| {
        let message = format!("cannot write {}: {error}", path.display());
        Error::new(&message, "check that its folder exists and can be written")
    })
}
