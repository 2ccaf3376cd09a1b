//! `-l` and `-L`.

use std::env::consts::DLL_EXTENSION;

use dlc_tests::{Folder, Outcome, ways};

use super::with_program;

fn share(folder: &Folder, source: &str, library: &str) {
    let flags = "-w -fno-builtin -shared -fPIC";
    folder.shell(&format!("cc {flags} {source} -o {library}.{DLL_EXTENSION}")).succeeds();
}

/// A folder whose program writes the value of each of `calls`, in their order.
fn calling(functors: &[&str], calls: &[&str]) -> Folder {
    let mut program = ".decl out(call: number, value: number)\n.output out\n".to_owned();
    program.extend(functors.iter().map(|functor| format!(".functor {functor}: number\n")));
    program
        .extend(calls.iter().enumerate().map(|(index, call)| format!("out({index}, {call}).\n")));
    let folder = Folder::new();
    folder.write("p.dl", program).write("precious", "kept");
    folder
}

#[test]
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
    share(&folder, "f.c", "libfunctors");
    folder.write("given.facts", "wxyz\n");
    folder.dlc(["--dev", "--functors", "three.rs", "p.dl"]).succeeds();
    assert_eq!(folder.read("out.csv"), "yz\t-1.5\n");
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
fn a_static_library_is_linked_again_when_it_changes() {
    let folder = with_program();
    let with_c = |text: &str| {
        folder.write("lib/f.c", text);
        folder.shell("cc -c -fPIC lib/f.c -o lib/f.o").succeeds();
        folder.shell("ar rcs lib/libmine.a lib/f.o").succeeds();
        folder.each_way(&["-Llib", "-lmine", "p.dl"])
    };
    for (divisor, expected) in [(2, "4\n"), (4, "2\n")] {
        for outcome in with_c(&format!("int half(int x) {{ return x / {divisor}; }}")) {
            outcome.succeeds();
            assert_eq!(folder.read("halved.csv"), expected);
        }
    }
    for outcome in with_c("int other;") {
        outcome.exits_with(1).says("[missing-functor]").says("no C library");
    }
    for outcome in folder.each_way(&["-labsent", "p.dl"]) {
        outcome.exits_with(1).says("cannot link the C libraries").says("absent");
    }
}

#[test]
fn a_functor_with_the_name_of_a_system_function_is_the_users() {
    let functors =
        ["remove(path: symbol)", "abs(x: number)", "write(x: number)", "twice(x: number)"];
    let source = "int remove(const char *path) { return 7; }\n\
                  int abs(int x) { return x > 0 ? 10 + abs(x - 1) : 0; }\n\
                  int write(int x) { return -x; }\n\
                  int twice(int x) { return 2 * abs(x); }\n";
    let libraries = [
        format!("-shared -o libfunctors.{DLL_EXTENSION}"),
        "-c && ar rcs libfunctors.a f.o".to_owned(),
    ];
    // Renaming inside a static library needs `objcopy`, which not every system has.
    for library in &libraries[..if cfg!(target_os = "linux") { 2 } else { 1 }] {
        let folder =
            calling(&functors, &["@remove(\"precious\")", "@abs(3)", "@write(5)", "@twice(2)"]);
        folder
            .write("f.c", source)
            .shell(&format!("cc -w -fno-builtin -fPIC f.c {library}"))
            .succeeds();
        for outcome in folder.each_way(&["p.dl"]) {
            outcome.succeeds();
            assert_eq!(folder.read("out.csv"), "0\t7\n1\t30\n2\t-5\n3\t40\n", "{library}");
            assert_eq!(folder.read("precious"), "kept");
        }
    }
}

#[test]
fn the_system_never_stands_in_for_a_functor_that_is_missing() {
    let folder = calling(&["remove(path: symbol)"], &["@remove(\"precious\")"]);
    let other = "#include <stdio.h>\nint other(void) { return remove(\"\"); }";
    folder.write("other.c", other).write("own.c", "int remove(const char *path) { return 7; }");
    share(&folder, "other.c", "libfunctors");
    folder.dlc(["--dev", "p.dl"]).exits_with(1).says("[missing-functor]").says("no C library");

    share(&folder, "own.c", "libfunctors");
    folder.dlc(["build", "--dev", "p.dl"]).succeeds();
    share(&folder, "other.c", "libfunctors");
    folder.run("p", &[]).exits_with(1).says("`remove` is not in the `libfunctors.");
    std::fs::remove_file(folder.path(format!("libfunctors.{DLL_EXTENSION}"))).unwrap();
    folder.run("p", &[]).exits_with(1).says("cannot load a library");
    assert_eq!(folder.read("precious"), "kept");
}

#[test]
fn a_library_of_the_system_can_be_named() {
    let folder = calling(&["ilogbf(x: float)"], &["@ilogbf(1024.0)"]);
    for outcome in folder.each_way(&["-lm", "p.dl"]) {
        outcome.succeeds();
        assert_eq!(folder.read("out.csv"), "0\t10\n");
    }
}

/// More than any processor has registers for, of each kind.
#[test]
fn every_argument_reaches_its_place() {
    const TRIPLES: usize = 10;
    let list = |item: &dyn Fn(usize) -> String, between| {
        Vec::from_iter((1..=TRIPLES).map(item)).join(between)
    };
    let declared = list(&|n| format!("n{n}: number, f{n}: float, s{n}: symbol"), ", ");
    let given = list(&|n| format!("-{n}, {n}.5, \"s{n}\""), ", ");
    let tests =
        list(&|n| format!("(n{n} == -{n}) + (f{n} == {n}.5) + !strcmp(s{n}, \"s{n}\")"), "+");
    for (bits, number, float) in [("32", "int", "float"), ("64", "long long", "double")] {
        let folder = calling(&[&format!("right({declared})")], &[&format!("-@right({given})")]);
        let taken = list(&|n| format!("{number} n{n}, {float} f{n}, const char *s{n}"), ", ");
        let source =
            format!("#include <string.h>\n{number} right({taken}) {{ return -({tests}); }}");
        share(folder.write("f.c", source), "f.c", "libfunctors");
        // The command finds and calls a shared library by itself.
        Outcome::of(folder.command(["--word-size", bits, "p.dl"]).env("PATH", "")).succeeds();
        assert_eq!(folder.read("out.csv"), format!("0\t{}\n", 3 * TRIPLES));
    }
}

#[test]
fn the_text_of_a_symbol_lasts_for_the_run() {
    let folder = Folder::new();
    let program = ".functor keep(n: number, text: symbol): number\n.functor kept(n: number): symbol\n\
                   .decl stored(n: number)\nstored(@keep(n, to_string(n))) :- n = range(0, 50000).\n\
                   .decl changed(n: number)\n.output changed\n\
                   changed(n) :- stored(n), @kept(n) != to_string(n), !stored(-1).\n.printsize stored\n";
    let source = "static const char *all[50000];\n\
                  int keep(int n, const char *text) { all[n] = text; return n; }\n\
                  const char *kept(int n) { return all[n]; }\n";
    share(folder.write("p.dl", program).write("f.c", source), "f.c", "libfunctors");
    for outcome in folder.each_way(&["p.dl"]) {
        assert_eq!(outcome.succeeds().stdout, "stored\t50000\n");
        assert!(folder.read("changed.csv").is_empty());
    }
}

#[test]
fn a_library_is_found_through_the_environment() {
    let folder = with_program();
    share(
        folder.write("lib/f.c", "int half(int x) { return x / 2; }"),
        "lib/f.c",
        "lib/libfunctors",
    );
    folder.dlc(["--dev", "p.dl"]).exits_with(1).says("[missing-functor]");
    for variable in ["LD_LIBRARY_PATH", "LIBRARY_PATH"] {
        for &way in ways() {
            let mut command = folder.command([&["p.dl", "-D-"], way].concat());
            let outcome = Outcome::of(command.env(variable, "/nowhere:lib")).succeeds();
            assert!(outcome.stdout.contains("=\n4\n="), "{variable} {way:?}: {outcome:?}");
        }
    }
}
