//! What helps while a rule is unfinished.

use serde_json::json;

use super::{GRAPHS, Project, texts};

/// Types some text before the first place that has `before`. The cursor is at its `^`, or at its end.
fn typed(file: &str, before: &str, text: &str) -> (Project, String) {
    let mut project = Project::new(GRAPHS);
    let start = project.offset(file, before);
    project.edit(file, start..start, &format!("{}\n", text.replace('^', "")));
    (project, if text.contains('^') { text.to_owned() } else { format!("{text}^\n") })
}

#[test]
fn completion_offers_what_fits_the_place() {
    let (main, graph) = (("main.dl", ".decl shaped"), ("parts/graph.dl", "    path(x, z)"));
    for ((file, before), text, wanted, unwanted) in [
        (main, "reach(here, b) :- re", "reach roads shaped here LINK match", "Town path"),
        (main, "reach(a, b) :- roads.", "edge path", "reach roads a"),
        (main, "reach(here, b) :- reach(b, h", "here b cat nil", "reach match"),
        (main, "shaped($", "Box Dot", "reach cat"),
        (main, "shaped($Dot(), @t", "twice", "reach Box"),
        (main, "sha", "shaped reach", "cat"),
        (main, ".decl new(x: ", "Town Shape number", "reach"),
        (main, ".decl new(x: number) eq", "eqrel", "reach"),
        (main, ".output ", "reach roads", "Town cat"),
        (main, ".init more = ", "Graph Base", "reach"),
        (main, ".de", "decl output", "reach"),
        (main, "// re", "", "reach"),
        (main, "reach(\"re^\", b)", "", "reach b"),
        (graph, "    path(x, y) :- !e", "edge path reach x", "Town"),
    ] {
        let (mut project, cursor) = typed(file, before, text);
        let offered = texts(&project.answer("completion", file, &cursor), "label");
        let has = |word: &str| offered.iter().any(|it| it == word);
        assert!(
            wanted.split_whitespace().all(has) && !unwanted.split(' ').any(has),
            "{text}: {offered:?}"
        );
    }
}

#[test]
fn a_completion_replaces_the_whole_stem() {
    let mut project = Project::of(".decl r(x: number)\nr(?value) :- r(?va");
    let offered = project.answer("completion", "p.dl", ":- r(?va^");
    let chosen = super::list(&offered).iter().find(|it| it["label"] == "?value").unwrap();
    project.apply_edits("p.dl", &json!([chosen["textEdit"]]));
    assert!(project.text("p.dl").ends_with(":- r(?value"));
}

#[test]
fn a_signature_marks_the_argument() {
    for (text, label, parameter) in [
        ("reach(a, b) :- roads.path(a, ", "path(source: Node, target: Node)", "target: Node"),
        ("reach(cat(\"a\", ^), b)", "reach(from: Town, to: Town)", "from: Town"),
        ("shaped($Box(", "Box(side: number)", "side: number"),
        ("shaped($Box(1), @twice(", "twice(value: number)", "value: number"),
        // This call swallows the rest of the program.
        ("LINK(\"a\", ", "LINK(x, y)", "y"),
    ] {
        let (mut project, cursor) = typed("main.dl", ".decl shaped", text);
        let help = project.answer("signatureHelp", "main.dl", &cursor);
        let (signature, active) =
            (&help["signatures"][0], help["activeParameter"].as_u64().unwrap() as usize);
        let [start, end] = [0, 1]
            .map(|side| signature["parameters"][active]["label"][side].as_u64().unwrap() as usize);
        assert_eq!((signature["label"].as_str().unwrap(), &label[start..end]), (label, parameter));
    }
}

#[test]
fn hints_name_the_columns_that_arguments_do_not() {
    let mut project = Project::of(
        ".decl e(from: number, ?to: number)\n.input e(IO=file)\ne(to, From) :- e(From, to), e(1 + 2, ",
    );
    let all = json!({"start": {"line": 0, "character": 0}, "end": {"line": 9, "character": 0}});
    let hints = project.about("inlayHint", "p.dl", json!({"range": all})).unwrap();
    let edit = |it: &serde_json::Value| json!({"range": {"start": it["position"], "end": it["position"]}, "newText": it["label"]});
    project.apply_edits("p.dl", &super::list(&hints).iter().map(edit).collect());
    assert!(
        project
            .text("p.dl")
            .ends_with("(IO=file)\ne(from:to, to:From) :- e(From, to), e(from:1 + 2, ")
    );
}

#[test]
fn names_are_known_in_the_rule_being_typed() {
    let (mut project, _) = typed(
        "parts/graph.dl",
        "    path(x, z)",
        "    path(one, two) :- edge(two, one), reach(one",
    );
    assert_eq!(
        project.places("definition", "parts/graph.dl", "edge(two"),
        ["parts/graph.dl:3 edge"]
    );
    assert_eq!(project.places("references", "parts/graph.dl", "two"), ["parts/graph.dl:8 two"; 2]);
    assert_eq!(project.hover("parts/graph.dl", "one"), "```datalog\none: Town\n```");
    assert!(
        project
            .places("references", "main.dl", "reach")
            .contains(&"parts/graph.dl:8 reach".to_owned())
    );
}

#[test]
fn no_error_elsewhere_hides_a_name() {
    for fault in
        [") (", ".comp Open {", ".comp {", "LINK(", "#if", "#include \"absent\"", "\"", ".decl"]
    {
        let mut edited = Project::new(GRAPHS);
        assert!(edited.problems().is_empty());
        let start = edited.offset("main.dl", "/// Where");
        edited.edit("main.dl", start..start, &format!("{fault}\n"));
        // With no earlier check to fall back on, too.
        let opened = Project::new(&[("main.dl", &edited.text("main.dl")), GRAPHS[1], GRAPHS[2]]);
        for mut project in [edited, opened] {
            assert!(!project.problems().is_empty(), "{fault}");
            assert_eq!(
                project.places("definition", "main.dl", "reach(a"),
                ["main.dl:6 reach"],
                "{fault}"
            );
            assert_eq!(
                project.places("definition", "main.dl", "path("),
                ["parts/graph.dl:6 path"],
                "{fault}"
            );
        }
    }
}
