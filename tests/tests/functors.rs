//! `--functors`, `-l` and `-L`. Functors that work are also among `tests/cases`.

use std::process::Command;

use dlc_tests::{Folder, Outcome};

const PROGRAM: &str = "\
.functor half(x: number): number
.decl given(x: number)
.input given
.decl halved(x: number)
.output halved
halved(@half(x)) :- given(x).
";

fn with_program() -> Folder {
    let folder = Folder::new();
    folder.write("p.dl", PROGRAM).write("given.facts", "8\n");
    folder
}

fn with_rust(folder: &Folder, text: &str) -> Outcome {
    folder.write("own/mine.rs", text).dlc(["run", "--dev", "--functors", "own/mine.rs", "p.dl"])
}

fn tool(folder: &Folder, words: &str) {
    let mut words = words.split(' ');
    let mut command = Command::new(words.next().unwrap());
    Outcome::of(command.args(words).current_dir(folder.root())).succeeds();
}

#[test]
fn an_edit_to_the_file_is_built() {
    let folder = with_program();
    for (divisor, expected) in [(2, "4\n"), (4, "2\n")] {
        with_rust(&folder, &format!("pub fn half(x: i32) -> i32 {{ x / {divisor} }}")).succeeds();
        assert_eq!(folder.read("halved.csv"), expected);
    }
}

#[test]
fn an_error_or_a_panic_names_the_rule_and_leaves_no_output() {
    let folder = with_program();
    let text = "pub fn half(x: i32) -> Result<i32, String> {\n\
                assert!(x >= 0, \"negative\");\nErr(format!(\"{x} is too large\")) }";
    let failed = "error: the functor `half` failed: 8 is too large\n  in the rule at p.dl:6\n";
    assert_eq!(with_rust(&folder, text).exits_with(1).stderr, failed);
    folder.write("given.facts", "-1\n");
    let panicked =
        "error: the functor `half` panicked at own/mine.rs:2: negative\n  in the rule at p.dl:6\n";
    assert_eq!(with_rust(&folder, text).exits_with(1).stderr, panicked);
    assert!(!folder.path("halved.csv").exists());
}

#[test]
fn mistakes_in_the_file_are_the_users_and_show_no_generated_code() {
    let folder = with_program();
    let signature = "pub fn half(x: i32) -> i32";
    for (text, expected) in [
        ("\npub fn half(x: i32) -> i32 { y }", "--> own/mine.rs:2:30"),
        ("pub fn half(x: i32) -> i32 {", "--> own/mine.rs:1:"),
        ("pub fn half(_: &str) -> i32 { 0 }", signature),
        ("pub fn half(_: i32) -> bool { true }", signature),
        ("pub fn other() {}", signature),
    ] {
        let said = with_rust(&folder, text).exits_with(1).says(expected).stderr;
        assert!(!said.contains("generated.rs") && !said.contains("user_functors"), "{said}");
    }
    folder.dlc(["--functors", "absent.rs", "p.dl"]).exits_with(1).says("cannot read `absent.rs`");
}

#[test]
fn a_functor_with_no_implementation_is_shown_in_rust() {
    let folder = with_program();
    folder.dlc(["check", "p.dl"]).succeeds();
    folder.dlc(["p.dl"]).exits_with(1).says("[missing-functor]").says("`--functors FILE.rs`");
    folder.write("p.dl", PROGRAM.replacen("number\n", "number stateful\n", 1));
    let outcome = folder.dlc(["-l", "functors", "p.dl"]).exits_with(1);
    outcome.says("stateful C++").says("pub fn half(x: i32) -> i32");
}

#[test]
#[cfg(unix)]
fn c_and_rust_functors_work_together_in_a_binary_that_is_moved() {
    let folder = Folder::new();
    folder.write(
        "p.dl",
        ".functor skip(text: symbol, bytes: unsigned): symbol\n\
         .functor scale(x: float, by: number): float\n.functor three(): number\n\
         .decl given(text: symbol)\n.input given\n.decl out(text: symbol, x: float)\n.output out\n\
         out(@skip(text, 2), @scale(0.5, -@three())) :- given(text).\n",
    );
    folder.write("three.rs", "pub fn three() -> i32 { 3 }").write(
        "f.c",
        "const char *skip(const char *text, unsigned count) { return *text ? text + count : 0; }\n\
         float scale(float x, int by) { return x * by; }\n",
    );
    let library = format!("libfunctors.{}", std::env::consts::DLL_EXTENSION);
    tool(&folder, &format!("cc -shared -fPIC f.c -o {library}"));
    folder.dlc(["build", "--dev", "--functors", "three.rs", "p.dl", "-o", "binary"]).succeeds();

    let elsewhere = Folder::new();
    std::fs::rename(folder.path("binary"), elsewhere.path("binary")).unwrap();
    let run = |facts: &str| elsewhere.write("given.facts", facts).run("binary", &[]);
    run("abcd\n").succeeds();
    assert_eq!(elsewhere.read("out.csv"), "cd\t-1.5\n");
    run("\n").exits_with(1).says("`skip` returned a null pointer");
    run("ab\0d\n").exits_with(1).says("a zero byte");
}

#[test]
#[cfg(unix)]
fn a_static_library_is_linked_again_when_it_changes() {
    let folder = with_program();
    let with_c = |text: &str| {
        folder.write("lib/f.c", text);
        tool(&folder, "cc -c -fPIC lib/f.c -o lib/f.o");
        tool(&folder, "ar rcs lib/libmine.a lib/f.o");
        folder.dlc(["--dev", "-Llib", "-lmine", "p.dl"])
    };
    for (divisor, expected) in [(2, "4\n"), (4, "2\n")] {
        with_c(&format!("int half(int x) {{ return x / {divisor}; }}")).succeeds();
        assert_eq!(folder.read("halved.csv"), expected);
    }
    with_c("int other;").exits_with(1).says("[missing-functor]").says("no C library");
    let outcome = folder.dlc(["--dev", "-labsent", "p.dl"]).exits_with(1);
    outcome.says("cannot link the C libraries").says("absent");
}
