//! `--functors`.

use dlc_tests::{Folder, Outcome, ways};

use super::with_program;

const RUN: &[&str] = &["run", "--functors", "own/mine.rs", "p.dl"];

fn with_rust<'a>(folder: &'a Folder, text: &str) -> impl Iterator<Item = Outcome> + use<'a> {
    folder.write("own/mine.rs", text).each_way(RUN)
}

#[test]
fn an_edit_to_the_file_is_built() {
    let folder = with_program();
    for (divisor, expected) in [(2, "4\n"), (4, "2\n")] {
        let text = format!("pub fn half(x: i32) -> i32 {{ x / {divisor} }}");
        for outcome in with_rust(&folder, &text) {
            outcome.succeeds();
            assert_eq!(folder.read("halved.csv"), expected);
        }
    }
}

#[test]
fn an_edit_to_interpreted_rules_builds_nothing() {
    let folder = with_program();
    folder.write("own/mine.rs", "pub fn half(x: i32) -> i32 { x / 2 }");
    let run = || folder.command([RUN, &["--dev"]].concat());
    Outcome::of(&mut run()).succeeds();
    folder.write("p.dl", folder.read("p.dl") + "halved(@half(x) + 1) :- halved(x), x > 2.\n");
    Outcome::of(run().env("PATH", "")).succeeds();
    assert_eq!(folder.read("halved.csv"), "2\n3\n4\n");
}

#[test]
fn an_error_or_a_panic_names_the_rule_and_leaves_no_output() {
    let folder = with_program();
    let text = "pub fn half(x: i32) -> Result<i32, String> {\n\
                assert!(x >= 0, \"negative\");\nErr(format!(\"{x} is too large\")) }";
    for (given, fault) in
        [("8", "failed: 8 is too large"), ("-1", "panicked at own/mine.rs:2: negative")]
    {
        for outcome in with_rust(folder.write("given.facts", given), text) {
            let expected = format!("error: the functor `half` {fault}\n  in the rule at p.dl:6\n");
            assert_eq!(outcome.exits_with(1).stderr, expected);
            assert!(!folder.path("halved.csv").exists());
        }
    }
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
        for outcome in with_rust(&folder, text) {
            let said = outcome.exits_with(1).says(expected).stderr;
            assert!(!said.contains("generated.rs") && !said.contains("user_functors"), "{said}");
        }
    }
    folder.dlc(["--functors", "absent.rs", "p.dl"]).exits_with(1).says("cannot read `absent.rs`");
}

#[test]
fn an_edit_to_anything_that_the_file_takes_in_is_built() {
    let folder = with_program();
    let text = "mod beside;\n#[path = \"../far away.rs\"] mod far;\n\
                pub fn half(_: i32) -> i32 {\n\
                let texts = [include_str!(\"digit.txt\"), option_env!(\"DIGIT\").unwrap_or(\"0\")];\n\
                (texts.concat() + beside::DIGIT + far::DIGIT).parse().unwrap() }";
    let module = |digit: u8| format!("pub const DIGIT: &str = \"{digit}\";");
    folder.write("own/mine.rs", text).write("own/digit.txt", "1");
    folder.write("own/beside.rs", module(1)).write("far away.rs", module(1));
    let run = |variable: &str| {
        folder.shell(&format!("{variable} \"$DLC\" --dev --functors own/mine.rs p.dl")).succeeds();
        folder.read("halved.csv")
    };
    assert_eq!(run(""), "1011\n");
    folder.write("own/digit.txt", "2");
    assert_eq!(run(""), "2011\n");
    folder.write("own/beside.rs", module(3));
    assert_eq!(run(""), "2031\n");
    folder.write("far away.rs", module(4));
    assert_eq!(run(""), "2034\n");
    assert_eq!(run("DIGIT=5"), "2534\n");
    assert_eq!(run("DIGIT=5 PATH="), "2534\n", "with nothing changed, no tool is needed");
}

#[test]
fn a_file_may_bring_its_own_allocator() {
    let folder = with_program();
    let text = "#[global_allocator] static OWN: std::alloc::System = std::alloc::System;\n\
                pub fn half(x: i32) -> i32 { x / 2 }";
    for outcome in with_rust(&folder, text) {
        outcome.succeeds();
        assert_eq!(folder.read("halved.csv"), "4\n");
    }
}

#[cfg(unix)]
#[test]
fn any_thread_can_recurse_as_deeply_as_the_first() {
    let folder = with_program();
    // About 4 MiB of stack, on every thread that gets a share of the rows.
    let text = "fn dive(left: u32) -> u8 {\n\
                let frame = std::hint::black_box([1_u8; 4096]);\n\
                if left == 0 { 0 } else { dive(left - 1) & frame[9] } }\n\
                pub fn half(x: i32) -> i32 { x / 50_000 + i32::from(x % 999 == 0 && dive(700) > 0) }";
    folder.write("mine.rs", text);
    folder.write("given.facts", String::from_iter((0..100_000).map(|x| format!("{x}\n"))));
    folder.dlc(["build", "--dev", "--functors", "mine.rs", "p.dl"]).succeeds();
    for command in ["./p -j1", "./p -j4", "\"$DLC\" --dev --functors mine.rs p.dl -j4"] {
        folder.shell(&format!("rm -f halved.csv; ulimit -s 8000; {command}")).succeeds();
        assert_eq!(folder.read("halved.csv"), "0\n1\n");
    }
}

#[cfg(unix)]
#[test]
fn a_child_process_can_be_stopped_by_signals() {
    let folder = with_program();
    let text = "use std::os::unix::process::ExitStatusExt;\n\
                pub fn half(signal: i32) -> i32 {\n\
                let mut shell = std::process::Command::new(\"sh\");\n\
                shell.args([\"-c\", &format!(\"ulimit -c 0; kill -{signal} $$\")]);\n\
                shell.status().unwrap().signal().unwrap_or(0) }";
    // To end, and a file that is too large.
    for outcome in with_rust(folder.write("given.facts", "15\n25\n"), text) {
        outcome.succeeds();
        assert_eq!(folder.read("halved.csv"), "15\n25\n");
    }
}

#[cfg(unix)]
#[test]
fn a_crash_leaves_no_temporary_file() {
    let folder = with_program();
    folder.write("p.dl", folder.read("p.dl") + ".output given\n");
    folder.write("mine.rs", "pub fn half(_: i32) -> i32 { std::process::abort() }");
    for &way in ways() {
        let run = format!("\"$DLC\" {} --functors mine.rs p.dl -D out", way.join(" "));
        assert_eq!(
            folder.shell(&format!("ulimit -c 0; {run}; echo $?; ls -A out")).stdout,
            "134\n"
        );
    }
}
