//! Follows the tutorial: saves each named block, runs each command, and compares what it prints.

use dlc_tests::{Folder, repository};

#[test]
fn every_command_prints_what_the_page_shows() {
    let page = std::fs::read_to_string(repository().join("docs/tutorial.md")).unwrap();
    let pieces: Vec<_> = page.split("```").collect();
    let folder = Folder::new();
    let (mut programs, mut commands) = (0, 0);
    for pair in pieces.chunks_exact(2) {
        let (prose, (language, block)) = (pair[0], pair[1].split_once('\n').unwrap());
        match language {
            "datalog" | "tsv" => {
                folder.write(prose.trim_end().lines().last().unwrap().trim_matches('`'), block);
                programs += usize::from(language == "datalog");
            }
            "console" => {
                let (command, shown) =
                    block.strip_prefix("$ dlc ").unwrap().split_once('\n').unwrap();
                assert_eq!(
                    folder.dlc(command.split(' ')).succeeds().stdout,
                    shown,
                    "dlc {command}"
                );
                commands += 1;
            }
            _ => assert_eq!(language, "text"),
        }
    }
    assert!(commands > 0 && commands == programs, "{commands} commands for {programs} programs");
}
