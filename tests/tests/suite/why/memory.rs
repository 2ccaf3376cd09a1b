//! What a proof may cost in memory.

use dlc_tests::Folder;

/// The rules suggest masks of `c`, and only a run sees that it has one value. The row has too many
/// derivations for a search, so the heights come from a climb.
#[test]
fn a_climb_keeps_the_masks_that_the_run_has_chosen() {
    let folder = Folder::new();
    folder.write(
        "p.dl",
        ".decl context(c: number)
         context(0).
         .decl assign(from: number, to: number)
         assign(v, v + step) :- v = range(0, 3000), step = range(1, 40).
         .decl points(v: number, object: number, c: number)
         points(0, object, c) :- context(c), object = range(0, 1024).
         points(to, object, c) :- points(from, object, c), assign(from, to).
         points(0, 0, c) :- points(_, object, c), object > 5000.",
    );
    let why = ["why", "p.dl", "points(2999, 0, 0)", "--format", "json", "--max-memory", "64M"];
    let answer = folder.dlc(why).succeeds().stdout;
    assert!(answer.contains(r#""height":78"#), "{answer}");
}
