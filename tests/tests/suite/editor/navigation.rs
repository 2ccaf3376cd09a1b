//! Definitions, references, the hierarchy, hovers, symbols and colours.

use serde_json::{Value, json};

use super::{GRAPHS, Project, list, texts};

#[test]
fn every_kind_of_name_has_its_definition() {
    let mut project = Project::new(GRAPHS);
    for (file, word, definition) in [
        ("main.dl", "roads.^path", "parts/graph.dl:6 path"),
        ("main.dl", "roads.path", "main.dl:3 roads"),
        ("main.dl", "Graph<", "parts/graph.dl:5 Graph"),
        ("main.dl", "Town>", "parts/types.dl:1 Town"),
        ("main.dl", "$^Box", "parts/types.dl:2 Box"),
        ("main.dl", "twice", "parts/types.dl:3 twice"),
        ("main.dl", "LINK^(", "parts/types.dl:4 LINK"),
        ("main.dl", "parts/graph", "parts/graph.dl:1 "),
        ("parts/types.dl", "edge", "parts/graph.dl:3 edge"),
        ("parts/graph.dl", ": ^Base", "parts/graph.dl:1 Base"),
        ("parts/graph.dl", "path(source: ^Node", "parts/graph.dl:5 Node"),
    ] {
        assert_eq!(project.places("definition", file, word), [definition], "{word}");
    }
    let binder = project.answer("definition", "parts/graph.dl", "z) :-");
    assert_eq!(
        binder[0]["range"]["start"],
        project.position("parts/graph.dl", project.offset("parts/graph.dl", "z)."))
    );
}

#[test]
fn a_name_means_what_its_scope_says() {
    let mut project = Project::of(
        ".decl r(x: number)
.comp Unused {
    .decl r(x: number)
    r(1).
}
.comp Other { r(2). }
r(n + m) :- n = sum x : r(x),
    m = max x : r(x).",
    );
    assert_eq!(project.places("references", "p.dl", "r(1"), ["p.dl:3 r", "p.dl:4 r"]);
    assert_eq!(project.places("definition", "p.dl", "r(2"), ["p.dl:1 r"]);
    assert_eq!(project.places("references", "p.dl", "max ^x"), ["p.dl:8 x", "p.dl:8 x"]);
}

#[test]
fn references_tell_heads_from_bodies() {
    let mut project = Project::new(GRAPHS);
    let (file, word) = ("parts/graph.dl", "edge");
    let derived = ["main.dl:7 LINK(\"Oslo\", \"Rome\")", "parts/types.dl:4 edge"];
    assert_eq!(project.places("implementation", file, word), derived);
    let read = ["parts/graph.dl:7 edge", "parts/graph.dl:8 edge"];
    assert_eq!(
        project.places("references", file, word),
        [&["parts/graph.dl:3 edge"][..], &derived, &read].concat()
    );
    let without =
        project.at("references", file, word, json!({"context": {"includeDeclaration": false}}));
    assert_eq!(list(&without.unwrap()).len(), 4);
    let highlights = project.answer("documentHighlight", file, "path");
    assert_eq!(Vec::from_iter(list(&highlights).iter().map(|it| it["kind"].clone())), [1, 3, 3, 2]);
}

#[test]
fn the_hierarchy_walks_the_dependencies() {
    let mut project = Project::new(GRAPHS);
    let mut item = project.answer("prepareCallHierarchy", "main.dl", "reach")[0].clone();
    let mut step = |item: &mut Value, direction: &str, end: &str| {
        let calls =
            project.ask(&format!("callHierarchy/{direction}Calls"), json!({"item": item})).unwrap();
        let file = project.name(if end == "to" { &item["uri"] } else { &calls[0][end]["uri"] });
        let atom = project.show(&file, &calls[0]["fromRanges"][0]);
        *item = calls[0][end].clone();
        (
            Vec::from_iter(list(&calls).iter().map(|it| it[end]["name"].as_str().unwrap()))
                .join(" "),
            atom,
        )
    };
    for (direction, end, relations, atom) in [
        ("outgoing", "to", "path", "main.dl:8 path"),
        ("outgoing", "to", "edge path", "parts/graph.dl:7 edge"),
        ("incoming", "from", "path", "parts/graph.dl:7 edge"),
        ("incoming", "from", "reach path", "main.dl:8 path"),
        ("incoming", "from", "shaped", "main.dl:10 reach"),
    ] {
        assert_eq!(step(&mut item, direction, end), (relations.to_owned(), atom.to_owned()));
    }
}

#[test]
fn a_hover_gives_declarations_comments_strata_and_types() {
    let mut project = Project::new(GRAPHS);
    assert_eq!(
        project.hover("main.dl", "reach(a"),
        "```datalog\n.decl reach(from: Town, to: Town)\n```\n\nWhere one can get to.\n\n\
         `reach`: stratum 3, output.  \nDerived by 1 rule, and read by 1."
    );
    assert!(
        project
            .hover("parts/graph.dl", "edge(y")
            .contains("\n\nA direct link.\n\n`roads.edge`: stratum 1.")
    );
    assert!(project.hover("main.dl", "path").contains("stratum 2, recursive."));
    assert_eq!(
        project.hover("main.dl", "a, b)"),
        "```datalog\na: Town // in a column of type Node\n```"
    );
    assert_eq!(project.hover("main.dl", "n = "), "```datalog\nn: number\n```");
    assert!(project.hover("main.dl", "LINK").contains("#define LINK(x, y) roads.edge(x, y)"));
    assert_eq!(project.hover("main.dl", "Oslo"), "");
}

#[test]
fn with_a_profile_a_rule_shows_its_cost_until_it_changes() {
    let text = ".decl n(x: number)\n.output n\nn(0).\nn(x + 1) :- n(x), x < 1200.\n";
    let mut project = Project::new(&[("p.dl", text), ("dlc.toml", "profile = 'run.json'")]);
    assert!(!project.hover("p.dl", "n(x + 1").contains("profile"));
    project.folder.dlc(["run", "p.dl", "--profile", "run.json"]).succeeds();
    project.edit("p.dl", 0..0, "// It has moved.\n");
    let shown = project.hover("p.dl", "n(x + 1");
    assert!(
        shown.contains("rows: 1,201") && shown.ends_with("s, 1,200 derived, 1,200 new."),
        "{shown}"
    );
    let line = json!({"start": {"line": 4, "character": 0}, "end": {"line": 4, "character": 99}});
    let hints = project.about("inlayHint", "p.dl", json!({"range": line})).unwrap();
    assert!(texts(&hints, "label").last().unwrap().ends_with("1,200 new"));
    project.replace("p.dl", "1200", "5");
    assert_eq!(project.hover("p.dl", " ^:-"), "");
}

#[test]
fn symbols_nest_and_are_found_by_their_letters() {
    let mut project = Project::new(&[GRAPHS, &[("other.dl", ".decl ridge(x: number)")]].concat());
    let mut outline = |file| {
        let symbols = project.about("documentSymbol", file, json!({})).unwrap();
        let show = |it: &Value| {
            format!("{}{:?}", it["name"].as_str().unwrap(), texts(&it["children"], "name"))
        };
        Vec::from_iter(list(&symbols).iter().map(show)).join(" ").replace('"', "")
    };
    assert_eq!(outline("parts/graph.dl"), "Base[edge] Graph[path]");
    assert_eq!(outline("parts/types.dl"), "Town[] Shape[Dot, Box] twice[] LINK[]");
    let found = project.ask("workspace/symbol", json!({"query": "DG"})).unwrap();
    assert_eq!(texts(&found, "name"), ["edge", "ridge"]);
}

#[test]
fn every_word_has_a_colour() {
    let text =
        "#define N 1\n/* é\n */ .decl r(x: number)\nr(strlen(\"é\")) :- r(N), r(y) // typing\n";
    let (folder, mut shown) = (dlc_tests::Folder::new(), Vec::new());
    let mut editor = dlc_tests::Editor::start(folder.write("p.dl", text).root());
    let able = editor.ask("initialize", json!({"capabilities": {}})).unwrap();
    let legend = &able["capabilities"]["semanticTokensProvider"]["legend"];
    let tokens = editor.about("semanticTokens/full", "p.dl", json!({})).unwrap();
    let (mut line, mut column) = (0, 0);
    for token in
        Vec::from_iter(list(&tokens["data"]).iter().map(|it| it.as_u64().unwrap() as usize))
            .chunks(5)
    {
        (line, column) = (line + token[0], token[1] + if token[0] == 0 { column } else { 0 });
        let word =
            String::from_iter(text.lines().nth(line).unwrap().chars().skip(column).take(token[2]));
        shown.push(format!(
            "{word}={}{}",
            legend["tokenTypes"][token[3]].as_str().unwrap(),
            token[4]
        ));
    }
    assert_eq!(
        shown.join(" "),
        "#define=keyword0 N=macro1 1=number0 /* é=comment0  */=comment0 .decl=keyword0 r=function1 x=property0 \
         number=type0 r=function2 strlen=method4 \"é\"=string0 r=function0 N=macro0 r=function0 y=variable0 \
         // typing=comment0"
    );
}
