//! Stateful functors in C++, under `dlc run` and in built binaries.

use dlc_tests::{Folder, Outcome, repository, scaled};

use super::{CXX, with_sources};

const SHARED: &str = "-shared -fPIC -fvisibility-inlines-hidden -o libfunctors.so";
const HALF: &str = ".functor half(x: number): number stateful\n\
                    .decl out(x: number)\n.output out\nout(@half(8)).\n";

/// These need no installation.
fn with_headers() -> Folder {
    let folder = with_sources(&repository().join("runtime/capi"));
    folder.write("size.facts", format!("{}\n", scaled(500_000))).write("mistake.facts", "");
    folder
}

#[track_caller]
pub fn check_terms(folder: &Folder, outcome: Outcome) {
    assert_eq!(outcome.succeeds().stderr, "");
    let deep = folder.read("size.facts").trim().parse::<usize>().unwrap() / 1000 * 499_500;
    let answers = format!(
        "cast\t3\ndeep\t{deep}\nequal\t1\nfolded\t6\nmany\t33330000\nother type\t7\nrepacked\t5\n"
    );
    assert_eq!(folder.read("answer.csv"), answers);
    assert_eq!(folder.read("text.csv"), "abab\nhalf 3\n");
    assert_eq!(folder.read("bound.csv"), "0\t$Most(8)\n1\t$Most(9)\n");
    assert_eq!(
        folder.read("shape.csv"),
        "$Circle(-1.5)\n$Dot\n$Label(x, $Blue)\n$Label(x, $Green)\n$Label(x, $Red)\n"
    );
}

#[test]
fn terms_have_souffle_s_encoding_and_a_functor_s_faults_are_errors() {
    let folder = with_headers();
    folder.shell(&format!("{CXX} terms.cpp {SHARED}")).succeeds();
    for threads in ["-j1", "-j3"] {
        folder.each_way(&["terms.dl", threads]).for_each(|outcome| check_terms(&folder, outcome));
    }
    folder.write("size.facts", "1\n");
    let faults = [
        "failed: too far",
        "failed: it threw an exception",
        "failed: `nil` has no fields",
        "failed: a record of arity 3 is taken for one of arity 2",
        "failed: 999999 is not the number of a symbol",
        "returned the wrong type: `Shape` has no branch 9",
        "returned the wrong type: 999999 is not the number of a symbol",
        "returned the wrong type: in a `Shape`, 5 is not the number of a record",
        "failed: case 9 of many",
    ];
    for (how, fault) in (1..).zip(faults) {
        for outcome in folder.write("mistake.facts", format!("{how}\n")).each_way(&["terms.dl"]) {
            outcome.exits_with(1).says(&format!("`misbehave` {fault}")).says("terms.dl:26");
        }
    }
}

#[test]
fn a_static_library_serves_words_of_its_own_size_only() {
    let folder = with_headers();
    let build =
        format!("{CXX} -DRAM_DOMAIN_SIZE=64 -fPIC -c terms.cpp && ar rc libterms.a terms.o");
    folder.shell(&build).succeeds();
    let wide = ["terms.dl", "-lterms", "--word-size=64"];
    folder.each_way(&wide).for_each(|outcome| check_terms(&folder, outcome));
    folder.dlc(&wide[..2]).exits_with(1).says("RAM_DOMAIN_SIZE of 64").says("rebuild");
}

#[test]
fn code_that_was_built_with_other_headers_is_refused() {
    let folder = with_headers();
    folder.write("p.dl", HALF).write("new.cpp", "#include <souffle/SouffleFunctor.h>\n").write(
        "old.cpp",
        "struct Table { virtual ~Table(); virtual int decode(int) = 0; };\n\
         extern \"C\" int half(Table* symbols, Table*, int x) { return symbols->decode(x); }\n",
    );
    folder.shell(&format!("{CXX} old.cpp {SHARED}")).succeeds();
    for outcome in folder.each_way(&["p.dl"]) {
        outcome.exits_with(1).says("was not built with dlc's headers").says("rebuild");
    }
    folder.shell(&format!("{CXX} old.cpp new.cpp {SHARED}")).succeeds();
    folder.dlc(["p.dl"]).exits_with(1).says("compiled with Soufflé's headers").says("rebuild");
    assert!(!folder.path("out.csv").exists());
}
