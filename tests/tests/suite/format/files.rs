//! Which files are formatted, and how they are replaced.

use std::fs;

use dlc_tests::{Folder, Outcome, dlc, repository};
use walkdir::{DirEntry, WalkDir};

const ROUGH: &str = "a(1,2).\n";
const NEAT: &str = "a(1, 2).\n";

#[test]
fn a_folder_is_searched_and_a_check_only_shows_the_difference() {
    let folder = Folder::new();
    let names = ["a.dl", "sub/b.dl", "c.txt", ".hidden/d.dl"];
    names.iter().for_each(|name| _ = folder.write(name, ROUGH));
    let check = folder.dlc(["fmt", "--check", "a.dl"]).exits_with(1);
    assert_eq!(check.stdout, "--- a.dl\n+++ a.dl\n@@ -1 +1 @@\n-a(1,2).\n+a(1, 2).\n");
    assert_eq!(folder.read("a.dl"), ROUGH);
    folder.dlc(["fmt", "absent.dl", "."]).exits_with(1).says("cannot format `absent.dl`");
    assert_eq!(names.map(|name| folder.read(name)), [NEAT, NEAT, ROUGH, ROUGH]);
    assert_eq!(folder.dlc(["fmt", "--check", "."]).succeeds().stdout, "");
}

#[test]
fn the_width_comes_from_the_flag_or_the_settings() {
    let folder = Folder::new();
    folder.write("sub/p.dl", "a() :- b().\n\nMACRO\n").write("dlc.toml", "width = 8");
    folder
        .dlc(["fmt", "--check", "--width=20", "-v", "sub"])
        .succeeds()
        .says("sub/p.dl:3-3: left as written");
    folder.dlc(["fmt", "sub"]).succeeds();
    assert_eq!(folder.read("sub/p.dl"), "a() :-\n    b().\n\nMACRO\n");
    folder.write("dlc.toml", "\nwidht = 8");
    folder.dlc(["fmt", "sub"]).exits_with(1).says("dlc.toml:2: unknown field `widht`");
}

#[test]
fn encodings_and_line_ends_stay() {
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| Vec::from_iter(text.encode_utf16().flat_map(bytes));
    type Save<'a> = &'a dyn Fn(&str) -> Vec<u8>;
    let ways: [Save; 6] = [
        &|text| text.replace('\n', "\r\n").into(),
        &|text| text.replace('\n', "\r").into(),
        &|text| format!("\u{feff}{text}").into(),
        &|text| text.chars().map(|latin| latin as u8).collect(),
        &|text| utf16(&format!("\u{feff}{}", text.replace('\n', "\r\n")), u16::to_le_bytes),
        &|text| utf16(text, u16::to_be_bytes),
    ];
    let folder = Folder::new();
    for save in ways {
        folder.write("p.dl", save("// é\na(\"ü\",1).b(2).")).dlc(["fmt", "p.dl"]).succeeds();
        assert_eq!(fs::read(folder.path("p.dl")).unwrap(), save("// é\na(\"ü\", 1).\nb(2).\n"));
    }
    let cut = &ways[4](ROUGH)[..9];
    folder.write("p.dl", cut).dlc(["fmt", "p.dl"]).exits_with(1).says("not whole UTF-16");
    assert_eq!(fs::read(folder.path("p.dl")).unwrap(), cut);
}

#[cfg(unix)]
#[test]
fn a_file_is_replaced_whole_or_not_at_all_and_keeps_its_mode_and_links() {
    let folder = Folder::new();
    folder.write("real.dl", ROUGH.repeat(1000)).write("locked.dl", ROUGH);
    folder
        .shell("chmod 750 real.dl; chmod 444 locked.dl; ln -s real.dl link.dl; mkfifo pipe.dl")
        .succeeds();
    folder
        .shell("trap '' XFSZ; ulimit -f 1; \"$DLC\" fmt real.dl")
        .exits_with(1)
        .says("cannot format");
    assert_eq!(folder.read("real.dl"), ROUGH.repeat(1000));
    folder
        .dlc(["fmt", "locked.dl", "pipe.dl", "link.dl"])
        .exits_with(1)
        .says("read-only")
        .says("not a regular file");
    assert_eq!(
        [folder.read("real.dl"), folder.read("locked.dl")],
        [NEAT.repeat(1000), ROUGH.to_owned()]
    );
    let listing =
        folder.shell("test -L link.dl; ls -l real.dl | cut -c1-10; ls -A").succeeds().stdout;
    assert_eq!(listing, "-rwxr-x---\nlink.dl\nlocked.dl\npipe.dl\nreal.dl\n");
}

/// Apart from the tests of layout, and the released files, which never change.
#[test]
fn the_project_is_formatted() {
    const EXEMPT: [&str; 4] =
        ["dlc/src/front/tests", "target", "tests/cases/preprocessor", "tests/released"];
    let is_exempt = |it: &DirEntry| EXEMPT.iter().any(|name| it.path() == repository().join(name));
    let entries =
        WalkDir::new(repository()).into_iter().filter_entry(|it| !is_exempt(it)).flatten();
    let files = Vec::from_iter(
        entries.map(DirEntry::into_path).filter(|it| it.extension() == Some("dl".as_ref())),
    );
    assert!(files.len() > 50);
    let outcome = Outcome::of(dlc().args(["fmt", "--check"]).args(files));
    assert!(outcome.stdout.is_empty(), "`dlc fmt` would change these:\n{}", outcome.stdout);
    outcome.succeeds();
}
