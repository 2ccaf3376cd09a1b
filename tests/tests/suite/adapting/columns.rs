//! Columns that can only hold one constant are not stored.

use dlc_tests::Folder;

use super::profile;

const PATHS: &str = r#"
    .decl context(name: symbol)
    .decl edge(from: number, to: number)
    .decl path(context: symbol, from: number, to: number)
    .decl far(context: symbol, places: number)
    .output path, far
    context("none"). edge(1, 2). edge(2, 3). path("none", 7, 1).
    path(c, x, y) :- context(c), edge(x, y).
    path(c, x, z) :- path(c, x, y), edge(y, z).
    far(c, n) :- path(c, 7, _), !path("other", 1, 2), n = count : path(c, 7, _)."#;

#[test]
fn an_output_keeps_a_column_that_its_recursion_does_without() {
    let folder = Folder::new();
    let plan = folder.write("p.dl", PATHS).dlc(&["emit", "--plan", "p.dl"]).succeeds().stdout;
    assert!(plan.contains("store path by (to), in hash sets, with masks of (from)\n"), "{plan}");
    for outcome in folder.each_way(&["run", "p.dl", "--profile", "profile.json"]) {
        outcome.succeeds();
        let rows = ["1\t2", "1\t3", "2\t3", "7\t1", "7\t2", "7\t3"];
        assert_eq!(folder.read("path.csv"), rows.map(|row| format!("none\t{row}\n")).concat());
        assert_eq!(folder.read("far.csv"), "none\t3\n");
        let profile = profile(&folder);
        let rule = profile["rules"].as_array().unwrap().iter().find(|it| it["recursive"] == true);
        assert_eq!(
            (&rule.unwrap()["heads"][0], &rule.unwrap()["new"]),
            (&"path".into(), &3.into())
        );
    }
}

#[test]
fn the_help_of_a_binary_lists_a_column_that_is_not_stored() {
    let folder = Folder::new();
    folder.write("p.dl", PATHS).dlc(["build", "--dev", "p.dl", "-o", "p"]).succeeds();
    let help = std::process::Command::new(folder.path("p")).arg("--help").output().unwrap().stdout;
    let help = String::from_utf8(help).unwrap();
    assert!(help.contains("path(context: symbol, from: number, to: number)"), "{help}");
}

#[test]
fn fixed_columns_return_to_their_places_beside_numbers_that_lie_far_apart() {
    let program = r#"
        .type Mark = [size: number]
        .decl edge(from: number, to: number)
        .decl path(from: number, kind: symbol, to: number, mark: Mark)
        .input edge
        .output path(headers=true)
        .output path(IO=jsonfile, filename="path.json", format=object)
        path(x, "any", y, [4]) :- edge(x, y).
        path(x, k, z, m) :- path(x, k, y, m), edge(y, z)."#;
    let far = |n: u64| n * 100_003;
    let chains = 0..5_000;
    let folder = Folder::new();
    let edges = super::facts(chains.end * 2, |n| [0, 1].map(|next| far(n / 2 * 3 + n % 2 + next)));
    folder.write("p.dl", program).write("edge.facts", edges);
    let pairs = chains.flat_map(|n| [(0, 1), (0, 2), (1, 2)].map(|(x, y)| (n * 3 + x, n * 3 + y)));
    let rows = String::from_iter(pairs.map(|(x, y)| format!("{}\tany\t{}\t[4]\n", far(x), far(y))));
    for outcome in folder.each_way(&["p.dl"]) {
        outcome.succeeds();
        assert!(folder.read("path.csv") == format!("from\tkind\tto\tmark\n{rows}"));
        let json: serde_json::Value = serde_json::from_str(&folder.read("path.json")).unwrap();
        let first =
            serde_json::json!({"from": 0, "kind": "any", "to": far(1), "mark": {"size": 4}});
        assert_eq!(json[0], first);
    }
}

#[test]
fn an_empty_relation_still_guards_a_division_by_its_constant() {
    let program = ".decl start(at: number)
                   .decl step(divisor: number, at: number)
                   .decl share(part: number)
                   .input start
                   .output share
                   step(0, x) :- start(x).
                   step(d, x + 1) :- step(d, x), x < 9.
                   share(y) :- y = 10 / d, step(d, _).";
    let folder = Folder::new();
    for outcome in folder.write("p.dl", program).write("start.facts", "").each_way(&["p.dl"]) {
        outcome.succeeds();
    }
    for outcome in folder.write("start.facts", "1\n").each_way(&["p.dl"]) {
        outcome.exits_with(1).says("division by zero");
    }
}
