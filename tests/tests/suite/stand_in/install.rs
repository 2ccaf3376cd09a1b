//! `dlc install-souffle`.

use dlc_tests::{Folder, is_thorough, repository};

use super::{CXX, INSTALLATION, with_sources};

#[test]
fn a_file_that_dlc_did_not_write_stops_the_installation() {
    for file in ["bin/souffle", "include/souffle/RamTypes.h", "lib/libdlc.a", "share/dlc/installed"]
    {
        let folder = Folder::new();
        folder.write(format!("P/{file}"), "precious");
        folder.dlc(["install-souffle", "P"]).exits_with(1).says(file).says("nothing was installed");
        assert_eq!(folder.shell("find P -type f -exec cat {} +").stdout, "precious");
    }
    let folder = Folder::new();
    folder.shell("mkdir -p P/bin && ln -s ../../elsewhere P/bin/souffle").succeeds();
    folder.dlc(["install-souffle", "P"]).exits_with(1).says("bin/souffle");
}

#[test]
fn an_installation_can_be_replaced_by_one_for_other_words() {
    let folder = with_sources(&INSTALLATION);
    folder.shell("cp -RL P own && rm P && mv own P").succeeds();
    folder.write("P/bin/other", "precious");
    folder.dlc(["install-souffle", "--word-size=64", "P"]).succeeds();
    assert_eq!(folder.read("P/bin/other"), "precious");
    let version = folder.shell("ln -s P/bin/souffle . && ./souffle --version").succeeds().stdout;
    assert_eq!(version.lines().nth(2), Some("Word size: 64 bits"));
    folder.write("p.dl", ".decl a(x: number)\n.output a\na(2 ^ 40).\n");
    assert_eq!(folder.shell("./souffle p.dl && cat a.csv").succeeds().stdout, "1099511627776\n");
    folder.write("size.c", "#include <dlc/config.h>\nDLC_WORD_SIZE\n");
    assert_eq!(folder.shell("cc -E -P -IP/include size.c").succeeds().stdout.trim(), "64");

    folder.write("P/include/dlc/dlc.h", "edited");
    folder.dlc(["install-souffle", "P"]).exits_with(1).says("dlc.h");
    assert_eq!(folder.read("P/share/dlc/word-size"), "64\n");
}

/// They need CMake and pkg-config, which a quick run does not ask for.
#[test]
fn the_example_builds_with_cmake_and_with_pkg_config() {
    let folder = with_sources(&INSTALLATION);
    let example = repository().join("examples/cmake");
    folder.shell(&format!("cp -R '{}' example", example.display())).succeeds();
    let by_hand = |link: &str| {
        let compile = format!("{CXX} -D__EMBEDDED_SOUFFLE__ routes.cpp example/main.cpp {link}");
        format!("P/bin/souffle -g routes.cpp example/routes.dl && {compile} && ./a.out")
    };
    let scripts = match is_thorough() {
        false => vec![by_hand("P/lib/libdlc.a -lpthread -ldl")],
        true => vec![
            by_hand("$(PKG_CONFIG_PATH=$PWD/P/lib/pkgconfig pkg-config --libs --cflags dlc)"),
            "cmake -S example -B build -DCMAKE_PREFIX_PATH=$PWD/P >&2 && \
             cmake --build build >&2 && build/routes"
                .to_owned(),
        ],
    };
    for script in scripts {
        let routes = folder.shell(&script).succeeds().stdout;
        assert_eq!(routes, "Paris: Oslo, Paris\nRome: Oslo, Paris, Rome\n");
    }
}
