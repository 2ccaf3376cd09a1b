//! The cargo project of one program: its manifests, its profile and its name in the cache.
//!
//! No text of the user's reaches a manifest: every name in one is a hash or a constant.

use std::path::PathBuf;

use super::cache::{Workshop, digest, write_if_changed};
use super::{Error, Foreign, runtime};
use crate::emit::{Kind, Package, Unit};

/// A profile with a name of its own is out of reach of the user's settings for `release`.
pub const PROFILE: &str = "dlc";

/// The same for every program and every `Effort`, so that all share their compiled libraries.
const SETTINGS: &str = r#"
inherits = "release"
codegen-units = 16
lto = false
debug = false
strip = true
debug-assertions = false
overflow-checks = false

# Optimising Ascent's macro triples the first build, and hardly shortens a later one.
[profile.dlc.build-override]
opt-level = 0
"#;

/// A run spends next to no time in these, and a first build would spend much on optimising them.
const COLD_PACKAGES: [&str; 3] = ["dlc-datalog-core", "dlc-datalog-plan", "petgraph"];

/// Set by dlc's own tests, which would spend minutes on optimising a runtime for each set of features.
const UNOPTIMISED_RUNTIME: &str = "DLC_TEST_UNOPTIMISED_RUNTIME";

/// How hard rustc works on the program's own crates.
#[derive(Clone, Copy, Debug)]
pub enum Effort {
    QuickBuild,
    QuickRun,
}

pub struct Project {
    name: String,
    main: Crate,
    units: Vec<Crate>,
    /// The user's part of the main crate: names and contents of files.
    foreign: Vec<(String, Vec<u8>)>,
}

/// The files of one crate. Its folder is named after them, so they never change.
struct Crate {
    manifest: String,
    source: String,
    folder: String,
}

impl Project {
    pub fn new(package: &Package, foreign: &Foreign, effort: Effort) -> Self {
        let (hot, cold) = std::env::var_os(UNOPTIMISED_RUNTIME).map_or((3, 1), |_| (0, 0));
        let features = Vec::from_iter(package.features.iter().copied());
        let libraries = libraries(package.kind, &features);
        let mut listed: Vec<&Unit> = package.units.iter().collect();
        listed.sort_by_key(|unit| &unit.name);
        listed.dedup_by_key(|unit| &unit.name);

        let mut tail = libraries.clone();
        let mut units = Vec::new();
        for Unit { name, source } in &listed {
            let manifest = manifest(name, "[lib]", &libraries);
            let folder = format!("unit_{}", digest(&[&manifest, source]));
            tail += &format!("{name} = {{ path = \"../{folder}\" }}\n");
            units.push(Crate { manifest, source: source.clone(), folder });
        }
        // A library hands its panics to its caller.
        let (target, panic) = match package.kind {
            Kind::Binary => ("[[bin]]", "abort"),
            Kind::Plugin | Kind::Shared => ("[lib]\ncrate-type = [\"cdylib\"]", "unwind"),
            Kind::Static => ("[lib]\ncrate-type = [\"staticlib\"]", "unwind"),
        };
        tail += &format!("\n[profile.{PROFILE}]\npanic = \"{panic}\"\nopt-level = {hot}{SETTINGS}");
        if package.kind != Kind::Plugin {
            let has_sqlite = package.kind != Kind::Binary || features.contains(&"sqlite");
            let sqlite = has_sqlite.then_some("libsqlite3-sys");
            tail.extend(COLD_PACKAGES.into_iter().chain(sqlite).map(|it| optimisation(it, cold)));
        }
        let level = match effort {
            Effort::QuickBuild => 0,
            Effort::QuickRun => 3,
        };
        tail.extend(listed.iter().map(|unit| optimisation(&unit.name, level)));

        let machine = format!("{} {} {level}", std::env::consts::ARCH, std::env::consts::OS);
        let [rust, linking] = foreign.identity();
        let name = format!(
            "program_{}",
            digest(&[&machine, target, &tail, &package.main, &rust, &linking])
        );
        let manifest = manifest(&name, target, &(tail + &optimisation(&name, level)));
        let main = Crate { manifest, source: package.main.clone(), folder: name.clone() };
        Self { name, main, units, foreign: foreign.files() }
    }

    /// Differs between any two projects whose binaries could differ in behaviour.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Puts every crate in the workshop, and returns the folder of the main one.
    pub fn write(&self, workshop: &Workshop) -> Result<PathBuf, Error> {
        runtime::unpack(&workshop.crate_folder(&runtime_folder()))?;
        for Crate { manifest, source, folder } in self.units.iter().chain([&self.main]) {
            let folder = workshop.crate_folder(folder);
            write_if_changed(&folder.join("Cargo.toml"), manifest)?;
            write_if_changed(&folder.join("generated.rs"), source)?;
        }
        let folder = workshop.crate_folder(&self.main.folder);
        for (name, content) in &self.foreign {
            write_if_changed(&folder.join(name), content)?;
        }
        // Cargo adds the crates above to this, and keeps the version of every other.
        write_if_changed(&folder.join("Cargo.lock"), runtime::LOCK)?;
        Ok(folder)
    }
}

fn runtime_folder() -> String {
    format!("runtime_{}", runtime::DIGEST)
}

/// The dependencies that every generated crate has.
fn libraries(kind: Kind, features: &[&str]) -> String {
    let folder = runtime_folder();
    let own = |name: &str, within: &str| {
        format!(
            "dlc-datalog-{name} = {{ path = \"../{folder}/{within}\", features = {features:?} }}\n"
        )
    };
    match kind {
        // The runtime's own requirement and the lock file decide which Ascent this is.
        Kind::Binary => {
            own("runtime", "runtime") + "ascent = { version = \"*\", default-features = false }\n"
        }
        Kind::Plugin => own("runtime", "plugin"),
        Kind::Shared | Kind::Static => own("capi", "capi"),
    }
}

/// `tail` starts with the dependencies. `[workspace]` keeps cargo from adopting one further up.
fn manifest(name: &str, target: &str, tail: &str) -> String {
    format!(
        "[package]\nname = \"{name}\"\nedition = \"2024\"\n\n\
         {target}\nname = \"{name}\"\npath = \"generated.rs\"\n\n\
         [workspace]\n\n[dependencies]\n{tail}"
    )
}

/// Cargo does not carry `strip` over from the profile to a package with settings of its own.
fn optimisation(package: &str, level: u8) -> String {
    format!("\n[profile.{PROFILE}.package.{package}]\nopt-level = {level}\nstrip = true\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn project(main: &str, units: &[&str], effort: Effort) -> Project {
        let unit = |name: &&str| Unit { name: name.to_string(), source: format!("// {name}") };
        let units = units.iter().map(unit).collect();
        Project::new(
            &Package { kind: Kind::Binary, main: main.to_owned(), units, features: [].into() },
            &Foreign::default(),
            effort,
        )
    }

    #[test]
    fn every_input_changes_the_name() {
        let names = [
            project("one", &["a"], Effort::QuickRun),
            project("one", &["a"], Effort::QuickBuild),
            project("two", &["a"], Effort::QuickRun),
            project("one", &["b"], Effort::QuickRun),
            project("one", &[], Effort::QuickRun),
            project("one", &[], Effort::QuickBuild),
        ]
        .map(|project| project.name);
        assert_eq!(std::collections::BTreeSet::from(names.clone()).len(), names.len());
    }

    #[test]
    fn a_unit_keeps_its_folder_when_the_program_around_it_changes() {
        let before = project("one", &["a", "b"], Effort::QuickRun);
        let after = project("two", &["c", "a"], Effort::QuickRun);
        assert_eq!(before.units[0].folder, after.units[0].folder);
        assert_ne!(before.units[1].folder, after.units[1].folder);
    }
}
