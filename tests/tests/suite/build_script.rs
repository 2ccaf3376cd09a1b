//! What the library tells cargo and the user. The modules that it generates are tested in
//! `tests/embedding`.

use std::ffi::OsStr;
use std::fs;
use std::process::Command;

use dlc_tests::{Folder, Outcome, repository};
use serde_json::Value;

const COPY: &str =
    ".decl a(x: number)\n.input a\n.decl b(x: number)\n.output b\nb(1 / x) :- a(x).\n";

/// A build script in a crate at the root of `folder`, as cargo would start it.
fn script(folder: &Folder, arguments: impl IntoIterator<Item: AsRef<OsStr>>) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_build-script-under-test"));
    command.current_dir(folder.root()).args(arguments);
    command.env("OUT_DIR", folder.root()).env("CARGO_MANIFEST_DIR", folder.root());
    command
}

fn build(folder: &Folder, arguments: &[&str]) -> Outcome {
    Outcome::of(&mut script(folder, arguments))
}

#[test]
fn every_file_is_watched_and_warnings_go_to_cargo() {
    let folder = Folder::new();
    folder.write("src/p.dl", "#include \"parts/copy.dl\"\nb(1) :- a(lonely).\n");
    folder.write("src/parts/copy.dl", COPY);
    let said = build(&folder, &["src/p.dl"]).succeeds().stdout;
    let watched = said.lines().filter_map(|line| line.strip_prefix("cargo::rerun-if-changed="));
    assert_eq!(Vec::from_iter(watched), ["src/p.dl", "src/parts/copy.dl"]);
    assert!(said.contains("cargo::warning=warning[var-appears-once]"), "{said}");
    assert!(said.lines().all(|line| line.starts_with("cargo::")), "{said}");
}

#[test]
fn errors_point_into_the_program_and_nothing_is_written() {
    let folder = Folder::new();
    folder.write("p.dl", format!("{COPY}b(x) :- missing(x).\n"));
    build(&folder, &["p.dl"]).exits_with(1).says("\nerror[unknown-relation]").says("p.dl:6:9");
    build(&folder, &["absent.dl"]).exits_with(1).says("error[unreadable-file]");
    assert!(!folder.path("p.rs").exists());

    folder.write("p.dl", COPY);
    let mut command = script(&folder, ["p.dl"]);
    Outcome::of(command.env("OUT_DIR", "absent")).exits_with(1).says("cannot write absent");
    Outcome::of(command.env_remove("OUT_DIR")).exits_with(1).says("OUT_DIR is not set");
}

#[test]
fn the_code_is_the_same_anywhere_and_is_written_only_when_it_changes() {
    let [here, there] = [Folder::new(), Folder::new()];
    for folder in [&here, &there] {
        folder.write("src/p.dl", COPY);
        Outcome::of(&mut script(folder, [folder.path("src/p.dl")])).succeeds();
    }
    assert_eq!(here.read("p.rs"), there.read("p.rs"));
    assert!(here.read("p.rs").contains("src/p.dl"));

    let long_ago = std::time::UNIX_EPOCH;
    fs::File::options()
        .write(true)
        .open(here.path("p.rs"))
        .unwrap()
        .set_modified(long_ago)
        .unwrap();
    build(&here, &["src/p.dl"]).succeeds();
    assert_eq!(fs::metadata(here.path("p.rs")).unwrap().modified().unwrap(), long_ago);
}

#[test]
fn a_chosen_folder_is_created() {
    let folder = Folder::new();
    let mut command = script(folder.write("p.dl", COPY), ["p.dl"]);
    Outcome::of(command.env("FOLDER", "src/generated")).succeeds();
    assert!(folder.read("src/generated/p.rs").contains("pub struct Program"));
    Outcome::of(command.env("FOLDER", "p.dl/below")).exits_with(1).says("cannot create p.dl/below");
}

#[test]
fn an_enum_says_how_it_is_ordered() {
    let folder = Folder::new();
    let level = "/// How urgent.\n.type Level = Low {} | High {}\n.decl a(x: Level)\n.input a\n";
    build(folder.write("p.dl", format!("{level}.output a\n")), &["p.dl"]).succeeds();
    let code = folder.read("p.rs");
    let comment = &code[code.find("How urgent.").unwrap()..code.find("pub enum Level").unwrap()];
    assert!(comment.contains("ordered by the names of their branches"), "{comment}");
}

#[test]
fn a_users_crate_gets_the_very_ascent_that_the_code_was_written_for() {
    let mut command = Command::new(env!("CARGO"));
    command.args(["metadata", "--no-deps", "--format-version=1"]).current_dir(repository());
    let metadata: Value =
        serde_json::from_str(&Outcome::of(&mut command).succeeds().stdout).unwrap();
    let named = |list: &Value, name: &str| {
        list.as_array().unwrap().iter().find(|item| item["name"] == name).unwrap().clone()
    };
    let dependencies = &named(&metadata["packages"], "dlc-datalog-runtime")["dependencies"];
    for name in ["ascent", "ascent_base", "ascent_macro"] {
        assert!(named(dependencies, name)["req"].as_str().unwrap().starts_with('='), "{name}");
    }
}

#[test]
fn a_runtime_that_does_not_fit_gets_the_line_to_write() {
    let folder = Folder::new();
    let program = ".decl a(x: symbol)\n.input a(IO=jsonfile)\n.decl b(x: symbol)\n.output b\n";
    folder.write("p.dl", format!("{program}b(x) :- a(x), match(\"a.*\", x).\n"));
    let with_runtime = |version: &str, features: &str| {
        let mut command = script(&folder, ["p.dl"]);
        command.env("DEP_DLC_RUNTIME_VERSION", version).env("DEP_DLC_RUNTIME_FEATURES", features);
        Outcome::of(&mut command)
    };
    let banner = folder.dlc(["--version"]).stdout;
    let version = banner.split_whitespace().nth(1).unwrap();
    with_runtime(version, "gzip").exits_with(1).says("needs `json` and `regex`").says(&format!(
        "dlc-datalog-runtime = {{ version = \"{version}\", features = [\"gzip\", \"json\", \"regex\"] }}"
    ));
    with_runtime("0.0.1", "json,regex").exits_with(1).says("give both crates one version");
    with_runtime(version, "json,regex").succeeds();
}

#[test]
fn a_functor_that_is_not_supplied_is_diagnosed() {
    let folder = Folder::new();
    let functor = ".type R = [x: number]\n.functor f(r: R, s: symbol): number\n";
    folder.write("p.dl", format!("{functor}{COPY}b(@f(nil, \"\")).\n"));
    let signature = "pub fn f(r: Option<&R>, s: &str) -> i32";
    build(&folder, &["p.dl"])
        .exits_with(1)
        .says("p.dl:2:")
        .says("Config::functors")
        .says(signature);
    build(&folder, &["p.dl", "src/own.rs"]).exits_with(1).says("not the full path of a module");

    let with_module = |text: &str| {
        folder.write("src/own/mod.rs", text);
        build(&folder, &["p.dl", "crate::own"])
    };
    with_module("pub fn g() {}").exits_with(1).says("in `crate::own`").says(signature);
    with_module("fn f(_: (), _: ()) {}").exits_with(1).says("is not `pub`");
    with_module("pub fn f(_: ()) {}").exits_with(1).says("has 1 parameter");
    let said = with_module("pub use other::{g as f};").succeeds().stdout;
    assert!(said.contains("rerun-if-changed=src/own/mod.rs"), "{said}");
}
