//! Programs in C++ and C that link the library.

use dlc_tests::is_thorough;

use super::functors::check_terms;
use super::{CXX, INSTALLATION, with_sources};

const LINK: &str = "-pthread $PWD/P/lib/libdlc.so";

fn drive_graph(bits: u32, flags: &str) {
    let folder = with_sources(&INSTALLATION);
    folder.write("partial/edge.facts", "lost\tlost\n").write("facts/edge.facts", "a\tb\nc\td\n");
    folder.shell("cd facts && touch sample.facts go.facts && echo 4 > divisor.facts").succeeds();
    let generate = format!("P/bin/souffle graph.dl -G graph -N own --word-size={bits}");
    folder.shell(&format!("{generate} -F facts -D results -p costs")).succeeds();
    let flags = format!("-D__EMBEDDED_SOUFFLE__ -DRAM_DOMAIN_SIZE={bits} {flags}");
    folder.shell(&format!("{CXX} {flags} graph/*.cpp graph.cpp {LINK}")).succeeds();
    let outcome = folder.run("a.out", &[]).succeeds();
    assert_eq!((&*outcome.stdout, &*outcome.stderr), ("0 failures\n", ""));
    assert_eq!(folder.read("results/path.csv"), "a\tb\nc\td\nx\ta\nx\tb\n");
    assert_eq!(folder.read("all/path.csv") + &folder.read("all/quotient.csv"), "a\tb\nc\td\n3\n");
    folder.dlc(["report", "costs"]).succeeds();
}

/// A thorough run has the other word size.
#[test]
fn a_cpp_program_uses_the_whole_interface() {
    match is_thorough() {
        false => drive_graph(32, "-fsanitize=address,undefined -fno-sanitize-recover=all"),
        true => drive_graph(64, ""),
    }
}

#[test]
fn a_generated_source_is_a_command_unless_it_is_embedded() {
    let folder = with_sources(&INSTALLATION);
    folder.write("size.facts", "1000\n").write("mistake.facts", "");
    let build =
        format!("P/bin/souffle terms.dl -g main -Dwrong && {CXX} main.cpp terms.cpp {LINK}");
    folder.shell(&build).succeeds();
    check_terms(&folder, folder.run("a.out", &["-D.", "-j2"]));
    folder.run("a.out", &["-Fnowhere"]).exits_with(1).says("size.facts");
}

#[test]
fn the_c_api_is_usable_by_itself() {
    let folder = with_sources(&INSTALLATION);
    let build =
        format!("cc -std=c99 -Wall -Wextra -Wpedantic -Werror -IP/include squares.c {LINK}");
    let outcome = folder.shell(&format!("{build} && $DLC emit --image squares.dl | ./a.out"));
    let expected = "\
side 49
the generated program is damaged
  = help: generate it again, with this dlc
a handle is a null pointer
no functor is called `cube`
a row of arity 1 does not fit `given(name: symbol, x: number)`
that is not a relation of this instance
that is not a relation of this instance
those rows are past the end, which is at 1
fine
the functor `square` failed: it does not fit
  in the rule at squares.dl:6
fine
";
    assert_eq!(outcome.succeeds().stdout, expected);
}
