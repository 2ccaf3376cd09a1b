//! `--functors`, `-l` and `-L`. Functors that work are also among `tests/cases`.

#[cfg(unix)]
mod c;
mod rust;

use dlc_tests::Folder;

const PROGRAM: &str = "\
.functor half(x: number): number
.decl given(x: number)
.input given
.decl halved(x: number)
.output halved
halved(@half(x)) :- given(x).
";

fn with_program() -> Folder {
    let folder = Folder::new();
    folder.write("p.dl", PROGRAM).write("given.facts", "8\n");
    folder
}

#[test]
fn a_functor_with_no_implementation_is_shown_in_rust() {
    let folder = with_program();
    folder.dlc(["check", "p.dl"]).succeeds();
    folder.dlc(["p.dl"]).exits_with(1).says("[missing-functor]").says("`--functors FILE.rs`");
    folder.write("p.dl", PROGRAM.replacen("number\n", "number stateful\n", 1));
    folder.dlc(["-l", "functors", "p.dl"]).exits_with(1).says("cannot find the library `functors`");
    folder.dlc(["p.dl"]).exits_with(1).says("pub fn half(x: i32) -> i32");
}
