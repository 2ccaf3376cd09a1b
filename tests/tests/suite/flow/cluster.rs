//! `--processes`: several processes on this machine give the files of one.

use std::collections::BTreeSet;
use std::fmt::Write;

use dlc_tests::{Folder, scaled};

use super::{PATHS, with_paths};

/// More rows than one block of a file or one chunk of an output holds, with symbols and deep terms.
fn with_many_rows() -> Folder {
    let (folder, mut rows) = (Folder::new(), "name\tn\n".to_owned());
    (0..250_000).for_each(|n| writeln!(rows, "name{}\t{}", n * 7 % 1000, n - 500).unwrap());
    let depth = scaled(100_000);
    folder
        .write("item.facts", rows)
        .write("list.facts", format!("{}nil{}\n", "[x, ".repeat(depth), "]".repeat(depth)));
    folder.write(
        "p.dl",
        r#".type List = [head: symbol, tail: List]
        .decl item(name: symbol, n: number)
        .decl list(list: List)
        .decl total(name: symbol, n: number, list: List)
        .input item(headers=true)
        .input list
        .output item, list, total
        .output item(IO=jsonfile, filename="item.json")
        .output total(filename="total.csv.gz", compress=true)
        .printsize item
        total(cat(name, "!"), n, [name, nil]) :- item(name, _), n = sum x : item(name, x)."#,
    );
    folder
}

#[test]
fn large_inputs_are_shared_and_outputs_are_whole_and_sorted() {
    let folder = with_many_rows();
    let plain = folder.dlc(["run", "p.dl", "-D", "plain"]).succeeds();
    let cluster = folder.dlc(["run", "p.dl", "-D", "cluster", "--processes=3"]).succeeds();
    assert_eq!((cluster.stdout, cluster.stderr), (plain.stdout, plain.stderr));
    folder
        .shell("gunzip -f plain/total.csv.gz cluster/total.csv.gz && diff -rq plain cluster")
        .succeeds();

    // A fault late in a file is in the share of only one process.
    folder.write("item.facts", folder.read("item.facts") + "late\tx\n");
    for processes in ["--processes=2", "--processes=3"] {
        let failure = folder
            .dlc(["run", "p.dl", "-D", "cluster", processes])
            .exits_with(1)
            .says("item.facts:250002");
        assert_eq!(failure.stderr.matches("error").count(), 1, "{}", failure.stderr);
    }
    folder.shell("diff -rq plain cluster").succeeds();
}

#[test]
fn symbols_longer_than_any_buffer_pass_between_processes() {
    let (folder, lengths) = (Folder::new(), [1, 130_900, 131_072, 200_000, 1 << 20, 3 << 20]);
    let rows = lengths.map(|length| ["a", "b", "c", "d"].map(|it| it.repeat(length) + "\n"));
    folder.write("word.facts", rows.as_flattened().concat()).write(
        "p.dl",
        r#".decl word, louder(text: symbol)
        .input word
        .output louder
        louder(cat(text, "!")) :- word(text)."#,
    );
    folder.dlc(["run", "p.dl", "-D", "plain"]).succeeds();
    folder.dlc(["run", "p.dl", "-D", "cluster", "--processes=3"]).succeeds();
    assert_eq!(folder.read("cluster/louder.csv").lines().count(), 24);
    folder.shell("diff -rq plain cluster").succeeds();
}

#[test]
fn parts_hold_each_row_once() {
    let folder = with_paths();
    folder.write("edge.facts", String::from_iter((0..30).map(|n| format!("{n}\t{}\n", n + 1))));
    folder.write("p.dl", format!("{PATHS}.printsize path"));
    folder.dlc(["run", "p.dl"]).succeeds();
    assert_eq!(
        folder.dlc(["run", "p.dl", "--processes=3", "--parts", "-D", "parts"]).succeeds().stdout,
        "path\t465\n"
    );
    let parts = [0, 1, 2].map(|process| folder.read(format!("parts/path.{process}.csv")));
    assert!(parts.iter().all(|part| part.lines().count() > 50));
    let (all, whole) = (parts.concat(), folder.read("path.csv"));
    assert_eq!(
        (all.len(), BTreeSet::from_iter(all.lines())),
        (whole.len(), whole.lines().collect())
    );
    folder
        .dlc(["run", "p.dl", "--processes=2", "--parts", "-D-"])
        .exits_with(2)
        .says("`--parts` needs files");

    let into_fewer =
        |count| folder.dlc(["run", "p.dl", count, "--parts", "-D", "fewer"]).succeeds();
    assert_eq!(into_fewer("--processes=3").stderr, "");
    into_fewer("--processes=2").says("path.2.csv and any later parts are of an earlier run");

    // If one cannot write its part, no other replaces its own.
    folder
        .write("edge.facts", "a\tb\n")
        .shell("rm parts/path.2.csv && mkdir parts/path.2.csv")
        .succeeds();
    folder
        .dlc(["run", "p.dl", "--processes=3", "--parts", "-D", "parts"])
        .exits_with(1)
        .says("process 2");
    assert_eq!([0, 1].map(|process| folder.read(format!("parts/path.{process}.csv"))), parts[..2]);
}

#[test]
fn a_fault_or_a_warning_is_told_once() {
    let folder = Folder::new();
    let rules = ".decl a(x: number)\n.decl b(x: symbol)\n.output b\na(range(0, 40)).\nb(substr(\"ab\", 9, 1)) :- a(x).\n";
    let warned = folder.write("p.dl", rules).dlc(["run", "p.dl", "--processes=3"]).succeeds();
    assert_eq!(warned.stderr, folder.dlc(["run", "p.dl"]).succeeds().stderr);
    folder
        .write("p.dl", format!("{rules}b(to_string(1 / (x - 17))) :- a(x)."))
        .write("b.csv", "earlier");
    let failed = folder.dlc(["run", "p.dl", "-w", "--processes=3"]).exits_with(1);
    assert_eq!(failed.stderr, folder.dlc(["run", "p.dl", "-w"]).stderr);
    assert_eq!(folder.read("b.csv"), "earlier");
}

#[cfg(target_os = "linux")]
#[test]
fn a_program_that_only_the_first_process_can_read_fails_at_once() {
    let (folder, arguments) = (with_paths(), ["run", "/dev/stdin", "--processes=2"]);
    dlc_tests::Outcome::with_input(&mut folder.command(arguments), PATHS.as_bytes())
        .exits_with(1)
        .says("can be read only once");
    let program = std::fs::File::open(folder.path("p.dl")).unwrap();
    let output = folder.command(arguments).stdin(program).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("has ended before it joined"));
    assert_eq!(output.status.code(), Some(1));
}

#[test]
fn a_wrong_hosts_file_or_secret_is_explained() {
    let folder = with_paths();
    folder.write("secret", "long enough to be a secret\n").write("short", "short\n");
    for (hosts, flags, code, complaint) in [
        ("localhost\n", "--secret-file=secret", 1, "hosts:1: `localhost` is not HOST:PORT"),
        (
            "127.0.0.1:9\n\n127.0.0.1:9\n",
            "--secret-file=secret",
            1,
            "hosts:3: `127.0.0.1:9` is there twice",
        ),
        ("0.0.0.0:9\n", "--secret-file=secret", 1, "is not the address of one machine"),
        ("# none\n", "--secret-file=secret", 1, "has no address"),
        ("127.0.0.1:9\n", "--process=1", 2, "has processes 0 to 0"),
        ("127.0.0.1:9\n", "-w", 1, "a cluster needs a secret"),
        ("127.0.0.1:9\n", "--secret-file=short", 1, "too short"),
    ] {
        let mut command = folder.write("hosts", hosts).command([
            "run",
            "p.dl",
            "--hosts=hosts",
            "--process=0",
            flags,
        ]);
        dlc_tests::Outcome::of(command.env_remove("DLC_SECRET")).exits_with(code).says(complaint);
    }
}
