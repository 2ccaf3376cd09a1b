//! The examples of `docs/why.md` print what the page says.

use dlc_tests::{Outcome, dlc, repository};

#[test]
fn both_branches_of_figure_6_are_explained_as_the_page_shows() {
    let page = std::fs::read_to_string(repository().join("docs/why.md")).unwrap();
    let examples = page.split("```").filter_map(|block| block.strip_prefix("console\n$ dlc "));
    let mut answers = String::new();
    for example in examples {
        let (line, expected) = example.split_once('\n').unwrap();
        let [before, query, after] = Vec::from_iter(line.split('\''))[..] else {
            panic!("an example has one quoted query: {line}");
        };
        let mut command = dlc();
        command.current_dir(repository()).args(before.split_whitespace()).arg(query);
        let answer = Outcome::of(command.args(after.split_whitespace()).arg("--dev")).succeeds();
        assert_eq!(answer.stdout, expected, "{line}");
        answers += expected;
    }
    for branch in ["four", "five"] {
        assert!(answers.contains(&format!("evaluates(\"{branch}\", nil)  [programs/mcfa.dl:")));
    }
}
