//! Copies the runtime's source into the command, so that an installed `dlc` needs no checkout.
//!
//! Each of its crates is either a member of this workspace or an unpacked package. Both become the
//! same three things: source files, a manifest that stands alone, and a part of the lock file.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::{env, fs};

use toml::{Table, Value};
use xxhash_rust::xxh3::xxh3_128;

/// What the names of dlc's own packages start with. The rest is the folder of each.
const OWN: &str = "dlc-datalog-";

/// Writes `$OUT_DIR/runtime.rs`, which defines `FILES`, `LOCK`, `DIGEST` and `HEADERS`.
pub fn runtime() {
    let folder_of =
        |name: &str| PathBuf::from(variable(&format!("DEP_DLC_{}_FOLDER", name.to_uppercase())));
    let runtime = folder_of("runtime");
    let root = runtime.ancestors().find(|folder| folder.join("Cargo.lock").exists());
    let root = root.expect("the runtime's package or its workspace has a lock file");
    let workspace = table(&root.join("Cargo.toml"));

    let (mut files, mut manifests) = (Vec::new(), Vec::new());
    for name in ["capi", "core", "plan", "runtime"] {
        let mut sources = Vec::new();
        collect(&folder_of(name), "src", &mut sources);
        files.extend(sources.into_iter().map(|(path, text)| (format!("{name}/{path}"), text)));
        manifests.push(standalone(&table(&folder_of(name).join("Cargo.toml")), &workspace));
        files.extend(manifests.last().map(|it| (format!("{name}/Cargo.toml"), it.to_string())));
    }
    let manifest = manifests.last().expect("the runtime's comes last");
    files.push(("plugin/Cargo.toml".to_owned(), plugin(manifest).to_string()));
    let lock = locked(table(&root.join("Cargo.lock")), &manifests);
    files.sort();
    let code = format!(
        "const FILES: &[(&str, &str)] = &{files:?};\n\
         pub const LOCK: &str = {:?};\n",
        lock.to_string()
    );
    let digest = xxh3_128(code.as_bytes());
    let mut headers = Vec::new();
    collect(&folder_of("capi"), "include", &mut headers);
    headers.sort();
    let code = format!(
        "{code}pub const DIGEST: &str = \"{digest:032x}\";\n\
         pub const HEADERS: &[(&str, &str)] = &{headers:?};\n"
    );
    fs::write(Path::new(&variable("OUT_DIR")).join("runtime.rs"), code).expect("writing OUT_DIR");
}

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_else(|error| panic!("{name}: {error}"))
}

fn read(path: &Path) -> String {
    println!("cargo::rerun-if-changed={}", path.display());
    fs::read_to_string(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

fn table(path: &Path) -> Table {
    read(path).parse().unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

fn collect(root: &Path, name: &str, files: &mut Vec<(String, String)>) {
    let path = root.join(name);
    if path.is_dir() {
        println!("cargo::rerun-if-changed={}", path.display());
        for entry in fs::read_dir(&path).expect("listing the runtime's source") {
            let entry = entry.expect("listing the runtime's source").file_name();
            collect(root, &format!("{name}/{}", entry.display()), files);
        }
    } else if [".rs", ".h", ".hpp"].iter().any(|kind| name.ends_with(kind)) {
        files.push((name.to_owned(), read(&path)));
    }
}

/// The manifest without its tests, its build script and its ties to the workspace.
fn standalone(manifest: &Table, workspace: &Table) -> Table {
    let name = manifest["package"]["name"].clone();
    let library = manifest["lib"]["name"].clone();
    let version = variable("CARGO_PKG_VERSION");
    let features = manifest.get("features").cloned().unwrap_or_else(|| Table::new().into());
    let mut standalone = toml::toml! {
        features = features
        [package]
        name = name
        version = version
        edition = "2024"
        build = false
        [lib]
        name = library
        [workspace]
    };
    standalone.extend(dependencies(manifest, workspace));
    let targets = manifest.get("target").and_then(Value::as_table).into_iter().flatten();
    let targets = targets.filter(|(platform, _)| *platform != "cfg(dlc_loom)").filter_map(
        |(platform, section)| {
            Some((platform.clone(), dependencies(section.as_table()?, workspace).into()))
        },
    );
    standalone.insert("target".to_owned(), targets.collect::<Table>().into());
    standalone
}

/// The runtime with another root, which leaves out the engine and all that only that needs.
fn plugin(runtime: &Table) -> Table {
    let (package, name) = (runtime["package"].clone(), runtime["lib"]["name"].clone());
    let hash = runtime["dependencies"]["rustc-hash"].clone();
    toml::toml! {
        package = package
        [lib]
        name = name
        path = "../runtime/src/plugin.rs"
        [dependencies]
        rustc-hash = hash
        [workspace]
    }
}

/// A table that holds only the `dependencies` of `section`, each spelt out in full.
fn dependencies(section: &Table, workspace: &Table) -> Table {
    let listed = section.get("dependencies").and_then(Value::as_table).into_iter().flatten();
    let spelt = listed.map(|(name, dependency)| {
        let mut dependency = detailed(dependency);
        if dependency.remove("workspace").is_some() {
            for (key, inherited) in detailed(&workspace["workspace"]["dependencies"][name]) {
                match (dependency.get_mut(&key), inherited) {
                    (Some(Value::Array(features)), Value::Array(more)) => features.extend(more),
                    (_, inherited) => drop(dependency.insert(key, inherited)),
                }
            }
        }
        if let Some(folder) = name.strip_prefix(OWN) {
            dependency.insert("path".to_owned(), format!("../{folder}").into());
        }
        (name.clone(), dependency.into())
    });
    Table::from_iter([("dependencies".to_owned(), spelt.collect::<Table>().into())])
}

fn detailed(dependency: &Value) -> Table {
    let bare = || Table::from_iter([("version".to_owned(), dependency.clone())]);
    dependency.as_table().cloned().unwrap_or_else(bare)
}

/// The part of `lock` that `manifests` can reach, so that a change to the compiler's own
/// dependencies does not rebuild every program.
fn locked(mut lock: Table, manifests: &[Table]) -> Table {
    let sections = manifests.iter().flat_map(|manifest| {
        let targets = manifest["target"].as_table().into_iter().flat_map(Table::values);
        targets.map(|section| &section["dependencies"]).chain([&manifest["dependencies"]])
    });
    let names = sections.filter_map(Value::as_table).flat_map(Table::keys).map(String::as_str);
    let mut pending: Vec<&str> = names.filter(|name| !name.starts_with(OWN)).collect();

    let packages = lock["package"].as_array().expect("a lock file lists packages");
    let mut reached = BTreeSet::new();
    while let Some(reference) = pending.pop() {
        for (index, package) in packages.iter().enumerate() {
            // A reference is a name, with a version after it where the name alone is ambiguous.
            let mut parts = reference.split(' ').zip(["name", "version"]);
            if parts.all(|(part, key)| package[key].as_str() == Some(part)) && reached.insert(index)
            {
                let next = package.get("dependencies").and_then(Value::as_array);
                pending.extend(next.into_iter().flatten().filter_map(Value::as_str));
            }
        }
    }
    let kept: Vec<Value> = reached.into_iter().map(|index| packages[index].clone()).collect();
    lock.insert("package".to_owned(), kept.into());
    lock
}
