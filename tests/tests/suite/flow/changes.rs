//! `dlc run --changes`.

use std::collections::BTreeSet;

use dlc_tests::{Folder, Follower, Mirror, Outcome, SHAKE, repository};

use super::{PATHS, STEPS, with_paths};

const FIRST_LOAD: &str = "+path\ta\tb\n+path\ta\tc\n+path\tb\tc\ncommit\n";

fn follow(folder: &Folder, flag: &str, input: &str) -> Outcome {
    Outcome::with_input(&mut folder.command(["run", flag, "p.dl"]), input.as_bytes())
}

/// What follows the first load.
fn answers(folder: &Folder, input: &str) -> String {
    follow(folder, "--changes", input)
        .succeeds()
        .stdout
        .split_once("commit\n")
        .unwrap()
        .1
        .to_owned()
}

#[test]
fn each_commit_is_answered_with_what_has_changed() {
    let folder = with_paths();
    let outcome =
        follow(&folder, "--changes", "-edge\ta\tb\n+edge\tc\td\ncommit\ncommit\n").succeeds();
    let answer = "-path\ta\tb\n-path\ta\tc\n+path\tb\td\n+path\tc\td\ncommit\ncommit\n";
    assert_eq!((outcome.stdout, outcome.stderr), (format!("{FIRST_LOAD}{answer}"), String::new()));
    assert!(!folder.path("path.csv").exists());
}

#[test]
fn inputs_are_sets_and_the_last_line_about_a_row_holds() {
    let folder = with_paths();
    folder.write("edge.facts", "a\tb\na\tb\n").write("p.dl", format!("{PATHS}edge(\"x\", \"y\")."));
    let (mut run, _) = Follower::start(&mut folder.command(["run", "p.dl"]));
    for idle in ["+edge\ta\tb\n", "-edge\tq\tr\n", "-edge\ta\tb\n+edge\ta\tb\n", "-edge\tx\ty\n"] {
        assert_eq!(run.commit(idle), [""; 0], "{idle}");
    }
    assert_eq!(run.commit("-edge\ta\tb\n"), ["-path\ta\tb"]);
    assert_eq!(run.commit("+edge\tq\tr\n+edge\tq\tr\n"), ["+path\tq\tr"]);
    assert_eq!(run.commit("-edge\tq\tr\n"), ["-path\tq\tr"]);
}

#[test]
fn a_bad_line_rejects_its_whole_commit() {
    let folder = with_paths();
    folder.write("p.dl", format!("{PATHS}.decl unused(n: number)\n.input unused"));
    for (line, complaint) in [
        ("+egde\tc\td", "did you mean `edge`?"),
        ("+edge c d", "put a tab before each field"),
        ("+path\tc\td", "`path` is not an input"),
        ("-edge\tc", "`edge` has arity 2, and the row has arity 1"),
        ("+unused\tfive", "`five`"),
        ("edge\tc\td", "expected `commit`"),
    ] {
        let input =
            format!("-edge\ta\tb\n{line}\n-edge\tb\tc\ncommit\n+unused\t5\n-edge\tb\tc\ncommit\n");
        let outcome =
            follow(&folder, "--changes", &input).succeeds().says("<stdin>:2: ").says(complaint);
        let (rejection, rest) = outcome.stdout[FIRST_LOAD.len()..].split_once('\n').unwrap();
        assert!(rejection.starts_with("rejected\t<stdin>:2: "), "{rejection}");
        assert_eq!(rest, "commit\n-path\ta\tc\n-path\tb\tc\ncommit\n");
    }
}

#[test]
fn a_commit_whose_rules_fault_leaves_the_state_before_it() {
    let folder = Folder::new();
    folder.write("n.facts", "4\n").write(
        "p.dl",
        ".decl n, down, share(x: number)\n.input n\n.output share\n\
         down(x) :- n(x).\ndown(x - 2) :- down(x), x > 1.\nshare(12 / (x - 1)) :- down(x).",
    );
    let (mut run, first) = Follower::start(&mut folder.command(["run", "-j2", "p.dl"]));
    assert_eq!(first, ["+share\t-12", "+share\t4", "+share\t12"]);
    for _ in 0..2 {
        let answer = run.commit("-n\t4\n+n\t5\n");
        assert!(matches!(&answer[..], [only] if only.contains("division by zero")), "{answer:?}");
    }
    assert_eq!(run.commit("-n\t4\n+n\t2\n"), ["-share\t4"]);
    folder.write("n.facts", "1\n");
    assert_eq!(follow(&folder, "--changes", "").exits_with(1).says("division by zero").stdout, "");
}

#[test]
fn a_fault_is_told_even_if_it_keeps_a_recursion_from_ending() {
    let folder = Folder::new();
    folder.write("p.dl", STEPS).write("parts.facts", "12\n");
    for threads in ["-j1", "-j3"] {
        let (mut run, _) = Follower::start(&mut folder.command(["run", threads, "p.dl"]));
        assert_eq!(run.commit("-parts\t12\n+parts\t6\n"), ["+step\t2"]);
        for _ in 0..2 {
            let answer = run.commit("-parts\t6\n+parts\t0\n");
            assert!(matches!(&answer[..], [it] if it.contains("division by zero")), "{answer:?}");
        }
        assert_eq!(run.commit("-parts\t6\n+parts\t4\n"), ["+step\t3"]);
    }
    folder.write("parts.facts", "0\n");
    for mode in ["--changes", "--processes=1", "--processes=3"] {
        follow(&folder, mode, "").exits_with(1).says("division by zero");
    }
}

#[test]
fn a_row_with_more_derivations_than_a_word_can_count_is_not_lost() {
    let folder = Folder::new();
    folder.write("n.facts", String::from_iter((0..16).map(|x| format!("1\t{x}\n"))));
    // Each part has 256 solutions for the one `k`, and drops its variables in another way.
    for part in [
        "n(k, a#), n(k, b#), a# + b# >= 0",
        "n(k, a#), n(k, b#), !n(a# + 2, b#)",
        "n(k, a#), n(k, b#), 1 / (a# + b# + 1) >= 0",
        "n(k, a#), n(k, b#), 0 = count : n(a# + 2, b#)",
    ] {
        let body = Vec::from_iter((0..9).map(|it| part.replace('#', &it.to_string()))).join(", ");
        let head = ".decl n(k: number, x: number) .input n .decl r(k: number) .output r";
        folder.write("p.dl", format!("{head}\nr(k) :- {body}."));
        assert_eq!(follow(&folder, "--changes", "").succeeds().stdout, "+r\t1\ncommit\n", "{part}");
    }
}

#[test]
fn a_range_runs_once_for_solutions_that_differ_in_nothing_of_use() {
    let folder = Folder::new();
    folder.write("n.facts", String::from_iter((0..100_000).map(|x| format!("1\t{x}\n")))).write(
        "p.dl",
        ".decl n(k: number, x: number) .input n .decl r(x: number) .printsize r\n\
         r(a) :- n(k, _), a = range(k, 100001).",
    );
    let outcome = folder.dlc(["run", "p.dl", "--processes=1", "--timeout=100s"]).succeeds();
    assert_eq!(outcome.stdout, "r\t100000\n");
}

#[test]
fn a_guard_that_comes_with_its_row_prevents_the_fault() {
    let folder = Folder::new();
    folder.write("n.facts", "").write("safe.facts", "0\n").write(
        "p.dl",
        ".decl n, safe, share(x: number)\n.input n, safe\n.output share\nshare(6 / x) :- n(x), safe(x).",
    );
    assert_eq!(
        answers(&folder, "+n\t0\n-safe\t0\n+n\t2\n+safe\t2\ncommit\n"),
        "+share\t3\ncommit\n"
    );
}

/// Its loop is large enough to share operators.
#[test]
fn m_cfa_follows_the_loss_and_return_of_each_fact() {
    let (programs, folder) = (repository().join("programs"), Folder::new());
    let mut inputs = Vec::new();
    for file in programs.join("facts/mcfa").read_dir().unwrap().map(|it| it.unwrap().path()) {
        if let Some(name) = file.file_name().unwrap().to_str().unwrap().strip_suffix(".facts") {
            let text = std::fs::read_to_string(&file).unwrap();
            folder.write(format!("{name}.facts"), &text);
            inputs.push((name.to_owned(), text));
        }
    }
    let command = || folder.command(["run", programs.join("mcfa.dl").to_str().unwrap()]);
    let ((mut run, first), mut mirror) = (Follower::start(&mut command()), Mirror::default());
    mirror.apply(&first);
    let (whole, mut altering) = (mirror.0.clone(), 0);
    for (name, text) in &inputs {
        for row in text.lines() {
            mirror.apply(&run.commit(&format!("-{name}\t{row}\n")));
            let others = text.lines().filter(|other| *other != row).map(|it| format!("{it}\n"));
            folder.write(format!("{name}.facts"), String::from_iter(others));
            Outcome::of(&mut command()).succeeds();
            for output in ["result", "invokes", "may_hold", "unreachable"] {
                let (fresh, followed) = (folder.read(format!("{output}.csv")), mirror.text(output));
                let [fresh, followed] =
                    [&fresh, &followed].map(|it| BTreeSet::from_iter(it.lines()));
                assert_eq!(followed, fresh, "{output} without {name} {row}");
            }
            let answer = run.commit(&format!("+{name}\t{row}\n"));
            altering += usize::from(!answer.is_empty());
            mirror.apply(&answer);
            mirror.0.retain(|_, rows| !rows.is_empty());
            assert_eq!(mirror.0, whole, "with {name} {row} again");
        }
        folder.write(format!("{name}.facts"), text);
    }
    assert!(altering > 20, "only {altering} facts matter");
}

/// If `reach(2)` passed its condition for a single round, `reach(3)` would go on to support itself.
#[test]
fn a_row_never_runs_ahead_of_a_condition_that_stops_it() {
    for condition in ["!shut(y)", "0 = count : { shut(y), edge(y, _) }", "!blocked(y)"] {
        let folder = Folder::new();
        folder.write("shut.facts", "2\n");
        folder.write(
            "p.dl",
            format!(
                ".decl edge(x: number, y: number) edge(1, 2). edge(2, 3). edge(3, 3).
                 .decl shut(x: number) .input shut
                 .decl blocked(x: number) inline
                 blocked(x) :- shut(x), edge(x, _).
                 .decl reach(x: number) .output reach
                 reach(1).
                 reach(y) :- reach(x), edge(x, y), {condition}."
            ),
        );
        let (mut run, first) = Follower::start(folder.command(["run", "p.dl"]).env(SHAKE, "1"));
        assert_eq!(first, ["+reach\t1"], "{condition}");
        assert_eq!(run.commit("-shut\t2\n"), ["+reach\t2", "+reach\t3"], "{condition}");
        assert_eq!(run.commit("+shut\t2\n"), ["-reach\t2", "-reach\t3"], "{condition}");
    }
}

#[test]
fn sizes_rows_without_columns_and_terms_have_lines_too() {
    let folder = Folder::new();
    folder.write("on.facts", "").write("item.facts", "").write(
        "p.dl",
        ".type Item = [name: symbol, weight: float]\n.decl on, lit()\n.decl item, shown(item: Item)\n\
         .input on, item\n.output lit, shown\n.printsize item\nlit() :- on().\nshown(x) :- item(x), on().",
    );
    let outcome =
        follow(&folder, "--changes", "+item\t[a, 1.5]\n+on\ncommit\n-on\t()\ncommit\n").succeeds();
    let expected = "size\titem\t0\ncommit\n+lit\nsize\titem\t1\n+shown\t[a, 1.5]\ncommit\n-lit\n-shown\t[a, 1.5]\ncommit\n";
    assert_eq!(outcome.stdout, expected);
}

#[test]
fn json_lines_carry_any_symbol() {
    let folder = with_paths();
    folder.write("edge.facts", "");
    let input = r#"{"row": ["a\tb", "c\nd"], "op": "+", "relation": "edge"}
{"op":"commit"}
{"op":"-","relation":"edge","row":["a",1]}
{"op":"commit"}
[]
{"op":"commit"}
"#;
    let lines = follow(&folder, "--changes=json", input).succeeds().stdout;
    let lines = Vec::from_iter(lines.lines().map(|it| it.parse::<serde_json::Value>().unwrap()));
    let kinds = Vec::from_iter(lines.iter().map(|line| line["op"].as_str().unwrap()));
    assert_eq!(kinds, ["commit", "+", "commit", "rejected", "commit", "rejected", "commit"]);
    assert_eq!(
        lines[1],
        serde_json::json!({"op": "+", "relation": "path", "row": ["a\tb", "c\nd"]})
    );

    folder.write("p.dl", format!("{PATHS}edge(\"a\\tb\", \"c\")."));
    follow(&folder, "--changes", "").succeeds().says("use `--changes=json`");
}

#[test]
fn lines_may_be_as_windows_saves_them_and_need_their_commit() {
    let folder = with_paths();
    assert_eq!(
        answers(&folder, "\u{feff}-edge\tb\tc\r\n\r\ncommit"),
        "-path\ta\tc\n-path\tb\tc\ncommit\n"
    );
    let outcome =
        follow(&folder, "--changes", "-edge\tb\tc\n").succeeds().says("no `commit` follows");
    assert_eq!(outcome.stdout, FIRST_LOAD);
}

#[test]
fn what_cannot_go_with_it_is_refused() {
    let folder = with_paths();
    for other in ["-c", "--print=path", "--profile=p.json", "--watch", "--processes=2"] {
        folder.dlc(["run", "--changes", other, "p.dl"]).exits_with(2).says("cannot be used with");
    }
    folder.write("p.dl", PATHS.replace(".input edge", ".input edge(IO=stdin)"));
    follow(&folder, "--changes", "").exits_with(1).says("`edge` is read from standard input");
}
