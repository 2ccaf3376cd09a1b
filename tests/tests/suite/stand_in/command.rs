//! The command under the name `souffle`, and the flags that write C++.

use dlc_tests::Folder;

const COPY: &str = ".decl a, b(x: symbol)\n.input a\n.output b\nb(x) :- a(x).\n";

fn folder_with(program: &str) -> Folder {
    let folder = Folder::new();
    folder.write("p.dl", program).write("a.facts", "x\n");
    folder.shell("ln -s \"$DLC\" souffle").succeeds();
    folder
}

#[test]
fn the_version_has_the_word_size_on_its_third_line() {
    let folder = folder_with(COPY);
    let version = folder.shell("./souffle --version").succeeds().stdout;
    let lines = Vec::from_iter(version.lines());
    assert!(lines[0].contains("This is dlc"), "{version}");
    assert_eq!(lines[2], "Word size: 32 bits");
    assert_eq!(folder.dlc(["--version"]).succeeds().stdout.lines().count(), 1);
}

#[test]
fn no_warning_that_souffle_lacks_puts_the_word_error_before_a_driver() {
    let folder = folder_with(&format!("{COPY}.output a(error=1)\n.pragma \"error\"\n"));
    folder.write("a.facts", "Error(string)\terror\n");
    let own = folder.dlc(["p.dl"]).succeeds().stderr;
    assert_eq!(own.matches("warning").count(), 2, "{own}");
    assert_eq!(folder.shell("./souffle p.dl").succeeds().stderr, "");
    assert_eq!(folder.read("b.csv"), "Error(string)\n");
    folder.shell("./souffle -W all p.dl").succeeds().says("[unknown-option]");
    let built = folder.shell("./souffle --dev -o p p.dl && ./p --facts=. --output=out").succeeds();
    assert_eq!((&*built.stderr, &*folder.read("out/b.csv")), ("", "Error(string)\n"));
    folder.write("p.dl", format!("{COPY}b(x) :- a(x), a(y).\n"));
    folder.shell("./souffle p.dl").succeeds().says("[var-appears-once]");
}

#[test]
fn a_plan_that_does_not_fit_is_ignored() {
    let folder = folder_with(&format!("{COPY}b(cat(x, y)) :- a(x), a(y).\n.plan 0: (2, 1)\n"));
    let own = folder.dlc(["p.dl"]);
    assert_eq!((own.code, own.stderr.contains("error[bad-plan]")), (Some(1), true));
    assert_eq!(folder.shell("./souffle p.dl").succeeds().stderr, "");
    assert_eq!(folder.read("b.csv"), "x\nxx\n");
}

#[test]
fn flags_that_watch_souffle_get_a_note() {
    let folder = folder_with(COPY);
    let said =
        folder.shell("./souffle p.dl -rreport.html --live-profile -pcosts -q").succeeds().stderr;
    assert_eq!(said.matches("has no effect").count(), 2, "{said}");
    assert!(!said.to_lowercase().contains("error"), "{said}");
    assert!(folder.read("costs").contains("dlc-profile"));
    assert_eq!(folder.read("b.csv"), "x\n");
}

#[test]
fn a_generated_program_is_named_after_its_file_or_folder() {
    let folder = folder_with(COPY);
    for (flags, file, name) in [
        ("-g out/my-rules.cpp", "out/my-rules.cpp", "my_rules"),
        ("-g 2nd --profile=", "2nd.cpp", "_nd"),
        ("-G x86_64.staging/ -N a::b -jauto", "x86_64.staging/Sf_x86_64.cpp", "x86_64"),
        ("-g - > shown", "shown", "p"),
    ] {
        assert_eq!(folder.shell(&format!("./souffle p.dl {flags}")).succeeds().stderr, "");
        let source = folder.read(file);
        assert!(source.contains(&format!("_instance(\"{name}\", 32,")), "{source}");
        assert_eq!(source.contains("namespace a::b {"), flags.contains("-N"));
    }
    assert!(!folder.path("b.csv").exists());
}

#[test]
fn what_cannot_be_generated_is_refused() {
    let folder = folder_with(COPY);
    folder.write("rules.cpp", COPY).write("f.rs", "");
    folder.dlc(["rules.cpp", "-g", "rules"]).exits_with(1).says("a source file");
    assert_eq!(folder.read("rules.cpp"), COPY);
    folder.dlc(["p.dl", "-g", "out/"]).exits_with(1).says("it is a folder");
    folder.dlc(["p.dl", "-gp", "-N", "a b"]).exits_with(2).says("namespace");
    folder.dlc(["p.dl", "-gp", "--functors", "f.rs"]).exits_with(2).says("--functors");
    folder.write(
        "p.dl",
        format!("{COPY}.type R = [x: symbol]\n.functor f(r: R): symbol\nb(@f(nil))."),
    );
    folder.dlc(["p.dl", "-gp"]).exits_with(1).says("unless it is `stateful`");
    assert!(!folder.path("p.cpp").exists());
}
