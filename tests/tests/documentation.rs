//! Follows each page of the manual in a folder of its own, which has a copy of `programs/`.
//!
//! | Block | What is done with it |
//! |---|---|
//! | Any, under a line with only a file's name | It is saved for a later command |
//! | `sh` | It is run, and must succeed |
//! | `console` | Its command is run, and must print the rest of the block. One that builds a crate needs `DLC_TEST_THOROUGH` |
//! | `datalog` | It must pass `dlc check` with no warning |
//! | `text` | Nothing: it is a picture, or shows times |
//! | `lua`, `elisp`, and `toml` for Helix | Nothing: it needs an editor |
//! | Any other | It must be a part of a source file that other tests run, or of generated code |

use std::fs;
use std::path::{Path, PathBuf};

use dlc_tests::{Folder, Outcome, dlc, dlc_path, is_thorough, repository};
use libtest_mimic::{Arguments, Trial};
use walkdir::WalkDir;

/// The tests of these crates compare what they print with the manual.
const EXAMPLES: [&str; 2] = ["scheme-cfa", "dead-stores"];

/// `dlc` builds quickly, and where it builds nothing it has no tools and no cache, except to
/// link the static library of `half.dl`. `cargo` takes its crates from this repository. To test and
/// to install is for `.ci/run`, and to measure is for no test.
const PRELUDE: &str = r#"
dlc() {
    case "$*" in
    *--dev*) "$DLC" "$@" ;;
    clean | report* | *half.dl) "$DLC" "$@" ;;
    build* | *" -c"* | *" -o"* | *--functors*) "$DLC" "$@" --dev ;;
    *) PATH= DLC_CACHE_DIR=/dev/null "$DLC" "$@" ;;
    esac
}
cargo() {
    case "$*" in
    "run -p dlc-datalog -- "*) shift 4; dlc "$@" ;;
    test* | install* | bench*) ;;
    *)
        cp "$REPOSITORY/Cargo.lock" .
        command cargo "$@" --quiet --offline --target-dir "$TARGET" \
            --config "patch.crates-io.dlc-datalog.path='$REPOSITORY/dlc'" \
            --config "patch.crates-io.dlc-datalog-runtime.path='$REPOSITORY/runtime'" ;;
    esac
}
export CARGO_HOME="${CARGO_HOME:-$HOME/.cargo}" RUSTUP_HOME="${RUSTUP_HOME:-$HOME/.rustup}"
export HOME="$PWD" CARGO_INCREMENTAL=0 CARGO_PROFILE_DEV_DEBUG=false
"#;

fn main() -> std::process::ExitCode {
    let pages = files("docs").chain([repository().join("README.md")]);
    let pages = pages.filter(|page| cfg!(unix) && page.extension() == Some("md".as_ref()));
    let trials = pages.map(|page| {
        Trial::test(page.file_name().unwrap().display().to_string(), move || {
            follow(&page);
            Ok(())
        })
    });
    libtest_mimic::run(&Arguments::from_args(), trials.collect()).exit_code()
}

fn follow(page: &Path) {
    let (text, folder) = (fs::read_to_string(page).unwrap(), Folder::new());
    let shell = |script: &str| {
        let (root, target) = (repository().display(), target_folder());
        let places = format!("REPOSITORY='{root}' TARGET='{}'", target.display());
        folder.shell(&format!("set -e\n{places}\n{PRELUDE}\n{script}"))
    };
    shell("cp -R \"$REPOSITORY/programs\" .").succeeds();
    let mut unused = None;
    for pair in Vec::from_iter(text.split("```")).chunks_exact(2) {
        let (language, block) = pair[1].split_once('\n').unwrap();
        if let Some(name) = file_name(pair[0]) {
            folder.write(name, block);
            unused = Some(name);
            continue;
        }
        match language {
            "sh" => _ = shell(block).succeeds(),
            "console" if EXAMPLES.iter().any(|name| block.contains(name)) => continue,
            "console" if block.contains("cargo run") && !is_thorough() => {}
            "console" => {
                let (command, shown) = block.strip_prefix("$ ").unwrap().split_once('\n').unwrap();
                assert_eq!(shell(&format!("{command} 2>&1")).stdout.trim_end(), shown.trim_end());
            }
            // The front end's tests see that each of these gives its own code.
            "datalog" if page.ends_with("errors.md") => {}
            "datalog" => {
                folder.write("block.dl", block);
                folder.dlc(["check", "--deny-warnings", "block.dl"]).succeeds();
            }
            "text" | "lua" | "elisp" => {}
            "toml" if block.contains("[language-server") => {}
            _ => assert!(is_excerpt(block), "no source file has this:\n{block}"),
        }
        unused = unused.filter(|_| !matches!(language, "sh" | "console"));
    }
    assert_eq!(unused, None, "no command follows this file");
}

/// That of these tests, where most of what the manual's crates depend on may be compiled already.
fn target_folder() -> PathBuf {
    dlc_path().ancestors().nth(2).expect("a binary lies in the folder of its profile").to_owned()
}

fn file_name(prose: &str) -> Option<&str> {
    let name = prose.trim_end().lines().last()?.strip_prefix('`')?.strip_suffix('`')?;
    (!name.contains(' ')).then_some(name)
}

fn is_excerpt(block: &str) -> bool {
    let essence = |text: &str| -> String {
        let lines = text.lines().filter(|line| !line.trim_start().starts_with("//"));
        lines.flat_map(str::split_whitespace).collect()
    };
    let mut emit = dlc();
    emit.args(["emit", "examples/reachability/src/reach.dl"]).current_dir(repository());
    let written =
        ["examples", "programs", "tests/cpp", "tests/embedding"].into_iter().flat_map(files);
    let mut sources = written
        .filter_map(|file| fs::read_to_string(file).ok())
        .chain([Outcome::of(&mut emit).succeeds().stdout]);
    sources.any(|source| essence(&source).contains(&essence(block)))
}

fn files(folder: &str) -> impl Iterator<Item = PathBuf> + use<> {
    let entries = WalkDir::new(repository().join(folder)).sort_by_file_name();
    entries.into_iter().map(|entry| entry.unwrap().into_path())
}
