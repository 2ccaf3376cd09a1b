//! The build cache and the faults around it. Where cargo's own behaviour does not matter, a script
//! stands in for it.
#![cfg(unix)]

use std::fs::{self, File, Permissions};
use std::net::TcpListener;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, SystemTime};
use std::{env, thread};

use dlc_tests::{Folder, Outcome};
use walkdir::WalkDir;

const RUN: [&str; 4] = ["run", "-c", "--dev", "p.dl"];

/// Leaves a "binary" of about 400 kB that prints `built`, and a line in `builds`.
const WORKING_CARGO: &str = r#"
while [ "$1" != --target-dir ]; do shift; done
mkdir -p "$2"
printf '#!/bin/sh\necho built\n#%400000s\n' > "$2/binary"
chmod +x "$2/binary"
echo build >> "$(dirname "$0")/../builds"
echo "{\"executable\": \"$2/binary\"}"
"#;

fn write_program(folder: &Folder, value: &str) {
    folder.write("p.dl", format!(".decl a(x: symbol)\n.output a\na(\"{value}\").\n"));
}

/// A program that no cache has seen, and the output that it must give.
fn new_program() -> (Folder, String) {
    let folder = Folder::new();
    let value = format!("{:?} {:?}", thread::current().id(), SystemTime::now());
    write_program(&folder, &value);
    (folder, value + "\n")
}

fn script(folder: &Folder, name: &str, body: &str) {
    folder.write(name, format!("#!/bin/sh\n{body}\n"));
    fs::set_permissions(folder.path(name), Permissions::from_mode(0o755)).unwrap();
}

/// `dlc` with a cache of its own, and with the folder's `bin` first on the PATH.
fn private(folder: &Folder, arguments: &[&str]) -> Command {
    let mut command = folder.command(arguments);
    let path = format!("{}:{}", folder.path("bin").display(), env::var("PATH").unwrap());
    command.env("DLC_CACHE_DIR", "cache").env("PATH", path).env_remove("RUSTC");
    command
}

fn with_cargo(body: &str) -> Folder {
    let (folder, _) = new_program();
    script(&folder, "bin/cargo", body);
    folder
}

fn run(folder: &Folder) -> Outcome {
    Outcome::of(&mut private(folder, &RUN))
}

fn builds(folder: &Folder) -> usize {
    folder.read("builds").lines().count()
}

fn files(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let entries = WalkDir::new(folder).into_iter().flatten();
    entries.filter(|entry| entry.file_type().is_file()).map(walkdir::DirEntry::into_path)
}

#[test]
fn an_unchanged_program_needs_no_tools_and_a_changed_one_is_never_stale() {
    let (folder, expected) = new_program();
    let without_tools = || Outcome::of(folder.command(RUN).env("PATH", "").env_remove("RUSTC"));
    folder.dlc(RUN).succeeds();
    fs::remove_file(folder.path("a.csv")).unwrap();
    without_tools().succeeds();
    assert_eq!(folder.read("a.csv"), expected);

    let modified = fs::metadata(folder.path("p.dl")).unwrap().modified().unwrap();
    write_program(&folder, &expected.trim().to_uppercase());
    File::open(folder.path("p.dl")).unwrap().set_modified(modified).unwrap();
    without_tools().exits_with(1).says("needs `cargo`").says("rustup.rs");
    folder.dlc(RUN).succeeds();
    assert_eq!(folder.read("a.csv"), expected.to_uppercase());
}

#[test]
fn an_edit_to_a_large_program_compiles_only_what_it_changed() {
    let (folder, value) = new_program();
    script(
        &folder,
        "logging-rustc",
        "echo \"$2\" >> \"$(dirname \"$0\")/crates\"\nexec rustc \"$@\"",
    );
    let compile = |last_start: usize| {
        let mut program = folder.read("p.dl") + ".decl n(x: number)\nn(range(0, 99)).\n";
        for relation in 0..32 {
            let start = if relation == 31 { last_start } else { 0 };
            let tests: String = (start..start + 50).map(|n| format!(", x != {n}")).collect();
            program += &format!(".decl r{relation}(x: number)\n.printsize r{relation}\n");
            program += &format!("r{relation}(x) :- n(x){tests}.\n");
        }
        folder.write("large.dl", program).write("crates", "");
        let mut command = folder.command(["run", "-c", "--dev", "large.dl"]);
        let outcome = Outcome::of(command.env("RUSTC", folder.path("logging-rustc"))).succeeds();
        assert_eq!(folder.read("a.csv"), value);
        (outcome.stdout, folder.read("crates").matches("unit_").count())
    };
    assert!(compile(0).0.contains("r31\t49\n"));
    let unused = 100 + SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs() as usize % (1 << 30);
    let (sizes, units) = compile(unused);
    assert!(sizes.contains("r30\t49\n") && sizes.contains("r31\t99\n"), "{sizes}");
    assert_eq!(units, 1);
}

#[test]
fn the_settings_of_a_rust_project_do_not_reach_the_build() {
    let (folder, expected) = new_program();
    folder.write("rust-toolchain.toml", "[toolchain]\npath = \"/no/such/toolchain\"\n");
    folder.write(".cargo/config.toml", "[build]\nrustc = \"false\"\n").write("Cargo.toml", "[");
    let mut command = folder.command(RUN);
    command.env_remove("RUSTUP_TOOLCHAIN").envs([
        ("RUSTFLAGS", "--no-such-flag"),
        ("CARGO_BUILD_RUSTFLAGS", "--no-such-flag"),
        ("CARGO_BUILD_RUSTC_WRAPPER", "false"),
        ("CARGO_BUILD_TARGET", "no-such-target"),
        ("CARGO_PROFILE_RELEASE_OPT_LEVEL", "nonsense"),
    ]);
    command.env("CARGO_TARGET_DIR", folder.path("target"));
    Outcome::of(command.env("CARGO_BUILD_BUILD_DIR", folder.path("target"))).succeeds();
    assert_eq!(folder.read("a.csv"), expected);
    assert!(!folder.path("target").exists());
}

#[test]
fn a_relative_path_to_a_tool_starts_at_the_working_folder() {
    let (folder, expected) = new_program();
    script(&folder, "tools/own-rustc", "touch \"$(dirname \"$0\")/used\"\nexec rustc \"$@\"");
    Outcome::of(folder.command(RUN).env("RUSTC", "tools/own-rustc")).succeeds();
    assert_eq!([folder.read("a.csv"), folder.read("tools/used")], [expected, String::new()]);

    let folder = with_cargo(WORKING_CARGO);
    let path = format!("bin:{}", env::var("PATH").unwrap());
    assert_eq!(Outcome::of(private(&folder, &RUN).env("PATH", path)).succeeds().stdout, "built\n");
}

#[test]
fn processes_that_share_a_cache_each_get_their_own_program() {
    let programs = [new_program(), new_program()];
    thread::scope(|scope| {
        for (folder, expected) in &programs {
            for output in ["first", "second"] {
                scope.spawn(move || {
                    folder.dlc(RUN.iter().chain(&["-D", output])).succeeds();
                    assert_eq!(&folder.read(format!("{output}/a.csv")), expected);
                });
            }
        }
    });
}

#[test]
fn processes_that_want_the_same_program_build_it_once() {
    let folder = with_cargo(&format!("sleep 0.3\n{WORKING_CARGO}"));
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| assert_eq!(run(&folder).succeeds().stdout, "built\n"));
        }
    });
    assert_eq!(builds(&folder), 1);
}

#[test]
fn a_killed_build_does_not_harm_the_next() {
    let (folder, expected) = new_program();
    // Kills dlc and cargo just after the program's crate has been linked.
    let rustc = "rustc \"$@\" || exit\ncase \"$*\" in *program_*) kill -KILL 0;; esac";
    script(&folder, "fatal-rustc", rustc);
    let mut command = folder.command(RUN);
    let killed = Outcome::of(command.env("RUSTC", folder.path("fatal-rustc")).process_group(0));
    assert_eq!(killed.code, None, "{}", killed.stderr);
    folder.dlc(RUN).succeeds();
    assert_eq!(folder.read("a.csv"), expected);
}

#[test]
fn a_damaged_binary_is_built_again() {
    let folder = with_cargo(WORKING_CARGO);
    let damages: [fn(&Path) -> std::io::Result<()>; 4] = [
        |binary| fs::write(binary, fs::read_to_string(binary)?.replace("built", "wrong")),
        |binary| fs::set_permissions(binary, Permissions::from_mode(0o644)),
        |binary| fs::remove_file(binary),
        |binary| fs::write(binary.with_file_name("checksum"), ""),
    ];
    run(&folder).succeeds();
    for damage in damages {
        damage(&files(&folder.path("cache")).find(|file| file.ends_with("program")).unwrap())
            .unwrap();
        assert_eq!(run(&folder).succeeds().stdout, "built\n");
    }
    assert_eq!(builds(&folder), 1 + damages.len());
}

#[test]
fn damaged_libraries_are_built_again() {
    // The libraries under a file of functors are the quickest to build twice.
    let folder = Folder::new();
    folder.write("p.dl", ".functor one(): number\n.decl a(x: number)\n.output a\na(@one()).");
    let run_with = |value: i32| {
        folder.write("f.rs", format!("pub fn one() -> i32 {{ {value} }}"));
        let outcome = Outcome::of(&mut private(&folder, &["run", "--functors", "f.rs", "p.dl"]));
        assert_eq!(outcome.succeeds().stderr, "");
        assert_eq!(folder.read("a.csv"), format!("{value}\n"));
    };
    run_with(1);

    let mut damaged = 0;
    for file in files(&folder.path("cache")) {
        let name = file.file_name().unwrap().to_string_lossy();
        if name.starts_with("libdlc_runtime-") || name == "plugin.rs" {
            let file = File::options().write(true).open(&file).unwrap();
            let modified = file.metadata().unwrap().modified().unwrap();
            file.set_len(100).and_then(|()| file.set_modified(modified)).unwrap();
            damaged += 1;
        }
    }
    assert!(damaged >= 2);
    run_with(2);
}

#[test]
fn a_full_cache_drops_what_was_used_longest_ago() {
    let folder = with_cargo(WORKING_CARGO);
    let run_program = |value| {
        write_program(&folder, value);
        // Longer than a tick of the clock that stamps files.
        thread::sleep(Duration::from_millis(20));
        Outcome::of(private(&folder, &RUN).env("DLC_CACHE_MEGABYTES", "2")).succeeds();
        builds(&folder)
    };
    assert_eq!(["a", "b", "c", "a", "d"].map(run_program), [1, 2, 3, 3, 4]);
    folder.write("cache/dlc-workshop/target/old", vec![0; 2 << 20]);
    assert_eq!(["a", "c", "b"].map(run_program), [4, 4, 5]);
    assert!(!folder.path("cache/dlc-workshop/target/old").exists());

    write_program(&folder, "e");
    let mut command = private(&folder, &RUN);
    Outcome::of(command.env("DLC_CACHE_MEGABYTES", "2GB")).exits_with(1).says("whole number");
}

#[test]
fn clean_removes_what_builds_left_and_nothing_else() {
    let folder = with_cargo(WORKING_CARGO);
    Outcome::of(&mut private(&folder, &["clean"])).succeeds();
    folder.write("cache/mine.txt", "mine");
    run(&folder).succeeds();
    Outcome::of(&mut private(&folder, &["clean"])).succeeds();
    let left: String = files(&folder.path("cache")).map(|file| folder.read(file)).collect();
    assert_eq!(left, "mine");
    run(&folder).succeeds();
    assert_eq!(builds(&folder), 2);
}

#[cfg(target_os = "linux")]
#[test]
fn progress_shows_only_on_a_terminal() {
    let (folder, _) = new_program();
    let shown = Outcome::of(&mut folder.on_terminal("run -c --dev p.dl")).succeeds().stdout;
    assert!(shown.contains("Compiling p.dl") && shown.ends_with("\r\x1b[K"), "{shown:?}");
    assert_eq!(run(&with_cargo(WORKING_CARGO)).succeeds().stderr, "");
}

#[test]
fn a_cache_that_cannot_be_made_is_explained() {
    let (folder, _) = new_program();
    folder.write("cache", "a file");
    run(&folder).exits_with(1).says("build cache").says("DLC_CACHE_DIR");
}

#[test]
fn an_old_rustc_is_named() {
    let (folder, _) = new_program();
    script(&folder, "bin/rustc", "echo 'host: x86_64-unknown-linux-gnu'; echo 'release: 1.9.0'");
    run(&folder).exits_with(1).says("or later, not 1.9.0").says("rustup update");
}

#[test]
fn a_missing_network_is_explained() {
    let (folder, _) = new_program();
    let proxy = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = format!("http://{}", proxy.local_addr().unwrap());
    thread::spawn(move || proxy.incoming().for_each(drop));
    let mut command = private(&folder, &RUN);
    command.env("CARGO_HOME", folder.path("cargo")).env("CARGO_HTTP_PROXY", address);
    command.env("CARGO_NET_RETRY", "0").env_remove("no_proxy").env_remove("NO_PROXY");
    Outcome::of(&mut command).exits_with(1).says("connect to the network");
}

#[test]
fn faults_of_the_machine_are_explained() {
    for (said, message) in [
        ("error: linker `cc` not found", "install gcc or clang"),
        ("failed to write: No space left on device (os error 28)", "is full"),
        ("(signal: 9, SIGKILL: kill)", "out of memory"),
        ("something new", "something new"),
    ] {
        run(&with_cargo(&format!("echo '{said}' >&2; exit 101"))).exits_with(1).says(message);
    }
}

#[test]
fn an_error_in_generated_code_is_a_bug_in_dlc() {
    let (folder, _) = new_program();
    let rustc = "case \"$*\" in *program_*) echo 'fn (' >> generated.rs;; esac\nexec rustc \"$@\"";
    script(&folder, "spoiling-rustc", rustc);
    let outcome = Outcome::of(folder.command(RUN).env("RUSTC", folder.path("spoiling-rustc")));
    outcome.exits_with(101).says("bug in dlc").says("generated.rs");
    let overflow = "echo \"thread 'rustc' has overflowed its stack\" >&2; exit 101";
    run(&with_cargo(overflow)).exits_with(101).says("bug in dlc");
}
