//! Diagnostics and their fixes, and which program a file is checked in.

use serde_json::json;

use super::{GRAPHS, Project, list, texts};

const NONE: [&str; 0] = [];

#[test]
fn unsaved_text_counts_and_a_fault_shows_in_its_own_file() {
    let mut project = Project::new(GRAPHS);
    assert_eq!(project.problems(), NONE);
    project.replace("parts/graph.dl", ".decl edge", ".decl link");
    assert_eq!(
        project.problems(),
        [
            "unknown-relation main.dl:7 LINK(\"Oslo\", \"Rome\")",
            "unknown-relation parts/graph.dl:7 edge",
            "unknown-relation parts/graph.dl:8 edge",
            "unknown-relation parts/types.dl:4 roads.edge",
        ]
    );
    project.close("parts/graph.dl");
    assert_eq!(project.problems(), NONE);
}

#[test]
fn an_included_file_finds_its_root_and_follows_the_disk() {
    let mut project = Project::new(&[GRAPHS[1], GRAPHS[0], GRAPHS[2]]);
    assert_eq!(project.places("definition", "parts/types.dl", "edge"), ["parts/graph.dl:3 edge"]);
    project.folder.write("main.dl", GRAPHS[0].1.replace(".output reach", ".output rich"));
    assert_eq!(project.problems(), ["unknown-relation main.dl:6 rich"]);
}

#[test]
fn settings_name_roots_folders_macros_and_the_word_size() {
    let settings = "roots = ['src/top.datalog']\ninclude-dirs = ['lib']\nmacros = ['PART=\"part.dl\"', 'WIDE']\nword-size = 64";
    let mut project = Project::new(&[
        ("lib/part.dl", "#ifdef WIDE\nbig(5000000000).\n#endif"),
        ("src/top.datalog", ".decl big(x: number)\n.output big\n#include PART"),
        ("dlc.toml", settings),
    ]);
    assert_eq!(project.problems(), NONE);
    project.folder.write("dlc.toml", settings.replace("64", "32"));
    assert_eq!(project.problems(), ["out-of-range lib/part.dl:2 5000000000"]);
    project.folder.write("dlc.toml", settings.replace("roots", "root"));
    assert_eq!(project.problems()[0], "- dlc.toml:1 root");
}

#[test]
fn a_file_that_is_left_out_says_so_and_still_finds_names() {
    let mut project = Project::new(&[
        ("arm.dl", ".decl own(x: number)\nown(x) :- code(x)."),
        (
            "main.dl",
            ".decl code(x: number)\n.input code\n.output code\n#ifdef ARM\n#include \"arm.dl\"\n#endif",
        ),
    ]);
    let [(file, note)] = &project.diagnostics()[..] else { panic!("one note") };
    assert!(
        file == "arm.dl"
            && note["severity"] == 3
            && note["message"].to_string().contains("`main.dl`")
    );
    assert_eq!(project.places("definition", "arm.dl", "code"), ["main.dl:1 code"]);
    assert_eq!(project.places("definition", "arm.dl", "own(x) :-"), ["arm.dl:1 own"]);
}

#[test]
fn a_cycle_is_shown_whole() {
    let mut project = Project::new(&[
        ("p.dl", ".decl a, b, c()\n.output a\na() :- !b().\nb() :- c().\n#include \"q.dl\""),
        ("q.dl", "c() :- a()."),
    ]);
    let [(_, error)] = &project.diagnostics()[..] else { panic!("one error") };
    let places = list(&error["relatedInformation"]).iter().map(|it| &it["location"]);
    let places =
        Vec::from_iter(places.map(|it| project.show(&project.name(&it["uri"]), &it["range"])));
    assert_eq!(places, ["p.dl:3 !b()", "p.dl:4 c()", "q.dl:1 a()"]);
}

#[test]
fn each_fix_mends_its_fault() {
    let start = ".type S = Dot {} | Box { side: number }\n.functor f(x: number): number\n\
        .decl edge(x: number, y: number)\n.decl s(s: S)\n.decl t(t: symbol)\n.input edge, s, t\n.output edge\n";
    for (wrong, right) in [
        ("edge(x, y) :- egde(y, x).", "edge(x, y) :- edge(y, x)."),
        ("edge(1, 2)\nedge(2, 3).", "edge(1, 2).\nedge(2, 3)."),
        ("edge(x, x) :- edge(x, y).", "edge(x, x) :- edge(x, _)."),
        ("edge(x, y) :- edge(y, x), x == y.", "edge(x, y) :- edge(y, x), x = y."),
        ("edge(x, y) <- edge(y, x).", "edge(x, y) :- edge(y, x)."),
        ("edge(x, y) :- edge(y, x) && x < y.", "edge(x, y) :- edge(y, x) , x < y."),
        ("edge(x, y) :- edge(y, x) x < y.", "edge(x, y) :- edge(y, x), x < y."),
        ("edge(x, y) :- edge(y, x), .", "edge(x, y) :- edge(y, x) ."),
        ("edge(x, y) :- edge(y, x), x ≠ y.", "edge(x, y) :- edge(y, x), x != y."),
        ("t(\"a\") :- not edge(1, 2).", "t(\"a\") :- ! edge(1, 2)."),
        ("edge(n, n) :- n = count { t(_) }.", "edge(n, n) :- n = count : { t(_) }."),
        ("s(Box(1)).", "s($Box(1))."),
        ("s($Bix(1)).", "s($Box(1))."),
        ("s($Dot).", "s($Dot())."),
        ("edge(f(1), 1).", "edge(@f(1), 1)."),
        ("t(Oslo).", "t(\"Oslo\")."),
        (".ouput s", ".output s"),
        (".output s.", ".output s"),
        (".output \"s\"", ".output s"),
        (".number_type N", ".type N <: number"),
        (".type C = Red | Mix(share: float)", ".type C = Red {} | Mix { share: float }"),
    ] {
        let mut project = Project::of(&format!("{start}{wrong}"));
        let range = project.diagnostics().first().expect(wrong).1["range"].clone();
        let actions = project
            .about("codeAction", "p.dl", json!({"range": range, "context": {"diagnostics": []}}))
            .unwrap();
        project.apply(&list(&actions).first().expect(wrong)["edit"]);
        assert_eq!(
            project.text("p.dl"),
            format!("{start}{right}"),
            "{:?}",
            texts(&actions, "title")
        );
        assert_eq!(project.problems(), NONE, "{right}");
    }
}

#[test]
fn positions_count_utf16_with_any_line_ends() {
    let text = "\u{feff}.decl t(a: symbol, b: symbol)\r\n.input t .output t\r\n/* é𝄞 */ t(\"😀€\", x) :- t(x, \"𝄞\"), u(x).\r\n";
    let mut project = Project::of(text);
    assert_eq!(project.problems(), ["unknown-relation p.dl:3 u"]);
    project.replace("p.dl", "u(x)", "t(\"é\",\r\n x)");
    assert_eq!(project.problems(), NONE);
    assert_eq!(
        project.places("references", "p.dl", "t(x"),
        ["p.dl:1 t", "p.dl:3 t", "p.dl:3 t", "p.dl:3 t", "p.dl:2 t", "p.dl:2 t"]
    );
    let edits = project
        .about("formatting", "p.dl", json!({"options": {"tabSize": 8, "insertSpaces": false}}))
        .unwrap();
    project.apply_edits("p.dl", &edits);
    assert_eq!(
        project.text("p.dl"),
        text.replace("u(x)", "t(\"é\", x)").replace(" .out", "\r\n.out")
    );
}

#[test]
fn a_path_may_need_escapes_and_a_document_may_have_no_file() {
    let mut project = Project::new(&[
        ("a b/é#.dl", "#include \"ü 1.dl\"\nr(1)."),
        ("a b/ü 1.dl", ".decl r(x: number)"),
    ]);
    assert_eq!(
        project.answer("definition", "a b/é#.dl", "r(1")[0]["uri"],
        project.uri("a b/ü 1.dl")
    );
    let document = json!({"uri": "untitled:Untitled-1", "languageId": "", "version": 0, "text": ".decl r()\nr()."});
    project.tell("textDocument/didOpen", json!({"textDocument": document}));
    let place = json!({"textDocument": document, "position": {"line": 1, "character": 0}});
    assert_eq!(project.ask("textDocument/definition", place).unwrap()[0]["uri"], document["uri"]);
}

#[test]
fn a_file_that_starts_to_include_an_open_one_is_noticed() {
    let mut project = Project::new(&[("part.dl", "a(1)."), ("main.dl", "")]);
    assert_eq!(project.problems(), ["unknown-relation part.dl:1 a"]);
    project.folder.write("main.dl", ".decl a(x: number)\n.output a\n#include \"part.dl\"");
    let is_noticed = |_| {
        std::thread::sleep(std::time::Duration::from_millis(1500));
        project.problems().is_empty()
    };
    assert!((0..20).any(is_noticed));
}

#[cfg(unix)]
#[test]
fn a_link_includes_the_files_beside_it_and_a_missing_root_shows_in_the_settings() {
    let mut project = Project::new(&[
        ("app/own.dl", ".decl a()\n.output a\na()."),
        ("shared/m.dl", "#include \"own.dl\""),
    ]);
    project.folder.shell("ln -s ../shared/m.dl app/m.dl").succeeds();
    project.open("app/m.dl");
    assert_eq!(project.problems(), NONE);
    project.folder.write("dlc.toml", "roots = ['mian.dl']");
    assert_eq!(project.problems(), ["unreadable-file dlc.toml:1 "]);
}
