//! The commands and flags of `dlc`.

use std::process::Stdio;

use dlc_tests::{Folder, Outcome};
use serde_json::Value;

const COPY: &str = "\
.decl a(x: number)
.input a
.decl b(x: number)
.output b
b(x) :- a(x).
";

/// Has one warning, `var-appears-once`.
const CARELESS: &str = "\
.decl a(x: number, y: number)
.input a
.decl b(x: number)
.output b
b(x) :- a(x, y).
";

fn folder_with(program: &str) -> Folder {
    let folder = Folder::new();
    folder.write("p.dl", program).write("a.facts", "1\n").write("other/a.facts", "2\n");
    folder
}

#[test]
fn run_uses_the_working_folder_unless_told_otherwise() {
    let folder = folder_with(COPY);
    assert_eq!(folder.dlc(["run", "--dev", "p.dl"]).succeeds().stderr, "");
    assert_eq!(folder.read("b.csv"), "1\n");
    folder.dlc(["run", "--dev", "p.dl", "-F", "other", "-D", "out", "-j", "auto"]).succeeds();
    assert_eq!(folder.read("out/b.csv"), "2\n");
}

#[test]
fn with_no_command_the_flags_are_souffle_s() {
    let folder = folder_with(COPY);
    folder.dlc(["--dev", "-Fother", "-Dshort", "-j2", "-c", "-w", "p.dl"]).succeeds();
    assert_eq!(folder.read("short/b.csv"), "2\n");
    let long = ["--fact-dir=other", "--output-dir=long", "--jobs=1", "--compile", "--no-warn"];
    folder.dlc(["--dev", "p.dl", "-Doverridden"].iter().chain(&long)).succeeds();
    assert_eq!(folder.read("long/b.csv"), "2\n");
    assert!(folder.dlc(["--dev", "-D-", "p.dl"]).succeeds().stdout.contains("=\n1\n="));
}

#[test]
fn run_ends_as_the_binary_does() {
    let folder = folder_with(COPY);
    folder.dlc(["run", "--dev", "p.dl", "-F", "nowhere"]).exits_with(1).says("a.facts");
}

#[test]
fn verbose_and_no_warn_reach_the_binary() {
    let folder = folder_with(COPY);
    assert_ne!(folder.dlc(["--dev", "-v", "p.dl"]).succeeds().stderr, "");
    folder.write("a.facts", "1\textra\n");
    folder.dlc(["--dev", "p.dl"]).succeeds().says("warning");
    assert_eq!(folder.dlc(["--dev", "-w", "p.dl"]).succeeds().stderr, "");
}

#[test]
fn build_names_the_binary_after_the_program_and_does_not_run_it() {
    let folder = folder_with(COPY);
    folder.dlc(["build", "--dev", "p.dl"]).succeeds();
    folder.dlc(["--dev", "-o", "new/folder/q", "p.dl"]).succeeds();
    assert!(!folder.path("b.csv").exists());
    for binary in ["p", "new/folder/q"] {
        folder.run(binary, &["-D", &format!("{binary}.out")]).succeeds();
        assert_eq!(folder.read(format!("{binary}.out/b.csv")), "1\n");
    }
}

#[test]
fn compile_with_an_output_builds_and_runs() {
    let folder = folder_with(COPY);
    folder.dlc(["--dev", "-c", "-o", "q", "p.dl"]).succeeds();
    assert!(folder.path("q").exists());
    assert_eq!(folder.read("b.csv"), "1\n");
}

#[test]
fn folders_given_to_a_build_become_the_binary_s_defaults() {
    let folder = folder_with(COPY);
    let odd = r#"o"u\t{}"#;
    folder.dlc(["build", "--dev", "p.dl", "-F", "other", "-D", odd, "-j2"]).succeeds();
    folder.run("p", &[]).succeeds();
    assert_eq!(folder.read(format!("{odd}/b.csv")), "2\n");
    folder.run("p", &["-F", ".", "-D", "."]).succeeds();
    assert_eq!(folder.read("b.csv"), "1\n");
}

#[test]
fn pragmas_apply_where_the_flag_is_absent() {
    let folder = folder_with(&format!("{COPY}.pragma \"fact-dir\" \"other\"\n"));
    folder.dlc(["--dev", "p.dl", "-P", "output-dir:out"]).succeeds();
    assert_eq!(folder.read("out/b.csv"), "2\n");
    folder.dlc(["--dev", "p.dl", "-P", "output-dir:out", "-F.", "-D."]).succeeds();
    assert_eq!(folder.read("b.csv"), "1\n");
    folder.dlc(["--dev", "p.dl", "-P", "jobs:many"]).exits_with(1).says("`jobs` is `many`");
}

#[test]
fn no_jobs_means_one_for_each_core() {
    let folder = folder_with(COPY);
    folder.write("q.dl", format!("{COPY}.pragma \"jobs\" \"0\"\n"));
    for (line, output) in [("p.dl -j0", "flag"), ("p.dl -Pjobs:0", "given"), ("q.dl", "written")] {
        folder.dlc(["--dev", "-D", output].into_iter().chain(line.split(' '))).succeeds();
        assert_eq!(folder.read(format!("{output}/b.csv")), "1\n");
    }
    folder.dlc(["build", "--dev", "p.dl", "--jobs=0"]).succeeds();
    folder.run("p", &[]).succeeds();
    assert_eq!(folder.read("b.csv"), "1\n");
}

#[test]
fn dlc_and_a_binary_agree_on_the_flags_that_they_share() {
    let folder = folder_with(COPY);
    folder.dlc(["build", "--dev", "p.dl"]).succeeds();
    for (flag, expected) in [
        ("--jobs=1025", "expected a number of threads from 1 to 1024"),
        ("--jobs=-1", "expected a number of threads from 1 to 1024"),
        ("--timeout=soon", "expected a time"),
        ("--max-memory=4", "expected a size with a unit"),
        ("--profile=", "it needs the name of a file"),
    ] {
        folder.dlc(["build", "--dev", "p.dl", flag]).exits_with(2).says(expected);
        folder.run("p", &[flag]).exits_with(1).says(expected);
    }
    let words = |text: &str| Vec::from_iter(text.split_whitespace()).join(" ");
    let of_dlc = words(&folder.dlc(["run", "-h"]).succeeds().stdout);
    let of_binary = folder.run("p", &["--help"]).succeeds().stdout;
    let lines = of_binary.lines().map(words).skip_while(|line| !line.starts_with('-'));
    let shared = Vec::from_iter(lines.take_while(|line| !line.starts_with("-h")));
    assert_eq!(shared.len(), 10, "{of_binary}");
    shared.iter().for_each(|line| assert!(of_dlc.contains(line), "{line}\n{of_dlc}"));
}

#[test]
fn the_output_never_replaces_a_source() {
    let folder = folder_with("#include \"part.dl\"\n");
    folder.write("part.dl", COPY).write("bare", COPY);
    std::fs::hard_link(folder.path("p.dl"), folder.path("link")).unwrap();
    for output in ["p.dl", "other/../p.dl", "link", "part.dl"] {
        folder.dlc(["-o", output, "p.dl"]).exits_with(1).says("it is a source file");
    }
    folder.dlc(["build", "bare"]).exits_with(1).says("it is a source file");
    assert_eq!(folder.read("p.dl"), "#include \"part.dl\"\n");
    assert_eq!([folder.read("part.dl"), folder.read("bare")], [COPY, COPY]);
}

#[test]
fn an_output_that_cannot_be_written_is_refused_before_the_build() {
    let folder = folder_with(COPY);
    for (output, reason) in [("other", "folder"), ("new/", "folder"), ("a.facts/p", "a.facts/p")] {
        let mut command = folder.command(["-o", output, "p.dl"]);
        let outcome = Outcome::of(command.env("DLC_CACHE_DIR", folder.path("cache")));
        outcome.exits_with(1).says("cannot write the binary").says(reason);
        assert!(!folder.path("cache").exists());
    }
}

#[test]
fn a_program_with_errors_leaves_the_old_binary() {
    let folder = folder_with("b(1).");
    folder.write("p", "old");
    folder.dlc(["build", "p.dl"]).exits_with(1).says("p.dl:1");
    assert_eq!(folder.read("p"), "old");
}

#[test]
fn check_is_silent_on_a_good_program_and_needs_no_rust() {
    let folder = folder_with(COPY);
    let outcome = Outcome::of(folder.command(["check", "p.dl"]).env("PATH", "")).succeeds();
    assert_eq!((outcome.stdout, outcome.stderr), (String::new(), String::new()));
    folder.dlc(["check", "missing.dl"]).exits_with(1).says("missing.dl");
}

#[test]
fn emit_prints_rust_or_the_plan() {
    let folder = folder_with(COPY);
    let rust = folder.dlc(["emit", "p.dl"]).succeeds().stdout;
    assert!(rust.contains("fn main()") && rust.contains("p.dl:5"), "{rust}");
    let plan = folder.dlc(["emit", "--plan", "p.dl"]).succeeds().stdout;
    assert!(!plan.contains("fn main()") && plan.contains("p.dl:5"), "{plan}");
}

#[test]
fn a_closed_pipe_ends_a_command_quietly() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let folder = folder_with(COPY);
    let mut command = folder.command(["emit", "p.dl"]);
    assert_eq!(Outcome::of(command.stdout(Stdio::from(writer))).succeeds().stderr, "");
}

#[test]
fn graph_works_on_a_program_that_cannot_be_stratified() {
    let folder = folder_with(&format!("{COPY}a(1) :- !b(1).\n"));
    let outcome = folder.dlc(["graph", "p.dl"]).succeeds().says("unstratifiable");
    assert!(outcome.stdout.starts_with("digraph"), "{}", outcome.stdout);
    folder.write("p.dl", "b(");
    assert_eq!(folder.dlc(["graph", "p.dl"]).exits_with(1).stdout, "");
}

#[test]
fn include_folders_and_macros_reach_the_preprocessor() {
    let folder = folder_with("#include \"part.dl\"\n");
    folder.write("lib/part.dl", "#if ONE != 1 || TWO != 2 || THREE != 3\n#error unset\n#endif\n");
    folder.dlc(["check", "p.dl"]).exits_with(1).says("part.dl");
    folder.dlc(["check", "p.dl", "-I", "lib"]).exits_with(1).says("unset");
    folder.dlc(["check", "p.dl", "-Ix", "-Ilib", "-M", "ONE TWO=2", "--macro=THREE=3"]).succeeds();
}

#[test]
fn a_string_in_a_macro_may_be_quoted_for_a_shell_or_not() {
    let folder = folder_with(
        ".decl a, b(x: number)\n.input a(filename=FILE)\n.output b\nb(x + STEP) :- a(x).\n",
    );
    folder.write("rows.tsv", "10\n");
    for macros in [
        r#"FILE=\"rows.tsv\" STEP=2"#,
        r#"FILE='"rows.tsv"' STEP=2"#,
        r#"FILE="\"rows.tsv\"" STEP=2"#,
        r#"FILE=\"rows.tsv\" STEP="2""#,
        r#"FILE="rows.tsv" STEP=2"#,
    ] {
        let printed = folder.dlc(["--dev", "p.dl", "-D-", "-M", macros]).succeeds().stdout;
        assert!(printed.contains("=\n12\n="), "{macros}: {printed}");
    }
    folder
        .dlc(["check", "p.dl", "-M", r#"FILE="rows.tsv" STEP="two""#])
        .exits_with(1)
        .says("\"two\"");
}

#[test]
fn each_flag_of_the_front_end_changes_what_is_accepted() {
    let wide = folder_with(".decl a(x: number)\n.output a\na(5000000000).");
    wide.dlc(["check", "p.dl"]).exits_with(1);
    wide.dlc(["check", "p.dl", "--word-size", "64"]).succeeds();

    let old = folder_with(".type T\n.decl a(x: T)\n.output a\na(\"x\").");
    old.dlc(["check", "p.dl"]).succeeds().says("deprecated");
    assert_eq!(old.dlc(["check", "p.dl", "--legacy"]).succeeds().stderr, "");

    let plain = folder_with(".decl RAM_DOMAIN_SIZE(x: number)\n.input RAM_DOMAIN_SIZE");
    plain.dlc(["check", "p.dl"]).exits_with(1);
    plain.dlc(["check", "p.dl", "--no-preprocessor"]).succeeds();
}

#[test]
fn warnings_can_be_switched_by_name() {
    let folder = folder_with(CARELESS);
    let warns = |flags: &[&str]| {
        let outcome = folder.dlc(["check", "p.dl"].iter().chain(flags)).succeeds();
        outcome.stderr.contains("var-appears-once")
    };
    assert!(warns(&[]));
    assert!(!warns(&["-w"]));
    assert!(!warns(&["--wno", "all"]));
    assert!(!warns(&["-Wall", "--wno=var-appears-once"]));
    assert!(warns(&["--wno=dollar-sign"]));
    assert!(warns(&["-W", "var-appears-once", "-w"]));
    folder.dlc(["check", "p.dl", "--wno=nonsense"]).exits_with(2).says("var-appears-once");
}

#[test]
fn deny_warnings_stops_a_build() {
    let folder = folder_with(CARELESS);
    folder.dlc(["build", "p.dl", "--deny-warnings"]).exits_with(1).says("var-appears-once");
    assert!(!folder.path("p").exists());
    folder.dlc(["check", "p.dl", "--deny-warnings", "--wno=var-appears-once"]).succeeds();
}

#[test]
fn every_message_is_a_line_of_json_on_request() {
    let folder = folder_with(CARELESS);
    let arguments = ["--message-format=json", "-ax", "-o", "p.dl", "p.dl"];
    let said = folder.dlc(arguments).exits_with(1).stderr;
    let lines: Vec<Value> = said.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let severities: Vec<&Value> = lines.iter().map(|line| &line["severity"]).collect();
    assert_eq!(severities, ["note", "warning", "error"]);
    assert_eq!(lines[1]["code"], "var-appears-once");
    assert_eq!(lines[1]["labels"][0]["line"], 5);
}

#[test]
fn a_pipe_gets_colour_only_on_request() {
    let folder = folder_with(CARELESS);
    assert!(!folder.dlc(["check", "p.dl"]).stderr.contains('\x1b'));
    folder.dlc(["check", "p.dl", "--color=always"]).says("\x1b[");
}

#[cfg(target_os = "linux")]
#[test]
fn a_terminal_gets_colour_unless_it_is_declined() {
    let folder = folder_with(CARELESS);
    let coloured = |flags: &str, no_color: &str| {
        let mut command = folder.on_terminal(&format!("check p.dl {flags}"));
        let shown = Outcome::of(command.env("NO_COLOR", no_color)).succeeds().stdout;
        assert!(shown.contains("var-appears-once"), "{shown}");
        shown.contains('\x1b')
    };
    assert!(coloured("", ""));
    assert!(!coloured("", "1"));
    assert!(!coloured("--color never", ""));
}

#[test]
fn a_flag_that_only_tunes_souffle_gets_a_note() {
    let folder = folder_with(COPY);
    let tuning =
        ["-a", "x", "-zMinimiseProgramTransformer", "--inline-exclude=a", "--emit-statistics"];
    let outcome = folder.dlc(["--dev", "p.dl"].iter().chain(&tuning)).succeeds();
    assert_eq!(outcome.stderr.matches("has no effect").count(), 4, "{}", outcome.stderr);
    assert_eq!(folder.read("b.csv"), "1\n");
    assert_eq!(folder.dlc(["--dev", "p.dl", "-w"].iter().chain(&tuning)).succeeds().stderr, "");
}

#[test]
fn a_flag_whose_job_is_done_another_way_names_that_way() {
    let folder = folder_with(COPY);
    folder.dlc(["-s", "python", "p.dl"]).exits_with(2).says("build script");
    folder.dlc(["--show=scc-graph", "p.dl"]).exits_with(2).says("dlc graph");
    folder.dlc(["--parse-errors", "p.dl"]).exits_with(2).says("dlc check");
}

#[test]
fn a_wrong_command_line_exits_with_2() {
    let folder = folder_with(COPY);
    folder.dlc([""; 0]).exits_with(2).says("Usage");
    folder.dlc(["--dev"]).exits_with(2).says("PROGRAM");
    folder.dlc(["-jmany", "p.dl"]).exits_with(2).says("auto");
    folder.dlc(["--word-size=16", "p.dl"]).exits_with(2).says("64");
}

#[test]
fn a_misspelt_command_gets_a_suggestion() {
    let folder = folder_with(COPY);
    folder.dlc(["biuld", "p.dl"]).exits_with(2).says("`dlc build`");
    folder.dlc(["--dev", "run", "p.dl"]).exits_with(2).says("`dlc run`");
    folder.dlc(["p.dl", "q.dl"]).exits_with(2).says("one program");
}

#[test]
fn version_and_completions_are_printed() {
    let folder = Folder::new();
    assert!(folder.dlc(["--version"]).succeeds().stdout.starts_with("dlc 0."));
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let script = folder.dlc(["completions", shell]).succeeds().stdout;
        assert!(script.contains("deny-warnings"), "{shell}");
    }
}
