//! An output appears whole or not at all, whatever happens to the run.

use std::fs;
use std::io::Read;
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt, chown, symlink};
use std::process::{Child, ChildStdout, Command, Stdio};

use dlc_tests::Folder;

use super::{assert_silent, build};

/// Each relation needs the one before, and `shown` is more than a pipe holds.
const PROGRAM: &str = "
.decl divisor(x: number)
.input divisor
.decl early(x: number)
early(x) :- x = range(0, 50000).
.decl shown(x: number)
shown(x) :- early(x), !early(-1).
.decl late(x: number)
late(6 / x) :- divisor(x), !shown(-1).
.output early, late
.output shown(IO=stdout)
";

/// A folder with the program, and the outputs of an earlier run.
fn prepare(divisor: &str) -> Folder {
    let folder = build(PROGRAM);
    folder
        .write("divisor.facts", divisor)
        .write("out/early.csv", "old")
        .write("out/late.csv", "old");
    folder
}

/// Starts the program, and waits until it has written `early` and is stuck printing `shown`.
fn start(folder: &Folder, output: &str) -> (Child, ChildStdout) {
    let mut command = Command::new(folder.path("program"));
    command.current_dir(folder.root()).args(["-D", output]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut pipe = child.stdout.take().unwrap();
    pipe.read_exact(&mut [0]).unwrap();
    (child, pipe)
}

fn file_count(folder: &Folder) -> usize {
    fs::read_dir(folder.path("out")).unwrap().count()
}

#[track_caller]
fn assert_untouched(folder: &Folder) {
    assert_eq!([folder.read("out/early.csv"), folder.read("out/late.csv")], ["old", "old"]);
    assert_eq!(file_count(folder), 2);
}

#[test]
fn a_failed_run_changes_nothing() {
    let folder = prepare("0");
    folder.run("program", &["-D", "out"]).exits_with(1);
    assert_untouched(&folder);
}

#[test]
fn a_full_disk_changes_nothing() {
    let folder = prepare("2");
    for threads in [1, 3] {
        let script = format!("ulimit -f 200; ./program -D out -j {threads}");
        folder.shell(&script).exits_with(1).says("cannot write out/early.csv");
        assert_untouched(&folder);
    }
    if cfg!(target_os = "linux") {
        let outcome = folder.shell("./program -D out > /dev/full");
        outcome.exits_with(1).says("cannot write standard output: No space left");
        assert_untouched(&folder);
    }
}

#[test]
fn a_signal_changes_nothing() {
    let folder = prepare("2");
    for (signal, code) in [("INT", 130), ("TERM", 143)] {
        let (mut child, _pipe) = start(&folder, "out");
        assert_eq!(file_count(&folder), 3, "`early` waits under a temporary name");
        folder.shell(&format!("kill -{signal} {}", child.id())).succeeds();
        assert_eq!(child.wait().unwrap().code(), Some(code));
        assert_untouched(&folder);
    }
}

#[test]
fn a_closed_pipe_is_quiet_and_loses_no_file() {
    let close_pipe = |folder: &Folder, output| {
        let (child, pipe) = start(folder, output);
        drop(pipe);
        assert_silent(child.wait_with_output().unwrap().into());
    };
    let folder = prepare("2");
    close_pipe(&folder, "out");
    assert_eq!(folder.read("out/late.csv"), "3\n");
    // With no file to save, the run stops before it divides by zero.
    close_pipe(folder.write("divisor.facts", "0"), "-");
}

#[test]
fn an_unwritable_output_is_reported_before_the_evaluation() {
    let folder = prepare("not even a number");
    fs::create_dir_all(folder.path("taken/late.csv")).unwrap();
    folder.run("program", &["-D", "taken"]).exits_with(1).says("taken/late.csv: it is a folder");
    folder.run("program", &["-D", "program.dl/out"]).exits_with(1).says("cannot write program.dl/");
}

#[test]
fn links_and_permissions_survive() {
    let folder = prepare("2");
    fs::set_permissions(folder.path("out/late.csv"), fs::Permissions::from_mode(0o640)).unwrap();
    fs::create_dir(folder.path("links")).unwrap();
    symlink("../out/late.csv", folder.path("links/late.csv")).unwrap();
    assert_silent(folder.run("program", &["-D", "links"]));
    assert!(folder.path("links/late.csv").is_symlink());
    assert_eq!(folder.read("out/late.csv"), "3\n");
    assert_eq!(folder.path("out/late.csv").metadata().unwrap().permissions().mode() & 0o777, 0o640);
}

#[test]
fn a_replaced_file_keeps_its_owner_and_other_links_keep_the_old_rows() {
    let folder = prepare("2");
    let (path, owners) = (folder.path("out/late.csv"), |it: fs::Metadata| (it.uid(), it.gid()));
    // Only the superuser can give a file away. Anyone else may have a second group to give it to.
    let groups = folder.shell("id -G").succeeds().stdout;
    let group = groups.split_whitespace().last().unwrap().parse().ok();
    chown(&path, Some(4321), Some(8765)).or_else(|_| chown(&path, None, group)).unwrap();
    let before = owners(path.metadata().unwrap());
    fs::hard_link(&path, folder.path("link")).unwrap();
    assert_silent(folder.run("program", &["-D", "out"]));
    assert_eq!(owners(path.metadata().unwrap()), before);
    assert_eq!([folder.read("out/late.csv"), folder.read("link")], ["3\n", "old"]);
}

#[cfg(target_os = "linux")]
#[test]
fn every_file_is_on_the_disk_before_any_is_replaced() {
    let folder = prepare("2");
    folder.write(
        "spy.c",
        "#include <fcntl.h>\n#include <stdio.h>\n\
         int fsync(int file) { return fputs(\"sync \", stderr) < 0; }\n\
         int rename(const char *from, const char *to) {\n\
         fputs(\"rename \", stderr); return renameat(AT_FDCWD, from, AT_FDCWD, to); }\n",
    );
    let script = "cc -shared -fPIC spy.c -o spy.so && LD_PRELOAD=./spy.so ./program -D out";
    assert_eq!(folder.shell(script).succeeds().stderr, "sync sync rename rename ");
}

#[test]
fn pipes_and_descriptors_are_written_directly() {
    let folder = prepare("2");
    let script = "mkdir pipes && mkfifo pipes/early.csv && ln -s /dev/stdout pipes/late.csv
        cat pipes/early.csv > piped & ./program -D pipes > printed && wait";
    assert_silent(folder.shell(script));
    assert_eq!(folder.read("piped").lines().count(), 50_000);
    assert!(folder.read("printed").ends_with("49999\n===============\n3\n"));
    assert!(folder.path("pipes/early.csv").metadata().unwrap().file_type().is_fifo());
}
