//! `dlc why` and `-t explain`.

mod dialogue;
mod language;
#[cfg(target_os = "linux")]
mod memory;
mod oracle;
mod random;

use std::sync::LazyLock;

use dlc_tests::{Folder, Outcome};

/// `program.dl` and its facts, built once with `-t explain`.
static BUILT: LazyLock<Folder> = LazyLock::new(|| {
    let folder = Folder::new();
    folder.write("program.dl", include_str!("program.dl"));
    folder.write("edge.facts", "1\t2\n2\t3\n3\t4\n4\t1\n4\t5\n");
    folder.write("mixed.facts", "1\n").write("same.facts", "a\tb\n");
    folder.write("text.facts", b"say \"hi\" \\ &lt; \x1b[0m \xff\n");
    folder.dlc(["--dev", "-w", "-t", "explain", "-o", "explainer", "program.dl"]).succeeds();
    folder
});

/// Gives the built program these lines on its standard input.
fn converse(lines: &str) -> Outcome {
    let (output, mut command) =
        (Folder::new(), std::process::Command::new(BUILT.path("explainer")));
    command.current_dir(BUILT.root()).arg("-D").arg(output.root());
    Outcome::with_input(&mut command, lines.as_bytes())
}
