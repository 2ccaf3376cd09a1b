//! Renames, and the reasons for refusing one.

use serde_json::json;

use super::{GRAPHS, Project};

fn rename(project: &mut Project, file: &str, word: &str, new: &str) -> Result<(), String> {
    let edit = project.at("rename", file, word, json!({"newName": new}));
    edit.map(|edit| project.apply(&edit))
        .map_err(|error| error["message"].as_str().unwrap().to_owned())
}

#[test]
fn every_kind_of_name_is_renamed_in_every_file() {
    for name in ["edge", "path", "Town", "Box", "Base", "twice", "LINK", "roads"] {
        let mut project = Project::new(GRAPHS);
        let (file, _) = GRAPHS.iter().find(|(_, text)| text.contains(name)).unwrap();
        rename(&mut project, file, name, "fresh").unwrap();
        for (file, text) in GRAPHS {
            assert_eq!(project.text(file), text.replace(name, "fresh"));
        }
        assert!(project.problems().is_empty());
    }
}

#[test]
fn only_what_means_the_same_is_renamed() {
    // Each `·` marks a word that changes, and the first is asked about.
    for text in [
        ".decl ·r(r: number)\n.comp C { .decl r(x: number)\nr(1). }\n·r(r) :- ·r(r). // r\n.input ·r(filename=\"r\")",
        ".decl a(x: number)\na(·r) :- a(·r),\n#ifdef OFF\n·r > 1,\n#endif\n·r < 9.\na(r) :- a(r).",
        ".decl ·r(x: number)\n#ifdef OFF\n·r(r) :- ·r(r).\n#endif\n#define UNUSED(x) ·r(x)\n#define OTHER(r) r(1)",
        "#define SHOW(x)\n.decl ·r()\nSHOW(·r)\n·r() :- ·r(), (",
        "#ifndef ·r\n#define ·r 1\n#else\n#undef ·r\n#define ·r 2\n#endif\n.decl a(x: number)\na(·r).",
        "#define TWICE(·r) a(·r, ·r)\n.decl a(x: number, y: number)\nTWICE(r) :- a(r, _).",
        ".comp A { .decl ·r() }\n.comp B { .decl ·r() }\n.comp Use<C> { .init c = C\nc.·r(). }\n.init a = Use<A>\n.init b = Use<B>",
        ".comp A<·r> { .decl a(x: ·r) }\n.comp B<r> : A<r> {}\n.init b = B<number>",
    ] {
        let mut project = Project::of(&text.replace('·', ""));
        let position = project.position("p.dl", text.find('·').unwrap());
        let edit =
            project.about("rename", "p.dl", json!({"position": position, "newName": "fresh"}));
        project.apply(&edit.unwrap_or_else(|error| panic!("{text}: {error}")));
        assert_eq!(project.text("p.dl"), text.replace("·r", "fresh"));
    }
}

#[test]
fn programs_that_share_a_file_are_renamed_together_and_others_are_not() {
    let user = "#include \"shared.dl\"\n.decl own()\nown() :- edge().";
    let files = [
        ("a.dl", user),
        ("b.dl", user),
        ("shared.dl", ".decl edge()"),
        ("apart.dl", ".decl edge()\nedge()."),
    ];
    let mut project = Project::new(&files);
    rename(&mut project, "a.dl", "edge", "link").unwrap();
    rename(&mut project, "a.dl", "own", "mine").unwrap();
    let user = user.replace("edge", "link");
    assert_eq!(
        files.map(|(file, _)| project.text(file)),
        [&user.replace("own", "mine"), &user, ".decl link()", files[3].1]
    );
}

#[test]
fn an_unsafe_rename_is_refused_with_its_reason() {
    for (text, new, reason) in [
        (
            "#define MAKE(x) .decl x##_all()\nMAKE(a)\n^a_all().",
            "b",
            "at p.dl:2 the name is pasted together",
        ),
        (
            "#define COPY(x) .decl x##_all() x##_all() :- x().\n.decl ^a()\nCOPY(a)",
            "b",
            "pastes the name into `a_all`",
        ),
        (
            "#define SAVE(x) .output x(filename=#x)\n.decl ^a()\nSAVE(a)",
            "b",
            "at p.dl:3 a macro may make a string",
        ),
        (".decl ^a()\n.decl b()", "b", "the relation `b` is declared twice"),
        (
            ".decl ^a()\n.comp C { .decl b()\nb() :- a(). }\n.init c = C",
            "b",
            "`a` at p.dl:3 would mean something else",
        ),
        (
            ".decl a(x: number)\na(^x) :- a(x), a(y).",
            "y",
            "the variable or parameter at p.dl:2 has that name",
        ),
        ("#define b 1\n.decl ^a()", "b", "a macro has that name"),
        (
            ".decl ^a()\n#ifdef OFF\n.decl b()\n#endif",
            "b",
            "a relation of that name is declared at p.dl:3",
        ),
        (
            ".decl ^a()\n.comp C { .decl a()\n#ifdef OFF\na().\n#endif\n}",
            "b",
            "the name at p.dl:4 is in text that",
        ),
        (".decl ^a()\n#include \"absent\"", "b", "an error hides a part of the program"),
        (".decl a(x: ^number)", "b", "declares no such type"),
        (".decl a(x: number)\na(^RAM_DOMAIN_SIZE).", "b", "a macro of the settings"),
        (
            ".decl ^a()\n.comp K { .decl b() }\n#if X\n.comp C : K { b() :- a(). }\n#endif",
            "b",
            "does not read the text at p.dl:4",
        ),
        (
            "#define P(x) of_##x\n.decl ^of_a()\n#if X\n.output P(a)\n#endif",
            "b",
            "at p.dl:4 may paste the name",
        ),
        (
            ".decl ^a(x: number)\n#define M(y) a(y)",
            "y",
            "the variable or parameter at p.dl:2 has that name",
        ),
        (
            "#define G a(y)\n.decl a(x: number)\na(^x) :- a(x)\n#if X\n, G\n#endif\n.",
            "y",
            "at p.dl:5 may have a variable",
        ),
        (
            "#if X\n#define G x = 2\n#else\n#define G true\n#endif\n.decl a(x: number)\na(^x) :- a(x), G.",
            "y",
            "at p.dl:7 may share",
        ),
        (
            "#define G x = 2\n.decl a(x: number)\na(^x) :- G.\n#if X\na(x) :- G.\n#endif",
            "y",
            "at p.dl:5 may share",
        ),
        (".decl ^a()", "count", "a reserved word"),
        (".decl ^a()", "b.c", "a name is made of"),
        (".decl ^a()", "", "a name is made of"),
        ("^// a", "b", "no name here"),
    ] {
        let refusal =
            rename(&mut Project::of(&text.replace('^', "")), "p.dl", text, new).expect_err(text);
        assert!(refusal.contains(reason), "{text}: {refusal}");
    }
}

#[test]
fn a_rename_is_tried_in_every_program_that_has_the_name() {
    for (other, reason) in [
        (".comp C : K { b() :- of_a(). }\n.init c = C", "does not read the text at n.dl:2"),
        ("#define P(x) of_##x\n.output P(a)", "then unknown relation `of_a`, at n.dl:3"),
        (".type b <: symbol", "`b` is already the name of a type"),
    ] {
        let other = format!("#include \"lib.dl\"\n{other}");
        let library = (
            "lib.dl",
            if other.contains(": K") {
                ".decl of_a()\n.comp K { .decl b() }"
            } else {
                ".decl of_a()"
            },
        );
        let mut project = Project::new(&[
            ("m.dl", "#include \"lib.dl\"\n.output of_a"),
            ("n.dl", &other),
            library,
        ]);
        let refusal = rename(&mut project, "m.dl", "of_a", "b").expect_err(&other);
        assert!(refusal.contains(reason), "{refusal}");
    }
}
